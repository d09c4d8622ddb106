"""Split a network into zones of one voltage, and find which zone feeds which."""

from typing import NamedTuple

import numpy as np

from fcpflow.network.cases import one_case
from fcpflow.network.model import Flags, Floats, Grid, Ints
from fcpflow.network.tables import components
from fcpflow.network.topology import energised


class Infeed(NamedTuple):
    """A transformer winding that feeds one zone from another."""

    branch: int
    supply_bus: int
    fed_bus: int


class Zones(NamedTuple):
    of_bus: Ints
    kv: Floats
    parent: Ints  # -1 for none
    infeeds: list[Infeed]
    leading: list[Infeed]  # less those on standby for a zone that has another supply
    stub: Flags  # [bus] behind an open point, with no customer to supply


def find_zones(grid: Grid) -> Zones:
    level, steps = _links_by_kind(grid)
    node = grid.buses.node
    zone = _renumbered(components(len(grid.nodes.held_pu), node[level[:, 0]], node[level[:, 1]])[node])
    across = _across_open_points(grid, zone)
    behind, spare = _behind_open_points(grid, zone, steps, across)
    # A third winding that is open does not make the other two standby, so this goes by winding.
    standby = {frozenset(step[1:]) for step in steps if behind[zone[list(step[1:])]].any()}
    stub = (behind & spare)[zone]
    zone = _joined(zone, _kv(grid, zone), steps, across, behind, spare)
    while True:
        kv = _kv(grid, zone)
        infeeds = _infeeds(grid, zone, kv, steps)
        normal = [one for one in infeeds if frozenset(one[1:]) not in standby]
        if not (parallel := _parallel_zones(zone, kv, normal)):
            break
        zone = components(len(kv), *np.array(parallel).T)[zone]
    fed = {*zone[_is_source(grid)], *(zone[one.fed_bus] for one in normal)}
    leading = normal + [one for one in infeeds if zone[one.fed_bus] not in fed]
    return Zones(zone, kv, _parents(zone, kv, leading), infeeds, leading, stub)


def _renumbered(zone: Ints) -> Ints:
    return np.unique(zone, return_inverse=True)[1].astype(np.int64)


def _kv(grid: Grid, zone: Ints) -> Floats:
    kv = np.zeros(zone.max() + 1)
    np.maximum.at(kv, zone, grid.buses.kv)
    return kv


def _is_source(grid: Grid) -> Flags:
    return np.asarray(grid.nodes.source_pu[grid.buses.node] != 0)


def _links_by_kind(grid: Grid) -> tuple[Ints, list[Infeed]]:
    """Pairs of buses joined at one level, and the windings that change level, higher side first."""
    level, steps = [], []
    kv = grid.buses.kv
    for branch, (table, ends) in enumerate(zip(grid.branches.table, grid.branches.bus.tolist(), strict=True)):
        top, *others = sorted((bus for bus in ends if bus >= 0), key=lambda bus: -kv[bus])
        for bus in others:
            if table == "line" or kv[bus] > 0.999 * kv[top]:
                level.append((top, bus))
            else:
                steps.append(Infeed(branch, top, bus))
    return np.array(level, dtype=np.int64).reshape(-1, 2), steps


def _across_open_points(grid: Grid, zone: Ints) -> Ints:
    """Pairs of zones, in order of the switch's name so that the numbering of rows decides nothing."""
    of_node = np.zeros(len(grid.nodes.held_pu), dtype=np.int64)
    of_node[grid.buses.node] = zone
    pairs = of_node[grid.links.node[grid.ties.link[np.argsort(grid.ties.name)]]]
    return np.asarray(pairs[pairs[:, 0] != pairs[:, 1]])


def _behind_open_points(grid: Grid, zone: Ints, steps: list[Infeed], across: Ints) -> tuple[Flags, Flags]:
    """[zone] whether it only waits for an open point to close, and whether it is spare.

    A spare zone has no customer or source, and either supplies none or is live only by stepping up.
    """
    kv = _kv(grid, zone)
    infeeds = _infeeds(grid, zone, kv, steps)
    supply, fed = (zone[[one[end] for one in infeeds]] for end in (1, 2))
    own = np.bincount(zone, grid.buses.customer | _is_source(grid)) > 0
    live = np.bincount(zone, energised(grid, one_case())[0, grid.buses.node]) > 0
    every = np.arange(len(kv))
    stepped_up = np.isin(every, fed[kv[supply] < kv[fed]])
    spare = ~own & (stepped_up | ~_with_feeders(own, supply, fed))
    behind = (spare | ~live) & np.isin(every, across)
    return _with_feeders(behind, supply[spare[supply]], fed[spare[supply]]), spare


def _with_feeders(marked: Flags, supply: Ints, fed: Ints) -> Flags:
    marked = marked.copy()
    while (new := marked[fed] & ~marked[supply]).any():
        marked[supply[new]] = True
    return marked


def _joined(zone: Ints, kv: Floats, steps: list[Infeed], across: Ints, behind: Flags, spare: Flags) -> Ints:
    """Each zone behind an open point joins one other, so that its plant and demand belong to a group.

    The supply side of a standby transformer goes with the normal supply that it stands in for, since that
    group's demand is what will load it. Anything else joins the zone across the open point.
    """
    joined, settled = np.arange(len(kv)), ~behind
    high, low = (zone[[step[end] for step in steps]] for end in (1, 2))
    normal = ~behind[high] & ~behind[low]
    for level_kv in np.unique(kv[behind]):  # lowest first, so that it is known what each one feeds
        level = kv[high] == level_kv
        stands_in = [
            (high[step], other)
            for step in np.flatnonzero(level & (behind & spare)[high])
            for other in high[level & normal & (joined[low] == joined[low[step]])]
        ]
        for pair in [*stands_in, *across[(kv[across] == level_kv).any(axis=1)]]:
            kept, lost = joined[list(pair)]
            if not (settled[kept] and settled[lost]):
                settled[kept] |= settled[lost]
                joined[joined == lost] = kept
    return _renumbered(joined[zone])


def _infeeds(grid: Grid, zone: Ints, kv: Floats, steps: list[Infeed]) -> list[Infeed]:
    """Power comes from the higher voltage, unless that is reached only by stepping up."""
    steps = [step for step in steps if zone[step.supply_bus] != zone[step.fed_bus]]
    step_ups = np.full(len(kv), np.inf)
    step_ups[zone[_is_source(grid)]] = 0
    high, low = (zone[[step[end] for step in steps]] for end in (1, 2))
    while True:
        before = step_ups.copy()
        np.minimum.at(step_ups, low, step_ups[high])
        np.minimum.at(step_ups, high, step_ups[low] + 1)
        if np.array_equal(before, step_ups):
            break
    rank = [(step_ups[z], -kv[z], z) for z in range(len(kv))]
    return [
        step if rank[a] < rank[b] else Infeed(step.branch, step.fed_bus, step.supply_bus)
        for step, a, b in zip(steps, high, low, strict=True)
    ]


def _parallel_zones(zone: Ints, kv: Floats, infeeds: list[Infeed]) -> list[tuple[int, int]]:
    first_feeder: dict[tuple[int, float], int] = {}
    pairs = []
    for infeed in infeeds:
        supply, fed = zone[infeed.supply_bus], zone[infeed.fed_bus]
        if (first := first_feeder.setdefault((fed, kv[supply]), supply)) != supply:
            pairs.append((first, supply))
    return pairs


def _parents(zone: Ints, kv: Floats, infeeds: list[Infeed]) -> Ints:
    parent = np.full(len(kv), -1)
    for infeed in infeeds:
        supply, fed = zone[infeed.supply_bus], zone[infeed.fed_bus]
        if parent[fed] < 0 or kv[supply] < kv[parent[fed]]:
            parent[fed] = supply
    return parent
