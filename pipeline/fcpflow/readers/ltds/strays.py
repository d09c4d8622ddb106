"""What lies beside the tables and is no part of them: notes in the folder, footnotes, and words for blank."""

import re
from dataclasses import replace
from itertools import chain
from pathlib import Path

from fcpflow.readers.ltds.findings import Findings
from fcpflow.readers.ltds.layout import Words
from fcpflow.readers.tables import Sheet
from fcpflow.readers.text import decode, read_bytes


def rough_sheet(file: Path) -> Sheet:
    """Text that is not valid CSV, split without regard to quotes: enough to see if it has a header."""
    text, _ = decode(read_bytes(file), file, legacy=True)
    return Sheet(file.stem, str(file), [re.split(r"[,;\t|]", line) for line in text.splitlines()])


def with_blanks(sheet: Sheet, words: Words, findings: Findings) -> Sheet:
    """`Not given` is no number, and as a node it would join unrelated plant."""
    blanks = _cells_saying(sheet, [*words.blank, *words.busbars])
    if not blanks:
        return sheet
    findings.assume(f"These words in {Path(sheet.source).name} are read as blank", map(repr, sorted(blanks)))
    return replace(sheet, rows=[["" if cell in blanks else cell for cell in row] for row in sheet.rows])


def busbar_rows(sheet: Sheet, words: Words) -> list[int]:
    """Rows, as a spreadsheet counts them, that stand for a length of busbar."""
    marks = _cells_saying(sheet, words.busbars)
    return [n for n, row in enumerate(sheet.rows, 1) if not marks.isdisjoint(row)] if marks else []


def _cells_saying(sheet: Sheet, words: list[str]) -> set[str]:
    keys = {" ".join(word.casefold().split()) for word in words}
    cells = set(chain.from_iterable(sheet.rows)) if keys else ()
    return {cell for cell in cells if " ".join(cell.casefold().split()) in keys}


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
