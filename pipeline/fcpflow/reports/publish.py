"""Write a command's files with its page and workbook, even while an earlier workbook is open."""

import os
from collections.abc import Callable, Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd

from fcpflow.errors import listing
from fcpflow.reports.files import csv_text, json_text
from fcpflow.reports.folder import LockedError, write_folder
from fcpflow.results import schema

Record = Mapping[str, Any]
STALE_NOTICE = "results-OUT-OF-DATE-workbook.txt"


def publish(
    out: Path,
    tables: Mapping[str, pd.DataFrame],
    documents: Mapping[str, str],
    record: Record,
    page: Callable[[Record], str],
) -> Record:
    """Returns the record as written. It has a further warning if a workbook could not be replaced."""
    from fcpflow.reports.workbook import workbook_bytes

    texts = {schema.table_file(name): csv_text(name, table) for name, table in tables.items()} | {**documents}
    locked: list[str] = []
    while True:
        workbook, notices = _workbook_name(out, locked), {}
        written = dict(record)
        if locked:
            notices[STALE_NOTICE] = _notice(locked, workbook) + "\n"
            written |= {"warnings": [_notice(locked, workbook), *record["warnings"]], "stale_files": locked}
        listed = [name for name in record.get("files", texts) if name in texts]
        names = dict.fromkeys([*listed, *texts, *notices, schema.PAGE_FILE, workbook, schema.RECORD_FILE])
        written["files"] = list(names)
        files: dict[str, str | bytes] = {**texts, **notices, schema.RECORD_FILE: json_text(written)}
        files |= {schema.PAGE_FILE: page(written), workbook: workbook_bytes(tables, written)}
        try:
            write_folder(out, files, record["command"], leave=locked)
        except LockedError as error:
            if not error.name.endswith(".xlsx") or error.name in locked:
                raise
            locked.append(error.name)
        else:
            return written


def _workbook_name(out: Path, locked: Sequence[str]) -> str:
    if schema.WORKBOOK_FILE not in locked:
        return schema.WORKBOOK_FILE
    names = (f"results-new{f'-{number}' if number > 1 else ''}.xlsx" for number in count(1))
    return next(name for name in names if not os.path.lexists(out / name))


def _notice(locked: Sequence[str], workbook: str) -> str:
    return (
        f"Out of date, and not replaced because another program has it open: {listing(locked)}. "
        f"The new workbook is {workbook}, and every other result is new. "
        "Close the old workbook; the next run will clear it away."
    )
