"""Cases that are hard to solve are not collapses, and collapses are not solved."""

import numpy as np
import pandapower as pp
import pytest
from pytest import approx

from fcpflow.loadflow.engine import Lead
from fcpflow.loadflow.native import NativeEngine
from fcpflow.loadflow.reference import PandapowerEngine
from fcpflow.loadflow.second_opinion import second_opinion, solutions_by_approach
from fcpflow.network.cases import closed_links, one_case
from loadflow.both_engines import all_growing, case_of, grid_of, node_named, read_all, solve_both, solve_case
from loadflow.small_networks import bus, line, load, supply, transformer

ENGINES = [NativeEngine, PandapowerEngine]


def back_fed_loop(q_mvar=1.0, target_pu=1.0):
    """A 33 kV line with 2 Mvar of charging is live only through two 11 kV busbars.

    Tapping both transformers to lower those busbars raises the line, whose charging then raises them.
    Each is 0.01 pu higher for every Mvar that it exports.
    """
    net = supply(11)
    for name in ("East", "West"):
        line(net, "Source", name, f"{name} line", km=4)
        transformer(net, f"{name} 33", name, f"{name} T", target_vm_pu=target_pu)
        load(net, name, 0.0, q_mvar)
    line(net, "East 33", "West 33", "Link")
    pp.create_shunt(net, bus(net, "East 33"), -2.0)
    load(net, "East 33", 0.001)
    return net


def loop_pu(grid, solution):
    return abs(solution.voltage_pu[node_named(grid, "East 33")])


def with_taps_at(net, position):
    net.trafo["tap_pos"] = position
    pp.runpp(net, numba=False)
    return net.res_bus.vm_pu[bus(net, "East 33")]


@pytest.mark.parametrize(("q_mvar", "position"), [(0.5, 8), (1.3, -8)])
def test_taps_that_undo_each_other_run_to_the_end_that_their_relays_ask_for(q_mvar, position):
    """With 0.5 Mvar of load the busbars are high even at 0.9 pu of line; with 1.3, low even at 1.1."""
    solved = solve_both(back_fed_loop(q_mvar))
    assert [solved.tap_pos("East T"), solved.tap_pos("West T")] == approx([position, position])
    assert np.sign(solved.vm_pu("East") - 1) == np.sign(solved.vm_pu("West") - 1) == np.sign(position)
    assert solved.vm_pu("East 33") == approx(with_taps_at(back_fed_loop(q_mvar), position), abs=1e-6)


def test_a_solution_that_depends_on_the_approach_can_be_found_again():
    """1 Mvar is less than each busbar's share of the charging at 1.1 pu, and more than it at 0.9."""
    grid = grid_of(back_fed_loop())
    found = solutions_by_approach(NativeEngine(grid), one_case(), all_growing(grid), [-80, -10], 0.0)
    at_once, *_, from_light_load = (loop_pu(grid, solution) for solution in found)
    assert from_light_load == approx(with_taps_at(back_fed_loop(), 8), abs=1e-6)
    assert at_once != approx(from_light_load, abs=0.05)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_lead_solves_a_case_that_the_engine_alone_calls_a_collapse(engine):
    """The load exports, so from light load the taps sink the line. From heavy load they hold it up."""
    grid, case = grid_of(back_fed_loop(-1.0, 1.02)), one_case()
    conditions = all_growing(grid, floor_pu=0.99)
    lead = Lead(closed_links(grid, case)[0], NativeEngine(grid).solve(case, conditions, [80, 10]))
    elsewhere = lead._replace(closed=closed_links(grid, case_of(grid, ["Link"]))[0])
    alone, misled, led = (
        read_all(engine(grid, leads), grid, case, conditions, [10]) for leads in ([], [elsewhere], [lead])
    )
    assert [one.solved_levels[0] for one in (alone, misled, led)] == [0, 0, 1]
    column = len(grid.branches.name) + node_named(grid, "East 33")
    assert led.values[0, 0, column] == approx(with_taps_at(back_fed_loop(-1.1, 1.02), 8), abs=1e-4)


def weak_feeder():
    """Over 4 + 6j ohms, 11 kV can deliver 121 / (2 * (4 + 7.21)) = 5.40 MW at most, at 0.57 pu."""
    net = supply(11)
    line(net, "Source", "Town", "L1", km=20)
    load(net, "Town", 5.0)
    return grid_of(net)


def test_a_true_collapse_stays_one_whatever_the_lead():
    grid, case = weak_feeder(), one_case()
    conditions = all_growing(grid, floor_pu=0.5)
    short_of_it = second_opinion(grid, case, conditions, 7.0)
    assert short_of_it.is_new([])
    assert not short_of_it.is_new([short_of_it.lead])
    led = read_all(NativeEngine(grid, [short_of_it.lead]), grid, case, conditions, [7.0, 9.0])
    assert led.solved_levels[0] == 1
    assert second_opinion(grid, case, conditions, 9.0) == (False, None)


def test_a_solution_below_the_floor_does_not_dispute_a_collapse():
    grid = weak_feeder()
    assert second_opinion(grid, one_case(), all_growing(grid), 0.0) == (False, None)


@pytest.mark.parametrize("confirms", [True, False])
def test_a_solution_that_only_pandapower_finds_is_a_lead_if_the_kernel_confirms_it(monkeypatch, confirms):
    grid, honest = weak_feeder(), PandapowerEngine.solve
    monkeypatch.setattr(NativeEngine, "solve", lambda *_: None)
    # Whatever level is asked for, pandapower answers for today. The kernel confirms only a level that solves.
    monkeypatch.setattr(PandapowerEngine, "solve", lambda *given: honest(*given[:3], [0.0]))
    opinion = second_opinion(grid, one_case(), all_growing(grid, floor_pu=0.5), 0.0 if confirms else 9.0)
    assert opinion.disputed
    assert (opinion.lead is not None) == confirms


def test_the_second_outage_of_the_stressed_network_is_solved(shared):
    grid = grid_of(pp.from_json(shared / "data" / "stressed" / "near-collapse.json"))
    case, conditions = case_of(grid, ["L103-105-1", "L313-314-1"]), all_growing(grid, load_share=2 / 3)
    solved = solve_case(grid, case, conditions, [0.0])
    assert np.nanmin(solved.replay.vm_pu[grid.buses.node[grid.buses.customer]]) > conditions.floor_pu
