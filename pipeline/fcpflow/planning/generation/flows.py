"""The largest generator that breaks no load-flow limit, intact or under any single outage."""

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property

import numpy as np

from fcpflow.network.circuits import circuits
from fcpflow.network.model import Ints
from fcpflow.network.sections import Outage
from fcpflow.planning.findings import Barrier, Limit
from fcpflow.planning.generation.intertrips import by_intertrip
from fcpflow.planning.generation.minimum_demand import busbar_node, exporting, infeeds, reverse_mva
from fcpflow.planning.search.first_limit import first_limit_up_to
from fcpflow.planning.search.screen import Screen
from fcpflow.planning.search.worsening import WorseningScreen
from fcpflow.planning.security.breaches import COLLAPSE, decode
from fcpflow.planning.security.outages import Outages, added_outages, singles, states_of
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
    def barrier(self) -> Barrier | None:
        limit = None
        for screen in self._screens:
            top_mva = limit.exact_pct if limit else self.top_mva
            if top_mva > 0:
                limit = first_limit_up_to(screen, top_mva, self.likely(screen)) or limit
        return limit and self.barrier_at(limit.exact_pct, limit)

    @property
    def intertrips(self) -> tuple[tuple[str, ...], ...]:
        """The outages in which existing generators are taken to trip."""
        return tuple(
            dict.fromkeys(one.outage(row) for one in self._screens[1:] for row in one.rows[1:].tolist())
        )

    def setup_of(self, limit: Limit) -> Setup:
        tripping = (
            screen for screen in self._screens[1:] if limit.outage and len(screen.rows_with(limit.outage))
        )
        return next(tripping, self._screens[0]).setup

    def holds(self, limit: Limit, shared: Collection[str], size_mva: float) -> bool:
        """Whether a limit, and those of the branches that share its duty, are clear at this size."""
        for screen in self._own_outage_first(limit):
            breaches = screen.giving_up().breaches(screen.rows, np.array([size_mva]))
            collapsed = breaches.row[decode(breaches.code)[0] == COLLAPSE]
            keys = [screen.key(code) for code in np.unique(breaches.code).tolist()]
            if np.isin(collapsed, [0, *screen.rows_with(limit.outage)]).any() or any(
                key.kind in (limit.kind, "collapse") and key.element in {limit.element, *shared}
                for key in keys
            ):
                return False
        return True

    def outages(self) -> list[tuple[Setup, Outages]]:
        """With every generator running; then one for each set of generators that some outages trip."""
        return self._by_intertrip([*self._circuits, *added_outages(self._running)])

    def barrier_at(self, size_mva: float, limit: Limit) -> Barrier:
        reverse = limit.kind == "thermal" and limit.element in self._reverse_rated
        return Barrier(size_mva, "reverse" if reverse else limit.kind, limit)

    def likely(self, screen: Screen) -> Ints:
        """The cases that most often bind: the intact network, and the outages at the busbar."""
        return np.flatnonzero(
            np.append(self._leaving, False)[screen.cases.out].any(axis=1) | (screen.rows == 0)
        )

    def _by_intertrip(self, some: Sequence[Outage]) -> list[tuple[Setup, Outages]]:
        setup = self._running
        return [
            (exporting(self._peak, self.top_mva, nodes) if nodes else setup, singles(states))
            for nodes, states in by_intertrip(setup, states_of(setup, some)).items()
        ]

    def _own_outage_first(self, limit: Limit) -> Iterator[Screen]:
        """Most schemes fail under that one, and the others need not then be drawn up."""
        names = self._running.grid.branches.name
        own = [one for one in self._circuits if not set(limit.outage).isdisjoint(names[list(one)])]
        yield from self._screens_of(self._by_intertrip(own))
        yield from self._screens

    def _screens_of(self, some: list[tuple[Setup, Outages]]) -> list[Screen]:
        groups = range(len(self._peak.area.groups))
        return [WorseningScreen(setup, "peak", outages, groups) for setup, outages in some]

    @cached_property
    def _screens(self) -> list[Screen]:
        return self._screens_of(self.outages())

    @cached_property
    def _running(self) -> Setup:
        return exporting(self._peak, self.top_mva)

    @cached_property
    def _circuits(self) -> list[Outage]:
        study = self._peak.study
        return circuits(
            self._running.grid, [*study.security.exclude_outages, *study.generation.exclude_outages]
        )

    @cached_property
    def _reverse_rated(self) -> set[str]:
        peak = self._peak
        upwards = infeeds(peak, [peak.position, *peak.area.above(peak.position)])
        return set(peak.grid.branches.name[upwards & (reverse_mva(peak) <= peak.grid.branches.rating_mva)])
