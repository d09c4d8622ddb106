"""Before a file is replaced, keep a copy of it if the user made or edited it."""

import hashlib
import os
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping
from itertools import count
from pathlib import Path

from fcpflow.held_files import patiently
from fcpflow.results import schema

_SEAL = re.compile(rb'("fcpflow_sha256": ")([0-9a-f]{64})')
_CLOCK_SLACK_S = 5.0


def sha256(content: str | bytes) -> str:
    return hashlib.sha256(as_bytes(content)).hexdigest()


def as_bytes(content: str | bytes) -> bytes:
    return content if isinstance(content, bytes) else content.encode("utf-8", "backslashreplace")


def sealed(json_object: str) -> str:
    """With a last key that holds the hash of the rest, so that the file itself shows any edit."""
    opening = f'{json_object.rstrip().removesuffix("}").rstrip()},\n  "fcpflow_sha256": "'
    return f'{opening}{sha256(opening)}"\n}}\n'


def is_sealed(path: Path) -> bool:
    content = patiently(path.read_bytes)
    found = _SEAL.search(content, max(0, len(content) - 100))
    return found is not None and found[2].decode() == sha256(content[: found.end(1)])


def edited(out: Path, names: Iterable[str], hashes: Mapping[str, str] | None) -> Iterator[Path]:
    """Of the files that an earlier command wrote. If it kept no hashes, their dates have to do."""
    record = out / schema.RECORD_FILE
    for path in (out / name for name in names):
        if hashes is None:
            changed = path.stat().st_mtime > record.stat().st_mtime + _CLOCK_SLACK_S
        elif path == record:
            changed = not is_sealed(path)
        else:
            changed = _differs(path, hashes.get(path.relative_to(out).as_posix()))
        if changed:
            yield path


def keep_copy(path: Path) -> str:
    """Returns what to tell the user. A copy that is there already is not made again."""
    content = patiently(path.read_bytes)
    for number in count(1):
        copy = path.with_stem(f"{path.stem}-kept{f'-{number}' if number > 1 else ''}")
        if not os.path.lexists(copy):
            shutil.copy2(path, copy)
        if copy.is_file() and copy.read_bytes() == content:
            break
    return f"{path.name} held your own work, so a copy is kept beside it as {copy.name}."


def _differs(path: Path, written: str | None) -> bool:
    try:
        return sha256(patiently(path.read_bytes)) != written
    except PermissionError:  # it cannot be replaced either, and is looked at again next time
        return False
