"""A catalogue file of equipment and costs."""

from pathlib import Path

from fcpflow.errors import Note
from fcpflow.readers.toml import read_toml
from fcpflow.readers.validation import validate
from fcpflow.settings import Catalogue


def read_catalogue(path: Path, notes: list[Note] | None = None) -> Catalogue:
    notes = [] if notes is None else notes
    return validate(Catalogue, read_toml(path, Catalogue().format_version, notes), lambda _: path, notes)
