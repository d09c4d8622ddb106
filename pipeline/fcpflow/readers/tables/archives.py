"""The sheets of a file, of the files in a zip archive, or of those in a folder."""

import io
import zipfile
from pathlib import Path, PurePosixPath

from fcpflow.errors import InputError
from fcpflow.readers.tables.sheets import TABLE_SUFFIXES, Sheet, read_sheets, sheets_in
from fcpflow.readers.text import MAX_FILE_MB, read_bytes

_MOST_FILES = 100


def gather_sheets(path: Path) -> list[Sheet]:
    return [sheet for file in table_files(path) for sheet in _sheets(file)]


def table_files(path: Path) -> list[Path]:
    """A file itself, or those in a folder that may hold a table."""
    try:
        files = sorted(path.iterdir()) if path.is_dir() else None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if files is None:
        return [path]
    files = [file for file in files if _is_wanted(file.name, (".zip", *TABLE_SUFFIXES))]
    _check_count(path, len(files))
    return files


def _sheets(path: Path) -> list[Sheet]:
    if path.suffix.lower() != ".zip":
        return read_sheets(path)
    return [sheet for name, data in _members(path) for sheet in sheets_in(data, Path(f"{path}/{name}"))]


def _members(path: Path) -> list[tuple[str, bytes]]:
    data = read_bytes(path)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            wanted = [one for one in archive.infolist() if _is_wanted(one.filename, TABLE_SUFFIXES)]
            _check_count(path, len(wanted))
            if sum(one.file_size for one in wanted) > MAX_FILE_MB * 2**20:
                raise InputError(f"{path}: unpacks to more than the limit of {MAX_FILE_MB} MB")
            return [(one.filename, archive.read(one)) for one in wanted]
    except InputError:
        raise
    except Exception as error:  # each compression method has errors of its own
        raise InputError(f"{path}: is not a zip archive that can be read: {error}") from None


def _is_wanted(name: str, suffixes: tuple[str, ...]) -> bool:
    """macOS and Excel leave hidden twins beside a file."""
    file = PurePosixPath(name)
    return file.suffix.lower() in suffixes and not file.name.startswith((".", "~$"))


def _check_count(path: Path, count: int) -> None:
    if not 0 < count <= _MOST_FILES:
        raise InputError(f"{path}: holds {count} CSV files or workbooks, and needs 1 to {_MOST_FILES}")
