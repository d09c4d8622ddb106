import pytest

import fcpflow
from fcpflow.commands.sensitivity import _short_sweeps
from fcpflow.commands.stages.repricing import Basis
from fcpflow.pricing.comparison import incremental_costs
from fcpflow.pricing.growth import Growth, along
from fcpflow.pricing.monte_carlo import monte_carlo
from fcpflow.pricing.plan import Plan, Step
from fcpflow.pricing.sensitivity import variants
from fcpflow.settings import Study

SCHEME = Step(11.0, 1e5, 1e5)
FORECAST = "group,year,demand_mw\n"
PATHS = "scenario,group,year,demand_mw\n"


@pytest.fixture
def write(tmp_path):
    def written(text, name="table.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return str(tmp_path / name)

    return written


@pytest.fixture
def triggers(write):
    return write("group,demand_mva,trigger_mva,cost_gbp\nA,10,11,100000\nB,10,11,100000\n", "triggers.csv")


@pytest.mark.parametrize(("rate_pct", "is_past"), [(2, False), (15, True)])
def test_incremental_costs_are_empty_past_the_sweep(rate_pct, is_past):
    plan = Plan("A", None, 10, 10, steps=(SCHEME,), known_to_mva=13)
    rows = list(incremental_costs([plan], {"A": Growth(rate_pct)}, Study().pricing))
    assert {"beyond-sweep" in row["flags"] for row in rows} == {is_past}
    assert all(row["cost_gbp_per_kva"] is None for row in rows) == is_past


def test_draws_keep_the_shape_of_a_path(write, triggers):
    # 21% in the first year passes the trigger, at 10%, half way through it. Demand then falls back.
    paths = write(PATHS + "s,all,0,1\ns,all,1,1.21\ns,all,2,1\ns,all,3,1\n")
    settings = {"growth.paths": paths, "growth.scenario": "s", "sensitivity.draws": 200}
    row = fcpflow.sensitivity(triggers, settings=settings)["monte_carlo"].iloc[0]
    assert row["chance_pct"] == 100
    assert row["trigger_years_p10"] < 0.5 < row["trigger_years_p90"] < 0.6


def test_a_path_that_collapses_has_a_mean_rate():
    assert along([100, 1]).mean_rate_pct(13) == pytest.approx(-99)


def test_draws_flag_a_parent_whose_charge_is_too_low():
    above = Plan("A", None, 10, 10, steps=(Step(10.1, 0, 0, flags=("unresolved",)),))
    plans = [above, Plan("B", "A", 5, 5)]
    _, below = monte_carlo(plans, dict.fromkeys("AB", Growth(1)), Study())
    assert "upstream-understated" in below["flags"]


@pytest.mark.parametrize(("last_mw", "words"), [(0, "no growth rate for A"), (5000, "check its units")])
def test_a_doubtful_forecast_is_warned_of(write, triggers, last_mw, words):
    forecast = write(f"{FORECAST}A,2025,5\nA,2026,{last_mw}\n")
    assert words in " ".join(
        fcpflow.price(triggers, settings={"growth.forecast": forecast}).record["warnings"]
    )


@pytest.mark.parametrize(("key", "header"), [("growth.forecast", FORECAST), ("growth.paths", PATHS)])
def test_a_table_with_no_rows_is_refused(write, triggers, key, header):
    with pytest.raises(fcpflow.InputError, match="no rows"):
        fcpflow.price(triggers, settings={key: write(header)})


def test_groups_left_out_of_a_scenario_are_named(write, triggers):
    settings = {"growth.paths": write(PATHS + "s,A,0,1\ns,A,1,1.1\n"), "growth.scenario": "s"}
    assert "grow at a rate: B." in " ".join(fcpflow.price(triggers, settings=settings).record["assumptions"])


def test_negative_yearly_demand_is_refused(write):
    with pytest.raises(fcpflow.InputError, match=r"row 2.*must not be negative"):
        fcpflow.price(write("year,demand_mw,spend_gbp\n2020,-10,0\n2021,12,100\n"), method="aic")


def test_undefined_charges_are_explained(triggers):
    tables = fcpflow.sensitivity(triggers, settings={"pricing.method": "sp-marginal", "sensitivity.draws": 1})
    assert "undefined in A" in " ".join(tables.record["warnings"])


@pytest.mark.parametrize(
    ("steps", "flags", "helps"), [((SCHEME,), (), True), ((SCHEME,), ("stopped",), False), (None, (), False)]
)
def test_a_longer_sweep_is_advised_only_where_it_helps(steps, flags, helps):
    plans = [Plan("A", None, 10, 10, steps=steps, known_to_mva=11.5, flags=flags)]
    basis = Basis(plans, {"A": Growth(5)}, Study(), [])
    assert bool(list(_short_sweeps(basis, list(variants(plans, basis.growths, basis.study))))) == helps
    assert bool(basis.unplanned()) == (steps is None)
