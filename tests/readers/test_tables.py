import random

import pytest
import xlsxwriter
from numpy.testing import assert_array_equal

from fcpflow import InputError
from fcpflow.readers.tables import read_table

HEADERS = ["Site", "Demand (MW)"]
CLEAN = "Site,Demand (MW)\nCaffè,1234.5\nB,-\nC,0.25\n"


def read(path):
    table = read_table(path, HEADERS)
    sites, demands = table.texts("Site"), table.numbers("Demand (MW)")
    table.check()
    return sites, demands


def saved(tmp_path, text, encoding="utf-8"):
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    return tmp_path / "t.csv"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace("\n", "\r"),
        "Site;Demand (MW)\r\nCaffè;1.234,5\r\nB;\r\nC;0,25\r\n",
        'sep=;\nTable 3, demand\n\n SITE ;demand\t( mw )\n\nCaffè;"1 234,5"\n;\nB;Not Available\nC;0,25%\n',
        'Site,Demand (MW),\nCaffè,"£1,234.50",\nB\nC, 2.5E-1\n',
        "Site\tDemand (MW)\nCaffè\t1234,5\nB\t-\nC\t,25\n",
    ],
)
def test_files_as_people_save_them_read_the_same(tmp_path, text, encoding):
    sites, demands = read(saved(tmp_path, text, encoding))
    assert sites == ["Caffè", "B", "C"]
    assert_array_equal(demands, [1234.5, float("nan"), 0.25])


def test_a_workbook_keeps_its_row_numbers_and_its_stored_numbers(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        sheet = book.add_worksheet("Demand")
        for row, cells in enumerate([HEADERS, [101, 1.234], ["B", "0,5"]], start=3):
            sheet.write_row(row, 1, cells)
    sites, demands = read(tmp_path / "t.xlsx")
    assert (sites, list(demands)) == (["101", "B"], [1.234, 0.5])
    assert read_table(tmp_path / "t.xlsx", HEADERS).place(1).endswith("sheet 'Demand': row 6")


def test_one_far_off_cell_is_refused_before_it_fills_memory(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", 1)
        sheet.write("XFD900000", 1)
    with pytest.raises(InputError, match="larger than the limit"):
        read(tmp_path / "t.xlsx")


def test_every_fault_is_named_by_row_and_column(tmp_path):
    with pytest.raises(InputError) as raised:
        read(saved(tmp_path, "Site;Demand (MW)\nA;1,234\n\nB;lots\nC;1;2\nD;inf\n"))
    faults = [fault.split("t.csv: ")[1] for fault in raised.value.faults]
    assert faults[0] == "row 5: has 3 cells, but the header has 2"
    assert faults[1].startswith("row 2, column 'Demand (MW)': '1,234' could be a decimal or thousands")
    assert [fault[:5] for fault in faults[2:]] == ["row 4", "row 6"]


def test_an_assumed_code_page_is_noted(tmp_path):
    assert "Windows-1252" in read_table(saved(tmp_path, CLEAN, "cp1252"), HEADERS).notes[0].text


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_damaged_files_give_only_clean_errors(tmp_path, suffix):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        book.add_worksheet().write_row(0, 0, HEADERS)
    path, rng, refused = saved(tmp_path, CLEAN).with_suffix(suffix), random.Random(1), 0
    whole = path.read_bytes()
    for _ in range(200):
        data = bytearray(whole[: rng.choice([len(whole), rng.randrange(1, len(whole))])])
        for _ in range(3):
            data[rng.randrange(len(data))] = rng.choice(b'",;\n\0\xff.e9')
        path.write_bytes(data)
        try:
            read(path)
        except InputError:
            refused += 1
    assert refused > 50


@pytest.mark.parametrize(
    "text",
    [
        'Site,Demand (MW),Units\nA,5.910,"1,2"\n',
        'Site,Demand (MW),Units\nA,"5,910","1,2"\n',
        "Site;Demand (MW);Edition\nA;5,910;1.2\n",
    ],
)
def test_a_code_in_another_column_cannot_scale_a_number_by_a_thousand(tmp_path, text):
    with pytest.raises(InputError, match=r"row 2.*could be a decimal or thousands"):
        read(saved(tmp_path, text))


def test_a_row_cut_short_is_noted(tmp_path):
    table = read_table(saved(tmp_path, "Site,Demand (MW),\nA,1\nB"), HEADERS)
    assert [note.text.rpartition(": ")[2] for note in table.notes] == ["row 3."]


@pytest.mark.parametrize(("cell", "column"), [("A2", "Site"), ("B2", "Demand")])
def test_a_broken_formula_is_not_a_blank(tmp_path, cell, column):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADERS)
        sheet.write_row(1, 0, ["A", 1])
        sheet.write_formula(cell, "=1/0", None, "#DIV/0!")
    with pytest.raises(InputError, match=rf"row 2, column '{column}.*#DIV/0!"):
        read(tmp_path / "t.xlsx")
