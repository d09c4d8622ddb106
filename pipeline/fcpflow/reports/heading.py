"""What heads every page and the workbook's summary: the study's title, and when it was run."""

import re
from collections.abc import Mapping
from datetime import datetime
from pathlib import PureWindowsPath
from typing import Any

Record = Mapping[str, Any]
UNTITLED = "Untitled study"
_NAMING_INPUTS = ("study", "network", "plans")
_SAY_NOTHING = ("", "..", "study", "plans")
_MONTHS = "January February March April May June July August September October November December"


def stamped(record: Record, inherited_title: str | None = None) -> dict[str, Any]:
    """With the title and the time. A title in the settings comes before that of the run it starts from."""
    title = record["settings"].get("title") or inherited_title or study_title(record)
    return {**record, "title": title, "run_at": datetime.now().astimezone().isoformat(timespec="seconds")}


def study_title(record: Record) -> str:
    """Without one in the record, it is made from the name of an input file."""
    if title := record.get("title"):
        return str(title)
    paths = (record.get("inputs", {}).get(role, {}).get("path") for role in _NAMING_INPUTS)
    # A Windows path splits at either slash, and the folder may have come from either system.
    stems = (PureWindowsPath(path).stem for path in paths if path)
    return next((_in_words(stem) for stem in stems if stem.lower() not in _SAY_NOTHING), UNTITLED)


def dateline(record: Record) -> str:
    if base_year := record.get("base_year"):
        return f"{_run_on(record)} Years are counted from {base_year}."
    if "growth" in record.get("settings", {}):
        return (
            f"{_run_on(record)} For calendar years, set growth.base_year to the year of the demand figures."
        )
    return _run_on(record)


def _run_on(record: Record) -> str:
    if not record.get("run_at"):
        return "The date of this run was not recorded."
    at = datetime.fromisoformat(record["run_at"])
    return f"Run on {at.day} {_MONTHS.split()[at.month - 1]} {at.year}."


def _in_words(stem: str) -> str:
    """`north-ehv3` is `North EHV3`. A name with capitals of its own keeps them."""
    words = re.sub(r"_|(?<!\d)-|-(?!\d)", " ", stem).split()
    if stem.islower():
        words = [word.capitalize() if word.isalpha() else word.upper() for word in words]
    return " ".join(words) or stem
