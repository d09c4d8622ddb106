"""Under P2, a second-outage limit counts only if enough demand depends on its element."""

import numpy as np

from fcpflow.network.cases import Cases, closed_links
from fcpflow.network.circuits import circuit_of
from fcpflow.network.model import Flags, Floats, Ints
from fcpflow.network.topology import supplied
from fcpflow.planning.security.breaches import ROUNDING, THERMAL, VOLTAGE, Breaches, decode
from fcpflow.planning.setup import Setup

_ENTRIES_AT_ONCE = 10_000


def counted_under_p2(
    setup: Setup, cases: Cases, breaches: Breaches, levels: Floats, margin_pct: float = 0.0
) -> Breaches:
    """Blank the readings that do not count. The group's class follows its demand as it grows.

    With a margin, the last reading before they start to count is kept as a near miss.
    """
    above_mw = setup.study.security.second_outage_above_mw
    groups, member = np.unique(decode(breaches.code)[1], return_inverse=True)
    large = np.array([setup.group_mw(group, levels) > above_mw for group in groups], dtype=bool)
    today_mw, per_pct_mw = _cut_off_too(setup, cases, breaches).T
    depends = (today_mw[:, None] < ROUNDING) | (today_mw[:, None] + per_pct_mw[:, None] * levels > above_mw)
    counts = large.reshape(len(groups), len(levels))[member] & depends
    excess = np.where(counts, breaches.excess, np.nan)
    if margin_pct:
        soon = counts[:, 1:] & ~counts[:, :-1]
        excess[:, :-1][soon] = np.minimum(breaches.excess[:, :-1][soon], margin_pct)
    return breaches._replace(excess=excess).failing()


def _cut_off_too(setup: Setup, cases: Cases, breaches: Breaches) -> Floats:
    """[entry, 2] the further demand lost if the element tripped: today, and for each percent of growth."""
    cut_off = np.zeros((len(breaches.row), 2))
    if len(cut_off) == 0:
        return cut_off
    today_mw, grown_mw = setup.peak_mw(np.array([0.0, 1.0])).clip(min=0).T
    weight = np.column_stack([today_mw, grown_mw - today_mw])
    closed = closed_links(setup.grid, cases)
    before = supplied(setup.grid, closed, weight)
    codes, member = np.unique(breaches.code, return_inverse=True)
    kept = ~_tripped_links(setup, codes)
    for start in range(0, len(cut_off), _ENTRIES_AT_ONCE):
        part = slice(start, start + _ENTRIES_AT_ONCE)
        rows = breaches.row[part]
        cut_off[part] = before[rows] - supplied(setup.grid, closed[rows] & kept[member[part]], weight)
    return cut_off


def _tripped_links(setup: Setup, codes: Ints) -> Flags:
    """[code, link] a branch takes its circuit with it, and a bus all that joins it."""
    grid = setup.grid
    circuit = np.append(circuit_of(grid), -1)
    tripped = np.zeros((len(codes), len(grid.links.branch)), dtype=bool)
    for row, (kind, _, element) in enumerate(zip(*decode(codes), strict=True)):
        if kind == THERMAL:
            tripped[row] = circuit[grid.links.branch] == circuit[element]
        elif kind == VOLTAGE:
            tripped[row] = (grid.links.node == grid.buses.node[element]).any(axis=1)
    return tripped
