"""A sheet under its header row, read column by column."""

import re
from collections.abc import Callable, Sequence
from functools import cached_property
from math import isnan, nan
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fcpflow.errors import InputError, Note, assumption, listing
from fcpflow.readers.tables.formats import FORMULA_ERRORS
from fcpflow.readers.tables.numbers import BLANKS, decimal_marks, is_ambiguous, parse_number
from fcpflow.readers.tables.sheets import Sheet, read_sheets

TITLE_ROWS = 50
_MOST_FAULTS = 200
_AMBIGUOUS = "'{}' could be a decimal or thousands; add a decimal place, or drop the mark"


def header_key(header: str) -> str:
    """A header without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", header.casefold())


class Table:
    """Faults gather in `faults`, so that all can be reported at once. Repairs gather in `notes`."""

    def __init__(self, sheet: Sheet, header_row: int) -> None:
        self.source = sheet.source
        self.headers = sheet.rows[header_row]
        self.faults: list[str] = []
        self.notes: list[Note] = list(sheet.notes)
        self._delimiter = sheet.delimiter
        self._keys = [header_key(header) for header in self.headers]
        below = enumerate(sheet.rows[header_row + 1 :], start=header_row + 2)
        kept = [(number, row) for number, row in below if any(row) and row != self.headers]
        self.row_numbers = [number for number, _ in kept]  # as a spreadsheet counts them
        self._rows = [row for _, row in kept]
        self._check_widths()

    def __len__(self) -> int:
        return len(self._rows)

    def __bool__(self) -> bool:
        return True

    def has(self, column: str) -> bool:
        return header_key(column) in self._keys

    def place(self, row: int, column: str | None = None) -> str:
        return f"{self.source}: row {self.row_numbers[row]}" + (f", column '{column}'" if column else "")

    def fault(self, row: int, column: str | None, cause: str) -> None:
        self.faults.append(f"{self.place(row, column)}: {cause}")

    def check(self) -> None:
        if self.faults:
            self.faults = list(dict.fromkeys(self.faults))  # a column may have been read twice
            more = len(self.faults) - _MOST_FAULTS
            rest = [f"{self.source}: and {more:,} more faults"] if more > 0 else []
            raise InputError([*self.faults[:_MOST_FAULTS], *rest])

    def texts(self, column: str, required: bool = False) -> list[str]:
        """Empty where the cell is blank or a dash, or there is no such column."""
        cells = ["" if len(cell) == 1 and cell in BLANKS else cell for cell in self._cells(column)]
        for row in (row for row, cell in enumerate(cells) if required and not cell):
            self.fault(row, column, "is blank")
        for row in (row for row, cell in enumerate(cells) if cell in FORMULA_ERRORS):
            self.fault(row, column, f"holds the formula error {cells[row]}")
        return cells

    def numbers(self, column: str, required: bool = False, percent: float = 1.0) -> NDArray[np.float64]:
        """NaN where blank. A number with a percent sign is multiplied by `percent`."""
        values = np.full(len(self), nan)
        if not required and not self.has(column):
            return values
        cells = self._cells(column)
        doubted = self._doubted(cells)
        for row, cell in enumerate(cells):
            try:
                values[row] = value = self._number(cell, doubted) * (percent if "%" in cell else 1.0)
            except ValueError as error:
                self.fault(row, column, str(error))
            else:
                if required and isnan(value):
                    self.fault(row, column, "is blank")
        return values

    def _doubted(self, cells: list[str]) -> str:
        """Marks left unsettled: one unusual for the delimiter, and seen only elsewhere, may be a code's."""
        unusual = {",": ",", ";": "."}.get(self._delimiter)
        if self._marks != {unusual} or decimal_marks(cells):
            return ""
        return ",." if unusual == "," else ","

    def _number(self, cell: str, doubted: str) -> float:
        marks = self._marks
        if doubted and any(mark in cell for mark in doubted) and is_ambiguous(cell):
            raise ValueError(_AMBIGUOUS.format(cell))
        if len(marks) != 1 and is_ambiguous(cell) and ("," in cell or "," in marks or self._delimiter == ";"):
            if not marks and self._delimiter == ",":  # only a quoted thousand has a comma there
                return parse_number(cell, ".")
            raise ValueError(_AMBIGUOUS.format(cell))
        for mark in sorted(marks, reverse=True) or ["."]:
            try:
                return parse_number(cell, mark)
            except ValueError:
                continue
        raise ValueError(f"'{cell}' is not a number")

    @cached_property
    def _marks(self) -> set[str]:
        marks = decimal_marks(cell for row in self._rows for cell in row)
        if "," in marks:
            self.notes.append(assumption(f"{self.source}: commas in numbers are read as decimal points."))
        return marks

    def _cells(self, column: str) -> list[str]:
        found = [position for position, key in enumerate(self._keys) if key == header_key(column)]
        if len(found) > 1:
            self.faults.append(f"{self.source}: {len(found)} columns are headed '{column}'")
        if not found:
            return [""] * len(self)
        return [row[found[0]] if found[0] < len(row) else "" for row in self._rows]

    def _check_widths(self) -> None:
        """A stray delimiter would shift every later cell into the wrong column."""
        width = len(self.headers)
        for row, cells in enumerate(self._rows):
            if len(cells) > width and any(cells[width:]):
                self.fault(row, None, f"has {len(cells)} cells, but the header has {width}")
        named = max((position for position, header in enumerate(self.headers, 1) if header), default=0)
        rows = zip(self.row_numbers, self._rows, strict=True)
        if short := [f"row {number}" for number, cells in rows if len(cells) < named]:
            cause = "rows that end early are filled with blanks"
            self.notes.append(assumption(f"{self.source}: {cause}: {listing(short)}."))


def find_table(sheet: Sheet, header: Sequence[str] | Callable[[set[str]], bool]) -> Table | None:
    """The table under the first row that has all these headers, or whose header keys pass this test."""
    is_header = header if callable(header) else {header_key(name) for name in header}.issubset
    for position, row in enumerate(sheet.rows[:TITLE_ROWS]):
        if is_header({header_key(cell) for cell in row}):
            return Table(sheet, position)
    return None


def read_table(path: Path, headers: Sequence[str]) -> Table:
    """The one table in a file that has these headers."""
    found = [table for sheet in read_sheets(path) if (table := find_table(sheet, headers))]
    if not found:
        raise InputError(f"{path}: has no header row with the columns {listing(headers)}")
    if len(found) > 1:
        raise InputError(f"{path}: {len(found)} sheets have the columns {listing(headers)}; keep one")
    return found[0]
