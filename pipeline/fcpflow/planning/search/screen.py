"""One scenario's cases, judged against every kind of limit."""

from collections.abc import Iterator, Sequence
from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fcpflow.loadflow.engine import Readings
from fcpflow.network.cases import Cases
from fcpflow.network.model import EMERGENCY, SUMMER, Floats, Ints
from fcpflow.planning.findings import Key, Scenario
from fcpflow.planning.search.skipping_pairs import pairs_to_solve
from fcpflow.planning.security.breaches import COLLAPSE, KINDS, THERMAL, Breaches, decode, encode, joined
from fcpflow.planning.security.lost_supply import supply_breaches
from fcpflow.planning.security.outages import Outages, added_outages, singles
from fcpflow.planning.security.ratings_and_bands import bounds_of
from fcpflow.planning.security.restoration import restored
from fcpflow.planning.security.second_outages import counted_under_p2
from fcpflow.planning.setup import Setup

_READINGS_AT_ONCE = 4_000_000


class Judged(NamedTuple):
    breaches: Breaches
    collapsed: Ints  # [n, 2] a row, and the level from which it gives no readings


class Screen:
    """Row 0 is the intact network. At maintenance demand only its collapse counts."""

    def __init__(self, setup: Setup, scenario: Scenario, outages: Outages, groups: Sequence[int]) -> None:
        self.setup, self.scenario, self.groups = setup, scenario, groups
        self._outages, self._margin_pct = outages, 0.0
        self._bounds = bounds_of(setup.area, groups, setup.study.limits)
        self.cases = self._restored(outages.out)

    @property
    def rows(self) -> Ints:
        return np.arange(self.cases.size)

    def rows_with(self, outage: Sequence[str]) -> Ints:
        """The cases in which just these branches are out."""
        named = np.append(np.isin(self.setup.grid.branches.name, list(outage)), False)[self.cases.out]
        count = (self.cases.out >= 0).sum(axis=1)
        return np.flatnonzero((named.sum(axis=1) == len(outage)) & (count == len(outage)))

    def watching(self, groups: Sequence[int]) -> "Screen":
        """The same cases and switching, judged for other groups."""
        other = copy(self)
        other.groups, other._bounds = groups, bounds_of(self.setup.area, groups, self.setup.study.limits)
        return other

    def with_margin(self, margin_pct: float) -> "Screen":
        """The same cases, failing this much sooner."""
        other = copy(self)
        other._margin_pct = margin_pct
        other._bounds = self._bounds._replace(allowed=self._bounds.allowed - margin_pct)
        return other

    def judge(self, rows: Ints, levels: Floats) -> Iterator[Judged]:
        """Judge these cases at rising levels, a batch at a time so that memory stays small."""
        if len(rows) == 0:
            return
        intact = self.setup.read(self.cases.take([0]), self.scenario, levels)
        width = len(levels) * len(self._bounds.code) + len(self.setup.grid.links.branch)
        size = max(1, _READINGS_AT_ONCE // width)
        for start in range(0, len(rows), size):
            yield self._judge(rows[start : start + size], levels, intact)

    def breaches(self, rows: Ints, levels: Floats) -> Breaches:
        return joined((judged.breaches for judged in self.judge(rows, levels)), len(levels))

    def key(self, code: int) -> Key:
        grid = self.setup.grid
        kind, position, element = (int(part) for part in decode(np.array(code)))
        group = self.setup.area.groups[position]
        if element < 0:
            name = grid.net.bus.at[group.busbar, "name"]
        else:
            name = (grid.branches if kind in (THERMAL, COLLAPSE) else grid.buses).name[element]
        return Key(group.name, self.scenario, KINDS[kind], name)

    def outage(self, row: int) -> tuple[str, ...]:
        out = self.cases.out[row]
        return tuple(self.setup.grid.branches.name[out[out >= 0]])

    def switching(self, row: int) -> tuple[str, ...]:
        closed = self.cases.closed[row]
        return tuple(self.setup.grid.ties.name[closed[closed >= 0]])

    def _restored(self, out: Ints) -> Cases:
        rating = np.where((out >= 0).any(axis=1), EMERGENCY, self.setup.intact_rating)
        rating = rating if self.scenario == "peak" else np.full(len(out), SUMMER)
        return restored(self.setup, self.scenario, Cases(out, out[:, :0], rating))

    def _judge(self, rows: Ints, levels: Floats, intact: Readings) -> Judged:
        setup, cases = self.setup, self.cases.take(rows)
        # Once the intact network collapses, that is the limit; every outage would only repeat it.
        reach = int(intact.solved_levels[0])
        readings = setup.read(cases, self.scenario, levels[:reach], *self._bounds[:2])
        solved = np.where(
            rows == 0, reach, np.where(readings.solved_levels < reach, readings.solved_levels, -1)
        )
        fallen = np.flatnonzero((solved >= 0) & (solved < len(levels)))
        collapse_pu = np.where(rows == 0, intact.collapse_pu[0], readings.collapse_pu)
        parts = [
            *([_widened(self._bounds.breaches(readings.values), len(levels))] if reach else []),
            *supply_breaches(setup, self.scenario, self.groups, cases, levels),
            self._collapses(rows, fallen, solved, collapse_pu, levels),
        ]
        breaches = joined(parts, len(levels))
        if self.scenario == "maintenance":
            breaches = breaches.take((rows[breaches.row] > 0) | (decode(breaches.code)[0] == COLLAPSE))
            if setup.study.security.n2 == "p2":
                breaches = counted_under_p2(setup, cases, breaches, levels, self._margin_pct)
        return Judged(breaches._replace(row=rows[breaches.row]), np.column_stack([rows, solved])[fallen])

    def _collapses(
        self, rows: Ints, fallen: Ints, solved: Ints, collapse_pu: Floats, levels: Floats
    ) -> Breaches:
        """Each watched group that owns a culprit has the limit, at the first culprit that it owns."""
        owner = self.setup.area.branch_group
        entries = []
        for entry, culprits in zip(fallen, self._culprits(rows[fallen], solved[fallen], levels), strict=True):
            owned = {owner[branch]: branch for branch in culprits[culprits >= 0][::-1]}
            owned = owned or {self.setup.position: -1}
            entries += [(entry, group, branch) for group, branch in owned.items() if group in self.groups]
        entry, group, branch = np.array(entries, dtype=np.int64).reshape(-1, 3).T
        after = np.arange(len(levels)) >= solved[entry, None]
        value = np.where(after, collapse_pu[entry, None], np.nan)
        return Breaches(entry, encode(COLLAPSE, group, branch), value, np.where(after, np.inf, np.nan))

    def _culprits(self, rows: Ints, solved: Ints, levels: Floats) -> Ints:
        """A circuit that collapses the network by itself takes the blame for every pair that holds it."""
        out = self.cases.out[rows]
        if self.scenario == "peak" or len(rows) == 0:
            return out
        circuits, member = np.unique(self._outages.members[rows], return_inverse=True)
        alone = self.setup.read(self._singly.take(circuits), self.scenario, levels).solved_levels
        guilty = alone[member.reshape(-1, 2)] <= solved[:, None]
        guilty |= ~guilty.any(axis=1, keepdims=True)
        return np.where(np.repeat(guilty, out.shape[1] // 2, axis=1), out, -1)

    @cached_property
    def _singly(self) -> Cases:
        return self._restored(self._outages.singly)


def screens(setup: Setup, groups: Sequence[int]) -> list[Screen]:
    """Every case that can matter to these groups."""
    outages = singles([*setup.circuits, *added_outages(setup.grid, setup.study.security)])
    found = [Screen(setup, "peak", outages, groups)]
    if large := [group for group in groups if setup.takes_pairs(group)]:
        found.append(Screen(setup, "maintenance", pairs_to_solve(setup, large), large))
    return found


def _widened(breaches: Breaches, levels: int) -> Breaches:
    if breaches.value.shape[1] == levels:
        return breaches
    gap = np.full((len(breaches.row), levels - breaches.value.shape[1]), np.nan)
    return breaches._replace(value=np.hstack([breaches.value, gap]), excess=np.hstack([breaches.excess, gap]))
