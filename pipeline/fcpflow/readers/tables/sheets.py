"""The cells of a CSV file or of each sheet of a workbook, as trimmed text."""

import csv
import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from python_calamine import CalamineWorkbook, SheetTypeEnum

from fcpflow.errors import InputError, Note, assumption, listing
from fcpflow.readers.tables.formats import WORKSHEET, lost_cells
from fcpflow.readers.text import MAX_FILE_MB, decode, read_bytes

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", *WORKBOOK_SUFFIXES)
MAX_ROWS = 1_000_000
MAX_CELLS = 30_000_000
_DELIMITERS = ",;\t|"
_SAMPLE_ROWS = 200


@dataclass(frozen=True)
class Sheet:
    name: str
    source: str  # the file, and the sheet if there is one, for messages
    rows: list[list[str]]  # empty rows are kept, so that row n of the file is rows[n - 1]
    delimiter: str = ""  # empty for a workbook
    notes: tuple[Note, ...] = ()
    merged: tuple[tuple[tuple[int, int], tuple[int, int]], ...] = ()  # corners, as row and column from 0


def read_sheets(path: Path) -> list[Sheet]:
    return sheets_in(read_bytes(path), path)


def sheets_in(data: bytes, path: Path) -> list[Sheet]:
    """`path` gives the kind of file, and names it in messages."""
    if path.suffix.lower() not in WORKBOOK_SUFFIXES:
        return [_csv_sheet(data, path)]
    with _workbook(data, path) as book:
        sheets = [_workbook_sheet(book, name, f"{path}, sheet '{name}'") for name in _worksheets(book)]
        return _as_shown(data, sheets)


def sheet_names(path: Path) -> list[str]:
    with _workbook(read_bytes(path), path) as book:
        return _worksheets(book)


def _csv_sheet(data: bytes, path: Path) -> Sheet:
    text, assumed = decode(data, path, legacy=True)
    if "\0" in text:
        raise InputError(f"{path}: is not a text file")
    _check_size(str(path), max(text.count("\n"), text.count("\r")), max(map(text.count, _DELIMITERS)))
    declared = re.match(r"sep=(.)[\r\n]", text)  # Excel's own hint
    delimiter = declared[1] if declared and declared[1] in _DELIMITERS else _likely_delimiter(text)
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    rows: list[list[str]] = []
    try:
        rows.extend([cell.strip() for cell in row] for row in reader)
    except csv.Error as error:
        raise InputError(f"{path}: row {len(rows) + 1}: {error}; check its quotation marks") from None
    notes = (assumption(f"{path.name} is not Unicode, and is read as Windows-1252."),) if assumed else ()
    return Sheet(path.stem, str(path), rows, delimiter, notes)


def _likely_delimiter(text: str) -> str:
    """The one that splits the most rows into the same number of cells. Commas lose ties."""

    def agreement(delimiter: str) -> int:
        reader = csv.reader(io.StringIO(text[:100_000], newline=""), delimiter=delimiter)
        try:
            widths = Counter(len(row) for row in islice(reader, _SAMPLE_ROWS) if len(row) > 1)
        except csv.Error:
            return 0
        return max(widths.values(), default=0)

    best = max(reversed(_DELIMITERS), key=agreement)
    return best if agreement(best) else ","


@contextmanager
def _workbook(content: bytes, path: Path) -> Iterator[CalamineWorkbook]:
    data = io.BytesIO(content)
    try:
        if zipfile.is_zipfile(data):
            _check_archive(path, data)
        data.seek(0)
        yield CalamineWorkbook.from_filelike(data)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in the Rust library is not an Exception
        raise InputError(f"{path}: is not a workbook that can be read: {error}") from None


def _check_archive(path: Path, data: io.BytesIO) -> None:
    """One far-off cell makes the library lay out the whole rectangle, so look before it does."""
    with zipfile.ZipFile(data) as archive:
        if sum(member.file_size for member in archive.infolist()) > 2 * MAX_FILE_MB * 2**20:
            raise InputError(f"{path}: unpacks to more than the limit of {2 * MAX_FILE_MB} MB")
        for name in archive.namelist():
            if WORKSHEET.fullmatch(name):
                _check_size(str(path), *_extent(archive.read(name)))


def _extent(xml: bytes) -> tuple[int, int]:
    """Rows, and cells in the rectangle that holds every value."""
    cells = re.findall(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d{1,9})"[^>/]*>', xml)
    letters = max({column for column, _ in cells}, key=lambda column: (len(column), column), default=b"")
    columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
    rows = max((int(row) for _, row in cells), default=0)
    return rows, rows * columns


def _worksheets(book: CalamineWorkbook) -> list[str]:
    return [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]


def _workbook_sheet(book: CalamineWorkbook, name: str, source: str) -> Sheet:
    sheet = book.get_sheet_by_name(name)
    _check_size(source, sheet.total_height, sheet.total_height * sheet.total_width)
    rows = [[_text(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False)]
    return Sheet(name, source, rows, merged=tuple(sheet.merged_cell_ranges or ()))


def _as_shown(data: bytes, sheets: list[Sheet]) -> list[Sheet]:
    """A cell that shows 1.5% holds 0.015. Read what is shown, as the sheet's CSV would have it."""
    rows = {sheet.name: sheet.rows for sheet in sheets if sheet.rows}
    sizes = {name: (len(cells), len(cells[0])) for name, cells in rows.items()}
    columns: dict[str, dict[int, str]] = {}
    for name, row, column, value in lost_cells(data, sizes):
        rows[name][row][column] = shown = value if isinstance(value, str) else f"{_text(value)}%"
        if not isinstance(value, str):
            columns.setdefault(name, {}).setdefault(column, f"{shown} in row {row + 1}, column {column + 1}")
    text = "{}: cells formatted as percentages are read as shown, such as {}."
    return [
        replace(sheet, notes=(assumption(text.format(sheet.source, listing(columns[sheet.name].values()))),))
        if sheet.name in columns
        else sheet
        for sheet in sheets
    ]


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else _unambiguous(repr(cell))
    return str(cell).strip()


def _unambiguous(number: str) -> str:
    """A stored 1.234 is never a thousand, so do not let it look like one."""
    return number + "0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", number) else number


def _check_size(source: str, rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise InputError(f"{source}: is larger than the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells")
