"""Schemes dated along forecasts by site, and step changes."""

from math import exp, log

import pytest

import fcpflow
from by_hand import double_circuit, firm_mw, only, study
from fcpflow.cli.summary import _first_limit
from random_networks import random_network
from sketch import Sketch

FIRM_MW = firm_mw(11, 2)
QUICK = {"generation.enabled": False}
BY_LOAD = QUICK | {"growth.by_load": True}


def fcp(cost_gbp, trigger_kva, demand_kva, years):
    """The published form, with the rate that reaches the trigger on its date."""
    g = log(trigger_kva / demand_kva) / years
    return 0.069 * cost_gbp / trigger_kva * (demand_kva / trigger_kva) ** (0.138 / g - 1) / (1 - exp(-0.69))


def demand_charge(results):
    return only(results.charges, side="demand").charge_gbp_per_kva_year


@pytest.mark.parametrize("seed", [2, 4])
def test_at_one_rate_it_gives_the_dates_of_the_even_sweep(seed):
    net = random_network(seed, bsps=1, primaries=3)
    net.load["scaling"] *= 1.2
    settings = QUICK | {"growth.rate_pct": 2.5, "grouping.above_kv": 50}
    even, dated = (
        fcpflow.run(net, settings=settings | {"growth.by_load": on}, jobs=1) for on in (False, True)
    )
    assert len(even.groups) == 1
    assert (even.reinforcements.years > 0).any()
    assert dated.reinforcements.elements.tolist() == even.reinforcements.elements.tolist()
    assert dated.reinforcements.years.tolist() == pytest.approx(even.reinforcements.years.tolist(), abs=1e-3)
    assert demand_charge(dated) == pytest.approx(demand_charge(even), rel=1e-4)


def two_towns(west_rate_pct):
    """The east grows at 5.6% a year. The west is large, and has plenty of room."""
    sketch = Sketch("Source 11")
    for town, mw, rate_pct, km in (("East", 5.0, 5.6, 2.0), ("West", 30.0, west_rate_pct, 0.1)):
        for unit in "12":
            sketch.line(f"{town} {unit}", "Source 11", f"{town} 11", km, df=1 if town == "East" else 9)
        sketch.load(
            f"{town} 11", mw, **{f"forecast_{n}_mw": mw * (1 + rate_pct / 100) ** n for n in range(1, 6)}
        )
    return sketch


EAST_YEARS = log(FIRM_MW / 5) / log(1.056)


def test_a_fast_primary_is_not_averaged_into_its_group():
    averaged, dated = study(two_towns(0.0), QUICK), study(two_towns(0.0), BY_LOAD)
    assert demand_charge(averaged) == 0
    scheme = only(dated.reinforcements, order=1)
    assert scheme.years == pytest.approx(EAST_YEARS, abs=0.02)
    assert scheme.trigger_mva == pytest.approx(30 + FIRM_MW, abs=0.01)
    expected = fcp(scheme.cost_gbp, 1000 * (30 + FIRM_MW), 35_000, EAST_YEARS)
    assert scheme.charge_gbp_per_kva_year == pytest.approx(expected, rel=0.005)
    assert only(dated.groups).status == "limited"


def test_a_scheme_keeps_its_date_while_its_group_shrinks(tmp_path):
    results = study(two_towns(-3.0), BY_LOAD, out=tmp_path)
    scheme = only(results.reinforcements, order=1)
    assert scheme.trigger_mva < 35
    assert scheme.years == pytest.approx(EAST_YEARS, abs=0.02)
    expected = fcp(scheme.cost_gbp, 1000 * scheme.trigger_mva, 35_000, EAST_YEARS)
    assert scheme.charge_gbp_per_kva_year == pytest.approx(expected, rel=0.005)
    repriced = only(fcpflow.price(tmp_path)["charges"], side="demand")
    assert repriced.charge_gbp_per_kva_year == demand_charge(results)


def test_a_peak_that_passes_still_triggers_its_scheme():
    sketch = double_circuit(6.0)
    sketch.net.load[["forecast_1_mw", "forecast_2_mw", "forecast_3_mw"]] = 6.0, FIRM_MW + 0.02, 6.0
    assert only(study(sketch, BY_LOAD).reinforcements).years == pytest.approx(2, abs=0.03)


@pytest.mark.parametrize("by_load", [False, True])
def test_a_step_is_a_block_at_its_site_from_its_year(by_load):
    sketch = two_towns(0.0)
    sketch.net.load = sketch.net.load.filter(regex="^(?!forecast)")
    step = {"name": "Depot", "site": "East 11", "after_years": 3, "mw": 3.0, "power_factor": 1}
    results = study(sketch, QUICK | {"growth.rate_pct": 0, "growth.steps": [step], "growth.by_load": by_load})
    scheme, group = only(results.reinforcements), only(results.groups)
    assert (scheme.years, scheme.trigger_mva, group.limit_years, group.growth_pct) == (3, 38, 3, 0)
    assert scheme.limit_element.startswith("East")
    assert demand_charge(results) == pytest.approx(fcp(scheme.cost_gbp, 38_000, 35_000, 3))


def test_a_step_sets_off_its_scheme_under_slower_growth_too(tmp_path):
    step = {"name": "Depot", "site": "Town 11", "after_years": 3, "mw": 4.0, "power_factor": 1}
    results = study(double_circuit(5.0), QUICK | {"growth.rate_pct": 2, "growth.steps": [step]}, out=tmp_path)
    repriced = only(fcpflow.price(tmp_path, settings={"growth.rate_pct": 0})["charges"], side="demand")
    cost_gbp = only(results.reinforcements, order=1).cost_gbp
    assert repriced.charge_gbp_per_kva_year == pytest.approx(fcp(cost_gbp, 9000, 5000, 3))
    entry = only(fcpflow.sensitivity(tmp_path)["entry"], order=1)
    assert entry.entry_growth_pct == pytest.approx(100 * ((FIRM_MW - 4) / 5) ** 0.1 - 100, abs=0.02)


def test_a_limit_that_only_the_forecast_finds_is_named_beside_its_date(tmp_path):
    results = study(two_towns(0.0), BY_LOAD, out=tmp_path)
    group, page = only(results.groups), (tmp_path / "report.html").read_text("utf-8")
    assert (group.limit_kind, group.dated_kind, group.dated_element[:4]) == ("", "thermal", "East")
    assert _first_limit(results.groups.iloc[0], []).startswith("East")
    assert "along the forecast with East" in page
    assert "no demand limit" not in page


def test_a_step_that_overloads_is_not_secure_even_with_no_schemes_planned():
    step = {"name": "Depot", "site": "Town 11", "after_years": 20, "mw": 15.0}
    settings = QUICK | {"growth.steps": [step], "growth.rate_pct": 0, "reinforcement.enabled": False}
    group = only(study(double_circuit(1.0), settings).groups)
    assert (group.status, group.limit_years) == ("limited", 20)


def test_only_the_kinds_of_limit_and_scheme_that_are_asked_for():
    sketch = double_circuit(4.0, km=10.0)  # its voltage is low today, and a line is full at 6.0 MW
    assert "voltage" in set(study(sketch, QUICK).reinforcements.limit_kind)
    assert study(sketch, QUICK | {"reinforcement.kinds": ["supply"]}).reinforcements.empty
    parallel = study(double_circuit(7.0), QUICK | {"reinforcement.schemes": ["parallel circuit"]})
    assert set(parallel.reinforcements.scheme) == {"parallel circuit"}
