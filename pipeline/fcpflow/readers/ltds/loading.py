"""Find each table by its headers, and read it into columns named by field."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fcpflow.errors import InputError, listing
from fcpflow.readers.ltds.findings import Findings
from fcpflow.readers.ltds.layout import FIELDS, Layout, bundled_layouts, matching, read_layout
from fcpflow.readers.ltds.strays import rough_sheet, without_footnotes
from fcpflow.readers.tables import MAX_ROWS, TABLE_SUFFIXES, Sheet, Table, find_table, read_sheets

_TITLE_ROWS = 50
_LARGEST = 1e7
_UNKNOWN = "These match no table of the layout, and any plant in them is left out"
_IF_ABSENT = {
    "fault_levels": "No fault-level table (table 4) is found, so switchgear has no ratings "
    "and sources have no impedance",
    "generation": "No generation table (table 5) is found, so the network has no generation",
}


@dataclass(frozen=True)
class Tables:
    """Every field of every kind of table, blank where unpublished, with each row's `source` and `row`."""

    layout: Layout
    rows: dict[str, pd.DataFrame]


def load_tables(path: Path, layout_path: Path | None, findings: Findings) -> Tables:
    layouts = [read_layout(layout_path)] if layout_path else bundled_layouts()
    sheets = _sheets(path, layouts, findings)
    fits = [(layout, [_kind(sheet, layout) for sheet in sheets]) for layout in layouts]
    layout, kinds = max(fits, key=lambda fit: sum(kind is not None for kind in fit[1]))
    for kind in ("circuits", "demand"):
        if kind not in kinds:
            headers = listing(f"'{layout.headers(kind).get(field)}'" for field in FIELDS[kind].marks)
            findings.faults.append(
                f"{path}: has no {kind} table, which in the {layout.name} layout has the columns {headers}; "
                "for another operator's tables, name a layout file in ltds.layout"
            )
    findings.assume(f"The tables are read in the {layout.name} layout")
    for kind, text in _IF_ABSENT.items():
        if kind not in kinds:
            findings.assume(text)
    unknown = [Path(sheet.source).name for sheet, kind in zip(sheets, kinds, strict=True) if kind is None]
    findings.warn(_UNKNOWN, unknown)
    rows = {}
    for kind in FIELDS:
        own = [sheet for sheet, found in zip(sheets, kinds, strict=True) if found == kind]
        frames = [_frame(sheet, kind, layout, findings) for sheet in own]
        _refuse_copies(own, frames, findings)
        filled = [frame for frame in frames if len(frame)]
        rows[kind] = pd.concat(filled, ignore_index=True) if filled else _blank(kind, 0)
    return Tables(layout, rows)


def _sheets(path: Path, layouts: list[Layout], findings: Findings) -> list[Sheet]:
    files = [path]
    if path.is_dir():
        try:
            files = sorted(file for file in path.iterdir() if file.suffix.lower() in TABLE_SUFFIXES)
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None
        files = [file for file in files if not file.name.startswith(("~$", "."))]  # lock and hidden files
        findings.warn("Subfolders are not read", [file.name for file in files if file.is_dir()])
        files = [file for file in files if not file.is_dir()]
    sheets: list[Sheet] = []
    for file in files:
        try:
            sheets += [sheet for sheet in read_sheets(file) if any(map(any, sheet.rows))]
        except InputError as error:
            if file != path and _is_prose(file, layouts):
                findings.warn(_UNKNOWN, [file.name])
            else:
                findings.faults += error.faults
        if sum(len(sheet.rows) for sheet in sheets) > MAX_ROWS:
            raise InputError(f"{path}: the tables are larger than the limit of {MAX_ROWS:,} rows")
    return sheets


def _is_prose(file: Path, layouts: list[Layout]) -> bool:
    """A text file with no table's header, as opposed to a damaged table."""
    if file.suffix.lower() != ".txt":
        return False
    try:
        sheet = rough_sheet(file)
    except InputError:
        return False
    return not any(_kind(sheet, layout) for layout in layouts)


def _is_header(cells: list[str], kind: str, layout: Layout) -> bool:
    headers = layout.headers(kind)
    return bool(headers) and all(matching(headers[field], cells) for field in FIELDS[kind].marks)


def _kind(sheet: Sheet, layout: Layout) -> str | None:
    top = sheet.rows[:_TITLE_ROWS]
    return next((kind for row in top for kind in FIELDS if _is_header(row, kind, layout)), None)


def _blank(kind: str, size: int) -> pd.DataFrame:
    fields = FIELDS[kind]
    texts = {field: np.full(size, "", dtype=object) for field in ["source", *fields.texts]}
    numbers = {field: np.full(size, np.nan) for field in fields.numbers if field != "forecast_mw"}
    return pd.DataFrame({"row": np.zeros(size, dtype=np.int64), **texts, **numbers})


def _frame(sheet: Sheet, kind: str, layout: Layout, findings: Findings) -> pd.DataFrame:
    sheet = without_footnotes(sheet, findings)
    table = find_table(sheet, lambda keys: _is_header(list(keys), kind, layout))
    if table is None:
        raise InputError(f"{sheet.source}: its header row is too far down")
    columns: dict[str, Any] = {"source": table.source, "row": table.row_numbers}
    absent = []
    for field, pattern in layout.headers(kind).items():
        found = matching(pattern, table.headers)
        if field == "forecast_mw" and found:
            columns |= {f"forecast_{year}_mw": _numbers(table, name) for year, name in enumerate(found, 1)}
        elif found:
            header = found[-1]  # of several years, the latest
            columns[field] = _texts(table, header) if field in FIELDS[kind].texts else _numbers(table, header)
            findings.assume(f"Of the columns like '{pattern}', this one is read", [header] * (len(found) > 1))
        elif field in FIELDS[kind].needed:
            findings.faults.append(f"{table.source}: has no column '{pattern}'")
        else:
            absent.append(f"'{pattern}'")
    findings.warn(f"{Path(table.source).name} lacks these columns, which are taken as blank", absent)
    findings.faults += table.faults
    findings.notes += table.notes
    return _blank(kind, len(table)).assign(**columns)


def _texts(table: Table, header: str) -> Any:
    return np.array([" ".join(cell.split()) for cell in table.texts(header)], dtype=object)


def _numbers(table: Table, header: str) -> Any:
    values = table.numbers(header)
    for row in np.flatnonzero(abs(values) > _LARGEST):
        table.fault(int(row), header, f"{values[row]:g} is too large to be right")
    return values


def _refuse_copies(sheets: list[Sheet], frames: list[pd.DataFrame], findings: Findings) -> None:
    """A table may be split by GSP. Two editions of it would double the plant."""
    first: dict[str, str] = {}
    for sheet, frame in zip(sheets, frames, strict=True):
        for gsp in frame["gsp"].unique():
            if (other := first.setdefault(gsp.casefold(), sheet.source)) != sheet.source:
                findings.faults.append(
                    f"{sheet.source}: is the same table for the same GSP as {other}; keep one"
                )
