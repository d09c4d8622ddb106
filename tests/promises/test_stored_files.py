"""Studies and results folders that were stored earlier still open, whole. Never rewrite an archive.

- `format_1.zip` is in the first format, for the network of `two_bsps`.
- `release_1.zip` was written by commit 61a8ede: `fcpflow example .`, with most study keys then set,
  and `fcpflow run studies/example.toml --out results/example`. It has a limit of every kind.

Both leave out report.html, which takes 1.5 MB even zipped and which no command reads.
A fresh run is not held to the stored figures, since a fault may have been corrected since.
"""

import json
import shutil
import tomllib
from math import exp, log
from pathlib import Path
from typing import NamedTuple

import pandapower as pp
import pandas as pd
import pytest
from typer.testing import CliRunner

import fcpflow
from fcpflow.cli import app

METHODS = ["fcp", "fcp-periods", "sp-marginal", "lric", "aic", "mic"]
# The first archive has no tariff file.
TARIFF = """
run = "results"
allowed_demand_revenue_gbp = 1e6
levels.HV.meav_gbp = 1e7
customers = [{ name = "Works", level = "HV", mwh.peak = 1000, kva_per_mwh.peak = 4 }]
"""


class Stored(NamedTuple):
    """`group` has a growth rate of its own, and one scheme within the horizon."""

    study: Path
    results: Path
    tariff: Path
    group: str

    def table(self, name):
        """Read without fcpflow."""
        return pd.read_csv(self.results / f"{name}.csv")

    def rows(self, name):
        table = self.table(name)
        return list(table[table.group == self.group].itertuples())

    def document(self, name):
        return json.loads((self.results / name).read_bytes())


ARCHIVES = {
    "format_1": ("study.toml", "results", "tariff.toml", "North"),
    "release_1": ("studies/example.toml", "results/example", "studies/tariff.toml", "Gullhaven BSP"),
}


def unpack(name, folder):
    shutil.unpack_archive(Path(__file__).with_name("stored") / f"{name}.zip", folder)
    *paths, group = ARCHIVES[name]
    stored = Stored(*(folder / path for path in paths), group)
    if not stored.tariff.exists():
        stored.tariff.write_text(TARIFF, "utf-8")
    return stored


@pytest.fixture(params=ARCHIVES)
def archive(request):
    return request.param


@pytest.fixture
def stored(archive, tmp_path):
    return unpack(archive, tmp_path / "stored")


@pytest.fixture
def first(tmp_path):
    return unpack("format_1", tmp_path)


@pytest.fixture
def example(tmp_path):
    return unpack("release_1", tmp_path)


def assert_holds(table, stored_table):
    """Every stored cell is there. Columns may have been added."""
    assert len(table) == len(stored_table)
    for column, cells in stored_table.items():
        found = [None if pd.isna(cell) or cell == "" else cell for cell in table[column]]
        assert found == pytest.approx([None if pd.isna(cell) else cell for cell in cells]), column


def assert_within(part, whole, place=""):
    """Keys may have been added, at any depth."""
    if isinstance(part, dict):
        for key, value in part.items():
            assert_within(value, whole[key], f"{place}.{key}")
    elif isinstance(part, list):
        for one, other in zip(part, whole, strict=True):
            assert_within(one, other, place)
    elif isinstance(part, str) and part.endswith((".csv", ".json", ".toml")):
        assert Path(whole).name == Path(part).name, place
    else:
        assert whole == part, place


def command(*arguments, status=0):
    ran = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert ran.exit_code == status, ran.output


def test_every_archive_is_tried():
    assert {path.stem for path in Path(__file__).with_name("stored").glob("*.zip")} == set(ARCHIVES)


# The study


def test_the_study_is_checked(stored):
    checked = fcpflow.check(stored.study)
    assert checked.faults == ()
    groups = stored.table("groups")[["group", "parent", "kv", "demand_mw"]]
    assert_holds(checked.groups[checked.groups.group.isin(groups.group)], groups)


def test_the_study_is_converted(stored):
    net, kept = fcpflow.convert(stored.study).net, pp.from_json(str(stored.results / "input_network.json"))
    for table, column in (("bus", "name"), ("line", "max_i_ka"), ("trafo", "sn_mva"), ("load", "p_mw")):
        assert list(net[table][column]) == list(kept[table][column])


def test_the_first_study_runs(first):
    fresh = fcpflow.run(first.study, groups="North", jobs=1)
    assert fresh.groups.capacity_mva[0] == pytest.approx(30, abs=0.02)


def test_the_study_runs_again_into_its_folder_and_is_compared(archive, stored, tmp_path):
    old = unpack(archive, tmp_path / "old")
    record = old.document("run.json")
    # As the folder would be on a planner's disk: with the page, and a file of their own.
    for name in ("report.html", "notes.txt"):
        (stored.results / name).write_text("earlier", "utf-8")

    fresh = fcpflow.run(stored.study, stored.results, groups=record["options"]["groups"], jobs=1)

    assert fresh.failures == {}
    assert_within(tomllib.loads(stored.study.read_text("utf-8")), fresh.record["settings"])
    assert [name for name in record["files"] if not (stored.results / name).is_file()] == []
    assert (stored.results / "report.html").read_text("utf-8") != "earlier"
    assert (stored.results / "notes.txt").read_text("utf-8") == "earlier"
    for path in old.results.glob("*.csv"):
        assert set(old.table(path.stem)) <= set(stored.table(path.stem))

    changes = fcpflow.compare(old.results, stored.results)["group_changes"].set_index("group")
    assert sorted(changes.index) == sorted(old.table("groups").group)
    for side, folder in (("old", old), ("new", stored)):
        groups = folder.table("groups").set_index("group")[["demand_mva", "headroom_mva", "status"]]
        assert_holds(changes.loc[groups.index], groups.add_prefix(f"{side}_"))


# The results


def test_the_results_are_read_whole(stored):
    results, record = fcpflow.read_results(stored.results), stored.document("run.json")
    tables = [path.stem for path in stored.results.glob("*.csv")]
    assert len(tables) >= 11
    for name in tables:
        assert_holds(getattr(results, name), stored.table(name))
    assert_within(record, results.record)
    assert {*record["warnings"], *record["assumptions"]} <= {note.text for note in results.notes}
    assert results.failures == {}
    for row in stored.table("groups").itertuples():
        assert json.loads(results.reinforced_json(row.group)) == stored.document(row.reinforced_network)


def test_the_first_results_give_their_cases(first):
    assert fcpflow.read_results(first.results).groups.headroom_mva[0] == pytest.approx(3, abs=0.02)
    solved = fcpflow.case(first.results, "N+T1")
    assert solved.net.res_trafo.loading_percent.max() == pytest.approx(100 * 27 * 1.12 / 30, abs=0.1)
    # One 30 MVA transformer, and a minimum demand of 30% of 27 MW.
    solved = fcpflow.case(first.results, "N+T2", scenario="generation")
    assert solved.generator_mva == pytest.approx(30 + 0.3 * 27, abs=0.02)
    assert solved.net.res_trafo.loading_percent.max() == pytest.approx(100, abs=0.1)


def result(net, table, name, column):
    return net[f"res_{table}"][column][net[table].name == name].item()


def summer_loading_pct(net, trafo):
    """pandapower's loading is of the nameplate rating."""
    row = net.trafo.set_index("name").loc[trafo]
    return result(net, "trafo", trafo, "loading_percent") * row.sn_mva * row.df / row.sn_mva_summer


def out_of_service(net):
    return {name for table in (net.line, net.trafo) for name in table.name[~table.in_service]}


@pytest.mark.parametrize(
    ("scenario", "kind", "element", "reading"),
    [
        ("peak", "thermal", "Brackenby-Coldwick", ("line", "loading_percent")),
        ("maintenance", "thermal", "Harnwick SGT3", None),
        ("peak", "voltage", "Raven Quarry 33 kV", ("bus", "vm_pu")),
        ("peak", "supply", "Marram Sands 11 kV", None),
        ("maintenance", "collapse", "Harnwick-Corvenham 1", None),
        ("peak", "fault", "Corn Quay 11 kV", None),
    ],
)
def test_each_kind_of_demand_limit_gives_its_case(example, scenario, kind, element, reading):
    (limit,) = (one for one in example.document("limits.json") if one["element"] == element)
    solved = fcpflow.case(example.results, element, kind=kind, scenario=scenario)
    for field, value in limit.items():
        assert getattr(solved.limit, field) == (tuple(value) if isinstance(value, list) else value)
    assert set(limit["outage"]) <= out_of_service(solved.net)
    assert 0 < solved.growth_pct <= limit["trigger_pct"]
    if reading:
        table, column = reading
        assert result(solved.net, table, element, column) == pytest.approx(limit["value"], rel=0.01)
    elif kind == "thermal":
        assert summer_loading_pct(solved.net, element) == pytest.approx(limit["value"], rel=0.01)
    elif kind == "collapse":
        customers = solved.net.res_bus.loc[solved.net.load.bus]
        assert customers.vm_pu.min() == pytest.approx(limit["value"], rel=0.01)
    elif kind == "supply":
        assert pd.isna(result(solved.net, "bus", element, "vm_pu"))
    elif kind == "fault":
        assert solved.net.res_bus_sc.ikss_ka[solved.net.bus.name == element].item() > 0


@pytest.mark.parametrize("group", ["Fellgarth BSP", "Brackenby BSP"], ids=["thermal", "fault"])
def test_a_generation_limit_gives_its_case(example, group):
    row = example.table("generation").set_index("group").loc[group]
    solved = fcpflow.case(example.results, row.limit_element, group=group, scenario="generation")
    assert (solved.limit.kind, solved.limit.element) == (row.limit_kind, row.limit_element)
    assert solved.generator_mva == pytest.approx(row.headroom_mva, abs=0.01)
    if row.limit_kind == "thermal":
        assert set(row.limit_outage.split("+")) <= out_of_service(solved.net)
        assert summer_loading_pct(solved.net, row.limit_element) == pytest.approx(100, abs=1)


def test_repricing_gives_the_stored_charges_without_the_study(stored, tmp_path):
    moved = stored._replace(results=Path(shutil.move(stored.results, tmp_path / "moved")))
    shutil.rmtree(tmp_path / "stored")
    assert_holds(fcpflow.price(moved.results)["charges"], moved.table("charges"))


def by_hand(stored, method):
    """The charge at peak, by the manual's formulas from the stored tables. None if it has no short one."""
    pricing = stored.document("run.json")["settings"]["pricing"]
    (group,), schemes = stored.rows("groups"), stored.rows("reinforcements")
    i, horizon, g = pricing["discount_pct"] / 100, pricing["horizon_years"], log(1 + group.growth_pct / 100)
    cost, trigger, demand = schemes[0].cost_gbp, 1000 * schemes[0].trigger_mva, 1000 * group.demand_mva
    if method == "fcp":
        return i * cost / trigger * (demand / trigger) ** (2 * i / g - 1) / (1 - exp(-i * horizon))
    if method == "fcp-periods":
        maxima = [demand]
        if pricing["maxima"]:
            table = pd.read_csv(stored.study.with_name(Path(pricing["maxima"]).name))
            maxima = list(1000 * table.demand_mva[table.group == stored.group])
        lags = [log(maxima[0] / maximum) / g for maximum in maxima]
        weights = [trigger * exp(-(i + g) * lag) * (1 - exp(-g * max(0, horizon - lag))) / g for lag in lags]
        return cost * exp(-i * log(trigger / maxima[0]) / g) / sum(weights)
    if method == "lric":
        step, annuity = pricing["increment_kva"], i / (1 - (1 + i) ** -pricing["life_years"])
        before, after = (
            sum(one.cost_gbp * (1 + i) ** -(log(1000 * one.trigger_mva / kva) / g) for one in schemes)
            for kva in (demand, demand + step)
        )
        return annuity * (after - before) / step
    return None


@pytest.mark.parametrize("method", METHODS)
def test_the_results_are_priced_by_each_method(stored, method):
    charges = fcpflow.price(stored.results, method=method)["charges"]
    peak = charges[(charges.side == "demand") & (charges.period == "peak")].set_index("group")
    assert list(peak.index) == list(stored.table("groups").group)
    assert set(peak.method) == {method}
    charge = peak.charge_gbp_per_kva_year[stored.group]
    assert charge > 0
    if expected := by_hand(stored, method):
        assert charge == pytest.approx(expected, rel=0.005)


def test_the_stored_period_maxima_are_still_priced(example):
    charges = fcpflow.price(example.results, method="sp-marginal")["charges"]
    own = charges[(charges.group == example.group) & (charges.side == "demand")].set_index("period")
    peak, day, night = own.charge_gbp_per_kva_year[["peak", "day", "night"]]
    assert peak > day > night > 0


def test_the_results_give_their_sensitivity(stored):
    asked = stored.document("run.json")["settings"]
    table = fcpflow.sensitivity(stored.results)["sensitivity"]
    own = table[table.group == stored.group]
    (charge,) = (row.charge_gbp_per_kva_year for row in stored.rows("charges") if row.side == "demand")
    assert own.charge_gbp_per_kva_year[own.vary == "base"].item() == pytest.approx(charge)
    scaled = [charge * scale for scale in asked["sensitivity"]["cost_scales"]]
    assert list(own.charge_gbp_per_kva_year[own.vary == "cost"]) == pytest.approx(scaled, abs=1e-5)
    assert list(own.value[own.vary == "growth"]) == asked["sensitivity"]["rates_pct"]
    scenarios = set(asked["sensitivity"]["scenarios"])
    if paths := asked["growth"]["paths"]:
        scenarios |= set(pd.read_csv(stored.study.with_name(Path(paths).name)).scenario)
    assert set(own.scenario[own.vary == "scenario"]) == scenarios


def test_a_tariff_finds_the_group_that_the_first_run_left_out(first):
    with pytest.raises(fcpflow.InputError, match="South"):
        fcpflow.tariff(first.tariff)


def test_the_tariff_recovers_the_allowed_revenue(example):
    file, tables = tomllib.loads(example.tariff.read_text("utf-8")), fcpflow.tariff(example.tariff)
    assert_within(file | {"run": tables.record["settings"]["run"]}, tables.record["settings"])
    bills = tables["tariffs"]
    assert {one["name"] for one in (*file["customers"], *file["sites"])} <= set(bills.customer)
    recovered = bills.revenue_gbp[bills.side == "demand"].sum()
    assert recovered == pytest.approx(file["allowed_demand_revenue_gbp"], abs=1)
    local = {one["bus"] for one in file["local"]["generators"]}
    assert set(tables["local_charges"].generator) == local


# The command line


def test_every_command_opens_them(archive, stored, tmp_path):
    is_whole_run = archive != "format_1"  # a tariff needs every group
    element = stored.rows("limits")[0].element
    command("check", stored.study)
    command("convert", stored.study, tmp_path / "network.json")
    command("case", stored.results, "--element", element, "--out", tmp_path / "case.json")
    command("price", stored.results, "--method", "lric", "--out", tmp_path / "price")
    command("sensitivity", stored.results, "--out", tmp_path / "sensitivity")
    command("tariff", stored.tariff, "--out", tmp_path / "tariff", status=0 if is_whole_run else 2)
    old = shutil.copytree(stored.results, tmp_path / "old")
    command("run", stored.study, "--group", stored.group, "--jobs", 1, "--out", stored.results)
    command("compare", old, stored.results, "--out", tmp_path / "compare")
    written = ["network.json", "case.json", "price/charges.csv", "sensitivity/sensitivity.csv"]
    written += ["compare/group_changes.csv", *(["tariff/tariffs.csv"] if is_whole_run else [])]
    assert [name for name in written if not (tmp_path / name).is_file()] == []
    assert list(stored.table("groups").group) == [stored.group]
