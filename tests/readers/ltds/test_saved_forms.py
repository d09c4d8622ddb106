import random
import re

import pandas as pd
import pytest
import xlsxwriter

from fcpflow.errors import InputError
from fcpflow.readers.ltds import read_ltds
from fcpflow.settings.ltds import Ltds
from ltds_tables import cells, nged, ukpn, write

NUMBER = re.compile(r"-?\d+(\.\d+)?%?")
NAME_COLUMNS = re.compile("Group|Substation|Supply|Fuel")


def decimal_commas(rows):
    return [[cell.replace(".", ",") if NUMBER.fullmatch(cell) else cell for cell in row] for row in rows]


def other_case(rows):
    """Names are shown as they are written, so keep theirs."""
    named = [bool(NAME_COLUMNS.search(header)) for header in rows[0]]
    below = [[c if kept else c.swapcase() for c, kept in zip(row, named, strict=True)] for row in rows[1:]]
    return [[f" {header.upper()}\t" for header in rows[0]], *below]


def assert_same(path, clean):
    net = read_ltds(path, Ltds())[0]
    for table in ("bus", "line", "switch", "trafo", "load", "sgen", "ext_grid"):
        assert len(clean[table])
        pd.testing.assert_frame_equal(net[table], clean[table], check_exact=True)


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return read_ltds(write(tmp_path_factory.mktemp("clean"), nged()), Ltds())[0]


@pytest.mark.parametrize(
    "form",
    [
        {"encoding": "utf-16", "delimiter": "\t"},
        {"encoding": "utf-8-sig"},
        {"encoding": "cp1252"},
        {"delimiter": ";", "change": decimal_commas},
        {"change": lambda rows: [["Long Term Development Statement"], [], *rows, []]},
        {"change": other_case},
        {"change": lambda rows: [rows[0], *reversed(rows[1:])]},
    ],
)
def test_the_saved_form_makes_no_difference(tmp_path, clean, form):
    assert_same(write(tmp_path, nged(), **form), clean)


def test_one_workbook_gives_the_same_network(tmp_path, clean):
    def stored(cell):
        if not NUMBER.fullmatch(cell):
            return cell
        return float(cell[:-1]) / 100 if cell.endswith("%") else float(cell)

    with xlsxwriter.Workbook(tmp_path / "tables.xlsx") as book:
        for rows in [["Contents"], *nged().values()]:
            sheet = book.add_worksheet()
            for number, row in enumerate(cells(rows), start=2):
                sheet.write_row(number, 1, [stored(cell) for cell in row])
    assert_same(tmp_path / "tables.xlsx", clean)


JUNK = ["", "-", "0", "-1", "1e300", "1e-300", "nan", "x", "=1+1", "Removed", "TEE", "ASH3", "132", ",", "("]


def damage(rows, rng):
    table = cells(rows)
    kind = rng.randrange(8)
    if kind == 0:
        return table[: rng.randrange(len(table))]
    if kind == 1:
        rng.shuffle(table)
    elif kind == 2:
        rng.shuffle(rng.choice(table))
    elif kind == 3:
        column, junk = rng.randrange(len(table[0])), rng.choice(JUNK)
        for row in table[1:]:
            row[column] = junk
    elif kind == 4:
        column = rng.randrange(len(table[0]))
        return [row[:column] + row[column + 1 :] for row in table]
    else:
        row = rng.choice(table[1:])
        row[rng.randrange(len(row))] = rng.choice(JUNK)
    return table


def test_damaged_tables_are_read_or_refused_cleanly(tmp_path):
    outcomes = set()
    for seed in range(20):
        rng = random.Random(seed)
        tables = rng.choice([nged, ukpn])()
        folder = write(tmp_path / str(seed), tables)
        name = rng.choice(list(tables))
        write(folder, {name: tables[name]}, change=lambda _, rows=tables[name], rng=rng: damage(rows, rng))
        if seed % 8 == 0:
            data = (folder / f"{name}.csv").read_bytes()
            (folder / f"{name}.csv").write_bytes(data[: rng.randrange(len(data) + 1)] + rng.randbytes(3))
        try:
            read_ltds(folder, Ltds(open_likely=seed % 2, scale_to_bsp=seed % 3 == 0))
            outcomes.add("read")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
