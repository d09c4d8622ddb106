"""The size of each branch in a whole series. It need only last until a later work relieves the branch."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from math import inf

from fcpflow.planning.reinforcement.least_cost.needs import Need
from fcpflow.planning.reinforcement.least_cost.remedies import Remedies, Remedy
from fcpflow.planning.reinforcement.least_cost.series import Series, Step, state_of
from fcpflow.planning.reinforcement.least_cost.survey import Surveyor

_RESIZINGS = 3
Span = tuple[Sequence[Need], float]  # the needs of one state, and the level at which the next takes over


def with_least_sizes(
    steps: Sequence[Step], needs: Mapping[tuple[object, ...], list[Need]], remedies: Remedies
) -> list[Step]:
    """`needs` are by state. A size stays as it is if any later state has not been surveyed."""
    solved = [step for step in steps if step.is_solved]
    states = [state_of([step.remedy for step in solved[:count]]) for count in range(len(solved) + 1)]
    ends = [*(step.level for step in solved), inf]
    found, done = [], 0
    for step in steps:
        done += step.is_solved
        if not step.is_solved and all(state in needs for state in states[done:]):
            spans = [(needs[state], end) for state, end in zip(states[done:], ends[done:], strict=True)]
            step = step._replace(remedy=_least(step.remedy, spans, remedies))
        found.append(step)
    return found


def _least(size: Remedy, spans: Sequence[Span], remedies: Remedies) -> Remedy:
    name = size.work.elements[0]
    own = [(need, end) for needs, end in spans for need in needs if need.id.key[2:] == ("thermal", name)]
    cheaper = (one for one in remedies.sizes(own[0][0]) if one.cost_gbp < size.cost_gbp) if own else ()
    return next(
        (one for one in cheaper if all(need.crossing(one.uprating) >= end for need, end in own)), size
    )


def with_stronger_copies(series: Series, remedies: Remedies) -> list[Step]:
    """A line that the series builds is not relaid, but built with the conductor that it comes to need."""
    steps = list(series.steps)
    for size in (step.remedy for step in series.steps if step.remedy.of_copy):
        number, original = series.copies[size.work.elements[0]]
        stronger = remedies.built_stronger(steps[number].remedy, original, size)
        steps[number] = steps[number]._replace(remedy=stronger)
    return [step for step in steps if not step.remedy.of_copy]


def resized(every: list[Series], surveyor: Surveyor, remedies: Remedies) -> tuple[list[Series], list[Need]]:
    """In a mesh, a larger size draws more of the flow, and may have to be larger still. Also what is left."""
    left: list[Need] = []
    for _ in range(_RESIZINGS):
        steps = [step for series in every for step in series.steps if not step.is_solved]
        if not (sized := {step.remedy.work.elements[0]: step.remedy for step in steps}):
            break
        steps = [step for series in every for step in with_stronger_copies(series, remedies)]
        works = [step.remedy.work for step in steps if step.need.id.key.kind != "fault"]
        left = surveyor.afresh(works)
        if not (larger := dict(_larger_still(left, sized, remedies))):
            break
        every = [_with_sizes(series, larger) for series in every]
    return every, left


def _larger_still(
    left: list[Need], sized: Mapping[str, Remedy], remedies: Remedies
) -> Iterator[tuple[str, Remedy]]:
    for need in left:
        if (size := sized.get(need.id.key.element)) and need.id.key.kind == "thermal":
            lasting = (
                one for one in remedies.sizes(need) if need.crossing(one.uprating / size.uprating) == inf
            )
            if enough := next(lasting, None):
                yield need.id.key.element, enough


def _with_sizes(series: Series, sizes: Mapping[str, Remedy]) -> Series:
    def sized(step: Step) -> Step:
        return step._replace(remedy=sizes.get(step.remedy.work.elements[0], step.remedy))

    return replace(series, steps=tuple(step if step.is_solved else sized(step) for step in series.steps))
