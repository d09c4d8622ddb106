"""Whatever a pandapower network can set is used, named in a note, or refused."""

import importlib
import inspect
import re

import pandapower as pp
import pytest
from pandapower.auxiliary import _init_runpp_options
from pandapower.network_structure import get_structure_dict
from pytest import approx

from by_hand import double_circuit, firm_mw, only, unreinforced
from fcpflow.errors import InputError
from fcpflow.network.checks import RULES
from fcpflow.network.preparation import stored_options
from fcpflow.network.tables import BUS_COLUMNS, solvable_copy
from fcpflow.readers.pandapower_excel import read_pandapower_excel
from sketch import Sketch

# Beside the numbers that `RULES` checks, which are used or noted.
USED = """in_service closed bus element et slack tap_side tap_changer_type tap_at_star_point tap2_side
    tap2_changer_type tap_dependency_table id_characteristic_table"""
REFUSED_OR_NOTED = "step_dependency_table reactive_capability_curve"
ONLY_WITH_THOSE_OR_TDPF = """id_q_capability_characteristic curve_style wind_speed_m_per_s wind_angle_degree
    conductor_outer_diameter_m air_temperature_degree_celsius reference_temperature_degree_celsius emissivity
    solar_radiation_w_per_sq_m solar_absorptivity r_theta_kelvin_per_mw mc_joule_per_m_k slack_weight"""
NO_LOAD_FLOW_EFFECT = {
    "*": "name type zone geo std_type controllable",
    "line": "r0_ohm_per_km x0_ohm_per_km c0_nf_per_km g0_us_per_km endtemp_degree",
    "trafo": """vk0_percent vkr0_percent mag0_percent mag0_rx si0_hv_partial vector_group oltc xn_ohm
        power_station_unit pt_percent tap2_min tap2_max""",
    "trafo3w": "vector_group vk0_x vkr0_x",
    "impedance": "rft0_pu xft0_pu rtf0_pu xtf0_pu gf0_pu bf0_pu gt0_pu bt0_pu",
    "load": "sn_mva max_p_mw min_p_mw max_q_mvar min_q_mvar",
    "motor": "cos_phi_n efficiency_n_percent lrc_pu rx vn_kv",
    "storage": "sn_mva max_e_mwh min_e_mwh soc_percent max_p_mw min_p_mw max_q_mvar min_q_mvar",
    "sgen": "sn_mva min_p_mw k rx current_source generator_type lrc_pu max_ik_ka kappa",
    "gen": """sn_mva min_p_mw vn_kv xdss_pu rdss_ohm cos_phi power_station_trafo pg_percent
        min_vm_pu max_vm_pu""",
    "ext_grid": """max_p_mw min_p_mw max_q_mvar min_q_mvar s_sc_max_mva s_sc_min_mva rx_max rx_min r0x0_max
        x0x_max""",
    "shunt": "max_step",
}


def said(sketch, *words, **settings):
    return any(all(word in note.text for word in words) for note in sketch.prepared(**settings)[1])


def solved(sketch):
    net = solvable_copy(sketch.prepared()[0])
    pp.runpp(net, numba=False)
    return net


def feeder(km, p_mw, q_mvar, town="Town 11", **columns):
    sketch = Sketch("Grid 11")
    sketch.line("L", "Grid 11", town, km, **columns)
    sketch.load(town, p_mw, q_mvar)
    return sketch


@pytest.mark.parametrize("table", RULES)
def test_every_column_of_pandapower_is_accounted_for(table):
    schema = getattr(importlib.import_module(f"pandapower.network_schema.{table}"), f"{table}_schema")
    inert = [NO_LOAD_FLOW_EFFECT.get(key, "") for key in ("*", table)]
    lists = [*RULES[table], *BUS_COLUMNS.get(table, ()), USED, REFUSED_OR_NOTED, ONLY_WITH_THOSE_OR_TDPF]
    assert {*schema.columns, *get_structure_dict()[table]} - set(" ".join(lists + inert).split()) == set()


def test_every_other_table_of_plant_is_refused():
    tables = {k: v for k, v in get_structure_dict().items() if isinstance(v, dict) and "in_service" in v}
    for name in sorted(set(tables) - {*RULES, "controller", "bus_dc"}):  # a bare DC bus carries nothing
        sketch = feeder(1, 1, 0)
        sketch.net[name] = sketch.net[name].reindex([0]).assign(in_service=True)
        with pytest.raises(InputError, match=f"{name} elements are unsupported"):
            sketch.prepared()


def test_every_option_of_runpp_is_accounted_for():
    extra = re.findall(r'kwargs\.get\("(\w+)"', inspect.getsource(_init_runpp_options))
    options = {*inspect.signature(pp.runpp).parameters, *extra} - {"net", "kwargs"}
    assert options - {*stored_options.USED, *stored_options.SOLVER_ONLY, *stored_options.FIXED} == set()
    sketch = feeder(1, 1, 0)
    pp.set_user_pf_options(sketch.net, trafo_loading="power", brand_new=1, trafo_model="t", numba=False)
    assert said(sketch, "not used: trafo_loading = power, brand_new = 1.")


@pytest.mark.parametrize("workbook", [False, True])
def test_stored_options_give_pandapowers_own_solution(tmp_path, workbook):
    sketch = feeder(8, 2.7, 0.9, temperature_degree_celsius=80, alpha=0.004)
    sketch.net.load["const_z_p_percent"] = 50.0
    assert said(sketch, "temperatures are not used", ": L.")
    pp.set_user_pf_options(sketch.net, consider_line_temperature=True, voltage_depend_loads=False)
    pp.runpp(sketch.net, numba=False)
    expected_pu = sketch.net.res_bus.vm_pu[1]
    if workbook:
        pp.to_excel(sketch.net, tmp_path / "net.xlsx", include_results=False)
        sketch.net = read_pandapower_excel(tmp_path / "net.xlsx")[0]
    assert solved(sketch).res_bus.vm_pu[1] == approx(expected_pu, abs=1e-8)


def test_a_hot_line_has_less_headroom():
    sketch = double_circuit(2.7, km=8, temperature_degree_celsius=80)
    sketch.net.load["q_mvar"] = 0.9
    pp.set_user_pf_options(sketch.net, consider_line_temperature=True)
    assert only(unreinforced(sketch).groups).headroom_mva == approx(-0.29, abs=0.03)


@pytest.mark.parametrize(
    ("table", "column", "value", "words"),
    [
        ("line", "max_loading_percent", 80.0, "limits.use_max_loading"),
        ("bus", "min_vm_pu", 0.97, "limits.use_bus_voltages"),
        ("line", "tdpf", True, "tdpf"),
        ("trafo", "tap_changer_type", "ratio", "unknown tap_changer_type"),
        ("sgen", "max_p_mw", 0.5, "max_p_mw"),
        ("sgen", "min_q_mvar", 0.5, "reactive limits"),
    ],
)
def test_what_is_set_and_not_used_is_named(table, column, value, words):
    sketch = feeder(1, 1, 0)
    sketch.trafo("T", "Town 11", "Works 3.3", tap_step_percent=1.0)
    sketch.sgen("Town 11", 1)
    assert not said(sketch, words)
    sketch.net[table][column] = value
    assert said(sketch, words)


def test_a_models_own_limits_are_used_on_request():
    sketch = double_circuit(3, max_loading_percent=50.0)
    sketch.net.bus["min_vm_pu"] = [0.0, 0.99]
    group = only(unreinforced(sketch, {"limits.use_max_loading": True}).groups)
    assert group.headroom_mva == approx(firm_mw(11, 2, 0.2) - 3, abs=0.031)
    group = only(unreinforced(sketch, {"limits.use_bus_voltages": True}).groups)
    # (10.89 + 0.4 I)^2 + (0.6 I)^2 = 11^2 at I = 0.2722, which is 2.964 MW.
    assert (group.limit_kind, group.headroom_mva) == ("voltage", approx(2.964 - 3, abs=0.031))


def test_a_voltage_label_changes_no_physics():
    sketch = feeder(5, 4, 1, town="Town 10.5")
    assert solved(sketch).res_line.loading_percent[0] == approx(56.9, abs=0.05)
    assert said(sketch, "Town 10.5 (10.5 to 11 kV)")


def test_what_is_stated_per_unit_keeps_its_kv():
    sketch = Sketch("Grid 11.5")
    sketch.line("L", "Grid 11.5", "Town 11", 5)
    sketch.line("M", "Town 11", "End 10", 5)
    sketch.load("End 10", 2, const_z_p_percent=100)  # 50 ohms
    expected_kv = 11.5 * 50 / abs(52 + 3j)
    assert list(solved(sketch).res_bus.vm_pu[[0, 2]] * 11) == approx([11.5, expected_kv])


def test_plant_on_a_bus_of_another_level_is_refused_by_name():
    sketch = feeder(1, 1, 0, town="Town 33")
    sketch.trafo("T1", "Town 33", "Works 11")
    sketch.net.trafo["vn_lv_kv"] = 33.0
    with pytest.raises(
        InputError, match=r"(?s)\(L\): it joins buses of 11 and 33 kV.*\(T1\): its 33 kV winding"
    ):
        sketch.prepared()


def three_winding(**columns):
    sketch = Sketch("Grid 132")
    sketch.trafo3w("GT", "Grid 132", "Town 33", "Works 11")
    sketch.load("Town 33", 20, 5)
    sketch.net["trafo3w"] = sketch.net.trafo3w.assign(**columns)
    return sketch


@pytest.mark.parametrize("side", ["hv", "mv"])
def test_an_ideal_phase_tap_at_the_star_point_is_solved_as_at_the_terminal(side):
    tap = {"tap_changer_type": "Ideal", "tap_side": side, "tap_step_degree": 2.0, "tap_neutral": 0.0}
    at_terminal = three_winding(**tap, tap_pos=5.0).net
    pp.runpp(at_terminal, numba=False)
    sketch = three_winding(**tap, tap_pos=5.0, tap_at_star_point=True)
    assert list(solved(sketch).res_bus.va_degree) == approx(list(at_terminal.res_bus.va_degree))
    unreinforced(sketch)
    with pytest.raises(InputError, match="GT: an Ideal tap"):
        three_winding(**tap, tap_step_percent=1.0).prepared()


def test_core_loss_at_the_star_point_is_kept_and_noted():
    sketch = three_winding(pfe_kw=100.0, i0_percent=0.5, loss_side="star")
    assert said(sketch, "Core loss", "GT")
    unreinforced(sketch)
    lossless_mw = solved(three_winding()).res_ext_grid.p_mw[0]
    assert solved(sketch).res_ext_grid.p_mw[0] - lossless_mw == approx(0.1, abs=0.005)
