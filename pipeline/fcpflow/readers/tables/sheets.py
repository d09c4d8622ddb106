"""The cells of a CSV file or of each sheet of a workbook, as trimmed text."""

import csv
import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from openpyxl import load_workbook
from python_calamine import CalamineWorkbook, SheetTypeEnum

from fcpflow.errors import InputError, Note, assumption
from fcpflow.readers.text import MAX_FILE_MB, decode, read_bytes

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", *WORKBOOK_SUFFIXES)
MAX_ROWS = 1_000_000
MAX_CELLS = 30_000_000
FORMULA_ERRORS = frozenset(["#REF!", "#DIV/0!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!"])
_DELIMITERS = ",;\t|"
_SAMPLE_ROWS = 200


@dataclass(frozen=True)
class Sheet:
    name: str
    source: str  # the file, and the sheet if there is one, for messages
    rows: list[list[str]]  # empty rows are kept, so that row n of the file is rows[n - 1]
    delimiter: str = ""  # empty for a workbook
    notes: tuple[Note, ...] = ()


def read_sheets(path: Path) -> list[Sheet]:
    if path.suffix.lower() not in WORKBOOK_SUFFIXES:
        return [_csv_sheet(path)]
    with _workbook(path) as book:
        sheets = [_workbook_sheet(book, name, f"{path}, sheet '{name}'") for name in _worksheets(book)]
        _restore_errors(path, sheets)
        return sheets


def sheet_names(path: Path) -> list[str]:
    with _workbook(path) as book:
        return _worksheets(book)


def _csv_sheet(path: Path) -> Sheet:
    text, assumed = decode(read_bytes(path), path, legacy=True)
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
def _workbook(path: Path) -> Iterator[CalamineWorkbook]:
    data = io.BytesIO(read_bytes(path))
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
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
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
    return Sheet(
        name, source, [[_text(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False)]
    )


def _restore_errors(path: Path, sheets: list[Sheet]) -> None:
    """The fast library reads a broken formula as an empty cell, so fetch those with the slow one."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        parts = (name for name in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name))
        if not any(b' t="e"' in archive.read(name) for name in parts):
            return
    book = load_workbook(io.BytesIO(read_bytes(path)), read_only=True, data_only=True)
    for sheet in (sheet for sheet in sheets if sheet.rows):
        stored = book[sheet.name].iter_rows(1, len(sheet.rows), 1, len(sheet.rows[0]), values_only=True)
        for row, values in zip(sheet.rows, stored, strict=False):
            row[:] = [new if new in FORMULA_ERRORS else old for old, new in zip(row, values, strict=True)]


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
