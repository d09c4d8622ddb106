"""The files of a results folder, and how rows become its tables. Scripts rely on these names."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from fcpflow.results.calendar import with_calendar_years
from fcpflow.results.columns import TEXT, Column
from fcpflow.results.derived_tables import DERIVED_TABLES
from fcpflow.results.run_tables import TABLES
from fcpflow.results.site_tables import SITE_TABLES

FORMAT_VERSION = 1
PROGRAM = "fcpflow"
RECORD_FILE = "run.json"
NETWORK_FILE = "input_network.json"
LIMITS_FILE = "limits.json"  # unrounded, with outages as lists, since a name can hold a "+"
BARRIERS_FILE = "generation_limits.json"
VIEWS_FILE = "views.json"  # connections and curves, for the page
PAGE_FILE = "report.html"
WORKBOOK_FILE = "results.xlsx"
PLANS_FILE = "plans.json"  # all that repricing needs
EDCM_TABLE = "edcm_911"
REINFORCED_FOLDER = "reinforced"
COLUMNS = TABLES | DERIVED_TABLES | SITE_TABLES


def table_file(name: str) -> str:
    return f"{name}.csv"


def is_result_name(name: object) -> bool:
    """Whether a name read from a results folder is one that could only lie inside it."""
    plain = r"[A-Za-z0-9][A-Za-z0-9_-]*"
    return isinstance(name, str) and re.fullmatch(rf"({plain}/)?{plain}\.[a-z]+", name) is not None


def make_table(name: str, rows: Iterable[Mapping[str, Any]], base_year: int | None = None) -> pd.DataFrame:
    """Rows as a table with the columns, types and digits of the format. Absent cells are empty."""
    rows = list(rows) if base_year is None else with_calendar_years(name, rows, base_year)
    return pd.DataFrame(
        {key: _array([row.get(key) for row in rows], column) for key, column in COLUMNS[name].items()}
    )


def _array(values: list[Any], column: Column) -> Any:
    if column == TEXT:
        values = [" ".join(value) if isinstance(value, tuple) else value or "" for value in values]
    elif column.digits:
        # Adding 0 turns -0.0 into 0.0.
        values = [None if value is None else round(float(value), column.digits) + 0.0 for value in values]
    if column.dtype == "Int64":
        return pd.array(values, dtype="Int64")
    return np.fromiter(
        (np.nan if one is None and column.dtype == "float64" else one for one in values),
        column.dtype,
        len(values),
    )
