"""One substation is spelt several ways across the tables."""

import re
from collections import Counter
from collections.abc import Iterable

import pandas as pd

from fcpflow.readers.ltds.layout import Words
from fcpflow.readers.site_names import VOLTAGES
from fcpflow.readers.tables import header_key

_UNIT = re.compile(r"\(\s?G?T\d{1,2}[A-Z]?\s?\)", re.IGNORECASE)


def without_voltage(name: str) -> str:
    return " ".join(VOLTAGES.sub(" ", name).split()) or name


def site_name(name: str) -> str:
    """`Sleaford (GT1)` and `Sleaford 33/11kV` are both at `Sleaford`."""
    return without_voltage(" ".join(_UNIT.sub(" ", name).split())) or name


def site_key(name: str, words: Words) -> str:
    text = name.casefold()
    for ignored in words.ignored_in_names:
        text = re.sub(rf"\b{re.escape(ignored.casefold())}\b", " ", text)
    return " ".join(re.findall(r"[^\W_]+", site_name(text)))


def site_keys(names: "pd.Series[str]", words: Words) -> "pd.Series[str]":
    return names.map({name: site_key(name, words) for name in names.unique()}).astype(object)


def is_one_of(cells: "pd.Series[str]", words: Iterable[str]) -> "pd.Series[bool]":
    keys = {header_key(word) for word in words}
    return cells.isin([cell for cell in cells.unique() if header_key(cell) in keys])


def distinct(names: Iterable[str]) -> list[str]:
    """Repeats become `name (2)`, `name (3)` and so on."""
    uses: Counter[str] = Counter()
    result = []
    for name in names:
        unique = name
        while uses[unique]:
            uses[name] += 1
            unique = f"{name} ({uses[name]})"
        uses[unique] += 1
        result.append(unique)
    return result
