"""Order the nodes, and list every operation of the factorisation, once for all cases."""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fcpflow.network.model import Flags, Ints

Index = NDArray[np.uint32]


class Pattern(NamedTuple):
    """Block `node` is that node's diagonal. Then come a lower and an upper for each pair, and a spare."""

    order: Index  # the nodes that are not sources, in order of elimination
    first_pair: Index  # the pairs of order[k] run from first_pair[k] to first_pair[k + 1]
    early: Index  # [pair] the node eliminated first
    late: Index
    update: Index  # the block that each lower-by-upper product is taken from, in order of use


class Slots(NamedTuple):
    """The block at each row and column of a pattern."""

    nodes: int
    place: Ints  # row * nodes + column, rising
    block: Ints

    @property
    def spare(self) -> int:
        return len(self.block)

    def at(self, row: Ints, column: Ints) -> Ints:
        """The spare, where the pattern has none or the column is -1."""
        place = row * self.nodes + column
        found = self.place.searchsorted(place)  # never past the end, which is the last diagonal
        return np.where((self.place[found] == place) & (column >= 0), self.block[found], self.spare)


def analyse(link_nodes: Ints, is_source: Flags) -> tuple[Pattern, Slots]:
    return _analysed(_joined(link_nodes, len(is_source)), is_source.tobytes())


def _joined(link_nodes: Ints, count: int) -> bytes:
    """Each pair of neighbours once. Most schemes join no nodes that were not joined before."""
    low, high = np.minimum(*link_nodes.T).astype(np.int64), np.maximum(*link_nodes.T)
    return np.array(sorted(set((low * count + high)[low != high].tolist())), dtype=np.int64).tobytes()


def _pairs(joined: bytes, count: int) -> list[tuple[int, int]]:
    return [divmod(pair, count) for pair in np.frombuffer(joined, dtype=np.int64).tolist()]


@lru_cache(maxsize=16)
def _analysed(joined: bytes, is_source: bytes) -> tuple[Pattern, Slots]:
    count = len(is_source)
    steps = list(_minimum_degree(_pairs(joined, count), is_source))
    pairs = [(node, other) for node, others in steps for other in others]
    slots = {(node, node): node for node in range(count)}
    for pair, (early, late) in enumerate(pairs):
        slots[late, early], slots[early, late] = count + 2 * pair, count + 2 * pair + 1
    columns = (
        [node for node, _ in steps],
        np.cumsum([0, *(len(others) for _, others in steps)]),
        [early for early, _ in pairs],
        [late for _, late in pairs],
        [slots[row, column] for _, others in steps for row in others for column in others],
    )
    place = np.array([row * count + column for row, column in slots], dtype=np.int64)
    block, order = np.array(list(slots.values()), dtype=np.int64), place.argsort()
    pattern = Pattern(*(np.array(column, dtype=np.uint32) for column in columns))
    return pattern, Slots(count, place[order], block[order])


def _minimum_degree(
    joined: Iterable[tuple[int, int]], is_source: Sequence[int]
) -> Iterator[tuple[int, list[int]]]:
    """Each node, with the neighbours that it has when eliminated. Sources have no unknowns."""
    neighbours: dict[int, set[int]] = {node: set() for node, source in enumerate(is_source) if not source}
    for first, second in joined:
        if first in neighbours and second in neighbours:
            neighbours[first].add(second)
            neighbours[second].add(first)
    queue = sorted((len(others), node) for node, others in neighbours.items())
    while queue:
        degree, node = heapq.heappop(queue)
        if node not in neighbours or degree != len(neighbours[node]):
            continue
        others = neighbours.pop(node)
        for other in others:
            own = neighbours[other]
            own |= others
            own -= {node, other}
            heapq.heappush(queue, (len(own), other))
        yield node, sorted(others)


def outwards(link_nodes: Ints, closed: Flags, is_source: Flags) -> tuple[Ints, Ints]:
    """Each node's place in a breadth-first search of the intact network, and the links in that order."""
    depth = _depths(_joined(link_nodes[closed], len(is_source)), is_source.tobytes())
    ends = np.where((depth[link_nodes[:, :1]] <= depth[link_nodes[:, 1:]]), link_nodes, link_nodes[:, ::-1])
    order = np.argsort(depth[ends[:, 1]], kind="stable")
    return depth, np.column_stack([order, ends[order]])


@lru_cache(maxsize=16)
def _depths(joined: bytes, is_source: bytes) -> Ints:
    count = len(is_source)
    neighbours: list[list[int]] = [[] for _ in range(count)]
    for first, second in _pairs(joined, count):
        neighbours[first].append(second)
        neighbours[second].append(first)
    found, seen = [node for node, source in enumerate(is_source) if source], list(is_source)
    for node in found:
        for other in neighbours[node]:
            if not seen[other]:
                seen[other] = True
                found.append(other)
    depth = count + np.arange(count)
    depth[found] = np.arange(len(found))
    return depth
