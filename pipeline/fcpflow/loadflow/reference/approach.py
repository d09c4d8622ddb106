"""Ways to reach a level of demand in one case: from a guess, from a nearby level, or from light load."""

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from fcpflow.loadflow.engine import Lead, Solution
from fcpflow.loadflow.reference.case_net import CaseNet, Setting
from fcpflow.loadflow.reference.injections import Injections, Level
from fcpflow.loadflow.reference.results import solution_at
from fcpflow.loadflow.reference.settle import Guess, Point, Settler, TapRange, predict
from fcpflow.network.cases import Cases
from fcpflow.network.model import Complexes, Grid, Ints
from fcpflow.network.topology import no_load_voltage

LIGHT_LOAD_SHARE = 0.1
LIGHT_LOAD_STRIDE = 0.5
MAX_FAILURES = 4


class Approach:
    """Each way returns a settled point, or None."""

    def __init__(self, grid: Grid, injections: Injections, case: Cases) -> None:
        self._case_net = CaseNet(grid, injections, case)
        self._settle = Settler(self._case_net).settle
        self._grid = grid
        self._no_load_pu = no_load_voltage(grid, case)
        self._leader = _leaders(grid, case)

    def from_intact(self, intact: Guess, level: Level, taps: TapRange) -> Point | None:
        voltage_pu = np.where(intact.voltage_pu == 0, self._no_load_pu, intact.voltage_pu)
        return self._settle(level, taps, Guess(self._start_pu(voltage_pu), intact.ratio))

    def from_lead(self, lead: Lead, level: Level, taps: TapRange) -> Point | None:
        return self._settle(level, taps, Guess(lead.solution.voltage_pu, lead.ratio(self._grid)))

    def from_light_load(self, level: Level, taps: TapRange) -> Point | None:
        """Generation starts light too, or the grid supply would have to absorb it all."""
        light = Level(LIGHT_LOAD_SHARE * level.load, LIGHT_LOAD_SHARE * level.added_pu, LIGHT_LOAD_SHARE)
        held_pu = self._grid.nodes.held_pu
        voltage_pu = np.where(
            held_pu > 0, held_pu * np.exp(1j * np.angle(self._no_load_pu)), self._no_load_pu
        )
        guess = Guess(self._start_pu(voltage_pu), self._grid.regulators.ratio_start)
        point = self._settle(light, taps, guess)
        return None if point is None else self.from_point(point, level, taps, LIGHT_LOAD_STRIDE)

    def from_point(self, point: Point, level: Level, taps: TapRange, stride: float = 1.0) -> Point | None:
        """Follow the solution from the point's level, in strides that halve after each failure."""
        origin, done, failures = point.level, 0.0, 0
        while done < 1:
            between = origin.towards(level, done + stride)
            reached = self._settle(between, taps, predict(self._grid, point, between, taps)[0])
            if reached is not None:
                point, done = reached, done + stride
            elif (failures := failures + 1) == MAX_FAILURES:
                return None
            else:
                stride /= 2
        return point

    def rounded(self, point: Point) -> Point | None:
        """The same case with each transformer fixed at its nearest whole position."""
        fixed = TapRange(point.ratio, point.ratio, rounded=True)
        return self._settle(point.level, fixed, Guess(point.voltage_pu, point.ratio))

    def solution(self, point: Point) -> Solution | None:
        """As `runpp` finds it from the point."""
        return solution_at(self._case_net, Setting(point.level, point.voltage_pu, point.tap_multiplier))

    def _start_pu(self, voltage_pu: Complexes) -> Complexes:
        """Any difference across a closed open point would start Newton's method from a vast flow."""
        return np.where(self._no_load_pu == 0, 0, voltage_pu[self._leader])


def _leaders(grid: Grid, case: Cases) -> Ints:
    """For each node, one of those that the case's closed open points join it to: a grid supply if any."""
    count = len(grid.nodes.held_pu)
    first, second = grid.links.node[grid.ties.link[case.closed[0][case.closed[0] >= 0]]].T
    joins = coo_matrix((np.ones(len(first)), (first, second)), shape=(count, count))
    _, cluster = connected_components(joins, directed=False)
    order = np.argsort(grid.nodes.source_pu == 0, kind="stable")
    _, leading = np.unique(cluster[order], return_index=True)
    leaders: Ints = order[leading][cluster]
    return leaders
