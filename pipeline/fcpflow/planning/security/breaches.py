"""How near each element comes to its limit, case by case and level by level."""

from collections.abc import Iterable
from typing import NamedTuple, TypeVar, get_args

import numpy as np

from fcpflow.network.model import Flags, Floats, Ints
from fcpflow.planning.findings import Kind

KINDS: tuple[Kind, ...] = get_args(Kind)
THERMAL, VOLTAGE, SUPPLY, COLLAPSE = range(4)
# A set point on the very edge of its band must not fail by rounding.
ROUNDING = 1e-6
_BITS = 24
_FIELD = 1 << _BITS
_LOW_BITS = _FIELD - 1
_NONE = np.zeros(0, dtype=np.int64)
Code = TypeVar("Code", int, Ints)


class Breaches(NamedTuple):
    """One entry for each case and element that fails at some level."""

    row: Ints
    code: Ints
    value: Floats  # [entry, level]
    excess: Floats  # [entry, level] above 0 fails; NaN where there is no reading, or it does not count

    def take(self, entries: Ints | Flags) -> "Breaches":
        return Breaches(self.row[entries], self.code[entries], self.value[entries], self.excess[entries])

    def failing(self) -> "Breaches":
        fails = np.asarray((self.excess > 0).any(axis=1))
        return self if fails.all() else self.take(fails)


def joined(parts: Iterable[Breaches], levels: int) -> Breaches:
    if len(parts := [part for part in parts if len(part.row)]) == 1:
        return parts[0]
    if not parts:
        return Breaches(_NONE, _NONE, np.zeros((0, levels)), np.zeros((0, levels)))
    return Breaches._make(map(np.concatenate, zip(*parts, strict=True)))


def encode(kind: int, group: Ints | int, element: Ints) -> Ints:
    """One number for a limit's kind, group and element: a branch, a bus, or -1 for the intact network."""
    return (kind * _FIELD + group) * _FIELD + element + 1


def decode(code: Code) -> tuple[Code, Code, Code]:
    return code >> (2 * _BITS), (code >> _BITS) & _LOW_BITS, (code & _LOW_BITS) - 1
