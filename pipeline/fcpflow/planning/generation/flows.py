"""The largest generator that breaks no load-flow limit, intact or under any single outage."""

from collections.abc import Collection
from functools import cached_property

import numpy as np

from fcpflow.network.circuits import circuits
from fcpflow.network.sections import Outage
from fcpflow.planning.findings import Barrier, Limit
from fcpflow.planning.generation.intertrips import intertrips
from fcpflow.planning.generation.minimum_demand import busbar_node, exporting, infeeds, reverse_mva
from fcpflow.planning.search.first_limit import first_limit_up_to
from fcpflow.planning.search.screen import Screen
from fcpflow.planning.search.worsening import WorseningScreen
from fcpflow.planning.security.breaches import COLLAPSE, decode
from fcpflow.planning.security.outages import State, added_outages, singles, states_of
from fcpflow.planning.setup import Setup

_LEAST_TOP_MVA = 100.0


class Flows:
    """At minimum demand. The same for either kind of generator, and found when first asked for."""

    def __init__(self, peak: Setup) -> None:
        self._peak = peak
        ends = peak.grid.buses.node[peak.grid.branches.bus[:, :2]]
        self._leaving = (ends == busbar_node(peak)).any(axis=1) | infeeds(peak, [peak.position])
        self.top_mva = round(max(3 * np.nansum(peak.grid.branches.rating_mva[self._leaving]), _LEAST_TOP_MVA))

    @cached_property
    def setup(self) -> Setup:
        return exporting(self._peak, self.top_mva)

    @cached_property
    def barrier(self) -> Barrier | None:
        screen = self._screen
        at_busbar = np.append(self._leaving, False)[screen.cases.out].any(axis=1) | (screen.rows == 0)
        if (limit := first_limit_up_to(screen, self.top_mva, screen.rows[at_busbar])) is None:
            return None
        reverse = limit.kind == "thermal" and limit.element in self._reverse_rated
        return Barrier(limit.exact_pct, "reverse" if reverse else limit.kind, limit)

    def holds(self, limit: Limit, shared: Collection[str], size_mva: float) -> bool:
        """Whether a limit, and those of the branches that share its duty, are clear at this size."""
        breaches = self._screen.breaches(self._screen.rows, np.array([size_mva]))
        collapsed = breaches.row[decode(breaches.code)[0] == COLLAPSE]
        if np.isin(collapsed, [0, *self._screen.rows_with(limit.outage)]).any():
            return False
        keys = [self._screen.key(code) for code in np.unique(breaches.code).tolist()]
        return not any(
            key.kind in (limit.kind, "collapse") and key.element in {limit.element, *shared} for key in keys
        )

    @cached_property
    def intertrips(self) -> dict[Outage, Outage]:
        return intertrips(self.setup, self._states)

    @cached_property
    def _states(self) -> list[State]:
        grid, study = self.setup.grid, self.setup.study
        outaged = circuits(grid, [*study.security.exclude_outages, *study.generation.exclude_outages])
        return states_of(self.setup, [*outaged, *added_outages(self.setup)])

    @cached_property
    def _screen(self) -> Screen:
        states = [one._replace(out=one.out + self.intertrips.get(one.out, ())) for one in self._states]
        return WorseningScreen(self.setup, "peak", singles(states), range(len(self.setup.area.groups)))

    @property
    def _reverse_rated(self) -> set[str]:
        peak = self._peak
        upwards = infeeds(peak, [peak.position, *peak.area.above(peak.position)])
        return set(peak.grid.branches.name[upwards & (reverse_mva(peak) <= peak.grid.branches.rating_mva)])
