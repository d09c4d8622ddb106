"""The few cases that can fail between two levels, for searches that end at the first limit.

Every case is solved at both levels, with the margin that `skipping` explains.
"""

from collections.abc import Container, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fcpflow.network.model import Floats, Ints
from fcpflow.planning.findings import Key
from fcpflow.planning.search.screen import Screen
from fcpflow.planning.search.skipping import (
    MARGIN_PCT,
    STEPS_BETWEEN,
    TAKEN,
    Samples,
    extended,
    sampled_steps,
    samples_of,
)
from fcpflow.planning.search.sweep import Failures, sweep
from fcpflow.planning.security.breaches import Breaches, decode
from fcpflow.planning.setup import Setup

_SOON = 3


class Shortlist(NamedTuple):
    ends: Floats
    near: Breaches  # within the margin of a limit at either end, or at a sample between
    unread: Ints  # the rows whose readings stop between the ends
    fallen: Ints  # and those that stopped before

    @property
    def rows(self) -> Ints:
        return np.union1d(self.near.row, self.unread)

    def without(self, screen: Screen, ignored: Container[Key]) -> "Shortlist":
        codes = self.near.code.tolist()
        counts = {code: screen.key(code) not in ignored for code in set(codes)}
        return self._replace(near=self.near.take(np.array([counts[code] for code in codes], dtype=bool)))

    def likely_level(self) -> float:
        """Where straight lines put the first crossing. It only says where to look first."""
        low, high = (self.near.excess[:, end] - MARGIN_PCT for end in (0, -1))
        if (low > 0).any():
            return float(self.ends[0])
        measured = np.isfinite(low) & np.isfinite(high) & (high > 0)
        share = (low[measured] / (low[measured] - high[measured])).min(initial=1.0)
        return float(self.ends[0] + share * (self.ends[-1] - self.ends[0]))


def shortlist(screen: Screen, low: float, high: float, step_before: float | None = None) -> Shortlist:
    """Samples that span these levels are used again. So are any that reach the lower, or the step before."""
    levels, near, collapsed = known_samples(screen, low, high) or _new_samples(screen, low, high, step_before)
    first, last = int(levels.searchsorted(low, "right")) - 1, int(levels.searchsorted(high))
    excess, (row, stop) = near.excess[:, first : last + 1], collapsed[collapsed[:, 1] <= last].T
    unread = screen.rows if 0 in row else row[stop > first]  # an intact collapse hides all
    near = Breaches(near.row, near.code, excess, excess).failing()
    return Shortlist(levels[first : last + 1], near, unread, row[stop <= first])


def _new_samples(screen: Screen, low: float, high: float, step_before: float | None) -> Samples:
    reach = low if step_before is None else step_before
    below = known_samples(screen, reach, reach)
    if below and screen.keeps_class(below.levels[-1], high):
        return extended(screen, below, high)
    return samples_of(screen, screen.rows, np.unique([low, high]))


def known_samples(screen: Screen, low: float, high: float) -> Samples | None:
    return next(
        (one for one in TAKEN.get(screen, ()) if one.levels[0] <= low and high <= one.levels[-1]), None
    )


def sample_below(screen: Screen, levels: Floats, stop: int) -> None:
    """Where no limit is expected before a step, one pass is quicker than a shortlist for each stretch."""
    if screen.setup.skips_steps and stop > STEPS_BETWEEN:
        steps = sampled_steps(len(levels))
        sampled = levels[steps[steps < stop + STEPS_BETWEEN]]
        if not known_samples(screen, sampled[0], sampled[-1]):
            samples_of(screen, screen.rows, sampled)


def carry_over(before: Setup, setup: Setup) -> None:
    """Give a state with the same flows the screens of a finished sweep, with the samples that it took."""
    for screen in (one for one in before.swept if setup.position in one.groups):
        setup.screens.append(own := screen.watching([setup.position], setup))
        TAKEN[own] = [
            one._replace(near=one.near.take(decode(one.near.code)[1] == setup.position))
            for one in TAKEN.pop(screen, ())
        ]
    before.swept.clear()


def first_failures(
    screen: Screen, levels: Floats, start: int, stop: int, ignored: Container[Key]
) -> Failures | None:
    """All that fail at the first step that any does, from `start` and before `stop`."""
    for first, end, rows in _stretches(screen, levels, start, stop, ignored):
        failures = sweep(screen, levels[first:end], rows).failures
        wanted = [code for code in set(failures.code.tolist()) if screen.key(code) not in ignored]
        if wanted:
            failures = failures.take(np.isin(failures.code, wanted)).at_first_level()
            return failures._replace(level=failures.level + first)
    return None


def _stretches(
    screen: Screen, levels: Floats, start: int, stop: int, ignored: Container[Key]
) -> Iterator[tuple[int, int, Ints]]:
    """Runs of steps, each with the cases to solve. The next limit is often at the same step or soon after."""
    if not screen.setup.skips_steps:
        yield from ((first, end, screen.rows) for first, end in _runs(screen, levels, start, stop))
        return
    for first in range(start, stop, STEPS_BETWEEN):
        last = min(first + STEPS_BETWEEN, len(levels)) - 1
        before = float(levels[first - 1]) if first > start else None
        listed = shortlist(screen, float(levels[first]), float(levels[last]), before).without(screen, ignored)
        likely = max(int(levels.searchsorted(listed.likely_level())), first)
        ends = [min(end, last + 1, stop) for end in (first, likely + 1, last + 1)]
        if _recovers(screen, listed.fallen, levels[last]):
            yield from ((step, step + 1, screen.rows) for step in range(first, ends[-1]))
        elif len(rows := listed.rows):
            yield from ((low, end, rows) for low, end in pairwise(ends) if low < end)


def _runs(screen: Screen, levels: Floats, start: int, stop: int) -> Iterator[tuple[int, int]]:
    """Where no case is skipped."""
    if start < stop:
        yield start, start + 1
    if start + 1 < stop:
        recovers = _recovers(screen, _fallen(screen, screen.rows, levels[start]), levels[stop - 1])
        firsts = range(start + 1, stop) if recovers else range(start + 1, stop, _SOON)[:2]
        yield from pairwise([*firsts, stop])


def _recovers(screen: Screen, rows: Ints, level: float) -> bool:
    """Whether any of these collapses ends by this level, as one under export may when demand grows.

    A run of steps gives no readings after a collapse, so each step must then be solved by itself.
    """
    if len(rows) == 0:
        return False
    still = _fallen(screen, np.union1d([0], rows), level)
    return 0 not in still and not np.isin(rows, still).all()


def _fallen(screen: Screen, rows: Ints, level: float) -> Ints:
    return screen.giving_up().judged(rows, np.array([level])).collapsed[:, 0]
