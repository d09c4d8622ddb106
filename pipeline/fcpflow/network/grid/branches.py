"""The branches in service, and their ratings."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pandapower.auxiliary import pandapowerNet

from fcpflow.network.derived import per_grid
from fcpflow.network.model import BASE_MVA, Branches, Buses, Floats, Grid, Ints
from fcpflow.network.rows import Tables
from fcpflow.network.tables import (
    BRANCH_ENDS,
    SWITCHED_TABLE,
    Table,
    bus_positions,
    bus_switch_rows,
    flags,
    numbers,
    texts,
)

RATING_COLUMNS = {
    "line": ("max_i_ka", "max_i_ka"),
    "trafo": ("sn_mva", "sn_mva"),
    "trafo3w": ("sn_hv_mva", "sn_mv_mva", "sn_lv_mva"),
    "impedance": ("rating_mva", "rating_mva"),
    "switch": ("in_ka", "in_ka"),
}
# Converters write a huge current where the source file gave no rating.
NO_RATING_FROM_KA = 999.0


def read_branches(net: Tables, buses: Buses) -> Branches:
    """A switch at the end of a branch carries that end's current, so the lower of their ratings applies."""
    branches = _at_own_ratings(net, buses)
    switch = net["switch"]
    if not (on_branch := np.asarray(switch["et"] != "b") & ~np.isnan(rated_ka(switch))).any():
        return branches
    switch = switch.where(on_branch)
    keys = zip(branches.table, branches.label.tolist(), strict=True)
    position = {key: branch for branch, key in enumerate(keys)}
    bus = bus_positions(net, switch["bus"])
    ratings_mva = _ratings_mva(switch, "in_ka", "bus", buses, bus)[0].T
    rows = zip(switch.index.tolist(), switch["et"], switch["element"].tolist(), bus, ratings_mva, strict=True)
    for label, kind, element, at, mva in rows:
        if (branch := position.get((SWITCHED_TABLE[kind], element))) is not None:
            _lower_to_switch(branches, branch, int((branches.bus[branch] == at).argmax()), label, mva)
    return branches


def _lower_to_switch(branches: Branches, branch: int, terminal: int, label: int, mva: Floats) -> None:
    own, switched = branches.loading_per_pu[:, branch, terminal], 100 * BASE_MVA / mva
    if (switched > own).any():
        branches.loading_per_pu[:, branch, terminal] = np.fmax(own, switched)
        branches.weak_switch[branch, terminal] = label
        if terminal == 0 or branches.table[branch] != "trafo3w" or np.isnan(branches.rating_mva[branch]):
            branches.rating_mva[branch] = np.fmin(branches.rating_mva[branch], mva[0])


def rated_ka(switch: Table) -> Floats:
    """NaN for a switch with no rating."""
    ka = numbers(switch, "in_ka")
    return np.where((ka > 0) & (ka < NO_RATING_FROM_KA) & ~flags(switch, "unrated"), ka, np.nan)


def plate_branches(grid: Grid) -> Branches:
    """With their own ratings alone."""
    return _at_own_ratings(grid.tables, grid.buses)


@per_grid
def branch_row(grid: Grid, branch: int) -> dict[str, Any]:
    return grid.tables[grid.branches.table[branch]].row(grid.branches.label[branch])


def _at_own_ratings(net: Tables, buses: Buses) -> Branches:
    parts = [_read_table(net, buses, *table) for table in _tables(net)]
    joined = Branches(*(np.concatenate(column) for column in zip(*parts, strict=True)))
    return joined._replace(loading_per_pu=np.ascontiguousarray(joined.loading_per_pu.swapaxes(0, 1)))


def is_notional(net: pandapowerNet, branches: Branches) -> NDArray[np.bool_]:
    """[branch] a link that a reader added, which is no plant and needs no rating."""
    labels = net.switch.index[flags(net.switch, "notional")]
    return np.asarray((branches.table == "switch") & np.isin(branches.label, labels))


def _tables(net: Tables) -> Iterator[tuple[str, Table, tuple[str, ...]]]:
    """In pandapower's own order."""
    for name, ends in BRANCH_ENDS.items():
        if name == "line" or len(net[name].live):
            yield name, net[name].live, ends
    switch = bus_switch_rows(net)
    if (resistive := flags(switch, "closed") & (numbers(switch, "z_ohm", 0.0) > 0)).any():
        yield "switch", switch.where(resistive), ("bus", "element")


def _read_table(net: Tables, buses: Buses, name: str, table: Table, ends: tuple[str, ...]) -> Branches:
    bus = np.full((len(table), 3), -1, dtype=np.int64)
    loading_per_pu = np.zeros((len(table), 3, 3))
    rating_mva = np.zeros((len(table), 3))
    for terminal, (end, column) in enumerate(zip(ends, RATING_COLUMNS[name], strict=True)):
        bus[:, terminal] = bus_positions(net, table[end])
        ratings_mva, winding_pu = _ratings_mva(table, column, end, buses, bus[:, terminal])
        loading_per_pu[:, :, terminal] = np.fmax(100 * BASE_MVA * winding_pu / ratings_mva, 0.0).T
        rating_mva[:, terminal] = ratings_mva[0]
    return Branches(
        table=np.full(len(table), name, dtype=object),
        label=np.asarray(table.index, dtype=np.int64),
        name=texts(table, "name"),
        bus=bus,
        circuit_label=texts(table, "circuit"),
        rating_mva=rating_mva[:, 0],
        loading_per_pu=loading_per_pu,
        plate_mva=rating_mva[:, 0].copy(),
        weak_switch=np.full(bus.shape, -1, dtype=np.int64),
    )


def _ratings_mva(table: Table, column: str, end: str, buses: Buses, bus: Ints) -> tuple[Floats, Floats]:
    """Normal, emergency and summer ratings at one terminal, and its rated voltage in per unit."""
    kv, in_ka = buses.kv[bus], column.endswith("_ka")
    ratings = np.array([numbers(table, column + suffix) for suffix in ("", "_emergency", "_summer")])
    ratings[~((ratings > 0) & (ratings < (NO_RATING_FROM_KA if in_ka else np.inf)))] = np.nan
    for rating in (1, 2):
        ratings[rating] = np.where(np.isnan(ratings[rating]), ratings[rating - 1], ratings[rating])
    ratings[:, np.isnan(ratings[0]) | flags(table, "unrated")] = np.nan
    ratings *= numbers(table, "df", 1.0) * (np.sqrt(3) * kv if in_ka else 1.0)
    return ratings, numbers(table, f"vn_{end.removesuffix('_bus')}_kv", kv) / kv
