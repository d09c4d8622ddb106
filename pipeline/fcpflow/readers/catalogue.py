"""A catalogue file of equipment and costs."""

from pathlib import Path

from fcpflow.readers.toml import read_toml
from fcpflow.readers.validation import validate
from fcpflow.settings import Catalogue


def read_catalogue(path: Path) -> Catalogue:
    return validate(Catalogue, read_toml(path, Catalogue().format_version), lambda _: path)
