"""Order the nodes, and list every operation of the factorisation, once for all cases."""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fcpflow.network.model import Flags, Ints

Index = NDArray[np.uint32]
Slots = dict[tuple[int, int], int]


class Pattern(NamedTuple):
    """Block `node` is that node's diagonal. Then come a lower and an upper for each pair, and a spare."""

    order: Index  # the nodes that are not sources, in order of elimination
    first_pair: Index  # the pairs of order[k] run from first_pair[k] to first_pair[k + 1]
    early: Index  # [pair] the node eliminated first
    late: Index
    update: Index  # the block that each lower-by-upper product is taken from, in order of use


def analyse(link_nodes: Ints, is_source: Flags) -> tuple[Pattern, Slots]:
    """The pattern, and the block for each (row, column) of it."""
    pairs = frozenset((a, b) if a < b else (b, a) for a, b in link_nodes.tolist() if a != b)
    return _analysed(pairs, tuple(is_source.tolist()))


@lru_cache(maxsize=16)
def _analysed(joined: frozenset[tuple[int, int]], is_source: tuple[bool, ...]) -> tuple[Pattern, Slots]:
    """Most schemes join no nodes that were not joined before."""
    count = len(is_source)
    steps = list(_minimum_degree(joined, is_source))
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
    return Pattern(*(np.array(column, dtype=np.uint32) for column in columns)), slots


def _minimum_degree(
    joined: Iterable[tuple[int, int]], is_source: Sequence[bool]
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
    count = len(is_source)
    neighbours: list[list[int]] = [[] for _ in range(count)]
    for first, second in link_nodes[closed].tolist():
        neighbours[first].append(second)
        neighbours[second].append(first)
    found, seen = np.flatnonzero(is_source).tolist(), is_source.tolist()
    for node in found:
        for other in neighbours[node]:
            if not seen[other]:
                seen[other] = True
                found.append(other)
    depth = count + np.arange(count)
    depth[found] = np.arange(len(found))
    ends = np.take_along_axis(link_nodes, depth[link_nodes].argsort(axis=1), axis=1)
    order = np.argsort(depth[ends[:, 1]], kind="stable")
    return depth, np.column_stack([order, ends[order]])
