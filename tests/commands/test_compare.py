from dataclasses import replace

import pandas as pd
import pytest
from typer.testing import CliRunner

import fcpflow
from fcpflow.cli import app
from fcpflow.results.schema import make_table
from two_bsps import two_bsps

NORTH = "=<i>North"


def run(north_mw, out=None, south="South", **settings):
    settings = {"demand.max_growth_pct": 30, "growth.rate_pct": 2} | settings
    return fcpflow.run(two_bsps(NORTH, south, north_mw), out, jobs=1, settings=settings)


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("runs")
    for north_mw in (15, 25, 27):
        run(north_mw, root / str(north_mw))
    return root


def north(tables, name):
    return tables[name][tables[name].group == NORTH]


def test_a_run_does_not_differ_from_itself(root):
    tables = fcpflow.compare(root / "27", root / "27")
    assert set(tables["group_changes"].change) == {"same"}
    assert [name for name, table in tables.items() if len(table)] == ["group_changes"]


def test_new_demand_takes_headroom_and_brings_the_date_forward(root):
    tables = fcpflow.compare(root / "25", root / "27")
    row = north(tables, "group_changes").iloc[0]
    assert (row.change_demand_mva, row.change_headroom_mva) == pytest.approx((2, -2), abs=0.02)
    assert row.change_limit_years == pytest.approx(-3.89, abs=0.06)  # ln(25/27) / ln(1.02)
    assert set(north(tables, "limit_changes").change) == {"changed"}
    assert north(tables, "charge_changes").change_charge_gbp_per_kva_year.iloc[0] > 0


def test_no_limit_found_is_not_a_number(root):
    forward, back = fcpflow.compare(root / "15", root / "27"), fcpflow.compare(root / "27", root / "15")
    row = north(forward, "group_changes").iloc[0]
    assert row.old_first_limit == "no limit found to +30%"
    assert row.new_headroom_mva == pytest.approx(3, abs=0.05)
    assert pd.isna(row.change_headroom_mva) and pd.isna(row.change_limit_years)
    for tables, limit, scheme in ((forward, "appeared", "added"), (back, "cleared", "gone")):
        assert set(north(tables, "limit_changes").change) == {limit}
        assert set(north(tables, "scheme_changes").change) == {scheme}


def test_a_limit_that_was_not_sought_has_not_cleared(root):
    short = run(27, south="Renamed", **{"demand.max_growth_pct": 5, "growth.rate_pct": 0.1})
    tables = fcpflow.compare(root / "27", short)
    assert set(north(tables, "limit_changes").change) == {"not known"}
    changes = dict(tables["group_changes"][["group", "change"]].values)
    assert (changes["South"], changes["Renamed"]) == ("gone", "added")
    assert ["setting", "demand.max_growth_pct", "30.0", "5.0"] in tables["setting_changes"].values.tolist()


@pytest.mark.parametrize("status", ["incomplete", "failed: no solution"])
def test_a_group_that_was_not_studied_clears_nothing(root, status):
    new = fcpflow.read_results(root / "15")
    tables = fcpflow.compare(root / "27", replace(new, groups=new.groups.assign(status=status)))
    assert {*tables["limit_changes"].change, *tables["scheme_changes"].change} == {"not known"}
    assert north(tables, "group_changes").new_first_limit.iloc[0] == "not known"
    assert "not a pass" in tables.record["warnings"][0]


def test_the_command(root, tmp_path):
    ran = CliRunner().invoke(app, ["compare", str(root / "15"), str(root / "27"), "--out", str(tmp_path)])
    assert ran.exit_code == 0 and "appeared" in ran.output and "Why own charges moved" in ran.output
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Why demand charges moved" in page
    assert "=&lt;i&gt;North" in page and "<i>North" not in page
    assert f"'{NORTH}" in (tmp_path / "group_changes.csv").read_text("utf-8")
    assert NORTH in set(pd.read_excel(tmp_path / "results.xlsx")["Group"])


def test_bad_folders_are_named_together_and_a_run_is_not_overwritten(root):
    with pytest.raises(fcpflow.InputError) as caught:
        fcpflow.compare(root / "a", root / "b")
    assert len(caught.value.faults) == 2
    with pytest.raises(fcpflow.InputError, match="holds the results of `fcpflow run`"):
        fcpflow.compare(root / "15", root / "27", root / "27")


def test_generation_headroom_and_input_hashes(root):
    base = fcpflow.read_results(root / "27")

    def edited(headroom_mva, kind, digest):
        rows = [{"group": NORTH, "headroom_mva": headroom_mva, "limit_kind": kind, "sought_to_mva": 90}]
        record = {**base.record, "inputs": {"network": {"sha256": digest}}}
        return replace(base, generation=make_table("generation", rows), record=record)

    tables = fcpflow.compare(edited(20, "fault", "a"), edited(12.5, "fault", "b"))
    assert list(tables["generation_changes"].change_headroom_mva) == [-7.5]
    assert tables["setting_changes"].values.tolist() == [["input", "network.sha256", "a", "b"]]
    row = fcpflow.compare(edited(20, "fault", "a"), edited(None, "", "a"))["generation_changes"].iloc[0]
    assert row.new_first_limit == "no limit found to 90 MVA" and pd.isna(row.change_headroom_mva)


@pytest.mark.parametrize("old_mw", [15, 25])
def test_new_demand_is_why_the_charge_moved(root, old_mw):
    tables = fcpflow.compare(root / str(old_mw), root / "27")
    own = north(tables, "charge_causes").set_index("charge").filter(like="gbp").loc["own"]
    _, _, change, demand, growth, network, costs, settings = own
    assert change == north(tables, "charge_changes").change_charge_gbp_per_kva_year.iloc[0]
    assert demand + network == pytest.approx(change, abs=1e-9)
    assert demand == pytest.approx(change, rel=0.02) and growth == costs == settings == 0


def test_the_same_network_is_never_the_cause(root):
    faster = run(27, **{"growth.rate_pct": 3, "pricing.cost_scale": 2})
    row = north(fcpflow.compare(root / "27", faster), "charge_causes").iloc[0]
    half = row.new_gbp_per_kva_year / 2
    assert row.costs_gbp_per_kva_year == pytest.approx(half, abs=1e-5)
    assert row.growth_gbp_per_kva_year == pytest.approx(half - row.old_gbp_per_kva_year, abs=1e-5)
    assert row.network_gbp_per_kva_year == 0


def test_a_tighter_limit_is_a_setting_even_against_a_run_that_lacks_newer_keys(root):
    old = fcpflow.read_results(root / "27")
    del old.record["settings"]["reinforcement"]["works"]
    row = north(fcpflow.compare(old, run(27, **{"limits.thermal_pct": 95})), "charge_causes").iloc[0]
    assert row.settings_gbp_per_kva_year == row.change_gbp_per_kva_year > 0


def test_a_run_that_kept_no_plans_is_compared_without_causes(root):
    tables = fcpflow.compare(root / "25", replace(fcpflow.read_results(root / "27"), documents={}))
    assert tables["charge_causes"].empty and len(tables["charge_changes"])
    assert any("not split by cause" in text for text in tables.record["warnings"])
