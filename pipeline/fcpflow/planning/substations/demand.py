"""The most extra demand that a substation can take, in each of many states."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fcpflow.network.cases import outages_alone
from fcpflow.network.demand_paths import Demand
from fcpflow.network.model import Flags, Ints
from fcpflow.network.substations import nodes_fed
from fcpflow.network.topology import energised
from fcpflow.planning.findings import Limit, Room, SiteYear
from fcpflow.planning.search.addition import Addition, Newcomer
from fcpflow.planning.search.baseline import Baseline
from fcpflow.planning.search.largest import TICKS_PER_MW, TOP, Failing, Search
from fcpflow.planning.search.many_states import StatesScreen
from fcpflow.planning.search.pairs_in_states import PairsInStates, hardest
from fcpflow.planning.security.outages import every_single
from fcpflow.planning.setup import Setup
from fcpflow.planning.substations.motor_infeed import MotorInfeed


class _Site(NamedTuple):
    setup: Setup  # with a customer at the site
    newcomer: Newcomer
    lowest: Ints  # [state] in ticks: demand cannot fall by more than there is


class DemandHeadroom:
    """For the substations of one group. What is broken without any new demand is found once for all."""

    def __init__(self, setup: Setup, states: Demand, verify: str) -> None:
        self._setup = setup = _with_new_customers(setup, states)
        self._states, self._verify = states, verify
        self._groups = range(len(setup.area.groups))
        self._may_recover = not setup.study.skips_cases
        self._motors = MotorInfeed(setup, states)
        self._pairs = PairsInStates(setup)
        self._baselines: dict[int | None, Baseline] = {}

    def at(self, bus: int, transformers: Flags) -> list[SiteYear]:
        setup = self._setup.with_customers(np.array([bus]))
        with_it, without = (one.sections_of(one.circuits) for one in (setup, self._setup))
        if with_it != without:  # then it has outages of its own
            return DemandHeadroom(setup, self._states, self._verify).at(bus, transformers)
        demand_mw = self._states.power_mva(setup.grid, nodes_fed(setup.area, bus)).real
        newcomer = Newcomer(int(setup.grid.buses.node[bus]), setup.study.headroom.mva_per_mw)
        site = _Site(setup, newcomer, -(demand_mw.clip(min=0) * TICKS_PER_MW).round().astype(np.int64))
        own = self._own_transformers(site, transformers)
        addition = self._singles(site)
        single = both = Search(addition, addition.screen.rows, site.lowest, own)
        doubtful = np.zeros(len(demand_mw), dtype=bool)
        if not setup.grid.nodes.source_pu[newcomer.node]:  # there, no flow in the model feels it
            both, doubtful = self._with_pairs(site, single.run(self._nearby(addition), self._may_recover))
        faults = self._fault_rooms(site, single.failing)
        rooms = list(map(_lesser, self._rooms(site, both.failing), faults))
        flags = {
            "second-outage-transfers": doubtful,
            "other-limits": single.excused | both.excused,
            "unsolved-cases": np.asarray(addition.unsolved.any(axis=0)),
            "relies-on-transfers": np.full(len(rooms), self._is_lost(addition)),
        }
        return [
            SiteYear(
                demand_mw=float(demand_mw[state]),
                demand=replace(
                    room,
                    caveats=(
                        *_caveats(room, site.lowest[state]),
                        *(word for word, at in flags.items() if at[state]),
                    ),
                ),
                single_outage_mw=fault.mw if fault else _mw(single.failing[state], site.lowest[state]),
                site_mw=_mw(own[state], site.lowest[state]) if own else None,
            )
            for state, (room, fault) in enumerate(zip(rooms, faults, strict=True))
        ]

    def _baseline(self, node: int) -> Baseline:
        """A busbar with no demand today is worth restoring once it has some, so may need cases of its own."""
        setup = self._setup
        key = None if setup.has_demand[node] or self._never_lost[node] else node
        if key not in self._baselines:
            loaded = setup.at(Newcomer(node, 1).probed(self._states, np.zeros(len(self._states.factor))))
            screen = StatesScreen(loaded, "peak", every_single(setup), self._groups)
            self._baselines[key] = Baseline(screen, self._states, screen.rows)
        return self._baselines[key]

    @cached_property
    def _never_lost(self) -> Flags:
        out = every_single(self._setup).out
        return np.asarray(energised(self._setup.grid, outages_alone(out)).all(axis=0))

    def _singles(self, site: _Site) -> Addition:
        baseline = self._baseline(site.newcomer.node)
        return Addition(baseline.screen.only(site.setup.area), baseline, site.newcomer)

    def _own_transformers(self, site: _Site, units: Flags) -> list[Failing] | None:
        """Intact, and with each of them out."""
        baseline, area = self._baseline(site.newcomer.node), self._setup.area
        if not (units & ~np.isnan(area.grid.branches.rating_mva)).any():
            return None
        alone = replace(
            area, branch_group=np.where(units, area.branch_group, -1), bus_group=area.bus_group * 0 - 1
        )
        screen = baseline.screen.only(alone, judges_supply=False)
        rows = _with_any_out(screen, units)
        return (
            Search(Addition(screen, baseline, site.newcomer), rows, site.lowest)
            .run(rows, self._may_recover)
            .failing
        )

    def _nearby(self, addition: Addition) -> Ints:
        grid = self._setup.grid
        return _with_any_out(
            addition.screen, (grid.buses.node[grid.branches.bus[:, :2]] == addition.newcomer.node).any(axis=1)
        )

    def _is_lost(self, addition: Addition) -> bool:
        screen = addition.screen
        rows = np.flatnonzero(screen.is_final & addition.baseline.usable.any(axis=1))
        return not energised(self._setup.grid, screen.cases.take(rows))[:, addition.newcomer.node].all()

    def _with_pairs(self, site: _Site, single: Search) -> tuple[Search, Flags]:
        """Also the states whose figure holds only if transfers meet what P2 asks."""
        ticks = np.array([one.ticks - 1 for one in single.failing])
        doubtful, each = np.zeros(len(ticks), dtype=bool), self._with_sizes(site, ticks)
        if each is None or (found := self._pairs.failing(site.setup, each, site.newcomer.node)) is None:
            return single, doubtful
        doubtful[ticks >= site.lowest] = found.doubtful
        if len(found.rows) == 0:
            return single, doubtful
        addition = Addition(found.screen, Baseline(found.screen, self._states, found.rows), site.newcomer)
        search = Search(addition, found.rows, site.lowest, single.failing)
        return search.run(found.rows[:0], self._may_recover), doubtful

    def _with_sizes(self, site: _Site, ticks: Ints) -> Demand | None:
        """The states with this much new demand, less those in which no size passes."""
        states = np.flatnonzero(ticks >= site.lowest)
        return (
            site.newcomer.added_to(self._states.row(states), ticks[states] / TICKS_PER_MW)
            if len(states)
            else None
        )

    def _rooms(self, site: _Site, failing: list[Failing]) -> list[Room]:
        """pandapower replays the first limit that has a solution, or with "all" every one."""
        solved = (state for state, one in enumerate(failing) if one.addition and not np.isnan(one.value))
        replayed = range(len(failing)) if self._verify == "all" else [next(solved, None)]
        flags: dict[tuple[str, tuple[str, ...]], tuple[str, ...]] = {}
        rooms = []
        for state, one in enumerate(failing):
            if limit := one.limit():
                key = limit.element, limit.outage
                if state in replayed or (limit.kind == "supply" and key not in flags):
                    limit = one.in_full(state, state in replayed)
                if limit.kind == "supply":
                    limit = replace(limit, flags=flags.setdefault(key, limit.flags))
            rooms.append(Room(_mw(one, site.lowest[state]), limit, limit.kind if limit else ""))
        return rooms

    def _fault_rooms(self, site: _Site, single: list[Failing]) -> list[Room | None]:
        """Where a fault duty is reached before any limit of a single outage."""
        ticks = np.maximum([one.ticks - 1 for one in single], site.lowest)
        each = self._with_sizes(site, np.where(ticks > site.lowest, ticks, site.lowest - 1))
        if each is None or not self._motors.may_bind(hardest(self._setup, each)):
            return [None] * len(single)
        return [
            self._motors.room(site.newcomer, state, int(site.lowest[state]), int(ticks[state]))
            for state in range(len(single))
        ]


def _with_new_customers(setup: Setup, states: Demand) -> Setup:
    """A step change may be at a busbar that has no demand today."""
    buses = setup.grid.buses
    nodes = np.setdiff1d(np.flatnonzero(states.added_pu.any(axis=0)), buses.node[buses.customer])
    return setup.with_customers((buses.node == nodes[:, None]).argmax(axis=1))


def _lesser(room: Room, fault: Room | None) -> Room:
    return fault if fault and fault.mw is not None and (room.mw is None or fault.mw < room.mw) else room


def _with_any_out(screen: StatesScreen, branches: Flags) -> Ints:
    """The intact network, and the cases that have one of these out."""
    return np.flatnonzero(np.append(branches, False)[screen.cases.out].any(axis=1) | (screen.rows == 0))


def _mw(failing: Failing, lowest: int) -> float | None:
    return None if failing.ticks > TOP else float(max(failing.ticks - 1, lowest) / TICKS_PER_MW)


def _caveats(room: Room, lowest: int) -> Iterator[str]:
    limit: Limit | None = room.limit
    if limit is None:
        yield "no-limit"
        return
    if round(limit.trigger_pct * TICKS_PER_MW) <= lowest:
        yield "not-cleared-here"
    if "assumed" in limit.flags:
        yield "assumed-limit"
