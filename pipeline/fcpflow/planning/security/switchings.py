"""The ways in which open points could restore the demand that an outage cuts off."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import islice

import numpy as np

from fcpflow.network.cases import Cases, closed_links
from fcpflow.network.topology import islands
from fcpflow.planning.setup import Setup

Switching = tuple[int, ...]
Edge = tuple[int, int, int]  # an open point, and the islands at its ends; 0 is the live network


def switchings(setup: Setup, cases: Cases) -> Iterator[list[Switching]]:
    """For each case, the sets of open points that would restore it. The intact network is left alone."""
    grid = setup.grid
    island = islands(grid, closed_links(grid, cases))
    generates = setup.path.at(setup.levels[-1:]).output_pu.any(axis=0)
    at_demand = island[:, grid.nodes.load_pu.any(axis=1) | setup.has_demand | generates]
    at_ties = island[:, grid.links.node[grid.ties.link]]
    for row, cuts_off in enumerate(np.asarray(at_demand.any(axis=1) & (cases.out >= 0).any(axis=1))):
        if not cuts_off:
            yield [()]
            continue
        edges = tuple((tie, a, b) for tie, (a, b) in enumerate(at_ties[row].tolist()) if a != b)
        yield _switchings(edges, frozenset(at_demand[row].tolist()), setup.study.security.max_switchings)


@lru_cache(maxsize=4096)
def _switchings(edges: tuple[Edge, ...], wanted: frozenset[int], most: int) -> list[Switching]:
    """Ways to reach every island with demand that can be reached, each by one path so as to close no loop."""
    trees = _trees(edges, frozenset([0]), wanted & _reachable(edges, frozenset([0])))
    return sorted({tuple(sorted(tree)) for tree in islice(trees, most)}, key=lambda ties: (len(ties), ties))


def _trees(edges: tuple[Edge, ...], live: frozenset[int], wanted: frozenset[int]) -> Iterator[Switching]:
    if wanted <= live:
        yield ()
        return
    for ties, passed in _paths(edges, live, min(wanted - live), frozenset()):
        yield from (ties + rest for rest in _trees(edges, live | passed, wanted))


def _paths(
    edges: tuple[Edge, ...], live: frozenset[int], island: int, passed: frozenset[int]
) -> Iterator[tuple[Switching, frozenset[int]]]:
    """From an island to the live network, with the islands on the way. Direct paths come first."""
    passed |= {island}
    steps = [(tie, b if a == island else a) for tie, a, b in edges if island in (a, b)]
    yield from (((tie,), passed) for tie, other in steps if other in live)
    onward = _reachable(tuple(edge for edge in edges if passed.isdisjoint(edge[1:])), live) - live
    for tie, other in steps:
        if other in onward:
            yield from (((tie, *ties), seen) for ties, seen in _paths(edges, live, other, passed))


def _reachable(edges: tuple[Edge, ...], live: frozenset[int]) -> frozenset[int]:
    while added := {end for _, a, b in edges if (a in live) != (b in live) for end in (a, b)}:
        live |= added
    return live
