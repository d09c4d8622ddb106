"""Where a voltage is low, what it is lost in, and the substations that could take a capacitor."""

from typing import NamedTuple

import numpy as np

from fcpflow.network.cases import closed_links
from fcpflow.network.groups import LOW_VOLTAGE_KV
from fcpflow.network.model import Flags, Floats, Grid, Ints
from fcpflow.network.tables import components
from fcpflow.planning.findings import Limit
from fcpflow.planning.reinforcement import routes
from fcpflow.planning.search.replay import case_of, solution_of
from fcpflow.planning.setup import Setup
from fcpflow.units import PRIMARY_UP_TO_KV

_NEAREST_SITES = 2
_ON_TARGET_PU = 1e-3


class Sag(NamedTuple):
    bus: int
    way: list[int]  # the branches from the source to it, with the one that loses most first
    sites: list[int]  # buses for a capacitor


def sag_of(setup: Setup, limit: Limit) -> Sag | None:
    """For a voltage or a collapse. None if its case has no solution even at the crossing."""
    grid, solution = setup.grid, solution_of(setup, limit, limit.exact_pct)
    if solution is None:
        return None
    vm_pu = np.abs(solution.voltage_pu)
    if limit.kind == "voltage":
        bus = list(grid.buses.name).index(limit.element)
    else:
        at_bus_pu = vm_pu[grid.buses.node]
        bus = int(np.where(grid.buses.customer & (at_bus_pu > 0), at_bus_pu, np.inf).argmin())
    graph = routes.graph_of(grid, np.flatnonzero(closed_links(grid, case_of(setup, limit))[0]).tolist())
    nodes = routes.nodes_from_source(grid, graph, grid.buses.node[bus])
    first, second = grid.links.node.T
    drop_pu = np.abs(vm_pu[first] * solution.tap_multiplier - vm_pu[second])
    ranked = grid.links.branch[sorted(routes.links_along(graph, nodes), key=lambda link: -drop_pu[link])]
    way = list(dict.fromkeys(ranked[ranked >= 0].tolist()))
    return Sag(bus, way, _sites(setup.grid_in(limit.scenario), graph, bus, nodes, vm_pu))


def _sites(grid: Grid, graph: routes.Graph, bus: int, way: list[int], vm_pu: Floats) -> list[int]:
    """The low bus or the substations nearest to it, and the one that feeds it."""
    node, is_site = int(grid.buses.node[bus]), _substation_nodes(grid)
    # A capacitor at or behind a voltage that is held does nothing for the buses beyond.
    held = np.flatnonzero(_held(grid, vm_pu)[way[:-1]])
    behind = way[: held[-1] + 1] if len(held) else []
    feeding = [one for one in way[len(behind) : -1] if is_site[one]][-1:]
    if is_site[node]:
        near = [node]
    else:
        near = [one for one in routes.nearest_first(graph, node, behind) if is_site[one]][:_NEAREST_SITES]
    return [
        bus if one == node else int((grid.buses.node == one).argmax())
        for one in dict.fromkeys([*near, *feeding])
    ]


def _held(grid: Grid, vm_pu: Floats) -> Flags:
    """[node] by a source, or by taps that have not run out."""
    held, taps = grid.nodes.source_pu != 0, grid.regulators
    held[taps.node[vm_pu[taps.node] > taps.target_pu - _ON_TARGET_PU]] = True
    return np.asarray(held)


def _substation_nodes(grid: Grid) -> Flags:
    """[node] whether a transformer that supplies demand connects there, or it has demand and no generator."""
    buses, count = grid.buses, len(grid.nodes.held_pu)
    demand = np.bincount(buses.node, buses.demand_mva.any(axis=1), count) > 0
    units, zone = _supplying_units(grid, demand)
    found = demand.copy()
    for table in (grid.net.sgen, grid.net.gen):
        at = table["bus"].to_numpy()[table["in_service"].to_numpy(dtype=bool)]
        found[buses.node[np.isin(buses.label, at)]] = False
    # Where the model shows the primaries, demand taken straight from the network above them is a customer's.
    found[buses.node[(buses.kv > PRIMARY_UP_TO_KV) & np.isin(zone[buses.node], zone[units[:, 0]])]] = False
    found[units] = True
    names = set(buses.name)
    # The joints of a new circuit are named after those that they copy, and are no site.
    is_copy = [" new" in name and name.partition(" new")[0] in names for name in buses.name]
    found[buses.node[(buses.kv <= LOW_VOLTAGE_KV) | is_copy]] = False
    return np.asarray(found & (grid.nodes.source_pu == 0))


def _supplying_units(grid: Grid, demand: Flags) -> tuple[Ints, Ints]:
    """The high and low nodes of transformers with demand below, and [node] its network of one voltage."""
    buses, ends = grid.buses, grid.branches.bus
    pairs = np.vstack([ends[:, :2], ends[ends[:, 2] >= 0][:, ::2]])
    pairs = np.where((buses.kv[pairs[:, 0]] < buses.kv[pairs[:, 1]])[:, None], pairs[:, ::-1], pairs)
    steps_down = buses.kv[pairs[:, 1]] < 0.999 * buses.kv[pairs[:, 0]]
    zone = components(len(demand), *buses.node[pairs[~steps_down]].T)
    units = buses.node[pairs[steps_down]]
    high, low = zone[units].T
    loaded = np.bincount(zone, demand) > 0
    while (loaded[low] & ~loaded[high]).any():
        loaded[high[loaded[low]]] = True
    return units[loaded[low]], zone
