"""Settings as lines of a study file. Each has its whole key, so they can go in any order."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any


def line(key: Sequence[str], value: Any) -> str:
    return f"{'.'.join(map(_key, key))} = {_value(value)}"


def _key(part: str) -> str:
    return part if re.fullmatch(r"[A-Za-z0-9_-]+", part) else _quoted(part)


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (line([str(key)], inner) for key, inner in value.items() if inner is not None)
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_value, value)) + "]"
    return json.dumps(value) if isinstance(value, int | float) else _quoted(str(value))


def _quoted(text: str) -> str:
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return '"' + "".join(one if one.isprintable() else f"\\U{ord(one):08X}" for one in escaped) + '"'
