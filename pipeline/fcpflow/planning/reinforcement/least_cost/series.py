"""A series of works so far."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from fcpflow.planning.reinforcement.least_cost.needs import Need, NeedId
from fcpflow.planning.reinforcement.least_cost.remedies import Remedy
from fcpflow.planning.reinforcement.projects import TOGETHER_PCT, Place
from fcpflow.planning.reinforcement.timeline import Timeline


class Step(NamedTuple):
    need: Need
    level: float
    remedies: tuple[Remedy, ...]  # one that must be solved, or any number of larger sizes
    stopgap: bool = False  # a size that will not last, where another would

    @property
    def place(self) -> Place:
        return frozenset().union(*(one.place for one in self.remedies))

    @property
    def is_solved(self) -> bool:
        return self.remedies[0].uprating == 1


def state_of(solved: Iterable[Remedy]) -> tuple[object, ...]:
    """The same for any series that leaves the same flows."""
    return tuple(sorted(one.work.identity for one in solved))


@dataclass(frozen=True)
class Series:
    level: float
    present_gbp: float = 0.0
    steps: tuple[Step, ...] = ()
    solved: tuple[Remedy, ...] = ()  # the works that change flows
    upratings: Mapping[str, float] = field(default_factory=dict)  # by each branch that is replaced
    unmet: frozenset[NeedId] = frozenset()
    project: Place = frozenset()  # where work is being done at this level

    @cached_property
    def state(self) -> tuple[object, ...]:
        return state_of(self.solved)

    def uprating(self, need: Need) -> float:
        return self.upratings.get(need.id.key.element, 1.0) if need.id.key.kind == "thermal" else 1.0

    def then(self, step: Step, timeline: Timeline) -> "Series":
        project = self.project if step.level - self.level <= TOGETHER_PCT else frozenset()
        cost_gbp = sum(one.cost_gbp for one in step.remedies)
        cost_gbp += 0.0 if step.place & project else max(one.fixed_gbp for one in step.remedies)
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
            project=project | step.place,
        )
