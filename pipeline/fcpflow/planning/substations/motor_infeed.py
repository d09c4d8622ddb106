"""New demand brings motors, which raise the duty on switchgear."""

from functools import cached_property

import numpy as np

from fcpflow.network.demand_paths import Demand
from fcpflow.network.model import Flags, Floats
from fcpflow.planning.findings import Room
from fcpflow.planning.search.addition import Newcomer
from fcpflow.planning.search.fault_limits import last_passing
from fcpflow.planning.search.largest import TICKS_PER_MW
from fcpflow.planning.setup import Setup

WORSE_SHARE = 0.001  # of what is allowed, for each MW
_MARGIN = 0.02


class MotorInfeed:
    """Default ratings set no demand headroom, and nor do duties that demand does not cause."""

    def __init__(self, setup: Setup, states: Demand) -> None:
        self._setup, self._states = setup, states
        self._without: dict[int, Floats] = {}

    def may_bind(self, hardest: Demand) -> bool:
        """Whether any duty comes near its limit in these states, or is not known in them."""
        if not self._watched.any():
            return False
        setup = self._setup.with_faults_at(hardest)
        return any(
            setup.faults.solution(level) is None
            or (setup.duties.shares(level)[self._watched] > 1 - _MARGIN).any()
            for level in setup.levels.tolist()
        )

    def room(self, newcomer: Newcomer, state: int, lowest: int, highest: int) -> Room | None:
        """Only if it is less than `highest`. Both are in ticks."""
        if highest <= lowest or not (self._shares(newcomer, state, highest) > 1).any():
            return None
        if state not in self._without:
            self._without[state] = self._shares(newcomer, state, 0)
        without = self._without[state]
        counts = without <= 1 if highest > 0 else np.zeros(without.shape, dtype=bool)
        if (without > 1).any():
            counts |= (without > 1) & (self._shares(newcomer, state, TICKS_PER_MW) - without >= WORSE_SHARE)

        def excess(ticks: int) -> float:
            return float((self._shares(newcomer, state, ticks) * counts).max()) - 1

        if excess(highest) <= 0:
            return None
        low, high = (lowest, min(highest, 0)) if (without * counts > 1).any() else (0, highest)
        failing = low if low == lowest and excess(low) > 0 else last_passing(excess, low, high) + 1
        shares, mw = self._shares(newcomer, state, failing) * counts, max(failing - 1, lowest) / TICKS_PER_MW
        limit = self._setup.duties.limit(int(shares.max(axis=1).argmax()), shares, failing / TICKS_PER_MW, mw)
        return Room(mw, limit, "fault")

    @cached_property
    def _watched(self) -> Flags:
        if not self._setup.faults.assessed:
            return np.zeros(0, dtype=bool)
        duties = self._setup.duties
        rated = ~duties.busbars.guessed & duties.owned_by(range(len(self._setup.area.groups)))
        return np.array(
            [is_rated and not duties.is_standing(row) for row, is_rated in enumerate(rated)], dtype=bool
        )

    def _shares(self, newcomer: Newcomer, state: int, ticks: int) -> Floats:
        """[busbar, check]; 0 where it is not watched or not known."""
        demand = newcomer.added_to(self._states.row(np.array([state])), np.array([ticks / TICKS_PER_MW]))
        return np.asarray(
            np.nan_to_num(self._setup.with_faults_at(demand).duties.shares(0.0)) * self._watched[:, None]
        )
