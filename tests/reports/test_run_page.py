import json
import subprocess
import sys
from dataclasses import replace

import pandas as pd
import pytest
from lxml import html

import fcpflow
from fcpflow.pricing.growth import Growth
from fcpflow.reports.pages import run_charts
from fcpflow.reports.pages.run import run_page
from fcpflow.results.schema import make_table
from page_runs import ODD_BRANCH, ODD_GROUP, example, with_copies, with_odd_names

SHOWN = {
    "limits": "exact_pct trigger_pct value limit",
    "reinforcements": "order trigger_mva years added_headroom_mva cost_gbp priced_cost_gbp "
    "charge_gbp_per_kva_year",
    "scheme_costs": "order kv cost_gbp",
    "options": "order cost_gbp",
    "charges": "switchgear_132kv circuits_132kv transformers switchgear_33kv network_33kv "
    "charge_gbp_per_kva_year with_upstream_gbp_per_kva_year",
    "generation": "headroom_mva inverter_headroom_mva",
    "fault_levels": "make_ka single_phase_make_ka make_rating_ka break_ka single_phase_break_ka "
    "break_rating_ka duty_pct",
    "lost_supply": "cut_off_mw lost_mw transfer_mw",
    "assets": "rating_mva intact_loading_pct worst_loading_pct",
}


def parse(results):
    return html.fromstring(run_page(results))


def assert_cells(cells, values):
    for cell, value in zip(cells, values, strict=True):
        if pd.isna(value):
            assert cell.text == "\u2013"
            continue
        assert float(cell.get("data-value")) == value
        shown = cell.text.split()[0]  # a calendar year may follow
        half_digit = 0.5001 * 10 ** -len(shown.partition(".")[2])
        assert float(shown.replace(",", "")) == pytest.approx(value, abs=half_digit)


def test_figures_equal_those_in_the_csv_files(tmp_path):
    fcpflow.run(out=tmp_path, groups=["Harnwick GSP", "Dunstow BSP"], jobs=1)
    page = html.fromstring((tmp_path / "report.html").read_text("utf-8"))
    csv = {name: pd.read_csv(tmp_path / f"{name}.csv") for name in ("groups", *SHOWN)}
    for name, columns in SHOWN.items():
        cells = page.xpath(f"//template//table[@data-table='{name}']//td[@class='number']")
        assert cells, name
        ranked = csv[name].sort_values("group", kind="stable")  # Dunstow is the more urgent
        assert_cells(cells, ranked[columns.split()].to_numpy().ravel())
    groups = csv["groups"].merge(csv["charges"].query("side == 'demand'"), on="group").set_index("group")
    columns = ["demand_mva", "headroom_mva", "limit_years", "spend_in_horizon_gbp"]
    columns += ["charge_gbp_per_kva_year", "with_upstream_gbp_per_kva_year"]
    rows = page.xpath("//table[@id='groups']/tbody/tr")
    assert [row[0].text_content() for row in rows] == ["Dunstow BSP", "Harnwick GSP"]
    for row in rows:
        assert_cells(row.xpath("td[@class='number']"), groups.loc[row[0].text_content(), columns])
    bars = json.loads(page.get_element_by_id("data").text)["figures"]["spend"]["data"]
    assert 1e6 * sum(sum(bar["y"]) for bar in bars) == pytest.approx(groups["spend_in_horizon_gbp"].sum())


def test_names_stay_text():
    page = parse(with_odd_names())
    assert not page.xpath("//img | //a[@href='x'] | //b[.='T']")
    assert ODD_GROUP in page.xpath("//table[@id='groups']//a/text()")
    assert page.xpath("//ul[@class='warnings']/li/text()") == [ODD_GROUP]
    assert any(text.startswith(ODD_BRANCH) for text in page.xpath("//p[contains(@class, 'sentence')]/text()"))


@pytest.mark.parametrize("status", ["incomplete", "failed: no solution"])
def test_an_unknown_group_is_no_pass_and_outranks_a_limited_one(status):
    groups = example().groups.replace({"status": {"secure": status}})
    page = parse(replace(example(), groups=groups, fault_levels=make_table("fault_levels", [])))
    row = page.xpath("//table[@id='groups']/tbody/tr")[1].text_content()
    assert "Corvenham BSP" in row and status in row and "not known" in row and "none to" not in row
    assert "1 of 3groups failed or are incomplete" in page.get_element_by_id("overview").text_content()
    assert not page.xpath("//*[contains(@class, 'secure')]")


def test_a_fault_level_not_assessed_is_no_pass():
    levels = example().fault_levels.assign(status="not assessed")
    groups = example().groups.assign(caveats="fault-not-assessed")
    page = parse(replace(example(), fault_levels=levels, groups=groups))
    assert set(page.xpath("//table[@data-table='fault_levels']//span[1]/@class")) == {"status incomplete"}
    for row in page.xpath("//table[@id='groups']/tbody/tr"):
        assert "fault levels are not assessed" in row.text_content()


def test_the_overview_lists_every_unresolved_limit_and_sense_check():
    schemes = example().reinforcements.copy()
    schemes.loc[schemes.index[[0, -1]], "flags"] = ["sense-check illustrative", "unresolved"]
    flags = parse(replace(example(), reinforcements=schemes)).xpath("//table[@data-table='doubts']//span")
    assert sorted(flag.text.split()[1] for flag in flags) == ["sense-check:", "unresolved:"]


def test_a_scheme_shared_with_the_group_above_is_counted_once():
    scheme = {"order": 1, "cost_gbp": 3e6, "priced_cost_gbp": 0, "years": 0, "in_horizon": True}
    scheme |= {"trigger_mva": 30, "added_headroom_mva": 5}
    rows = [scheme | {"group": "Harnwick GSP"}, scheme | {"group": "Dunstow BSP", "flags": "upstream"}]
    page = parse(replace(example(), reinforcements=make_table("reinforcements", rows)))
    assert "£3.00m" in page.xpath("//section/div[@class='tiles']//b/text()")
    assert len(page.xpath("//table[@data-table='due']/tbody/tr")) == 2


def test_a_failed_group_with_no_figures_has_a_view():
    tables = {name: make_table(name, []) for name in example().tables}
    tables["groups"] = make_table("groups", [{"group": "Dunstow BSP", "status": "failed: no solution"}])
    page = parse(replace(example(), **tables, documents={}))
    assert "not known to be secure (failed: no solution)" in page.xpath("//template")[0].text_content()


def test_the_dearest_period_stands_for_a_group():
    charges = [
        {"group": "Dunstow BSP", "side": side, "period": period, "with_upstream_gbp_per_kva_year": value}
        for side, period, value in [("demand", "night", 1), ("demand", "day", 4), ("generation", "day", 9)]
    ]
    page = parse(replace(example(), charges=make_table("charges", charges)))
    assert page.xpath("//table[@id='groups']/tbody/tr[1]/td[last()]/text()") == ["4.00"]


def test_capacity_does_not_rise_past_an_unresolved_limit():
    schemes = [
        {"order": order, "trigger_mva": mva, "added_headroom_mva": 1, "years": order, "flags": flags}
        for order, mva, flags in [(1, 11, ""), (2, 12, "unresolved"), (3, 13, "")]
    ]
    group = {"limit_kind": "thermal", "limits": [], "demand_mva": 10, "capacity_mva": 11, "swept_to_pct": 40}
    demand, capacity, *_ = run_charts.path(group | {"reinforcements": schemes}, Growth(10), 2)["data"]
    assert demand["y"] == [10, 11, 12.1, 13.31]
    assert (capacity["x"], capacity["y"]) == ([0, 1, 3], [11, 12, 12])


def test_128_groups_fit_in_15_mb():
    page = run_page(with_copies(128))
    assert page.count("<template data-group") == 128
    assert len(page.encode()) < 15e6


def test_the_page_needs_no_heavy_package():
    code = "import sys, fcpflow.reports.pages.run; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"pandapower", "networkx", "plotly"} & set(loaded.split())
