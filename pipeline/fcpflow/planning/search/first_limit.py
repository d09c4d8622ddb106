"""The first limit along a path, found without sweeping further than need be."""

from collections.abc import Container, Sequence

import numpy as np

from fcpflow.network.model import Floats, Ints
from fcpflow.planning.findings import Key, Limit
from fcpflow.planning.search.fault_limits import fault_limits
from fcpflow.planning.search.limits import TIE, describe, earliest_limit, earliness
from fcpflow.planning.search.screen import Screen, own_screens
from fcpflow.planning.search.shortlist import first_failures, sample_below
from fcpflow.planning.search.sweep import sweep
from fcpflow.planning.setup import Setup

_STEPS_BEYOND = 20
_COARSE_STEPS, _FINE_STEPS = 4, 32


def next_limit(setup: Setup, from_pct: float, ignored: Container[Key]) -> Limit | None:
    """The earliest limit from a step onwards. Failing that, any that a scheme has brought in below it."""
    every, levels = own_screens(setup), setup.levels
    start = int(np.searchsorted(levels, from_pct))
    found = [
        one for one in fault_limits(setup, [setup.position]) if one.sets_headroom and one.key not in ignored
    ]
    found += filter(None, [_earliest(every, levels, start, len(levels), ignored)])
    if found:
        return min(found, key=earliness)
    for screen in every:
        sample_below(screen, levels, start)
    return _earliest(every, levels, 0, start, ignored)


def limit_beyond(setup: Setup, ignored: Container[Key]) -> Limit | None:
    """The first limit past the end of the sweep, looking as far as twice the demand there."""
    top_pct = float(setup.levels[-1])
    levels = np.round(np.linspace(top_pct, 100 + 2 * top_pct, _STEPS_BEYOND + 1), 2)
    beyond = setup.with_same_flows(levels=levels)
    found = [
        one for one in fault_limits(beyond, [setup.position]) if one.sets_headroom and one.key not in ignored
    ]
    # A programme seldom leaves much room, and the far steps often collapse, which is slow to show.
    every = own_screens(setup)
    soon = _earliest(every, levels[:2], 1, 2, ignored)
    found += filter(None, [soon or _earliest(every, levels, 2, len(levels), ignored)])
    return min(found, key=earliness, default=None)


def first_limit_up_to(screen: Screen, top: float, likely: Ints) -> Limit | None:
    """For a path with no steps of its own. The `likely` cases go first, and bound the search among the rest.

    A voltage can leave its band and come back, and a collapse hides what lies between it and the step
    before. So whatever is found, the stretch below it is swept again.
    """
    ticks = screen.setup.path.ticks

    def first(rows: Ints, end: float, steps: int) -> Limit | None:
        levels = np.unique(np.linspace(0, end * ticks, steps + 1).round()) / ticks
        return earliest_limit(screen, sweep(screen, levels, rows).failures, levels)

    # The upper half often collapses, which is slow to show.
    found = first(likely, top / 2, _COARSE_STEPS // 2) or first(likely, top, _COARSE_STEPS)
    while lower := first(screen.rows, found.exact_pct if found else top, _FINE_STEPS):
        found = lower
        if lower.trigger_pct == 0:
            break
    return found and (_just_past(screen, found.exact_pct) or found)


def _just_past(screen: Screen, crossing: float) -> Limit | None:
    """The worst breach of any case at the first tick that fails."""
    levels = np.round(crossing + np.arange(2) / screen.setup.path.ticks, 9)
    failures = sweep(screen, levels).failures.at_first_level()
    worst = np.flatnonzero(failures.excess >= failures.excess.max(initial=0.0) - TIE)[:1]
    return earliest_limit(screen, failures.take(worst), levels)


def _earliest(
    every: Sequence[Screen], levels: Floats, start: int, stop: int, ignored: Container[Key]
) -> Limit | None:
    """Single outages are few, so they go first and bound the search among the pairs."""
    limits: list[Limit] = []
    for screen in every:
        failures = first_failures(screen, levels, start, stop, ignored)
        if failures is not None:
            limits += describe(screen, failures, levels, earliest=True)
            stop = int(failures.level[0]) + 1
    return min(limits, key=earliness, default=None)
