"""Closed switches that are branches only so that their current is known. They are no part of any circuit."""

from dataclasses import replace

import numpy as np

from fcpflow.network.derived import per_grid
from fcpflow.network.model import Flags, Grid
from fcpflow.network.tables import components


@per_grid
def is_coupler(grid: Grid) -> Flags:
    """[branch] a switch with a `circuit` label is not one: it trips with that circuit."""
    return np.asarray((grid.branches.table == "switch") & (grid.branches.circuit_label == ""))


def without_couplers(grid: Grid) -> Grid:
    """For topology, not load flow: nodes that couplers join take one's number, and couplers have no ends."""
    return _parted_from_couplers(grid) if is_coupler(grid).any() else grid


@per_grid
def _parted_from_couplers(grid: Grid) -> Grid:
    coupler = is_coupler(grid)
    first, second = grid.buses.node[grid.branches.bus[coupler, :2]].T
    busbar = components(len(grid.nodes.held_pu), first, second)
    sources_first = np.argsort(grid.nodes.source_pu == 0, kind="stable")
    leader = sources_first[np.unique(busbar[sources_first], return_index=True)[1]][busbar]
    return replace(
        grid,
        buses=grid.buses._replace(node=leader[grid.buses.node]),
        branches=grid.branches._replace(bus=np.where(coupler[:, None], -1, grid.branches.bus)),
        links=grid.links._replace(node=leader[grid.links.node]),
    )
