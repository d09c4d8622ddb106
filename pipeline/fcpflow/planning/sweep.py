"""Raise demand step by step, and find where each element first fails."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fcpflow.network.model import Flags, Floats, Ints
from fcpflow.planning.knots import STEPS_BETWEEN, knots_of, stretches_needed
from fcpflow.planning.screen import Screen
from fcpflow.planning.traces import Traces, joined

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


class Swept(NamedTuple):
    failures: Failures
    collapsed: Ints  # [n, 2] a row, and the level from which it gives no readings


def sweep(screen: Screen, levels_pct: Floats, rows: Ints | None = None) -> Swept:
    rows = screen.rows if rows is None else rows
    failures = _first_failures(joined([], len(levels_pct)))
    collapsed = np.full(screen.cases.size, len(levels_pct))
    for start, stop, some in _stretches(screen, levels_pct, rows):
        for traces, fallen in screen.judge(some, levels_pct[start:stop]):
            new = _first_failures(traces)
            # A later stretch begins at the last step of the one before, only to measure the excess there.
            new = new._replace(level=new.level + start).take((new.level > 0) | (start == 0))
            failures = _earliest(Failures._make(map(np.concatenate, zip(failures, new, strict=True))))
            np.minimum.at(collapsed, fallen[:, 0], fallen[:, 1] + start)
    fallen_rows = np.flatnonzero(collapsed < len(levels_pct))
    in_order = failures.take(np.argsort(failures.row, kind="stable"))
    return Swept(in_order, np.column_stack([fallen_rows, collapsed[fallen_rows]]))


def _stretches(screen: Screen, levels_pct: Floats, rows: Ints) -> Iterator[tuple[int, int, Ints]]:
    """Runs of levels, each with the cases to follow through it."""
    if not screen.setup.study.skips_cases or len(rows) * (len(levels_pct) - STEPS_BETWEEN) < _WORTH_SKIPPING:
        yield 0, len(levels_pct), rows
        return
    knots = knots_of(len(levels_pct)).tolist()
    needed = stretches_needed(screen, rows, levels_pct[knots])
    needed[:, 0] &= ~needed[:, 1]
    for column, (start, end) in enumerate(pairwise([0, *knots])):
        if needed[:, column].any():
            yield start, end + 1, np.flatnonzero(needed[:, column])


def _first_failures(traces: Traces) -> Failures:
    entry, level = np.arange(len(traces.row)), (traces.excess > 0).argmax(axis=1)
    before = np.where(level > 0, traces.excess[entry, level - 1], np.nan)
    return Failures(
        traces.row, traces.code, level, traces.value[entry, level], traces.excess[entry, level], before
    )


def _earliest(failures: Failures) -> Failures:
    codes, member = np.unique(failures.code, return_inverse=True)
    first = np.full(len(codes), np.iinfo(np.int64).max)
    np.minimum.at(first, member, failures.level)
    return failures.take(failures.level == first[member])
