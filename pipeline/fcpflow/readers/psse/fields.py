"""One line of a RAW file as named values, with defaults for those left out."""

import re
from dataclasses import dataclass

# A quoted or bare value with the separator after it, a comma alone, or the start of a comment.
# It has no possessive repeat, which Python 3.11.2 gets wrong around a lookahead.
_APOSTROPHE = r"(?<![\s,])'(?!{0})"
_QUOTED = rf"'((?:[^']|{_APOSTROPHE})*)(?!{_APOSTROPHE})'"
_FIELD = rf"""(?:{_QUOTED}|"([^"]*)"|([^\s,/'"]+))\s*,?\s*|,\s*|(/)|(['"])"""
# An apostrophe is part of a name unless a separator follows. In 'ST JAMES' RD', a space is not one.
_READINGS = [re.compile(_FIELD.format(separator)) for separator in (r"[\s,/]|$", r"\s*(?:[,/]|$)")]
# No quantity in a case comes near these. Within them, no arithmetic here overflows.
LARGEST, SMALLEST = 1e12, 1e-20


class RecordError(ValueError):
    """A fault in one record. Whoever catches it adds the place."""


def split(line: str) -> list[str]:
    for reading in _READINGS:
        if (values := _split(reading, line.strip())) is not None:
            return values
    raise RecordError("a quotation mark is not closed")


def _split(reading: re.Pattern[str], line: str) -> list[str] | None:
    values = []
    for single, double, bare, comment, stray in reading.findall(line):
        if comment:
            break
        if stray:
            return None
        values.append(bare or (single.replace("''", "'") or double).strip())
    return values


@dataclass(slots=True)
class Fields:
    values: list[str]
    layout: dict[str, int]

    def text(self, name: str, default: str = "") -> str:
        position = self.layout.get(name, len(self.values))
        return (self.values[position] if position < len(self.values) else "") or default

    def number(self, name: str, default: float | None = 0.0) -> float:
        """A default of None makes the value compulsory."""
        if not (text := self.text(name)):
            if default is None:
                raise RecordError(f"{name} is missing")
            return default
        try:
            value = float(text.replace("D", "E").replace("d", "e"))  # Fortran's exponent
        except ValueError:
            raise RecordError(f"{name} must be a number, but is {text[:40]!r}") from None
        if not abs(value) <= LARGEST:
            raise RecordError(f"{name} must be a number of ordinary size, but is {text[:40]!r}")
        return value if abs(value) >= SMALLEST else 0.0

    def positive(self, name: str, default: float | None) -> float:
        if (value := self.number(name, default)) <= 0:
            raise RecordError(f"{name} must be above 0, but is {value:g}")
        return value

    def amount(self, name: str) -> float:
        if (value := self.number(name)) < 0:
            raise RecordError(f"{name} must be 0 or more, but is {value:g}")
        return value

    def whole(self, name: str, default: int | None, low: int, high: int) -> int:
        value = self.number(name, default)
        if value != int(value) or not low <= value <= high:
            raise RecordError(f"{name} must be a whole number from {low} to {high}, but is {value:g}")
        return int(value)

    def bus_number(self, name: str, default: int | None = None) -> int:
        """A sign marks a metered end or a controlled side, and is no part of the number."""
        return abs(self.whole(name, default, -999_999, 999_999))

    def in_service(self) -> bool:
        return self.whole("STAT", 1, 0, 1) == 1


@dataclass(slots=True)
class Record:
    section: str
    line: int
    parts: list[Fields]

    @property
    def head(self) -> Fields:
        return self.parts[0]

    @property
    def place(self) -> str:
        ends = "-".join(end for name in "IJK" if (end := self.head.text(name, "0")) != "0")
        return f"line {self.line}, {self.section} {(ends or self.head.text('NAME'))[:40]}"
