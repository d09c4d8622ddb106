"""The name and hash of every file that a result rests on."""

import hashlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from fcpflow.held_files import patiently

Origins = dict[str, dict[str, Any]]


def origins_of(paths: Mapping[str, Path | None], settings: BaseModel) -> Origins:
    """By role for these paths, and by key for each other file that the settings name."""
    given = {role: path for role, path in paths.items() if path}
    given |= {key: path for key, path in _named_files(settings) if path not in given.values()}
    return {role: _origin(path) for role, path in given.items() if path.exists()}


def _named_files(section: BaseModel, prefix: str = "") -> Iterator[tuple[str, Path]]:
    for key, value in section:
        if isinstance(value, Path):
            yield prefix + key, value
        elif isinstance(value, list):
            yield from (
                (f"{prefix}{key}[{n}]", one) for n, one in enumerate(value, 1) if isinstance(one, Path)
            )
        elif isinstance(value, BaseModel):
            yield from _named_files(value, f"{prefix}{key}.")


def _origin(path: Path) -> dict[str, Any]:
    """A folder stands for the hashes of the files in it."""
    if not path.is_dir():
        return {"path": path.as_posix(), "sha256": _sha256(path)}
    files = {file.name: _sha256(file) for file in sorted(path.iterdir()) if file.is_file()}
    # A CIM model may lie a few folders down. LTDS tables never do, and results may be kept beside them.
    nested = (file for file in sorted(path.glob("*/**/*")) if file.suffix.lower() in (".xml", ".zip"))
    files |= {file.relative_to(path).as_posix(): _sha256(file) for file in nested if file.is_file()}
    whole = hashlib.sha256(b"".join(map(bytes.fromhex, files.values()))).hexdigest()
    return {"path": path.as_posix(), "sha256": whole, "files": files}


def _sha256(path: Path) -> str:
    with patiently(lambda: path.open("rb")) as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
