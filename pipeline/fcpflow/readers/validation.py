"""Check plain data against a block of settings, and word each fault for the person who typed it."""

from collections.abc import Callable, Iterator, Mapping
from difflib import SequenceMatcher
from typing import Any, TypeVar, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from fcpflow.errors import InputError
from fcpflow.settings.section import Section

Place = tuple[str | int, ...]
S = TypeVar("S", bound=Section)

_NEEDS = {
    "model_type": "should be a table of keys",
    "dict_type": "should be a table of keys",
    "path_type": "should be a path",
}


def validate(model: type[S], data: Mapping[str, Any], origin: Callable[[Place], object]) -> S:
    """`origin` names the file or option that a key came from."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        faults = [f"{origin(fault['loc'])}: {_describe(model, fault)}" for fault in error.errors()]
        raise InputError(faults) from None


def _describe(model: type[Section], fault: ErrorDetails) -> str:
    key = _dotted(fault["loc"])
    if fault["type"] == "extra_forbidden":
        return f"unknown key '{key}'; did you mean '{_nearest_key(model, fault['loc'])}'?"
    if fault["type"] == "missing":
        return f"{key} is missing"
    if fault["type"] == "value_error":
        return f"{key}: {fault['msg'].removeprefix('Value error, ')}"
    need = _NEEDS.get(fault["type"], fault["msg"].removeprefix("Input "))
    return f"{key} = {fault['input']!r}: {need}"


def _dotted(place: Place) -> str:
    """Rows of a list are counted from 1."""
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place)[1:]


def _nearest_key(model: type[Section], place: Place) -> str:
    """Keys of every section are candidates, since a right key in the wrong section is a common slip."""
    *section, name = (part.casefold() for part in place if isinstance(part, str))

    def likeness(key: tuple[str, ...]) -> float:
        return SequenceMatcher(None, name, key[-1]).ratio() + 0.25 * (list(key[:-1]) == section)

    nearest = max(_keys(model), key=likeness)
    return ".".join(nearest)


def _keys(model: type[Section]) -> Iterator[tuple[str, ...]]:
    for name, field in model.model_fields.items():
        yield (name,)
        for inner in get_args(field.annotation) or (field.annotation,):
            if isinstance(inner, type) and issubclass(inner, Section):
                yield from ((name, *key) for key in _keys(inner))
