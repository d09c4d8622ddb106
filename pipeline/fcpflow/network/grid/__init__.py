"""Turn a prepared network into arrays."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
from pandapower.auxiliary import pandapowerNet

from fcpflow.network.derived import tell
from fcpflow.network.grid.branches import Live, live_rows, read_branches
from fcpflow.network.grid.links import read_links
from fcpflow.network.grid.nodes import read_buses, read_nodes
from fcpflow.network.grid.regulators import add_regulators
from fcpflow.network.model import Branches, Buses, Grid, Links, Regulators, Ties
from fcpflow.network.rows import Rows, table_rows
from fcpflow.network.tables import (
    BRANCH_ENDS,
    BUS_COLUMNS,
    BUS_ELEMENT_TABLES,
    bus_positions,
    bus_switches,
    flags,
    numbers,
    texts,
)

_TABLES = ("bus", "switch", *BUS_COLUMNS)


def build_grid(net: pandapowerNet) -> Grid:
    return _read(net, {}, None, None)


def rebuild_grid(old: Grid, net: pandapowerNet, new_rows: Mapping[str, Rows] | None = None) -> Grid:
    """The same as `build_grid`, for a shallow copy of `old.net`. Only replaced tables are read again.

    `new_rows` may hold those that the replaced tables were made from.
    """

    def same(tables: Iterable[str]) -> bool:
        return all(net[table] is old.net[table] for table in tables)

    known = {name: table_rows(old, name) for name in _TABLES if same([name])} | dict(new_rows or {})
    if not same(("bus", "switch", "xward")):
        return _read(net, known, None, None)
    return _read(net, known, old if same(BUS_ELEMENT_TABLES) else None, old if same(BRANCH_ENDS) else None)


def _read(
    net: pandapowerNet, known: dict[str, Rows], same_nodes: Grid | None, same_wiring: Grid | None
) -> Grid:
    rows = {name: known[name] if name in known else Rows.of(net[name]) for name in BUS_COLUMNS}
    live = live_rows(rows)
    buses = same_nodes.buses if same_nodes else read_buses(net, live)
    nodes = same_nodes.nodes if same_nodes else read_nodes(net, live, buses)
    if same_wiring:
        grid = replace(same_wiring, net=net, buses=buses, nodes=nodes)
    else:
        grid = Grid(net, buses, nodes, *_wiring(net, live, buses))
    for name, table in (known | rows).items():
        tell(grid, table_rows, name, table)
    return grid


def _wiring(net: pandapowerNet, live: Live, buses: Buses) -> tuple[Branches, Links, Regulators, Ties]:
    branches = read_branches(net, live, buses)
    switch = bus_switches(net)
    ends = np.column_stack(
        [buses.node[bus_positions(net, numbers(switch, end))] for end in ("bus", "element")]
    )
    is_tie = ~flags(switch, "closed") & (ends[:, 0] != ends[:, 1])
    links = read_links(net, live, buses, branches, ends[is_tie])
    links, regulators = add_regulators(net, live, buses, branches, links)
    tie_links = np.arange(len(links.closed) - is_tie.sum(), len(links.closed))
    ties = Ties(switch.index.to_numpy(dtype=np.int64)[is_tie], texts(switch, "name")[is_tie], tie_links)
    return branches, links, regulators, ties
