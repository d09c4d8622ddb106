"""The largest addition that breaks no limit, sought in every state at once.

A few outages narrow each figure down. Then every case is solved at it, and any that fails joins the few.
"""

from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from fcpflow.network.model import Flags, Ints
from fcpflow.planning.findings import Limit
from fcpflow.planning.search.addition import Addition, Verdicts
from fcpflow.planning.search.limits import limit_in_case
from fcpflow.planning.search.replay import verified

TICKS_PER_MW = 100
TOP = 10_000 * TICKS_PER_MW  # only a source takes this much
_FIRST_STRIDE = 2 * TICKS_PER_MW
_RUNGS = 8
_PILOTS = 5
_TRUSTED_TURNS = 8


@dataclass(frozen=True)
class Failing:
    """The least size at which a state is known to fail, and why."""

    ticks: int = TOP + 1
    addition: Addition | None = None
    row: int = 0
    code: int = 0
    value: float = np.nan
    excess: float = np.nan

    def limit(self) -> Limit | None:
        if self.addition is None:
            return None
        screen, mw = self.addition.screen, self.ticks / TICKS_PER_MW
        return limit_in_case(screen, self.row, self.code, self.value, self.excess, mw, mw - 1 / TICKS_PER_MW)

    def in_full(self, state: int, replay: bool) -> Limit:
        """With the flags and switched-off demand that take more load flows to find."""
        assert self.addition is not None
        demand = self.addition.baseline.states.row(np.array([state, state]))
        mw = (self.ticks + np.array([-1, 0])) / TICKS_PER_MW
        screen = self.addition.screen.at(self.addition.newcomer.added_to(demand, mw))
        limit = limit_in_case(screen, self.row, self.code, self.value, self.excess, 1.0, 0.0, in_full=True)
        return replace(verified(screen.setup, limit) if replay else limit, trigger_pct=mw[1], exact_pct=mw[0])


class Search:
    """Sizes are in ticks. `known` holds what earlier searches of the same states found."""

    def __init__(
        self, addition: Addition, rows: Ints, lowest: Ints, known: list[Failing] | None = None
    ) -> None:
        self._addition, self._rows, self._lowest = addition, rows, lowest
        self.failing = list(known or [Failing()] * len(lowest))
        self._high = np.array([one.ticks for one in self.failing])
        self._crossing = np.full(len(lowest), np.nan)  # by the slope where it fails
        self.excused: Flags = np.zeros(len(lowest), dtype=bool)

    def run(self, likely: Ints, may_recover: bool) -> "Search":
        """With `may_recover`, a limit can be broken and then met again, so sizes below are tried too."""
        self._narrow(likely, np.flatnonzero(self._high > TOP))
        every = np.arange(len(self._high))
        if len(every) > 2 * _PILOTS:  # what binds in a few states mostly binds in the rest
            found = self._settle(self._rows, np.linspace(0, every[-1], _PILOTS).astype(np.int64), False)
            self._settle(self._addition.screen.with_other_switchings(found), every, False)
        self._settle(self._rows, every, may_recover)
        return self

    def _settle(self, rows: Ints, states: Ints, may_recover: bool) -> Ints:
        """Until these rows pass just below each figure. Returns those that lowered one."""
        binding = rows[:0]
        while len(rows) and len(states := states[self._high[states] > self._lowest[states]]):
            states = self._confirm(rows, states, may_recover)
            worst = np.array([self.failing[state].row for state in states], dtype=np.int64)
            self._narrow(worst, states)
            binding = np.union1d(binding, worst)
        return binding

    def _confirm(self, rows: Ints, states: Ints, may_recover: bool) -> Ints:
        """Those that fail."""
        found = self._try(rows, states, self._high[states] - 1)
        self.excused[states] = found.excused
        failed = states[found.excess > 0]
        passed = states[(found.excess <= 0) & (self._high[states] > 1)]
        if not (may_recover and len(passed)):
            return failed
        rungs = (self._high[passed, None] - 1) * np.arange(_RUNGS) // _RUNGS
        below = self._try(rows, passed.repeat(_RUNGS), rungs.ravel())
        return np.union1d(failed, passed.repeat(_RUNGS)[below.excess > 0])

    def _narrow(self, rows: Ints, states: Ints) -> None:
        if len(rows) == 0:
            return
        rows, low = self._addition.screen.with_other_switchings(rows), self._lowest - 1
        for turn in count():
            if len(states := states[self._high[states] - low[states] > 1]) == 0:
                return
            bounds = low[states], self._high[states]
            guess = np.maximum(np.floor(self._crossing[states]), bounds[0] + 1).clip(max=bounds[1] - 1)
            trusted = (
                self._crossing[states] >= np.where(bounds[0] < self._lowest[states], -np.inf, bounds[0] - 1)
            ) & (turn < _TRUSTED_TURNS or turn % 2 == 0)
            ticks = np.where(trusted, guess, _next_size(*bounds, self._lowest[states])).astype(np.int64)
            passes = self._try(rows, states, ticks).excess <= 0
            low[states[passes]] = ticks[passes]

    def _try(self, rows: Ints, states: Ints, ticks: Ints) -> Verdicts:
        found = self._addition.verdicts(rows, states, ticks / TICKS_PER_MW)
        for point in np.flatnonzero(found.excess > 0).tolist():
            if ticks[point] < self._high[state := states[point]]:
                self._high[state], slope = ticks[point], found.slope[point]
                over_mw = found.excess[point] / slope if 0 < slope < np.inf else np.nan
                self._crossing[state] = ticks[point] - over_mw * TICKS_PER_MW
                cause = found.row[point], found.code[point], found.value[point], found.excess[point]
                self.failing[state] = Failing(
                    int(ticks[point]), self._addition, *(one.item() for one in cause)
                )
        return found


def _next_size(low: Ints, high: Ints, lowest: Ints) -> Ints:
    """With no slope to go by. Strides double, to keep clear of a collapse, and then the gap is halved."""
    stride = np.maximum.reduce([low - np.where(low < 0, lowest, 0), -lowest // 2, low * 0 + _FIRST_STRIDE])
    unbounded = (low < lowest) & (high > TOP)
    onwards = np.minimum(np.where(unbounded, 0, low) + stride, (low + high) // 2)
    return np.where((low >= lowest) | unbounded, onwards, np.where(high > 0, 0, lowest))
