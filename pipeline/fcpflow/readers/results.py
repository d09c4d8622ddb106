"""The folder that a run wrote."""

import csv
import io
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from fcpflow.errors import InputError, listing
from fcpflow.readers.older_results import fill_later_columns
from fcpflow.readers.text import parse_json, read_text
from fcpflow.results import Results, schema
from fcpflow.results.cells import from_cell
from fcpflow.results.run_tables import FIRST_COLUMNS, LATER_TABLES, TABLES

_RECORD_KEYS = {"files": list, "settings": dict, "failures": dict, "warnings": list, "assumptions": list}


def read_folder(folder: Path) -> Results:
    record = _read_record(folder)
    absent = {name for name in LATER_TABLES if schema.table_file(name) not in record["files"]}
    rows = {
        name: [] if name in absent else _read_rows(folder / schema.table_file(name), name) for name in TABLES
    }
    fill_later_columns(rows)
    tables = {name: schema.make_table(name, found) for name, found in rows.items()}
    return Results(
        **tables, **_export(folder, record), record=record, documents=_Documents(folder, record["files"])
    )


def _export(folder: Path, record: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    """It is made to be taken elsewhere, and the run is whole without it."""
    name = schema.EDCM_TABLE
    path = folder / schema.table_file(name)
    is_there = path.name in record["files"] and path.is_file()
    return {name: schema.make_table(name, _read_rows(path, name))} if is_there else {}


def _read_record(folder: Path) -> dict[str, Any]:
    path = folder / schema.RECORD_FILE
    if not path.is_file():
        cause = f"not a results folder: it has no {path.name}" if folder.exists() else "no such folder"
        raise InputError(f"{folder}: {cause}")
    text = read_text(path)
    try:
        return _checked(parse_json(text))
    except InputError as error:
        raise error.within(path) from None


def _checked(record: Any) -> dict[str, Any]:
    if not isinstance(record, dict) or record.get("program") != schema.PROGRAM:
        raise InputError("was not written by fcpflow")
    if (found := record.get("format_version")) != schema.FORMAT_VERSION:
        raise InputError(
            f"format_version is {found}, but this fcpflow reads {schema.FORMAT_VERSION}; upgrade fcpflow"
        )
    if record.get("command", "run") != "run":
        raise InputError(f"holds the results of `fcpflow {record['command']}`, not of a run")
    if bad := [key for key, kind in _RECORD_KEYS.items() if not isinstance(record.get(key), kind)]:
        raise InputError(f"is damaged: it lacks {listing(bad)}")
    return {key: value for key, value in record.items() if key != "fcpflow_sha256"}


def _read_rows(path: Path, name: str) -> list[dict[str, Any]]:
    reader = csv.DictReader(io.StringIO(read_text(path), newline=""), restval="")
    try:
        lines = list(reader)
    except csv.Error as error:
        raise InputError(f"{path}: line {reader.line_num}: {error}") from None
    columns = {
        key: column for key, column in schema.COLUMNS[name].items() if key in (reader.fieldnames or ())
    }
    if missing := [key for key in (FIRST_COLUMNS | LATER_TABLES).get(name, ()) if key not in columns]:
        raise InputError(f"{path}: has no column {listing(missing)}")
    rows: list[dict[str, Any]] = [{} for _ in lines]
    faults = []
    for position, line in enumerate(lines):
        for key, column in columns.items():
            try:
                rows[position][key] = from_cell(line[key], column)
            except ValueError as error:
                faults.append(f"{path}: row {position + 2}, column {key}: {error}")
    if faults:
        raise InputError(faults)
    return rows


class _Documents(Mapping[str, str]):
    """The folder's JSON files, read only when asked for, since networks are large."""

    def __init__(self, folder: Path, files: list[Any]) -> None:
        self._folder = folder.absolute()
        names = filter(schema.is_result_name, files)
        self._names = [name for name in names if name.endswith(".json") and name != schema.RECORD_FILE]

    def __getitem__(self, name: str) -> str:
        if name not in self._names:
            raise KeyError(name)
        return read_text(self._folder / name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)
