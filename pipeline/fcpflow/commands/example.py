"""Write the bundled example as a workspace to edit."""

import os
from pathlib import Path

from fcpflow.errors import InputError
from fcpflow.readers import bundled
from fcpflow.reports.folder import write_file


def example(folder: str | os.PathLike[str]) -> Path:
    """Write `networks/` and `studies/` under a folder, and return the path of the study file.

    Raises:
        InputError: If a file there differs from the bundled one. Nothing is then written.
    """
    root = Path(folder)
    contents = {root / name: (bundled.ROOT / name).read_bytes() for name in bundled.workspace_files()}
    if edited := [path for path, content in contents.items() if _differs(path, content)]:
        raise InputError(
            f"{path}: has been changed, so is not replaced; choose another folder" for path in edited
        )
    for path, content in contents.items():
        if not path.exists():
            write_file(path, content.decode())
    return root / bundled.EXAMPLE_STUDY.relative_to(bundled.ROOT)


def _differs(path: Path, content: bytes) -> bool:
    return path.exists() and not (path.is_file() and path.read_bytes() == content)
