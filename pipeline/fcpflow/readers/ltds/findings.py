"""Faults and notes, gathered so that all are reported at once."""

from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from fcpflow.errors import InputError, Note, Topic, assumption, listing, warning

_MOST_FAULTS = 200


class Findings:
    def __init__(self) -> None:
        self.faults: list[str] = []
        self.notes: list[Note] = []

    def refuse(self, rows: pd.DataFrame, bad: Any, header: str, cause: str) -> None:
        for source, row in zip(rows["source"][bad], rows["row"][bad], strict=True):
            self.faults.append(f"{source}: row {row}, column '{header}': {cause}")

    def assume(
        self, text: str, names: Iterable[object] | None = None, most: int = 8, topic: Topic | None = None
    ) -> None:
        """With `names`, says nothing if there are none."""
        self._note(assumption, text, names, most, topic)

    def warn(
        self, text: str, names: Iterable[object] | None = None, most: int = 30, topic: Topic | None = None
    ) -> None:
        self._note(warning, text, names, most, topic)

    def check(self) -> None:
        faults = list(dict.fromkeys(self.faults))
        if len(faults) > _MOST_FAULTS:
            faults[_MOST_FAULTS:] = [f"and {len(faults) - _MOST_FAULTS:,} more faults"]
        if faults:
            raise InputError(faults)

    def _note(
        self,
        kind: Callable[[str], Note],
        text: str,
        names: Iterable[object] | None,
        most: int,
        topic: Topic | None,
    ) -> None:
        if names is None:
            self.notes.append(kind(f"{text}."))
        elif listed := list(dict.fromkeys(names)):
            self.notes.append(kind(f"{text}: {listing(listed, most)}.").about(topic, listed))
