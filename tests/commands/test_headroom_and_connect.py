from math import log

import pandas as pd
import pytest

import fcpflow
from by_hand import double_circuit, firm_mw, only

FIRM_MW = firm_mw(11, 2)
SETTINGS = {
    "headroom.power_factor": 1,
    "growth.rate_pct": 2,
    "growth.base_year": 2040,
    "generation.enabled": False,
}


def connect(mw, settings=None, **options):
    tables = fcpflow.connect(
        double_circuit(6.0).net,
        **{"at": "Town", "jobs": 1} | options,
        mw=mw,
        settings=SETTINGS | (settings or {}),
    )
    assert tables.record["failures"] == {}
    return tables


def test_a_connection_that_fits_for_a_while_brings_a_scheme_forward():
    tables = connect(0.6, year=2042)
    verdict, scheme = only(tables["connection"]), only(tables["connection_schemes"])
    with_years, without_years = (log((FIRM_MW - mw) / 6) / log(1.02) for mw in (0.6, 0))
    assert (verdict.fits, verdict.year, verdict.years_ahead) == (True, 2042, 2)
    assert verdict.headroom_mw == pytest.approx(FIRM_MW - 6 * 1.02**2, abs=0.01)
    assert verdict.fits_until_year == 2040 + int(with_years)
    assert scheme.change == "sooner"
    assert (scheme.years_with, scheme.years_without) == pytest.approx((with_years, without_years), abs=0.01)
    added_gbp = scheme.cost_gbp * (1.069**-with_years - 1.069**-without_years)
    assert verdict.added_present_cost_gbp == pytest.approx(added_gbp, rel=0.005)


def test_a_connection_that_does_not_fit_needs_a_new_scheme_in_its_year():
    tables = connect(2.5, {"growth.rate_pct": 0}, year="+3")
    verdict, scheme = only(tables["connection"]), only(tables["connection_schemes"])
    assert (verdict.fits, verdict.limit_kind) == (False, "thermal")
    assert pd.isna(verdict.fits_until_year)
    assert (scheme.change, scheme.year_with) == ("new", 2043)
    assert verdict.added_present_cost_gbp == pytest.approx(scheme.cost_gbp / 1.069**3, abs=0.01)


def test_a_small_connection_costs_nothing():
    verdict = only(connect(0.5, {"growth.rate_pct": 0})["connection"])
    assert (verdict.fits, verdict.fits_until_year, verdict.added_present_cost_gbp) == (True, 2050, 0)


def test_a_generator_is_judged_at_minimum_demand():
    """A line carries 7.62 MVA at 11 kV, and 2.3% more at the raised voltage. The town takes 1.8 MW."""
    tables = connect(11.0, {"growth.rate_pct": 0}, kind="inverter", year=2041)
    verdict, scheme = only(tables["connection"]), only(tables["connection_schemes"])
    assert not verdict.fits
    assert verdict.headroom_mw == pytest.approx(7.62 * 1.0245 + 1.8, abs=0.02)
    assert (scheme.change, scheme.year_with) == ("new", 2041)
    assert verdict.added_present_cost_gbp == pytest.approx(scheme.cost_gbp / 1.069, abs=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"at": "Twon 11"}, "Town 11"),
        ({"mw": -1}, "--mw must be above 0"),
        ({"mw": float("nan")}, "--mw must be above 0"),
        ({"kind": "invertor"}, "did you mean 'inverter'"),
        ({"scenario": "bsae"}, "did you mean 'base'"),
        ({"year": 2031}, "the nearest is 2040"),
        ({"year": "2077"}, "the nearest is 2050"),
        ({"year": "+11"}, r"the nearest is \+10"),
        ({"year": "2041/43"}, "is not a year"),
        ({"year": 2041, "settings": {"growth.base_year": None}}, "set growth.base_year"),
    ],
)
def test_what_is_not_known_is_named(options, message):
    with pytest.raises(fcpflow.InputError, match=message):
        connect(**{"mw": 1.0} | options)


def test_headroom_resumes_and_redoes_what_a_forecast_changes(tmp_path):
    def reused(settings, years=("2041/42",)):
        tables = fcpflow.headroom(double_circuit(6.0).net, tmp_path, years=years, settings=settings, jobs=1)
        return tables.record["reused_groups"], (tmp_path / "substations.csv").read_bytes()

    (none, first), (kept, second) = reused(SETTINGS), reused(SETTINGS)
    assert (none, kept, first) == ([], ["Source 11"], second)
    assert reused(SETTINGS | {"growth.rate_pct": 3})[0] == []
    assert reused(SETTINGS | {"growth.rate_pct": 3, "headroom.power_factor": 0.9})[0] == []


def test_a_part_that_fails_leaves_empty_figures(monkeypatch):
    def fail(*_):
        raise fcpflow.StudyError("no good")

    monkeypatch.setattr("fcpflow.planning.study_substations", fail)
    tables = fcpflow.headroom(double_circuit(6.0).net, settings=SETTINGS, jobs=1)
    assert tables.record["failures"] == {"Source 11": "no good"}
    assert tables["substations"].demand_headroom_mw.isna().all()
    assert set(tables["substations"].caveats) == {"failed"}
    verdict = only(fcpflow.connect(double_circuit(6.0).net, at="Town 11", mw=0.1, jobs=1)["connection"])
    assert (verdict.fits, verdict.caveats) == (False, "failed")
