"""Which nodes each switching state leaves live, and how they are fed."""

import numpy as np

from fcpflow.network import tracing
from fcpflow.network.cases import Cases, closed_links
from fcpflow.network.derived import per_grid
from fcpflow.network.model import Array, Complexes, Flags, Grid, Ints

_SAME_VOLTAGE = 0.9


def islands(grid: Grid, closed: Flags) -> Ints:
    """[case, node] with these links closed: 0 if live, else the number of its dead island."""
    graph = tracing.graph_of(grid)
    island = np.empty((len(closed), len(graph.is_source)), dtype=np.int64)
    tracing.label_islands(graph, np.ascontiguousarray(closed), tracing.empty_trace(graph), island)
    return island


def live(grid: Grid, closed: Flags) -> Flags:
    """[case, node] whether it has a path to a source, with these links closed."""
    links, is_source = _links_and_sources(grid)
    found = np.empty((len(closed), len(is_source)), dtype=bool)
    bits = np.empty(len(links) + found.shape[1], dtype=np.int64)
    tracing.mark_live(links, is_source, np.ascontiguousarray(closed), bits, found)
    return found


@per_grid
def _links_and_sources(grid: Grid) -> tuple[Array, Flags]:
    links = np.column_stack([np.arange(len(grid.links.node)), grid.links.node])
    return links.astype(np.uint32), grid.nodes.source_pu != 0


def energised(grid: Grid, cases: Cases) -> Flags:
    return live(grid, closed_links(grid, cases))


def fed_from_above(grid: Grid, cases: Cases) -> Flags:
    """[case, node] whether it has a path to a source that passes through no lower voltage."""
    kv = np.zeros(len(grid.nodes.held_pu))
    np.maximum.at(kv, grid.buses.node, grid.buses.kv)
    closed, fed = closed_links(grid, cases), np.zeros((cases.size, len(kv)), dtype=bool)
    for level_kv in np.unique(kv):
        high_enough = kv[grid.links.node].min(axis=1) >= _SAME_VOLTAGE * level_kv
        fed |= (kv == level_kv) & live(grid, closed & high_enough)
    return fed


def feeds(grid: Grid) -> Ints:
    """For each regulating transformer: a link, its supply node and its regulated node."""
    regulator, link, supply = grid.regulators.feed.T
    return np.column_stack([link, supply, grid.regulators.node[regulator]]).astype(np.int64)


def regulating(grid: Grid, case: Cases) -> Flags:
    """[regulator] whether any of its transformers is in service and fed forwards."""
    _, forward = _traced(grid, case)
    count = len(grid.regulators.node)
    return np.asarray(np.bincount(grid.regulators.feed[forward, 0], minlength=count) > 0)


def no_load_voltage(grid: Grid, case: Cases) -> Complexes:
    """[node] its source's voltage, turned by the phase shifts on the way; 0 where dead."""
    trace, _ = _traced(grid, case)
    voltage = grid.nodes.source_pu.copy()
    for node in trace.order[: np.count_nonzero(trace.rank)]:
        if voltage[node] == 0:
            link = trace.parent_link[node]
            lag = grid.links.shift_rad[link] * (1 if grid.links.node[link, 1] == node else -1)
            voltage[node] = voltage[trace.parent[node]] * np.exp(-1j * lag)
    return voltage


def _traced(grid: Grid, case: Cases) -> tuple[tracing.Trace, Flags]:
    graph = tracing.graph_of(grid)
    trace, forward = tracing.empty_trace(graph), np.zeros(len(grid.regulators.feed), dtype=bool)
    tracing.mark_forward_feeds(graph, closed_links(grid, case)[0], trace, feeds(grid), forward)
    return trace, forward
