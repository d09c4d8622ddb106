"""Turn a prepared network into arrays."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from pandapower.auxiliary import pandapowerNet

from fcpflow.network.grid.branches import read_branches
from fcpflow.network.grid.links import read_links
from fcpflow.network.grid.nodes import read_buses, read_nodes
from fcpflow.network.grid.regulators import add_regulators
from fcpflow.network.model import Branches, Buses, Grid, Links, Regulators, Ties
from fcpflow.network.rows import Tables
from fcpflow.network.tables import (
    BRANCH_ENDS,
    BUS_ELEMENT_TABLES,
    bus_positions,
    bus_switch_rows,
    flags,
    numbers,
    texts,
)


def build_grid(net: pandapowerNet) -> Grid:
    return _read(Tables(net), None, None)


def rebuild_grid(old: Grid, changed: pandapowerNet | Tables) -> Grid:
    """The same as `build_grid`, for a shallow copy of `old.net` or of its tables. Only changes are read."""
    tables = changed if isinstance(changed, Tables) else old.tables.of_copy(changed)

    def same(names: Iterable[str]) -> bool:
        return all(tables[name] is old.tables[name] for name in names)

    if not same(("bus", "switch", "xward")):
        return _read(tables, None, None)
    return _read(tables, old if same(BUS_ELEMENT_TABLES) else None, old if same(BRANCH_ENDS) else None)


def _read(tables: Tables, same_nodes: Grid | None, same_wiring: Grid | None) -> Grid:
    buses = same_nodes.buses if same_nodes else read_buses(tables)
    nodes = same_nodes.nodes if same_nodes else read_nodes(tables, buses)
    if same_wiring:
        return replace(same_wiring, tables=tables, buses=buses, nodes=nodes)
    return Grid(tables, buses, nodes, *_wiring(tables, buses))


def _wiring(tables: Tables, buses: Buses) -> tuple[Branches, Links, Regulators, Ties]:
    branches, switch = read_branches(tables, buses), bus_switch_rows(tables)
    ends = np.column_stack(
        [buses.node[bus_positions(tables, numbers(switch, end))] for end in ("bus", "element")]
    )
    is_tie = ~flags(switch, "closed") & (ends[:, 0] != ends[:, 1])
    links = read_links(tables, buses, branches, ends[is_tie])
    links, regulators = add_regulators(tables, buses, branches, links)
    tie_links = np.arange(len(links.closed) - is_tie.sum(), len(links.closed))
    return branches, links, regulators, Ties(switch.index[is_tie], texts(switch, "name")[is_tie], tie_links)
