"""The replay stands alone, and verification fails on each kind of wrong solution."""

import copy

import numpy as np
import pandapower as pp
import pytest
from numpy.testing import assert_allclose
from pandapower.toolbox import nets_equal
from pytest import approx

from fcpflow.errors import StudyError
from fcpflow.loadflow.reference import PandapowerEngine, replay, verify
from loadflow.both_engines import all_growing, case_of, grid_of, node_named, solve_both
from loadflow.small_networks import bus, feeder, generator, line, load, substation, three_winding


def solved(net, out=(), growth_pct=0.0):
    """The arguments of `verify` for a right solution."""
    grid = grid_of(net)
    case, conditions = case_of(grid, out), all_growing(grid)
    solution = PandapowerEngine(grid).solve(case, conditions, [growth_pct])
    return {
        "grid": grid,
        "case": case,
        "conditions": conditions,
        "level": growth_pct,
        "solution": solution,
    }


def altered(right, **fields):
    return right | {"solution": right["solution"]._replace(**fields)}


@pytest.fixture(scope="module")
def right():
    net = substation()
    line(net, "Town", "Farm", "Spur")
    load(net, "Farm", 1)
    return solved(net)


def test_a_loading_may_be_out_by_a_hundredth_of_a_point(right):
    spur = right["grid"].branches.name == "Spur"
    verify(**altered(right, loading_pct=right["solution"].loading_pct + 0.009 * spur))
    for error in (0.011, np.nan):
        with pytest.raises(StudyError, match="Spur is loaded to"):
            verify(**altered(right, loading_pct=right["solution"].loading_pct + np.where(spur, error, 0)))


def test_a_voltage_may_be_out_by_a_ten_thousandth(right):
    voltage_pu = right["solution"].voltage_pu
    farm = np.arange(len(voltage_pu)) == node_named(right["grid"], "Farm")
    verify(**altered(right, voltage_pu=voltage_pu * (1 + 0.9e-4 * farm)))
    with pytest.raises(StudyError, match="Farm is at"):
        verify(**altered(right, voltage_pu=voltage_pu * (1 + 1.1e-4 * farm)))


def test_wrong_taps_fail(right):
    with pytest.raises(StudyError, match=r"(Town|Farm) is at 0\.9"):
        verify(**altered(right, tap_multiplier=np.ones_like(right["solution"].tap_multiplier)))


def test_a_solution_for_another_demand_fails(right):
    with pytest.raises(StudyError, match=r"at 1% growth with no outage: .* is loaded to"):
        verify(**right | {"level": 1.0})


def test_a_missed_loss_of_supply_fails(right):
    with pytest.raises(StudyError, match="with Spur out: only pandapower cuts off Farm"):
        verify(**right | {"case": case_of(right["grid"], ["Spur"])})


def test_an_invented_loss_of_supply_fails(right):
    voltage_pu = right["solution"].voltage_pu.copy()
    voltage_pu[node_named(right["grid"], "Farm")] = 0
    with pytest.raises(StudyError, match="only pandapower supplies Farm"):
        verify(**altered(right, voltage_pu=voltage_pu))


def test_a_case_that_pandapower_cannot_solve_fails(right):
    with pytest.raises(StudyError, match="does not converge"):
        replay(**right | {"level": 5000.0})


@pytest.mark.parametrize(
    ("claimed", "actual", "message"),
    [
        ((1.0, 50), (1.0, 0.5), "CHP gives .* outside its limits of -0.5 to 0.5"),
        ((1.0, 0.5), (1.0, 50), "CHP is at .* off its set point of 1 "),
        ((1.0, 0.5), (0.95, 0.5), "CHP is at .* off its set point of 0.95 "),
    ],
    ids=["beyond its limit", "short of its limit", "at the wrong limit"],
)
def test_a_generator_in_the_wrong_state_fails(claimed, actual, message):
    claimed_net, actual_net = feeder(), feeder()
    generator(claimed_net, "Town", *claimed)
    generator(actual_net, "Town", *actual)
    with pytest.raises(StudyError, match=message):
        verify(**solved(claimed_net) | {"grid": grid_of(actual_net)})


def test_a_saved_replay_gives_the_same_figures_again(tmp_path):
    net = three_winding()
    line(net, "MV", "Works", "Out")
    line(net, "MV", "Spare", "Standby")
    pp.create_switch(net, bus(net, "Spare"), bus(net, "Works"), "b", closed=False, name="Tie")
    load(net, "Works", 5, 2, const_z_p_percent=60, const_i_q_percent=40)
    generator(net, "Works", 1.05, 1.0, f_factor=0.5)
    pp.create_sgen(net, bus(net, "LV"), 4, f_factor=0.25)
    found = solve_both(net, out=["Out"], closed=["Tie"], growth_pct=[10]).net

    pp.to_json(found, str(tmp_path / "case.json"))
    again = pp.from_json(str(tmp_path / "case.json"))
    pp.runpp(again, init="results", numba=False)

    assert_allclose(again.res_bus.vm_pu, found.res_bus.vm_pu, atol=1e-8)
    assert_allclose(again.res_line.loading_percent, found.res_line.loading_percent, atol=1e-5)
    assert_allclose(again.res_trafo3w.loading_percent, found.res_trafo3w.loading_percent, atol=1e-5)
    assert list(again.sgen[["p_mw", "f_factor"]].iloc[0]) == [1.0, 1.0]
    assert again.res_gen.q_mvar.iloc[0] == approx(0.5, abs=1e-4)
    assert again.load.p_mw.iloc[0] == approx(27.5)


def test_neither_a_replay_nor_changes_to_it_touch_the_grid(right):
    before = copy.deepcopy(right["grid"].net)
    found = replay(**right | {"case": case_of(right["grid"], ["Spur"]), "level": 10.0})
    found.net.bus.loc[:, "vn_kv"] = 1.0
    pp.create_shunt(found.net, found.net.bus.index[0], 1.0)
    assert nets_equal(before, right["grid"].net)
    assert list(np.flatnonzero(found.cut_off)) == [node_named(right["grid"], "Farm")]
    assert list(np.isnan(found.vm_pu)) == list(found.cut_off)
