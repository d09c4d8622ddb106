"""What every load-flow engine is asked, and what it answers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from fcpflow.network.cases import Cases
from fcpflow.network.demand_paths import Demand, DemandPath
from fcpflow.network.model import Complexes, Flags, Floats, Grid, Ints


@dataclass(frozen=True)
class Conditions:
    """What a batch of cases has in common."""

    path: DemandPath
    load_share: float = 1.0  # of peak, for all load
    round_taps: bool = False
    floor_pu: float = 0.8  # a solution with a customer below this is a collapse
    kept: Floats | None = None  # [case, level, node] the share of the load that stays connected, if not all
    # A case that is below the floor at part of its demand may then be called unsolved, which is far quicker.
    gives_up: bool = False
    # [case, level] for `read` alone. An engine may pass over other levels, so only these `values` are sound,
    # and the rest of the readings mean nothing.
    wanted: Flags | None = None

    def demand(self, levels: Sequence[float]) -> Demand:
        demand = self.path.at(np.array(levels, dtype=float))
        return demand if self.load_share == 1 else demand.scaled(self.load_share)

    def factors(self, demand: Demand) -> Floats:
        """[n, level, node] on the model's load: for the intact network, then for each case if they differ."""
        whole = demand.factor[None]
        return whole if self.kept is None else np.concatenate([whole, whole * self.kept])

    def added(self, demand: Demand) -> Complexes:
        """The same for the power drawn besides. New demand is cut with the rest, and new output never is."""
        whole = demand.added_pu[None]
        if self.kept is not None and whole.any():
            whole = np.concatenate([whole, whole * self.kept])
        return whole - demand.output_pu


class Readings(NamedTuple):
    """A case stops at its first collapse. Readings there and after are NaN, as is a dead node's voltage."""

    values: Floats  # [case, level, column] loading in percent for the branches, then per-unit voltages
    solved_levels: Ints  # [case] how many levels solved before the collapse; all of them if none
    collapse_pu: Floats  # [case] the lowest customer voltage at the collapse; NaN if there was no solution
    extremes: Floats  # [case, 2, column] the lowest and highest of `values`; NaN if there are none


class Solution(NamedTuple):
    """One solved case in full."""

    voltage_pu: Complexes  # [node] 0 where dead
    tap_multiplier: Floats  # [link] see Links; 1 where there is no regulating tap
    loading_pct: Floats  # [branch]


class Lead(NamedTuple):
    """A solution to start from, before a case with this switching is called a collapse."""

    closed: Flags  # [link]
    solution: Solution

    def fits(self, grid: Grid) -> bool:
        """It is only a start, so it may come from the grid as it was before or after a scheme."""
        sizes = len(self.closed), len(self.solution.voltage_pu)
        return sizes == (len(grid.links.closed), len(grid.nodes.held_pu))

    def ratio(self, grid: Grid) -> Floats:
        """[regulator]"""
        links, regulators = grid.links, grid.regulators
        tapped = np.flatnonzero((links.regulator >= 0) & self.closed)
        ratio = regulators.ratio_start.copy()
        relative = self.solution.tap_multiplier[tapped] / links.tap_gain[tapped]
        ratio[links.regulator[tapped]] = relative ** links.tap_power[tapped]
        return np.asarray(ratio.clip(regulators.ratio_min, regulators.ratio_max))


class Engine(Protocol):
    """Made for one grid, and any leads. No answer depends on the order of the cases in a batch."""

    solved_count: int

    def read(
        self, cases: Cases, conditions: Conditions, levels: Sequence[float], branches: Ints, nodes: Ints
    ) -> Readings:
        """Solve each case at each level of the path in turn, and read these branches and nodes."""

    def solve(self, case: Cases, conditions: Conditions, levels: Sequence[float]) -> Solution | None:
        """Take one case through the levels and return the last, even if below the floor; None if unsolved."""

    def intact_solves(self, conditions: Conditions, levels: Sequence[float]) -> Flags:
        """[level] whether the intact network escapes collapse there, whatever it does at the others."""
