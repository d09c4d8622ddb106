"""Where the example and the default catalogue are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the folders inside the package; an editable install finds them in the checkout.
ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parents[1]
EXAMPLE_STUDY = ROOT / "studies" / "example.toml"
DEFAULT_CATALOGUE = ROOT / "studies" / "catalogue.toml"


def workspace_files() -> list[Path]:
    """The files of the example workspace, relative to ROOT."""
    paths = [*ROOT.glob("networks/*"), *ROOT.glob("networks/ltds/*"), *ROOT.glob("studies/*")]
    return sorted(path.relative_to(ROOT) for path in paths if path.is_file())
