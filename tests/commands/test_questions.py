import json
import re
import tomllib

import pandapower as pp
import pytest
from typer.testing import CliRunner

import fcpflow
from fcpflow.cli import app
from fcpflow.errors import Subject, assumption, warning
from fcpflow.readers.study import read_study
from fcpflow.reports.questions.asking import ask, other_warnings
from fcpflow.reports.questions.toml_lines import line
from fcpflow.reports.questions.topics import Context
from fcpflow.settings import Study
from two_bsps import two_bsps

NORTH = '<i>"North" \\ #1'
QUICK = {"demand.max_growth_pct": 15, "generation.enabled": False, "reinforcement.search": "stepwise"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("questions")
    net = two_bsps(NORTH, "South", 28.0)
    net.trafo[["tap_side", "tap_neutral", "tap_pos", "tap_min", "tap_max"]] = ["hv", 0, 0, -8, 8]
    net.trafo["tap_step_percent"] = 1.25
    pp.create_sgen(net, 2, 1.0, name="Mill", type="treadmill")
    pp.to_json(net, str(folder / "model.json"))
    checked = fcpflow.check(folder / "model.json", settings=QUICK, write_study=folder / "new" / "study.toml")
    assert not checked.faults
    return folder


@pytest.fixture(scope="module")
def bare(folder):
    return fcpflow.run(folder / "model.json", folder / "out", jobs=1, settings=QUICK)


def asked(notes):
    groups = ["East", "West"]
    return ask(notes, Context(Study(), False, groups, {name: name for name in groups}, str.title, {}))


def test_repeats_are_one_question_with_the_worst_figure_for_each_group():
    cut_off = [("East", 1.0, "A"), ("West", 2.0, "B"), ("East", 4.5, "C")]
    (one,) = asked([warning(str(row)).about("transfers", [Subject(*row)]) for row in cut_off])
    assert "4.5 MW in East, with C out; 2.0 MW in West, with B out." in one["assumed"]
    assert tomllib.loads(one["answer"]) == {"security": {"transfer_mw": {"East": 0, "West": 0}}}


def test_headroom_comes_before_charges_in_peoples_names_and_no_warning_is_lost():
    notes = [
        assumption("a").about("growth", [Subject("East", 1.0)]),
        warning("b").about("transfers", [Subject("East", 1.0, "A")]),
        warning("c").about("unrated", ["old tower"]),
        warning("d"),
    ]
    first, second, third = asked(notes)
    assert "transferred" in first["question"] and "Old Tower" in second["assumed"]
    assert third["answer"] == "growth.by_group.East = 1.0"
    assert other_warnings(notes) == ["d"]


@pytest.mark.parametrize("name", [NORTH, "a\nb = 1", "\x7f\t\u2028", "Tŷ.Mawr", ""])
def test_any_name_comes_back_from_its_line(name):
    assert tomllib.loads(line(("a", name), [name, {name: True}])) == {"a": {name: [name, {name: True}]}}


def test_a_run_says_what_rests_on_each_question(folder, bare):
    record = json.loads((folder / "out" / "run.json").read_text("utf-8"))
    (growth,) = (one for one in record["questions"] if "grow?" in one["question"])
    assert set(growth) == {"question", "assumed", "affects", "answer"}
    assert f"Least headroom: 2.0 MVA, in {NORTH}." in growth["affects"]  # 30 MVA firm, less 28
    assert f"£{bare.groups.spend_in_horizon_gbp.sum() / 1e6:.2f}m" in growth["affects"]
    assert any("growth.rate_pct is not set" in text for text in record["assumptions"])
    page = (folder / "out" / "report.html").read_text("utf-8")
    assert page.index("How fast will demand grow?") < page.index("Groups, most urgent first")
    assert '<i>"North' not in page


def test_the_written_study_gives_the_results_of_the_bare_input(folder, bare):
    assert 'network = "../model.json"' in (folder / "new" / "study.toml").read_text("utf-8")
    written = fcpflow.run(folder / "new" / "study.toml", jobs=1)
    assert all(table.equals(bare.tables[name]) for name, table in written.tables.items())
    assert written.record["questions"] == bare.record["questions"]


def test_the_lines_once_uncommented_settle_their_questions(folder):
    text = (folder / "new" / "study.toml").read_text("utf-8")
    (folder / "new" / "edited.toml").write_text(re.sub(r"(?m)^#(?! |reinforcement.cat)", "", text), "utf-8")
    before, after = (fcpflow.check(folder / "new" / name) for name in ("study.toml", "edited.toml"))
    assert len(before.questions) == 4 and not after.faults
    assert [one["question"] for one in after.questions] == ["What do schemes cost you?"]


def test_a_study_is_copied_with_its_own_keys(folder):
    (folder / "own.toml").write_text(
        'network = "model.json"\npreset = "edcm"\n[pricing]\nhorizon_years = 7\n'
        '[[growth.steps]]\nname = "Works"\ngroup = "South"\nafter_years = 2\nmw = 1\n'
    )
    settings = {"growth.rate_pct": 2}
    assert not fcpflow.check(folder / "own.toml", settings=settings, write_study=folder / "copy.toml").faults
    assert read_study(folder / "copy.toml") == read_study(folder / "own.toml", settings)


@pytest.mark.parametrize(("name", "cause"), [("mine.toml", "already there"), ("mine.txt", "end in .toml")])
def test_a_file_is_never_overwritten(folder, name, cause):
    (folder / name).write_text("mine")
    ran = CliRunner().invoke(app, ["check", str(folder / "model.json"), "--write-study", str(folder / name)])
    assert ran.exit_code == 2 and cause in ran.output
    assert (folder / name).read_text() == "mine"


def test_a_network_in_memory_has_no_path_to_write(tmp_path):
    assert "save this one" in fcpflow.check(two_bsps(), write_study=tmp_path / "study.toml").faults[0]
    assert not list(tmp_path.iterdir())
