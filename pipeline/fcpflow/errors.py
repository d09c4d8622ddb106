"""What can go wrong, and what a run has to assume, in words meant for the planner."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal


class InputError(ValueError):
    """Bad input or usage. Holds every fault found, each naming its place and cause."""

    def __init__(self, faults: str | Iterable[str]) -> None:
        self.faults = (faults,) if isinstance(faults, str) else tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(self.faults)

    def within(self, source: object) -> "InputError":
        """The same faults, each prefixed with the file that holds it."""
        return InputError(f"{source}: {fault}" for fault in self.faults)


class StudyError(RuntimeError):
    """A group could not be studied. The other groups are unaffected."""


Topic = Literal[
    "cables",
    "costs",
    "f-factors",
    "forecast",
    "growth",
    "no-export",
    "not-secure",
    "open-points",
    "removed-demand",
    "shared-trips",
    "sources",
    "standing",
    "switchgear",
    "targets",
    "transfers",
    "unplanned",
    "unrated",
]


@dataclass(frozen=True)
class Subject:
    """What a note is about, by the model's name. The topic says what the figure and the detail are."""

    name: str
    figure: float = 0.0
    detail: str = ""


@dataclass(frozen=True)
class Note:
    """An assumption or repair that was made, or a warning about the input."""

    level: Literal["assumption", "warning"]
    text: str
    topic: Topic | None = None  # notes of one topic become one question
    subjects: tuple[Subject, ...] = ()

    def about(self, topic: Topic | None, subjects: Iterable[object]) -> "Note":
        """Each subject is a `Subject`, or just a name."""
        each = tuple(one if isinstance(one, Subject) else Subject(str(one)) for one in subjects)
        return replace(self, topic=topic, subjects=each) if topic else self


def assumption(text: str) -> Note:
    return Note("assumption", text)


def warning(text: str) -> Note:
    return Note("warning", text)


def listing(names: Iterable[object], most: int = 8) -> str:
    """Names for a message, cut short where there are many."""
    texts = [str(name) for name in names]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more
