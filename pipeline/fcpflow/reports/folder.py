"""Replace the results in a folder all at once or not at all, and leave other files alone.

New files are written to a hidden folder first. A journal then lists what is about to move, so a swap
that is cut short can be undone, at once or by the next command. Removing the journal commits it.
"""

import json
import os
import shutil
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from fcpflow.errors import InputError, listing
from fcpflow.held_files import patiently
from fcpflow.reports.edits import as_bytes, edited, is_sealed, keep_copy, sealed
from fcpflow.results import schema

SWAP_FOLDER = ".fcpflow-swap"
LOCK_FILE = ".fcpflow-lock"
_JOURNAL = f"{SWAP_FOLDER}/journal.json"
_NEW = f"{SWAP_FOLDER}/new"
_OLD = f"{SWAP_FOLDER}/old"
_LOCK_WAIT_S = 0.5


class LockedError(InputError):
    """An earlier file could not be moved, as on Windows while it is open. Nothing has been changed."""

    name = ""


@contextmanager
def using(out: Path) -> Iterator[None]:
    """Keep other commands out of a results folder. The system lets go of the lock if this one is killed."""
    with _writing(out):
        if out.exists() and not out.is_dir():
            raise InputError(f"{out}: is a file; results need a folder")
        out.mkdir(parents=True, exist_ok=True)
        lock = FileLock(out / LOCK_FILE)
        try:
            lock.acquire(timeout=_LOCK_WAIT_S)
        except Timeout:
            raise InputError(
                f"{out}: is in use by another fcpflow command; wait for it to end, or choose another folder"
            ) from None
    try:
        yield
    finally:
        with suppress(OSError):  # on Windows it is open, and filelock removes it
            (out / LOCK_FILE).unlink()
        lock.release()


def check_folder(out: Path, names: Iterable[str], command: str = "run") -> None:
    """Raises InputError unless these files can be written here. Creates the folder."""
    with _writing(out):
        _clear_swap(out)
        own = _own_files(out)
        if own and (other := _read_json(out / schema.RECORD_FILE).get("command", "run")) != command:
            raise InputError(f"{out}: holds the results of `fcpflow {other}`; choose another folder")
        if taken := [name for name in names if name not in own and _is_taken(out, name)]:
            raise InputError(
                f"{out}: the results would replace {listing(taken)}, which fcpflow did not write; "
                "choose another folder"
            )
        (out / SWAP_FOLDER).mkdir(parents=True)
        patiently((out / SWAP_FOLDER).rmdir)


def write_folder(
    out: Path, texts: Mapping[str, str | bytes], command: str = "run", leave: Collection[str] = ()
) -> list[str]:
    """Earlier files in `leave` stay. List them in the record's `stale_files`, for a later run to remove.

    Returns a warning if the new files are all in place, but the old ones could not be cleared away.
    """
    check_folder(out, texts, command)
    with _writing(out):
        try:
            for name, text in texts.items():
                _write(out / _NEW / name, text)
            _swap(out, old=[name for name in _own_files(out) if name not in leave], new=list(texts))
        except BaseException:
            _clear_swap(out)
            raise
    try:
        _clear_swap(out)
    except OSError as error:
        return [f"The results are whole, but {out / SWAP_FOLDER} could not be removed: {error.strerror}."]
    return []


def keep_edits(out: Path) -> list[str]:
    """Copy each earlier result that the user has changed, and say so."""
    with _writing(out):
        return [keep_copy(path) for path in edited(out, _own_files(out), earlier_hashes(out))]


def earlier_hashes(out: Path) -> dict[str, str] | None:
    hashes = _read_json(out / schema.RECORD_FILE).get("file_sha256")
    return hashes if isinstance(hashes, dict) else None


def write_network(path: Path, text: str) -> list[str]:
    """A network where the user asks for it. Returns a warning if a file of theirs had that name."""
    with _writing(path):
        kept = [keep_copy(path)] if path.is_file() and not is_sealed(path) else []
    write_file(path, sealed(text))
    return kept


def write_file(path: Path, text: str) -> None:
    """One file, replaced whole."""
    partial = path.parent / f".{path.name}.{os.getpid()}.partial"
    with _writing(path):
        if path.is_dir():
            raise InputError(f"{path}: is a folder; give the name of a file")
        try:
            _write(partial, text)
            patiently(lambda: partial.replace(path))
        finally:
            with suppress(OSError):
                partial.unlink()


def recover(out: Path) -> None:
    """Bring back the earlier results if a run was killed as it replaced them."""
    if (out / _JOURNAL).is_file():
        with using(out), _writing(out):
            _clear_swap(out)


def _swap(out: Path, old: list[str], new: list[str]) -> None:
    write_file(out / _JOURNAL, json.dumps({"old": old, "new": new}))
    # The record leaves first and arrives last, so a folder that has one is whole.
    for name in reversed(_record_last(old)):
        _retire(out, name)
    for name in _record_last(new):
        _move(out / _NEW / name, out / name)
    patiently((out / _JOURNAL).unlink)
    with suppress(OSError):
        (out / schema.REINFORCED_FOLDER).rmdir()  # succeeds only if it is now empty


def _retire(out: Path, name: str) -> None:
    try:
        _move(out / name, out / _OLD / name)
    except PermissionError as error:
        locked = LockedError(_cannot_write(out / name, error))
        locked.name = name
        raise locked from error


def _clear_swap(out: Path) -> None:
    """Undo any swap that was not committed. Safe to cut short and repeat."""
    journal = _read_json(out / _JOURNAL)
    for name in reversed(_record_last(_names_inside(out, journal.get("new")))):
        if not (out / _NEW / name).exists() and (out / name).exists():
            _move(out / name, out / _NEW / name)
    for name in _record_last(_names_inside(out, journal.get("old"))):
        if (out / _OLD / name).exists():
            _move(out / _OLD / name, out / name)
    if (out / SWAP_FOLDER).exists():
        patiently(lambda: (out / _JOURNAL).unlink(missing_ok=True))
        patiently(lambda: shutil.rmtree(out / SWAP_FOLDER))


def _own_files(out: Path) -> list[str]:
    record = _read_json(out / schema.RECORD_FILE)
    keys = ("files", "stale_files") if record.get("program") == schema.PROGRAM else ()
    listed = dict.fromkeys(name for key in keys for name in _names_inside(out, record.get(key)))
    return [name for name in listed if (out / name).is_file()]


def _names_inside(out: Path, listed: object) -> list[str]:
    """A list on disk may have been edited, and must not lead us out of the folder."""
    names = filter(schema.is_result_name, listed) if isinstance(listed, list) else ()
    return [name for name in dict.fromkeys(names) if (out / name).resolve().is_relative_to(out.resolve())]


def _is_taken(out: Path, name: str) -> bool:
    folder = (out / name).parent
    is_blocked = folder != out and (folder.is_symlink() or folder.is_file())
    return is_blocked or os.path.lexists(out / name)


def _record_last(names: list[str]) -> list[str]:
    return sorted(names, key=lambda name: name == schema.RECORD_FILE)


def _read_json(path: Path) -> dict[str, Any]:
    try:
        data = json.loads(patiently(path.read_bytes))
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError):
        return {}
    return data if isinstance(data, dict) else {}


def _write(path: Path, text: str | bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    patiently(lambda: path.write_bytes(as_bytes(text)))


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    patiently(lambda: source.replace(target))


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(_cannot_write(path, error)) from error


def _cannot_write(path: Path, error: OSError) -> str:
    advice = "; is it open in another program?" if isinstance(error, PermissionError) else ""
    return f"{error.filename or path}: cannot be written: {error.strerror}{advice}"
