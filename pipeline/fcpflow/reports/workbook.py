"""The tables of a results folder as one Excel workbook, with its settings and notes."""

import io
import json
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate
from math import isinf
from textwrap import wrap
from typing import Any

import pandas as pd
from xlsxwriter import Workbook

from fcpflow.reports.explanation import Workings, pricing_of
from fcpflow.reports.files import flat_settings
from fcpflow.reports.headroom_sheets import headroom_notes, headroom_sheets
from fcpflow.reports.sheet_cells import Cell, Layout, Line
from fcpflow.reports.summary_sheet import summary_sheet
from fcpflow.reports.workings_sheet import workings_sheet
from fcpflow.results import schema
from fcpflow.results.caveats import meanings
from fcpflow.results.columns import CHARGE, MONEY, POWER, Column

MOST_ROWS = 1_048_575  # Excel's limit, less the heading
MOST_CHARACTERS = 32_767
_FORMULA_MARKS = ("=", "+", "-", "@")
_CUT = " [cut short]"
_NARROWEST, _WIDEST, _WIDEST_PROSE = 11, 44, 110
_CHARGE = "£/kVA/year"
# Found in a column's name. The first that matches wins.
_UNITS = {
    "_gbp_per_kva_year": _CHARGE,
    "_gbp_per_kw_year": "£/kW/year",
    "_gbp_per_kva": "£/kVA",
    "_gbp_per_kw": "£/kW",
    "_gbp_per_customer": "£ a customer",
    "_p_per_kwh": "p/kWh",
    "_p_per_kvarh": "p/kvarh",
    "_gbp": "£",
    "_mva": "MVA",
    "_mw": "MW",
    "_kvar": "kvar",
    "_kva": "kVA",
    "_kw": "kW",
    "_ka": "kA",
    "_pct": "%",
    "_years": "years",
}
_HEADING = {"bold": True, "bg_color": "#E4EAF2", "text_wrap": True, "valign": "top", "bottom": 1}
_LINE_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 16},
    "section": {"bold": True, "font_size": 13},
    "question": {"bold": True},
    "prose": {},
    "headings": _HEADING,
    "row": {"bottom": 1, "bottom_color": "#D8DEE6"},
}
_PROSE_WIDTH = 125  # about a screen, in characters
_TALLEST_POINTS = 409
_HEADINGS = {
    "kv": "Voltage (kV)",
    "km": "Length (km)",
    "years": "Due in (years)",
    "mw": "Size (MW)",
    "years_without": "Due without it in (years)",
    "years_with": "Due with it in (years)",
    "growth_pct": "Growth (% a year)",
    "limits.value": "Value (% loading, pu or MW, by kind)",
    "limits.limit": "Limit (% loading, pu or MW, by kind)",
}


def heading(table: str, name: str) -> str:
    """A column's name in words, with its unit."""
    if fixed := _HEADINGS.get(f"{table}.{name}", _HEADINGS.get(name)):
        return fixed
    column = schema.COLUMNS[table][name]
    mark = next((mark for mark in _UNITS if mark in name and column.digits), "")
    # The parts and percentiles of a charge are the only other readings.
    is_charge = column == CHARGE and name != "value"
    unit = _UNITS[mark] if mark else _CHARGE if is_charge else ""
    words = name.replace(mark, "").replace("_", " ").capitalize().replace("kv", " kV")
    return f"{words} ({unit})" if unit else words


def workbook_bytes(
    tables: Mapping[str, pd.DataFrame], record: Mapping[str, Any], workings: Workings | None = None
) -> bytes:
    stream = io.BytesIO()
    book = _Book(stream)
    is_headroom = "substations" in tables
    for sheet in headroom_sheets(tables["substations"], record) if is_headroom else ():
        book.add(*sheet, marked=True)
    for name, table in tables.items():
        columns = schema.COLUMNS[name]
        rows = table[list(columns)].astype(object).to_numpy().tolist()
        book.add(name, [heading(name, key) for key in columns], rows, list(columns.values()))
    book.add("settings", ["Setting", "Value"], list(_settings(record)), widest=_WIDEST_PROSE)
    notes = [[level, text] for level in ("warning", "assumption") for text in record[f"{level}s"]]
    failures = [["not studied", f"{group}: {why}"] for group, why in record.get("failures", {}).items()]
    cells = [
        cell for table in tables.values() for key in table if "caveats" in str(key) for cell in table[key]
    ]
    caveats = [["caveat", f"{word}: {meaning}"] for word, meaning in meanings(cells).items()]
    guide = [["meaning", text] for text in headroom_notes(record)] if is_headroom else []
    lines = [*failures, *guide, *book.notes, *notes, *caveats]
    book.add("notes", ["Kind", "Note"], lines, widest=_WIDEST_PROSE)
    # These come last, for programs that read sheets by position.
    if "charges" in tables:
        book.lay_out(summary_sheet(tables, record), opens=True)
    if workings:
        book.lay_out(workings_sheet(workings, pricing_of(record)))
    book.close()
    return stream.getvalue()


def _settings(record: Mapping[str, Any]) -> Iterator[list[Any]]:
    about = {key: record[key] for key in ("command", "inputs", "options", "versions") if key in record}
    for key, value in (flat_settings(record["settings"]) | flat_settings(about)).items():
        is_plain = value is None or isinstance(value, str | int | float)
        yield [key, value if is_plain else json.dumps(value, ensure_ascii=False)]


def _number_format(column: Column) -> str:
    if column == MONEY:
        return "#,##0"
    if column.digits:
        return "#,##0.0000" if column.digits > POWER.digits else "#,##0.00"
    return "General"


def _height_points(line: Line, widths: Sequence[int], font_size: int) -> float:
    """Not every spreadsheet program fits a row to its text, and none does where cells are merged."""
    counts = (
        sum(len(wrap(part, width * 11 // font_size)) or 1 for part in cell.split("\n"))
        for cell, width in zip(line.cells, widths, strict=False)
        if isinstance(cell, str)
    )
    return min(max(counts, default=1) * (font_size + 4) + 2, _TALLEST_POINTS)


class _Book:
    def __init__(self, stream: io.BytesIO) -> None:
        self._book = Workbook(stream, {"in_memory": True})
        self.notes: list[list[str]] = []  # where Excel's limits were met
        self._formats: dict[str, Any] = {}
        self._heading = self._book.add_format(_HEADING)
        self._wrapped = self._book.add_format({"text_wrap": True, "valign": "top", "align": "left"})
        # Such a cell is still text after someone edits it.
        self._quoted = self._book.add_format({"quote_prefix": True})
        self._negative = self._book.add_format({"bold": True, "font_color": "#9C0006", "bg_color": "#FFC7CE"})

    def close(self) -> None:
        self._book.close()

    def add(
        self,
        name: str,
        headings: Sequence[str],
        rows: Sequence[Sequence[Any]],
        columns: Sequence[Column] = (),
        widest: int = _WIDEST,
        marked: bool = False,
    ) -> None:
        """Without `columns`, the cells hold prose. `marked` makes negative figures stand out."""
        formats = [self._book.add_format({"num_format": _number_format(one)}) for one in columns]
        starts = range(0, len(rows) or 1, MOST_ROWS)
        for number, start in enumerate(starts, start=1):
            part = rows[start : start + MOST_ROWS]
            sheet = self._book.add_worksheet(name if number == 1 else f"{name} {number}")
            for place, text in enumerate(headings):
                cells = [row[place] for row in part]
                longest = max((len(cell) for cell in cells if isinstance(cell, str)), default=0)
                width = min(max(longest, len(text) // 2 + 3, _NARROWEST) + 2, widest)
                sheet.set_column(place, place, width, formats[place] if formats else self._wrapped)
                sheet.write_string(0, place, text, self._heading)
                for line, cell in enumerate(cells, start=1):
                    self._write(sheet, line, place, cell)
            if marked and part:
                rule = {"type": "cell", "criteria": "<", "value": 0, "format": self._negative}
                sheet.conditional_format(1, 0, len(part), len(headings) - 1, rule)
            sheet.set_row(0, 32)
            sheet.freeze_panes(1, 1)
            sheet.autofilter(0, 0, len(part), len(headings) - 1)
            sheet.repeat_rows(0)
            sheet.set_landscape()
        if len(starts) > 1:
            text = f"{name} has more rows than a sheet can hold, so it runs over {len(starts)} sheets."
            self.notes.append(["warning", text])

    def lay_out(self, layout: Layout, opens: bool = False) -> None:
        sheet = self._book.add_worksheet(layout.name)
        for place, width in enumerate(layout.widths):
            sheet.set_column(place, place, width)
        for row, line in enumerate(layout.lines):
            self._write_line(sheet, row, line, layout.widths)
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        if opens:
            sheet.activate()

    def _write_line(self, sheet: Any, row: int, line: Line, widths: Sequence[int]) -> None:
        style: dict[str, Any] = {"text_wrap": True, "valign": "top"} | _LINE_STYLES[line.style]
        if line.style not in ("row", "headings"):
            last = max(1, sum(width <= _PROSE_WIDTH for width in accumulate(widths)) - 1)
            sheet.merge_range(row, 0, row, last, "", self._format(style))
            widths = [sum(widths[: last + 1])]
        sheet.set_row(row, _height_points(line, widths, style.get("font_size", 11)))
        for place, given in enumerate(line.cells):
            cell = given if isinstance(given, Cell) else Cell(given)
            own = style | {"num_format": cell.number_format}
            own |= {"align": "right", "indent": 1} if isinstance(given, Cell) else {}
            own |= {"font_color": "#0000FF"} if cell.is_input else {}
            own |= (
                {"quote_prefix": True}
                if str(given).startswith(_FORMULA_MARKS) and isinstance(given, str)
                else {}
            )
            if cell.formula:
                sheet.write_formula(row, place, f"={cell.formula}", self._format(own), cell.value)
            else:
                sheet.write_blank(row, place, None, self._format(own))
                self._write(sheet, row, place, cell.value, self._format(own))

    def _format(self, style: Mapping[str, Any]) -> Any:
        if (key := repr(style)) not in self._formats:
            self._formats[key] = self._book.add_format(style)
        return self._formats[key]

    def _write(self, sheet: Any, line: int, place: int, cell: Any, style: Any = None) -> None:
        if isinstance(cell, str):
            if cell:
                self._write_text(sheet, line, place, cell, style)
        elif isinstance(cell, bool):
            sheet.write_boolean(line, place, cell, style)
        elif pd.isna(cell):
            return
        elif isinf(cell):  # Excel has no such number
            sheet.write_string(line, place, str(cell), style)
        else:
            sheet.write_number(line, place, cell, style)

    def _write_text(self, sheet: Any, line: int, place: int, text: str, style: Any) -> None:
        text = text.encode("utf-8", "backslashreplace").decode()
        units = text.encode("utf-16-le")  # what Excel counts, at two bytes each
        if len(units) > 2 * MOST_CHARACTERS:
            text = units[: 2 * (MOST_CHARACTERS - len(_CUT))].decode("utf-16-le", "ignore") + _CUT
            note = (
                f"Row {line + 1} of {sheet.name} has text too long for a cell. The other files hold it all."
            )
            self.notes.append(["warning", note])
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take this for its own markup, unless it comes in pieces.
            sheet.write_rich_string(line, place, text[0], text[1], text[2:], *filter(None, [style]))
        else:
            sheet.write_string(
                line, place, text, style or (self._quoted if text.startswith(_FORMULA_MARKS) else None)
            )
