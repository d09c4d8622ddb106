"""Properties that hold on any seeded network."""

from itertools import product

import numpy as np
import pandapower as pp
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fcpflow.loadflow.native import NativeEngine
from fcpflow.loadflow.reference import PandapowerEngine
from fcpflow.network.cases import Cases, padded
from fcpflow.network.model import EMERGENCY
from loadflow.both_engines import all_growing, grid_of, read_all, read_both
from random_networks import random_network


def coupled_grid(seed):
    """Open couplers join busbars whose voltages are held, at different targets, by taps or generators."""
    net = random_network(seed)
    for kv in (11, 33):
        buses = net.bus.index[net.bus.vn_kv == kv]
        pp.create_switch(net, buses[0], buses[-1], "b", closed=False, name=f"Coupler {kv}")
    return grid_of(net)


def cases_of(out, closed):
    return Cases(padded(out), padded(closed), np.full(len(out), EMERGENCY))


def sampled_cases(grid, seed):
    """Intact, a single outage, and a single and a double outage with open points closed."""
    rng = np.random.default_rng(seed)
    out = [rng.choice(len(grid.branches.name), count, replace=False) for count in (0, 1, 1, 2)]
    return cases_of(out, [rng.choice(len(grid.ties.name), count, replace=False) for count in (0, 0, 1, 2)])


def every_single_outage(grid):
    """Each with no open point closed, and with each in turn."""
    out, closed = ([(), *zip(range(len(names)))] for names in (grid.branches.name, grid.ties.name))
    return cases_of(*zip(*product(out, closed), strict=True))


@pytest.mark.parametrize(("seed", "round_taps", "growth_pct"), [(2, True, [30]), (4, False, [0, 30])])
def test_the_engines_agree(seed, round_taps, growth_pct):
    grid = coupled_grid(seed)
    readings = read_both(
        grid, sampled_cases(grid, seed), all_growing(grid, round_taps=round_taps), growth_pct
    )
    assert readings.solved_levels.all()


@pytest.mark.parametrize("seed", range(6))
def test_every_restoration_solves_and_no_answer_depends_on_the_order(seed):
    grid = coupled_grid(seed)
    cases, engine = every_single_outage(grid), NativeEngine(grid)
    conditions = all_growing(grid, round_taps=seed % 3 == 2)
    forwards = read_all(engine, grid, cases, conditions, [0, 10, 20])
    assert (forwards.solved_levels == 3).all()

    order = np.random.default_rng(seed).permutation(cases.size)
    for second in (engine, NativeEngine(grid)):
        shuffled = read_all(second, grid, cases.take(order), conditions, [0, 10, 20])
        assert_array_equal(shuffled.values, forwards.values[order])

    direct = read_all(engine, grid, cases, conditions, [20])
    assert_allclose(direct.values[:, 0], forwards.values[:, 2], rtol=0, atol=1e-3)


def test_no_answer_from_pandapower_depends_on_the_order():
    grid = grid_of(random_network(1, bsps=1, primaries=2))
    cases, conditions, engine = cases_of([[0], [4]], [[], [0]]), all_growing(grid), PandapowerEngine(grid)
    forwards = read_all(engine, grid, cases, conditions, [20])
    backwards = read_all(engine, grid, cases.take([1, 0]), conditions, [20])
    assert forwards.solved_levels.all()
    assert_array_equal(forwards.values, backwards.values[::-1])
