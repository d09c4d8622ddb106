"""Meet low voltage as an operator would: by raising a voltage target that the input did not give."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple, TypeVar, cast

import numpy as np

from fcpflow.loadflow.native import NativeEngine
from fcpflow.network.cases import closed_links
from fcpflow.network.demand_paths import EvenGrowth
from fcpflow.network.model import Flags, Floats, Grid, Ints, SupplyArea
from fcpflow.network.places import busbar_names
from fcpflow.network.tables import TRANSFORMER_TABLES, components, flags, in_service
from fcpflow.planning.findings import Scenario
from fcpflow.planning.search.screen import Screen, pair_screens
from fcpflow.planning.search.skipping import sampled_steps
from fcpflow.planning.security.breaches import VOLTAGE, decode
from fcpflow.planning.security.outages import every_single
from fcpflow.planning.security.ratings_and_bands import bands
from fcpflow.planning.setup import Setup, Targets

T = TypeVar("T")
_LATEST: dict[str, tuple[SupplyArea, object, object]] = {}

STEP_PU = 0.005
_HELPS_PCT = 0.01

Voltages = dict[tuple[int, int], Floats]  # by case and node: [level] the points by which it is out of band


def assumed_regulators(grid: Grid) -> Flags:
    """[regulator] whether its target is a default."""
    assumed = np.zeros(len(grid.branches.name), dtype=bool)
    for table in TRANSFORMER_TABLES:
        assumed[grid.branches.table == table] = flags(in_service(grid.net[table]), "target_assumed")
    regulator, link, _ = grid.regulators.feed.T
    return np.isin(np.arange(len(grid.regulators.node)), regulator[assumed[grid.links.branch[link]]])


def with_raised_targets(setup: Setup) -> Setup:
    """The peak targets are found with the whole area growing, so that its groups all get the same ones."""
    if not (setup.study.taps.raise_assumed_pu and assumed_regulators(setup.grid).any()):
        return setup
    quick = replace(setup, make_engine=NativeEngine, gives_up=True)
    peak, targets = _at_peak(quick)
    raised: dict[Scenario, Targets] = {"peak": targets}
    for pairs in pair_screens(quick, [setup.position, *setup.area.above(setup.position)]):
        raised[pairs.scenario] = _Raising(pairs, peak).targets()
    return replace(setup, raised=raised) if any(raised.values()) else setup


def with_area_targets(setup: Setup) -> Setup:
    """Those of the area's first group, for a question that belongs to no one group."""
    first = replace(setup, position=0, path=EvenGrowth(setup.area.nodes_within(0)), counts=Counter())
    raised = _remembered(first, "all", lambda: with_raised_targets(first).raised)
    return replace(setup, raised=raised)


def _at_peak(setup: Setup) -> tuple[Screen, Targets]:
    def found() -> tuple[Screen, Targets]:
        every = EvenGrowth(np.ones(len(setup.grid.nodes.held_pu), dtype=bool))
        whole = replace(setup, position=0, path=every, counts=Counter())
        peak = Screen(whole, "peak", every_single(setup), range(len(setup.area.groups)))
        return peak, _Raising(peak, peak).targets()

    return _remembered(setup, "peak", found)


def _remembered(setup: Setup, what: str, find: Callable[[], T]) -> T:
    """The groups of an area come one after another, so only the latest answer is kept."""
    key, known = (setup.study, setup.levels.tobytes()), _LATEST.get(what)
    if setup.leads:
        return find()
    if known is None or known[0] is not setup.area or known[1] != key:
        known = _LATEST[what] = setup.area, key, find()
    return cast(T, known[2])


class _Zones(NamedTuple):
    of_node: Ints
    low: Ints  # the nodes at the two ends of each transformer
    high: Ints
    voltages: int


class _Raising:
    """A step at a time. A target stops where it no longer helps, or pushes a customer above the band."""

    def __init__(self, screen: Screen, peak: Screen) -> None:
        self._screen, self._peak, self._grid = screen, peak, screen.setup.grid
        self._levels = screen.setup.levels[sampled_steps(len(screen.setup.levels))]
        self._rise_pu = np.zeros(len(self._grid.regulators.node))
        self._free = assumed_regulators(self._grid)
        self._tiers: dict[tuple[int, int], list[Ints]] = {}
        self._zones: dict[tuple[Screen, int], _Zones] = {}

    def targets(self) -> Targets:
        most_pu = self._screen.setup.study.taps.raise_assumed_pu
        low, high = self._out_of_band(self._rise_pu, self._suspects())
        while chosen := {key: tier for key in low if (tier := self._nearest_free(*key)) is not None}:
            stepping = np.unique(np.concatenate(list(chosen.values())))
            tried_pu = self._rise_pu.copy()
            tried_pu[stepping] = np.minimum(tried_pu[stepping] + STEP_PU, most_pu)
            still_low, now_high = self._out_of_band(tried_pu, np.unique([row for row, _ in low]))
            helped = [tier for key, tier in chosen.items() if _eased(low[key], still_low.get(key))]
            stopped = np.setdiff1d(stepping, np.concatenate([stepping[:0], *helped]))
            if pushed := {key for key, pct in now_high.items() if pct > high.get(key, -1.0) + _HELPS_PCT}:
                stopped = np.union1d(stopped, self._to_blame(pushed, stepping))
            if len(stopped) == 0:
                self._rise_pu, low = tried_pu, still_low
            self._free[stopped] = False
            self._free &= self._rise_pu < most_pu - 1e-9
        return self._named(self._rise_pu)

    def _suspects(self) -> Ints:
        """Voltage is lowest at one end of the sweep, or just before a collapse."""
        screen = self._screen.in_state(self._screen.setup)
        found = screen.judge(screen.rows, np.unique(self._levels[[0, -1]]))
        rows = [np.append(one.row[decode(one.code)[0] == VOLTAGE], fallen[:, 0]) for one, fallen in found]
        return np.unique(np.concatenate(rows))

    def _out_of_band(
        self, rise_pu: Floats, rows: Ints
    ) -> tuple[Voltages, dict[tuple[Screen, int, int], float]]:
        """The low voltages in these cases; and the high ones there, or at today's peak."""
        if len(rows) == 0:
            return {}, {}
        own = self._voltages(self._screen, rise_pu, rows, self._levels)
        at_peak = self._voltages(self._peak, rise_pu, self._peak.rows, self._levels[:1])
        found = ((self._peak, at_peak[1]), (self._screen, own[1]))
        return own[0], {
            (one, *key): float(np.nanmax(pct)) for one, high in found for key, pct in high.items()
        }

    def _voltages(
        self, screen: Screen, rise_pu: Floats, rows: Ints, levels: Floats
    ) -> tuple[Voltages, Voltages]:
        setup = replace(screen.setup, raised={screen.scenario: self._named(rise_pu)})
        found = screen.in_state(setup).breaches(rows, levels)
        found = found.take(decode(found.code)[0] == VOLTAGE)
        keys = list(
            zip(found.row.tolist(), self._grid.buses.node[decode(found.code)[2]].tolist(), strict=True)
        )
        off_pu = found.value - bands(self._grid, setup.study.limits)[0][decode(found.code)[2], None]
        low, high = (np.where(side, found.excess, np.nan) for side in (off_pu < 0, off_pu > 0))
        return _failing(keys, low), _failing(keys, high)

    def _nearest_free(self, row: int, node: int) -> Ints | None:
        if (key := (row, int(self._zones_in(self._screen, row).of_node[node]))) not in self._tiers:
            self._tiers[key] = list(self._holding(self._screen, row, node))
        return next((free for tier in self._tiers[key] if len(free := tier[self._free[tier]])), None)

    def _zones_in(self, screen: Screen, row: int) -> _Zones:
        if (screen, row) not in self._zones:
            self._zones[screen, row] = _zones(screen, row)
        return self._zones[screen, row]

    def _to_blame(self, pushed: set[tuple[Screen, int, int]], stepping: Ints) -> Ints:
        blamed = []
        for screen, row, node in pushed:
            tiers = (np.intersect1d(tier, stepping) for tier in self._holding(screen, row, node))
            blamed.append(next((tier for tier in tiers if len(tier)), stepping))
        return np.concatenate(blamed)

    def _holding(self, screen: Screen, row: int, node: int) -> Iterator[Ints]:
        """The regulators on a node's own network in a case, then those on each network above it."""
        zone, low, high, voltages = self._zones_in(screen, row)
        reached = zone == zone[node]
        for _ in range(voltages):
            yield np.flatnonzero(reached[self._grid.regulators.node])
            above = np.zeros(len(zone), dtype=bool)
            above[zone[high[reached[low]]]] = True
            reached = above[zone]

    def _named(self, rise_pu: Floats) -> Targets:
        name, regulators = busbar_names(self._grid), self._grid.regulators
        raised = zip(
            regulators.node, (regulators.target_pu + rise_pu).round(6).tolist(), rise_pu, strict=True
        )
        return tuple(sorted((name[node], target_pu) for node, target_pu, rise in raised if rise > 0))


def _zones(screen: Screen, row: int) -> _Zones:
    """The networks of one voltage, in a case."""
    grid = screen.setup.grid
    kv = np.zeros(len(grid.nodes.held_pu))
    kv[grid.buses.node] = grid.buses.kv
    ends = grid.links.node[closed_links(grid, screen.cases.take([row]))[0]]
    low, high = np.where((kv[ends[:, 0]] < kv[ends[:, 1]])[:, None], ends, ends[:, ::-1]).T
    level = kv[low] > 0.9 * kv[high]
    return _Zones(components(len(kv), low[level], high[level]), low[~level], high[~level], len(np.unique(kv)))


def _failing(keys: list[tuple[int, int]], excess: Floats) -> Voltages:
    return {keys[entry]: excess[entry] for entry in np.flatnonzero((excess > 0).any(axis=1)).tolist()}


def _eased(before: Floats, after: Floats | None) -> bool:
    return after is None or bool(((before > 0) & ~(after > before - _HELPS_PCT)).any())
