"""Solve a case in both engines, and insist that they and the replay agree."""

from dataclasses import dataclass

import numpy as np
from numpy.testing import assert_allclose

from fcpflow.loadflow.engine import Conditions, Solution
from fcpflow.loadflow.native import NativeEngine
from fcpflow.loadflow.reference import PandapowerEngine, Replay, verify
from fcpflow.network import build_grid, prepare
from fcpflow.network.cases import one_case
from fcpflow.network.demand_paths import EvenGrowth
from fcpflow.network.model import Grid
from fcpflow.settings import Study

VOLTAGE_PU = 1e-6
LOADING_PCT = 1e-3


@dataclass
class Solved:
    grid: Grid
    solution: Solution
    replay: Replay

    @property
    def net(self):
        return self.replay.net

    def vm_pu(self, name):
        return self.replay.vm_pu[node_named(self.grid, name)]

    def loading_pct(self, name):
        return self.replay.loading_pct[list(self.grid.branches.name).index(name)]

    def tap_pos(self, name):
        return self.net.trafo.set_index("name").tap_pos[name]


def grid_of(net, **study):
    return build_grid(prepare(net, Study(**study))[0])


def notes_of(net):
    return prepare(net, Study())[1]


def node_named(grid, name):
    return grid.buses.node[list(grid.buses.name).index(name)]


def case_of(grid, out=(), closed=(), rating=None):
    branches, ties = list(grid.branches.name), list(grid.ties.name)
    return one_case([branches.index(name) for name in out], [ties.index(name) for name in closed], rating)


def all_growing(grid, **conditions):
    return Conditions(EvenGrowth(np.ones(len(grid.nodes.held_pu), dtype=bool)), **conditions)


def solve_both(net, out=(), closed=(), growth_pct=(0.0,), rating=None, study=None, **conditions):
    grid = grid_of(net, **(study or {}))
    return solve_case(grid, case_of(grid, out, closed, rating), all_growing(grid, **conditions), growth_pct)


def solve_case(grid, case, conditions, growth_pct):
    native, reference = (
        kind(grid).solve(case, conditions, growth_pct) for kind in (NativeEngine, PandapowerEngine)
    )
    assert reference is not None, "pandapower found no solution"
    assert native is not None, "the native engine found no solution"
    assert_allclose(native.voltage_pu, reference.voltage_pu, rtol=0, atol=VOLTAGE_PU)
    assert_allclose(native.loading_pct, reference.loading_pct, rtol=0, atol=LOADING_PCT)
    return Solved(grid, native, verify(grid, case, conditions, growth_pct[-1], native))


def read_all(engine, grid, cases, conditions, growth_pct):
    branches, nodes = np.arange(len(grid.branches.name)), np.unique(grid.buses.node)
    return engine.read(cases, conditions, growth_pct, branches, nodes)


def read_both(grid, cases, conditions, growth_pct):
    native, reference = (
        read_all(kind(grid), grid, cases, conditions, growth_pct) for kind in (NativeEngine, PandapowerEngine)
    )
    count = len(grid.branches.name)
    assert list(native.solved_levels) == list(reference.solved_levels)
    assert_allclose(native.values[..., :count], reference.values[..., :count], rtol=0, atol=LOADING_PCT)
    assert_allclose(native.values[..., count:], reference.values[..., count:], rtol=0, atol=VOLTAGE_PU)
    assert_allclose(native.collapse_pu, reference.collapse_pu, rtol=0, atol=VOLTAGE_PU)
    return native
