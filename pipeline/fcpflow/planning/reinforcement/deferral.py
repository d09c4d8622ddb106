"""The demand reduction that would put a scheme off, year by year."""

from collections.abc import Container, Iterator, Sequence, Set
from functools import cached_property
from math import ceil

import numpy as np

from fcpflow.network.forecast import MOST_YEARS
from fcpflow.network.model import Flags, Floats
from fcpflow.network.parts import Parts
from fcpflow.network.substations import substations
from fcpflow.planning.findings import Deferral, Key, Kind
from fcpflow.planning.reinforcement.building import built
from fcpflow.planning.reinforcement.projects import Stage
from fcpflow.planning.reinforcement.timeline import Timeline
from fcpflow.planning.search.reduction import Broken, broken_at, least_reduction_mw
from fcpflow.planning.search.relief import relieving_nodes
from fcpflow.planning.search.screen import own_screens
from fcpflow.planning.setup import Setup

YEARS = range(1, 6)


class Deferrals:
    """For the projects of one programme. `last` is the state with all of them built."""

    def __init__(
        self, stages: Sequence[Stage], last: Setup, timeline: Timeline, ignored: Container[Key]
    ) -> None:
        self._stages, self._last, self._timeline, self._ignored = stages, last, timeline, ignored
        self._found: dict[tuple[int, bytes], list[Broken]] = {}

    def of(self, project: Sequence[Stage]) -> tuple[Deferral, ...]:
        if not any(stage.works for stage in project):
            return ()
        setup, due_years = project[0].before, self._timeline.years_at(project[0].due_pct)
        if due_years + YEARS[-1] > MOST_YEARS:
            return tuple(Deferral(n, flags=("not-due",)) for n in YEARS)
        if any(stage.limit.kind == "fault" for stage in project):
            return tuple(Deferral(n, due_years + n, flags=("fault-level",)) for n in YEARS)
        dates = _dates(setup, due_years)
        levels = np.array([self._timeline.level_at(date) for date in dates])
        broken = self._to_clear(project, levels)
        site_mw = least_reduction_mw(setup, broken, levels, relieving_nodes(setup, broken, levels))
        return tuple(_deferrals(_site_names(setup), due_years, dates, site_mw))

    def _to_clear(self, project: Sequence[Stage], levels: Floats) -> list[Broken]:
        """Its triggers, and any other limit for as long as its works would keep that one met."""
        triggers = {stage.limit.key for stage in project}
        cleared = {key: np.ones(len(levels), dtype=bool) for key in triggers}
        for before in {id(stage.before): stage.before for stage in project}.values():
            others = [
                one.only([key not in triggers and self._may_keep_met(project, one, key) for key in one.keys])
                for one in self._broken(before, levels)
            ]
            if others := [one for one in others if one.keys]:
                after = self._after(before, project, {key.kind for one in others for key in one.keys})
                for key, met in (pair for one in others for pair in one.met_in(after, levels).items()):
                    cleared[key] = cleared.get(key, False) | met
        found = (one.counted_at(cleared) for one in self._broken(project[0].before, levels))
        return [one for one in found if one.keys]

    def _may_keep_met(self, project: Sequence[Stage], broken: Broken, key: Key) -> bool:
        """An overload or a lost supply in another part feels only a change in the losses or the voltage."""
        if key in self._ignored:
            return False
        if key.kind not in ("thermal", "supply") or (worked := self._parts_of(project)) is None:
            return True
        if key.kind == "thermal":
            return self._parts.of_branch(key.element) in worked
        outage = broken.screen.outage(broken.worst(broken.keys.index(key))[1])
        return not worked.isdisjoint([self._parts.of_bus(key.element), *map(self._parts.of_branch, outage)])

    def _parts_of(self, stages: Sequence[Stage]) -> set[int] | None:
        """Where their works are. None if they may be felt anywhere."""
        works = [work for stage in stages for work in stage.works]
        if self._last.own_built or any(work.capacitor for work in works):
            return None
        return {self._parts.of_branch(name) for work in works for name in work.elements}

    @cached_property
    def _parts(self) -> Parts:
        return Parts(self._stages[0].before.grid)

    def _broken(self, setup: Setup, levels: Floats) -> list[Broken]:
        """Overdue projects share a state and their dates."""
        if (key := (id(setup), levels.tobytes())) not in self._found:
            self._found[key] = [broken_at(screen, levels) for screen in own_screens(setup)]
        return self._found[key]

    def _after(self, before: Setup, project: Sequence[Stage], kinds: Set[Kind]) -> Setup:
        """With only this project's works, as far as such limits can tell. That is mostly the next state."""
        together = [number for number, stage in enumerate(self._stages) if stage.before is before]
        own = [stage for stage in project if stage.before is before]
        rest = [one for one in self._stages if one.before is before and id(one) not in map(id, own)]
        following = next((stage.before for stage in self._stages[together[-1] + 1 :]), self._last)
        here, there = self._parts_of(own), self._parts_of(rest)
        apart = kinds == {"thermal"} and here is not None and there is not None and here.isdisjoint(there)
        if (apart or not any(stage.works for stage in rest)) and following.own_built == before.own_built:
            return following
        return built(before, *(work for stage in own for work in stage.works))


def _dates(setup: Setup, due_years: float) -> Floats:
    """The end of each year. A forecast can fall, so there its start and any turn within it count too."""
    ends = due_years + np.array(YEARS, dtype=float)
    if setup.path.straight:
        return ends
    return np.union1d([due_years, *ends], np.arange(ceil(due_years), ends[-1]))


def _deferrals(names: dict[int, str], due_years: float, dates: Floats, site_mw: Floats) -> Iterator[Deferral]:
    """`site_mw` is [date, node]."""
    total_mw = site_mw.sum(axis=1)
    for n in YEARS:
        within: Flags = (dates >= due_years + (n - 1)) & (dates <= due_years + n)
        worst = np.flatnonzero(within)[total_mw[within].argmax()]  # NaN counts as the most
        if np.isnan(total_mw[worst]):
            yield Deferral(n, due_years + n, flags=("beyond-reduction",))
            continue
        sites = sorted(
            (names[int(node)], float(site_mw[worst, node])) for node in np.flatnonzero(site_mw[worst])
        )
        flags = () if sites else ("none-needed",)
        yield Deferral(n, due_years + n, round(float(total_mw[worst]), 2), tuple(sites), flags)


def _site_names(setup: Setup) -> dict[int, str]:
    """By node, as `growth.steps` knows them. Demand at low voltage goes by its bus."""
    buses = setup.grid.buses
    by_demand = np.argsort(np.abs(buses.demand_mva.sum(axis=1)), kind="stable").tolist()
    return {
        int(buses.node[bus]): buses.name[bus]
        for bus in (*by_demand, *(s.bus for s in substations(setup.area)))
    }
