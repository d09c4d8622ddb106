"""Refuse pandapower JSON that names anything but data.

pandapower imports the module that a file names before it checks it, so the check has to come first.
"""

from collections.abc import Iterator
from enum import Enum
from functools import cache
from typing import Any

import pandapower.control
import pandapower.timeseries
from pandapower.io_utils import JSONSerializableClass
from pandas.io.json import ujson_loads  # type: ignore[attr-defined]

from fcpflow.errors import InputError
from fcpflow.readers.text import parse_json

_TABLES = {
    ("pandas", "DataFrame"),
    ("pandas", "Series"),
    ("pandas.core.frame", "DataFrame"),
    ("pandas.core.series", "Series"),
}
# A table's other keys are handed to pandas.read_json as options.
_TABLE_KEYS = {"_module", "_class", "_object", "orient", "dtype", "typ", "is_multiindex", "is_multicolumn"}
_TABLE_KEYS |= {"index_name", "index_names", "column_name", "column_names"}
_NUMBERS = [f"{kind}{bits}" for kind in ("int", "uint", "float") for bits in (8, 16, 32, 64)]
_VALUES = {
    "builtins": ["tuple", "set", "frozenset", "complex"],
    "numpy": ["array", "bool", "bool_", "intc", "longlong", *_NUMBERS],
    "pandas": ["Index", "RangeIndex", "Int64Index"],
    "networkx": ["MultiGraph"],
    "shapely": ["Point", "LineString", "Polygon"],
    "geopandas.geodataframe": ["GeoDataFrame"],
}
_OWN_MODULES = (f"{pandapower.control.__name__}.", f"{pandapower.timeseries.__name__}.data_sources.")


def screen(text: str) -> None:
    """Raises InputError unless the text is JSON that is safe to hand to pandapower."""
    try:
        faults = dict.fromkeys(_faults(_parse(text), "the file"))
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None
    if faults:
        raise InputError(faults)


def _parse(text: str) -> Any:
    return parse_json(text, object_pairs_hook=_without_repeats)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """pandapower would decode the value that a repeated key hides."""
    unique: dict[str, Any] = {}
    for key, value in pairs:
        if key in unique:
            raise InputError(f"the key '{key}' is repeated within one JSON object")
        unique[key] = value
    return unique


def _faults(value: Any, place: str) -> Iterator[str]:
    if isinstance(value, list):
        for item in value:
            if isinstance(item, list | dict) or item == "_module":
                yield from _faults(item, place)
    elif isinstance(value, dict):
        if "_module" in value:
            yield from _object_faults(value, place)
        for key, item in value.items():
            yield from _faults(item, f"'{key}'" if place == "the file" and key != "_object" else place)
    elif value == "_module":
        # As a row label it would let a table pose as an object.
        yield f"{place} uses the reserved name '_module' as data"


def _object_faults(tagged: dict[str, Any], place: str) -> Iterator[str]:
    kind = (str(tagged["_module"]), str(tagged.get("_class")))
    content = tagged.get("_object")
    if kind in _TABLES:
        yield from _table_faults(tagged, place)
    elif kind in _containers():
        if isinstance(content, str) and not issubclass(_containers()[kind], Enum):
            yield from _faults(_parse(content), place)
    elif kind[1] not in _VALUES.get(kind[0], ()):
        yield f"{place} holds a {'.'.join(kind)}, which is not network data and could run code; remove it"


def _table_faults(tagged: dict[str, Any], place: str) -> Iterator[str]:
    for key in sorted(tagged.keys() - _TABLE_KEYS):
        yield f"{place} has the unknown table option '{key}'"
    try:
        # pandas' own parser, so that we see just what it will. This also refuses the path of another file.
        content = ujson_loads(tagged.get("_object"))
    except (TypeError, ValueError):
        yield f"{place} is damaged: its rows are not valid JSON"
    else:
        yield from _faults(content, place)


@cache
def _containers() -> dict[tuple[str, str], type]:
    """The network, and pandapower's own controllers with their parts. All are imported already."""
    classes = [*_subclasses(JSONSerializableClass), *_subclasses(Enum)]
    own = [pandapower.pandapowerNet, *(cls for cls in classes if cls.__module__.startswith(_OWN_MODULES))]
    return {(cls.__module__, cls.__name__): cls for cls in own}


def _subclasses(base: type) -> Iterator[type]:
    children: list[type] = base.__subclasses__()
    for cls in children:
        yield cls
        yield from _subclasses(cls)
