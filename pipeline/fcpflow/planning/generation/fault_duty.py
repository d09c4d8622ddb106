"""The largest generator whose fault infeed the switchgear can take."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from fcpflow.loadflow.faults import Infeed
from fcpflow.network.model import Floats
from fcpflow.planning.findings import Barrier
from fcpflow.planning.search.fault_limits import last_passing
from fcpflow.planning.search.worsening import WORSE_PER_UNIT
from fcpflow.planning.setup import Setup
from fcpflow.units import KVA_PER_MVA

_SAME_VOLTAGE = 0.1


class FaultDuty:
    """For a generator at one bus, with demand as it is where the path starts."""

    def __init__(self, peak: Setup, bus: int, ticks_per_mva: int = KVA_PER_MVA) -> None:
        self.peak, self._node, self._kv = peak, int(peak.grid.buses.node[bus]), peak.grid.buses.kv[bus]
        self._group, self._ticks = int(peak.area.bus_group[bus]), ticks_per_mva

    def barrier(self, top_mva: float, synchronous: bool, near_mva: float | None = None) -> Barrier | None:
        """Only if it is below this size. A guess at where it is saves time."""
        if not self.peak.faults.assessed:
            return None
        ticks, top = self._ticks, round(top_mva * self._ticks)

        def excess(size: int) -> float:
            return float((self._felt(size / ticks, synchronous) / self._ceiling).max(initial=0.0)) - 1

        low, high = _bracket(excess, top, top if near_mva is None else round(near_mva * ticks))
        if low == top:
            return None
        size = 0 if low == 0 and excess(1) > 0 else last_passing(excess, max(low, 1), high)
        shares = self._felt((size + 1) / ticks, synchronous)
        return self._barrier(int((shares / self._ceiling).max(axis=1).argmax()), shares, size, synchronous)

    def overstressed(self, size_mva: float, synchronous: bool) -> Barrier | None:
        """A busbar that cannot take this size: the first to fail by straight lines, with no search."""
        size = round(size_mva * self._ticks)
        if not (size > 0 and self.peak.faults.assessed):
            return None
        shares = self._felt(size / self._ticks, synchronous)
        if not (over := shares > self._ceiling).any():
            return None
        room = np.where(over, self._ceiling - self._today, np.inf) / np.where(over, shares - self._today, 1.0)
        return self._barrier(int(room.min(axis=1).argmin()), shares, size - 1, synchronous)

    def _barrier(self, row: int, shares: Floats, size: int, synchronous: bool) -> Barrier:
        """`shares` are those of one tick more."""
        duties = self.peak.duties
        limit = duties.limit(row, np.where(shares > self._ceiling, shares, 0.0))
        return Barrier(size / self._ticks, "fault", limit, synchronous, bool(duties.busbars.guessed[row]))

    def adds_to_overstress(self, size_mva: float, synchronous: bool) -> bool:
        """Whether a generator of this size raises a duty that is too high without it."""
        if not (size_mva > 0 and self.peak.faults.assessed and (self._ceiling > 1).any()):
            return False
        return bool((self._felt(size_mva, synchronous) > 1).any())

    @cached_property
    def _today(self) -> Floats:
        duties = self.peak.duties
        today = duties.shares(0.0)
        # A default that is exceeded already is plainly not the rating, and is no bar to other groups.
        today[duties.busbars.guessed & duties.failing(0.0) & ~duties.owned_by([self._group])] = np.nan
        return today

    @cached_property
    def _ceiling(self) -> Floats:
        """The share that each duty may reach. Switchgear that must be changed anyway may take a little more,
        unless it is in the generator's own group and at its voltage."""
        peak, duties = self.peak, self.peak.duties
        same_kv = np.isclose(peak.grid.buses.kv[duties.busbars.bus], self._kv, rtol=_SAME_VOLTAGE)
        tolerant = duties.failing(0.0) & ~(duties.owned_by([self._group]) & same_kv)
        raised = np.fmax(self._today + peak.study.fault_level.tolerated_rise_pct / 100, 1.0)
        return np.where(tolerant[:, None], raised, 1.0)

    def _felt(self, size_mva: float, synchronous: bool) -> Floats:
        """The shares of their limits of those duties that the generator raises; 0 for the rest."""
        shares = self.peak.duties.shares(0.0, Infeed(self._node, size_mva, synchronous))
        return np.where(100 * (shares - self._today) > WORSE_PER_UNIT * size_mva, shares, 0.0)


def _bracket(excess: Callable[[int], float], top: int, guess: int) -> tuple[int, int]:
    """A size that passes, and a larger one that fails. Both are `top` if that passes."""
    size, stride = min(max(guess, 1), top), 1
    if top and excess(size) > 0:
        while guess < top and size > stride and excess(size - stride) > 0:
            size, stride = size - stride, 4 * stride
        return (max(size - stride, 0) if guess < top else 0), size
    while size < top and excess(min(size + stride, top)) <= 0:
        size, stride = min(size + stride, top), 4 * stride
    return size, min(size + stride, top)
