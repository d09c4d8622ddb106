import pandapower as pp
import pytest

import fcpflow
from by_hand import double_circuit, firm_mw, only, study, unreinforced
from sketch import Sketch

CATALOGUE = """
conductors = [
  {{ name = "Small", kv = 11, construction = "overhead", max_i_ka = 0.4, {z}, cost_gbp_per_km = 40e3 }},
  {{ name = "Middle", kv = 11, construction = "overhead", max_i_ka = 0.45, {z}, cost_gbp_per_km = 45e3 }},
  {{ name = "Large", kv = 11, construction = "overhead", max_i_ka = 0.6, {z}, cost_gbp_per_km = 50e3 }},
]
transformers = [
  {{ name = "20 MVA", hv_kv = 33, lv_kv = 11, sn_mva = 20, {vk}, cost_gbp = 400e3 }},
  {{ name = "40 MVA", hv_kv = 33, lv_kv = 11, sn_mva = 40, {vk}, cost_gbp = 500e3 }},
]
capacitors = [{{ name = "2 Mvar", kv = 11, q_mvar = 2, cost_gbp = 30e3 }}]
switchgear = [{{ name = "Bay", kv = 11, break_ka = 20, cost_gbp = {bay_gbp} }}]
"""


@pytest.fixture
def reinforce(tmp_path):
    def run(sketch, bay_gbp=100e3, **settings):
        path = tmp_path / "catalogue.toml"
        impedances = {
            "z": "r_ohm_per_km = 0.2, x_ohm_per_km = 0.3",
            "vk": "vk_percent = 12, vkr_percent = 0.5",
        }
        path.write_text(CATALOGUE.format(bay_gbp=bay_gbp, **impedances))
        return study(sketch, {"reinforcement": {"catalogue": path} | settings})

    return run


def substation(hv_kv=33, p_mw=18):
    sketch = Sketch(f"Source {hv_kv}")
    for name in ("T1", "T2"):
        sketch.trafo(name, f"Source {hv_kv}", "Town 11")
    sketch.load("Town 11", p_mw)
    return sketch


def test_the_cheapest_scheme_that_lasts_the_sweep_is_chosen(reinforce):
    results = reinforce(double_circuit(6.5), search="stepwise")
    scheme = only(results.reinforcements)
    assert (scheme.scheme, scheme.equipment, scheme.elements) == ("larger conductor", "Large", "L1+L2")
    assert (scheme.cost_gbp, scheme.priced, scheme.flags) == (2 * 2 * 50e3, True, "")
    assert scheme.trigger_mva == pytest.approx(firm_mw(11, 2), abs=1e-3)
    assert scheme.added_headroom_mva == pytest.approx(firm_mw(11, 2, 0.6) - firm_mw(11, 2), abs=1e-3)
    assert "fails again" in only(results.options, equipment="Middle: L1+L2").reason


def test_the_two_legs_of_a_transformer_feeder_are_reinforced_together(reinforce):
    sketch = Sketch("Source 11")
    for leg in "AB":
        sketch.line(f"{leg} line", "Source 11", f"{leg} 11")
        sketch.trafo(f"{leg} T", f"{leg} 11", "Town 6.6", mva=100)
    sketch.load("Town 6.6", 6.5)
    assert only(reinforce(sketch).reinforcements).elements == "A line+B line"


def test_cheap_bays_make_a_third_circuit_the_better_buy(reinforce):
    results = reinforce(double_circuit(6.5), bay_gbp=10e3)
    scheme = only(results.reinforcements)
    assert (scheme.scheme, scheme.cost_gbp) == ("parallel circuit", 2 * 40e3 + 2 * 10e3)
    assert dict(zip(results.scheme_costs.asset_class, results.scheme_costs.cost_gbp, strict=True)) == {
        "circuits": 80e3,
        "switchgear": 20e3,
    }


@pytest.mark.parametrize(
    ("bay_gbp", "scheme", "cost_gbp"),
    [(100e3, "another transformer", 600e3), (400e3, "larger transformers", 1e6)],
)
def test_transformer_schemes(reinforce, bay_gbp, scheme, cost_gbp):
    found = only(reinforce(substation(), bay_gbp).reinforcements)
    assert (found.scheme, found.cost_gbp) == (scheme, cost_gbp)


def test_low_voltage_takes_a_capacitor_bank(reinforce):
    sketch = double_circuit(2, km=8)
    sketch.net.load["q_mvar"] = 1.2
    scheme = only(reinforce(sketch).reinforcements)
    assert (scheme.limit_kind, scheme.scheme, scheme.cost_gbp) == ("voltage", "capacitor bank", 130e3)


def test_lost_supply_takes_a_second_supply(reinforce):
    sketch = Sketch("Source 33")
    sketch.line("Spur", "Source 33", "Tee 33")
    sketch.trafo("T", "Tee 33", "Town 11")
    sketch.load("Town 11", 10)
    scheme = only(reinforce(sketch).reinforcements)
    assert (scheme.scheme, scheme.elements, scheme.trigger_mva) == ("second supply", "Spur+T", 12)
    assert scheme.cost_gbp == 2 * 40e3 + 400e3 + 2 * 100e3


def test_a_loss_that_the_group_above_shares_is_charged_only_there():
    sketch = Sketch("Grid 132")
    sketch.line("Tower", "Grid 132", "Yard 132")
    for town in ("East", "West"):
        for unit in (1, 2):
            sketch.trafo(f"{town} T{unit}", "Yard 132", f"{town} 33", mva=60)
        sketch.load(f"{town} 33", 15)
    schemes = study(sketch).reinforcements
    assert list(schemes.elements) == ["Tower"] * 3
    assert list(schemes.priced) == [True, False, False]


def test_a_limit_broken_today_is_flagged_and_can_be_left_unpriced(reinforce):
    sketch = double_circuit(firm_mw(11, 2, rating_ka=0.42))
    priced, unpriced = (reinforce(sketch, price_existing=choice) for choice in (True, False))
    assert only(priced.reinforcements).flags == only(unpriced.reinforcements).flags == "existing"
    assert only(priced.charges).charge_gbp_per_kva_year > 0 == only(unpriced.charges).charge_gbp_per_kva_year


def test_transmission_plant_is_reinforced_but_not_priced(reinforce):
    scheme = only(reinforce(substation(hv_kv=275), sense_check_gbp=1e5).reinforcements)
    assert (scheme.flags, scheme.priced, scheme.cost_gbp) == ("sense-check transmission", False, 600e3)


@pytest.mark.parametrize("source_pu", [0.92, 1.08])
def test_a_source_outside_the_band_is_unresolved(reinforce, source_pu):
    sketch = double_circuit(1)
    sketch.net.ext_grid["vm_pu"] = source_pu
    results = reinforce(sketch)
    assert "unresolved" in only(results.reinforcements).flags
    assert "understated" in only(results.charges).flags


def test_a_planner_can_name_the_scheme_and_its_cost(reinforce):
    own = {"element": "L1", "scheme": "parallel circuit", "cost_gbp": 123e3}
    scheme = only(reinforce(double_circuit(6.5), overrides=[own]).reinforcements)
    assert (scheme.scheme, scheme.cost_gbp, scheme.flags) == ("parallel circuit", 123e3, "own")


def test_a_scheme_that_cannot_apply_is_refused_with_those_that_can():
    settings = {"reinforcement.overrides": [{"element": "L1", "scheme": "capacitor bank"}]}
    cause = fcpflow.run(double_circuit(6.5).net, settings=settings).failures["Source 11"]
    assert "no such scheme for L1" in cause
    assert "larger conductor" in cause


def test_the_loop_ends_at_its_cap_and_claims_no_more_than_it_reached(reinforce):
    sketch = double_circuit(6.5)
    for name in ("M1", "M2"):
        sketch.line(name, "Source 11", "Village 11")
    sketch.load("Village 11", 6)
    results = reinforce(sketch, max_schemes=1)
    assert only(results.groups).secure_to_mva == pytest.approx(12.5 * firm_mw(11, 2) / 6, abs=2e-3)
    assert any("max_schemes" in text for text in results.record["warnings"])


def test_the_reinforced_network_is_secure_in_plain_pandapower():
    results = study(double_circuit(6.5))
    assert "illustrative" in results.reinforcements["flags"][0]
    net = pp.from_json_string(results.reinforced_json("Source 11"))
    assert unreinforced(net).limits.empty
    net.load["scaling"] = 1.4
    for line in net.line.index:
        net.line["in_service"] = net.line.index != line
        pp.runpp(net, numba=False)
        assert net.res_line.loading_percent.max() <= 100


def test_a_deep_breach_takes_several_schemes():
    results = study(double_circuit(70, kv=33, km=5))
    assert not results.reinforcements["flags"].str.contains("unresolved").any()
    assert unreinforced(pp.from_json_string(results.reinforced_json("Source 33"))).limits.empty


def test_a_three_winding_unit_with_an_idle_winding_can_be_doubled():
    sketch = Sketch("Grid 132")
    sketch.trafo3w("W", "Grid 132", "Town 33", "Idle 11")
    sketch.load("Town 33", 13)
    assert study(sketch).reinforcements.scheme[0] == "second supply"


def test_a_cost_can_be_given_for_either_of_a_pair_and_an_idle_one_is_reported(reinforce):
    own = [{"element": "L2", "cost_gbp": 9e3}, {"element": "Town 11", "cost_gbp": 1}]
    results = reinforce(double_circuit(6.5), overrides=own)
    assert only(results.reinforcements).cost_gbp == 9e3
    assert any("not used for Town 11" in text for text in results.record["warnings"])
