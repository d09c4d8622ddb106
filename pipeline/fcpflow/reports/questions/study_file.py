"""A commented study file to start from. Only what was already set is in force."""

import os
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from fcpflow.errors import InputError
from fcpflow.reports.questions.asking import Question
from fcpflow.reports.questions.toml_lines import line
from fcpflow.settings import Study

Given = Mapping[tuple[str, ...], Any]
_WIDTH = 100
_OPENING = (
    "A study to start from. As it stands, it gives the same results as the input that it was written from. "
    "To answer a question, remove the # from the lines below it and put in the real figures. "
    "Paths are relative to this file."
)
_USUAL = (
    ("growth", "base_year", 2025, "The calendar year of the model's demand"),
    ("pricing", "discount_pct", None, "The discount rate a year"),
    ("pricing", "horizon_years", None, "Schemes due later than this are not charged"),
    ("grouping", "primaries", None, "Whether each primary substation is a group of its own"),
)


def write_study_file(path: Path, given: Given, study: Study, questions: Sequence[Question]) -> None:
    if path.suffix.lower() != ".toml":
        raise InputError(f"{path}: the name of a study file must end in .toml")
    text = "\n".join(_lines(path.resolve().parent, given, study, questions)) + "\n"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        cause = "it is already there; choose another name" if path.exists() else error.strerror
        raise InputError(f"{path}: the study file is not written: {cause}") from None


def _lines(folder: Path, given: Given, study: Study, questions: Sequence[Question]) -> Iterator[str]:
    yield from _comment(_OPENING)
    yield ""
    yield from (line(key, _from(folder, value)) for key, value in given.items())
    for number, one in enumerate(questions, 1):
        yield ""
        for text in (f"{number}. {one['question']}", one["assumed"], one["affects"]):
            yield from _comment(text)
        for text in one["answer"].splitlines():
            yield from _comment(text[2:]) if text.startswith("# ") else [f"#{text}"]
    yield ""
    yield from _comment("Other keys that are often set.")
    for section, key, example, meaning in _USUAL:
        if (section, key) not in given:
            yield f"#{line((section, key), example or getattr(getattr(study, section), key))}  # {meaning}"


def _comment(text: str) -> list[str]:
    printable = "".join(one if one.isprintable() else " " for one in text)
    return [f"# {part}" for part in textwrap.wrap(printable, _WIDTH - 2, break_on_hyphens=False)]


def _from(folder: Path, value: Any) -> Any:
    """Paths as seen from the study file's folder."""
    if isinstance(value, list):
        return [_from(folder, one) for one in value]
    if not isinstance(value, Path):
        return value
    whole = value.resolve()
    shares_a_folder = whole.parts[:2] == folder.parts[:2]
    return (Path(os.path.relpath(whole, folder)) if shares_a_folder else whole).as_posix()
