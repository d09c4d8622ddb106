"""The few cases that can fail between two levels, for searches that end at the first limit.

Every case is solved at both levels, with the margin that `skipping` explains.
"""

from collections.abc import Container
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from fcpflow.network.model import Floats, Ints
from fcpflow.planning.findings import Key
from fcpflow.planning.search.screen import Screen
from fcpflow.planning.search.skipping import MARGIN_PCT
from fcpflow.planning.security.breaches import Breaches, joined


class Shortlist(NamedTuple):
    ends: Floats
    near: Breaches  # within the margin of a limit at either end
    unread: Ints  # the rows that give no readings by the upper end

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
    unread = np.concatenate([part.collapsed[:, 0] for part in parts])
    # An intact collapse hides every case's readings.
    near = joined((part.breaches for part in parts), len(ends))
    made.append(Shortlist(ends, near, screen.rows if 0 in unread else unread))
    return made[-1]
