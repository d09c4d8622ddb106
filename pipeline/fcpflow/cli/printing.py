"""Print notes, lists and plain tables."""

from collections.abc import Collection, Mapping, Sequence
from itertools import chain, count
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import pandas as pd
from rich import box
from rich.table import Table

from fcpflow.cli.terminal import console, plain, pound_sign, say
from fcpflow.errors import Note
from fcpflow.results import schema
from fcpflow.results.caveats import meanings

_MOST_NOTES = 6
_MOST_ANSWER_LINES = 3


def show_closing(record: Mapping[str, Any], out: Path) -> None:
    """How a study's summary ends."""
    show_list("Not studied", [f"{name}: {cause}" for name, cause in record["failures"].items()], "red")
    if asked := record.get("questions"):
        show_questions(asked[:_MOST_NOTES])
        show_list("Also to settle", [one["question"] for one in asked[_MOST_NOTES:]])
        show_list("Other warnings", _first_few(record["other_warnings"]), "yellow")
        say(f"\nThe page and {schema.RECORD_FILE} hold every question, warning and assumption in full.")
    else:
        show_list("Warnings", _first_few(record["warnings"]), "yellow")
        show_list("Assumptions", _first_few(record["assumptions"]))
    say(f"\nResults are in {out}")


def show_questions(questions: Sequence[Mapping[str, Any]]) -> None:
    if not questions:
        return
    say("\nQuestions to settle, most important first", style="bold yellow")
    numbered = Table.grid(padding=(0, 1))
    numbered.add_column(justify="right", no_wrap=True)
    numbered.add_column(overflow="fold")
    for number, one in enumerate(questions, 1):
        lines = one["answer"].splitlines()
        if more := lines[_MOST_ANSWER_LINES + 1 :]:
            lines[_MOST_ANSWER_LINES:] = [f"# and {len(more) + 1} more lines"]
        numbered.add_row(f"{number}.", plain(one["question"], "bold"))
        numbered.add_row("", plain(f"{one['assumed']} {one['affects']}".replace("£", pound_sign())))
        numbered.add_row("", plain("\n".join(lines), "cyan"))
    console().print(numbered)


def _first_few(items: Sequence[str]) -> list[str]:
    more = [f"and {len(items) - _MOST_NOTES} more in {schema.RECORD_FILE}"] if items[_MOST_NOTES:] else []
    return [*items[:_MOST_NOTES], *more]


def show_notes(notes: Sequence[Note]) -> None:
    show_list("Warnings", [note.text for note in notes if note.level == "warning"], "yellow")
    show_list("Assumptions", [note.text for note in notes if note.level == "assumption"])


def show_list(title: str, items: Sequence[str], style: str = "") -> None:
    if not items:
        return
    say(f"\n{title}", style=f"bold {style}")
    bullets = Table.grid(padding=(0, 1))
    bullets.add_column()
    bullets.add_column(overflow="fold")
    for item in items:
        bullets.add_row("-", plain(item))
    console().print(bullets)


def caveat_marks(cells: Collection[str]) -> list[str]:
    """Each cell of a `caveats` column as letters, such as `[a,c]`, which `show_caveats` explains."""
    letters = _letters(cells)
    marks = [",".join(mark for word, mark in letters.items() if word in cell.split()) for cell in cells]
    return [mark and f"[{mark}]" for mark in marks]


def show_caveats(cells: Collection[str]) -> None:
    letters = _letters(cells)
    if letters:
        say("")
    for word, meaning in meanings(cells).items():
        say(f"[{letters[word]}] {meaning}")


def _letters(cells: Collection[str]) -> dict[str, str]:
    return dict(zip(meanings(cells), chain(ascii_lowercase, map(str, count(1))), strict=False))


def show_table(title: str, table: pd.DataFrame, headings: Mapping[str, str]) -> None:
    """`headings` picks the columns, and names them."""
    if table.empty:
        return
    say(f"\n{title}", style="bold")
    shown = Table(box=box.SIMPLE_HEAD, padding=0, show_edge=False)
    for column, heading in headings.items():
        is_number = table[column].dtype.kind in "if"
        shown.add_column(plain(heading), justify="right" if is_number else "left", overflow="fold")
    for row in table[list(headings)].itertuples(index=False):
        shown.add_row(*(plain(_cell(value)) for value in row))
    console().print(shown)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "-" if pd.isna(value) else f"{value:,.2f}"
    return str(value)
