"""Turn a prepared network into arrays."""

from collections.abc import Iterable

import numpy as np
from pandapower.auxiliary import pandapowerNet

from fcpflow.network.grid.branches import read_branches
from fcpflow.network.grid.links import read_links
from fcpflow.network.grid.nodes import read_buses, read_nodes
from fcpflow.network.grid.regulators import add_regulators
from fcpflow.network.model import Branches, Buses, Grid, Links, Regulators, Ties
from fcpflow.network.tables import (
    BRANCH_ENDS,
    BUS_ELEMENT_TABLES,
    bus_positions,
    bus_switches,
    flags,
    numbers,
    texts,
)


def build_grid(net: pandapowerNet) -> Grid:
    buses = read_buses(net)
    return Grid(net, buses, read_nodes(net, buses), *_wiring(net, buses))


def rebuild_grid(old: Grid, net: pandapowerNet) -> Grid:
    """The same as `build_grid`, for a shallow copy of `old.net`. Only replaced tables are read again."""

    def same(tables: Iterable[str]) -> bool:
        return all(net[table] is old.net[table] for table in tables)

    if not same(("bus", "switch", "xward")):
        return build_grid(net)
    buses = old.buses if same(BUS_ELEMENT_TABLES) else read_buses(net)
    nodes = old.nodes if same(BUS_ELEMENT_TABLES) else read_nodes(net, buses)
    wiring = (old.branches, old.links, old.regulators, old.ties) if same(BRANCH_ENDS) else _wiring(net, buses)
    return Grid(net, buses, nodes, *wiring)


def _wiring(net: pandapowerNet, buses: Buses) -> tuple[Branches, Links, Regulators, Ties]:
    branches = read_branches(net, buses)
    switch = bus_switches(net)
    ends = np.column_stack(
        [buses.node[bus_positions(net, numbers(switch, end))] for end in ("bus", "element")]
    )
    is_tie = ~flags(switch, "closed") & (ends[:, 0] != ends[:, 1])
    links, regulators = add_regulators(net, buses, branches, read_links(net, buses, branches, ends[is_tie]))
    tie_links = np.arange(len(links.closed) - is_tie.sum(), len(links.closed))
    ties = Ties(switch.index.to_numpy(dtype=np.int64)[is_tie], texts(switch, "name")[is_tie], tie_links)
    return branches, links, regulators, ties
