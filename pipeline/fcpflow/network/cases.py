"""Batches of switching states, and which nodes each leaves without supply."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fcpflow.network.derived import per_grid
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
        rows = np.array(rows, dtype=np.int64) if isinstance(rows, list) else rows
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
    rows, links = np.arange(cases.size)[:, None], len(grid.links.closed)
    closed = np.empty((cases.size, links + 1), dtype=bool)  # the spare last column takes the padding
    closed[:, :links] = grid.links.closed
    closed[rows[:, :, None], _links_of(grid)[cases.out]] = False
    if cases.closed.size:
        closed[rows, np.append(grid.ties.link, -1)[cases.closed]] = True
    return np.ascontiguousarray(closed[:, :links])


@per_grid
def _links_of(grid: Grid) -> Ints:
    """[branch, n] padded with -1, and then a row of padding."""
    branch = grid.links.branch[grid.links.branch >= 0]
    first = np.searchsorted(branch, np.arange(len(grid.branches.name) + 2))
    links = first[:-1, None] + np.arange(np.diff(first).max(initial=1))
    return np.where(links < first[1:, None], links, -1)
