"""Something new at one node, in many states. A limit broken without it counts only where made worse."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fcpflow.network.demand_paths import Demand
from fcpflow.network.model import BASE_MVA, Flags, Floats, Ints
from fcpflow.planning.search.baseline import Baseline
from fcpflow.planning.search.many_states import StatesScreen
from fcpflow.planning.search.standing import FELT_SHARE
from fcpflow.planning.search.worsening import PROBE_MW, WORSE_PER_UNIT, least_rise
from fcpflow.planning.security.breaches import COLLAPSE, THERMAL, VOLTAGE, Breaches, decode
from fcpflow.planning.security.transfers import read_restored

DEMAND_WORSENS_PU = 0.001  # for each MW
_FEW = 24  # rows, for which slopes cost less than the batches that they save


class Newcomer(NamedTuple):
    node: int
    mva_per_mw: complex | None  # None for a generator, which runs at unity power factor

    def added_to(self, states: Demand, mw: Floats) -> Demand:
        """`states` must be a copy, with a row for each size."""
        if self.mva_per_mw is None:
            states.output_pu[:, self.node] += mw / BASE_MVA
        else:
            states.added_pu[:, self.node] += mw * self.mva_per_mw / BASE_MVA
        return states

    def probed(self, states: Demand, mw: Floats) -> Demand:
        """Two rows for each: at its size, and a little more."""
        twice = states.row(np.arange(len(mw)).repeat(2))
        return self.added_to(twice, (mw[:, None] + [0.0, PROBE_MW]).ravel())


class Verdicts(NamedTuple):
    """The worst breach that counts, by point. Within `Addition`, by row and point."""

    excess: Floats  # above 0 fails
    row: Ints
    code: Ints
    value: Floats
    slope: Floats  # of the excess, for each MW; NaN where it was not read
    excused: Flags  # whether some limit is broken, but not made worse


@dataclass(frozen=True)
class Addition:
    """A point is a state of the baseline, and a size in MW."""

    screen: StatesScreen  # the baseline's cases; it may watch other things
    baseline: Baseline
    newcomer: Newcomer
    _known_shares: dict[int, Floats] = field(default_factory=dict)

    def verdicts(self, rows: Ints, states: Ints, mw: Floats) -> Verdicts:
        """An outage passes if any usable switching does, so `rows` must hold all of its switchings."""
        rows = np.union1d(rows, [0])
        shape = (len(rows), len(states))
        excess, value, slope = np.zeros((3, *shape))
        found = Verdicts(
            excess, rows, np.zeros(shape, dtype=np.int64), value, slope, np.zeros(shape, dtype=bool)
        )
        for points, breaches, slopes, excused in self._counted(rows, states, mw):
            at = np.searchsorted(rows, breaches.row)
            entry, point = np.nonzero(excused)
            found.excused[at[entry], points[point]] = True
            entry, point = np.nonzero(breaches.excess > excess[at[:, None], points])
            worst_last = np.argsort(breaches.excess[entry, point].round(4), kind="stable")
            entry, point = entry[worst_last], point[worst_last]
            cells = at[entry], points[point]
            found.code[cells] = breaches.code[entry]
            for table, column in ((excess, breaches.excess), (value, breaches.value), (slope, slopes)):
                table[cells] = column[entry, point]
        return self._worst(found, self.baseline.usable[rows[:, None], states])

    def _worst(self, found: Verdicts, usable: Flags) -> Verdicts:
        """The worst outage, under its best switching."""
        outage = np.unique(self.screen.state_of[found.row], return_inverse=True)[1]
        excess = np.where(usable, found.excess, np.nan)
        least = np.full((outage.max() + 1, excess.shape[1]), np.nan)
        np.fmin.at(least, outage, excess)
        best = np.where(excess == least[outage], excess, 0.0)
        # Of outages that are equally bad the first is named, whatever the solver's last digits.
        at = ((best > 0) & (best >= best.max(axis=0) * (1 - 1e-3))).argmax(axis=0), np.arange(best.shape[1])
        excused = np.asarray((found.excused & usable).any(axis=0))
        return Verdicts(best[at], found.row[at[0]], found.code[at], found.value[at], found.slope[at], excused)

    def _counted(
        self, rows: Ints, states: Ints, mw: Floats
    ) -> Iterator[tuple[Ints, Breaches, Floats, Flags]]:
        """Points, the breaches that count at them with their slopes, and those that are excused."""
        for some, points in self._to_judge(rows, states):
            probes = len(rows) <= _FEW or bool(self.baseline.troubled[some].any())
            demand = self.baseline.states.row(states[points])
            demand = (self.newcomer.probed if probes else self.newcomer.added_to)(demand, mw[points])
            for seen, breaches in self.screen.see(some, demand, 1 + probes):
                at = points[seen]
                yield at, *self._where_worse(breaches, states[at], mw[at])

    def _to_judge(self, rows: Ints, states: Ints) -> Iterator[tuple[Ints, Ints]]:
        """Rows, with their points. A collapse is slow to find, so none is sought that would not count."""
        needless = self.baseline.collapsed & (self.unsolved | ~self.baseline.usable)
        needless = needless[rows[:, None], states]
        kinds = np.packbits(np.column_stack([needless, self.baseline.troubled[rows] & (len(rows) > _FEW)]), 1)
        _, first, member = np.unique(kinds.view(f"V{kinds.shape[1]}")[:, 0], True, True)
        for kind, row in enumerate(first.tolist()):
            if len(points := np.flatnonzero(~needless[row])):
                yield rows[member == kind], points

    def _where_worse(self, breaches: Breaches, states: Ints, mw: Floats) -> tuple[Breaches, Floats, Flags]:
        step = breaches.excess.shape[1] // len(states)
        excess, after = breaches.excess[:, ::step], breaches.excess[:, step - 1 :: step]
        broken = self.baseline.is_broken(breaches, states)
        with np.errstate(invalid="ignore"):
            slope = (after - excess) / PROBE_MW if step > 1 else np.full(excess.shape, np.nan)
        unmoved = slope <= self._least_rise(breaches, broken)
        counts = np.where(broken, ~unmoved, mw > 0) | (decode(breaches.code)[0] == COLLAPSE)[:, None]
        counts &= ~self.screen.rests_on_transfers(breaches)[:, None]
        counted = breaches._replace(value=breaches.value[:, ::step], excess=np.where(counts, excess, np.nan))
        return counted, slope, (excess > 0) & broken & ~counts

    def _least_rise(self, breaches: Breaches, broken: Flags) -> Floats:
        """[entry, 1] the excess that each MW must add to a broken limit, for that to count."""
        if self.newcomer.mva_per_mw is None:
            return least_rise(self.screen, breaches)
        kind, _, element = decode(breaches.code)
        least = np.where(kind == VOLTAGE, 100 * DEMAND_WORSENS_PU, FELT_SHARE)
        if len(entries := np.flatnonzero((kind == THERMAL) & broken.any(axis=1))):
            rows, member = np.unique(breaches.row[entries], return_inverse=True)
            carried = np.array([self._shares(row) for row in rows.tolist()])[member, element[entries]]
            least[entries] = np.where(carried >= FELT_SHARE, WORSE_PER_UNIT, np.inf)
        return np.asarray(least[:, None])

    def _shares(self, row: int) -> Floats:
        """[branch] of the new demand."""
        if row not in self._known_shares:
            self._known_shares[row] = self.baseline.shares.of(row, self.newcomer.node)
        return self._known_shares[row]

    @property
    def unsolved(self) -> Flags:
        """[row, state] the outages that collapse without the new demand, and have nothing to do with it."""
        if self.newcomer not in self.baseline.unrelated:
            self.baseline.unrelated[self.newcomer] = self._unrelated_collapses()
        return self.baseline.unrelated[self.newcomer]

    def _unrelated_collapses(self) -> Flags:
        baseline = self.baseline
        unsolved = baseline.collapsed & baseline.usable & ~baseline.collapsed[0]
        if self.newcomer.mva_per_mw is None or not unsolved.any():
            return np.zeros(unsolved.shape, dtype=bool)
        relied_on = np.append(self._shares(0) >= FELT_SHARE, False)
        unsolved &= ~relied_on[self.screen.cases.out].any(axis=1, keepdims=True)
        for row in np.flatnonzero(unsolved.any(axis=1)).tolist():
            states = np.flatnonzero(unsolved[row] & (baseline.eased_share[row] > 0))
            unsolved[row, states] = self._hardly_sags(row, states)
        return np.asarray(unsolved)

    def _hardly_sags(self, row: int, states: Ints) -> Flags:
        """With demand eased until the case solves, whether the new demand hardly moves its lowest voltage."""
        if len(states) == 0:
            return np.zeros(0, dtype=bool)
        screen, buses = self.screen, self.screen.setup.grid.buses
        eased = self.baseline.states.row(states).scaled(self.baseline.eased_share[row, states, None])
        setup = screen.setup.at(self.newcomer.probed(eased, np.zeros(len(states))))
        readings = read_restored(
            setup, screen.scenario, screen.cases.take([row]), setup.levels, nodes=buses.node[buses.customer]
        )
        vm_pu = readings.values.reshape(len(states), 2, -1)
        before, after = vm_pu[
            np.arange(len(states)), :, np.nan_to_num(vm_pu[:, 0], nan=np.inf).argmin(axis=1)
        ].T
        return np.asarray(before - after < DEMAND_WORSENS_PU * PROBE_MW)
