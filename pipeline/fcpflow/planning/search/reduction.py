"""The least demand to take off some nodes so that given limits hold, sought at several levels at once."""

from collections.abc import Mapping, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from fcpflow.network.demand_paths import Demand
from fcpflow.network.model import BASE_MVA, Complexes, Flags, Floats, Ints
from fcpflow.planning.findings import Key
from fcpflow.planning.search.largest import TICKS_PER_MW
from fcpflow.planning.search.screen import Screen
from fcpflow.planning.search.shortlist import shortlist
from fcpflow.planning.security.breaches import Breaches
from fcpflow.planning.setup import Setup

_FIRST_SHARE = 0.02  # of the demand, to find a slope
_TRUSTED_TURNS = 5
_FEW_CASES = 7  # are solved as quickly as one


class Broken(NamedTuple):
    """Limits that one screen finds broken at some of a few levels."""

    screen: Screen
    breaches: Breaches
    codes: Ints  # [limit]
    keys: list[Key]
    counts: Flags  # [limit, level] from the first level at which it is broken
    collapsed: Ints  # rows, which may hide any breach

    def only(self, wanted: Sequence[bool] | Flags) -> "Broken":
        kept = np.flatnonzero(wanted)
        return self._replace(
            breaches=self.breaches.take(np.isin(self.breaches.code, self.codes[kept])),
            codes=self.codes[kept],
            keys=[self.keys[limit] for limit in kept],
            counts=self.counts[kept],
        )

    def counted_at(self, levels: Mapping[Key, Flags]) -> "Broken":
        """Just these limits, each at just these levels."""
        counts = self.counts.copy()
        for limit, key in enumerate(self.keys):
            counts[limit] &= levels.get(key, False)
        return self._replace(counts=counts).only(np.asarray(counts.any(axis=1)))

    def worst(self, limit: int) -> tuple[int, int]:
        """Its first failing level, and the row that is worst there."""
        own = self.breaches.code == self.codes[limit]
        excess = self.breaches.excess[own]
        level = int((excess > 0).any(axis=0).argmax())
        return level, int(self.breaches.row[own][np.fmax(excess[:, level], 0.0).argmax()])

    def met_in(self, later: Setup, levels: Floats) -> dict[Key, Flags]:
        """[level] whether each is met on a reinforced grid, under the outages that are worst here."""
        screen = self.screen.on(
            later.giving_up, np.array([self.worst(limit)[1] for limit in range(len(self.keys))])
        )
        breaches = screen.breaches(screen.rows, levels)
        met = {key: np.ones(len(levels), dtype=bool) for key in self.keys}
        for code, excess in zip(breaches.code.tolist(), breaches.excess, strict=True):
            if (key := screen.key(code)) in met:
                met[key] &= ~(excess > 0)
        return met


def broken_at(screen: Screen, levels: Floats) -> Broken:
    """At these rising levels."""
    rows = shortlist(screen, *levels[[0, -1]].tolist()).rows if screen.setup.path.straight else screen.rows
    breaches, collapsed = screen.giving_up().judged(rows, levels)
    codes, limit = np.unique(breaches.code, return_inverse=True)
    fails = np.zeros((len(codes), len(levels)), dtype=bool)
    np.logical_or.at(fails, limit, breaches.excess > 0)
    keys = [screen.key(code) for code in codes.tolist()]
    return Broken(screen, breaches, codes, keys, np.logical_or.accumulate(fails, axis=1), collapsed[:, 0])


def drawn_pu(setup: Setup, demand: Demand) -> Complexes:
    """By node, as `demand` is. Nothing can be taken off a net exporter."""
    power_pu = demand.factor * setup.grid.nodes.load_pu.sum(axis=1) + demand.added_pu
    return np.where(power_pu.real > 0, power_pu, 0)


def least_reduction_mw(setup: Setup, broken: Sequence[Broken], levels: Floats, nodes: Flags) -> Floats:
    """[level, node], as `nodes` is. It is shared by demand, and is NaN where all of theirs is not enough."""
    demand = setup.path.at(levels)
    power_pu = drawn_pu(setup, demand) * nodes
    cuts, ticks = [_Cut(one, demand, power_pu) for one in broken], np.zeros(len(levels), dtype=np.int64)
    failing = np.zeros(len(levels), dtype=bool)
    for cut in cuts:
        ticks, fails = cut.least(ticks)
        failing |= fails
    site_mw = BASE_MVA * _taken_pu(power_pu, ticks).real
    return np.where(failing[:, None], np.nan, site_mw)


def _taken_pu(power_pu: Complexes, ticks: Ints) -> Complexes:
    whole_mw = BASE_MVA * power_pu.real.sum(axis=1)
    return np.asarray(power_pu * (ticks / TICKS_PER_MW / whole_mw.clip(min=1e-9))[:, None])


class _Cut:
    """Sizes are in ticks. The worst cases narrow each figure down, and then all that failed confirm it."""

    def __init__(self, broken: Broken, demand: Demand, power_pu: Complexes) -> None:
        self._broken, self._demand, self._power_pu = broken, demand, power_pu
        self._most = np.floor(BASE_MVA * TICKS_PER_MW * power_pu.real.sum(axis=1) + 1e-6).astype(np.int64)
        self._entries = set(zip(broken.breaches.row.tolist(), broken.breaches.code.tolist(), strict=True))

    def least(self, ticks: Ints) -> tuple[Ints, Flags]:
        """From these sizes up. Also whether each level still fails."""
        ticks, rows = ticks.copy(), np.unique(self._broken.breaches.row)
        states, failing = np.flatnonzero(self._broken.counts.any(axis=0)), np.zeros(len(ticks), dtype=bool)
        while len(states):
            uncut = not ticks[states].any() and len(self._broken.collapsed) == 0
            excess, worst = self._as_found(states) if uncut else self._excess(rows, states, ticks[states])
            failing[states] = excess > 0
            going = (excess > 0) & (ticks[states] < self._most[states])
            states = states[going]
            tried = rows if len(rows) <= _FEW_CASES else np.unique(worst[going])
            ticks[states] = self._narrowed(tried, states, ticks[states], excess[going])
            if len(tried) == len(rows):  # each size has passed in every case, unless it is the most
                failing[states], states = False, states[ticks[states] == self._most[states]]
        return ticks, failing

    def _as_found(self, states: Ints) -> tuple[Floats, Ints]:
        """As `_excess`, with nothing taken off."""
        breaches = self._broken.breaches
        return self._worst(breaches._replace(excess=breaches.excess[:, states]), states)

    def _worst(self, breaches: Breaches, states: Ints) -> tuple[Floats, Ints]:
        if len(breaches.row) == 0:
            return np.zeros(len(states)), np.zeros(len(states), dtype=np.int64)
        counts = self._broken.counts[np.searchsorted(self._broken.codes, breaches.code)][:, states]
        found = np.where(counts & (breaches.excess > 0), breaches.excess, 0.0)
        return found.max(axis=0), breaches.row[found.argmax(axis=0)]

    def _narrowed(self, rows: Ints, states: Ints, low: Ints, excess: Floats) -> Ints:
        """Upwards from sizes that fail, since too much can reverse a flow. The most, if none passes."""
        high, slope = self._most[states], np.full(len(states), np.nan)
        stride = np.ceil(_FIRST_SHARE * high)
        for turn in count():
            if len(left := np.flatnonzero(high - low > 1)) == 0:
                break
            trusted = (slope > 0) & np.isfinite(slope) & (turn < _TRUSTED_TURNS or turn % 2 == 0)
            step = np.minimum(stride * 2.0 ** min(turn, 10), (high - low) // 2)
            step[trusted] = np.ceil(excess[trusted] / slope[trusted])
            ticks = (low + step).clip(low + 1, high - 1).astype(np.int64)[left]
            # The tick below is tried in the same batch, since it settles any size that passes at once.
            tried = np.array(
                [np.maximum(ticks - 1, low[left] + 1), ticks] if trusted[left].any() else [ticks]
            )
            found = self._excess(rows, np.tile(states[left], len(tried)), tried.ravel())[0].reshape(
                tried.shape
            )
            known_low, known_excess = low.copy(), excess.copy()
            for size, over in zip(tried, found, strict=True):
                fails = (over > 0) & (size < high[left])
                high[left] = np.where(fails, high[left], np.minimum(size, high[left]))
                low[left[fails]], excess[left[fails]] = size[fails], over[fails]
            raised = low > known_low
            with np.errstate(invalid="ignore"):  # a collapse has no size
                slope[raised] = (known_excess - excess)[raised] / (low - known_low)[raised]
        return np.asarray(high)

    def _excess(self, rows: Ints, states: Ints, ticks: Ints) -> tuple[Floats, Ints]:
        """[state] the worst, or 0, and its row. A case that does not solve is not shown to hold."""
        broken, demand = self._broken, self._demand.row(states)
        less = demand._replace(added_pu=demand.added_pu - _taken_pu(self._power_pu[states], ticks))
        screen, rows = broken.screen.at(less), rows if 0 in rows[:1] else np.append(0, rows)
        excess, worst, start = np.zeros(len(states)), np.zeros(len(states), dtype=np.int64), 0
        while start < len(states):
            breaches, collapsed = screen.giving_up().judged(rows, screen.setup.levels[start:])
            excess[start:], worst[start:] = self._worst(
                breaches.take(self._watched(breaches)), states[start:]
            )
            if len(collapsed) == 0:
                break
            row, level = collapsed[collapsed[:, 1].argmin()]
            excess[start + level], worst[start + level] = np.inf, row
            start += level + 1  # a collapse hides the levels after it
        return excess, worst

    def _watched(self, breaches: Breaches) -> Flags:
        """[entry] which leaves out standing breaches of the same elements in other cases."""
        entries = zip(breaches.row.tolist(), breaches.code.tolist(), strict=True)
        known = np.array([entry in self._entries for entry in entries], dtype=bool)
        if len(self._broken.collapsed) == 0:
            return known
        hidden = np.isin(breaches.row, self._broken.collapsed) | (0 in self._broken.collapsed)
        return np.asarray(known | (hidden & np.isin(breaches.code, self._broken.codes)))
