"""What a series of works leaves to be done, and what may come next."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fcpflow.planning.reinforcement.least_cost.needs import Need
from fcpflow.planning.reinforcement.least_cost.remedies import Remedies, Remedy, are_conductors
from fcpflow.planning.reinforcement.least_cost.series import Series, Step
from fcpflow.planning.reinforcement.own_options import is_open
from fcpflow.planning.reinforcement.timeline import Timeline

FEW_NEEDS = 6
_SLIGHT_PCT = 3.0  # an overload that may go with any work which lifts the voltage or cuts losses
# Of limits that are due together, those that only new plant can meet go first. It often clears the rest.
_FIRST = {"collapse": 0, "supply": 1, "thermal": 2, "voltage": 3, "fault": 4}


class Estimate(NamedTuple):
    """Of the present cost of a whole series."""

    least_gbp: float  # a series is dropped only if this is too high
    likely_gbp: float  # the likeliest is followed first


def due_in_order(series: Series, needs: list[Need]) -> list[tuple[Need, float]]:
    """Those that the series has yet to meet, each with its level."""
    crossings = ((one, one.crossing(series.uprating(one))) for one in needs if one.id not in series.unmet)
    due = [(one, max(level, series.level)) for one, level in crossings if level < np.inf]
    return sorted(due, key=lambda one: (one[1], _FIRST[one[0].id.key.kind], -one[0].most))


class Outlook:
    """The needs that a series leaves, and the works that might meet each."""

    def __init__(self, series: Series, needs: list[Need], remedies: Remedies, timeline: Timeline) -> None:
        self._series, self._remedies, self._timeline = series, remedies, timeline
        self._due = due_in_order(series, needs)
        # A larger size also lifts the voltage beyond it, which only a load flow can show.
        self._solves_sizes = series.solves_conductors or (
            len(self._due) <= FEW_NEEDS and any(one.id.key.kind == "voltage" for one, _ in self._due)
        )
        self._works = [self._allowed(one, remedies.likely_works(one)) for one, _ in self._due]
        copies = {id(one): one for works in self._works for one in works if one.work.copies}
        copying = defaultdict(list)
        for one in copies.values():
            for name in one.work.elements:
                copying[name].append(one)
        for (need, _), works in zip(self._due, self._works, strict=True):
            works += self._beside_the_outage(need, copying, works)
        meets: dict[int, list[int]] = defaultdict(list)
        for k, works in enumerate(self._works):
            for one in works:
                meets[id(one)].append(k)
        self._meets = {remedy: frozenset(needs) for remedy, needs in meets.items()}
        self._enough = [self._remedies.enough(one) if self._sizes(one) else None for one, _ in self._due]
        self._discounts = [timeline.discount(level) for _, level in self._due]
        self._least_gbp = list(map(self._least, range(len(self._due))))
        self._ways = list(map(self._ways_to_meet, range(len(self._due))))
        self.estimate = self._estimate(series, set())

    @property
    def is_secure(self) -> bool:
        return not self._due

    def next_series(self, below_gbp: float) -> Iterator[tuple[Estimate, Series]]:
        """Each way to meet the first need that could cost less than this. The last gives the need up."""
        (need, level), series = self._due[0], self._series
        for when_due, met in self._steps(need, level):
            step = series.best_timed(when_due, self._timeline)
            if series.present_with(step, self._timeline) + self._least_left_gbp(met) < below_gbp:
                after = series.then(step, self._timeline)
                yield self._estimate(after, met), after
        yield self._estimate(series, {0}), replace(series, unmet=series.unmet | {need.id})

    def _steps(self, need: Need, level: float) -> Iterator[tuple[Step, set[int]]]:
        """With the needs that each should meet."""
        for size in self._sizes_worth_trying(need, level):
            stopgap = self._enough[0] is not None and size is not self._enough[0]
            yield Step(need, level, size, stopgap), {0}
        for remedy in self._allowed(need, self._remedies.works(need)):
            yield Step(need, level, remedy), {0, *self._meets.get(id(remedy), ())}

    def _sizes_worth_trying(self, need: Need, level: float) -> list[Remedy]:
        """The size that lasts and any cheaper one. If none lasts: those that put it off, and the largest."""
        sizes = self._sizes(need)
        if enough := self._enough[0]:
            return [one for one in sizes if one.cost_gbp < enough.cost_gbp or one is enough]
        return [one for one in sizes if need.crossing(one.uprating) > level or one is sizes[-1]]

    def _sizes(self, need: Need) -> list[Remedy]:
        series, name = self._series, need.id.key.element
        # A copy's sizes are kept from the first state that asks, so that must have it like for like.
        if series.solves_conductors and (name in series.copies or are_conductors(self._remedies.sizes(need))):
            return []
        sizes = self._remedies.sizes(need)
        return sizes if series.may_resize(name, sizes) else []

    def _allowed(self, need: Need, works: list[Remedy]) -> list[Remedy]:
        if len(self._due) <= FEW_NEEDS:  # among many, there would be too many series to try
            works = self._remedies.with_just_enough(works, need) + self._remedies.copies_again(need)
        if self._series.solves_conductors:
            works = self._remedies.with_each_conductor(works, need)
        by_size = not self._solves_sizes and bool(self._remedies.sizes(need))
        useless, replaced = self._remedies.useless(need), self._series.upratings.keys()
        return [
            one
            for one in works
            if not ((work := one.work).changes and by_size)
            and work.identity not in useless
            and replaced.isdisjoint(work.replaced)
            and (not work.own or is_open(need.state, work))
        ]

    def _beside_the_outage(
        self, need: Need, copying: Mapping[str, list[Remedy]], listed: list[Remedy]
    ) -> list[Remedy]:
        """A copy made for one overloaded circuit may also relieve its twin, when the first is out."""
        if need.id.key.kind != "thermal":
            return []
        found = {id(one): one for name in need.outage for one in copying.get(name, ())}
        known, useless = set(map(id, listed)), self._remedies.useless(need)
        return [one for key, one in found.items() if key not in known and one.work.identity not in useless]

    def _estimate(self, series: Series, met: set[int]) -> Estimate:
        return Estimate(
            series.present_gbp + self._least_left_gbp(met), series.present_gbp + self._likely_gbp(met)
        )

    def _least_left_gbp(self, met: set[int]) -> float:
        return sum([gbp for k, gbp in enumerate(self._least_gbp) if k not in met])

    def _least(self, k: int) -> float:
        """A work's cost is shared among all the needs that it might meet."""
        if self._may_go_unaided(k):
            return 0.0
        shares_gbp = [self._present_gbp(one, k) / len(self._meets[id(one)]) for one in self._works[k]]
        shares_gbp += [size.cost_gbp * self._discounts[k]] if (size := self._enough[k]) else []
        return min(shares_gbp, default=0.0)

    def _present_gbp(self, remedy: Remedy, k: int) -> float:
        """At the least: when this need is due, or else with the latest project."""
        series = self._series
        is_later = self._due[k][1] > series.level
        when_due_gbp = (remedy.cost_gbp + remedy.fixed_gbp * is_later) * self._discounts[k]
        if remedy.place.isdisjoint(series.project):
            return when_due_gbp
        return min(when_due_gbp, remedy.cost_gbp * self._timeline.discount(series.level))

    def _may_go_unaided(self, k: int) -> bool:
        """Work done elsewhere may clear a slight overload, or draw the flow to a route that is doubled."""
        if self._series.solves_conductors and self._series.copies:
            return k > 0
        need = self._due[k][0]
        return len(self._due) <= FEW_NEEDS and need.id.key.kind == "thermal" and need.most < _SLIGHT_PCT

    def _likely_gbp(self, met: set[int]) -> float:
        """Each need in turn takes the work that is cheapest for the needs left, and pays for all of it."""
        total_gbp, discount = 0.0, self._discounts.__getitem__
        for k, ways in enumerate(self._ways):
            if ways and k not in met:
                rates = [gbp / sum(map(discount, needs - met)) for gbp, needs in ways]
                cost_gbp, more = ways[rates.index(min(rates))]
                total_gbp, met = total_gbp + cost_gbp * discount(k), met | more
        return total_gbp

    def _ways_to_meet(self, k: int) -> list[tuple[float, frozenset[int]]]:
        """The cost of the cheapest work for each set of needs that holds this one."""
        ways = [(one.cost_gbp + one.fixed_gbp, self._meets[id(one)]) for one in self._works[k]]
        ways += [(size.cost_gbp + size.fixed_gbp / 2, frozenset([k]))] if (size := self._enough[k]) else []
        cheapest: dict[frozenset[int], float] = {}
        for cost_gbp, needs in ways:
            cheapest[needs] = min(cost_gbp, cheapest.get(needs, cost_gbp))
        return [(cost_gbp, needs) for needs, cost_gbp in cheapest.items()]
