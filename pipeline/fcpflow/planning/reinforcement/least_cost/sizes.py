"""The size of each branch in a whole series. It need only last until a later work relieves the branch."""

from collections.abc import Mapping, Sequence
from math import inf

from fcpflow.planning.reinforcement.least_cost.needs import Need
from fcpflow.planning.reinforcement.least_cost.remedies import Remedies, Remedy
from fcpflow.planning.reinforcement.least_cost.series import Series, Step, state_of

Span = tuple[Sequence[Need], float]  # the needs of one state, and the level at which the next takes over


def with_least_sizes(
    steps: Sequence[Step], needs: Mapping[tuple[object, ...], list[Need]], remedies: Remedies
) -> list[Step]:
    """`needs` are by state. A size stays as it is if any later state has not been surveyed."""
    solved = [step for step in steps if step.is_solved]
    states = [state_of([step.remedies[0] for step in solved[:count]]) for count in range(len(solved) + 1)]
    ends = [*(step.level for step in solved), inf]
    found, done = [], 0
    for step in steps:
        done += step.is_solved
        if not step.is_solved and all(state in needs for state in states[done:]):
            spans = [(needs[state], end) for state, end in zip(states[done:], ends[done:], strict=True)]
            step = step._replace(remedies=tuple(_least(one, spans, remedies) for one in step.remedies))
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
    for size in (step.remedies[0] for step in series.steps if step.remedies[0].of_copy):
        number, original = series.copies[size.work.elements[0]]
        stronger = remedies.built_stronger(steps[number].remedies[0], original, size)
        steps[number] = steps[number]._replace(remedies=(stronger,))
    return [step for step in steps if not step.remedies[0].of_copy]
