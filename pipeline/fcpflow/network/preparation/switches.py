"""Make the current in each rated switch between two buses known, so that it can be watched."""

import numpy as np
import pandas as pd
from pandapower.auxiliary import pandapowerNet

from fcpflow.errors import Note, listing, warning
from fcpflow.network.grid.branches import rated_ka
from fcpflow.network.model import BASE_MVA, Flags
from fcpflow.network.preparation.branches import spare_bus
from fcpflow.network.preparation.names import branch_names, unused
from fcpflow.network.preparation.taps import held_buses
from fcpflow.network.tables import (
    BRANCH_ENDS,
    append_rows,
    bus_nodes,
    bus_positions,
    bus_switches,
    busbar_nodes,
    flags,
    numbers,
    texts,
)

# Too small to move a result, and large enough for the current to be read from the voltages.
_SENSING_PU = 1e-5
_RATINGS = ("in_ka", "in_ka_emergency", "in_ka_summer")


def watch_rated(net: pandapowerNet) -> list[Note]:
    """Give each a trace of impedance. A switch on a branch needs none: it carries that branch's current."""
    _separate_open_points(net)
    switch = bus_switches(net)
    switch = switch[flags(switch, "closed") & _is_rated(switch) & (numbers(switch, "z_ohm", 0.0) <= 0)]
    if switch.empty:
        return []
    unknown = _current_is_unknown(net, switch)
    watched = switch[~unknown]
    kv = numbers(net.bus, "vn_kv")[bus_positions(net, watched["bus"])]
    net.switch.loc[watched.index, "z_ohm"] = _SENSING_PU * kv**2 / BASE_MVA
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
    ratings = [column for column in _RATINGS if column in switch]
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
