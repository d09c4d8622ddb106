"""A network saved by `pandapower.to_excel`.

pandapower's own reader decodes Python objects from cells unchecked, so the tables are built here.
"""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
from pandapower.auxiliary import pandapowerNet
from pandapower.convert_format import convert_format
from pandapower.io_utils import PPJSONDecoder

from fcpflow.errors import InputError, Note, assumption, listing
from fcpflow.network.empty import empty_network
from fcpflow.readers.converters import converting
from fcpflow.readers.screening import screen
from fcpflow.readers.tables import Sheet, Table, read_sheets

_TRUTH = {"true": True, "1": True, "false": False, "0": False}
_UNUSED_COLUMNS = {"", "geo", "recycle", "q_max_characteristic", "q_min_characteristic"}
_UNUSED_SHEETS = ("parameters", "dtypes", "user_pf_options", "_std_types", "_geodata", "_profiles")


def is_pandapower_excel(sheet_names: Iterable[str]) -> bool:
    return {"bus", "parameters"} <= {name.strip().casefold() for name in sheet_names}


def read_pandapower_excel(path: Path) -> tuple[pandapowerNet, list[Note]]:
    sheets = {sheet.name.strip().casefold(): sheet for sheet in read_sheets(path) if sheet.rows}
    if not is_pandapower_excel(sheets):
        raise InputError(f"{path}: a pandapower workbook needs the sheets bus and parameters")
    net = empty_network()
    declared = _declared_types(sheets.get("dtypes"))
    faults = _set_parameters(net, Table(sheets["parameters"], 0))
    if "user_pf_options" in sheets:
        net["user_pf_options"] = _options(Table(sheets["user_pf_options"], 0))
    notes, ignored = [], []
    for name, sheet in sheets.items():
        if name.startswith(("res_", "_")) or name.endswith(_UNUSED_SHEETS):
            continue
        if isinstance(net.get(name), pd.DataFrame) or (name in declared and name not in net):
            usual = {key: str(kind) for key, kind in net[name].dtypes.items()} if name in net else {}
            table = Table(sheet, 0)
            net[name] = _frame(table, usual, declared.get(name, {}))
            faults += table.faults
            notes += table.notes
        else:
            ignored.append(sheet.name)
    if faults:
        raise InputError(faults)
    with converting(path, "a pandapower workbook"):
        convert_format(net)
    if ignored:
        notes.append(assumption(f"Sheets that are not pandapower tables are ignored: {listing(ignored)}."))
    return net, notes


def _declared_types(sheet: Sheet | None) -> dict[str, dict[str, str]]:
    declared: dict[str, dict[str, str]] = {}
    if sheet is not None:
        columns = map(Table(sheet, 0).texts, ("element", "column", "dtype"))
        for element, column, kind in zip(*columns, strict=True):
            declared.setdefault(element, {})[column] = kind.lower()
    return declared


def _set_parameters(net: pandapowerNet, table: Table) -> list[str]:
    if len(table) != 1:
        return [f"{table.source}: should have one row of values; save it again with pandapower 3"]
    for key in ("sn_mva", "f_hz"):
        net[key] = float(table.numbers(key, required=True)[0])
        if net[key] <= 0:
            table.fault(0, key, "must be above 0")
    net.name, net.version = table.texts("name")[0], table.texts("version", required=True)[0]
    net.format_version = table.texts("format_version")[0] or net.version
    return table.faults


def _options(table: Table) -> dict[str, Any]:
    cells = {key: cell for key in table.headers[1:] for cell in table.texts(key)[:1] if key and cell}
    return {key: _TRUTH.get(cell.casefold(), cell) for key, cell in cells.items()}


def _frame(table: Table, usual: dict[str, str], declared: dict[str, str]) -> pd.DataFrame:
    keys = [key for key in table.headers[1:] if key not in _UNUSED_COLUMNS]
    frame = pd.DataFrame({key: _column(table, key, usual.get(key), declared.get(key)) for key in keys})
    labels = table.texts(table.headers[0]) if table.headers else []
    for row, label in enumerate(labels):
        if not (label.isascii() and label.isdigit() and len(label) < 19):
            table.fault(row, None, f"its first cell should be the row's index, but is '{label}'")
    return frame if table.faults or not keys else frame.set_axis([int(label) for label in labels])


def _column(table: Table, key: str, usual: str | None, declared: str | None) -> "pd.Series[Any]":
    cells = table.texts(key)
    kind = (usual or declared or "").lower()
    if key == "object":
        return pd.Series([_object(table, row, cell) for row, cell in enumerate(cells)], dtype=object)
    words = {cell.casefold() for cell in cells} - {""}
    if kind.startswith("bool") or (key != "name" and words and words <= {"true", "false"}):
        for row, cell in enumerate(cells):
            if cell.casefold() not in _TRUTH and (cell or key in ("in_service", "closed")):
                table.fault(row, key, f"'{cell}' is neither TRUE nor FALSE")
        truths = [_TRUTH.get(cell.casefold()) for cell in cells]
        return pd.Series(truths, dtype=object if None in truths else bool)
    if kind.startswith(("float", "int", "uint")) or (not kind and words and all(map(_is_number, words))):
        values = pd.Series(table.numbers(key, percent=1.0 if "percent" in key else 0.01))
        whole = "int" in kind and bool(((values % 1 == 0) & (values.abs() < 2**53)).all())
        return values.astype("int64") if whole else values
    return pd.Series([cell or None for cell in cells], dtype=object)


def _is_number(text: str) -> bool:
    try:
        float(text.removesuffix("%"))
    except ValueError:
        return False
    return True


def _object(table: Table, row: int, text: str) -> Any:
    try:
        screen(text)
        return json.loads(text, cls=PPJSONDecoder)
    except Exception as error:  # pandapower lets out whatever a damaged object happens to raise
        table.fault(row, "object", str(error).replace("the file", "the cell"))
        return None
