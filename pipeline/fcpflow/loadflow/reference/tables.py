"""Where the rows of pandapower's tables lie in the array form of a grid."""

from typing import Any

import numpy as np
import pandas as pd
from pandapower.auxiliary import pandapowerNet

from fcpflow.network.model import Flags, Floats, Grid, Ints
from fcpflow.network.tables import TRANSFORMER_TABLES, bus_positions, numbers


def nodes_of(grid: Grid, buses: "pd.Series[Any]") -> Ints:
    return grid.buses.node[bus_positions(grid.net, buses)]


def has_bus(grid: Grid) -> Flags:
    return np.isin(np.arange(len(grid.nodes.held_pu)), grid.buses.node)


def rows_of(grid: Grid, table: str) -> tuple[Ints, Ints]:
    """The branches that come from a table, and their row positions in it."""
    branches = np.flatnonzero(grid.branches.table == table)
    return branches, grid.net[table].index.get_indexer(grid.branches.label[branches])


def tap_links(grid: Grid) -> Ints:
    """One link for each transformer that has a regulating tap."""
    tapped = np.flatnonzero(grid.links.regulator >= 0)
    _, first = np.unique(grid.links.branch[tapped], return_index=True)
    return tapped[first]


def tap_positions(grid: Grid, multiplier: Floats, links: Ints) -> Floats:
    return grid.links.tap_neutral[links] + (1 / multiplier[links] - 1) / grid.links.tap_step[links]


def write_taps(grid: Grid, net: pandapowerNet, multiplier: Floats) -> None:
    """Set the regulating taps in a copy of the grid's network."""
    links, position = tap_links(grid), np.full(len(grid.branches.name), np.nan)
    position[grid.links.branch[links]] = tap_positions(grid, multiplier, links)
    for table in (table for table in TRANSFORMER_TABLES if len(net[table])):
        branches, rows = rows_of(grid, table)
        tap_pos = numbers(net[table], "tap_pos")
        tap_pos[rows] = np.where(np.isnan(position[branches]), tap_pos[rows], position[branches])
        net[table]["tap_pos"] = tap_pos
