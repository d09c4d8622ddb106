"""Forecasts by site, calendar years and step changes."""

import json
import shutil
from math import log

import numpy as np
import pytest
from pytest import approx

import fcpflow
from fcpflow.commands.stages.group_tasks import plan_tasks
from fcpflow.commands.stages.inputs import load_inputs
from fcpflow.commands.stages.site_forecasts import site_forecasts
from fcpflow.commands.stages.site_names import find_substation
from fcpflow.errors import InputError
from sketch import Sketch, two_towns
from two_bsps import two_bsps

WIDE = "scenario,substation,2026,2027,2028\n"
TRIGGERS = "group,parent,demand_mva,trigger_mva,cost_gbp\nTop,,100,110,1000000\nLow,Top,50,60,1000000\n"


def vale():
    """One BSP of 20 MW. Ash has two loads on one busbar, and Elm none yet."""
    sketch = Sketch("Vale 132")
    sketch.trafo("GT", "Vale 132", "Vale 33", 60)
    for name in ("Ash", "Oak", "Elm"):
        sketch.trafo(f"{name} T", "Vale 33", f"{name} 11")
    sketch.load("Ash 11", 6, 3, name="Homes")
    sketch.load("Ash 11", 4, 0, name="Mill")
    sketch.load("Oak 11", 10, 0)
    sketch.load("Elm 11", 0, 0)
    return sketch.net


class Seen:
    """What a study of Vale makes of its growth."""

    def __init__(self, net=None, primaries=False, **growth):
        self.inputs = load_inputs(net or vale(), {"growth": growth, "grouping.primaries": primaries})
        self.found = site_forecasts(self.inputs)
        self.said = " ".join(note.text for note in self.found.notes)

    def mva(self, bus, years, scenario=None):
        grid = self.inputs.areas[0].grid
        node = grid.buses.node[list(grid.buses.name).index(bus)]
        [forecast] = self.found.scenarios[scenario] if scenario else self.found.own
        demand = forecast.at(np.array([float(years)]))
        return 100 * (demand[0][0, node] * grid.nodes.load_pu[node].sum() + demand[1][0, node])

    @property
    def work(self):
        return plan_tasks(self.inputs, (), "native", "binding")


@pytest.fixture
def table(tmp_path):
    def write(text, name="table.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return write


def test_a_site_follows_the_shape_of_its_row_and_its_group_the_sum(table):
    paths = table(WIDE + "up,OAK 33/11kV,20,22,33\nup,Far Away,1,2,3\n")
    seen = Seen(paths=paths, scenario="up", rate_pct=2)
    assert [seen.mva("Oak 11", years) for years in (0, 1, 2, 3)] == approx([10, 11, 16.5, 24.75])
    assert seen.mva("Ash 11", 2) == approx((10 + 3j) * 1.02**2)
    assert seen.work.growths["Vale 33"].multiple_at(2) == approx((16.5 + 10.404) / 20)
    assert (seen.found.base_year, seen.found.own_name, seen.found.own[0].known_years) == (2026, "up", 2)
    for words in (
        "'OAK 33/11kV' as Oak 11",
        "left out: Far Away",
        "rate: Ash 11, Elm 11",
        "20.00 MW against 10",
    ):
        assert words in seen.said


def test_loads_on_one_busbar_keep_their_own_growth_and_power_factor(table):
    seen = Seen(paths=table(WIDE + "up,Homes,6,9,12\nup,Mill,4,4,2\n"), scenario="up")
    assert seen.mva("Ash 11", 2) == approx(14 + 6j)


@pytest.mark.parametrize("primaries", [False, True])
def test_increments_are_added_where_there_is_nothing_to_scale(table, primaries):
    seen = Seen(
        None, primaries, paths=table(WIDE + "up,Elm,1,3,5\nup,Oak,0,0,2\n"), scenario="up", rate_pct=0
    )
    assert seen.mva("Elm 11", 2) == approx(4 + 4j * (1 / 0.95**2 - 1) ** 0.5)
    assert seen.mva("Oak 11", 2) == approx(12)
    assert seen.work.growths["Vale 33"].multiple_at(2) == approx(26 / 20)


def test_the_order_in_which_a_load_looks_for_growth(table):
    net = vale()
    net.load["forecast_2_mw"] = [7.26, 4.84, None, None]
    ends = {"a,Oak 11": 30, "b,all": 50, "c,all": 50, "c,Vale 33": 20}
    rows = "".join(f"{whose},0,10\n{whose},1,{mw}\n" for whose, mw in ends.items())
    paths = table("scenario,group,year,demand_mw\n" + rows)
    forecast = table("substation,year,demand_mw\nMill,0,4\nMill,1,8\nMill,2,9\n", "forecast.csv")
    seen = Seen(net, paths=paths, forecast=forecast, by_group={"Vale 33": 3})
    assert [seen.mva("Oak 11", 1, name).real for name in (None, "a", "b", "c")] == approx([10.3, 30, 50, 20])
    assert seen.mva("Ash 11", 1, "a").real == approx(6.6 + 8)
    # Each forecast goes on at its mean rate: 10% and 50%.
    assert seen.mva("Ash 11", 3).real == approx(7.26 * 1.1 + 9 * 1.5)
    assert seen.found.base_year is None


def test_a_forecast_by_site_gives_its_group_a_rate(table):
    seen = Seen(forecast=table("substation,2026,2028\nOak,10,13.999\n"))
    assert seen.mva("Ash 11", 2).real == approx(10.201)
    assert seen.work.growths["Vale 33"].rate_pct == approx(10)


def test_a_primary_with_no_rate_takes_that_of_the_group_above():
    seen = Seen(None, True, rate_pct=1, by_group={"Vale 33": 4, "Ash 11": 2})
    assert [seen.work.growths[name].rate_pct for name in ("Ash 11", "Oak 11")] == [2, 4]
    assert seen.mva("Oak 11", 1) == approx(10.4)


@pytest.mark.parametrize(
    ("base_year", "expected_mw", "words"),
    [(2027, [10, 15, 22.5], "read from the base year"), (2025, [10, 10, 11], "start after the base year")],
)
def test_a_path_is_read_from_the_base_year(table, base_year, expected_mw, words):
    seen = Seen(paths=table(WIDE + "up,Oak,10,11,16.5\n"), scenario="up", base_year=base_year)
    assert [seen.mva("Oak 11", years) for years in (0, 1, 2)] == approx(expected_mw)
    assert words in seen.said


def test_ngeds_fields_give_the_winter_peak_from_a_baseline(table):
    rows = [("0,Baseline", 10, 7), ("2026,High", 11, 50), ("2028,High", 44, 50), ("2026,Low", 9, 1)]
    lines = (
        f"OAK 33 11kV S STN,{at},Winter,{cold}\nOAK 33 11kV S STN,{at},Summer,{warm}\n"
        for at, cold, warm in rows
    )
    seen = Seen(paths=table("ESA,year,scenario,season,MW_total\n" + "".join(lines)))
    assert (seen.found.base_year, list(seen.found.scenarios)) == (2025, ["High", "Low"])
    assert [seen.mva("Oak 11", years, "High") for years in (0, 1, 2)] == approx([10, 11, 22])
    assert seen.mva("Oak 11", 2, "Low") == approx(8.1)
    assert "left out: Summer" in seen.said


def test_files_name_their_scenarios_and_each_is_hashed(table, tmp_path):
    files = [
        table(f"primary,2026,2027\nOak,10,{mw}\n", f"{name}.csv") for name, mw in (("hi", 12), ("lo", 9))
    ]
    table("note\nnot a table\n", "readme.txt")
    listed, folder = Seen(paths=files), Seen(paths=tmp_path)
    for seen in (listed, folder):
        assert [seen.mva("Oak 11", 1, name) for name in ("hi", "lo")] == approx([12, 9])
    assert listed.inputs.origins["growth.paths[1]"] != listed.inputs.origins["growth.paths[2]"]
    assert "lo.csv" in folder.inputs.origins["growth.paths"]["files"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("group,2026,2027\nOak 11,1,2\nAshh 11,1,2\n", "row 3.*did you mean 'Ash 11'"),
        ("substation,2026,2027\nOakk,1,2\n", "no name in this column matches.*'Oak 11'"),
        ("group,2026,2027\nVale 33,1,0\n", "must be above 0 in 2027"),
        ("site,season,2026,2027\nOak,day,1,2\nOak,night,1,2\n", "keep the season of peak demand"),
        ("site,2026,2027,Output parameter\nOak,1,2,Peak\nOak,1,2,Solar\n", "rows of peak demand alone"),
    ],
)
def test_bad_tables_of_paths(table, text, cause):
    with pytest.raises(InputError, match=cause):
        Seen(paths=table(text))


def test_a_step_is_a_block_from_its_year_on():
    step = {"name": "Depot", "site": "oak", "year": 2029, "mw": 16, "power_factor": 0.8}
    seen = Seen(steps=[step], base_year=2026, rate_pct=0)
    assert [seen.mva("Oak 11", years) for years in (2.99, 3, 30)] == approx([10, 26 + 12j, 26 + 12j])
    assert [task.sweep_to_pct for task in seen.work.tasks] == approx([100 * 20 / abs(20 + 3j)])
    assert [task.sweep_to_pct for task in Seen(steps=[step | {"mw": 900}], base_year=2026).work.tasks] == [
        1000
    ]


@pytest.mark.parametrize(
    ("keys", "base_year", "cause"),
    [
        ({"site": "Oakk", "after_years": 0}, None, "'Depot'.*did you mean 'Oak 11'"),
        ({"site": "Oak", "year": 2030}, None, "needs growth.base_year"),
        ({"site": "Oak", "year": 2020}, 2026, "before the base year, 2026"),
        ({"group": "Oak 11", "after_years": 1, "mw": -11}, None, "Oak 11 has only 10.00 MW"),
        ({"site": "Oak"}, None, "needs year or after_years"),
        ({"after_years": 1}, None, "needs a site or a group"),
    ],
)
def test_a_step_that_cannot_be_applied_is_refused(keys, base_year, cause):
    with pytest.raises(InputError, match=cause):
        Seen(steps=[{"name": "Depot", "mw": 1} | keys], base_year=base_year)


@pytest.mark.parametrize("after_years", [0, 3])
def test_a_step_dates_a_typed_trigger_whatever_the_rate(table, after_years):
    step = {"name": "Depot", "group": "Low", "after_years": after_years, "mw": 9.5}
    settings = {"growth": {"steps": [step], "rate_pct": 0, "base_year": 2026}, "sensitivity.draws": 5}
    charges = fcpflow.price(table(TRIGGERS), settings=settings)["charges"].query("side == 'demand'")
    per_gbp = np.exp(-2 * 0.069 * after_years) * 0.069 / (1 - np.exp(-0.69))
    assert list(charges.charge_gbp_per_kva_year) == approx([10 * per_gbp, 20 * per_gbp], rel=1e-4)
    tables = fcpflow.sensitivity(table(TRIGGERS), settings=settings)
    low = tables["sensitivity"].query("group == 'Low'").set_index("scenario")
    assert (low.trigger_years["growth 1%"], low.trigger_year["growth 1%"]) == (
        after_years,
        2026 + after_years,
    )
    assert list(tables["headroom"].calendar_year[:2]) == [2026, 2027]


def test_a_saved_run_is_repriced_by_site_and_in_calendar_years(table, tmp_path):
    net = two_bsps()
    net.load["name"] = ["Works", "Town"]
    paths = table(WIDE + "up,Works,27,27,33.75\n")
    run = fcpflow.run(
        net, tmp_path / "out", jobs=1, settings={"growth.paths": paths, "growth.scenario": "up"}
    )
    north = run.groups.set_index("group").loc["North"]
    assert (north.limit_years, north.limit_year) == (approx(1 + log(30 / 27) / log(1.25), abs=0.01), 2027)
    assert run.reinforcements.query("group == 'North'").year.iloc[0] == 2027
    record = json.loads((tmp_path / "out/run.json").read_text("utf-8"))
    assert (record["base_year"], record["settings"]["growth"]["paths"]) == (2026, str(paths))
    assert "1.5 (2027)" in (tmp_path / "out/report.html").read_text("utf-8")
    paths.unlink()
    step = {"name": "Kiln", "site": "works", "year": 2030, "mw": 5}
    settings = {
        "growth.steps": [step],
        "growth.rate_pct": 0,
        "growth.base_year": 2027,
        "sensitivity.draws": 1,
    }
    rows = fcpflow.sensitivity(tmp_path / "out", settings=settings)["sensitivity"].query("group == 'North'")
    years = rows.set_index("scenario").trigger_years
    assert (years["base"], years["up"]) == (3, approx(log(30 / 27) / log(1.25), abs=0.01))


def test_a_substation_is_found_by_any_bus_name_or_loosely():
    sketch = two_towns()
    sketch.load("West 11", 1, name="Mill")
    inputs = load_inputs(sketch.net, None)
    meant = {"East 132": "East 132", "east bsp": "East 33", "EAST": "East 11", "Mill": "West 11"}
    assert {name: find_substation(inputs, name)[1].name for name in meant} == meant
    with pytest.raises(InputError, match="above every group"):
        find_substation(inputs, "Grid 400")


def test_northern_powergrids_files_unedited(tmp_path, shared):
    shutil.copytree(shared / "data/ltds/northern-powergrid", tmp_path / "ltds")
    shutil.copy(shared / "data/forecasts/PeakDemand-CF.csv", tmp_path / "ltds")
    settings = {
        "ltds.gsp": "Sheffield City",
        "ltds.demand_year": "2025",
        "growth.paths": shared / "data/forecasts",
    }
    inputs = load_inputs(tmp_path / "ltds", settings)
    found = site_forecasts(inputs)
    assert (found.base_year, len(found.scenarios)) == (2025, 2)
    lines = (shared / "data/forecasts/PeakDemand-HT.csv").read_text("utf-8").splitlines()
    cells = next(line for line in lines if line.startswith("PARK HILL,")).split(",")
    node = inputs.areas[0].grid.buses.node[find_substation(inputs, "Park Hill")[1].bus]
    [forecast] = found.scenarios["NG FES - Holistic Transition"]
    assert forecast.factor[25, node] == approx(float(cells[28]) / float(cells[3]))
