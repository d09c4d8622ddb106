"""A series of works so far, and what may come next."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from fcpflow.planning.reinforcement.least_cost.remedies import Remedies, Remedy
from fcpflow.planning.reinforcement.least_cost.survey import Need, NeedId
from fcpflow.planning.reinforcement.own_options import is_open
from fcpflow.planning.reinforcement.projects import TOGETHER_PCT, Place
from fcpflow.planning.reinforcement.timeline import Timeline

_FEW_NEEDS = 6
# Of limits that are due together, those that only new plant can meet go first. It often clears the rest.
_FIRST = {"collapse": 0, "supply": 1, "thermal": 2, "voltage": 3, "fault": 4}


class Step(NamedTuple):
    need: Need
    level: float
    remedies: tuple[Remedy, ...]  # one that must be solved, or any number of larger sizes

    @property
    def is_solved(self) -> bool:
        return self.remedies[0].uprating == 1


@dataclass(frozen=True)
class Series:
    level: float
    present_gbp: float = 0.0
    steps: tuple[Step, ...] = ()
    solved: tuple[Remedy, ...] = ()  # the works that change flows
    upratings: Mapping[str, float] = field(default_factory=dict)  # by each branch that is replaced
    unmet: frozenset[NeedId] = frozenset()
    project: Place = frozenset()  # where work is being done at this level

    @property
    def state(self) -> tuple[object, ...]:
        """The same for any series that leaves the same flows."""
        return tuple(sorted(one.work.identity for one in self.solved))

    def uprating(self, need: Need) -> float:
        return self.upratings.get(need.id.key.element, 1.0) if need.id.key.kind == "thermal" else 1.0

    def then(self, step: Step, timeline: Timeline) -> "Series":
        project = self.project if step.level - self.level <= TOGETHER_PCT else frozenset()
        place = frozenset().union(*(one.place for one in step.remedies))
        cost_gbp = sum(one.cost_gbp for one in step.remedies)
        cost_gbp += 0.0 if place & project else max(one.fixed_gbp for one in step.remedies)
        return Series(
            level=step.level,
            present_gbp=self.present_gbp + cost_gbp * timeline.discount(step.level),
            steps=(*self.steps, step),
            solved=self.solved + step.remedies * step.is_solved,
            upratings={
                **self.upratings,
                **{name: one.uprating for one in step.remedies for name in one.work.replaced},
            },
            unmet=self.unmet,
            project=project | place,
        )


class Outlook:
    """The needs that a series leaves, each with a low estimate of the present cost of meeting it."""

    def __init__(self, series: Series, needs: list[Need], remedies: Remedies, timeline: Timeline) -> None:
        self._series, self._remedies, self._timeline = series, remedies, timeline
        crossings = ((one, one.crossing(series.uprating(one))) for one in needs if one.id not in series.unmet)
        self._due = [(one, max(level, series.level)) for one, level in crossings if level < np.inf]
        self._due.sort(key=lambda due: (due[1], _FIRST[due[0].id.key.kind], -np.nanmax(due[0].excess)))
        # A larger size also lifts the voltage beyond it, which only a load flow can show.
        self._solves_sizes = len(self._due) <= _FEW_NEEDS and any(
            one.id.key.kind == "voltage" for one, _ in self._due
        )
        self._works = [self._allowed(one, remedies.likely_works(one)) for one, _ in self._due]
        self._estimates_gbp = list(self._estimates())
        self.least_gbp = series.present_gbp + sum(self._estimates_gbp)

    @property
    def is_secure(self) -> bool:
        return not self._due

    def next_series(self) -> Iterator[tuple[float, Series]]:
        """Each way to meet the first need, with a low estimate of its whole cost. The last gives it up."""
        (need, level), series = self._due[0], self._series
        for step, met in self._steps(need, level):
            after = series.then(step, self._timeline)
            yield (
                after.present_gbp + sum(gbp for k, gbp in enumerate(self._estimates_gbp) if k not in met),
                after,
            )
        yield self.least_gbp - self._estimates_gbp[0], replace(series, unmet=series.unmet | {need.id})

    def _steps(self, need: Need, level: float) -> Iterator[tuple[Step, set[int]]]:
        """With the needs that each should meet."""
        enough = self._remedies.enough(need)
        for size in self._sizes(need):
            if (
                (size.cost_gbp < enough.cost_gbp or size is enough)
                if enough
                else need.crossing(size.uprating) > level or size is self._sizes(need)[-1]
            ):
                yield Step(need, level, (size,)), {0}
                if nearby := self._worth_bringing_forward(size, level, size is enough):
                    yield Step(need, level, (size, *nearby.values())), {0, *nearby}
        for remedy in self._allowed(need, self._remedies.works(need)):
            yield (
                Step(need, level, (remedy,)),
                {0, *(k for k, works in enumerate(self._works) if any(one is remedy for one in works))},
            )

    def _worth_bringing_forward(self, first: Remedy, level: float, lasting: bool) -> dict[int, Remedy]:
        """Later branches of this route or site, where sharing the fixed cost makes up for paying sooner."""
        found: dict[int, Remedy] = {}
        place, names, now = first.place, {*first.work.elements}, self._timeline.discount(level)
        for k, (need, due) in enumerate(self._due):
            sizes, then = self._sizes(need), self._timeline.discount(due)
            if sizes and sizes[0].place & place and need.id.key.element not in names:
                alike = next((one for one in sizes if one.work.equipment == first.work.equipment), None)
                size = (self._remedies.enough(need) or alike) if lasting else alike
                if (
                    size
                    and due > level + TOGETHER_PCT
                    and size.cost_gbp * (now - then) < size.fixed_gbp * then
                ):
                    found[k], place = size, place | size.place
                    names.add(need.id.key.element)
        return found

    def _sizes(self, need: Need) -> list[Remedy]:
        """A branch is replaced at most once."""
        return [] if need.id.key.element in self._series.upratings else self._remedies.sizes(need)

    def _allowed(self, need: Need, works: list[Remedy]) -> list[Remedy]:
        by_size = bool(self._remedies.sizes(need)) and not self._solves_sizes
        return [
            one
            for one in works
            if not (one.work.changes and by_size)
            and not any(name in self._series.upratings for name in one.work.replaced)
            and is_open(need.state, one.work)
        ]

    def _estimates(self) -> Iterator[float]:
        """A work's cost is shared among all the needs that it might meet."""
        listing = Counter(id(one) for works in self._works for one in works)
        for (need, level), works in zip(self._due, self._works, strict=True):
            shares_gbp = [
                (one.cost_gbp + one.fixed_gbp * (level > self._series.level)) / listing[id(one)]
                for one in works
            ]
            if self._sizes(need) and (size := self._remedies.enough(need)):
                shares_gbp.append(size.cost_gbp)
            yield min(shares_gbp, default=0.0) * self._timeline.discount(level)
