"""The substations whose operator publishes a firm capacity."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fcpflow.network.derived import per_grid
from fcpflow.network.model import Flags, Floats, Grid
from fcpflow.network.tables import bus_positions, numbers, texts
from fcpflow.network.topology import live


class FirmSites(NamedTuple):
    nodes: Flags  # [site, node] its busbars, and all that they alone supply
    firm_mw: Floats  # at the site's own power factor
    one_supply: Flags  # whether a single branch leads to it, so that its firm capacity rests on transfers


def published_firm(grid: Grid) -> Iterator[tuple[str, int, float]]:
    """The name, bus and `firm_capacity_mva` of each bus or load that has one."""
    load, bus = grid.tables["load"].live, grid.tables["bus"]
    for table, buses in (
        (bus, np.arange(len(bus))),
        (load, bus_positions(grid.tables, load["bus"])),
    ):
        firm_mva = numbers(table, "firm_capacity_mva")
        given = np.flatnonzero(firm_mva > 0)
        names = texts(table, "name")[given] if len(given) else ()
        for name, at, mva in zip(names, buses[given], firm_mva[given], strict=True):
            yield name or grid.buses.name[at], at, mva


@per_grid
def firm_sites(grid: Grid) -> FirmSites:
    """Loads of one name and one figure are sections of one site."""
    busbars: dict[tuple[str, float], list[int]] = {}
    for name, bus, firm_mva in published_firm(grid):
        busbars.setdefault((name, firm_mva), []).append(grid.buses.node[bus])
    links, own = grid.links, np.zeros((1 + len(busbars), len(grid.nodes.held_pu)), dtype=bool)
    for site, at in enumerate(busbars.values(), 1):
        own[site, at] = True
    first, second = links.node.T
    dead = ~live(grid, links.closed & ~(own[:, first] | own[:, second]))
    nodes = dead[1:] & ~dead[0]
    demand_pu = nodes @ grid.nodes.load_pu.sum(axis=1)
    firm_mw = np.array([mva for _, mva in busbars]) * np.cos(np.angle(demand_pu))
    supply = np.where(links.branch >= 0, links.branch, -1 - np.arange(len(links.branch)))
    leading_in = [set(supply[crossing].tolist()) for crossing in nodes[:, first] != nodes[:, second]]
    return FirmSites(nodes, firm_mw, np.array([len(ways) == 1 for ways in leading_in], dtype=bool))
