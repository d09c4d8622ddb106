"""The busbars that a set of works would take past their fault ratings, from the two ends of the sweep."""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from fcpflow.network.model import Floats
from fcpflow.planning.reinforcement.least_cost.needs import Need, NeedId
from fcpflow.planning.reinforcement.works import Work
from fcpflow.planning.setup import Setup


class FaultNeeds:
    """Against the switchgear and the published duties of the start."""

    def __init__(self, start: Setup, levels: Floats) -> None:
        self._start, self._levels = start, levels
        self._known: dict[tuple[object, ...], Floats] = {}

    def of(self, state: Setup, works: Sequence[Work]) -> list[Need]:
        renewed = {name for work in works for name in work.switchgear}
        rows = [row for row in self._rated if self._start.duties.name[row] not in renewed]
        if not rows or not ((last := self._shares(state, works, -1))[rows] > 1).any():
            return []
        first, needs = self._shares(state, works, 0), []
        for row in (row for row in rows if (last[row] > 1).any()):
            ends = [np.nanmax(shares[row], initial=0.0) - 1 for shares in (first, last)]
            excess, top = np.interp(self._levels, self._levels[[0, -1]], ends), float(self._levels[-1])
            limit = partial(self._start.duties.limit, row, last, top, top)
            needs.append(Need(NeedId(limit().key, ()), state, self._levels, excess, excess, (), limit))
        return needs

    @cached_property
    def _rated(self) -> list[int]:
        if not self._start.faults.assessed:
            return []
        duties = self._start.duties
        rows = np.flatnonzero(duties.owned_by([self._start.position]) & ~duties.busbars.guessed).tolist()
        return [row for row in rows if not duties.is_standing(row)]

    def _shares(self, state: Setup, works: Sequence[Work], step: int) -> Floats:
        """Capacitors and switchgear hardly move a fault level, so states that differ by those share one."""
        plant = sorted(one.identity for one in works if not (one.capacitor or one.only_switchgear))
        if (key := (step, *plant)) not in self._known:
            self._known[key] = self._shares_in(state, self._levels[step])
        return self._known[key]

    def _shares_in(self, state: Setup, level: float) -> Floats:
        """[busbar, check]. New buses come last, so the start's keep their places."""
        duties, levels = self._start.duties, state.faults.levels(float(level), None)
        node = state.grid.buses.node[duties.busbars.bus]
        return duties.shares_at(
            np.full((len(node), 2), np.nan) if levels is None else np.column_stack(levels)[node]
        )
