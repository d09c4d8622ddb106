import pytest
from typer.testing import CliRunner

import fcpflow
from fcpflow.cli import app
from site_tables import connect_tables, headroom_tables, scheme


@pytest.fixture
def command(monkeypatch):
    """Runs a command whose study returns these tables. Gives the outcome, and what the study was asked."""

    def run(tables, line):
        asked = {}

        def study(source, out, **options):
            asked.update(options)
            return tables

        monkeypatch.setitem(vars(fcpflow), line.split()[0], study)
        ran = CliRunner().invoke(app, line.split(), env={"COLUMNS": "100"}, catch_exceptions=False)
        assert max(map(len, ran.stdout.splitlines())) <= 100
        return ran, asked

    return run


def test_headroom_lists_the_tightest_first_in_their_worst_scenario(command):
    ran, asked = command(headroom_tables(), "headroom --year 2030/31 --year +3 --scenario Low --set a.b=2")
    assert ran.exit_code == 0
    assert (asked["years"], asked["scenarios"], asked["settings"]) == (["2030/31", "+3"], ["Low"], {"a.b": 2})
    lines = [line.split() for line in ran.stdout.splitlines()]
    assert ["Low", "4", "1", "0", "0"] in lines and ["High", "4", "1", "1", "1"] in lines
    assert [line[:5] for line in lines if line[:1] in (["Elm"], ["Ash"], ["Grid"])] == [
        ["Elm", "-1.00", "-12.00", "2026", "High"],
        ["Ash", "3.00", "-0.04", "2028", "High"],
    ]
    assert "Ash T1 overloads" in ran.stdout and "trafo:1" not in ran.stdout
    assert "[a] some generators are taken to trip" in ran.stdout and "[red]" in ran.stdout


def test_connect_gives_the_verdict_and_the_schemes_that_change(command):
    schemes = [scheme("sooner", 5, 1), scheme("same", 3, 3, elements_name="Elm T1")]
    tables = connect_tables([3, 2], schemes, 250_000, caveats="intertrip")
    ran, asked = command(tables, "connect --at Ash --mw -5 --year +3 --kind inverter")
    assert ran.exit_code == 0
    assert [asked[key] for key in ("at", "mw", "year", "kind")] == ["Ash", -5, "+3", "inverter"]
    text = " ".join(ran.stdout.split())
    assert "does not fit at Ash" in text and "due 2027 instead of 2031" in text and "Elm" not in text
    assert "some generators are taken to trip" in text


@pytest.mark.parametrize("line", ["headroom", "connect --at Ash --mw 5"])
def test_a_failure_exits_1(command, line):
    failed = {"failures": {"North": "the replay disagrees"}}
    tables = headroom_tables(**failed) if line == "headroom" else connect_tables([None], changes=failed)
    ran, _ = command(tables, line)
    assert ran.exit_code == 1 and "North: the replay disagrees" in ran.stdout
