"""The one route through a teed circuit that a new circuit needs to follow."""

import networkx as nx
import numpy as np

from fcpflow.loadflow.engine import Solution
from fcpflow.network.cases import Cases, closed_links
from fcpflow.network.circuits import branch_ends
from fcpflow.network.model import Floats, Grid

Route = tuple[int, ...]  # branches


def is_teed(grid: Grid, circuit: Route) -> bool:
    branch, node = branch_ends(grid)
    return bool((np.bincount(node[np.isin(branch, circuit)]) > 2).any())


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
    links = path_from_source(grid, np.flatnonzero(closed).tolist(), far_end)
    return tuple(sorted(set(grid.links.branch[links].tolist()).intersection(lost)))


def path_from_source(grid: Grid, closed: list[int], node: int) -> list[int]:
    """The links of least impedance from a source to a node."""
    graph: nx.Graph[int] = nx.Graph()
    impedance_pu = 1 / np.abs(grid.links.admittance_pu[:, 1])
    for link in sorted(closed, key=lambda link: -impedance_pu[link]):
        graph.add_edge(*grid.links.node[link].tolist(), link=link, weight=impedance_pu[link])
    sources = {int(source) for source in np.flatnonzero(grid.nodes.source_pu) if source in graph}
    nodes = nx.multi_source_dijkstra_path(graph, sources).get(node, []) if sources else []
    return [graph[a][b]["link"] for a, b in nx.utils.pairwise(nodes)]


def _flows(grid: Grid, solution: Solution) -> tuple[np.ndarray, Floats]:
    """[link] its sending and receiving nodes, and the power sent."""
    links = grid.links
    first, second = solution.voltage_pu[links.node].T
    first = first * solution.tap_multiplier
    power_pu = (first * np.conj(links.admittance_pu[:, 0] * first + links.admittance_pu[:, 1] * second)).real
    return np.where(power_pu[:, None] < 0, links.node[:, ::-1], links.node), abs(power_pu)
