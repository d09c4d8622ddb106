"""A TOML file as plain data."""

import re
import tomllib
from pathlib import Path
from typing import Any

from fcpflow.errors import InputError
from fcpflow.readers.text import read_text

_BACKSLASH_HINT = "; write a Windows path with forward slashes, or in 'single quotes'"


def read_toml(path: Path, format_version: int) -> dict[str, Any]:
    text = read_text(path)
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        advice = _BACKSLASH_HINT if re.search(r"hex value|Unescaped '\\'", str(error)) else ""
        raise InputError(f"{path}: not valid TOML: {error}{advice}") from None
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
