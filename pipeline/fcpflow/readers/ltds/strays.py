"""What lies beside the tables and is no part of them: notes in the folder, and footnotes."""

import re
from dataclasses import replace
from pathlib import Path

from fcpflow.readers.ltds.findings import Findings
from fcpflow.readers.tables import Sheet
from fcpflow.readers.text import decode, read_bytes


def rough_sheet(file: Path) -> Sheet:
    """Text that is not valid CSV, split without regard to quotes: enough to see if it has a header."""
    text, _ = decode(read_bytes(file), file, legacy=True)
    return Sheet(file.stem, str(file), [re.split(r"[,;\t|]", line) for line in text.splitlines()])


def without_footnotes(sheet: Sheet, findings: Findings) -> Sheet:
    end = len(sheet.rows)
    while end and (not any(sheet.rows[end - 1]) or _is_footnote(sheet.rows, end - 1)):
        end -= 1
    dropped = [
        f"row {n} ('{''.join(row)[:60]}')" for n, row in enumerate(sheet.rows[end:], end + 1) if any(row)
    ]
    findings.assume(f"Text under the table in {Path(sheet.source).name} is taken as a footnote", dropped)
    return replace(sheet, rows=sheet.rows[:end])


def _is_footnote(rows: list[list[str]], position: int) -> bool:
    """Words in one cell. A row that was cut short starts like a full row above it, and is still a fault."""
    filled = [(column, cell) for column, cell in enumerate(rows[position]) if cell]
    if len(filled) != 1 or " " not in filled[0][1]:
        return False
    column, text = filled[0]
    above = (row for row in rows[:position] if len(row) > column and row[column].startswith(text))
    return not any(sum(map(bool, row)) > 1 for row in above)
