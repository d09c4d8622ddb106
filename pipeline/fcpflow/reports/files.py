"""The name and text of each file in a results folder."""

import csv
import io
import json
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from fcpflow.results import schema
from fcpflow.results.cells import to_cell
from fcpflow.results.run_tables import TABLES

_LONGEST_STEM = 48


def network_file_names(groups: Sequence[str]) -> dict[str, str]:
    """The leading number keeps names apart on any file system, and clear of devices such as CON."""
    return {
        group: f"{schema.REINFORCED_FOLDER}/{number:03d}-{_slug(group)}.json"
        for number, group in enumerate(groups, start=1)
    }


def file_names(network_files: Iterable[str]) -> list[str]:
    tables = map(schema.table_file, TABLES)
    return [
        *tables,
        schema.NETWORK_FILE,
        schema.LIMITS_FILE,
        schema.BARRIERS_FILE,
        schema.PLANS_FILE,
        schema.VIEWS_FILE,
        *network_files,
        schema.PAGE_FILE,
        schema.WORKBOOK_FILE,
        schema.RECORD_FILE,
    ]


def flat_settings(nested: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Values by their dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in nested.items():
        flat |= flat_settings(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat


def csv_text(name: str, table: pd.DataFrame) -> str:
    columns = schema.COLUMNS[name]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    for row in table[list(columns)].itertuples(index=False):
        writer.writerow(map(to_cell, row, columns.values()))
    return text.getvalue()


def json_text(data: object) -> str:
    # NumPy scalars become the Python values that they hold.
    return json.dumps(data, indent=2, allow_nan=False, default=lambda scalar: scalar.item()) + "\n"


def _slug(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    return "-".join(re.findall("[a-z0-9]+", letters))[:_LONGEST_STEM] or "group"
