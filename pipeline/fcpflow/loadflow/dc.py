"""DC load flow on a grid's routes: the links between one pair of nodes, taken together."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import splu

from fcpflow.network.model import Flags, Floats, Grid, Ints
from fcpflow.network.tables import components, numbers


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
    count = len(routes.node)
    rows, signs = np.repeat(np.arange(count), 2), np.tile([1.0, -1.0], count)
    free = np.flatnonzero(reaches(routes, sinks) & ~sinks)
    if len(free) == 0:
        return np.zeros((count, injections_mw.shape[1]))
    incidence = coo_array((signs, (rows, routes.node.ravel())), shape=(count, len(sinks))).tocsc()[:, free]
    weighted = diags_array(routes.susceptance_pu) @ incidence
    return np.asarray(weighted @ splu((incidence.T @ weighted).tocsc()).solve(injections_mw[free]))
