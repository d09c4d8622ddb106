"""Raise demand step by step, and find where each element first fails."""

from typing import NamedTuple

import numpy as np

from fcpflow.network.model import Flags, Floats, Ints
from fcpflow.planning.screen import Screen
from fcpflow.planning.traces import Traces, joined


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
    failures = _first_failures(joined([], len(levels_pct)))
    collapsed = [np.zeros((0, 2), dtype=np.int64)]
    for judged in screen.judge(screen.rows if rows is None else rows, levels_pct):
        both = zip(failures, _first_failures(judged.traces), strict=True)
        failures = _earliest(Failures(*(np.concatenate(columns) for columns in both)))
        collapsed.append(judged.collapsed)
    return Swept(failures, np.vstack(collapsed))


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
