"""The N-1 sweep in fcpflow's own engine, and the solved starting points that the other engines are given."""

import copy

import numpy as np
import pandas as pd
from pandapower.auxiliary import pandapowerNet

from fcpflow.loadflow.engine import Conditions, Readings, Solution
from fcpflow.loadflow.native import NativeEngine
from fcpflow.network.cases import Cases, one_case, padded
from fcpflow.network.demand_paths import EvenGrowth
from fcpflow.network.model import EMERGENCY, Grid

GROWTH_PCT = tuple(float(step) for step in range(16))


def all_load_grows(grid: Grid) -> Conditions:
    return Conditions(EvenGrowth(np.ones(len(grid.nodes.held_pu), dtype=bool)))


def sweep(grid: Grid, engine: NativeEngine) -> Readings:
    """Each branch out in turn at each step, with tap control, reading every branch and node."""
    branches = np.arange(len(grid.branches.name))
    nodes = np.arange(len(grid.nodes.held_pu))
    cases = Cases(branches[:, None], padded([()] * len(branches)), np.full(len(branches), EMERGENCY))
    return engine.read(cases, all_load_grows(grid), GROWTH_PCT, branches, nodes)


def set_taps(net: pandapowerNet, grid: Grid, solution: Solution) -> None:
    links = grid.links
    tapped = links.regulator >= 0
    turns = 1 / solution.tap_multiplier[tapped]
    positions = links.tap_neutral[tapped] + (turns - 1) / links.tap_step[tapped]
    net.trafo["tap_pos"] = net.trafo.tap_pos.astype(float)
    net.trafo.loc[grid.branches.label[links.branch[tapped]], "tap_pos"] = positions


def solved_intact(grid: Grid, engine: NativeEngine, growth_pct: float) -> pandapowerNet:
    """The network at one step, with taps where they settle. Bus columns hold the solved voltages."""
    solution = engine.solve(one_case(), all_load_grows(grid), [growth_pct])
    if solution is None:
        raise SystemExit(f"The intact network has no solution at {growth_pct:g}% growth.")
    net = copy.deepcopy(grid.net)
    net.load[["p_mw", "q_mvar"]] *= 1 + growth_pct / 100
    set_taps(net, grid, solution)
    voltage_pu = pd.Series(solution.voltage_pu[grid.buses.node], index=grid.buses.label)
    net.bus["start_vm_pu"] = voltage_pu.abs()
    net.bus["start_va_degree"] = np.degrees(voltage_pu.map(np.angle))
    return net
