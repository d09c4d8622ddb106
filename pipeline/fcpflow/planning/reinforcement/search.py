"""The next limit of a group, found without sweeping further than need be."""

from collections.abc import Collection, Sequence

import numpy as np

from fcpflow.network.model import Floats
from fcpflow.planning.faults.limits import fault_limits
from fcpflow.planning.limits import at_first_level, describe, earliness
from fcpflow.planning.results import Key, Limit
from fcpflow.planning.screen import Screen, screens
from fcpflow.planning.setup import Setup
from fcpflow.planning.sweep import Failures, sweep

_SOON = 3
_STEPS_BEYOND = 20


def next_limit(setup: Setup, from_pct: float, ignored: Collection[Key]) -> Limit | None:
    """The earliest limit from a step onwards. Failing that, any that a scheme has brought in below it."""
    every, levels_pct = screens(setup, [setup.position]), setup.levels_pct
    start = int(np.searchsorted(levels_pct, from_pct))
    found = [one for one in fault_limits(setup, [setup.position]) if one.key not in ignored]
    found += filter(None, [_earliest(every, levels_pct, start, len(levels_pct), ignored)])
    return min(found, key=earliness, default=None) or _earliest(every, levels_pct, 0, start, ignored)


def limit_beyond(setup: Setup, ignored: Collection[Key]) -> Limit | None:
    """The first limit past the end of the sweep, looking as far as twice the demand there."""
    top_pct = float(setup.levels_pct[-1])
    levels_pct = np.round(np.linspace(top_pct, 100 + 2 * top_pct, _STEPS_BEYOND + 1), 2)
    beyond = setup.with_same_flows(levels_pct=levels_pct)
    found = [one for one in fault_limits(beyond, [setup.position]) if one.key not in ignored]
    found += filter(
        None, [_earliest(screens(setup, [setup.position]), levels_pct, 1, len(levels_pct), ignored)]
    )
    return min(found, key=earliness, default=None)


def _earliest(
    every: Sequence[Screen], levels_pct: Floats, start: int, stop: int, ignored: Collection[Key]
) -> Limit | None:
    """Single outages are few, so they go first and bound the search among the pairs."""
    limits: list[Limit] = []
    for screen in every:
        failures = _first_failures(screen, levels_pct, start, stop, ignored)
        if failures is not None:
            limits += describe(screen, failures, levels_pct, earliest=True)
            stop = int(failures.level[0]) + 1
    return min(limits, key=earliness, default=None)


def _first_failures(
    screen: Screen, levels_pct: Floats, start: int, stop: int, ignored: Collection[Key]
) -> Failures | None:
    """The next limit is often at the same step or soon after, so those go first."""
    size = 1
    while start < stop:
        end = min(start + size, stop)
        failures = sweep(screen, levels_pct[start:end]).failures
        wanted = [code for code in np.unique(failures.code).tolist() if screen.key(code) not in ignored]
        if wanted:
            failures = at_first_level(failures.take(np.isin(failures.code, wanted)))
            return failures._replace(level=failures.level + start)
        start, size = end, _SOON if size == 1 else stop
    return None
