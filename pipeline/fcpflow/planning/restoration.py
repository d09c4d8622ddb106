"""Close open points to restore the demand that an outage cuts off."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import islice

import numpy as np

from fcpflow.network.cases import Cases, padded
from fcpflow.network.model import Floats, Ints
from fcpflow.network.topology import islands
from fcpflow.planning.results import Scenario
from fcpflow.planning.setup import Setup
from fcpflow.planning.watch import Watch, watch_groups

Switching = tuple[int, ...]
Edge = tuple[int, int, int]  # an open point, and the islands at its ends; 0 is the live network

_CASES_AT_ONCE = 2000
# Switchings are compared only where they differ by this share of a limit, so that a limit
# broken elsewhere does not hide the choice.
_AFFECTED = 0.005
_SAME = 1e-6


def restored(setup: Setup, scenario: Scenario, cases: Cases) -> Cases:
    """The cases, each with the switching that leaves the most headroom. The intact network is left alone."""
    if not (setup.study.security.restoration and len(setup.grid.ties.name)):
        return cases
    watch = watch_groups(setup.area, range(len(setup.area.groups)), setup.study.limits)
    chosen: list[Switching] = []
    for start in range(0, cases.size, _CASES_AT_ONCE):
        part = cases.take(slice(start, start + _CASES_AT_ONCE))
        for row, options in enumerate(_options(setup, part)):
            several = len(options) > 1
            chosen.append(_best(setup, scenario, watch, part.take([row]), options) if several else options[0])
    return cases._replace(closed=padded(chosen))


def _options(setup: Setup, cases: Cases) -> Iterator[list[Switching]]:
    grid = setup.grid
    island = islands(grid, cases)
    at_demand = island[:, grid.nodes.load_pu.any(axis=1)]
    at_ties = island[:, grid.links.node[grid.ties.link]]
    for row, is_open in enumerate(at_demand.any(axis=1) & (cases.out >= 0).any(axis=1)):
        if not is_open:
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


def _best(setup: Setup, scenario: Scenario, watch: Watch, case: Cases, options: list[Switching]) -> Switching:
    """The switching that fails last, and then the one that is least strained."""
    tried = case.take([0] * len(options))._replace(closed=padded(options))
    levels_pct = setup.levels_pct
    readings = setup.read(tried, scenario, levels_pct, watch.branches, watch.nodes)
    stress = _stress(watch.strain(readings.values) / watch.allowed, readings.solved_levels)
    holds = np.where((stress > 1).any(axis=1), (stress > 1).argmax(axis=1), len(levels_pct))
    there = np.where(holds == holds.max(), stress[:, min(holds.max(), len(levels_pct) - 1)], np.nan)
    return options[int((there <= np.nanmin(there) + _SAME).argmax())]


def _stress(share: Floats, solved_levels: Ints) -> Floats:
    """[option, level] the worst share of a limit among the readings that the switching affects."""
    solved = np.arange(share.shape[1]) < solved_levels[:, None]
    spread = np.fmax.reduce(share, axis=0) - np.fmin.reduce(share, axis=0)
    affected = (spread > _AFFECTED).any(axis=0)
    return np.where(solved, np.nan_to_num(share[:, :, affected]).max(axis=2, initial=0.0), np.inf)
