"""The tutorial's commands run in order in one folder, and give the figures that it quotes."""

import contextlib
import csv
import math
import re
import shlex
from pathlib import Path

from typer.testing import CliRunner

from fcpflow.cli import app

DOCS = Path(__file__).resolve().parents[1] / "docs"
TUTORIAL = (DOCS / "tutorial.md").read_text("utf-8")


def cells(table):
    header, _, *rows = ([cell.strip(" `") for cell in line.split("|")[1:-1]] for line in table.splitlines())
    return [dict(zip(header, row, strict=True)) for row in rows]


def written(path):
    return list(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines()))


def rounds_to(value, quoted):
    with contextlib.suppress(ValueError):
        value = f"{float(value):.{len(quoted.partition('.')[2])}f}"
        quoted = quoted.replace(",", "")
    return value == quoted


def worked_by_hand():
    """The result of each step in the glossary, once its working is seen to give it."""
    text = (DOCS / "glossary.md").read_text("utf-8")
    steps = cells(re.search(r"^\| Step \|.*\n(\|.*\n)+", text, re.MULTILINE)[0])
    for step in steps:
        working = step["Working"].replace(",", "").replace("^", "**").replace("\N{MULTIPLICATION SIGN}", "*")
        assert rounds_to(eval(working, {"ln": math.log, "e": math.e}), step["Result"]), step
    return [step["Result"] for step in steps]


def test_the_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in "".join(re.findall(r"^```sh\n(.*?)^```", TUTORIAL, re.DOTALL | re.MULTILINE)).splitlines():
        arguments = shlex.split(line)[1:]
        # On a busy machine a command would start workers, which costs more than this network does.
        in_one_process = ["--jobs=1"] * (arguments[0] in ("run", "headroom", "connect"))
        ran = CliRunner().invoke(app, arguments + in_one_process)
        assert ran.exit_code == 0, ran.output

    tables = re.findall(r"^From `(.*)`:\n\n((?:\|.*\n)+)", TUTORIAL, re.MULTILINE)
    assert len(tables) == TUTORIAL.count("\n|---")
    for path, table in tables:
        rows = written(path)
        for quoted in cells(table):
            assert any(all(rounds_to(row[key], quoted[key]) for key in quoted) for row in rows), (
                path,
                quoted,
            )

    [scheme] = written("results/run/reinforcements.csv")
    _, years, *_, charge = worked_by_hand()
    assert rounds_to(scheme["years"], years) and rounds_to(scheme["charge_gbp_per_kva_year"], charge)
