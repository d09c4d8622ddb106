"""The one route through a teed circuit that a new circuit needs to follow."""

from typing import TypeAlias

import networkx as nx
import numpy as np

from fcpflow.loadflow.engine import Solution
from fcpflow.network.cases import Cases, closed_links
from fcpflow.network.model import Flags, Floats, Grid

Route = tuple[int, ...]  # branches
Graph: TypeAlias = "nx.Graph[int]"
_FAVOUR = 1e-3


def is_teed(grid: Grid, circuit: Route) -> bool:
    ends = grid.branches.bus[list(circuit)]
    return bool((np.bincount(grid.buses.node[ends[ends >= 0]]) > 2).any())


def along_flow(grid: Grid, solution: Solution, case: Cases, circuit: Route, branch: int) -> Route:
    """Through an overloaded branch, back to where most of its power comes from and on to where most goes."""
    ends, power_pu = _flows(grid, solution)
    links = np.flatnonzero(np.isin(grid.links.branch, circuit) & closed_links(grid, case)[0]).tolist()
    route = np.flatnonzero(grid.links.branch == branch).tolist()
    for side, link in enumerate((route[0], route[-1])):
        while onward := [
            one for one in links if one not in route and ends[one, 1 - side] == ends[link, side]
        ]:
            link = max(onward, key=power_pu.__getitem__)
            route.append(link)
    return tuple(sorted(set(grid.links.branch[route].tolist())))


def relieving(grid: Grid, solution: Solution, case: Cases, lost: Route, branch: int) -> Route:
    """The part of a lost circuit that would bring power to the far end of an overloaded branch."""
    far_end = _flows(grid, solution)[0][grid.links.branch == branch][-1, 1]
    closed = closed_links(grid, case._replace(out=np.array([[branch]])))[0]
    graph = graph_of(grid, np.flatnonzero(closed).tolist())
    links = links_along(graph, nodes_from_source(grid, graph, far_end))
    return tuple(sorted(set(grid.links.branch[links].tolist()).intersection(lost)))


def restoring(grid: Grid, case: Cases, lost: Route, bus: int) -> Route:
    """The part of a lost circuit that lies on the way to a bus, wherever the circuit leads towards it."""
    own = np.isin(grid.links.branch, lost) & grid.links.closed
    # If the bus is still cut off with this circuit back, another that is out lies in series with it.
    for closed in (closed_links(grid, case)[0] | own, grid.links.closed):
        graph = graph_of(grid, np.flatnonzero(closed).tolist(), favoured=own)
        if links := links_along(graph, nodes_from_source(grid, graph, grid.buses.node[bus])):
            return tuple(sorted(set(grid.links.branch[links].tolist()).intersection(lost)))
    return ()


def graph_of(grid: Grid, closed: list[int], favoured: Flags | bool = False) -> Graph:
    """Nodes joined by links, weighted by impedance. Favoured links count for next to nothing."""
    graph: Graph = nx.Graph()
    impedance_pu = np.where(favoured, _FAVOUR, 1.0) / np.abs(grid.links.admittance_pu[:, 1])
    for link in sorted(closed, key=lambda link: -impedance_pu[link]):
        graph.add_edge(*grid.links.node[link].tolist(), link=link, weight=impedance_pu[link])
    return graph


def nodes_from_source(grid: Grid, graph: Graph, node: int) -> list[int]:
    """The way of least impedance from a source to a node; empty if there is none."""
    sources = {int(source) for source in np.flatnonzero(grid.nodes.source_pu) if source in graph}
    return list(nx.multi_source_dijkstra_path(graph, sources).get(node, [])) if sources else []


def links_along(graph: Graph, nodes: list[int]) -> list[int]:
    return [graph[a][b]["link"] for a, b in nx.utils.pairwise(nodes)]


def nearest_first(graph: Graph, node: int, barred: list[int]) -> list[int]:
    """The nodes that can be reached from one without passing a barred node."""
    if node not in graph:
        return []
    apart_pu = nx.single_source_dijkstra_path_length(
        graph, node, weight=lambda _, to, edge: None if to in barred else edge["weight"]
    )
    return sorted(apart_pu, key=lambda other: (apart_pu[other], other))


def _flows(grid: Grid, solution: Solution) -> tuple[np.ndarray, Floats]:
    """[link] its sending and receiving nodes, and the power sent."""
    links = grid.links
    first, second = solution.voltage_pu[links.node].T
    first = first * solution.tap_multiplier
    power_pu = (first * np.conj(links.admittance_pu[:, 0] * first + links.admittance_pu[:, 1] * second)).real
    return np.where(power_pu[:, None] < 0, links.node[:, ::-1], links.node), abs(power_pu)
