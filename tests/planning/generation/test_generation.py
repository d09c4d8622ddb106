"""Each network is limited one way. pandapower confirms that the headroom fits, and 1% more does not."""

import copy

import pandapower as pp
import pandapower.shortcircuit as sc
import pytest

import fcpflow
from by_hand import only, study
from fcpflow.quiet import quiet_pandapower
from sketch import Sketch

TOWN = "Town 33"


def bsp(km=1.0, line_ka=2.0, vk_percent=2.0, **columns):
    """Two transformer feeders, and 10 MW of demand that falls to 3 MW."""
    sketch = Sketch("Grid 132")
    for leg in "12":
        sketch.line(f"L{leg}", "Grid 132", f"Leg {leg} 132", km)
        sketch.trafo(f"T{leg}", f"Leg {leg} 132", TOWN, mva=60, **columns)
    sketch.load(TOWN, 10)
    sketch.net.line["max_i_ka"], sketch.net.trafo["vk_percent"] = line_ka, vk_percent
    return sketch


def with_fault_rating(break_ka, **options):
    sketch = bsp(vk_percent=12, **options)
    sketch.net.ext_grid[["s_sc_max_mva", "rx_max"]] = 3000.0, 0.1
    sketch.net.bus.loc[sketch.bus(TOWN), ["break_rating_ka", "make_rating_ka"]] = break_ka, 100.0
    return sketch


def generation(sketch, settings=None):
    return only(study(sketch, settings).generation, group=TOWN)


def exporting(sketch, mva):
    net = copy.deepcopy(sketch.net)
    net.load["scaling"] = 0.3
    pp.create_sgen(net, sketch.bus(TOWN), mva)
    net.line.loc[1, "in_service"] = net.trafo.loc[1, "in_service"] = False
    pp.runpp(net, numba=False)
    return net


@pytest.mark.parametrize(
    ("options", "kind", "element", "reading", "bound"),
    [
        ({"line_ka": 0.1}, "thermal", "L", lambda net: net.res_line.loading_percent[0], 100),
        ({"reverse_mva": 30}, "reverse", "T", lambda net: net.res_trafo.loading_percent[0], 50),
        ({"km": 150}, "voltage", TOWN, lambda net: net.res_bus.vm_pu[net.bus.name == TOWN].item(), 1.06),
    ],
)
def test_headroom_by_load_flow(options, kind, element, reading, bound):
    sketch = bsp(**options)
    found = generation(sketch)
    assert (found.limit_kind, found.inverter_headroom_mva) == (kind, found.headroom_mva)
    assert found.limit_element.startswith(element)
    assert "fault-not-assessed" in found.flags
    assert (
        reading(exporting(sketch, found.headroom_mva))
        <= bound
        < reading(exporting(sketch, 1.01 * found.headroom_mva))
    )


@pytest.mark.filterwarnings("ignore")  # pandapower's own short-circuit code
def test_headroom_by_fault_level():
    sketch, settings = with_fault_rating(16), {"fault_level.g74": False}
    found = generation(sketch, settings)
    assert (found.limit_kind, found.limit_element) == ("fault", TOWN)
    assert found.inverter_headroom_mva > found.headroom_mva
    net = fcpflow.case(study(sketch, settings), TOWN, scenario="generation", kind="fault").net
    duties_ka = []
    for share in (1.0, 1.01):
        net.gen["sn_mva"] = share * found.headroom_mva
        with quiet_pandapower():
            sc.calc_sc(net)
        duties_ka.append(net.res_bus_sc.ikss_ka[sketch.bus(TOWN)])
    assert duties_ka[0] <= 0.95 * 16 < duties_ka[1]


def test_an_old_breach_that_the_generator_does_not_feel_is_no_bar():
    sketch = bsp(reverse_mva=30, **{"tap_min": -8, "tap_max": 8, "tap_step_percent": 1.25})
    clean = generation(sketch).headroom_mva
    sketch.line("Spur", TOWN, "Farm 33")
    sketch.net.line.loc[2, "max_i_ka"] = 0.01
    sketch.sgen("Farm 33", 2)
    assert generation(sketch).headroom_mva == pytest.approx(clean - 2, abs=0.01)


def test_the_test_generator_is_the_85th_percentile_and_free_if_it_fits():
    sketch = bsp()
    for mw in (1, 2, 3):
        sketch.sgen(TOWN, mw)
    sketch.sgen(TOWN, 13, in_service=False, planned=True)
    sketch.sgen(TOWN, 99, in_service=False)
    found = generation(sketch)
    assert (found.test_size_mva, found.cost_gbp) == (pytest.approx(3 + 0.55 * 10), 0)


def test_a_generator_that_does_not_fit_is_costed_and_charged_over_the_new_headroom():
    results = study(with_fault_rating(16), {"generation.test_size_mva": {TOWN: 40}})
    found, charge = only(results.generation, group=TOWN), only(results.charges, group=TOWN, side="generation")
    assert found.schemes == f"new switchgear: {TOWN}"
    assert found.headroom_mva < 40 <= found.reinforced_headroom_mva
    annuity = 0.069 / (1 - 1.069**-15)
    expected = found.cost_gbp * annuity / (1000 * found.reinforced_headroom_mva)
    assert charge.charge_gbp_per_kva_year == charge.switchgear_33kv == pytest.approx(expected, rel=1e-4)


def test_the_sixteen_step_method_takes_its_generation_inputs_from_the_study():
    settings = {"generation.test_size_mva": {TOWN: 40}, "pricing.method": "sp-marginal"}
    results = study(with_fault_rating(16), settings)
    found, charge = only(results.generation, group=TOWN), only(results.charges, group=TOWN, side="generation")
    annuity = 0.069 / (1 - 1.069**-40)
    expected = found.cost_gbp * annuity / (1000 * found.reinforced_headroom_mva)
    assert found.cost_gbp > 0
    assert charge.cost_gbp_per_kva_year == pytest.approx(expected, rel=1e-4)


def test_reverse_power_takes_more_transformer_capacity():
    found = generation(bsp(reverse_mva=30), {"generation.test_size_mva": {TOWN: 45}})
    assert found.reinforced_headroom_mva >= 45
    assert found.cost_gbp > 0


def test_the_benefit_is_a_share_of_the_transformer_charge_and_the_net_is_floored():
    sketch = bsp()
    sketch.net.load["p_mw"] = 57.0
    results = study(
        sketch, {"generation.test_size_mva": {TOWN: 1}, "pricing.f_factor": 0.5, "security.n2": "off"}
    )
    demand, export = (only(results.charges, group=TOWN, side=side) for side in ("demand", "generation"))
    assert export.benefit_gbp_per_kva_year == pytest.approx(demand.transformers / 2, abs=1e-6)
    assert demand.transformers > export.charge_gbp_per_kva_year == 0
    credited = fcpflow.price(results, settings={"pricing.allow_credits": True})["charges"]
    assert (
        only(credited, group=TOWN, side="generation").charge_gbp_per_kva_year
        == -export.benefit_gbp_per_kva_year
    )


def test_the_case_behind_a_generation_limit_is_just_over_it():
    results = study(bsp(line_ka=0.1))
    net = fcpflow.case(results, only(results.generation, group=TOWN).limit_element, scenario="generation").net
    assert 100 < net.res_line.loading_percent.max() < 100.01
