import shutil

import pytest

from fcpflow.reports.pages.run import run_page
from page_runs import ODD_BRANCH, ODD_GROUP, example, with_odd_names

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

    def open_page(results):
        file.write_text(run_page(results), "utf-8")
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
    assert [text.partition(":")[0] for text in out] == ["Dunstow-Maltings 2", "Maltings T2"]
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


def test_names_stay_text_in_the_charts_and_the_diagram(visit):
    page = visit(with_odd_names())
    open_group(page, ODD_GROUP)
    assert page.inner_text(".name").startswith(ODD_GROUP)
    assert ODD_BRANCH in page.locator(".legendtext").all_text_contents()
    assert page.locator(".branch:has-text('★') > title").text_content().startswith(ODD_BRANCH)
    assert page.locator("img, .legend a").count() == 0
