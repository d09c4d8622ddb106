import io
import sys

import pandapower as pp
import pytest
from typer.testing import CliRunner

import fcpflow
from fcpflow import planning
from fcpflow.cli import app, main
from two_bsps import two_bsps


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(*arguments, **environment):
    return CliRunner().invoke(app, list(arguments), env=environment, catch_exceptions=False)


def saved(net):
    pp.to_json(net, "net.json")
    return "net.json"


def test_run_then_case(tmp_path):
    ran = command("run", saved(two_bsps(north="[red]N[/]\x1b")), "--set", "growth.rate_pct=2")
    assert ran.exit_code == 0
    line = next(line for line in ran.stdout.splitlines() if line.startswith("[red]N[/]"))
    # 27 MVA reaches 30 MVA in ln(30/27) / ln(1.02) years.
    assert line.split()[1:3] == ["27.0", "3.0"] and "overloads" in line and " 5.3 " in line
    assert "Costs are illustrative" in ran.stdout and "[3/3]" in ran.stderr
    assert "\x1b" not in ran.output

    solved = command("case", "results/net", "--element", "N+T1", "--out", "case.json")
    assert solved.exit_code == 0 and "12% growth: N+T1 overloads with N+T2 out" in solved.stdout
    assert (tmp_path / "case.json").is_file()


def test_headroom_resumes_and_each_command_keeps_to_its_own_folder(tmp_path):
    net = [saved(two_bsps()), "--set", "headroom.power_factor=1", "--set", "reinforcement.enabled=false"]
    headroom = ["headroom", *net, "--year", "+0", "--set", "generation.enabled=false", "--out"]
    connect = ["connect", *net, "--at", "North", "--mw", "5", "--year", "+9", "--out"]
    first, again = command(*headroom, "h"), command(*headroom, "h")
    line = next(line for line in first.stdout.splitlines() if line.startswith("North"))
    # One 30 MVA transformer carries 27 MW.
    assert float(line.split()[1]) == pytest.approx(3, abs=0.05) and "overloads" in line
    assert "kept from before" in again.stderr and "kept" not in first.stderr and again.stdout == first.stdout
    assert "5 MW of demand does not fit at North in year +9" in command(*connect, "c").stdout
    assert command("run", *net, "--group", "South", "--out", "r").exit_code == 0

    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    before = contents()
    for line, owner in (
        ([*headroom, "r"], "run"),
        ([*headroom, "c"], "connect"),
        ([*connect, "h"], "headroom"),
        (["run", *net, "--out", "h"], "headroom"),
    ):
        refused = command(*line)
        assert refused.exit_code == 2 and f"holds the results of `fcpflow {owner}`" in refused.stderr
    assert contents() == before


def test_an_overload_is_a_result_and_fits_a_narrow_terminal():
    ran = command(
        "run",
        saved(two_bsps(north_mw=33)),
        "--set",
        "reinforcement.enabled=false",
        COLUMNS="80",
        FORCE_COLOR="1",
        NO_COLOR="1",
    )
    assert ran.exit_code == 0
    assert all(text in ran.stdout for text in ("-3.0", "now", "N+T1 overloads", "Reinforcement is off"))


@pytest.mark.parametrize(("encoding", "money"), [("ascii", b"GBP"), ("cp1252", b"\xa3")])
def test_a_console_without_unicode(monkeypatch, encoding, money):
    stream = io.TextIOWrapper(io.BytesIO(), encoding=encoding, write_through=True)
    monkeypatch.setattr(sys, "argv", ["fcpflow", "run", saved(two_bsps(north="Tŷ Mawr"))])
    monkeypatch.setattr(sys, "stdout", stream)
    monkeypatch.setattr(sys, "stderr", stream)
    with pytest.raises(SystemExit) as stopped:
        main()
    assert stopped.value.code == 0
    assert b"T? Mawr" in stream.buffer.getvalue() and money in stream.buffer.getvalue()


def test_a_failed_group_exits_1_and_the_rest_are_written(monkeypatch):
    real = planning.study_group

    def study_group(area, group, *arguments, **options):
        if group.name == "North":
            raise fcpflow.StudyError("the replay disagrees")
        return real(area, group, *arguments, **options)

    monkeypatch.setattr(planning, "study_group", study_group)
    ran = command("run", saved(two_bsps()), "--out", "out", "--jobs", "1")
    assert ran.exit_code == 1 and "North: the replay disagrees" in ran.stdout
    statuses = fcpflow.read_results("out").groups.set_index("group").status
    assert dict(statuses) == {"Grid": "secure", "North": "failed: the replay disagrees", "South": "secure"}


def test_a_network_without_a_source_and_with_an_unsupported_element():
    net = two_bsps()
    net.ext_grid = net.ext_grid.iloc[:0]
    pp.create_dcline(net, 2, 3, 1, 0, 0, 1, 1)
    ran = command("run", saved(net))
    assert ran.exit_code == 2
    assert all(text in ran.stderr for text in ("Error: net.json: ", "source", "dcline"))


@pytest.mark.parametrize(
    ("arguments", "content", "message"),
    [
        (["run", "none.json"], "", "none.json: no such file"),
        (["run", "in.json"], '{"bus": ', "in.json: not valid JSON at line 1"),
        (["run", "in.toml"], "demand.stp_pct = 1", "in.toml: unknown key 'demand.stp_pct'; did you mean"),
        (["run", "in.toml"], "", "in.toml: names no network"),
        (["run", "in.toml"], "network = 'gone.json'", "gone.json: no such file"),
        (["run", "--set", "reinforcement.catalogue=gone.toml"], "", "gone.toml: no such file"),
        (["run", "--set", "security.n2"], "", "expected KEY=VALUE"),
        (["run", "--set", "security.n2=[/x]"], "", "'[/x]'"),
        (["run", "--engine", "other"], "", "--engine"),
        (["run", "--out", "in.json"], "", "in.json: is a file"),
        (["case", ".", "--element", "x", "--out", "x.json"], "", "not a results folder"),
        (["example", "in.json"], "", "cannot be written"),
    ],
)
def test_bad_input_exits_2(tmp_path, arguments, content, message):
    for name in ("in.json", "in.toml"):
        (tmp_path / name).write_text(content)
    ran = command(*arguments)
    assert ran.exit_code == 2 and message in ran.stderr


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [(KeyboardInterrupt(), 130, "interrupted"), (ZeroDivisionError("x"), 1, "ZeroDivisionError: x")],
)
def test_the_unexpected_gives_no_traceback(monkeypatch, error, status, message):
    def fail(folder):
        raise error

    monkeypatch.setattr("fcpflow.commands.example.example", fail)
    ran = command("example", "here")
    assert ran.exit_code == status and message in ran.stderr


def test_the_example_is_a_workspace_that_runs_and_keeps_edits(tmp_path):
    assert [command("example", "work").exit_code for _ in range(2)] == [0, 0]
    study = tmp_path / "work" / "studies" / "example.toml"
    brief = ("reinforcement.enabled=false", "generation.enabled=false", "demand.max_growth_pct=2")
    assert command("run", str(study), *(f"--set={one}" for one in brief)).exit_code == 0
    assert len(fcpflow.read_results("results/example").groups) >= 8

    study.write_text("# mine")
    again = command("example", "work")
    assert again.exit_code == 2 and "example.toml: has been changed" in again.stderr
    assert study.read_text() == "# mine"
