"""What the fast workbook library loses: broken formulas, and which numbers are shown as percentages."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from functools import lru_cache

from openpyxl import load_workbook

FORMULA_ERRORS = frozenset(["#REF!", "#DIV/0!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!"])
WORKSHEET = re.compile(r"xl/worksheets/[^/]+\.xml")
_PERCENT_STYLE = re.compile(rb'numFmtId="(9|10)"|formatCode="[^"]*%')


def lost_cells(
    data: bytes, sizes: Mapping[str, tuple[int, int]]
) -> Iterator[tuple[str, int, int, str | float]]:
    """Sheet, row and column from 0, and the error or the percentage. `sizes` holds rows and columns."""
    if not _has_any(data):
        return
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions that it does not know
        book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for name, (height, width) in sizes.items():
            for row, cells in enumerate(book[name].iter_rows(1, height, 1, width)):
                for column, cell in enumerate(cells):
                    if cell.value in FORMULA_ERRORS:
                        yield name, row, column, cell.value
                    elif type(cell.value) in (int, float) and _is_percent(cell.number_format):
                        yield name, row, column, float(f"{100 * cell.value:.15g}")


def _has_any(data: bytes) -> bool:
    """A quick look, which spares most workbooks the slow library."""
    if not zipfile.is_zipfile(io.BytesIO(data)):
        return False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = archive.namelist()
        if "xl/styles.xml" in names and _PERCENT_STYLE.search(archive.read("xl/styles.xml")):
            return True
        return any(b' t="e"' in archive.read(name) for name in names if WORKSHEET.fullmatch(name))


@lru_cache
def _is_percent(number_format: str) -> bool:
    """A sign that is quoted or escaped is only a label, and scales nothing."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format)
