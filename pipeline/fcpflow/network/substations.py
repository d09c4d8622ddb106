"""The busbars that a planner asks about by name."""

from typing import NamedTuple

import numpy as np

from fcpflow.network.groups import LOW_VOLTAGE_KV
from fcpflow.network.model import Flags, SupplyArea
from fcpflow.network.tables import bus_positions, flags


class Substation(NamedTuple):
    name: str  # that of its bus
    bus: int  # its position in Buses


def substations(area: SupplyArea) -> list[Substation]:
    """Each busbar above 1 kV that has demand or names a group, once. They come group by group."""
    buses = area.grid.buses
    principal = bus_positions(area.grid.tables, [group.busbar for group in area.groups])
    load = area.grid.tables["load"]
    has_load = buses.demand_mva.any(axis=1) | np.isin(buses.label, load["bus"][flags(load, "in_service")])
    loaded = sorted(np.flatnonzero(has_load).tolist(), key=lambda bus: buses.name[bus])
    by_node: dict[int, int] = {}
    for bus in (*principal.tolist(), *loaded):
        if buses.kv[bus] > LOW_VOLTAGE_KV and area.bus_group[bus] >= 0:
            by_node.setdefault(buses.node[bus], bus)
    return [
        Substation(buses.name[bus], bus) for bus in sorted(by_node.values(), key=area.bus_group.__getitem__)
    ]


def nodes_fed(area: SupplyArea, bus: int) -> Flags:
    """[node] whose demand is a substation's: its own, or all its group's if it names one."""
    buses, position = area.grid.buses, int(area.bus_group[bus])
    [principal] = bus_positions(area.grid.tables, [area.groups[position].busbar])
    if buses.node[principal] == buses.node[bus]:
        return area.nodes_within(position)
    return np.asarray(np.arange(len(area.grid.nodes.held_pu)) == buses.node[bus])
