"""The largest generator that breaks nothing, intact or under any single outage."""

from collections.abc import Collection
from functools import cached_property

import numpy as np

from fcpflow.loadflow.faults import Infeed
from fcpflow.network.model import Floats, Ints
from fcpflow.planning.faults import last_passing, owner_and_name
from fcpflow.planning.generation.state import busbar_node, exporting, infeeds, level_pct, reverse_mva
from fcpflow.planning.limits import threshold
from fcpflow.planning.outages import added_outages, singles
from fcpflow.planning.results import Barrier, Limit
from fcpflow.planning.screen import Screen
from fcpflow.planning.setup import Setup
from fcpflow.planning.traces import COLLAPSE, ROUNDING, SUPPLY, Traces, decode
from fcpflow.units import KVA_PER_MVA

_PROBE_MVA = 0.1
# A breach counts only if more generation makes it worse by this many points per MVA.
_WORSE_PER_MVA = 1e-3
_POINTS = 6
_LEAST_TOP_MVA = 100.0


class Export:
    """One state of the network. Barriers are found when first asked for."""

    def __init__(self, peak: Setup) -> None:
        self.peak = peak
        ends = peak.grid.buses.node[peak.grid.branches.bus[:, :2]]
        leaving = (ends == busbar_node(peak)).any(axis=1) | infeeds(peak, [peak.position])
        self.top_mva = round(max(3 * np.nansum(peak.grid.branches.rating_mva[leaving]), _LEAST_TOP_MVA))

    @cached_property
    def setup(self) -> Setup:
        return exporting(self.peak, self.top_mva)

    @cached_property
    def flow(self) -> Barrier | None:
        """From load flow alone, so the same for either kind of generator."""
        screen = self._screen
        rows, low, high, found = screen.rows, -1, self.top_mva * KVA_PER_MVA + 1, None
        while high - low > 1:
            tried = np.unique(np.linspace(low + 1, high - 1, _POINTS).round().astype(np.int64))
            traces = self._worsening(rows, tried / KVA_PER_MVA)
            fails = np.asarray((traces.excess > 0).any(axis=0))
            if fails.any():
                first = int(fails.argmax())
                here = traces.take(traces.excess[:, first] > 0)
                high, rows, found = int(tried[first]), np.unique(here.row), (here, first)
            low = int(tried[tried < high].max(initial=low))
        return None if found is None else self._barrier(*found, low, high)

    def fault(self, synchronous: bool) -> Barrier | None:
        duties, node = self.peak.duties, busbar_node(self.peak)
        if not duties.assessed:
            return None
        today = duties.shares(0.0)
        # A default that is exceeded already is plainly not the rating, and is no bar to other groups.
        disproved = duties.busbars.guessed & duties.failing(0.0) & ~duties.owned_by([self.peak.position])
        today[disproved] = np.nan

        def excess(kva: int) -> Floats:
            shares = duties.shares(0.0, Infeed(node, kva / KVA_PER_MVA, synchronous))
            felt = 100 * (shares - today) > _WORSE_PER_MVA * kva / KVA_PER_MVA
            return np.where(felt & (shares > 1), shares, 0.0)

        if not excess(self.top_mva * KVA_PER_MVA).any():
            return None
        kva = last_passing(lambda kva: bool(excess(kva).any()), 0, self.top_mva * KVA_PER_MVA)
        shares = excess(kva + 1)
        row, part = np.unravel_index(shares.argmax(), shares.shape)
        allowed_ka = float(duties.allowed_ka[row, part])
        group, name = owner_and_name(self.peak, duties.busbars.bus[row])
        limit = Limit(
            group, "peak", "fault", name, (), (), 0.0, 0.0, float(shares[row, part]) * allowed_ka, allowed_ka
        )
        return Barrier(
            kva / KVA_PER_MVA, "fault", limit, synchronous, guessed=bool(duties.busbars.guessed[row])
        )

    def barrier(self, synchronous: bool) -> Barrier | None:
        found = [one for one in (self.flow, self.fault(synchronous)) if one]
        return min(found, key=lambda one: one.size_mva, default=None)

    def holds(self, limit: Limit, shared: Collection[str], size_mva: float) -> bool:
        """Whether a limit, and those of the branches that share its duty, are clear at this size."""
        traces = self._worsening(self._screen.rows, np.array([size_mva])).failing()
        keys = [self._screen.key(code) for code in np.unique(traces.code).tolist()]
        return not any(
            key.kind in (limit.kind, "collapse") and key.element in {limit.element, *shared} for key in keys
        )

    @cached_property
    def _screen(self) -> Screen:
        setup = self.setup
        outages = singles([*setup.circuits, *added_outages(setup.grid, setup.study.security)])
        return Screen(setup, "peak", outages, range(len(setup.area.groups)))

    def _worsening(self, rows: Ints, sizes_mva: Floats) -> Traces:
        """Each size is read with one a little above it, to tell which breaches the generator makes worse."""
        levels_mva = np.unique(np.append(sizes_mva, sizes_mva + _PROBE_MVA).round(6))
        traces = self._screen.traces(rows, level_pct(levels_mva))
        at, above = (
            np.searchsorted(levels_mva, sizes.round(6)) for sizes in (sizes_mva, sizes_mva + _PROBE_MVA)
        )
        kind = decode(traces.code)[0]
        with np.errstate(invalid="ignore"):
            eased = traces.excess[:, above] - traces.excess[:, at] <= _WORSE_PER_MVA * _PROBE_MVA
        counts = np.where((kind == COLLAPSE)[:, None], True, ~eased) & (kind != SUPPLY)[:, None]
        return Traces(
            traces.row, traces.code, traces.value[:, at], np.where(counts, traces.excess[:, at], np.nan)
        )

    def _barrier(self, traces: Traces, column: int, low_kva: int, high_kva: int) -> Barrier:
        screen, excess = self._screen, traces.excess[:, column]
        worst = int((excess >= excess.max() - 1e-4).argmax())
        row, key, value = (
            int(traces.row[worst]),
            screen.key(traces.code[worst]),
            float(traces.value[worst, column]),
        )
        passing_pct, failing_pct = level_pct(np.array([max(low_kva, 0), high_kva]) / KVA_PER_MVA).tolist()
        bound = threshold(screen, key.kind, value, float(excess[worst]) + ROUNDING)
        reading = None if np.isnan(value) else value
        limit = Limit(
            *key, screen.outage(row), screen.switching(row), failing_pct, passing_pct, reading, bound
        )
        reverse = key.kind == "thermal" and key.element in self._reverse_rated
        return Barrier(max(low_kva, 0) / KVA_PER_MVA, "reverse" if reverse else key.kind, limit)

    @property
    def _reverse_rated(self) -> set[str]:
        peak = self.peak
        upwards = infeeds(peak, [peak.position, *peak.area.above(peak.position)])
        return set(peak.grid.branches.name[upwards & (reverse_mva(peak) <= peak.grid.branches.rating_mva)])
