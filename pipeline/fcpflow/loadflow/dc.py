"""DC load flow on a grid's routes: the links between one pair of nodes, taken together."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import splu

from fcpflow.network.cases import Cases, closed_links
from fcpflow.network.model import Flags, Floats, Grid, Ints
from fcpflow.network.tables import components, numbers

_CASES_KEPT = 512


class Routes(NamedTuple):
    node: Ints  # [route, 2]
    susceptance_pu: Floats
    km: Floats  # the mean of its lines


def routes_of(grid: Grid) -> Routes:
    links, branches = grid.links, grid.branches
    branch_km = np.zeros(len(branches.name) + 1)
    lines = np.flatnonzero(branches.table == "line")
    branch_km[lines] = numbers(grid.net.line.loc[branches.label[lines]], "length_km")
    kept = links.closed & (links.node[:, 0] != links.node[:, 1])
    node, route = np.unique(np.sort(links.node[kept], axis=1), axis=0, return_inverse=True)
    route = route.ravel()
    impedance_pu = -np.exp(1j * links.shift_rad[kept]) / links.admittance_pu[kept, 1]
    reactance_pu = np.where(impedance_pu.imag == 0, impedance_pu.real, impedance_pu.imag)
    km = np.bincount(route, branch_km[links.branch[kept]]) / np.bincount(route)
    return Routes(node, np.bincount(route, 1 / reactance_pu).astype(np.float64), km)


def reaches(routes: Routes, sinks: Flags) -> Flags:
    """[node] whether it has a path to any of these."""
    part = components(len(sinks), *routes.node.T)
    return np.isin(part, part[sinks])


def flows_mw(routes: Routes, sinks: Flags, injections_mw: Floats) -> Floats:
    """[route, case] for injections by [node, case], which the sinks absorb."""
    return _solver(routes, sinks)(injections_mw)


def _solver(routes: Routes, sinks: Flags) -> Callable[[Floats], Floats]:
    count = len(routes.node)
    rows, signs = np.repeat(np.arange(count), 2), np.tile([1.0, -1.0], count)
    free = np.flatnonzero(reaches(routes, sinks) & ~sinks)
    if len(free) == 0:
        return lambda injections_mw: np.zeros((count, injections_mw.shape[1]))
    incidence = coo_array((signs, (rows, routes.node.ravel())), shape=(count, len(sinks))).tocsc()[:, free]
    weighted = diags_array(routes.susceptance_pu) @ incidence
    factors = splu((incidence.T @ weighted).tocsc())
    return lambda injections_mw: np.asarray(weighted @ factors.solve(injections_mw[free]))


class FlowShares:
    """How an extra MW at one node divides among the branches, in each of some cases.

    An AC load flow would also show the current that rises only because the voltage falls.
    """

    def __init__(self, grid: Grid, cases: Cases) -> None:
        self._grid = grid
        self._solver = lru_cache(_CASES_KEPT)(lambda row: _of_case(grid, cases.take([row])))

    def of(self, row: int, node: int) -> Floats:
        """[branch] all 0 if the node is cut off."""
        links, (closed, solve) = self._grid.links, self._solver(row)
        flow = solve(np.eye(1, len(self._grid.nodes.held_pu), node).T)
        at_terminal = np.zeros((len(self._grid.branches.name) + 1, 3))  # the last row takes open points
        np.add.at(at_terminal, (links.branch[closed, None], links.terminal[closed]), flow * [1, -1])
        return np.asarray(np.abs(at_terminal[:-1]).max(axis=1))


def _of_case(grid: Grid, case: Cases) -> tuple[Flags, Callable[[Floats], Floats]]:
    """Each link is a route of its own."""
    closed = closed_links(grid, case)[0]
    routes = Routes(
        grid.links.node[closed], np.abs(grid.links.admittance_pu[closed, 1]), np.zeros(closed.sum())
    )
    return closed, _solver(routes, grid.nodes.source_pu != 0)
