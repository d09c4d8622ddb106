"""How one value is spelt in a CSV file, and how it is read back."""

import re
from typing import Any

import pandas as pd

from fcpflow.results.columns import CALENDAR_YEAR, COUNT, FLAG, TEXT, Column

# A spreadsheet runs such text as a formula, even in quotes. A leading apostrophe stops that, and
# text that already looks guarded gets one more, so that the guard can always be undone.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def to_cell(value: Any, column: Column) -> str:
    if column == TEXT:
        return f"'{value}" if _FORMULA.match(value) else str(value)
    if pd.isna(value):
        return ""
    if column.digits:
        return f"{value:.{column.digits}f}".rstrip("0").rstrip(".")
    return f"{value:.0f}" if column == CALENDAR_YEAR else str(value)


def from_cell(cell: str, column: Column) -> str | bool | int | float | None:
    """Raises ValueError where the cell does not hold what the column should."""
    if column == TEXT:
        return cell.removeprefix("'") if _FORMULA.match(cell) else cell
    if column == FLAG:
        if cell.lower() not in ("true", "false"):
            raise ValueError(f"'{cell}' is neither True nor False")
        return cell.lower() == "true"
    if not cell:
        return None
    try:
        return int(cell) if column == COUNT else float(cell)
    except ValueError:
        raise ValueError(f"'{cell}' is not a number") from None
