"""The slow engine: every flow and voltage comes from pandapower's `runpp`."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from fcpflow.loadflow.engine import Conditions, Lead, Readings, Solution
from fcpflow.loadflow.reference.approach import Approach
from fcpflow.loadflow.reference.injections import Injections, Level
from fcpflow.loadflow.reference.settle import Guess, Point, TapRange
from fcpflow.network.cases import Cases, closed_links, one_case
from fcpflow.network.model import Complexes, Flags, Floats, Grid, Ints
from fcpflow.network.topology import regulating

INTACT_LEVELS_KEPT = 512


class PandapowerEngine:
    """An `Engine`. Each case has a network of its own, and only intact solutions are remembered."""

    def __init__(self, grid: Grid, leads: Sequence[Lead] = ()) -> None:
        self.solved_count = 0
        self._grid = grid
        self._leads = [lead for lead in leads if lead.fits(grid)]
        self._injections = Injections(grid)
        self._customers = np.unique(grid.buses.node[grid.buses.customer])
        self._intact = lru_cache(INTACT_LEVELS_KEPT)(self._solve_intact)

    def read(
        self, cases: Cases, conditions: Conditions, levels: Sequence[float], branches: Ints, nodes: Ints
    ) -> Readings:
        values = np.full((cases.size, len(levels), len(branches) + len(nodes)), np.nan)
        solved_levels = np.zeros(cases.size, dtype=np.int64)
        collapse_pu = np.full(cases.size, np.nan)
        for row in range(cases.size):
            for step, solution in enumerate(self._follow(cases, row, conditions, levels)):
                if solution is None:
                    break
                if (lowest_pu := self._lowest_pu(solution.voltage_pu)) < conditions.floor_pu:
                    collapse_pu[row] = lowest_pu
                    break
                vm_pu = np.abs(solution.voltage_pu[nodes])
                values[row, step] = np.append(
                    solution.loading_pct[branches], np.where(vm_pu > 0, vm_pu, np.nan)
                )
                solved_levels[row] += 1
        extremes = [extreme.reduce(values, axis=1, initial=np.nan) for extreme in (np.fmin, np.fmax)]
        return Readings(values, solved_levels, collapse_pu, np.stack(extremes, axis=1))

    def solve(self, case: Cases, conditions: Conditions, levels: Sequence[float]) -> Solution | None:
        solutions = list(self._follow(case, 0, conditions, levels))
        return solutions[-1] if solutions else None

    def intact_solves(self, conditions: Conditions, levels: Sequence[float]) -> Flags:
        found = (self.solve(one_case(), conditions, [level]) for level in levels)
        return np.array(
            [one is not None and self._lowest_pu(one.voltage_pu) >= conditions.floor_pu for one in found]
        )

    def _follow(
        self, cases: Cases, row: int, conditions: Conditions, levels: Sequence[float]
    ) -> Iterator[Solution | None]:
        case, demand = cases.take([row]), conditions.demand(levels)
        own = demand if conditions.kept is None else demand.scaled(conditions.kept[row])
        approach = Approach(self._grid, self._injections, case)
        acting = regulating(self._grid, case)
        closed = closed_links(self._grid, case)[0]
        leads = [lead for lead in self._leads if np.array_equal(lead.closed, closed)]
        point = None
        for step in range(len(levels)):
            self.solved_count += 1
            level, whole = (
                Level(one.factor[step], one.added_pu[step] - one.output_pu[step]) for one in (own, demand)
            )
            taps = self._tap_range(acting, whole)
            point = self._reach(approach, point, level, taps, conditions.floor_pu)
            for lead in leads:
                if not self._is_sound(point, conditions.floor_pu):
                    led = approach.from_lead(lead, level, taps)
                    point = led if self._is_sound(led, conditions.floor_pu) else point
            final = approach.rounded(point) if point is not None and conditions.round_taps else point
            yield None if final is None else approach.solution(final)

    def _reach(
        self, approach: Approach, last: Point | None, level: Level, taps: TapRange, floor_pu: float
    ) -> Point | None:
        """A warm start may find no solution, or the lower of two. Light load leads to the true one."""
        if last is not None:
            point = approach.from_point(last, level, taps)
        else:
            intact = self._intact(level.load.tobytes(), level.added_pu.tobytes())
            point = None if intact is None else approach.from_intact(intact, level, taps)
        return point if self._is_sound(point, floor_pu) else approach.from_light_load(level, taps) or point

    def _is_sound(self, point: Point | None, floor_pu: float) -> bool:
        return point is not None and self._lowest_pu(point.voltage_pu) >= floor_pu

    def _tap_range(self, acting: Flags, level: Level) -> TapRange:
        regulators = self._grid.regulators
        intact = None if acting.all() else self._intact(level.load.tobytes(), level.added_pu.tobytes())
        return self._holding(acting, regulators.ratio_start if intact is None else intact.ratio)

    def _holding(self, acting: Flags, ratio: Floats) -> TapRange:
        regulators = self._grid.regulators
        return TapRange(
            np.where(acting, regulators.ratio_min, ratio), np.where(acting, regulators.ratio_max, ratio)
        )

    def _solve_intact(self, load_factors: bytes, added_pu: bytes) -> Guess | None:
        """Always from light load, so that the answer does not depend on what was asked before."""
        grid, case = self._grid, one_case()
        taps = self._holding(regulating(grid, case), grid.regulators.ratio_start)
        point = Approach(grid, self._injections, case).from_light_load(
            Level(np.frombuffer(load_factors), np.frombuffer(added_pu, complex)), taps
        )
        return None if point is None else Guess(point.voltage_pu, point.ratio)

    def _lowest_pu(self, voltage_pu: Complexes) -> float:
        vm_pu = np.abs(voltage_pu[self._customers])
        return float(vm_pu[vm_pu > 0].min(initial=np.inf))
