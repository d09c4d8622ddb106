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
    bus: int
    newcomer: Newcomer
    lowest: Ints  # [state] in ticks: demand cannot fall by more than there is


class DemandHeadroom:
    """For the substations of one group. What is broken without any new demand is found once for all."""

    def __init__(self, setup: Setup, states: Demand, verify: str) -> None:
        self._setup, self._states, self._verify = setup, states, verify
        self._groups = range(len(setup.area.groups))
        self._may_recover = not setup.study.skips_cases
        self._motors = MotorInfeed(setup, states)
        self._pairs = PairsInStates(setup)
        self._baselines: dict[int | None, Baseline] = {}

    def at(self, bus: int, transformers: Flags) -> list[SiteYear]:
        setup = self._setup
        demand_mw = self._states.power_mva(setup.grid, nodes_fed(setup.area, bus)).real
        newcomer = Newcomer(int(setup.grid.buses.node[bus]), setup.study.headroom.mva_per_mw)
        site = _Site(bus, newcomer, -(demand_mw.clip(min=0) * TICKS_PER_MW).round().astype(np.int64))
        own = self._own_transformers(site, transformers)
        addition = self._singles(site)
        single = both = Search(addition, addition.screen.rows, site.lowest, own)
        doubtful = np.zeros(len(demand_mw), dtype=bool)
        if not setup.grid.nodes.source_pu[newcomer.node]:  # there, no flow in the model feels it
            both, doubtful = self._with_pairs(site, single.run(self._nearby(addition), self._may_recover))
        rooms = self._with_faults(site, self._rooms(site, both.failing))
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
                single_outage_mw=self._single_mw(site, state, single.failing[state], room),
                site_mw=_mw(own[state], site.lowest[state]) if own else None,
            )
            for state, room in enumerate(rooms)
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
        baseline, area = self._baseline(site.newcomer.node), self._setup.area
        buses = area.grid.buses
        buses = buses._replace(customer=buses.customer | (np.arange(len(buses.kv)) == site.bus))
        screen = baseline.screen.only(replace(area, grid=replace(area.grid, buses=buses)))
        return Addition(screen, baseline, site.newcomer)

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
        if each is None or (found := self._pairs.failing(each, site.newcomer.node)) is None:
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

    def _with_faults(self, site: _Site, rooms: list[Room]) -> list[Room]:
        ticks = np.array([TOP if room.mw is None else round(room.mw * TICKS_PER_MW) for room in rooms])
        each = self._with_sizes(site, np.where(ticks > site.lowest, ticks, site.lowest - 1))
        if each is None or not self._motors.may_bind(hardest(self._setup, each)):
            return rooms
        found = (
            self._motors.room(site.newcomer, state, int(site.lowest[state]), int(ticks[state]))
            for state in range(len(rooms))
        )
        return [fault or room for fault, room in zip(found, rooms, strict=True)]

    def _single_mw(self, site: _Site, state: int, single: Failing, room: Room) -> float | None:
        return room.mw if room.kind == "fault" else _mw(single, site.lowest[state])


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
