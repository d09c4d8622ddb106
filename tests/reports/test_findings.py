"""From a group's findings to what people see. The findings are made up, so that no sweep is needed."""

import csv
from dataclasses import replace

import pytest
from lxml import html

import fcpflow
from fcpflow import planning
from fcpflow.cli.summary import show_case, show_run
from fcpflow.planning import findings as found
from fcpflow.results.run_tables import FIRST_COLUMNS
from sketch import Sketch


def limit(kind, element, exact_pct, **more):
    trigger_pct = max(exact_pct, 0.0)
    return found.Limit(
        "Oak 33", "peak", kind, element, ("trafo:1",), (), trigger_pct, exact_pct, 1, 1, **more
    )


STANDING = limit("fault", "Oak 33", -100.0, flags=("standing",))
ASSUMED = limit("supply", "Oak 33", -20.0, flags=("assumed",), shortfall_mw=2.0)
THERMAL = limit("thermal", "trafo:0", 30.0)


@pytest.fixture
def run(monkeypatch, tmp_path):
    """10 MVA on two transformers that have no names, and would cost £1m."""

    def finding(*limits, caveats=(), unsolved=(), out="run", **settings):
        assets = (found.Asset("trafo:0", 20.0, 25.0, 50.0, ("trafo:1",)),)
        findings = found.Findings(40.0, limits, None, assets, (), unsolved)
        programme = found.Programme((), sketch.net, 40.0)
        result = found.GroupResult(
            "Oak 33", "B", findings, programme, caveats=caveats, usage=found.Usage(1e6)
        )
        monkeypatch.setattr(planning, "study_group", lambda area, group, *_, **__: result)
        return fcpflow.run(sketch.net, out and tmp_path / out, jobs=1, settings=settings)

    sketch = Sketch("Oak 132")
    for _ in range(2):
        sketch.trafo(None, "Oak 132", "Oak 33")
    sketch.load("Oak 33", 8, 6)
    return finding


@pytest.fixture
def shown(capsys, monkeypatch, tmp_path):
    def texts(results):
        monkeypatch.setenv("COLUMNS", "100")
        show_run(results, "out")
        terminal = capsys.readouterr().out
        assert max(map(len, terminal.splitlines())) <= 100
        page = html.fromstring((tmp_path / "run" / "report.html").read_text("utf-8"))
        parts = page.xpath("//table[@id='groups']/tbody | //p[contains(@class, 'sentence')]")
        return " ".join(terminal.split()), " ".join(" ".join(one.text_content() for one in parts).split())

    return texts


def test_a_standing_limit_alone_sets_no_headroom_and_is_not_due(run, shown):
    results = run(STANDING, caveats=("standing-limit", "unrated-branches"))
    [group] = results.groups.fillna("").to_dict("records")
    assert (group["status"], group["caveats"]) == ("exceeded", "standing-limit unrated-branches")
    assert not any(group[key] for key in ("headroom_mva", "fault_headroom_mva", "limit_kind", "limit_years"))
    for text in shown(results):
        assert "no demand limit to +40%" in text and "standing: fault level at Oak 33" in text
        assert "some branches have no rating" in text and "now" not in text.split() and "due now" not in text


def test_a_standing_limit_does_not_hide_an_incomplete_sweep(run, shown):
    results = run(STANDING, unsolved=(found.Unsolved("peak", ("trafo:1",), 5.0, ("Elm",)),))
    assert results.groups["caveats"].tolist() == ["incomplete"]
    assert "incomplete" in results.charges["flags"].iloc[0]
    assert results.unsolved["outage_name"].tolist() == ["Oak GT2"]
    assert not any("no demand limit" in text for text in shown(results))


def test_headroom_comes_from_the_limit_that_binds(run, shown):
    results = run(THERMAL, limit("voltage", "Oak 33", 35.0), replace(THERMAL, exact_pct=38.0), STANDING)
    group = results.groups.iloc[0]
    assert group[["headroom_mva", "thermal_headroom_mva", "voltage_headroom_mva"]].tolist() == [3, 3, 3.5]
    assert group[["limit_element", "limit_element_name", "limit_outage_name"]].tolist() == [
        "trafo:0",
        "Oak GT1",
        "Oak GT2",
    ]
    terminal, page = shown(results)
    assert "Oak GT1 overloads" in terminal and "26.4" in terminal.split()  # ln 1.3 / ln 1.01 years
    assert "Oak GT1 reaches its rating at 30.0% growth with Oak GT2 out; due in 26.4 years." in page


def test_an_assumed_limit_sets_headroom_and_says_what_would_clear_it(run, shown):
    results = run(ASSUMED, THERMAL)
    assert results.groups.loc[0, ["headroom_mva", "supply_headroom_mva"]].tolist() == [-2, -2]
    assert results.limits.loc[0, ["flags", "shortfall_mw"]].tolist() == ["assumed", 2]
    assert all("2.0 MW" in text and "due now" not in text for text in shown(results))


def test_only_a_real_limit_moves_a_charge_that_is_spread_over_capacity(run):
    def charge(*limits):
        charges = run(*limits, out=None, **{"pricing.method": "sp-marginal"}).charges
        return charges["charge_gbp_per_kva_year"].iloc[0]

    assert charge(ASSUMED, THERMAL, STANDING) == charge(THERMAL) > 0
    assert charge(ASSUMED) == charge(STANDING) == pytest.approx(charge(THERMAL) * 13 / 14)


def test_a_folder_without_the_later_columns_opens_and_says_so(run, tmp_path):
    new = run(THERMAL, caveats=("assumed-targets",))
    for table, columns in FIRST_COLUMNS.items():
        path = tmp_path / "run" / f"{table}.csv"
        rows = list(csv.reader(path.read_text("utf-8").splitlines()))
        path.write_text("".join(",".join(row[: len(columns)]) + "\n" for row in rows), "utf-8")
    old = fcpflow.read_results(tmp_path / "run")
    assert old.groups.loc[0, "caveats"].split()[-1] == "not-recorded"
    assert old.groups.loc[0, ["thermal_headroom_mva", "limit_outage_name"]].tolist() == [3, "trafo:1"]
    assert fcpflow.compare(old, new)["group_changes"]["change"].tolist() == ["same"]


def test_a_comparison_shows_caveats_flags_and_names(run):
    old = run(THERMAL, out=None)
    tables = fcpflow.compare(old, run(STANDING, caveats=("standing-limit",), out=None))
    group = tables["group_changes"].iloc[0]
    assert group["old_first_limit_name"] == "thermal: Oak GT1, with Oak GT2 out"
    assert (group["new_first_limit"], group["new_caveats"]) == (
        "no demand limit found to +40%",
        "standing-limit",
    )
    limits = tables["limit_changes"][["element_name", "change", "new_flags"]].to_numpy().tolist()
    assert limits == [["Oak 33", "appeared", "standing"], ["Oak GT1", "cleared", ""]]


def test_case_takes_either_name(run, capsys):
    results = run(THERMAL, out=None)
    by_code, by_name = (fcpflow.case(results, name) for name in ("trafo:0", "Oak GT1"))
    assert by_code.limit == by_name.limit == THERMAL
    show_case(by_name, "out")
    assert "Oak GT1 overloads with Oak GT2 out." in capsys.readouterr().out
    with pytest.raises(fcpflow.InputError, match="Oak GT1"):
        fcpflow.case(results, "Oak GT 1")
