"""Unusual plant at the busbar must not make the generation headroom look larger than it is."""

import pandapower as pp
import pytest

from by_hand import only, study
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
    assert only(results.limits, group=TOWN, kind="fault").trigger_pct == 0
    assert only(results.reinforcements, group=TOWN).scheme == "new switchgear"


def test_a_generator_at_a_bsp_pays_for_its_transformers_and_switchgear_alone():
    export = Export(5e6, 10, 10, 30, 3, cost_by_class=dict.fromkeys(ASSET_CLASSES, 1e6))
    costs = generation_cost(
        Plan(group=TOWN, parent=None, demand_mva=10, demand_mw=10, steps=(), kv=33), export, Pricing()
    )
    each = 1e6 * 0.069 / (1 - 1.069**-15) / 20_000
    paid = {name: cost for name, cost in costs.items() if cost}
    assert paid == pytest.approx({"transformers": each, "switchgear_33kv": each})
