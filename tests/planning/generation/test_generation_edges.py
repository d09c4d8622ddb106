"""Unusual plant at the busbar must not make the generation headroom look larger than it is."""

import pandapower as pp
import pytest

from by_hand import double_circuit, only, study
from fcpflow.errors import InputError
from fcpflow.planning.reinforcement.generator_schemes import lasting
from fcpflow.planning.reinforcement.works import Work
from fcpflow.pricing.generators import generation_cost
from fcpflow.pricing.plan import ASSET_CLASSES, Export, Plan
from fcpflow.settings.study import Pricing
from sketch import Sketch

TOWN = "Town 33"
EARTHED = {"vector_group": "Dyn", "vk0_percent": 4.0, "vkr0_percent": 0.2}
LOCKED_ROTOR = {"lrc_pu": 5.0, "rx": 0.1, "vn_kv": 33.0, "cos_phi_n": 0.9, "efficiency_n_percent": 95.0}


def bsp(busbar=TOWN, **columns):
    """Two 60 MVA transformers, and 10 MW of demand that falls to 3 MW."""
    sketch = Sketch("Grid 132")
    for name in ("T1", "T2"):
        sketch.trafo(name, "Grid 132", busbar, mva=60, **columns)
    sketch.load(busbar, 10)
    return sketch


def with_infeed(sketch):
    sketch.net.ext_grid[["s_sc_max_mva", "rx_max", "x0x_max", "r0x0_max"]] = 3000.0, 0.1, 1.0, 0.1
    return sketch


def stiff(reverse_mva):
    """With next to no losses, headroom is the rating plus the net demand."""
    sketch = bsp(reverse_mva=reverse_mva)
    sketch.net.trafo[["vk_percent", "vkr_percent"]] = 1.0, 0.01
    return sketch


def generation(sketch):
    return only(study(sketch).generation, group=TOWN)


@pytest.mark.parametrize(
    ("create", "options", "net_demand_mw"),
    [
        (pp.create_sgen, {"p_mw": 10, "scaling": 0.2}, -10),
        (pp.create_gen, {"p_mw": 10, "scaling": 0.2}, -10),
        (pp.create_load, {"p_mw": -10}, -10),
        (pp.create_storage, {"p_mw": -5, "max_e_mwh": 10, "scaling": 0.5}, -5),
        (pp.create_storage, {"p_mw": 5, "max_e_mwh": 10}, 0),
        (pp.create_ward, {"ps_mw": 10, "qs_mvar": 0, "pz_mw": 0, "qz_mvar": 0}, 3),
        (pp.create_ward, {"ps_mw": -10, "qs_mvar": 0, "pz_mw": 0, "qz_mvar": 0}, -10),
        (pp.create_motor, {"pn_mech_mw": 10, "cos_phi": 1.0} | LOCKED_ROTOR, 3),
    ],
)
def test_plant_on_the_busbar_is_at_full_output_or_minimum_demand(create, options, net_demand_mw):
    sketch = stiff(30)
    create(sketch.net, sketch.bus(TOWN), **options)
    assert generation(sketch).headroom_mva == pytest.approx(30 + 3 + net_demand_mw, abs=0.02)


def test_with_no_reverse_power_allowed_the_headroom_is_the_minimum_demand():
    found = generation(stiff(0))
    assert (found.limit_kind, found.headroom_mva) == ("reverse", pytest.approx(3, abs=0.06))


def test_a_reverse_rating_does_not_lift_the_thermal_one():
    found = generation(stiff(100))
    assert (found.limit_kind, found.headroom_mva) == ("thermal", pytest.approx(63, abs=0.02))


def test_a_three_winding_unit_is_held_to_its_reverse_rating_at_the_hv_winding():
    sketch = Sketch("Grid 132")
    for name in ("T1", "T2"):
        sketch.trafo3w(name, "Grid 132", TOWN, "Town 11")
    sketch.net.trafo3w["reverse_mva"] = 20.0
    sketch.net.trafo3w[[f"vk_{side}_percent" for side in ("hv", "mv", "lv")]] = 1.0
    sketch.net.trafo3w[[f"vkr_{side}_percent" for side in ("hv", "mv", "lv")]] = 0.01
    sketch.load("Town 11", 10)
    found = generation(sketch)
    assert (found.limit_kind, found.headroom_mva) == ("reverse", pytest.approx(20 + 3, abs=0.03))


def test_an_outage_far_from_the_busbar_can_set_the_headroom():
    sketch = Sketch("Grid 132")
    for leg in "12":
        sketch.line(f"L{leg}", "Grid 132", "Yard 132", km=0.1)
        sketch.trafo(f"T{leg}", "Yard 132", TOWN, mva=200)
    sketch.net.line["max_i_ka"] = 20 / 132 / 3**0.5
    sketch.net.trafo[["vk_percent", "vkr_percent"]] = 1.0, 0.01
    sketch.load(TOWN, 10)
    found = generation(sketch)
    assert (found.limit_outage, found.headroom_mva) == ("L1", pytest.approx(20 + 3, abs=0.02))


def test_existing_plant_that_leaves_no_headroom_is_reported_and_an_intertrip_can_be_declared():
    sketch = stiff(30)
    sketch.sgen(TOWN, 40)
    results = study(sketch, {"reinforcement.enabled": False})
    assert only(results.generation, group=TOWN).headroom_mva == 0
    assert "already breaks a reverse limit at T2 with T1 out" in " ".join(results.record["warnings"])
    results = study(sketch, {"generation.exclude_outages": ["T1", "T2"]})
    assert only(results.generation, group=TOWN).headroom_mva == pytest.approx(2 * 30 + 3 - 40, abs=0.02)
    assert "leaves out the outages of: T1" in " ".join(results.record["warnings"])
    assert only(results.assets, element="T2").worst_outage == "T1"


def test_an_intertrip_must_name_a_branch():
    with pytest.raises(InputError, match=r"generation\.exclude_outages: there is no branch 'T9'"):
        study(bsp(), {"generation.exclude_outages": ["T9"]})


def test_headroom_at_a_source_says_that_nothing_above_is_counted():
    warnings = study(double_circuit(2, kv=33)).record["warnings"]
    assert any("busbar of Source 33 is the source itself" in text for text in warnings)


def test_switchgear_is_bought_once_and_for_the_reinforced_network():
    sketch = with_infeed(bsp())
    sketch.net.bus.loc[sketch.bus(TOWN), "break_rating_ka"] = 14.0
    found = only(study(sketch, {"generation.test_size_mva": {TOWN: 70}}).generation, group=TOWN)
    schemes = found.schemes.split("; ")
    assert (found.limit_kind, len(schemes)) == ("fault", 2)
    assert "transformer" in schemes[0] and schemes[1] == f"new switchgear: {TOWN}"
    assert found.reinforced_headroom_mva >= 70


def test_plant_that_a_later_scheme_replaces_is_not_bought():
    def larger(*names):
        return Work("larger transformers", "", names, (), changes={0: {"sn_mva": 90.0}})

    first, both, other = larger("T1"), larger("T1", "T2"), larger("T2")
    assert lasting([first, both, other]) == [both, other]


def test_a_busbar_with_no_rating_even_by_default_is_not_passed():
    results = study(with_infeed(bsp("Town 25")))
    assert only(results.fault_levels, busbar="Town 25").status == "no rating"
    assert "fault-not-assessed" in only(results.generation, busbar="Town 25").flags


def test_a_single_phase_breach_limits_demand_and_generation():
    sketch = with_infeed(bsp(**EARTHED))
    sketch.net.bus.loc[sketch.bus(TOWN), ["break_rating_ka", "make_rating_ka"]] = 15.0, 100.0
    results = study(sketch)
    levels = only(results.fault_levels, busbar=TOWN)
    assert levels.break_ka < 0.95 * 15 < levels.single_phase_break_ka
    found = only(results.generation, group=TOWN)
    assert (found.limit_kind, found.headroom_mva) == ("fault", 0)
    limit = only(results.limits, group=TOWN, kind="fault")
    assert (limit.trigger_pct, limit.flags) == (0, "standing")  # the source causes it, and demand hardly adds


def test_a_generator_at_a_bsp_pays_for_its_transformers_and_switchgear_alone():
    export = Export(5e6, 10, 10, 30, 3, cost_by_class=dict.fromkeys(ASSET_CLASSES, 1e6))
    costs = generation_cost(
        Plan(group=TOWN, parent=None, demand_mva=10, demand_mw=10, steps=(), kv=33), export, Pricing()
    )
    each = 1e6 * 0.069 / (1 - 1.069**-15) / 20_000
    paid = {name: cost for name, cost in costs.items() if cost}
    assert paid == pytest.approx({"transformers": each, "switchgear_33kv": each})
