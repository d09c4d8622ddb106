import csv
import errno
import io
import json
from pathlib import Path

import openpyxl
import pytest
from python_calamine import CalamineWorkbook

import fcpflow
from fcpflow.reports import workbook
from fcpflow.reports.publish import STALE_NOTICE, publish
from fcpflow.results.columns import TEXT
from fcpflow.results.run_tables import TABLES
from fcpflow.results.schema import COLUMNS, make_table
from two_bsps import two_bsps

RECORD = {"program": "fcpflow", "command": "run", "settings": {}, "warnings": [], "assumptions": []}


def assets(*names):
    return {"assets": make_table("assets", [{"group": name} for name in names])}


def sheet_rows(data, name):
    return CalamineWorkbook.from_filelike(io.BytesIO(data)).get_sheet_by_name(name).to_python()


def test_every_cell_equals_the_csv(tmp_path):
    fcpflow.run(two_bsps(), tmp_path, jobs=1, settings={"growth.rate_pct": 2.5})
    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    assert book.sheetnames == [*TABLES, "settings", "notes", "summary", "charge workings"]
    for name, columns in TABLES.items():
        lines = list(csv.reader((tmp_path / f"{name}.csv").read_text("utf-8").splitlines()))
        for line, row in zip(lines[1:], list(book[name].values)[1:], strict=True):
            for text, cell, column in zip(line, row, columns.values(), strict=True):
                if text and column != TEXT:
                    assert cell == (text == "True" if text in ("True", "False") else float(text))
                else:
                    assert (cell or "") == text
        assert book[name].freeze_panes == "B2"
        assert book[name].auto_filter.ref == book[name].dimensions
    assert (book["groups"]["E1"].value, book["groups"]["E2"].number_format) == ("Demand (MVA)", "#,##0.00")
    assert ("growth.rate_pct", 2.5) in book["settings"].values


def test_every_figure_has_a_unit():
    bare = [
        (table, name)
        for table, columns in COLUMNS.items()
        for name, column in columns.items()
        if column.digits and not workbook.heading(table, name).endswith(")")
    ]
    assert bare == [("sensitivity", "value")]  # its unit is that of the key varied


def test_text_stays_text():
    names = ["=1+1", "{=A1}", "+A", "007", "1e3", "http://a.b", "<r>a&</r>", "<b>", "../x", " x ", "a\nb"]
    data = workbook.workbook_bytes(assets(*names), RECORD)
    cells = openpyxl.load_workbook(io.BytesIO(data))["assets"]["A"][1:]
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in cells] == [(n, "s", None) for n in names]


def test_excel_limits_are_met_openly(monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 2)
    data = workbook.workbook_bytes(assets("a", "b", "c" * 40_000), RECORD)
    assert [row[0] for row in sheet_rows(data, "assets")] == ["Group", "a", "b"]
    cut = sheet_rows(data, "assets 2")[1][0]
    assert len(cut) == 32_767 and cut.endswith("[cut short]")
    notes = str(sheet_rows(data, "notes"))
    assert "runs over 2 sheets" in notes and "Row 2 of assets 2" in notes


@pytest.fixture
def locked(monkeypatch):
    """Files that cannot be moved or replaced, as on Windows while they are open."""
    paths, real = set(), Path.replace

    def replace(source, target):
        if paths & {source, target}:
            raise PermissionError(errno.EACCES, "In use", str(source))
        return real(source, target)

    monkeypatch.setattr(Path, "replace", replace)
    return paths


def write(out, name):
    return publish(out, assets(name), {}, RECORD, lambda record: str(record["warnings"]))


def test_a_locked_workbook_is_marked_stale_and_later_cleared(tmp_path, locked):
    write(tmp_path, "first")
    locked.add(tmp_path / "results.xlsx")
    for name, fresh in (("second", "results-new.xlsx"), ("third", "results-new-2.xlsx")):
        record = write(tmp_path, name)
        assert record.items() <= json.loads((tmp_path / "run.json").read_text()).items()
        assert name in (tmp_path / "assets.csv").read_text()
        assert sheet_rows((tmp_path / fresh).read_bytes(), "assets")[1][0] == name
        assert "results.xlsx" not in record["files"]
        for told in ("report.html", "run.json", STALE_NOTICE):
            assert f"The new workbook is {fresh}" in (tmp_path / told).read_text()
        locked.add(tmp_path / fresh)
    locked.clear()
    assert write(tmp_path, "last")["warnings"] == []
    assert {p.name for p in tmp_path.iterdir()} == {"assets.csv", "report.html", "results.xlsx", "run.json"}
    assert sheet_rows((tmp_path / "results.xlsx").read_bytes(), "assets")[1][0] == "last"


def test_a_locked_table_keeps_the_earlier_results_whole(tmp_path, locked):
    write(tmp_path, "first")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    locked.add(tmp_path / "assets.csv")
    with pytest.raises(fcpflow.InputError, match=r"assets\.csv.*open in another program"):
        write(tmp_path, "second")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
