"""Each supported element gives the same answer in both engines, and the answer expected of it."""

import numpy as np
import pandapower as pp
import pytest
from pytest import approx

from fcpflow.loadflow.engine import Conditions
from fcpflow.network.demand_paths import EvenGrowth
from loadflow.both_engines import all_growing, case_of, grid_of, node_named, solve_both, solve_case
from loadflow.small_networks import bus, feeder, generator, line, load, supply, three_winding

LOCKED = {"taps": {"mode": "locked"}}


def town_pu(p_mw, q_mvar, lines=2):
    """The end of `feeder`, from V^4 + (2(PR + QX) - E^2) V^2 + |S|^2 |Z|^2 = 0 in kV, MW and ohms."""
    r, x = 0.4 / lines, 0.6 / lines
    terms = [1, 2 * (p_mw * r + q_mvar * x) - 11**2, (p_mw**2 + q_mvar**2) * (r**2 + x**2)]
    return np.sqrt(np.roots(terms).max()) / 11


def test_a_line_matches_the_two_bus_formula():
    solved = solve_both(feeder(5, 1), out=["L2"])
    kv = 11 * town_pu(5, 1, lines=1)
    assert solved.vm_pu("Town") == approx(kv / 11)
    assert solved.loading_pct("L1") == approx(100 * np.sqrt(26 / 3) / kv / 0.4)
    assert solved.loading_pct("L2") == 0


@pytest.mark.parametrize("at_star", [False, True])
@pytest.mark.parametrize("side", ["hv", "mv", "lv"])
def test_three_winding_taps_meet_their_target(side, at_star):
    solved = solve_both(three_winding(tap_side=side, tap_at_star_point=at_star, target_vm_pu=0.98))
    assert solved.vm_pu("LV" if side == "lv" else "MV") == approx(0.98)
    assert solved.loading_pct("T3") == approx(solved.net.res_trafo3w.loading_percent.iloc[0])


@pytest.mark.parametrize("side", ["hv", "mv", "lv"])
def test_locked_three_winding_taps_match_plain_pandapower(side):
    net = three_winding(tap_side=side, tap_pos=3)
    solved = solve_both(net, study=LOCKED)
    pp.runpp(net, numba=False)
    assert [solved.vm_pu(name) for name in net.bus.name] == approx(list(net.res_bus.vm_pu))


def test_a_three_winding_unit_with_no_impedance_in_one_arm_solves():
    solved = solve_both(three_winding(vk_pct=(10, 10, 20), sn_mva=(40, 40, 40), target_vm_pu=1.0))
    assert solved.vm_pu("MV") == approx(1.0)


def test_a_three_winding_outage_cuts_off_both_lower_windings():
    solved = solve_both(three_winding(), out=["T3"])
    assert list(solved.grid.buses.name[solved.replay.cut_off[solved.grid.buses.node]]) == ["MV", "LV"]


@pytest.mark.parametrize("back", [{}, {"rtf_pu": 0.02, "xtf_pu": 0.05}, {"gf_pu": 0.01, "bt_pu": 0.05}])
def test_an_impedance_matches_plain_pandapower(back):
    net = feeder()
    pp.create_impedance(
        net, bus(net, "Source"), bus(net, "Town"), 0.01, 0.04, sn_mva=10, name="Reactor", **back
    )
    solved = solve_both(net)
    pp.runpp(net, numba=False)
    assert solved.vm_pu("Town") == approx(net.res_bus.vm_pu.iloc[1])
    assert solve_both(net, out=["Reactor"]).vm_pu("Town") == approx(town_pu(5, 1))


def test_a_switch_with_impedance_is_loaded_and_outaged_like_a_branch():
    net = feeder()
    pp.create_switch(net, bus(net, "Town"), bus(net, "Works", 11), "b", z_ohm=0.3, in_ka=0.2, name="Link")
    load(net, "Works", 2)
    solved = solve_both(net)
    assert solved.loading_pct("Link") == approx(100 * 2 / (np.sqrt(3) * 11 * solved.vm_pu("Works")) / 0.2)
    assert np.isnan(solve_both(net, out=["Link"]).vm_pu("Works"))


def test_wards_and_shunts_do_not_grow():
    net = feeder(0, 0)
    town = bus(net, "Town")
    pp.create_ward(net, town, ps_mw=1, qs_mvar=0.5, pz_mw=2, qz_mvar=-0.3)
    pp.create_shunt(net, town, q_mvar=-0.5, p_mw=0.01, step=2, max_step=2, vn_kv=10)
    pp.create_xward(net, town, 1, 0.2, 0.5, 0.1, r_ohm=0.5, x_ohm=4, vm_pu=1.0, in_service=False)
    pp.create_xward(net, town, 1, 0.2, 0.5, 0.1, r_ohm=0.5, x_ohm=4, vm_pu=1.03)
    solved = solve_both(net, growth_pct=[40], load_share=0.5)
    pp.runpp(net, numba=False)
    assert solved.vm_pu("Town") == approx(net.res_bus.vm_pu.at[town])


def test_neither_an_extended_ward_nor_a_generator_keeps_an_island_alive():
    net = feeder()
    pp.create_xward(net, bus(net, "Town"), 1, 0.2, 0.5, 0.1, r_ohm=0.5, x_ohm=4, vm_pu=1.03)
    generator(net, "Town", 1.0, 5)
    solved = solve_both(net, out=["L1", "L2"])
    assert list(np.flatnonzero(solved.replay.cut_off)) == [node_named(solved.grid, "Town")]


def test_motors_and_charging_storage_grow_and_generation_counts_at_its_f_factor():
    net = feeder(2, 0)
    town = bus(net, "Town")
    pp.create_motor(net, town, 0.9, cos_phi=0.8, efficiency_percent=90, loading_percent=50, scaling=2)
    pp.create_storage(net, town, 1.0, 4, q_mvar=0.2, f_factor=0.5)
    pp.create_storage(net, town, -2.0, 4, q_mvar=-0.4, f_factor=0.5)
    pp.create_sgen(net, town, 4, 1, scaling=0.5, f_factor=0.3, max_q_mvar=0.1, min_q_mvar=-0.1)
    load(net, "Town", 50, in_service=False)
    drawn = solve_both(net, growth_pct=[20], load_share=0.5).net.res_bus.loc[town]
    assert drawn.p_mw == approx(0.6 * (2 + 1 + 1) - 1.0 - 0.6)
    assert drawn.q_mvar == approx(0.6 * (0.75 + 0.2) - 0.2 - 0.15)


def test_only_the_chosen_nodes_grow():
    net = feeder(5, 1)
    line(net, "Source", "Farm", "L3")
    load(net, "Farm", 2)
    grid = grid_of(net)
    growing = np.arange(len(grid.nodes.held_pu)) == node_named(grid, "Farm")
    solved = solve_case(grid, case_of(grid), Conditions(EvenGrowth(growing)), [0, 50])
    assert list(solved.net.res_load.p_mw) == approx([5, 3])


def test_each_load_follows_its_own_voltage_dependence():
    net = feeder(5, 0)
    load(net, "Town", 0.001, const_z_p_percent=100)
    load(net, "Town", 0, 2, const_i_q_percent=50, const_z_q_percent=25)
    solved = solve_both(net)
    vm_pu, flows = solved.vm_pu("Town"), solved.net.res_line
    assert -flows.p_to_mw.sum() == approx(5 + 0.001 * vm_pu**2)
    assert -flows.q_to_mvar.sum() == approx(2 * (0.25 + 0.5 * vm_pu + 0.25 * vm_pu**2))


@pytest.mark.parametrize(("set_pu", "q_mvar"), [(1.05, 1.0), (0.95, -1.0)])
def test_a_generator_stops_at_its_reactive_limit_times_its_f_factor(set_pu, q_mvar):
    net = feeder(5, 1)
    generator(net, "Town", set_pu, 2.0, f_factor=0.5, p_mw=2)
    assert solve_both(net).vm_pu("Town") == approx(town_pu(4, 1 - q_mvar))


def test_generators_on_one_bus_pool_their_limits():
    net = feeder(5, 1)
    generator(net, "Town", 1.0, 0.5)
    generator(net, "Town", 1.0, 3.0, name="Second")
    assert solve_both(net).vm_pu("Town") == approx(1.0)


def test_a_generator_without_limits_always_holds_its_voltage():
    net = feeder()
    pp.create_gen(net, bus(net, "Town"), 1, 1.04, f_factor=0.5)
    assert solve_both(net).vm_pu("Town") == approx(1.04)


def test_a_generator_with_no_f_factor_is_off():
    net = feeder()
    generator(net, "Town", 1.05, 10, f_factor=0.0)
    assert solve_both(net).vm_pu("Town") == approx(town_pu(5, 1))


def test_a_generator_leaves_its_limit_when_load_grows():
    net = feeder(5, 1)
    generator(net, "Town", 0.992, 1.0)
    assert solve_both(net, growth_pct=[-80]).net.res_gen.q_mvar.iloc[0] == approx(-1.0, abs=1e-4)
    assert solve_both(net, growth_pct=[-80, 0]).vm_pu("Town") == approx(0.992)


@pytest.mark.parametrize("kind", ["ext_grid", "slack gen"])
def test_a_second_supply_shares_the_load_and_can_carry_it_alone(kind):
    net = feeder()
    line(net, "Town", "Far", "L3")
    if kind == "ext_grid":
        pp.create_ext_grid(net, bus(net, "Far"), vm_pu=1.01, va_degree=-0.5)
    else:
        pp.create_gen(net, bus(net, "Far"), 0, 1.01, slack=True, min_q_mvar=-0.01, max_q_mvar=0.01)
    shared, alone = solve_both(net), solve_both(net, out=["L1", "L2"])
    pp.runpp(net, numba=False)
    assert shared.loading_pct("L3") == approx(net.res_line.loading_percent.iloc[2])
    assert alone.vm_pu("Far") == approx(1.01)
    assert -alone.net.res_line.p_from_mw.iloc[2] == approx(5)


@pytest.mark.parametrize("km", [0.0, 1e-6])
def test_a_link_of_no_length_solves(km):
    net = supply(11)
    line(net, "Source", "Gate", "L1")
    line(net, "Gate", "Town", "Link", km=km)
    load(net, "Town", 5, 1)
    assert solve_both(net).vm_pu("Town") == approx(town_pu(5, 1, lines=1))


def test_an_unrated_line_reads_zero():
    net = feeder()
    net.line.loc[0, "max_i_ka"] = np.nan
    grid = grid_of(net)
    solved = solve_case(grid, case_of(grid), all_growing(grid), [0])
    assert solved.loading_pct("L1") == 0
    assert solved.loading_pct("L2") > 30
