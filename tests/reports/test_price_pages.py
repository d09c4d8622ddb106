"""The pages of price and sensitivity show the figures of their tables, and names as text."""

import html
import json
import re

import pandas as pd
import pytest

import fcpflow
from fcpflow.reports.pages.price import CHAINED, CHARGE, price_page
from fcpflow.reports.pages.sensitivity import sensitivity_page

MARKUP = "</script><img src=x> & <b>%{x}"


def triggers(folder, names):
    """The last group has no scheme."""
    table = pd.DataFrame({"group": names, "demand_mva": 50.0, "growth_pct": 2.0, "cost_gbp": 2e6})
    table["trigger_mva"] = 55 + table.index / 10
    table.loc[len(names) - 1, ["trigger_mva", "cost_gbp"]] = None
    table.to_csv(folder / "triggers.csv", index=False)
    return folder / "triggers.csv"


@pytest.fixture
def source(tmp_path):
    return triggers(tmp_path, ["Town", MARKUP, "Quiet"])


def figures(page):
    return json.loads(re.search(r'id="data">(.*?)</script>', page)[1])["figures"]


def cells(page, table_id):
    body = re.search(rf'<table id="{table_id}".*?<tbody>(.*?)</tbody>', page, re.DOTALL)[1]
    return [
        [html.unescape(cell) for cell in re.findall(r"<td.*?>(.*?)</td>", row)]
        for row in body.split("<tr>")[1:]
    ]


def town(table):
    return table[table["group"] == "Town"]


def test_price_shows_its_tables(source):
    tables = fcpflow.price(source)
    page, methods = price_page(tables), town(tables["methods"]).dropna(subset=CHARGE)
    for bars, column in zip(figures(page)["methods-0"]["data"], (CHARGE, CHAINED), strict=True):
        assert [x for x in bars["x"] if x is not None] == list(methods[column])
    recovered = methods.set_index("method")["recovered_pct"]
    marks = {one["name"]: one["x"][0] for one in figures(page)["recovery"]["data"]}
    assert marks == {"FCP": recovered["fcp"], "LRIC": recovered["lric"]}
    assert [row[3] for row in cells(page, "charges")] == [f"{x:.2f}" for x in tables["charges"][CHARGE]]


def test_sensitivity_shows_its_tables(source):
    tables = fcpflow.sensitivity(source)
    page, cases, draws = sensitivity_page(tables), town(tables["sensitivity"]), town(tables["monte_carlo"])
    drawn, swept = figures(page), cases[cases["vary"] == "growth"]
    line = drawn["growth-0"]["data"][0]
    assert (line["x"], line["y"]) == (list(swept["growth_pct"]), list(swept[CHARGE]))
    band, middle, _ = drawn["fan"]["data"]
    assert [band["base"][0], middle["x"][0], band["base"][0] + band["x"][0]] == pytest.approx(
        [draws[f"trigger_years_p{percent}"].item() for percent in (10, 50, 90)]
    )
    assert [row[4] for row in cells(page, "cases-0")] == [f"{x:.2f}" for x in cases[CHARGE]]
    tornado = drawn["tornado-0"]
    names = tornado["layout"]["yaxis"]["ticktext"]
    for name, vary in (("Growth rate", "growth"), ("Costs", "cost"), ("Discount rate", "discount")):
        ends = [arm["base"] + arm["x"][arm["y"].index(names.index(name))] for arm in tornado["data"]]
        assert ends == pytest.approx(list(cases[cases["vary"] == vary][CHARGE].agg(["min", "max"])))
    assert names[0] == "Growth rate"


def test_an_empty_charge_is_said_to_be_unknown_in_sensitivity(source):
    tables = fcpflow.sensitivity(source)
    table = tables["sensitivity"]
    emptied = (table["scenario"] == "growth 3%") | (table["group"] == "Quiet")
    table.loc[emptied, [CHARGE, CHAINED]] = float("nan")
    table.loc[emptied & (table["group"] == "Town"), "at_least_gbp_per_kva_year"] = 1.5
    page = sensitivity_page(tables)
    drawn = figures(page)
    assert drawn["growth-0"]["data"][0]["y"][-1] is None
    [remark] = drawn["growth-0"]["layout"]["annotations"]
    assert (remark["x"], remark["text"]) == (3, "not known: at least 1.50")
    assert "1 of 8 not known" in drawn["tornado-0"]["layout"]["yaxis"]["ticktext"][0]
    assert "tornado-2" not in drawn
    assert {row[0]: row[4] for row in cells(page, "cases-0")}["growth 3%"] == remark["text"]
    assert {row[4] for row in cells(page, "cases-2")} == {"not known"}


def test_an_empty_charge_is_said_to_be_unknown_in_price(source):
    tables = fcpflow.price(source)
    for name in ("charges", "methods"):
        tables[name][[CHARGE, CHAINED]] = float("nan")
    page = price_page(tables)
    chart = figures(page)["methods-0"]
    assert {x for bars in chart["data"] for x in bars["x"]} == {None}
    assert len(chart["layout"]["annotations"]) == 2 * len(town(tables["methods"]))
    assert {row[3] for row in cells(page, "charges")} == {"not known"}


@pytest.mark.parametrize(
    ("command", "make", "table_id", "chart"),
    [
        (fcpflow.price, price_page, "charges", "recovery"),
        (fcpflow.sensitivity, sensitivity_page, "draws", "fan"),
    ],
)
def test_names_and_notes_that_hold_markup_stay_text(source, command, make, table_id, chart):
    tables = command(source)
    tables.record["warnings"].insert(0, MARKUP)
    page = make(tables)
    assert "<img src=x>" not in page
    assert cells(page, table_id)[1][0] == MARKUP
    assert MARKUP in map(html.unescape, re.findall("<li>(.*?)</li>", page))
    tick = figures(page)[chart]["layout"]["yaxis"]["ticktext"][1]
    assert html.unescape(tick) == MARKUP
    assert not re.search("<|%{", tick)


def test_one_of_128_groups_is_shown_at_a_time(tmp_path):
    source = triggers(tmp_path, [f"Group {k}" for k in range(128)])
    page = sensitivity_page(fcpflow.sensitivity(source, settings={"sensitivity.draws": 20}))
    assert re.findall(r'<section data-group="(\d+)">', page) == ["0"]
    assert len(re.findall(r'<option value="\d+">Group', page)) == 128
    assert len(page.encode()) < 15e6
