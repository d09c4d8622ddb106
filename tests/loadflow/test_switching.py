"""Outages, open points and collapse, read in batches from both engines."""

import numpy as np
import pandapower as pp
import pytest
from pytest import approx

from fcpflow.loadflow.native import NativeEngine
from fcpflow.loadflow.reference import PandapowerEngine
from fcpflow.network.cases import one_case
from fcpflow.network.model import EMERGENCY, NORMAL, SUMMER
from loadflow.both_engines import all_growing, case_of, grid_of, read_both, solve_both, solve_case
from loadflow.small_networks import bus, feeder, generator, line, load, supply, transformer

ENGINES = [NativeEngine, PandapowerEngine]


def long_and_short(km):
    net = supply(11)
    line(net, "Source", "Town", "Short", km=1)
    line(net, "Source", "Town", "Long", km=km)
    load(net, "Town", 5)
    return grid_of(net)


def test_one_row_of_two_circuits_loses_only_one():
    net = supply(11)
    line(net, "Source", "Town", "Pair", parallel=2)
    load(net, "Town", 10)
    grid = grid_of(net)
    solved = solve_case(grid, one_case([0]), all_growing(grid), [0])
    assert list(solved.replay.loading_pct) == approx([0, 136], abs=0.5)


@pytest.mark.parametrize("rating", [NORMAL, EMERGENCY, SUMMER])
def test_loading_follows_the_ratings_of_the_case(rating):
    net = feeder()
    net.line["max_i_ka_emergency"], net.line["max_i_ka_summer"] = 0.5, 0.32
    solved = solve_both(net, rating=rating)
    assert solved.loading_pct("L1") == approx(
        100 * solved.net.res_line.i_ka.iloc[0] / [0.4, 0.5, 0.32][rating]
    )


def test_closing_an_open_point_restores_supply_beyond_a_phase_shift():
    net = supply(33)
    line(net, "Source", "Spur", "L1")
    standby = line(net, "Source", "Spur", "L2")
    pp.create_switch(net, bus(net, "Spur"), standby, "l", closed=False, name="Tie")
    transformer(net, "Spur", "Town", "T1", shift_degree=150)
    load(net, "Town", 10, 3)
    assert np.isnan(solve_both(net, out=["L1"]).vm_pu("Town"))
    restored = solve_both(net, out=["L1"], closed=["Tie"])
    assert restored.loading_pct("L2") == approx(solve_both(net).loading_pct("L1"), abs=1e-3)


def test_generators_with_different_set_points_can_be_joined():
    net = feeder()
    line(net, "Source", "Works", "L3")
    generator(net, "Town", 0.99, 6)
    generator(net, "Works", 1.005, 1, name="Second")
    pp.create_switch(net, bus(net, "Town"), bus(net, "Works"), "b", closed=False, name="Tie")
    solved = solve_both(net, closed=["Tie"])
    assert solved.vm_pu("Town") == approx(0.99)
    assert solved.net.res_gen.q_mvar.iloc[1] == approx(1, abs=0.01)


def test_a_generator_joined_to_the_grid_supply_goes_to_its_limit():
    net = feeder()
    generator(net, "Town", 0.99, 6)
    pp.create_switch(net, bus(net, "Source"), bus(net, "Town"), "b", closed=False, name="Tie")
    assert solve_both(net, closed=["Tie"]).net.res_gen.q_mvar.iloc[0] == approx(-6, abs=0.01)


def test_a_case_with_no_solution_is_a_collapse():
    grid = long_and_short(60)
    case, conditions = case_of(grid, ["Short"]), all_growing(grid)
    readings = read_both(grid, case, conditions, [0, 1])
    assert readings.solved_levels[0] == 0
    assert np.isnan(readings.values).all() and np.isnan(readings.collapse_pu[0])
    assert [kind(grid).solve(case, conditions, [0]) for kind in ENGINES] == [None, None]


def test_readings_stop_at_the_first_level_below_the_floor():
    grid = long_and_short(12)
    case, conditions = case_of(grid, ["Short"]), all_growing(grid)
    readings = read_both(grid, case, conditions, [0, 20, 40, 0])
    kv = np.sqrt(np.roots([1, 2 * 7 * 2.4 - 11**2, 7**2 * (2.4**2 + 3.6**2)]).max())
    assert readings.solved_levels[0] == 2
    assert readings.collapse_pu[0] == approx(kv / 11)
    assert np.isnan(readings.values[0, 2:]).all()
    assert solve_case(grid, case, conditions, [0, 40]).vm_pu("Town") == approx(kv / 11)


def test_both_engines_follow_a_case_to_the_nose_of_its_curve():
    grid = long_and_short(12)
    # At unity power factor the most that a line can carry is E^2 / (2 (R + |Z|)).
    nose_pct = 100 * (11**2 / (2 * (2.4 + np.hypot(2.4, 3.6))) / 5 - 1)
    levels = [0, nose_pct - 0.05, nose_pct + 0.05]
    readings = read_both(grid, case_of(grid, ["Short"]), all_growing(grid, floor_pu=0.1), levels)
    assert readings.solved_levels[0] == 2


@pytest.mark.parametrize("name", ["ehv1", "ehv3", "ehv5", "ehv6"])
def test_the_ukgds_networks_solve_from_neutral_taps(shared, name):
    path = shared / "data" / "ukgds" / f"{name}.json"
    net = pp.from_json(str(path))
    net.trafo["tap_pos"] = net.trafo.tap_neutral
    solved = solve_both(net)
    taps = solved.net.trafo
    within = (taps.tap_pos > taps.tap_min + 1e-6) & (taps.tap_pos < taps.tap_max - 1e-6)
    assert within.mean() > 0.5
    assert list(solved.net.res_trafo.vm_lv_pu[within]) == approx(list(taps.target_vm_pu[within]), abs=1e-7)
