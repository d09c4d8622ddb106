"""The text of a file, however it was saved, or a message that says why there is none."""

import codecs
import json
from pathlib import Path
from typing import Any

from fcpflow.errors import InputError
from fcpflow.held_files import patiently

MAX_FILE_MB = 512


def read_text(path: Path, legacy: bool = False) -> str:
    """With `legacy`, text that is not Unicode is read as Windows-1252."""
    return decode(read_bytes(path), path, legacy)[0]


def decode(data: bytes, path: Path, legacy: bool) -> tuple[str, bool]:
    """The text, and whether its code page had to be assumed."""
    encoding = _unicode_form(data)
    try:
        return data.decode(encoding), False
    except UnicodeDecodeError as error:
        if legacy and encoding == "utf-8-sig" and not data.startswith(codecs.BOM_UTF8):
            return data.decode("cp1252", errors="replace"), True
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line} is not UTF-8 text; save the file as UTF-8") from None


def _unicode_form(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # With no mark, UTF-16 shows as a zero beside each Latin letter.
    even, odd = data[:200:2], data[1:200:2]
    if 2 * odd.count(0) > len(odd) and 0 not in even:
        return "utf-16-le"
    return "utf-16-be" if 2 * even.count(0) > len(even) and 0 not in odd else "utf-8-sig"


def parse_json(text: str, **options: Any) -> Any:
    try:
        return json.loads(text, **options)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"not valid JSON at {place}: {error.msg}") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None


def read_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise InputError(f"{path}: {'is not a file' if path.exists() else 'no such file'}")
        if path.stat().st_size > MAX_FILE_MB * 2**20:
            raise InputError(f"{path}: is larger than the limit of {MAX_FILE_MB} MB")
        return patiently(path.read_bytes)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
