"""The few cases that can fail between two levels, for searches that end at the first limit.

Every case is solved at both levels, with the margin that `skipping` explains.
"""

from collections.abc import Container, Iterator
from itertools import pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from fcpflow.network.model import Floats, Ints
from fcpflow.planning.findings import Key
from fcpflow.planning.search.screen import Screen
from fcpflow.planning.search.skipping import MARGIN_PCT, STEPS_BETWEEN
from fcpflow.planning.search.sweep import Failures, sweep
from fcpflow.planning.security.breaches import Breaches, joined

_SOON = 3


class Shortlist(NamedTuple):
    ends: Floats
    near: Breaches  # within the margin of a limit at either end
    unread: Ints  # the rows whose readings stop between the ends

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


_MADE: WeakKeyDictionary[Screen, list[Shortlist]] = WeakKeyDictionary()


def shortlist(screen: Screen, low: float, high: float) -> Shortlist:
    """One that spans these levels is used again."""
    made = _MADE.setdefault(screen, [])
    if known := next((one for one in made if one.ends[0] <= low and high <= one.ends[-1]), None):
        return known
    ends = np.array(sorted({low, high}))
    parts = list(screen.with_margin(MARGIN_PCT).judge(screen.rows, ends))
    row, level = np.vstack([part.collapsed for part in parts]).T
    near = joined((part.breaches for part in parts), len(ends))
    made.append(
        Shortlist(ends, near, screen.rows if 0 in row else row[level > 0])
    )  # an intact collapse hides all
    return made[-1]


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
        ends = [min(end, stop) for end in (start, start + 1, start + 1 + _SOON, len(levels))]
        yield from ((first, end, screen.rows) for first, end in pairwise(ends) if first < end)
        return
    for first in range(start, stop, STEPS_BETWEEN):
        last = min(first + STEPS_BETWEEN, len(levels)) - 1
        listed = shortlist(screen, float(levels[first]), float(levels[last])).without(screen, ignored)
        likely = max(int(levels.searchsorted(listed.likely_level())), first)
        ends = [min(end, last + 1, stop) for end in (first, likely + 1, last + 1)]
        if len(rows := listed.rows):
            yield from ((low, end, rows) for low, end in pairwise(ends) if low < end)
