"""Go up the sweep, and build something at each limit."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from fcpflow.network.model import Floats
from fcpflow.planning.findings import Commitment, Findings, Key, Kind, Limit
from fcpflow.planning.reinforcement.building import built, rerated
from fcpflow.planning.reinforcement.choice import choose, override_for
from fcpflow.planning.reinforcement.equipment import stores_for
from fcpflow.planning.reinforcement.least_cost import Plan, least_cost_plan
from fcpflow.planning.reinforcement.own_options import as_work, is_open
from fcpflow.planning.reinforcement.own_works import (
    elements_of,
    groups_touched,
    levels_between,
    still_committed,
)
from fcpflow.planning.reinforcement.projects import Places, Stage
from fcpflow.planning.reinforcement.switchgear import with_switchgear
from fcpflow.planning.reinforcement.timeline import Timeline
from fcpflow.planning.search.confirmation import confirmed_limits
from fcpflow.planning.search.fault_limits import fault_limits
from fcpflow.planning.search.first_limit import next_limit
from fcpflow.planning.search.limits import earliness
from fcpflow.planning.search.screen import with_todays_switching
from fcpflow.planning.search.shortlist import carry_over
from fcpflow.planning.setup import Offers, Setup
from fcpflow.settings import Catalogue
from fcpflow.settings.own_works import OwnWork

_NEW_PLANS = 2  # each for a limit that the plan before did not foresee


@dataclass
class LeftUnmet:
    """The limits that trigger no scheme."""

    triggering: Collection[Kind]
    keys: set[Key]

    def __contains__(self, key: object) -> bool:
        return isinstance(key, Key) and (key.kind not in self.triggering or key in self.keys)


def _marked(stage: Stage) -> Stage:
    """The planner's option comes with its whole cost."""
    return stage._replace(own=True, own_cost=True) if stage.works[0].own else stage


class Stages:
    """The least-cost plan says what to build. Where there is none, or it falls short, one limit decides."""

    def __init__(self, setup: Setup, findings: Findings, catalogue: Catalogue, timeline: Timeline) -> None:
        self._settings, self._catalogue, self._timeline = setup.study.reinforcement, catalogue, timeline
        # A breach that a scheme brings in, such as a capacitor's high voltage, is the programme's to clear.
        standing = frozenset(one.key for one in findings.limits if not one.sets_headroom)
        self.setup = setup.with_same_flows(may_stand=standing, offers=Offers(setup.levels))
        carry_over(setup, self.setup)
        if findings.binding or self._settings.works:
            self.setup = with_todays_switching(self.setup)
        self.places, self.unmet = Places(setup.grid), LeftUnmet(self._settings.kinds, set())
        self.overrides, self.due_pct = list(self._settings.overrides), setup.path.lowest
        self.done: list[Stage] = []
        self.committed: list[Commitment] = []
        self.stopped_at: Limit | None = None
        if works := list(still_committed(self.setup)):
            self._build_in_epochs(works)
        else:
            self._build_from(findings)

    def _build_in_epochs(self, works: list[OwnWork]) -> None:
        """Each stretch of the sweep between two dates is planned on the network that it will have."""
        levels, ticks = self.setup.levels, self.setup.path.ticks
        start, top, years = float(levels[0]), float(levels[-1]), 0
        for work in works:
            if (date := work.after_years or 0) > years:
                end = max(start, round(self._timeline.level_before(date) * ticks) / ticks)
                if start <= top:
                    self._build_over(levels_between(levels, start, min(end, top)), years == 0)
                start, years = end, date
            if self.setup.position in groups_touched(self.setup, work):
                self.committed.append(Commitment(work.name, elements_of(work), date))
            self.setup = built(self.setup, as_work(self.setup, work))
        if start <= top:
            self._build_over(levels_between(levels, start, top), False)
        self.setup = self.setup.with_same_flows(levels=levels)

    def _build_over(self, levels: Floats, from_today: bool) -> None:
        if self.stopped_at is None:
            self.setup = self.setup.with_same_flows(levels=levels)
            if not from_today:
                self.due_pct = max(self.due_pct, float(levels[0]))
                self._mend_overstress()
            self._build_from(confirmed_limits(self.setup, upstream=False)[1])

    def _build_from(self, findings: Findings) -> None:
        self.unmet.keys = {one.key for one in findings.limits if "assumed" in one.flags}
        self.stopped_at = self._build(
            [one for one in findings.limits if not one.flags and one.key not in self.unmet]
        )

    def _mend_overstress(self) -> None:
        """Own works carry no switchgear, and a busbar that they put far past its rating looks standing."""
        for limit in list(fault_limits(self.setup, [self.setup.position])):
            if limit.flags and limit.key not in (self.setup.may_stand or ()) and limit.key not in self.unmet:
                self.done.append(self._chosen(replace(limit, flags=(), exact_pct=self.due_pct)))

    def _build(self, limits: list[Limit]) -> Limit | None:
        """`limits` are those of the present state, earliest first. Returns the one left if it has to stop."""
        plan, limit = self._plan(limits, self.setup.levels), next(iter(limits), None)
        new_plans = _NEW_PLANS
        if self._build_overdue(plan, limits):
            if self.setup.own_built:
                self._mend_overstress()
            limit = next_limit(self.setup, float(self.setup.levels[0]), self.unmet)
        while limit is not None and len(self.done) < self._settings.max_schemes:
            if limit.flags:  # nothing is built on a figure that is not known
                self.unmet.keys.add(limit.key)
            else:
                self.due_pct = max(self.due_pct, limit.exact_pct)
                may_plan = bool(self.done and new_plans and limit.kind != "fault")
                is_met = (plan.foresees(limit) or not may_plan) and self._build_planned(plan, limit)
                if not is_met and may_plan:
                    plan, new_plans = self._plan([limit], self._levels_left()), new_plans - 1
                    is_met = self._build_planned(plan, limit)
                if not is_met:
                    self.done.append(self._chosen(limit))
                if self.done[-1].own:
                    self._mend_overstress()
            limit = next_limit(self.setup, limit.trigger_pct, self.unmet)
        return limit

    def _levels_left(self) -> Floats:
        """From the tick after the latest trigger."""
        levels = self.setup.levels
        start = min(max(self.due_pct + 1 / self.setup.path.ticks, levels[0]), levels[-1])
        return np.append(start, levels[levels > start])

    def _plan(self, limits: list[Limit], levels: Floats) -> Plan:
        if self._settings.search == "stepwise" or not limits:
            return Plan([])
        # A voltage that is out of band with no demand at all is not demand's to mend.
        hopeless = {
            one.key for one in limits if one.kind == "voltage" and one.exact_pct == self.setup.path.lowest
        }
        ignored = LeftUnmet(self.unmet.triggering, self.unmet.keys | hopeless)
        start = self.setup if levels is self.setup.levels else self.setup.with_same_flows(levels=levels)
        return least_cost_plan(start, self._catalogue, self._timeline, self.places, ignored, self._replaced)

    def _build_overdue(self, plan: Plan, limits: list[Limit]) -> bool:
        """All at once, since they share a date. Returns whether there were any."""
        if self.overrides or len(limits) > self._settings.max_schemes:
            return False
        overdue = sorted(plan.take_overdue(limits), key=lambda pair: earliness(pair[0]))
        stages = [
            Stage(self.setup, limit, max(self.due_pct, limit.exact_pct), one.works, one.rejected)
            for limit, one in overdue
        ]
        return bool(stages) and self._add(stages)

    def _build_planned(self, plan: Plan, limit: Limit) -> bool:
        if self.overrides and override_for(stores_for(self.setup, self._catalogue), limit, self.overrides):
            return False
        planned = plan.take(limit, self._replaced)
        if planned is None or not all(is_open(self.setup, work) for work in planned.works):
            return False
        return self._add([Stage(self.setup, limit, self.due_pct, planned.works, planned.rejected)])

    def _add(self, stages: list[Stage]) -> bool:
        """The dearest carries any switchgear that they overstress. False if none is strong enough."""
        after = built(self.setup, *(work for stage in stages for work in stage.works))
        placed = [(number, work) for number, stage in enumerate(stages) for work in stage.works]
        number, dearest = max(placed, key=lambda pair: pair[1].cost_gbp)
        stores = stores_for(self.setup, self._catalogue)
        work = with_switchgear(self.setup, after, stores, dearest, stages[number].limit.trigger_pct)
        if work is None:
            return False
        works = list(stages[number].works)
        works[works.index(dearest)] = work
        stages[number] = stages[number]._replace(works=tuple(works))
        self.setup = after if work is dearest else rerated(after, work)
        self.due_pct, self.done = stages[-1].due_pct, self.done + list(map(_marked, stages))
        return True

    def _chosen(self, limit: Limit) -> Stage:
        before = self.setup
        spared = self._replaced if self._settings.search == "least-cost" else set()
        trial, rejected, override = choose(before, self._catalogue, limit, self.unmet, self.overrides, spared)
        self.overrides = [one for one in self.overrides if one is not override]
        if trial is None:
            self.unmet.keys.add(limit.key)
            return Stage(before, limit, self.due_pct, (), rejected)
        self.setup, own_cost = trial.setup, override is not None and override.cost_gbp is not None
        return _marked(
            Stage(before, limit, self.due_pct, (trial.work,), rejected, override is not None, own_cost)
        )

    @property
    def _replaced(self) -> set[str]:
        return {name for stage in self.done for work in stage.works for name in work.replaced}
