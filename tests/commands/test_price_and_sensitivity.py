import shutil
from math import exp, log
from statistics import NormalDist

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import fcpflow
from by_hand import double_circuit, loading_pct, only
from fcpflow.readers.bundled import DEFAULT_CATALOGUE
from fcpflow.readers.catalogue import read_catalogue
from two_bsps import two_bsps

METHODS = ["fcp", "fcp-periods", "sp-marginal", "lric", "aic", "mic"]
PERIODS = [{"name": "day", "start": "07:00", "end": "19:00"}, {"name": "night"}]
TRIGGERS = "group,parent,demand_mva,trigger_mva,cost_gbp,growth_pct\nTop,,100,,,\nLow,Top,50.8,60,1730000,2\n"


@pytest.fixture(scope="module")
def results():
    return fcpflow.run(two_bsps(), jobs=1)


@pytest.fixture
def table(tmp_path):
    def write(text, name="table.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return write


def north(rows, **cells):
    return only(rows, group="North", **cells)


@pytest.mark.parametrize("method", METHODS)
def test_repricing_equals_a_fresh_run(results, table, method):
    maxima = table("group,period,demand_mva\nNorth,day,27\nNorth,night,25\n")
    settings = {"growth.rate_pct": 2.5, "pricing": {"discount_pct": 5, "periods": PERIODS, "maxima": maxima}}
    fresh = fcpflow.run(two_bsps(), jobs=1, settings=settings | {"pricing.method": method})
    assert fresh.charges.charge_gbp_per_kva_year.max() > 0
    assert_frame_equal(fcpflow.price(results, method=method, settings=settings)["charges"], fresh.charges)


def test_a_moved_folder_needs_none_of_its_inputs_and_is_never_overwritten(table, tmp_path):
    paths = table("scenario,group,year,demand_mw\nfast,all,2026,100\nfast,all,2027,102\n")
    run = fcpflow.run(two_bsps(), tmp_path / "a", jobs=1, settings={"growth.paths": paths})
    paths.unlink()
    moved = shutil.move(tmp_path / "a", tmp_path / "b")
    by_path = fcpflow.price(moved, tmp_path / "c", settings={"growth.scenario": "fast"})
    assert_frame_equal(by_path["charges"], fcpflow.price(run, settings={"growth.rate_pct": 2})["charges"])
    with pytest.raises(fcpflow.InputError, match="holds the results of `fcpflow run`"):
        fcpflow.sensitivity(moved, moved)


def test_a_typed_table_gives_the_worked_figures(table):
    priced = fcpflow.price(table(TRIGGERS))
    assert round(only(priced["charges"], group="Low").with_upstream_gbp_per_kva_year, 3) == 1.478
    assert (
        round(only(priced["methods"], group="Low", method="fcp-periods").charge_gbp_per_kva_year, 3) == 1.780
    )


def test_the_published_marginal_costs_come_from_a_table(table):
    path = table(
        "group,demand_kva,trigger_kva,cost_gbp,added_headroom_kva,meav_gbp,generation_cost_gbp,"
        "generation_added_mva,reverse_mva,minimum_demand_mva\nA,50800,60000,1730000,20000,9082000,1200000,30,30,10"
    )
    demand, generation = fcpflow.price(path, method="sp-marginal")["charges"].itertuples()
    assert demand.charge_gbp_per_kva_year == pytest.approx(13.32, abs=0.005)
    assert generation.charge_gbp_per_kva_year == pytest.approx(2.44, abs=0.005)


def test_fcp_recovers_a_scheme_that_is_still_outside_the_horizon(table):
    methods = fcpflow.price(table(TRIGGERS), settings={"growth.rate_pct": 1})["methods"]
    fcp = only(methods, group="Low", method="fcp")
    assert fcp.cost_pv_gbp == pytest.approx(1730e3 * exp(-0.069 * log(60 / 50.8) / log(1.01)))
    assert fcp.recovered_pct == pytest.approx(100, abs=0.1)


def test_yearly_spend_is_typed_or_projected(table):
    settings = {"pricing": {"discount_pct": 10, "inflation_pct": 0}}
    typed = table("year,demand_mw,spend_gbp\n2020,10,\n2021,11,5000\n2022,13,10000\n")
    assert fcpflow.price(typed, method="aic", settings=settings)["incremental"].cost_gbp_per_kva[0] == 5
    settings["pricing"]["per_mw"] = [{"name": "line", "quantity": 2, "unit_cost_gbp": 2500}]
    bare = table("year,demand_mw\n2020,10\n2021,11\n2022,13\n")
    assert fcpflow.price(bare, method="aic", settings=settings)["incremental"].cost_gbp_per_kva[0] == 5


def test_lric_at_a_bus_follows_the_worst_outage_flow():
    run = fcpflow.run(double_circuit(6).net, jobs=1)
    rating_mva = 3**0.5 * 11 * 0.4
    flow_mva, more_mva = (rating_mva * loading_pct(11, 2, mw) / 100 for mw in (6, 6.1))
    dates = [log(rating_mva / mva) / log(1.01) for mva in (flow_mva, more_mva)]
    meav_gbp = two_lines_gbp()
    expected = meav_gbp * 0.069 / (1 - 1.069**-40) * (1.069 ** -dates[1] - 1.069 ** -dates[0]) / 100
    assert only(fcpflow.price(run)["node_charges"]).charge_gbp_per_kva_year == pytest.approx(
        expected, rel=2e-3
    )


def two_lines_gbp():
    """Two 2 km lines, at the cheapest catalogue conductor that carries 0.4 kA."""
    sizes = read_catalogue(DEFAULT_CATALOGUE).conductors
    return 4 * min(
        c.cost_gbp_per_km for c in sizes if (c.kv, c.construction) == (11, "overhead") and c.max_i_ka >= 0.4
    )


def test_rates_come_from_a_forecast_with_its_corrections(table):
    forecast = table(
        "group,year,demand_mw,generation_mw\n" + "North,1,20,5\nNorth,2,21,5\nSouth,1,10,\nSouth,2,9,\n"
    )
    steps = [{"name": "Dairy", "group": "South", "after_years": 1, "mw": 1.2}]
    settings = {"growth": {"forecast": forecast, "steps": steps}, "reinforcement.enabled": False}
    rates = fcpflow.run(two_bsps(), jobs=1, settings=settings).groups.growth_pct
    assert list(rates) == pytest.approx([0, 4, -10], abs=1e-6)  # the step is no part of a rate


def test_rates_come_from_the_forecast_in_the_network():
    net = two_bsps()
    net.load["forecast_2_mw"] = [27 * 1.03**2, None]
    rates = fcpflow.run(net, jobs=1, settings={"reinforcement.enabled": False}).groups.growth_pct
    assert list(rates)[1:] == pytest.approx([3, 1])


def test_the_edcm_table_has_negative_load_and_every_parent():
    table = fcpflow.price(fcpflow.run(two_bsps(), jobs=1, groups="North"))["edcm_911"]
    assert table.shape == (2, 13)
    assert list(table.iloc[1, [0, 1, 2, 5]]) == ["North", 2, "Grid", -27000]


def test_sensitivity_needs_no_options(results):
    tables = fcpflow.sensitivity(results)
    capacity_mva, cases = north(results.groups).capacity_mva, tables["sensitivity"]
    assert north(cases, scenario="growth 2%").trigger_years == pytest.approx(
        log(capacity_mva / 27) / log(1.02), abs=1e-3
    )
    assert north(cases, scenario="growth -1%").charge_gbp_per_kva_year == 0
    assert north(tables["headroom"], scenario="growth 2%", year=3).headroom_mva == pytest.approx(
        capacity_mva - 27 * 1.02**3, abs=1e-3
    )
    entry_pct = north(tables["entry"], order=1).entry_growth_pct
    near = fcpflow.sensitivity(
        results, settings={"sensitivity.rates_pct": [entry_pct - 1e-3, entry_pct + 1e-3]}
    )
    charges = near["sensitivity"].query("group == 'North' and vary == 'growth'").charge_gbp_per_kva_year
    assert list(charges > 0) == [False, True]


def test_monte_carlo_follows_the_normal_rate_and_its_seed(results):
    settings = {"growth.rate_pct": 1.5, "sensitivity": {"draws": 20_000, "spread_pct": 0.4}}
    tables = fcpflow.sensitivity(results, settings=settings)
    rates, drawn = NormalDist(1.5, 0.4), north(tables["monte_carlo"])
    assert drawn.chance_pct == pytest.approx(
        100 - 100 * rates.cdf(north(tables["entry"], order=1).entry_growth_pct), abs=1
    )
    assert drawn.trigger_years_p10 == pytest.approx(
        log(30 / 27) / log(1 + rates.inv_cdf(0.9) / 100), rel=0.02
    )
    assert_frame_equal(fcpflow.sensitivity(results, settings=settings)["monte_carlo"], tables["monte_carlo"])


def test_growth_past_the_sweep_is_never_priced_as_if_nothing_more_were_needed(results):
    priced = fcpflow.price(results, settings={"growth.by_group.Grid": 5})
    assert pd.isna(only(priced["charges"], group="Grid", side="demand").charge_gbp_per_kva_year)
    assert priced["charges"].with_upstream_gbp_per_kva_year.isna().all()
    tables = fcpflow.sensitivity(results, settings={"growth.rate_pct": 3.3, "sensitivity.rates_pct": [5]})
    assert north(tables["sensitivity"], vary="growth").at_least_gbp_per_kva_year > 0
    assert pd.isna(north(tables["monte_carlo"]).charge_p90)
    assert any("demand.max_growth_pct = 63" in note.text for note in tables.notes)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TRIGGERS.replace("1730000", "-5"), "row 3, column 'cost_gbp': must not be negative"),
        (TRIGGERS.replace("Low,Top", "Low,Tpo"), "row 3, column 'parent': there is no group 'Tpo'"),
        (TRIGGERS.replace("Top,,", "Top,Low,"), "loop: Top -> Low -> Top"),
        ("year,demand_mw,spend_gbp\n2020,1,0\n2022,2,5\n", "row 3, column 'year': all has a gap"),
    ],
)
def test_bad_tables(table, text, cause):
    with pytest.raises(fcpflow.InputError, match=cause):
        fcpflow.price(table(text), method="aic")


@pytest.mark.parametrize(
    ("rows", "cause"),
    [("Nrth,1,5\nNrth,2,5", "did you mean 'North'"), ("North,1,5\nNorth,30,5", "gap between 1 and 30")],
)
def test_bad_forecasts(results, table, rows, cause):
    with pytest.raises(fcpflow.InputError, match=cause):
        fcpflow.price(results, settings={"growth.forecast": table(f"group,year,demand_mw\n{rows}\n")})


def test_a_setting_that_moves_triggers_needs_a_fresh_run(results):
    with pytest.raises(fcpflow.InputError, match="needs a fresh run"):
        fcpflow.price(results, settings={"security.n2": "all"})


def test_periods_on_one_group_alone_lose_no_charge_and_are_checked_against_the_sweep(table):
    triggers = table("group,parent,demand_mva,trigger_mva,cost_gbp\nTop,,100,104,1e6\nLow,Top,50,,\n")
    maxima = table("group,period,demand_mva\nTop,peak,50\nTop,night,100\n", "maxima.csv")
    periods = [PERIODS[0] | {"name": "peak"}, PERIODS[1]]
    settings = {"pricing": {"method": "fcp-periods", "periods": periods, "maxima": maxima}}
    charges = fcpflow.price(triggers, settings=settings)["charges"]
    assert charges.with_upstream_gbp_per_kva_year[2] == charges.charge_gbp_per_kva_year[1] > 0
    maxima.write_text("group,period,demand_mva\nNorth,peak,50\nNorth,night,20\n")
    charges = fcpflow.price(fcpflow.run(two_bsps(), jobs=1), settings=settings)["charges"]
    assert "beyond-sweep" in north(charges, period="peak", side="demand").flags
