"""Which nodes each switching state leaves live, and how they are fed."""

import numpy as np

from fcpflow.network import tracing
from fcpflow.network.cases import Cases, closed_links
from fcpflow.network.model import Complexes, Flags, Floats, Grid, Ints


def islands(grid: Grid, cases: Cases) -> Ints:
    """[case, node] 0 if live, else the number of its dead island."""
    graph = tracing.graph_of(grid)
    island = np.empty((cases.size, len(graph.is_source)), dtype=np.int64)
    tracing.label_islands(graph, closed_links(grid, cases), tracing.empty_trace(graph), island)
    return island


def energised(grid: Grid, cases: Cases) -> Flags:
    """[case, node] whether it has a path to a source."""
    return np.asarray(islands(grid, cases) == 0)


def supplied(grid: Grid, closed: Flags, weight: Floats) -> Floats:
    """[case, column] the sum of `weight` over the nodes that these closed links leave live."""
    graph = tracing.graph_of(grid)
    total = np.zeros((len(closed), weight.shape[1]))
    tracing.sum_supplied(graph, closed, tracing.empty_trace(graph), np.ascontiguousarray(weight), total)
    return total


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
