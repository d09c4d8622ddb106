"""A TOML file as plain data."""

import re
import tomllib
from pathlib import Path
from typing import Any

from fcpflow.errors import InputError, Note, assumption
from fcpflow.readers.text import decode, read_bytes

_BACKSLASH_HINT = "; write a Windows path with forward slashes, or in 'single quotes'"
_QUOTES_HINT = '; use straight quotation marks (")'
_TEXT_OR_ODD_SPACE = re.compile(
    r"""("{3}[\s\S]*?"{3}|'{3}[\s\S]*?'{3}|"(?:\\.|[^"\\\n])*"?|'[^'\n]*'?|#.*)|[^\S \t\n]|[\u200b\ufeff]"""
)


def read_toml(path: Path, format_version: int, notes: list[Note] | None = None) -> dict[str, Any]:
    """Repairs are added to `notes`. With nowhere to record them, none is made."""
    text, assumed = decode(read_bytes(path), path, legacy=notes is not None)
    text = re.sub(r"\r\n?", "\n", text)
    if notes is not None:
        if assumed:
            notes.append(assumption(f"{path.name} is not Unicode, and is read as Windows-1252."))
        if (spaced := _TEXT_OR_ODD_SPACE.sub(lambda found: found[1] or " ", text)) != text:
            notes.append(assumption(f"{path.name}: unusual spaces outside quotes are read as plain ones."))
            text = spaced
    try:
        data = tomllib.loads(text)
    except ValueError as error:  # a number of thousands of digits raises a plain one
        raise InputError(f"{path}: not valid TOML: {error}{_advice(str(error), text)}") from None
    except RecursionError:
        raise InputError(f"{path}: the TOML is nested too deeply") from None
    found = data.get("format_version")
    # A newer file may be full of keys unknown here; the version is the one fault worth reporting.
    if isinstance(found, int) and found > format_version:
        raise InputError(
            f"{path}: format_version is {found}, but this fcpflow reads up to {format_version}; "
            "upgrade fcpflow"
        )
    return data


def _advice(error: str, text: str) -> str:
    if re.search(r"hex value|Unescaped '\\'", error):
        return _BACKSLASH_HINT
    if not (found := re.search(r"\(at line (\d+), column \d+\)$", error)):
        return ""
    line = text.split("\n")[int(found[1]) - 1].strip()
    return f", in {line[:80]!r}" + _QUOTES_HINT * bool(re.search("[\u2018\u2019\u201c\u201d]", line))
