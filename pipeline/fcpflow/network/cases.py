"""Batches of switching states, and which nodes each leaves without supply."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fcpflow.network.model import EMERGENCY, NORMAL, Flags, Grid, Ints


class Cases(NamedTuple):
    """One row for each case. Rows are padded with -1."""

    out: Ints  # [case, n] branches out of service
    closed: Ints  # [case, n] open points closed, as positions in Ties
    rating: Ints  # [case] NORMAL, EMERGENCY or SUMMER

    @property
    def size(self) -> int:
        return len(self.rating)

    def take(self, rows: Ints | slice | list[int]) -> "Cases":
        return Cases(self.out[rows], self.closed[rows], self.rating[rows])

    def unswitched(self) -> "Cases":
        """The same outages, with every open point left open."""
        return self._replace(closed=self.closed[:, :0])


def padded(rows: Sequence[Sequence[int]]) -> Ints:
    table = np.full((len(rows), max(map(len, rows), default=0)), -1, dtype=np.int64)
    for position, row in enumerate(rows):
        table[position, : len(row)] = row
    return table


def one_case(out: Sequence[int] = (), closed: Sequence[int] = (), rating: int | None = None) -> Cases:
    if rating is None:
        rating = EMERGENCY if len(out) else NORMAL
    return Cases(padded([out]), padded([closed]), np.array([rating], dtype=np.int64))


def outages_alone(out: Ints) -> Cases:
    """With no switching, at emergency ratings."""
    return Cases(out, out[:, :0], np.full(len(out), EMERGENCY))


def closed_links(grid: Grid, cases: Cases) -> Flags:
    """[case, link] whether the link conducts."""
    rows = np.arange(cases.size)[:, None]
    # The spare last column takes the padding.
    out = np.zeros((cases.size, len(grid.branches.name) + 1), dtype=bool)
    out[rows, cases.out] = True
    out[:, -1] = False
    closed = grid.links.closed & ~out.take(grid.links.branch, axis=1)
    row, column = np.nonzero(cases.closed >= 0)
    closed[row, grid.ties.link[cases.closed[row, column]]] = True
    return np.asarray(closed)
