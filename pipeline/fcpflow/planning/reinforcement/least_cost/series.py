"""A series of works so far."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from fcpflow.network.preparation.names import unused
from fcpflow.planning.reinforcement.least_cost.needs import Need, NeedId
from fcpflow.planning.reinforcement.least_cost.remedies import Remedy
from fcpflow.planning.reinforcement.projects import TOGETHER_PCT, Place
from fcpflow.planning.reinforcement.timeline import Timeline
from fcpflow.planning.reinforcement.works import Work


class Step(NamedTuple):
    need: Need
    level: float
    remedy: Remedy
    stopgap: bool = False  # a size that will not last, where another would
    is_early: bool = False  # it is brought forward to join a project

    @property
    def place(self) -> Place:
        return self.remedy.place

    @property
    def is_solved(self) -> bool:
        return self.remedy.uprating == 1


class Copy(NamedTuple):
    """A new branch."""

    step: int  # that builds it
    original: str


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
    copies: Mapping[str, Copy] = field(default_factory=dict)  # by the name that each is given
    solves_conductors: bool = False  # each is then built in the model, like any work that changes flows

    @cached_property
    def state(self) -> tuple[object, ...]:
        return state_of(self.solved)

    def uprating(self, need: Need) -> float:
        return self.upratings.get(need.id.key.element, 1.0) if need.id.key.kind == "thermal" else 1.0

    def may_resize(self, name: str, sizes: list[Remedy]) -> bool:
        """A branch is replaced at most once."""
        return name not in self.upratings and bool(sizes) and (name in self.copies or not sizes[0].of_copy)

    def _paid_at(self, step: Step) -> float:
        remedy = step.remedy
        return self.steps[self.copies[remedy.work.elements[0]].step].level if remedy.of_copy else step.level

    def _with_copies(self, work: Work) -> Mapping[str, Copy]:
        if not work.copies:
            return self.copies
        copies = dict(self.copies)
        for original in work.elements:
            copies[unused(f"{original} new", copies)] = Copy(len(self.steps), original)
        return copies

    def _project_at(self, level: float) -> Place:
        return self.project if level - self.level <= TOGETHER_PCT else frozenset()

    def present_with(self, step: Step, timeline: Timeline) -> float:
        cost_gbp = step.remedy.cost_gbp
        if step.place.isdisjoint(self._project_at(step.level)):
            cost_gbp += step.remedy.fixed_gbp
        return self.present_gbp + cost_gbp * timeline.discount(self._paid_at(step))

    def best_timed(self, step: Step, timeline: Timeline) -> Step:
        """It joins the latest project, if saving the fixed cost makes up for paying sooner."""
        if step.level - self.level <= TOGETHER_PCT or step.place.isdisjoint(self.project):
            return step
        early = step._replace(level=self.level, is_early=True)
        is_cheaper = self.present_with(early, timeline) < self.present_with(step, timeline)
        return early if is_cheaper and step.need.id.key.kind != "fault" else step

    def then(self, step: Step, timeline: Timeline) -> "Series":
        return Series(
            level=step.level,
            present_gbp=self.present_with(step, timeline),
            steps=(*self.steps, step),
            solved=(*self.solved, step.remedy) if step.is_solved else self.solved,
            upratings={**self.upratings, **dict.fromkeys(step.remedy.work.replaced, step.remedy.uprating)},
            unmet=self.unmet,
            project=self._project_at(step.level) | step.place,
            copies=self._with_copies(step.remedy.work),
            solves_conductors=self.solves_conductors,
        )
