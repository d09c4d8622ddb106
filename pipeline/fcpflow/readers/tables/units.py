"""Units that people type under a header or beside a number, against the unit in the column's name."""

import re

_SPELLINGS = {
    "gbp": ("gbp", "£", "pounds"),
    "pct": ("pct", "%", "percent", "%pa", "%/year", "%/yr", "%ayear", "%peryear"),
    **{unit: (unit,) for unit in ("mva", "kva", "mw", "kv")},
}
_ANY = re.compile(r"[kmg]?(w|va|var|v)h?|[km]?(£|gbp|\$|€|eur|usd)([km]|'?000s?)?|%.*|pct|percent|pounds")
_BESIDE = re.compile(r"([^a-zA-Z]*\d)\s*([a-zA-Z]{2,7})")


def unit_of(column: str) -> str:
    """Empty where the name has none."""
    last = column.rpartition("_")[2]
    return last if last in _SPELLINGS else ""


def is_unit(cell: str) -> bool:
    return _ANY.fullmatch(_bare(cell)) is not None


def agrees(cell: str, unit: str) -> bool:
    return _bare(cell) in _SPELLINGS[unit]


def without_unit(cell: str, unit: str) -> str:
    """`72.5 MVA` as `72.5`. Another unit stays, so that the cell is refused."""
    found = _BESIDE.fullmatch(cell) if cell[-1:].isalpha() else None
    return found[1] if found and agrees(found[2], unit) else cell


def _bare(cell: str) -> str:
    return re.sub(r"[\s()\[\].]", "", cell.casefold()).replace("\u2019", "'")
