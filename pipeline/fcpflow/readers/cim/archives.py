"""Find the XML documents in folders and nested archives, within limits of size and depth."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from fcpflow.errors import InputError
from fcpflow.readers.tables import TABLE_SUFFIXES
from fcpflow.readers.text import MAX_FILE_MB, read_bytes

MAX_FILES = 1000
MAX_DEPTH = 4  # profiles are often zipped singly, then by model, then together
_SUFFIXES = (".xml", ".rdf", ".zip")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, OSError, ValueError)


def holds_cim(folder: Path) -> bool:
    """Whether a folder has XML or archives, and no tables."""
    suffixes = {file.suffix.lower() for file in folder.iterdir()}
    return suffixes.isdisjoint(set(TABLE_SUFFIXES) - {".txt"}) and any(_files(folder))


def documents(path: Path) -> Iterator[tuple[str, bytes]]:
    """The name and content of each XML file. A name in an archive never becomes a path."""
    room, count = MAX_FILE_MB * 2**20, 0

    def claim(size: int) -> None:
        nonlocal room, count
        room, count = room - size, count + 1
        if room < 0 or count > MAX_FILES:
            raise InputError(f"unpacks to more than the limit of {MAX_FILE_MB} MB or {MAX_FILES} files")

    def unpack(name: str, data: bytes, depth: int) -> Iterator[tuple[str, bytes]]:
        if not name.lower().endswith(".zip"):
            yield name, data
            return
        if depth == MAX_DEPTH:
            raise InputError(f"{name}: archives are nested more than {MAX_DEPTH} deep")
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                for member in filter(lambda member: _wanted(member.filename), archive.infolist()):
                    claim(member.file_size)
                    yield from unpack(member.filename, _content(archive, member), depth + 1)
        except InputError:
            raise
        except _DAMAGE:
            raise InputError(f"{name}: is damaged, or is not a zip archive") from None

    for file in sorted(islice(_files(path), MAX_FILES + 1)) if path.is_dir() else [path]:
        data = read_bytes(file)
        claim(len(data))
        yield from unpack(file.name if file == path else file.relative_to(path).as_posix(), data, 0)


def _files(folder: Path) -> Iterator[Path]:
    for depth in range(MAX_DEPTH):
        for file in folder.glob("*/" * depth + "*"):
            if _wanted(file.relative_to(folder).as_posix()) and file.is_file():
                yield file


def _wanted(name: str) -> bool:
    is_mac_fork = "__MACOSX" in name or name.rpartition("/")[2].startswith("._")
    return name.lower().endswith(_SUFFIXES) and not is_mac_fork


def _content(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    if member.flag_bits & 1 or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{member.filename}: zip it again with ordinary compression and no password")
    with archive.open(member) as stream:  # the declared size may be a lie
        return stream.read(member.file_size)
