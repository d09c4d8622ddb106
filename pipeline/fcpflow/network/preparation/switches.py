"""Make the current in each rated switch between two buses known, so that it can be watched."""

import numpy as np
import pandas as pd
from pandapower.auxiliary import pandapowerNet

from fcpflow.errors import Note, listing, warning
from fcpflow.network.grid.branches import rated_ka
from fcpflow.network.model import BASE_MVA, SENSING_PU, Flags
from fcpflow.network.preparation.branches import SWITCH_RATINGS, spare_bus
from fcpflow.network.preparation.names import branch_names, unused
from fcpflow.network.preparation.taps import held_buses
from fcpflow.network.tables import (
    BRANCH_ENDS,
    BUS_COLUMNS,
    append_rows,
    bus_nodes,
    bus_positions,
    bus_switches,
    busbar_nodes,
    flags,
    in_service,
    numbers,
    texts,
)


def watch_rated(net: pandapowerNet) -> list[Note]:
    """Give each a trace of impedance. A switch on a branch needs none: it carries that branch's current."""
    _separate_open_points(net)
    while len(switch := _rated_joins(net)) and _move_onto_transformers(net, switch):
        pass
    if switch.empty:
        return []
    unknown = _current_is_unknown(net, switch)
    watched = switch[~unknown]
    kv = numbers(net.bus, "vn_kv")[bus_positions(net, watched["bus"])]
    net.switch.loc[watched.index, "z_ohm"] = SENSING_PU * kv**2 / BASE_MVA
    if "circuit" in net.switch:
        net.switch["circuit"] = np.where(
            net.switch.index.isin(watched.index), "", texts(net.switch, "circuit")
        )
    taken = branch_names(net)
    plant = [name for table in BRANCH_ENDS for name in net[table]["name"]]
    for label, name in watched["name"][watched["name"].isin(plant)].items():
        net.switch.at[label, "name"] = unused(f"{name} switch", taken)
    if not unknown.any():
        return []
    text = "Rated switches are unwatched where an unrated one bypasses them, or sources hold both sides"
    return [warning(f"{text}: {listing(switch['name'][unknown])}.")]


def _rated_joins(net: pandapowerNet) -> pd.DataFrame:
    switch = bus_switches(net)
    return switch[flags(switch, "closed") & _is_rated(switch) & (numbers(switch, "z_ohm", 0.0) <= 0)]


def _move_onto_transformers(net: pandapowerNet, rated: pd.DataFrame) -> bool:
    """A switch that leads only to a winding is rated as that winding's, so parallel units keep one node."""
    node = bus_nodes(net, parted_at=rated.index)
    switch = bus_switches(net)
    ends = [
        node[bus_positions(net, in_service(net[name])[end])]
        for name in BUS_COLUMNS
        for end in BUS_COLUMNS[name]
    ]
    apart = switch.index.isin(rated.index) | ~flags(switch, "closed") | (numbers(switch, "z_ohm", 0.0) > 0)
    ends += [node[bus_positions(net, switch[end][apart])] for end in ("bus", "element")]
    is_tail = np.bincount(np.concatenate(ends), minlength=len(node)) == 2
    windings = {
        at: {"et": kind, "element": label, "bus": bus}
        for kind, name in (("t", "trafo"), ("t3", "trafo3w"))
        for end in BRANCH_ENDS[name]
        for label, bus in in_service(net[name])[end].items()
        if is_tail[at := node[bus_positions(net, [bus])[0]]]
    }
    sides = zip(*(node[bus_positions(net, rated[end])] for end in ("bus", "element")), strict=True)
    found = {
        label: windings.get(a) or windings.get(b) for label, (a, b) in zip(rated.index, sides, strict=True)
    }
    moved = rated.loc[[label for label, winding in found.items() if winding]]
    rows = [row | (found[label] or {}) for label, row in moved.to_dict("index").items()]
    taken = branch_names(net)
    net.switch.loc[moved.index, "name"] = [unused(f"{name} contacts", taken) for name in moved["name"]]
    net.switch.loc[moved.index, "in_ka"] = np.nan
    return bool(append_rows(net, "switch", rows))


def _is_rated(switch: pd.DataFrame) -> Flags:
    return ~np.isnan(rated_ka(switch))


def _current_is_unknown(net: pandapowerNet, rated: pd.DataFrame) -> Flags:
    node, busbar = bus_nodes(net, parted_at=rated.index), busbar_nodes(net)
    first, second = (bus_positions(net, rated[end]) for end in ("bus", "element"))
    held = held_buses(net)
    one_each = held[np.unique(node[held], return_index=True)[1]]
    holders = np.bincount(busbar[one_each], minlength=len(net.bus))
    return np.asarray((node[first] == node[second]) | (holders[busbar[first]] > 1))


def _separate_open_points(net: pandapowerNet) -> None:
    """The rating of an open point moves to a closed switch in series, which carries its current."""
    switch = bus_switches(net)
    opened = switch[~flags(switch, "closed") & _is_rated(switch)]
    if opened.empty:
        return
    ratings = [column for column in SWITCH_RATINGS if column in switch]
    bus_names, taken = set(net.bus["name"]), branch_names(net)
    rows = opened.to_dict("records")
    buses = [spare_bus(net, row["bus"], unused(f"{row['name']} contact", bus_names)) for row in rows]
    contacts = append_rows(net, "bus", buses)
    net.switch.loc[opened.index, "bus"] = np.array(contacts, dtype=net.switch["bus"].dtype)
    net.switch.loc[opened.index, ratings] = np.nan
    closed = {"et": "b", "closed": True, "z_ohm": 0.0}
    added = [
        {key: row.get(key) for key in ("bus", "name_is_code", *ratings)}
        | {"name": unused(f"{row['name']} when closed", taken), "element": contact, **closed}
        for row, contact in zip(rows, contacts, strict=True)
    ]
    append_rows(net, "switch", added)
