"""Turn a prepared network into arrays."""

import numpy as np
from pandapower.auxiliary import pandapowerNet

from fcpflow.network.grid.branches import read_branches
from fcpflow.network.grid.links import read_links
from fcpflow.network.grid.nodes import read_buses, read_nodes
from fcpflow.network.grid.regulators import add_regulators
from fcpflow.network.model import Grid, Ties
from fcpflow.network.tables import bus_positions, bus_switches, flags, numbers, texts


def build_grid(net: pandapowerNet) -> Grid:
    buses = read_buses(net)
    branches = read_branches(net, buses)
    switch = bus_switches(net)
    ends = np.column_stack(
        [buses.node[bus_positions(net, numbers(switch, end))] for end in ("bus", "element")]
    )
    is_tie = ~flags(switch, "closed") & (ends[:, 0] != ends[:, 1])
    links, regulators = add_regulators(net, buses, branches, read_links(net, buses, branches, ends[is_tie]))
    tie_links = np.arange(len(links.closed) - is_tie.sum(), len(links.closed))
    ties = Ties(switch.index.to_numpy(dtype=np.int64)[is_tie], texts(switch, "name")[is_tie], tie_links)
    return Grid(net, buses, read_nodes(net, buses), branches, links, regulators, ties)
