"""Every page says which study it is of, and when that was run."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from lxml import html

import fcpflow
from fcpflow.reports.heading import study_title
from fcpflow.reports.pages import run_charts
from fcpflow.reports.pages.run import run_page
from two_bsps import two_bsps

TITLE = "=1+1 </title><img src=x>"
QUICK = {"generation.enabled": False, "reinforcement.enabled": False}


@pytest.mark.parametrize(
    ("paths", "title"),
    [
        ({"study": "a/north-fen.toml", "network": "b.json"}, "North Fen"),
        ({"study": "a/study.toml", "network": r"C:\nets\ukgds_ehv3.xls"}, "Ukgds EHV3"),
        ({"network": "LTDS of 2025-11"}, "LTDS of 2025-11"),
        ({"network": None}, "Untitled study"),
    ],
)
def test_the_title_comes_from_a_file(paths, title):
    assert study_title({"inputs": {role: {"path": path} for role, path in paths.items()}}) == title


def test_a_new_title_repeats_no_work_and_heads_the_pages_made_from_the_run(tmp_path):
    run, priced, compared = tmp_path / "run", tmp_path / "price", tmp_path / "compare"
    fcpflow.run(two_bsps(), run, jobs=1, settings=QUICK)
    before = {path: path.read_bytes() for path in run.glob("*.csv")}
    results = fcpflow.run(two_bsps(), run, jobs=1, settings=QUICK | {"title": TITLE})
    assert sorted(results.record["reused_groups"]) == sorted(results.groups["group"])
    assert {path: path.read_bytes() for path in run.glob("*.csv")} == before
    assert abs(datetime.now(UTC) - datetime.fromisoformat(results.record["run_at"])) < timedelta(hours=1)

    fcpflow.price(run, priced)
    fcpflow.compare(run, run, compared)
    for folder in (run, priced, compared):
        page = html.fromstring((folder / "report.html").read_text("utf-8"))
        assert page.xpath("//h1/text()") == [TITLE] and not page.xpath("//img")
        assert "Run on " in page.get_element_by_id("dateline").text_content()
    assert fcpflow.price(run, settings={"title": "Other"}).record["title"] == "Other"

    dated = {**results.record, "run_at": "2027-03-05T23:30:00+01:00", "base_year": 2026}
    assert "Run on 5 March 2027. Years are counted from 2026." in run_page(replace(results, record=dated))
    older = {key: value for key, value in results.record.items() if key not in ("title", "run_at")}
    assert "The date of this run was not recorded." in run_page(replace(results, record=older))


def test_spend_is_shown_in_the_calendar_year_of_each_scheme():
    dates = [(0, 2026), (0.5, 2026), (1, 2027), (1.9, 2027), (2, 2028)]
    due = [{"years": years, "year": year, "cost_gbp": 1e6, "priced_cost_gbp": 1e6} for years, year in dates]
    [bars] = run_charts.spend(due, 2, 2026)["data"]
    assert dict(zip(bars["x"], bars["y"], strict=True)) == {"now": 1, "2026": 1, "2027": 2, "2028": 1}
