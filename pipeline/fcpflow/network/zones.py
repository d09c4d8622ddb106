"""Split a network into zones of one voltage, and find which zone feeds which."""

from typing import NamedTuple

import numpy as np

from fcpflow.network.cases import one_case
from fcpflow.network.model import Floats, Grid, Ints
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


def find_zones(grid: Grid) -> Zones:
    level, steps = _links_by_kind(grid)
    zone = _zone_of_bus(grid, level)
    while True:
        kv = np.zeros(zone.max() + 1)
        np.maximum.at(kv, zone, grid.buses.kv)
        infeeds = _infeeds(grid, zone, kv, steps)
        parallel = _parallel_zones(zone, kv, infeeds)
        if not parallel:
            return Zones(zone, kv, _parents(zone, kv, infeeds), infeeds)
        zone = components(len(kv), *np.array(parallel).T)[zone]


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


def _zone_of_bus(grid: Grid, level: Ints) -> Ints:
    """A dead section joins one zone across an open point, so that its demand belongs to a group."""
    node = grid.buses.node
    count = len(grid.nodes.held_pu)
    zone = components(count, node[level[:, 0]], node[level[:, 1]])
    live = np.bincount(zone, energised(grid, one_case())[0]) > 0
    for first, second in grid.links.node[grid.ties.link]:
        kept, lost = zone[first], zone[second]
        if not (live[kept] and live[lost]):
            live[kept] |= live[lost]
            zone[zone == lost] = kept
    return np.unique(zone[node], return_inverse=True)[1].astype(np.int64)


def _infeeds(grid: Grid, zone: Ints, kv: Floats, steps: list[Infeed]) -> list[Infeed]:
    """Power comes from the higher voltage, unless that is reached only by stepping up."""
    steps = [step for step in steps if zone[step.supply_bus] != zone[step.fed_bus]]
    step_ups = np.full(len(kv), np.inf)
    step_ups[zone[grid.nodes.source_pu[grid.buses.node] != 0]] = 0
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
