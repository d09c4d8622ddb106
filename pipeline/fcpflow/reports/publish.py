"""Write a command's files with its page and workbook, even while an earlier workbook is open."""

import os
from collections.abc import Callable, Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd

from fcpflow.errors import listing
from fcpflow.pricing.workings import Working
from fcpflow.reports.edits import sealed, sha256
from fcpflow.reports.files import csv_text, json_text
from fcpflow.reports.folder import LockedError, check_folder, earlier_hashes, keep_edits, write_folder
from fcpflow.results import schema

Record = Mapping[str, Any]
STALE_NOTICE = "results-OUT-OF-DATE-workbook.txt"


def publish(
    out: Path,
    tables: Mapping[str, pd.DataFrame],
    documents: Mapping[str, str],
    record: Record,
    page: Callable[[Record], str],
    workings: Mapping[str, Working] | None = None,
) -> Record:
    """Returns the record as written. The caller must be `using` the folder."""
    from fcpflow.reports.workbook import workbook_bytes

    texts = {schema.table_file(name): csv_text(name, table) for name, table in tables.items()} | {**documents}
    check_folder(out, texts, record["command"])
    record = {**record, "warnings": [*keep_edits(out), *record["warnings"]]}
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
        files: dict[str, str | bytes] = {**texts, **notices, schema.PAGE_FILE: page(written)}
        files[workbook] = workbook_bytes(tables, written, workings)
        stale = {name: (earlier_hashes(out) or {}).get(name, "") for name in locked}
        written["file_sha256"] = stale | {name: sha256(content) for name, content in files.items()}
        files[schema.RECORD_FILE] = sealed(json_text(written))
        try:
            untidy = write_folder(out, files, record["command"], leave=locked)
        except LockedError as error:
            if not error.name.endswith(".xlsx") or error.name in locked:
                raise
            locked.append(error.name)
        else:
            return written | {"warnings": [*written["warnings"], *untidy]}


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
