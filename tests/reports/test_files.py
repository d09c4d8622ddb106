import csv
import io
import json
import re

import pytest
from pandas.testing import assert_frame_equal

import fcpflow
from fcpflow.reports.files import csv_text, file_names, json_text, network_file_names
from fcpflow.reports.folder import write_folder
from fcpflow.results import Results
from fcpflow.results.run_tables import TABLES
from fcpflow.results.schema import make_table

FORMULAS = ["=1+1", "+A", "-1", "@x", "\tx"]
NAMES = [*FORMULAS, "'=1", "'a", "<b>", "../x", "NA", "007", 'a,"b"\nc', "a\rb", "Môn", " x "]

PROMISED = {
    "groups": "group parent kv demand_mw demand_mva p2_class capacity_mva headroom_mva "
    "headroom_with_upstream_mva limit_kind limit_element limit_outage growth_pct status",
    "limits": "group scenario kind element outage trigger_pct exact_pct value limit verified",
    "assets": "group element rating_mva intact_loading_pct worst_loading_pct worst_outage",
    "reinforcements": "group order scheme elements trigger_mva added_headroom_mva cost_gbp priced "
    "years flags",
    "charges": "group method side period charge_gbp_per_kva_year with_upstream_gbp_per_kva_year",
}


@pytest.fixture
def written(tmp_path):
    tables = {name: make_table(name, []) for name in TABLES}
    tables["assets"] = make_table("assets", [{"element": name, "rating_mva": 20 / 3} for name in NAMES])
    record = {"program": "fcpflow", "format_version": 1, "files": file_names([])}
    record |= {"settings": {}, "failures": {}, "warnings": [], "assumptions": []}
    results = Results(**tables, record=record, documents={})
    texts = {f"{name}.csv": csv_text(name, table) for name, table in tables.items()}
    write_folder(tmp_path, texts | {"run.json": json_text(record)})
    return results


@pytest.mark.parametrize("name", PROMISED)
def test_promised_columns_come_first(name):
    assert csv_text(name, make_table(name, [])).startswith(PROMISED[name].replace(" ", ",") + ",")


def test_numbers_are_plain_and_none_is_empty():
    row = {
        "group": "g",
        "trigger_pct": 100.0,
        "exact_pct": -1e-9,
        "value": None,
        "limit": 1e-6,
        "verified": True,
    }
    assert (
        csv_text("limits", make_table("limits", [row])).splitlines()[1] == "g,,,,,100,0,,0.000001,True,,,,,,"
    )


def test_no_name_becomes_a_formula(written):
    rows = list(csv.DictReader(io.StringIO(csv_text("assets", written.assets), newline="")))
    assert rows[0]["element"] == "'=1+1"
    assert not [row for row in rows if row["element"][0] in "=+-@\t\r"]


def test_tables_read_back_exactly(written, tmp_path):
    saved = fcpflow.read_results(tmp_path)
    assert list(saved.assets.element) == NAMES
    for name, table in written.tables.items():
        assert_frame_equal(saved.tables[name], table, check_exact=True)


def test_group_names_never_become_paths():
    groups = [*NAMES, "CON", "con", "Con.", "C:\\x", "北", "x" * 400]
    files = list(network_file_names(groups).values())
    assert len({file.casefold() for file in files}) == len(groups)
    assert all(re.fullmatch(r"reinforced/\d{3}-[a-z0-9-]{1,48}\.json", file) for file in files)


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("run.json", '"format_version": 1', '"format_version": 2', "format_version is 2.*upgrade"),
        ("run.json", '"fcpflow"', '"other"', "not written by fcpflow"),
        ("run.json", '"settings"', '"other"', "lacks settings"),
        ("run.json", "{", "", "not valid JSON"),
        ("assets.csv", "6.6667", "six", "row 2, column rating_mva: 'six' is not a number"),
        ("assets.csv", "False", "no", "row 2, column watched"),
        ("groups.csv", "status", "state", "has no column status"),
    ],
)
def test_a_damaged_folder_names_the_cause(written, tmp_path, name, old, new, cause):
    path = tmp_path / name
    path.write_bytes(path.read_bytes().replace(old.encode(), new.encode(), 1))
    with pytest.raises(fcpflow.InputError, match=f"{name}: .*{cause}"):
        fcpflow.read_results(tmp_path)


def test_a_folder_without_results(tmp_path):
    with pytest.raises(fcpflow.InputError, match="not a results folder"):
        fcpflow.read_results(tmp_path)
    with pytest.raises(fcpflow.InputError, match="no such folder"):
        fcpflow.read_results(tmp_path / "none")


def test_a_listed_file_outside_the_folder_is_not_offered(written, tmp_path):
    (tmp_path / "run.json").write_text(json.dumps({**written.record, "files": ["../x.json", "limits.json"]}))
    assert list(fcpflow.read_results(tmp_path).documents) == ["limits.json"]
