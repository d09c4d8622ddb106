"""What a fault calculation is asked and what it answers, and the helpers that its parts share."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from fcpflow.errors import Note, assumption, listing
from fcpflow.network.model import BASE_MVA, Complexes, Flags, Floats, Grid, Ints
from fcpflow.network.tables import numbers, texts

VOLTAGE_FACTOR = 1.1  # IEC 60909's c for the highest current
# pandapower leaves an infeed without resistance out of its change of frequency, which spoils the peak.
LEAST_RX = 1e-6


class Levels(NamedTuple):
    """By node. NaN where dead or not assessed."""

    make_ka: Floats  # peak
    break_ka: Floats  # symmetrical RMS


class Infeed(NamedTuple):
    """An extra generator: an inverter unless synchronous."""

    node: int
    mva: float
    synchronous: bool


class Study(NamedTuple):
    """Three-phase levels, with the per-unit impedance behind each node at make and at break."""

    levels: Levels
    make_pu: Complexes
    break_pu: Complexes


class Shunts(NamedTuple):
    """Infeeds behind an impedance. Those at one node stay apart, as each has an R/X of its own."""

    node: Ints
    admittance_pu: Complexes

    def plus(self, node: Ints, admittance_pu: Complexes) -> "Shunts":
        return Shunts(np.append(self.node, node), np.append(self.admittance_pu, admittance_pu))


def node_kv(grid: Grid) -> Floats:
    kv = np.full(len(grid.nodes.held_pu), np.nan)
    kv[grid.buses.node] = grid.buses.kv
    return kv


def base_ka(grid: Grid) -> Floats:
    return np.asarray(BASE_MVA / np.sqrt(3) / node_kv(grid), dtype=np.float64)


def admittance(mva: Floats | float, rx: Floats | float) -> Complexes:
    """Per unit, of an infeed that gives `mva` into a fault at its terminals at nominal voltage."""
    ratio = np.maximum(rx, LEAST_RX)
    with np.errstate(invalid="ignore"):  # NaN stands for missing data, which callers replace
        return np.asarray(mva / BASE_MVA * (ratio - 1j) / np.hypot(ratio, 1), dtype=np.complex128)


def given(table: pd.DataFrame, column: str, *, zero: bool = False) -> Floats:
    """A column of positive numbers, with NaN for anything else. `zero` allows 0 too."""
    if column in table and table[column].dtype.kind not in "fiub":
        table = pd.DataFrame({column: pd.to_numeric(table[column], errors="coerce")})
    values = numbers(table, column)
    return np.where(np.isfinite(values) & (values >= 0 if zero else values > 0), values, np.nan)


def names_of(name: str, table: pd.DataFrame, rows: Flags) -> list[str]:
    if not rows.any():
        return []
    pairs = zip(table.index[rows], texts(table, "name")[rows], strict=True)
    return [text or f"{name}:{label}" for label, text in pairs]


def assumed(text: str, name: str, table: pd.DataFrame, rows: Flags) -> list[Note]:
    """A note that names these rows, if there are any."""
    return [assumption(f"{text}: {listing(names)}.")] if (names := names_of(name, table, rows)) else []
