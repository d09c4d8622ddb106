"""The demand reduction that puts a scheme off, and what it is worth."""

from math import atan2, ceil, cos, log
from pathlib import Path

import pandapower as pp
import pytest

import fcpflow
from by_hand import double_circuit, firm_mw, only, study
from random_networks import random_network
from sketch import Sketch

FIRM_MW = firm_mw(11, 2)
QUICK = {"generation.enabled": False, "growth.rate_pct": 2.0, "demand.max_growth_pct": 40}


def rounded_up(mw):
    return ceil(100 * mw) / 100


def by_site(row):
    return {
        site: float(mw) for site, mw in (one.rsplit(": ", 1) for one in row.reduction_by_site.split("; "))
    }


def of_scheme(results, order=1):
    return results.deferral[results.deferral.order == order]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("deferral")


@pytest.fixture(scope="module")
def town(folder):
    return study(double_circuit(7.0), QUICK | {"growth.base_year": 2030}, out=folder)


def test_the_reduction_is_the_demand_above_one_circuits_rating(town):
    rows = of_scheme(town)
    assert rows.years_deferred.tolist() == [1, 2, 3, 4, 5]
    assert rows.reduction_mw.tolist() == [rounded_up(FIRM_MW * (1.02**n - 1)) for n in range(1, 6)]
    assert set(rows.sites) == {"Town 11"}
    due_years = log(FIRM_MW / 7) / log(1.02)
    assert rows.until_years.tolist() == pytest.approx([due_years + n for n in range(1, 6)], abs=0.01)
    assert rows.until_year.tolist() == [2030 + int(due_years) + n for n in range(1, 6)]


def test_the_ceiling_is_one_years_discounting_over_the_kw(town):
    cost_gbp = only(town.reinforcements, order=1).cost_gbp
    for n, row in enumerate(of_scheme(town).itertuples(), start=1):
        needed_kw = 1000 * rounded_up(FIRM_MW * (1.02**n - 1))
        assert row.ceiling_gbp_per_kw_year == pytest.approx(cost_gbp * 0.069 / 1.069**n / needed_kw)


def test_it_is_in_the_folder_the_page_and_a_resumed_run(town, folder):
    assert fcpflow.read_results(folder).deferral.equals(town.deferral)
    first_mw = rounded_up(FIRM_MW * 0.02)
    assert f"To wait a year: {first_mw:.2f} MW" in (folder / "report.html").read_text(encoding="utf-8")
    again = study(double_circuit(7.0), QUICK | {"growth.base_year": 2030}, out=folder)
    assert again.deferral.equals(town.deferral)


def test_an_overdue_scheme_counts_from_today():
    rows = of_scheme(study(double_circuit(8.0), QUICK))
    assert rows.until_years.tolist() == [1, 2, 3, 4, 5]
    assert rows.reduction_mw.tolist() == [rounded_up(8 * 1.02**n - FIRM_MW) for n in range(1, 6)]


def test_demand_on_another_route_is_no_help():
    sketch = double_circuit(7.0)
    for name in ("V1", "V2"):
        sketch.line(name, "Source 11", "Village 11")
    sketch.load("Village 11", 1.0)
    rows = of_scheme(study(sketch, QUICK))
    assert set(rows.sites) == {"Town 11"}
    assert rows.reduction_mw.iloc[-1] == rounded_up(FIRM_MW * (1.02**5 - 1))


def test_a_falling_forecast_needs_what_the_start_of_each_year_needs():
    sketch = double_circuit(8.0)
    sketch.net.load = sketch.net.load.assign(**{f"forecast_{n}_mw": 8 - 0.4 * n for n in range(1, 6)})
    rows = of_scheme(study(sketch, {"generation.enabled": False, "growth.by_load": True}))
    assert rows.reduction_mw.tolist() == [rounded_up(8 - FIRM_MW), rounded_up(7.6 - FIRM_MW), 0, 0, 0]
    assert rows["flags"].tolist() == ["", "", *["none-needed"] * 3]
    assert rows.ceiling_gbp_per_kw_year.isna().tolist() == [False, False, True, True, True]


def test_a_scheme_that_is_never_due_has_no_figures():
    rows = of_scheme(study(double_circuit(7.0), QUICK | {"growth.rate_pct": 0.0}))
    assert rows["flags"].tolist() == ["not-due"] * 5
    assert rows[["reduction_mw", "ceiling_gbp_per_kw_year"]].isna().all(axis=None)


def test_load_that_cannot_fall_is_beyond_reduction():
    sketch = double_circuit(1.0)
    sketch.net.ward.loc[0] = {"bus": 1, "ps_mw": 7.6, "in_service": True} | dict.fromkeys(
        ("qs_mvar", "pz_mw", "qz_mvar"), 0.0
    )
    rows = of_scheme(study(sketch, QUICK))
    assert rows["flags"].tolist() == ["beyond-reduction"] * 5
    assert rows.reduction_mw.isna().all()


def test_a_collapse_within_the_five_years_hides_nothing():
    """At 30% a year, one circuit cannot carry the later demand at any voltage."""
    results = study(
        double_circuit(3.2, km=9.0), QUICK | {"growth.rate_pct": 30.0, "pricing.horizon_years": 1}
    )
    trigger_mw = only(results.reinforcements, order=1).trigger_mva
    needed_mw = [trigger_mw * (1.3**n - 1) for n in range(1, 6)]
    assert of_scheme(results).reduction_mw.tolist() == pytest.approx(needed_mw, abs=0.011)


def long_lines():
    sketch = double_circuit(2.0, km=9.0)
    for name in ("F1", "F2"):
        sketch.line(name, "Town 11", "Farm 11", 1.0)
    sketch.load("Farm 11", 0.7, 0.2)
    return sketch.net


def spur():
    sketch = Sketch("Source 33")
    sketch.line("L1", "Source 33", "Town 33")
    sketch.load("Town 33", 11.0, 2.0)
    return sketch.net


def seeded(seed):
    net = random_network(seed, bsps=1, primaries=3)
    net.load["scaling"] *= 1.2
    return net


def example():
    return pp.from_json(str(Path(__file__).parents[3] / "networks" / "example.json"))


def step(net, site, mw):
    load = net.load[net.load.bus.map(net.bus.name) == site]
    power_factor = cos(atan2(load.q_mvar @ load.scaling, load.p_mw @ load.scaling))
    return {"name": site, "site": site, "after_years": 0, "mw": -mw, "power_factor": power_factor}


@pytest.mark.parametrize(
    ("make", "kind", "years"),
    [
        (long_lines, "voltage", 3),
        (spur, "supply", 2),
        (lambda: seeded(2), "thermal", 2),
        (lambda: seeded(4), "thermal", 4),
    ],
)
def test_taking_it_off_defers_the_scheme_in_a_fresh_run(make, kind, years):
    check_in_a_fresh_run(make(), QUICK | {"grouping.above_kv": 50}, kind, years)


def test_it_does_so_in_the_example():
    check_in_a_fresh_run(example(), QUICK, "voltage", 2, groups=["Fellgarth 33 kV"])


def check_in_a_fresh_run(net, settings, kind, years, **options):
    first = study(net, settings, verify="binding", **options)
    schemes = first.reinforcements
    scheme = next(schemes[(schemes.limit_kind == kind) & (schemes.years > 0)].itertuples())
    row = only(first.deferral, group=scheme.group, order=scheme.order, years_deferred=years)
    assert sum(by_site(row).values()) == pytest.approx(row.reduction_mw, abs=1e-3)
    steps = [step(net, site, mw) for site, mw in by_site(row).items()]
    fresh = study(net, settings | {"growth.steps": steps}, verify="binding", **options).reinforcements
    same = fresh[(fresh.limit_kind == kind) & (fresh.limit_element == scheme.limit_element)]
    rounding_years = 0.01 / (row.reduction_mw / years)
    assert -0.01 < same.years.min() - (scheme.years + years) < rounding_years + 0.01
