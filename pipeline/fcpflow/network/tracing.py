"""Compiled graph searches: what is live in a switching state, and through which nodes it is fed."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fcpflow.compiled import entry, inner
from fcpflow.network.derived import per_grid
from fcpflow.network.model import Flags, Grid, Ints

_CASES_IN_A_WORD = 64


class Graph(NamedTuple):
    """Each node's links and neighbours lie from `start[node]` to `start[node + 1]`."""

    start: Ints
    neighbour: Ints
    link: Ints
    is_source: Flags


class Trace(NamedTuple):
    """A depth-first search from the sources."""

    order: Ints  # live nodes, each after its parent
    rank: Ints  # position in that order, from 1; 0 where dead
    parent: Ints  # -1 at the source that a search began from
    parent_link: Ints
    gate: Ints  # the nearest node that all of this node's supply passes through, or -1
    low: Ints
    cursor: Ints


@per_grid
def graph_of(grid: Grid) -> Graph:
    ends = grid.links.node.ravel()
    order = np.argsort(ends, kind="stable")
    start = np.searchsorted(ends[order], np.arange(len(grid.nodes.held_pu) + 1))
    return Graph(
        start.astype(np.int64), ends[order ^ 1], (order // 2).astype(np.int64), grid.nodes.source_pu != 0
    )


def empty_trace(graph: Graph) -> Trace:
    return Trace(*np.zeros((len(Trace._fields), len(graph.is_source)), dtype=np.int64))


@inner
def _visit(graph: Graph, trace: Trace, node: int, parent: int, link: int, count: int) -> int:
    trace.order[count] = node
    trace.rank[node] = count + 1
    trace.low[node] = 0 if graph.is_source[node] else count + 1
    trace.parent[node], trace.parent_link[node] = parent, link
    trace.cursor[node] = graph.start[node]
    return count + 1


@inner
def _search(graph: Graph, closed: Flags, trace: Trace, root: int, count: int) -> int:
    count = _visit(graph, trace, root, np.int64(-1), np.int64(-1), count)  # type: ignore[arg-type]
    node = root
    while node >= 0:
        edge = trace.cursor[node]
        if edge == graph.start[node + 1]:
            child, node = node, trace.parent[node]
            if node >= 0:
                trace.low[node] = min(trace.low[node], trace.low[child])
            continue
        trace.cursor[node] = edge + 1
        if closed[graph.link[edge]]:
            other = graph.neighbour[edge]
            if trace.rank[other] == 0:
                count = _visit(graph, trace, other, node, graph.link[edge], count)
                node = other
            else:
                trace.low[node] = min(trace.low[node], trace.rank[other])
    return count


@inner
def trace_supply(graph: Graph, closed: Flags, trace: Trace) -> int:
    """Fill `trace`, and return how many nodes are live."""
    count = 0
    for node in range(len(trace.rank)):
        trace.rank[node] = 0
    for node in range(len(trace.rank)):
        if graph.is_source[node] and trace.rank[node] == 0:
            count = _search(graph, closed, trace, node, count)
    for position in range(count):
        node = trace.order[position]
        parent = trace.parent[node]
        if parent < 0 or trace.low[node] >= trace.rank[parent]:
            trace.gate[node] = parent
        else:
            trace.gate[node] = trace.gate[parent]
    return count


@inner
def feeds_forwards(trace: Trace, supply: int, regulated: int) -> bool:
    """Whether a transformer's supply side has a source other than through the node that it regulates."""
    return bool(trace.rank[supply] > 0 and trace.gate[supply] != regulated and supply != regulated)


@entry
def label_islands(graph: Graph, closed: Flags, trace: Trace, island: Ints) -> None:
    """For each case and node: 0 if live, else the number of its dead island, from 1."""
    for case in range(len(closed)):
        count = trace_supply(graph, closed[case], trace)
        for position in range(count):
            island[case, trace.order[position]] = 0
        number = 0
        for node in range(len(trace.rank)):
            if trace.rank[node] == 0:
                first, number = count, number + 1
                count = _search(graph, closed[case], trace, node, count)
                for position in range(first, count):
                    island[case, trace.order[position]] = number


@entry
def mark_forward_feeds(graph: Graph, closed: Flags, trace: Trace, feeds: Ints, forward: Flags) -> None:
    """Each row of `feeds` is a link, its supply node and its regulated node."""
    trace_supply(graph, closed, trace)
    for row in range(len(feeds)):
        forward[row] = closed[feeds[row, 0]] and feeds_forwards(trace, feeds[row, 1], feeds[row, 2])


@inner
def flood(links: NDArray[np.uint32], closed: Ints, reached: Ints, barred: int) -> None:
    """Spread `reached` over closed links, but not into the node `barred`. Each bit is a case of its own.

    A row of `links` is a link and its two nodes. Passes go to and fro, and end soonest if rows lead outwards.
    """
    spreading, forwards = 1, True
    while spreading:
        spreading = 0
        for step in range(len(links)):
            row = step if forwards else len(links) - 1 - step
            first, second = links[row, 1], links[row, 2]
            fresh = closed[links[row, 0]] & (reached[first] ^ reached[second])
            if fresh and first != barred and second != barred:
                reached[first] |= fresh
                reached[second] |= fresh
                spreading |= fresh
        forwards = not forwards


@entry
def mark_live(links: NDArray[np.uint32], is_source: Flags, closed: Flags, bits: Ints, live: Flags) -> None:
    """For each case and node, whether it has a path to a source. `bits` is room for each link and node."""
    link_bits, reached = bits[: len(links)], bits[len(links) :]
    for first in range(0, len(closed), _CASES_IN_A_WORD):
        count = min(_CASES_IN_A_WORD, len(closed) - first)
        for link in range(len(link_bits)):
            link_bits[link] = 0
        for case in range(count):
            for link in range(len(link_bits)):
                link_bits[link] |= np.int64(closed[first + case, link]) << case
        for node in range(len(reached)):
            reached[node] = -1 if is_source[node] else 0
        flood(links, link_bits, reached, len(reached))
        for case in range(count):
            for node in range(len(reached)):
                live[first + case, node] = reached[node] >> case & 1


@entry
def switch_links(normal: Flags, of_branch: Ints, of_tie: Ints, out: Ints, ties: Ints, closed: Flags) -> None:
    """For each case and link, whether it conducts. All but `of_tie` are padded with -1."""
    for case in range(len(closed)):
        row = closed[case]
        for link in range(len(row)):
            row[link] = normal[link]
        for k in range(out.shape[1]):
            for end in range(of_branch.shape[1] if out[case, k] >= 0 else 0):
                if of_branch[out[case, k], end] >= 0:
                    row[of_branch[out[case, k], end]] = False
        for k in range(ties.shape[1]):
            if ties[case, k] >= 0:
                row[of_tie[ties[case, k]]] = True
