"""Raise demand step by step, and find where each element first fails."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fcpflow.network.model import Flags, Floats, Ints
from fcpflow.planning.search.screen import Screen
from fcpflow.planning.search.skipping import STEPS_BETWEEN, sampled_steps, stretches_needed
from fcpflow.planning.security.breaches import Breaches, joined

_WORTH_SKIPPING = 500  # solves


class Failures(NamedTuple):
    """For each element, every case that fails at its first failing level."""

    row: Ints
    code: Ints
    level: Ints
    value: Floats
    excess: Floats
    excess_before: Floats  # at the level before; NaN if that is not known

    def take(self, entries: Ints | Flags) -> "Failures":
        return Failures._make(column[entries] for column in self)

    def at_first_level(self) -> "Failures":
        return self.take(self.level == self.level.min()) if len(self.row) else self


class Swept(NamedTuple):
    failures: Failures
    collapsed: Ints  # [n, 2] a row, and the level from which it gives no readings


def sweep(screen: Screen, levels: Floats, rows: Ints | None = None) -> Swept:
    rows = screen.rows if rows is None else rows
    failures = _first_failures(joined([], len(levels)))
    collapsed = np.full(screen.cases.size, len(levels))
    for start, stop, some in _stretches(screen, levels, rows):
        for breaches, fallen in screen.judge(some, levels[start:stop]):
            new = _first_failures(breaches)
            # A later stretch begins at the last step of the one before, only to measure the excess there.
            new = new._replace(level=new.level + start).take((new.level > 0) | (start == 0))
            failures = _earliest(Failures._make(map(np.concatenate, zip(failures, new, strict=True))))
            np.minimum.at(collapsed, fallen[:, 0], fallen[:, 1] + start)
    fallen_rows = np.flatnonzero(collapsed < len(levels))
    in_order = failures.take(np.argsort(failures.row, kind="stable"))
    return Swept(in_order, np.column_stack([fallen_rows, collapsed[fallen_rows]]))


def _stretches(screen: Screen, levels: Floats, rows: Ints) -> Iterator[tuple[int, int, Ints]]:
    """Runs of levels, each with the cases to follow through it."""
    if not screen.setup.skips_steps or len(rows) * (len(levels) - STEPS_BETWEEN) < _WORTH_SKIPPING:
        yield 0, len(levels), rows
        return
    samples = sampled_steps(len(levels)).tolist()
    needed = stretches_needed(screen, rows, levels[samples])
    needed[:, 0] &= ~needed[:, 1]
    for column, (start, end) in enumerate(pairwise([0, *samples])):
        if needed[:, column].any():
            yield start, end + 1, np.flatnonzero(needed[:, column])


def _first_failures(breaches: Breaches) -> Failures:
    entry, level = np.arange(len(breaches.row)), (breaches.excess > 0).argmax(axis=1)
    before = np.where(level > 0, breaches.excess[entry, level - 1], np.nan)
    return Failures(
        breaches.row,
        breaches.code,
        level,
        breaches.value[entry, level],
        breaches.excess[entry, level],
        before,
    )


def _earliest(failures: Failures) -> Failures:
    codes, member = np.unique(failures.code, return_inverse=True)
    first = np.full(len(codes), np.iinfo(np.int64).max)
    np.minimum.at(first, member, failures.level)
    return failures.take(failures.level == first[member])
