"""Study keys set from outside the study file: `--set KEY=VALUE`, or a mapping in Python."""

import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from fcpflow.errors import InputError

Key = tuple[str, ...]

_PART = r"""\s*(?:"([^"]*)"|'([^']*)'|([^.="'\s][^.=]*?))\s*"""
_KEY = rf"{_PART}(?:\.{_PART})*"


def parse_assignments(texts: Iterable[str]) -> dict[str, Any]:
    """A value is TOML if it can be read as such, and otherwise plain text."""
    matches = {text: re.fullmatch(rf"(?P<key>{_KEY})=(?P<value>.*)", text, re.DOTALL) for text in texts}
    if bad := [text for text, match in matches.items() if match is None]:
        raise InputError(f"--set {text}: expected KEY=VALUE, such as growth.rate_pct=2" for text in bad)
    return {match["key"].strip(): _value(match["value"].strip()) for match in matches.values() if match}


def flatten(settings: Mapping[str, Any]) -> dict[Key, Any]:
    """Each value under its full key. A table is opened up, so that it adds to the file's keys."""
    return dict(leaf for key, value in settings.items() for leaf in _leaves(_split(key), value))


def overlay(data: Mapping[str, Any], key: Key, value: Any) -> dict[str, Any]:
    """A copy of the data with one key set."""
    if len(key) == 1:
        return {**data, key[0]: value}
    inner = data.get(key[0])
    return {**data, key[0]: overlay(inner if isinstance(inner, Mapping) else {}, key[1:], value)}


def _value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def _split(key: str) -> Key:
    if not re.fullmatch(_KEY, key):
        raise InputError(f"'{key}' is not a study key; put a name that holds '.' or '=' in quotes")
    return tuple("".join(spellings) for spellings in re.findall(rf"{_PART}(?:\.|$)", key))


def _leaves(key: Key, value: Any) -> Iterator[tuple[Key, Any]]:
    if isinstance(value, Mapping) and value:
        for name, inner in value.items():
            yield from _leaves((*key, str(name)), inner)
    else:
        yield key, value
