"""Breaches that demand does not cause. They are shown, but set no headroom and trigger no scheme."""

import numpy as np

from fcpflow.loadflow.engine import Readings
from fcpflow.network.cases import Cases
from fcpflow.network.demand_paths import EvenGrowth
from fcpflow.network.model import Flags, Floats, Ints
from fcpflow.planning.findings import Scenario
from fcpflow.planning.security.breaches import SUPPLY, THERMAL, Breaches, decode
from fcpflow.planning.security.ratings_and_bands import Bounds, bounds_of
from fcpflow.planning.security.transfers import read_restored
from fcpflow.planning.setup import Setup

MOVED_SHARE = 0.05  # of the limit, by all of the group's demand
FELT_SHARE = 0.03  # of some power: a branch that carries less of it is not loaded by it
_CURVATURE = 3  # while a flow keeps its direction, its slope today is under this many times its mean slope


class Standing:
    """For one set of cases. Each is looked into once, when it first shows a breach."""

    def __init__(self, setup: Setup, scenario: Scenario, cases: Cases) -> None:
        self._setup, self._scenario, self._cases = setup, scenario, cases
        self._seen = np.zeros((len(setup.area.groups), cases.size), dtype=bool)
        self._keys = np.zeros(0, dtype=np.int64)

    @property
    def rows(self) -> Ints:
        """The cases found so far to hold one."""
        return np.unique(self._keys // 2**32)

    def among(self, breaches: Breaches) -> Flags:
        """[entry, level]. A voltage stands on one side of its band only."""
        kind, owner, _ = decode(breaches.code)
        suspect = (kind < SUPPLY) & (breaches.excess[:, 0] > 0) & ~self._seen[owner, breaches.row]
        for position in sorted(set(owner[suspect].tolist())):
            self._look_into(position, np.unique(breaches.row[suspect & (owner == position)]))
        if len(self._keys) == 0:
            return np.zeros(breaches.value.shape, dtype=bool)
        return np.isin(_keys(breaches.row[:, None], breaches.code[:, None], breaches.value), self._keys)

    def _look_into(self, owner: int, rows: Ints) -> None:
        self._seen[owner, rows] = True
        bounds = bounds_of(self._setup.area, [owner], self._setup.study.limits)
        for growing in dict.fromkeys([owner, self._setup.position]):
            without = bounds.breaches(self._read(growing, rows, [-100.0], bounds))
            if len(without.row):
                without = without._replace(row=rows[without.row])
                self._keys = np.append(self._keys, self._unmoved(growing, owner, bounds, without))

    def _unmoved(self, growing: int, owner: int, bounds: Bounds, without: Breaches) -> Ints:
        """The keys of those breaches, found with none of a group's demand, that all of it hardly worsens."""
        (rows, member), column = np.unique(without.row, return_inverse=True), bounds.columns(without.code)
        values = self._read(growing, rows, [-1.0, 0.0], bounds).values[member, :, column]
        (just_below, excess), today = bounds.excess(values, column).T, values[:, 1]
        allowed = self._allowed_rise(growing, owner, bounds, column, today)
        stands = (excess > 0) & ((today > 1) == (without.value[:, 0] > 1))
        stands &= excess - without.excess[:, 0] < allowed
        # An export overload with no demand is not the import overload of today, which rises steeply.
        stands &= 100 * (excess - just_below) < _CURVATURE * allowed
        return np.asarray(_keys(without.row, without.code, today)[stands])

    def _allowed_rise(self, growing: int, owner: int, bounds: Bounds, column: Ints, today: Floats) -> Floats:
        """In points. For a group below the owner, an overload that its demand hardly reaches stands too."""
        if growing == owner:
            side = np.where(today > 1, 1, -1)
            return np.asarray(
                MOVED_SHARE * ((bounds.scale * bounds.centre)[column] + side * bounds.allowed[column])
            )
        kind, _, element = decode(bounds.code[column])
        rating_mva = self._setup.grid.branches.rating_mva[np.where(kind == THERMAL, element, 0)]
        felt_mva = FELT_SHARE * self._setup.group.demand_mva
        return np.where(kind == THERMAL, 100 * felt_mva / rating_mva, -np.inf)

    def _read(self, growing: int, rows: Ints, growth_pct: list[float], bounds: Bounds) -> Readings:
        setup = self._setup.along(EvenGrowth(self._setup.area.nodes_within(growing)))
        return read_restored(setup, self._scenario, self._cases.take(rows), np.array(growth_pct), *bounds[:2])


def _keys(row: Ints, code: Ints, value: Floats) -> Ints:
    kind, _, element = decode(code)
    return np.asarray(row * 2**32 + (element + 1) * 8 + kind * 2 + (value > 1))
