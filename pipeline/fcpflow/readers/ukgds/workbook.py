"""The checked numbers of a UKGDS workbook, under the format's three-letter symbols."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from fcpflow.errors import InputError, Note, listing, warning
from fcpflow.readers.tables import Sheet, Table, find_table, header_key, read_sheets

# For each sheet: numbers that must be given, numbers that are 0 if blank, and texts.
_SYMBOLS = {
    "buses": ("BNU BBV BST", "BTV BVN BVX BVA", "BNA BTY"),
    "loads": ("LBN LPO LQA LST", "", "LID"),
    "generators": ("GBN GPO GST", "GPX GQA GQX GQN GCB GMB GR1 GX1 GR0 GX0", "GID"),
    "branches": ("CFB CTB CR1 CX1 CST", "CB1 CR0 CX0 CB0 CM1 CM2 CM3 CLE", "CID"),
    "transformers": (
        "TFB TTB TR1 TX1 TST",
        "TR0 TX0 TRE TXE TIL TMC TM1 TM2 TM3 TTR TTX TTN TTP TPS TCB",
        "TID TWC",
    ),
    "shunts": ("SHB SHS", "SHR SHX", "SHI"),
}
_BUS_NUMBERS = {"LBN", "GBN", "CFB", "CTB", "TFB", "TTB", "SHB"}
_STATUSES = {"BST", "LST", "GST", "CST", "TST", "SHS"}
_UNSIGNED = {"CM1", "CM2", "CM3", "CLE", "TM1", "TM2", "TM3", "TTR", "TTX", "TTN", "TTP", "GMB", "BTV"}
_LARGEST = 1e9


@dataclass(frozen=True)
class Workbook:
    base_mva: float
    sheets: dict[str, pd.DataFrame]
    notes: list[Note]


def is_ukgds(sheet_names: Iterable[str]) -> bool:
    return {"system", "buses", "branches"} <= {header_key(name) for name in sheet_names}


def read_workbook(path: Path) -> Workbook:
    sheets = {header_key(sheet.name): sheet for sheet in read_sheets(path)}
    if missing := [name.title() for name in ("system", *_SYMBOLS) if name not in sheets]:
        raise InputError(f"{path}: a UKGDS workbook needs the sheets {listing(missing)}")
    tables = {name: _table(sheets[name], symbols[0].split()[0]) for name, symbols in _SYMBOLS.items()}
    frames = {name: _frame(table, *_SYMBOLS[name]) for name, table in tables.items()}
    _check_buses(tables["buses"], frames["buses"])
    for name, table in tables.items():
        _check_values(table, frames[name], frames["buses"]["BNU"])
    base_mva, faults = _base_mva(sheets["system"])
    for table in tables.values():
        try:
            table.check()
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(faults)
    notes = [note for table in tables.values() for note in table.notes]
    return Workbook(base_mva, frames, notes + _other_slack(sheets["system"], frames["buses"]))


def _other_slack(system: Sheet, buses: pd.DataFrame) -> list[Note]:
    table = find_table(system, ["Symbol", "Value"])
    pairs = zip(table.texts("Symbol"), table.numbers("Value"), strict=True) if table else ()
    slack = set(buses["BNU"][buses["BTY"] == "SLACK"])
    return [
        warning(f"The system slack bus (SSB) is {bus:.0f}, but the sources are the buses of type Slack.")
        for symbol, bus in pairs
        if symbol.upper() == "SSB" and bus > 0 and bus not in slack
    ]


def _table(sheet: Sheet, first_symbol: str) -> Table:
    # The label beside the first row of values is there even when the values are not.
    rows = [["", *row[1:]] if row and header_key(row[0]) == "values" else row for row in sheet.rows]
    table = find_table(replace(sheet, rows=rows), ["Symbol", first_symbol])
    if table is None:
        raise InputError(f"{sheet.source}: has no 'Symbol' row with the column {first_symbol}")
    return table


def _frame(table: Table, required: str, optional: str, texts: str) -> pd.DataFrame:
    if missing := [symbol for symbol in f"{required} {optional}".split() if not table.has(symbol)]:
        table.faults.append(f"{table.source}: has no column {listing(missing)}")
    frame = pd.DataFrame({key: table.numbers(key, table.has(key), percent=0.01) for key in required.split()})
    for symbol in optional.split():
        frame[symbol] = np.nan_to_num(table.numbers(symbol, percent=0.01))
    for symbol in texts.split():
        frame[symbol] = pd.Series(table.texts(symbol), dtype=object)
    return frame


def _base_mva(sheet: Sheet) -> tuple[float, list[str]]:
    if table := find_table(sheet, ["Symbol", "Value"]):
        for symbol, value in zip(table.texts("Symbol"), table.numbers("Value"), strict=True):
            if symbol.upper() == "SMB" and 1 / _LARGEST < value < _LARGEST:
                return float(value), []
    return np.nan, [f"{sheet.source}: needs a system MVA base (SMB) above 0"]


def _check_buses(table: Table, buses: pd.DataFrame) -> None:
    buses["BTY"] = buses["BTY"].map(str.upper).astype(object)
    _flag(table, "BNU", buses["BNU"].duplicated() & buses["BNU"].notna(), "repeats a bus number")
    _flag(table, "BNU", (buses["BNU"] % 1 > 0) | (buses["BNU"] < 0), "must be a whole number, 0 or more")
    _flag(table, "BBV", buses["BBV"] <= 0, "must be above 0")
    _flag(table, "BTY", ~buses["BTY"].isin(["PQ", "PV", "SLACK"]), "must be PQ, PV or Slack")
    if not (buses["BTY"] == "SLACK").any():
        table.faults.append(f"{table.source}: no bus has the type Slack")


def _check_values(table: Table, frame: pd.DataFrame, buses: "pd.Series[float]") -> None:
    for symbol in frame.select_dtypes("number"):
        key, values = str(symbol), frame[symbol]
        _flag(table, key, values.abs() > _LARGEST, "is too large")
        if key in _BUS_NUMBERS:
            _flag(table, key, values.notna() & ~values.isin(buses), "names a bus that is not in Buses")
        elif key in _STATUSES:
            _flag(table, key, values.notna() & ~values.isin([0, 1]), "must be 0 or 1")
        elif key in _UNSIGNED:
            _flag(table, key, values < 0, "must not be negative")
    if "TTX" in frame:
        _flag(table, "TTX", frame["TTX"] < frame["TTN"], "is below the lowest tap")
        _flag(table, "TTP", (frame["TTX"] > frame["TTN"]) & (frame["TTP"] < 2), "must be 2 or more")


def _flag(table: Table, symbol: str, bad: "pd.Series[bool]", cause: str) -> None:
    for row in np.flatnonzero(bad):
        table.fault(int(row), symbol, cause)
