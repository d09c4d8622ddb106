"""Check plain data against a block of settings, and word each fault for the person who typed it."""

import re
from collections.abc import Callable, Iterator, Mapping
from difflib import SequenceMatcher
from typing import Any, TypeVar, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from fcpflow.errors import InputError, Note, assumption, listing, warning
from fcpflow.readers.percentages import advice, fractions, is_percentage
from fcpflow.readers.suggest import name_key
from fcpflow.settings.section import Section

Place = tuple[str | int, ...]
S = TypeVar("S", bound=Section)

_NEEDS = {
    "model_type": "should be a table of keys",
    "dict_type": "should be a table of keys",
    "path_type": "should be a path",
}


def validate(
    model: type[S],
    data: Mapping[str, Any],
    origin: Callable[[Place], object],
    notes: list[Note] | None = None,
) -> S:
    """`origin` names the file or option that a key came from. Repairs and doubts need `notes` to go in."""
    try:
        checked = model.model_validate(data)
    except ValidationError as error:
        faults = error.errors()
        meant = [(fault, value) for fault in faults if (value := _meant(fault)) is not None]
        if notes is None or not meant:
            raise InputError(f"{origin(one['loc'])}: {_describe(model, one)}" for one in faults) from None
        for fault, value in meant:
            place = fault["loc"]
            data = _replaced(data, place, value)
            notes.append(
                assumption(f"{origin(place)}: {_dotted(place)} = {fault['input']!r} is read as {value!r}.")
            )
        return validate(model, data, origin, notes)
    if notes is not None:
        notes += _doubts(checked, origin)
    return checked


def _meant(fault: ErrorDetails) -> str | float | None:
    """The keyword that differs only in case or spaces, or the number before a percent sign."""
    given = fault["input"]
    if not isinstance(given, str):
        return None
    if fault["type"] == "literal_error":
        choices: list[str] = re.findall(r"'([^']+)'", fault["ctx"]["expected"])
        return next((one for one in choices if _keyword(one) == _keyword(given) and one != given), None)
    if fault["type"] == "float_parsing" and any(is_percentage(str(part)) for part in fault["loc"]):
        found = re.fullmatch(r"\s*([+-]?\d{1,9}(\.\d+)?)\s*%\s*", given)
        return float(found[1]) if found else None
    return None


def _keyword(text: str) -> str:
    return re.sub(r"[ _-]", "", name_key(text))


def _replaced(data: Any, place: Place, value: object) -> Any:
    if not place:
        return value
    copy: Any = dict(data) if isinstance(data, Mapping) else list(data)
    copy[place[0]] = _replaced(copy[place[0]], place[1:], value)
    return copy


def _doubts(checked: Section, origin: Callable[[Place], object]) -> Iterator[Note]:
    found: dict[object, list[str]] = {}
    for place, value in fractions(checked):
        found.setdefault(origin(place), []).append(f"{_dotted(place)} = {value:g} {advice(value)}")
    for source, texts in found.items():
        yield warning(f"{source}: {listing(texts, 20)}.")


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
