"""Batches of switching states, and which nodes each leaves without supply."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fcpflow.network import tracing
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
        if isinstance(rows, slice):
            return Cases(self.out[rows], self.closed[rows], self.rating[rows])
        rows = np.array(rows, dtype=np.int64) if isinstance(rows, list) else rows
        rows = rows.nonzero()[0] if rows.dtype.kind == "b" else rows
        # Several times quicker than indexing.
        return Cases(self.out.take(rows, 0), self.closed.take(rows, 0), self.rating[rows])

    def unswitched(self) -> "Cases":
        """The same outages, with every open point left open."""
        return Cases(self.out, self.closed[:, :0], self.rating)


def padded(rows: Sequence[Sequence[int]]) -> Ints:
    width = max(map(len, rows), default=0)
    blank = (-1,) * width
    return np.array([(*row, *blank)[:width] for row in rows], dtype=np.int64).reshape(len(rows), width)


def one_case(out: Sequence[int] = (), closed: Sequence[int] = (), rating: int | None = None) -> Cases:
    if rating is None:
        rating = EMERGENCY if len(out) else NORMAL
    return Cases(padded([out]), padded([closed]), np.array([rating], dtype=np.int64))


def outages_alone(out: Ints) -> Cases:
    """With no switching, at emergency ratings."""
    return Cases(out, out[:, :0], np.full(len(out), EMERGENCY))


def closed_links(grid: Grid, cases: Cases) -> Flags:
    """[case, link] whether the link conducts."""
    closed = np.empty((len(cases.rating), len(grid.links.closed)), dtype=bool)
    out, ties = np.ascontiguousarray(cases.out, np.int64), np.ascontiguousarray(cases.closed, np.int64)
    tracing.switch_links(grid.links.closed, _links_of(grid), grid.ties.link, out, ties, closed)
    return closed


@per_grid
def _links_of(grid: Grid) -> Ints:
    """[branch, n] padded with -1."""
    branch = grid.links.branch[grid.links.branch >= 0]
    first = np.searchsorted(branch, np.arange(len(grid.branches.name) + 1))
    links = first[:-1, None] + np.arange(np.diff(first).max(initial=1))
    return np.where(links < first[1:, None], links, -1)
