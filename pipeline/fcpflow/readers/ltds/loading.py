"""Find each table by its headers, and read it into columns named by field."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fcpflow.errors import InputError, listing
from fcpflow.readers.ltds.findings import Findings
from fcpflow.readers.ltds.layout import FIELDS, Layout, bundled_layouts, read_layout
from fcpflow.readers.ltds.recognition import differences, is_header, kind_of, likeness, with_nearest
from fcpflow.readers.ltds.strays import busbar_rows, rough_sheet, with_blanks, without_footnotes
from fcpflow.readers.tables import MAX_ROWS, TABLE_SUFFIXES, Sheet, Table, find_table, header_key, read_sheets
from fcpflow.settings.ltds import Ltds

_WINDING = re.compile(r"^[hml]v_(?=.*rating)|(?<=^r)_.*")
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


def load_tables(path: Path, settings: Ltds, findings: Findings) -> Tables:
    layouts = [read_layout(settings.layout, findings.notes)] if settings.layout else bundled_layouts()
    sheets = _sheets(path, layouts, findings)
    layout, kinds = _best_fit(sheets, layouts)
    findings.assume(f"The tables are read in the {layout.name} layout")
    _report_missing(path, layout, sheets, kinds, findings)
    rows, spelt = {}, {}
    for kind in FIELDS:
        own = [sheet for sheet, found in zip(sheets, kinds, strict=True) if found == kind]
        tables = [_table(sheet, kind, layout, findings) for sheet in own]
        frames = [_frame(table, kind, layout, settings.demand_year, findings) for table in tables]
        for sheet, frame in zip(own, frames, strict=True) if kind == "circuits" else ():
            frame.loc[frame["row"].isin(busbar_rows(sheet, layout.words)), ["r", "x"]] = 0.0
        _refuse_copies(own, frames, findings)
        filled = [frame for frame in frames if len(frame)]
        rows[kind] = pd.concat(filled, ignore_index=True) if filled else _blank(kind, 0)
        spelt[kind] = _as_spelt(layout, kind, tables[0].headers if tables else [])
    rows["circuits"]["kv"] = layout.units.nominal(rows["circuits"]["kv"])
    return Tables(layout.model_copy(update=spelt), rows)


def _best_fit(sheets: list[Sheet], layouts: list[Layout]) -> tuple[Layout, list[str | None]]:
    """The layout that knows most tables; of equals, the one that shares most headers."""
    fits = [(layout, [kind_of(sheet, layout) for sheet in sheets]) for layout in layouts]
    fewest = min(kinds.count(None) for _, kinds in fits)
    best = [fit for fit in fits if fit[1].count(None) == fewest]
    if len(best) == 1:
        return best[0]
    return max(best, key=lambda fit: sum(likeness(sheet, fit[0]).shared for sheet in sheets))


def _report_missing(
    path: Path, layout: Layout, sheets: list[Sheet], kinds: list[str | None], findings: Findings
) -> None:
    unknown = [sheet for sheet, kind in zip(sheets, kinds, strict=True) if kind is None]
    missing = [kind for kind in ("circuits", "demand") if kind not in kinds]
    for kind in missing:
        headers = layout.headers(kind)
        marks = [*["substation"] * (kind == "demand" and "substation" in headers), *FIELDS[kind].marks]
        findings.faults.append(
            f"{path}: has no {kind} table, which in the {layout.name} layout has the columns "
            f"{listing(repr(headers[field]) for field in marks)}; "
            "for another operator's tables, name a layout file in ltds.layout"
        )
    # Studied without a table that is plainly meant to be read, the network would lack plant.
    for sheet in unknown:
        like, text = likeness(sheet, layout), differences(sheet, layout)
        if text and (missing or (like.is_plain and like.kind.endswith("winding"))):
            findings.faults.append(f"{path}: {text}")
        elif like.is_plain:
            findings.warn(text)
    for kind, text in _IF_ABSENT.items():
        if kind not in kinds:
            findings.assume(text)
    findings.warn(_UNKNOWN, [Path(sheet.source).name for sheet in unknown])


def _as_spelt(layout: Layout, kind: str, cells: list[str]) -> dict[str, str]:
    """So that a fault names a column as the file does."""
    return {
        field: found[0] if len(found := layout.found(kind, field, cells)) == 1 else header
        for field, header in layout.headers(kind).items()
    }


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
    return not any(kind_of(sheet, layout) for layout in layouts)


def _blank(kind: str, size: int) -> pd.DataFrame:
    fields = FIELDS[kind]
    texts = {field: np.full(size, "", dtype=object) for field in ["source", *fields.texts]}
    numbers = {field: np.full(size, np.nan) for field in fields.numbers if field != "forecast_mw"}
    return pd.DataFrame({"row": np.zeros(size, dtype=np.int64), **texts, **numbers})


def _table(sheet: Sheet, kind: str, layout: Layout, findings: Findings) -> Table:
    sheet = without_footnotes(sheet, findings)
    position = next((n for n, row in enumerate(sheet.rows) if is_header(row, kind, layout)), None)
    header = {header_key(cell) for cell in sheet.rows[position]} if position is not None else set()
    table = find_table(
        with_blanks(sheet, layout.words, findings), lambda keys: bool(header) and header <= keys
    )
    if table is None:
        raise InputError(f"{sheet.source}: its header row is too far down")
    return table


def _frame(table: Table, kind: str, layout: Layout, year: str | None, findings: Findings) -> pd.DataFrame:
    found = {field: layout.found(kind, field, table.headers) for field in layout.headers(kind)}
    _report_columns(table, kind, layout, found, findings)
    if kind == "demand":
        found |= _years(table, found, year, findings)
    columns: dict[str, Any] = {"source": table.source, "row": table.row_numbers}
    if kind == "demand" and found["mw"] and (dated := re.match(r"(\d{4})/", found["mw"][-1])):
        columns["demand_year"] = float(dated[1])
    for field, headers in found.items():
        if field == "forecast_mw":
            columns |= {f"forecast_{n}_mw": _numbers(table, name) for n, name in enumerate(headers, 1)}
        elif headers:
            header = headers[-1]  # of several years, the latest
            percent = 0.01 if field == "power_factor" else 1.0  # 96% is a power factor of 0.96
            is_text = field in FIELDS[kind].texts
            columns[field] = _texts(table, header) if is_text else _numbers(table, header, percent)
            pattern = layout.headers(kind)[field]
            findings.assume(
                f"Of the columns like '{pattern}', this one is read", [header] * (len(headers) > 1)
            )
    findings.faults += table.faults
    findings.notes += table.notes
    return _blank(kind, len(table)).assign(**columns)


def _report_columns(
    table: Table, kind: str, layout: Layout, found: dict[str, list[str]], findings: Findings
) -> None:
    used = {header for headers in found.values() for header in headers}
    spare = [header for header in table.headers if header and header not in used]
    # A three-winding table gives a figure for the whole unit, or else one for each winding.
    given = {
        _WINDING.sub("", field) for field, headers in found.items() if headers and kind == "three_winding"
    }
    absent = []
    for field, header in layout.headers(kind).items():
        if not found[field] and field in FIELDS[kind].needed:
            findings.faults.append(f"{table.source}: has no column {with_nearest(header, spare)}")
        elif not found[field] and field != "licence" and _WINDING.sub("", field) not in given:
            absent.append(with_nearest(header, spare))
    file = Path(table.source).name
    findings.warn(f"{file} lacks these columns, which are taken as blank", absent)
    findings.assume(f"These columns of {file} are not used", map(repr, spare), most=60)


def _years(
    table: Table, found: dict[str, list[str]], year: str | None, findings: Findings
) -> dict[str, list[str]]:
    """Where one run of columns holds both today's demand and the forecast."""
    years = found["mw"]
    if years != found.get("forecast_mw"):
        findings.warn("ltds.demand_year has no effect in this layout", [year] if year else [])
        return {}
    starts = [n for n, header in enumerate(years) if header_key(header).startswith(header_key(year or ""))]
    if not starts:
        raise InputError(
            f"ltds.demand_year: {table.source} has no year '{year}'; it has {listing(years, 60)}"
        )
    today, *later = years[starts[0] :]
    numbers = [int(re.findall(r"\d{1,4}", header)[0]) for header in (today, *later)]
    run = next((n for n, number in enumerate(numbers[1:]) if number != numbers[0] + n + 1), len(later))
    findings.assume(f"Today's demand is that of {today} (ltds.demand_year), and later years are its forecast")
    findings.warn("Forecast years after a gap are not used", later[run:])
    return {"mw": [today], "forecast_mw": later[:run]}


def _texts(table: Table, header: str) -> Any:
    return np.array([" ".join(cell.split()) for cell in table.texts(header)], dtype=object)


def _numbers(table: Table, header: str, percent: float = 1.0) -> Any:
    values = table.numbers(header, percent=percent)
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
