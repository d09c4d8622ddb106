"""The largest generator that breaks no load-flow limit, intact or under any single outage."""

from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fcpflow.network.model import Floats, Ints
from fcpflow.planning.generation.state import busbar_node, exporting, infeeds, level_pct, reverse_mva
from fcpflow.planning.knots import MARGIN_PCT
from fcpflow.planning.limits import threshold
from fcpflow.planning.outages import added_outages, singles
from fcpflow.planning.results import Barrier, Limit
from fcpflow.planning.screen import Screen
from fcpflow.planning.setup import Setup
from fcpflow.planning.traces import COLLAPSE, ROUNDING, SUPPLY, VOLTAGE, Traces, decode
from fcpflow.units import KVA_PER_MVA

# A breach counts only if more generation makes it worse by this many points per MVA.
WORSE_PER_MVA = 1e-3
_PROBE_MVA = 0.1
_POINTS = 5
_FINE_POINTS = 33
_FLAT_PCT = 0.01
_AROUND_GUESS = np.array([-0.03, -0.001, 0.001, 0.03])  # as shares of the range that is left
_LEAST_TOP_MVA = 100.0


class _Found(NamedTuple):
    """The least size that fails, and the breaches there."""

    kva: int
    traces: Traces  # with one level


class Flows:
    """At minimum demand. The same for either kind of generator, and found when first asked for."""

    def __init__(self, peak: Setup) -> None:
        self._peak = peak
        ends = peak.grid.buses.node[peak.grid.branches.bus[:, :2]]
        self._leaving = (ends == busbar_node(peak)).any(axis=1) | infeeds(peak, [peak.position])
        self.top_mva = round(max(3 * np.nansum(peak.grid.branches.rating_mva[self._leaving]), _LEAST_TOP_MVA))

    @cached_property
    def setup(self) -> Setup:
        return exporting(self._peak, self.top_mva)

    @cached_property
    def barrier(self) -> Barrier | None:
        """Outages at the busbar usually set it, so the rest are solved only up to the size that they give."""
        screen, top_kva = self._screen, self.top_mva * KVA_PER_MVA
        near = np.append(self._leaving, False)[screen.cases.out].any(axis=1) | (screen.rows == 0)
        found = self._least_failing(screen.rows[near], _up_to(top_kva, _POINTS))
        while lower := self._least_failing(*self._suspects(found.kva if found else top_kva)):
            if found and lower.kva == found.kva:
                return self._described(lower)
            found = lower
        return found and self._described(found)

    def holds(self, limit: Limit, shared: Collection[str], size_mva: float) -> bool:
        """Whether a limit, and those of the branches that share its duty, are clear at this size."""
        traces = self._worsening(self._screen.rows, np.array([size_mva])).failing()
        if _collapsed(traces, np.append(0, self._screen.rows_with(limit.outage))):
            return False
        keys = [self._screen.key(code) for code in np.unique(traces.code).tolist()]
        return not any(
            key.kind in (limit.kind, "collapse") and key.element in {limit.element, *shared} for key in keys
        )

    @cached_property
    def _screen(self) -> Screen:
        setup = self.setup
        excluded = set(setup.study.generation.exclude_outages)
        circuits = [one for one in setup.circuits if excluded.isdisjoint(setup.grid.branches.name[list(one)])]
        outages = singles([*circuits, *added_outages(setup.grid, setup.study.security)])
        return Screen(setup, "peak", outages, range(len(setup.area.groups)))

    def _suspects(self, top_kva: int) -> tuple[Ints, Ints]:
        """The cases that could fail up to this size, and the sizes to try them at.

        Loading is highest at one end of the range, but voltage can rise and then fall.
        """
        screen, ends_kva = self._screen, np.unique([0, max(top_kva - 1, 0), top_kva])
        every_kva = np.union1d(ends_kva, _up_to(top_kva, _FINE_POINTS))
        if not self.setup.study.skips_cases:
            return screen.rows, every_kva
        levels_pct = level_pct(_up_to(top_kva, _POINTS) / KVA_PER_MVA)
        traces = screen.with_margin(MARGIN_PCT).traces(screen.rows, levels_pct)
        kind = decode(traces.code)[0]
        excess = traces.excess[kind == VOLTAGE]
        moving = np.fmax.reduce(excess, axis=1) > np.fmin.reduce(excess, axis=1) + _FLAT_PCT
        return np.unique(traces.row[kind != SUPPLY]), every_kva if moving.any() else ends_kva

    def _least_failing(self, rows: Ints, sizes_kva: Ints) -> _Found | None:
        """Close in on the first of these sizes that fails."""
        low, found = -1, None
        while len(sizes_kva):
            traces = self._worsening(rows, sizes_kva / KVA_PER_MVA)
            fails, share = np.asarray((traces.excess > 0).any(axis=0)), np.nan
            if fails.any():
                first = int(fails.argmax())
                here = traces.take(traces.excess[:, first] > 0)
                at_first = here._replace(value=here.value[:, [first]], excess=here.excess[:, [first]])
                found = _Found(int(sizes_kva[first]), at_first)
                # Once the intact network collapses no outage is read, so none is shown to pass.
                rows = rows if _collapsed(here, np.array([0])) else np.unique(here.row)
                share = _crossing_share(here.excess[:, first - 1], here.excess[:, first]) if first else np.nan
            if found is None:
                return None
            low = int(sizes_kva[sizes_kva < found.kva].max(initial=low))
            sizes_kva = _between(low, found.kva, share)
        return found

    def _worsening(self, rows: Ints, sizes_mva: Floats) -> Traces:
        """A breach that is there with no generator counts only where a little more would make it worse."""
        levels_mva = np.unique(np.concatenate([[0.0], sizes_mva, sizes_mva + _PROBE_MVA]).round(6))
        traces = self._screen.traces(rows, level_pct(levels_mva))
        at, above = (
            np.searchsorted(levels_mva, sizes.round(6)) for sizes in (sizes_mva, sizes_mva + _PROBE_MVA)
        )
        kind = decode(traces.code)[0]
        with np.errstate(invalid="ignore"):
            eased = traces.excess[:, above] - traces.excess[:, at] <= WORSE_PER_MVA * _PROBE_MVA
        eased &= traces.excess[:, :1] > 0
        counts = np.where((kind == COLLAPSE)[:, None], True, ~eased) & (kind != SUPPLY)[:, None]
        return Traces(
            traces.row, traces.code, traces.value[:, at], np.where(counts, traces.excess[:, at], np.nan)
        )

    def _described(self, found: _Found) -> Barrier:
        screen, traces, excess = self._screen, found.traces, found.traces.excess[:, 0]
        worst = int((excess >= excess.max() - 1e-4).argmax())
        row, key, value = (
            int(traces.row[worst]),
            screen.key(traces.code[worst]),
            float(traces.value[worst, 0]),
        )
        sizes_mva = np.array([max(found.kva - 1, 0), found.kva]) / KVA_PER_MVA
        passing_pct, failing_pct = level_pct(sizes_mva).tolist()
        bound = threshold(screen, key.kind, value, float(excess[worst]) + ROUNDING)
        reading = None if np.isnan(value) else value
        limit = Limit(
            *key, screen.outage(row), screen.switching(row), failing_pct, passing_pct, reading, bound
        )
        reverse = key.kind == "thermal" and key.element in self._reverse_rated
        return Barrier(float(sizes_mva[0]), "reverse" if reverse else key.kind, limit)

    @property
    def _reverse_rated(self) -> set[str]:
        peak = self._peak
        upwards = infeeds(peak, [peak.position, *peak.area.above(peak.position)])
        return set(peak.grid.branches.name[upwards & (reverse_mva(peak) <= peak.grid.branches.rating_mva)])


def _up_to(top_kva: int, points: int) -> Ints:
    return np.unique(np.linspace(0, top_kva, points).round().astype(np.int64))


def _collapsed(traces: Traces, rows: Ints) -> bool:
    return bool(np.isin(traces.row[decode(traces.code)[0] == COLLAPSE], rows).any())


def _crossing_share(before: Floats, after: Floats) -> float:
    """How far between two sizes straight lines first cross; NaN if a collapse leaves nothing to go on."""
    measured = np.isfinite(before) & np.isfinite(after)
    return float((before / (before - after)).min()) if measured.all() else np.nan


def _between(low_kva: int, high_kva: int, share: float) -> Ints:
    shares = (
        np.linspace(0, 1, _POINTS + 2)[1:-1] if np.isnan(share) else np.append(share + _AROUND_GUESS, 0.5)
    )
    spread_kva = low_kva + shares * (high_kva - low_kva)
    sizes_kva = np.unique(
        np.where(shares < share, np.floor(spread_kva), np.ceil(spread_kva)).astype(np.int64)
    )
    inside = sizes_kva[(low_kva < sizes_kva) & (sizes_kva < high_kva)]
    return np.asarray(inside)
