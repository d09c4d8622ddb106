"""The manual's examples run, and its reference is complete."""

import ast
import inspect
import re
import shlex
import tomllib
from pathlib import Path

import pytest
from pydantic import BaseModel
from typer.testing import CliRunner

import fcpflow
from fcpflow.cli import app
from fcpflow.quiet import quiet_pandapower
from fcpflow.results.caveats import CAVEATS
from fcpflow.results.derived_tables import DERIVED_TABLES
from fcpflow.results.run_tables import TABLES
from fcpflow.results.site_tables import SITE_TABLES
from fcpflow.settings import Study

ROOT = Path(__file__).resolve().parents[1]
PAGES = {path: path.read_text("utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


def blocks(language, start=""):
    return [
        pytest.param(block, id=path.name)
        for path, text in PAGES.items()
        for block in re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
        if block.startswith(start) and path.name != "tutorial.md"  # test_tutorial.py runs that in order
    ]


def defaults(section, prefix=""):
    for name, value in section:
        if isinstance(value, BaseModel):
            yield from defaults(value, f"{name}.")
        else:
            yield prefix + name, list(value) if isinstance(value, tuple) else value


def named_values(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.keyword):
            yield node.arg, node.value
        elif isinstance(node, ast.Assign):
            yield ast.unparse(node.targets[0]), node.value
        elif isinstance(node, ast.Dict):
            yield from (
                (getattr(key, "value", ""), one) for key, one in zip(node.keys, node.values, strict=True)
            )


def flags_set_in(source):
    """Flags are set as a tuple or list of words, or as a dict from each word to whether it applies."""
    for name, value in named_values(ast.parse(source)):
        if re.fullmatch(r"flags|caveats|applies|\w+\['(flags|caveats)'\]", str(name)):
            listed = [one for node in ast.walk(value) for one in getattr(node, "elts", ())]
            for one in value.keys if isinstance(value, ast.Dict) else listed:
                if isinstance(one, ast.Constant) and re.fullmatch("[a-z-]+", str(one.value)):
                    yield one.value


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("block", blocks("sh", start="fcpflow "))
def test_commands(block):
    for line in block.splitlines():
        ran = CliRunner().invoke(app, shlex.split(line)[1:])
        assert ran.exit_code == 0, ran.output


@pytest.mark.parametrize("block", blocks("python"))
def test_python(block):
    with quiet_pandapower():
        exec(block, {})


@pytest.mark.parametrize("block", blocks("toml", start="network"))
def test_study_files(block):
    study = fcpflow.example("work").with_name("mine.toml")
    study.write_text(block, "utf-8")
    results = fcpflow.run(study, groups="Dunstow BSP", jobs=1)
    assert results.reinforcements.cost_gbp[0] == pytest.approx(1_250_000)


def test_every_study_key_is_listed_with_its_default():
    text = PAGES[ROOT / "docs" / "study-file.md"]
    rows = dict(re.findall(r"^\| `(\S+)` \| ([^|]+) \| [^|]+ \|$", text, re.MULTILINE))
    words = {"none": None, "two thirds": 2 / 3, "five": Study().pricing.periods}
    documented = {
        key: words[cell] if cell in words else tomllib.loads(f"x = {cell.strip('`')}")["x"]
        for key, cell in rows.items()
    }
    assert documented == dict(defaults(Study()))


@pytest.mark.parametrize("table", TABLES)
def test_every_column_is_listed(table):
    section = PAGES[ROOT / "docs" / "results.md"].split(f"## {table}.csv")[1].split("\n## ")[0]
    assert [column for column in TABLES[table] if f"`{column}`" not in section] == ["group"]


@pytest.mark.parametrize("table", SITE_TABLES)
def test_every_column_of_headroom_and_connect_is_listed(table):
    section = PAGES[ROOT / "docs" / "results.md"].split(f"## {table}.csv")[1].split("\n## ")[0]
    assert [column for column in SITE_TABLES[table] if f"`{column}`" not in section] == []


@pytest.mark.parametrize("table", DERIVED_TABLES)
def test_every_derived_table_is_listed_with_its_columns(table):
    compared = "^(old|new|change)_" if table.endswith("_changes") else "^$"
    columns = {re.sub(compared, "", column) for column in DERIVED_TABLES[table]}
    pages = [text for text in PAGES.values() if f"`{table}.csv`" in text]
    assert min(([column for column in columns if f"`{column}`" not in text] for text in pages), key=len) == []


def test_every_caveat_is_listed():
    assert [word for word in CAVEATS if f"`{word}`" not in PAGES[ROOT / "docs" / "results.md"]] == []


def test_every_flag_in_the_source_is_listed():
    package = Path(fcpflow.__file__).parent
    sources = {*package.rglob("*.py")} - {*package.glob("reports/**/*.py")}  # those only show flags
    words = {word for path in sources for word in flags_set_in(path.read_text("utf-8"))}
    assert {"chance-at-least", "overloaded", "sense-check", "standing", "unrated-branches"} <= words
    words.remove("stopped")  # passes from planning to pricing, and reaches no table
    assert [word for word in words if f"`{word}`" not in "".join(PAGES.values())] == []


@pytest.mark.parametrize("name", fcpflow.__all__)
def test_every_public_name_is_listed_with_its_arguments(name):
    [arguments] = re.findall(
        rf"^\| `{name}(?:\((.*)\))?` \|", PAGES[ROOT / "docs" / "python.md"], re.MULTILINE
    )
    if inspect.isfunction(function := getattr(fcpflow, name)):
        assert re.findall(r"\w+", arguments) == list(inspect.signature(function).parameters)


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", PAGES[page])
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_to_headings_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)#([^)]+)\)", PAGES[page]):
        headings = re.findall(
            r"^#+ (.*)", PAGES[(page.parent / target).resolve() if target else page], re.MULTILINE
        )
        assert anchor in [re.sub(r"[^\w -]", "", one).lower().replace(" ", "-") for one in headings], target
