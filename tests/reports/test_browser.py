import json
import shutil
from dataclasses import replace

import pytest

from fcpflow.reports.pages.connect import connect_page
from fcpflow.reports.pages.headroom import headroom_page
from fcpflow.reports.pages.run import run_page
from page_runs import ODD_BRANCH, ODD_GROUP, example, with_odd_names
from site_tables import ODD, connect_tables, headroom_tables, scheme

sync_api = pytest.importorskip("playwright.sync_api")
BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
pytestmark = pytest.mark.skipif(BROWSER is None, reason="neither Chromium nor Chrome is on PATH")

OVERLAPS = """() => {
  const texts = [...document.querySelectorAll(".diagram text")].filter((text) => text.textContent);
  const meet = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom - 2 && b.top < a.bottom - 2;
  const boxes = texts.map((text) => text.getBoundingClientRect());
  return texts.filter((_, i) => boxes.some((box, j) => j < i && meet(box, boxes[i])))
    .map((text) => text.textContent);
}"""


@pytest.fixture(scope="module")
def browser():
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER)


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a page offline. The test fails on any error in the console, or any request for more."""
    context = browser.new_context(offline=True, viewport={"width": 1280, "height": 1600})
    page, file, faults = context.new_page(), tmp_path / "report.html", []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda request: request.url == file.as_uri() or faults.append(request.url))

    def open_page(results, written_by=run_page):
        file.write_text(written_by(results), "utf-8")
        page.goto(file.as_uri())
        return page

    yield open_page
    context.close()
    assert faults == []


def towns(page):
    return [name.split()[0] for name in page.locator("#groups tbody tr:visible a").all_inner_texts()]


def open_group(page, name):
    page.locator("#groups").get_by_role("link", name=name).click()
    page.wait_for_function("document.querySelectorAll('#detail .js-plotly-plot .legend').length === 2")


def test_sort_search_and_open_a_group(visit):
    page = visit(example())
    page.wait_for_selector("[data-figure=spend] .bars")
    assert towns(page) == ["Dunstow", "Harnwick", "Corvenham"]
    page.get_by_role("columnheader", name="Demand (MVA)").click()
    assert towns(page) == ["Dunstow", "Corvenham", "Harnwick"]
    page.get_by_role("columnheader", name="Demand (MVA)").click()
    assert towns(page) == ["Harnwick", "Corvenham", "Dunstow"]
    page.get_by_role("searchbox").fill("maltings")
    assert towns(page) == ["Dunstow"]

    open_group(page, "Dunstow BSP")
    assert page.inner_text(".sentence").startswith("Maltings T1 is over its rating")
    out = page.locator(".branch:has(.cross) > title").all_text_contents()
    assert sorted(text.partition(":")[0] for text in out) == ["Dunstow-Maltings 2", "Maltings T2"]
    assert page.locator(".branch:has-text('★') > title").text_content().startswith("Maltings T1:")
    assert page.pdf().startswith(b"%PDF")
    page.go_back()
    page.wait_for_selector("#groups")


def test_each_diagram_has_every_branch_and_no_labels_overlap(visit):
    page = visit(example())
    for name, assets in example().assets.groupby("group"):
        open_group(page, name)
        drawn = "\n".join(page.locator(".branch > title").all_text_contents()).splitlines()
        assert set(assets["element"]) <= {line.rpartition(":")[0] for line in drawn}
        assert page.evaluate(OVERLAPS) == []
        page.get_by_role("link", name="All groups").click()


def marked(page, mark):
    titles = page.locator(f".diagram g:has({mark}) > title").all_text_contents()
    return {line.rpartition(": ")[0] or line for title in titles for line in title.splitlines()}


def test_selecting_a_limit_or_a_scheme_picks_it_out(visit):
    page = visit(example())
    open_group(page, "Dunstow BSP")
    limits = example().limits.query("group == 'Dunstow BSP'").reset_index()
    for index, limit in limits.query("kind == 'thermal'").iterrows():
        page.locator(f"[data-show=limits-{index}]").dispatch_event("click")
        assert marked(page, ".halo") >= {limit.element}
        assert marked(page, ".cross") >= set(filter(None, limit.outage.split("+")))
        assert page.locator(".diagram text:has-text('★')").text_content() == f"★{limit.value:.0f}%"
    page.locator(".network select").select_option("schemes-0")
    scheme = example().reinforcements.query("group == 'Dunstow BSP'").iloc[0]
    assert marked(page, ".built") == set(scheme.elements.split("+")) and not marked(page, ".cross")
    assert scheme.equipment in page.inner_text(".shown")


def test_an_open_point_is_drawn_closed_for_a_limit_that_closes_it(visit):
    [tie] = json.loads(example().documents["views.json"])["areas"][0]["open_points"]
    page = visit(replace(example(), limits=example().limits.assign(switching=tie["name"])))
    open_group(page, "Dunstow BSP")
    assert page.locator(".switch.closed").count() == 1
    page.locator(".network select").select_option("today")
    assert (page.locator(".switch").count(), page.locator(".switch.closed").count()) == (1, 0)


def test_names_stay_text_in_the_charts_and_the_diagram(visit):
    page = visit(with_odd_names())
    open_group(page, ODD_GROUP)
    assert page.inner_text(".name").startswith(ODD_GROUP)
    assert ODD_BRANCH in page.locator(".legendtext").all_text_contents()
    assert page.locator(".branch:has-text('★') > title").text_content().startswith(ODD_BRANCH)
    assert page.locator("img, .legend a").count() == 0


def map_rows(page):
    rows = page.locator("#map tbody tr:has(td):visible").all_inner_texts()
    return {name: cells for name, *cells in (row.split("\t") for row in rows)}


def test_the_heat_map_switches_scenario_and_measure(visit):
    page = visit(headroom_tables(), headroom_page)
    assert page.locator("th[scope=rowgroup]").all_inner_texts() == ["Grid", "North", "South"]
    assert map_rows(page)["Ash"] == ["", "", "3.0", "2.0", "1.9"]  # 1.99 is rounded down
    page.get_by_label("Scenario").select_option(label="High")
    rows = {name: [out, *years] for name, (out, _, *years) in map_rows(page).items()}
    assert rows["Ash"] == ["2028", "3.0", "0.5", "\u22120.1"] and rows["Grid"] == ["", "∞", "∞", "∞"]
    assert rows[ODD] == ["not known", "20.0", "?", "?"] and page.locator("img").count() == 0
    assert page.locator("#map .none").count() == 4 and page.locator("#map .marked").count() == 4
    assert "1 of 4 substations in 2026, and 1 more" in page.inner_text("#count")

    page.get_by_label("Headroom for").select_option("site_headroom_mw")
    assert map_rows(page)["Ash"] == ["", "", "7.0", "4.5", "3.9"]
    assert map_rows(page)["Grid"][-1] == "\u2013"
    page.get_by_role("searchbox").fill("south")
    assert list(map_rows(page)) == ["Elm"] and page.locator("th[scope=rowgroup]:visible").count() == 1


def test_selecting_a_cell_shows_its_limit_and_caveats(visit):
    page = visit(headroom_tables(), headroom_page)
    page.locator("#map tr:has-text('Elm') td").last.click()
    assert "Elm, 2028, Low" in page.inner_text("#cell") and "⚠" not in page.inner_text("#cell")
    page.keyboard.press("ArrowLeft")
    page.get_by_label("Scenario").select_option(label="High")
    text = page.inner_text("#cell")
    assert "Elm, 2027, High" in text and "some generators are taken to trip" in text
    assert "\u221211.00 MW\tAsh T1 overloads with Ash T2 out" in text
    assert "6.00 MVA\tfault level at Elm 11 kV" in text


def test_a_connection_is_drawn_against_its_headroom(visit):
    tables = connect_tables([7, 6, 4], [scheme("sooner", 5, 1, elements_name=ODD)], 250_000, substation=ODD)
    page = visit(tables, connect_page)
    page.wait_for_selector("[data-figure=years] .bars")
    drawn = page.evaluate("document.querySelector('[data-figure=years]').data.map((trace) => trace.y)")
    assert drawn == [[7, 6], [4], [5, 5]]
    assert f"fits at {ODD} in 2026" in page.inner_text("#verdict") and page.locator("img").count() == 0
    assert f"{ODD}\t2031\t2027\t1,000,000" in page.inner_text("#schemes")
