"""The bus impedance matrix, held as sparse factors. Only its diagonal is ever worked out in full."""

from functools import lru_cache

import numpy as np

from fcpflow.compiled import entry
from fcpflow.loadflow.faults.data import Shunts
from fcpflow.loadflow.faults.series import Series, at_frequency
from fcpflow.loadflow.kernel.pattern import Index, Pattern, analyse
from fcpflow.network.model import Complexes, Ints


class Layout:
    """Where each of a network's admittances goes among the factors."""

    def __init__(self, series: Series) -> None:
        self.series = series
        self.pattern, self.size, self.slots = _laid_out(
            series.node.astype(np.int64).tobytes(), len(series.live)
        )


@lru_cache(maxsize=8)
def _laid_out(ends: bytes, count: int) -> tuple[Pattern, int, Ints]:
    """The same at any taps."""
    node = np.frombuffer(ends, dtype=np.int64).reshape(-1, 2)
    pattern, slots = analyse(node, np.zeros(count, dtype=bool))
    return pattern, slots.spare, np.concatenate([*node.T, *slots.at(node.T, node.T[::-1])])


class Impedances:
    """Of the first `count` nodes, at a share of system frequency. A dead node stands alone."""

    def __init__(self, layout: Layout, shunts: Shunts, count: int, share: float = 1.0) -> None:
        series, self._pattern, self._count = layout.series, layout.pattern, count
        forward, back = at_frequency(series.mutual_pu, share).T
        self._factors = np.zeros(layout.size, dtype=complex)
        self._factors[: len(series.live)] = np.where(series.live, 0, -1j)
        np.add.at(self._factors, shunts.node, at_frequency(shunts.admittance_pu, share))
        terms = np.concatenate([forward / series.ratio, back * series.ratio, -forward, -back])
        np.add.at(self._factors, layout.slots, terms)
        inverse = np.zeros_like(self._factors)
        _invert(self._pattern.order, self._pattern.first_pair, self._pattern.update, self._factors, inverse)
        self.diagonal: Complexes = inverse[:count]

    def times(self, current_pu: Complexes, transposed: bool = False) -> Complexes:
        """The voltages that these currents cause."""
        found = np.zeros(len(self._pattern.order), dtype=complex)
        found[: self._count] = current_pu
        _solve(self._pattern.early, self._pattern.late, self._factors, int(transposed), found)
        return found[: self._count]


@entry
def _invert(
    order: Index,
    first_pair: Index,
    update: Index,
    factors: Complexes,
    inverse: Complexes,
) -> None:
    """Factorise in place. Then Takahashi's recurrence gives the inverse wherever the factors have a term."""
    base, done = len(order), 0
    for position in range(base):
        pivot = factors[order[position]] = 1 / factors[order[position]]
        first, last = base + 2 * first_pair[position], base + 2 * first_pair[position + 1]
        for lower in range(first, last, 2):
            factors[lower] *= pivot
            for upper in range(first + 1, last, 2):
                factors[update[done]] -= factors[lower] * factors[upper]
                done += 1
        for upper in range(first + 1, last, 2):
            factors[upper] *= pivot
    for position in range(base - 1, -1, -1):
        first, last = base + 2 * first_pair[position], base + 2 * first_pair[position + 1]
        for row in range(last - 2, first - 1, -2):
            for column in range(last - 2, first - 1, -2):
                done -= 1
                inverse[row] -= inverse[update[done]] * factors[column]
                inverse[column + 1] -= factors[row + 1] * inverse[update[done]]
        inverse[order[position]] = factors[order[position]]
        for lower in range(first, last, 2):
            inverse[order[position]] -= factors[lower + 1] * inverse[lower]


@entry
def _solve(early: Index, late: Index, factors: Complexes, transposed: int, found: Complexes) -> None:
    base = len(found)
    for pair in range(len(early)):
        found[late[pair]] -= factors[base + 2 * pair + transposed] * found[early[pair]]
    for node in range(base):
        found[node] *= factors[node]
    for pair in range(len(early) - 1, -1, -1):
        found[early[pair]] -= factors[base + 2 * pair + 1 - transposed] * found[late[pair]]
