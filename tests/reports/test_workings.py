"""The formulas on the pages and in the workbook give the charges, and the workbook opens on its summary."""

import io
import json
import math
import os
import re
import shutil
import subprocess
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest
from lxml import html

import fcpflow
from fcpflow.commands.stages.repricing import plans_json
from fcpflow.pricing.plan import Dating, Forecasts, Plan, Step
from fcpflow.reports.explanation import run_workings
from fcpflow.reports.pages.run import run_page
from fcpflow.reports.workbook import workbook_bytes
from page_runs import ODD_GROUP, example, with_odd_names
from spreadsheet import value_of

SHEET = "charge workings"
OWN, TOTAL = "charge_gbp_per_kva_year", "with_upstream_gbp_per_kva_year"
MARKUP = "<r>a&</r>"


def step(trigger_mva, priced_gbp=1e6, **more):
    return Step(trigger_mva, 1e6, priced_gbp, 5, **more)


PLANS = [
    # Overdue, at the horizon, past it, shared and partly priced.
    Plan("Top", None, 100, 100, steps=(step(90), step(100 * 1.02**10), step(150))),
    Plan(ODD_GROUP, "Top", 50, 50, steps=(step(52, 0, flags=("shared",)), step(55, 4e5, label=MARKUP))),
    Plan(
        "Dated",
        ODD_GROUP,
        20,
        20,
        steps=(step(19, years=0.0), step(20, years=3.0), step(24, years=6.5), step(30, years=12.0)),
        dating=Dating((1, 1.01, 1.05), 20),
    ),
    Plan("Stepped", "Top", 20, 20, steps=(step(24), step(900)), forecasts=Forecasts(blocks_mva=((2, 5),))),
    Plan("Falling", "Top", 20, 20, steps=(step(19), step(21))),
    Plan("Empty", "Top", 0, 0, steps=(step(0), step(5))),
    Plan("Unplanned", "Top", 20, 20, steps=None),
    Plan("Outgrown", "Above", 20, 20, steps=(step(21),), known_to_mva=22),
    Plan("Below", "Outgrown", 10, 10, steps=(step(11),)),
    Plan("Above", None, 80, 80, steps=(step(85),), reported=False),
]


def price(out=None, **pricing):
    growth = {"rate_pct": 2, "by_group": {"Falling": -1}}
    record = {**example().record, "settings": {"growth": growth, "pricing": pricing}}
    return fcpflow.price(replace(example(), record=record, documents={"plans.json": plans_json(PLANS)}), out)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("price")
    price(out, cost_scale=1.25)
    return out


def assert_charges(sheet, charges, columns="FH"):
    """The groups' rows come before those of their schemes."""
    demand = charges[charges["side"] == "demand"]
    assert len(demand)
    for group, *expected in demand[["group", OWN, TOTAL]].to_numpy():
        row = next(cell.row for cell in sheet["A"] if cell.value == group.removeprefix("'"))
        found = [value_of(sheet, f"{column}{row}") for column in columns]
        assert found == ["not known" if pd.isna(x) else pytest.approx(x, abs=1e-6) for x in expected], group


def test_the_formulas_and_their_saved_values_give_the_csv(folder):
    charges = pd.read_csv(folder / "charges.csv")
    assert list(charges[charges[TOTAL].isna()]["group"]) == ["Unplanned", "Outgrown", "Below"]
    live, saved = (openpyxl.load_workbook(folder / "results.xlsx", data_only=x)[SHEET] for x in (False, True))
    assert_charges(live, charges)
    formulas = [cell.coordinate for row in live for cell in row if cell.data_type == "f"]
    assert len(formulas) > 3 * sum(len(plan.steps or ()) for plan in PLANS)
    for address in formulas:
        assert saved[address].value == pytest.approx(value_of(live, address)), address


@pytest.mark.parametrize("discount_pct", [0, 9])
def test_changing_the_inputs_reprices(folder, discount_pct):
    sheet = openpyxl.load_workbook(folder / "results.xlsx")[SHEET]
    sheet["B6"], sheet["B7"], sheet["B8"] = discount_pct, 6, 2
    assert_charges(sheet, price(discount_pct=discount_pct, horizon_years=6, cost_scale=2)["charges"])


def test_a_date_follows_the_growth_in_its_cell(folder):
    sheet = openpyxl.load_workbook(folder / "results.xlsx")[SHEET]
    group, *_, last = (cell.row for cell in sheet["A"] if cell.value == "Top")
    sheet[f"D{group}"] = 50  # from 100 to 150 MVA in a year
    assert value_of(sheet, f"F{last}") == pytest.approx(1)
    # 12.5 * exp(-0.138) * 0.069 / (1 - exp(-0.69))
    assert value_of(sheet, f"H{last}") == pytest.approx(1.5074, abs=1e-4)


@pytest.mark.skipif("CI" in os.environ, reason="LibreOffice is slow to start")
@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_libreoffice_recalculates_the_same_charges(folder, tmp_path):
    openpyxl.load_workbook(folder / "results.xlsx").save(tmp_path / "bare.xlsx")  # drops the saved values
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    convert = ["--headless", "--convert-to", "xlsx", "--outdir", tmp_path / "out", tmp_path / "bare.xlsx"]
    subprocess.run([shutil.which("soffice"), profile, *convert], check=True, capture_output=True, timeout=300)
    sheet = openpyxl.load_workbook(tmp_path / "out/bare.xlsx", data_only=True)[SHEET]
    assert_charges(sheet, pd.read_csv(folder / "charges.csv"))


def test_the_sums_on_the_page_can_be_done_by_hand(folder):
    page = html.fromstring((folder / "report.html").read_text("utf-8"))
    rows = page.xpath("//table[@data-table='workings']/tbody/tr[.//span[@class='formula']]")
    assert len(rows) == 12
    for row in rows:
        text = row.xpath(".//span")[0].text_content().replace(",", "")
        cost, scale, kva, two, i, t, i2, one, i3, horizon = map(float, re.findall(r"[\d.]+", text))
        charge = cost * scale / kva * math.exp(-two * i * t) * i2 / (one - math.exp(-i3 * horizon))
        assert float(row[-1].text) == pytest.approx(charge, abs=2e-4)
    text = " ".join(page.text_content().split())
    for words in (
        "t = ln(55.0000 ÷ 50.0000) ÷ ln(1.02) = 4.8130",
        "t = 6.5000, found along the forecast",
        "is not priced here: priced in another group",
        "Only £400,000 of its £1,000,000",
        "after the horizon",
        "never falls due",
        "no demand to pay",
        "The schemes of Above, above",
        "+ not known (Outgrown) +",
    ):
        assert words in text
    totals = pd.read_csv(folder / "charges.csv")[TOTAL]
    shown = page.xpath("//p[@class='chain']/b/text()")
    assert shown == ["not known" if pd.isna(total) else f"{total:.4f}" for total in totals]
    assert not page.xpath("//img | //r")


def test_another_method_shows_the_chain_alone(tmp_path):
    charges = price(tmp_path, method="lric")["charges"]
    sheet, page = openpyxl.load_workbook(tmp_path / "results.xlsx")[SHEET], tmp_path / "report.html"
    assert_charges(sheet, charges, "DF")
    assert "for the method fcp only" in sheet["A2"].value
    assert "for the method fcp only" in page.read_text("utf-8")
    assert 'class="formula"' not in page.read_text("utf-8")


def test_a_run_opens_on_its_summary_and_no_name_is_a_formula():
    results = with_odd_names()
    question = {"question": "Which?", "assumed": "This.", "affects": "That.", "answer": "a = 1\nb = 2"}
    record = {**results.record, "title": "=A1", "questions": [question]}
    book = openpyxl.load_workbook(io.BytesIO(workbook_bytes(results.tables, record, run_workings(results))))
    assert (book.sheetnames[0], book.active.title) == ("groups", "summary")
    assert [sheet.title for sheet in book if sheet.sheet_view.tabSelected] == ["summary"]
    assert_charges(book[SHEET], results.charges)
    summary = {row[0]: row for row in book["summary"].values}
    group = results.groups.set_index("group").loc[ODD_GROUP]
    figures = group[["demand_mva", "headroom_mva", "limit_years", "limit_year", "spend_in_horizon_gbp"]]
    assert [summary[ODD_GROUP][place] for place in (2, 3, 5, 6, 7)] == pytest.approx(list(figures))
    assert group["limit_element_name"] in summary[ODD_GROUP][4]
    assert {"=A1", "1. Which?", "To answer it: a = 1\nb = 2"} <= summary.keys()
    for sheet in book:
        for cell in (cell for row in sheet for cell in row if cell.data_type == "f"):
            assert sheet.title == SHEET and cell.column > 1 and "script" not in cell.value


def test_workings_that_do_not_give_the_saved_charges_are_not_shown():
    assert "Sum of the schemes of Dunstow BSP" in run_page(example())
    plans = [
        plan | {"demand_mva": 2 * plan["demand_mva"]}
        for plan in json.loads(example().documents["plans.json"])
    ]
    page = run_page(replace(example(), documents={"plans.json": json.dumps(plans)}))
    assert "do not hold the figures" in page and 'class="formula"' not in page
