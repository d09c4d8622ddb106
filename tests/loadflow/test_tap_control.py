"""Tap control in both engines, including the faults that users of similar tools report."""

import numpy as np
import pandapower as pp
import pytest
from pytest import approx

from fcpflow.errors import InputError
from loadflow.both_engines import grid_of, notes_of, solve_both
from loadflow.small_networks import bus, line, load, substation, supply, transformer


@pytest.mark.parametrize(
    ("side", "step_pct", "direction"),
    [("hv", 1.25, -1), ("hv", -1.25, 1), ("lv", 1.25, 1), ("lv", -1.25, -1)],
)
def test_the_target_is_met_from_either_side_with_either_sign_of_step(side, step_pct, direction):
    solved = solve_both(substation(tap_side=side, tap_step_percent=step_pct, target_vm_pu=1.02))
    assert solved.vm_pu("Town") == approx(1.02, abs=1e-8)
    assert 3 < direction * solved.tap_pos("T1") < 4


@pytest.mark.parametrize("missing", [{"tap_changer_type": None}, {"tap_neutral": np.nan, "tap_pos": np.nan}])
def test_taps_without_a_type_or_a_neutral_act_with_a_note(missing):
    net = substation(target_vm_pu=1.0)
    assert not any("tap" in note.text for note in notes_of(net))
    for name, value in missing.items():
        net.trafo[name] = value
    assert solve_both(net).vm_pu("Town") == approx(1.0)
    assert any("tap" in note.text for note in notes_of(net))


def test_an_off_nominal_transformer_with_an_offset_neutral_meets_its_target():
    net = substation(
        vn_lv_kv=11.5, tap_min=1, tap_neutral=7, tap_pos=9, tap_max=19, pfe_kw=20, i0_percent=0.5
    )
    assert solve_both(net).vm_pu("Town") == approx(1.0)


@pytest.mark.parametrize("side", ["hv", "lv"])
@pytest.mark.parametrize(("source_pu", "end"), [(0.88, -8), (1.16, 8)])
def test_a_tap_stops_at_its_end(side, source_pu, end):
    net = substation(source_pu, tap_side=side)
    solved = solve_both(net)
    net.trafo["tap_pos"] = end if side == "hv" else -end
    pp.runpp(net, numba=False)
    assert solved.tap_pos("T1") == approx(net.trafo.tap_pos.iloc[0])
    assert solved.vm_pu("Town") == approx(net.res_bus.vm_pu.iloc[1])


def test_a_tap_leaves_its_end_when_load_grows():
    net = substation(1.115)
    assert solve_both(net, growth_pct=[-90]).tap_pos("T1") == approx(8)
    assert solve_both(net, growth_pct=[-90, 50]).vm_pu("Town") == approx(1.0)


def test_parallel_transformers_with_different_targets_share_one():
    net = substation(target_vm_pu=1.0)
    transformer(net, "Source", "Town", "T2", target_vm_pu=1.04)
    solved = solve_both(net)
    assert list(solved.net.res_trafo.q_lv_mvar) == approx([-1.5, -1.5])
    assert 1.0 - 1e-8 <= solved.vm_pu("Town") <= 1.04 + 1e-8
    assert any(note.level == "warning" and "target" in note.text for note in notes_of(net))


def test_parallel_transformers_stay_within_the_range_that_they_share():
    net = substation(0.92)
    transformer(net, "Source", "Town", "T2", tap_min=-2, tap_step_percent=2.5)
    solved = solve_both(net)
    assert [solved.tap_pos("T1"), solved.tap_pos("T2")] == approx([-4, -2])


def test_parallel_transformers_tapped_on_opposite_sides_keep_one_ratio():
    net = substation(target_vm_pu=1.03)
    transformer(net, "Source", "Town", "T2", tap_side="lv", target_vm_pu=1.03)
    solved = solve_both(net)
    assert (1 + 0.0125 * solved.tap_pos("T1")) * (1 + 0.0125 * solved.tap_pos("T2")) == approx(1)
    assert solved.vm_pu("Town") == approx(1.03)


def test_a_shift_of_150_degrees_finds_the_true_solution():
    solved = solve_both(substation(shift_degree=150), study={"taps": {"mode": "locked"}})
    assert solved.vm_pu("Town") == approx(0.977, abs=5e-4)


def test_shifts_of_150_and_0_degrees_in_parallel_are_refused():
    net = substation(shift_degree=150)
    transformer(net, "Source", "Town", "T2")
    with pytest.raises(InputError, match=r"T1.*T2|T2.*T1"):
        grid_of(net)


def test_rounded_taps_take_the_nearest_position_of_each_transformer():
    net = substation(target_vm_pu=1.03)
    transformer(net, "Source", "Town", "T2", tap_side="lv", tap_step_percent=1.0, target_vm_pu=1.03)
    continuous, rounded = solve_both(net), solve_both(net, round_taps=True)
    net.trafo["tap_pos"] = continuous.net.trafo.tap_pos.round()
    pp.runpp(net, numba=False)
    assert list(rounded.net.trafo.tap_pos) == approx(list(net.trafo.tap_pos))
    assert rounded.vm_pu("Town") == approx(net.res_bus.vm_pu.iloc[1])
    assert rounded.vm_pu("Town") != approx(1.03)


def two_primaries(target_pu=1.0):
    net = supply(33)
    for name, km, target in (("East", 3, 1.0), ("West", 8, target_pu)):
        line(net, "Source", f"{name} 33", f"{name} line", km=km)
        transformer(net, f"{name} 33", name, f"{name} T", target_vm_pu=target)
        load(net, name, 5, 1.5)
    return net


def test_a_transformer_fed_backwards_holds_its_intact_tap_at_that_demand():
    net = two_primaries()
    line(net, "East", "West", "Interconnector", km=1)
    load(net, "West 33", 1)
    intact = solve_both(net, growth_pct=[30])
    back_fed = solve_both(net, out=["West line"], growth_pct=[0, 30])
    assert back_fed.tap_pos("West T") == approx(intact.tap_pos("West T"), abs=1e-5)
    assert back_fed.vm_pu("East") == approx(1.0)
    assert back_fed.vm_pu("West") < 0.99


def test_a_transformer_fed_backwards_when_intact_keeps_the_position_in_the_model():
    net = supply(11)
    transformer(net, "Hill", "Source", "Step up", tap_pos=2)
    load(net, "Hill", 3, 1)
    assert solve_both(net).tap_pos("Step up") == approx(2)


@pytest.mark.parametrize("target_pu", [1.0, 1.01])
def test_regulators_joined_by_a_closed_open_point_agree(target_pu):
    net = two_primaries(target_pu)
    pp.create_switch(net, bus(net, "East"), bus(net, "West"), "b", closed=False, name="Tie")
    solved = solve_both(net, closed=["Tie"])
    assert solved.vm_pu("East") == approx(solved.vm_pu("West"), abs=1e-6)
    assert 1.0 - 1e-6 < solved.vm_pu("East") < target_pu + 1e-6


def test_a_generator_on_a_regulated_bus_gives_one_answer():
    net = substation(target_vm_pu=1.0)
    pp.create_gen(net, bus(net, "Town"), 2, 1.02, min_q_mvar=-1, max_q_mvar=1, f_factor=1.0)
    solved = solve_both(net)
    assert solved.net.res_gen.q_mvar.iloc[0] == approx(1, abs=1e-4)
