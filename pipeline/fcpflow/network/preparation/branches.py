"""Rewrite branches so that one row is one piece of plant, and every open point lies between two buses."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from pandapower.auxiliary import pandapowerNet

from fcpflow.errors import Note, assumption, listing
from fcpflow.network.grid.branches import rated_ka
from fcpflow.network.model import BASE_MVA
from fcpflow.network.preparation.names import branch_names, unused
from fcpflow.network.tables import (
    BRANCH_ENDS,
    SWITCHED_TABLE,
    append_rows,
    bus_positions,
    in_service,
    numbers,
    texts,
)

# Below this a link's admittance swamps the mismatch tolerance. It is about 3 mm of 11 kV line.
ZERO_IMPEDANCE_PU = 1e-6
SWITCH_RATINGS = ("in_ka", "in_ka_emergency", "in_ka_summer")
_WINDINGS = ("hv", "mv", "lv")


def open_ends_at(net: pandapowerNet, dead: "pd.Index[int]") -> None:
    """A line or three-winding unit with one end at a bus out of service stays live from its other ends."""
    for table in ("line", "trafo3w"):
        rows = in_service(net[table])
        at_dead = rows[list(BRANCH_ENDS[table])].isin(list(dead))
        for label in rows.index[at_dead.sum(axis=1) == 1]:
            _move_to_own_bus(net, table, label, str(at_dead.columns[at_dead.loc[label].argmax()]))


def separate_open_ends(net: pandapowerNet) -> None:
    """Move each branch end that has an open switch to a bus of its own, behind that switch."""
    switch = net.switch
    opened = switch[~switch["closed"] & (switch["et"] != "b")]
    for (kind, element, bus), rows in opened.groupby(["et", "element", "bus"], sort=False):
        table = SWITCHED_TABLE[kind]
        if net[table].at[element, "in_service"]:
            end = next(end for end in BRANCH_ENDS[table] if net[table].at[element, end] == bus)
            new_bus = _move_to_own_bus(net, table, element, end)
            net.switch.loc[rows.index, ["bus", "element", "et"]] = [bus, new_bus, "b"]
            rows = rows.iloc[np.argsort(rated_ka(rows), kind="stable")]  # the weakest stands for them all
            net.switch = net.switch.drop(rows.index[1:])


def spare_bus(net: pandapowerNet, like: int, name: str) -> dict[str, Any]:
    """The row of a new bus beside a busbar, without the busbar's own duties and limits."""
    row: dict[str, Any] = net.bus.loc[like].to_dict()
    row |= {"name": name, "in_service": True, "principal_busbar": False}
    return row | {key: np.nan for key in row if str(key).startswith(("published_", "min_vm_pu", "max_vm_pu"))}


def _move_to_own_bus(net: pandapowerNet, table: str, label: int, end: str) -> int:
    old_bus = net[table].at[label, end]
    name = unused(f"{net[table].at[label, 'name']} open end", set(net.bus["name"]))
    [new_bus] = append_rows(net, "bus", [spare_bus(net, old_bus, name)])
    net[table].at[label, end] = new_bus
    switch = net.switch
    at_end = (switch["et"].map(SWITCHED_TABLE) == table) & (switch["element"] == label)
    switch.loc[at_end & (switch["bus"] == old_bus), "bus"] = new_bus
    return new_bus


def merge_zero_impedance(net: pandapowerNet) -> list[Note]:
    """Replace links of no real impedance with closed switches."""
    line, impedance = in_service(net.line), in_service(net.impedance)
    kv = numbers(net.bus, "vn_kv")
    line_ohm = np.hypot(line["r_ohm_per_km"], line["x_ohm_per_km"]) * line["length_km"]
    line_pu = line_ohm * BASE_MVA / kv[bus_positions(net, line["from_bus"])] ** 2
    impedance_pu = np.hypot(impedance["rft_pu"], impedance["xft_pu"]) * BASE_MVA / impedance["sn_mva"]
    switch_pu = numbers(net.switch, "z_ohm", 0.0) * BASE_MVA / kv[bus_positions(net, net.switch["bus"])] ** 2
    net.switch["z_ohm"] = np.where(switch_pu < ZERO_IMPEDANCE_PU, 0.0, numbers(net.switch, "z_ohm"))
    merged = _to_switches(net, "line", line[line_pu < ZERO_IMPEDANCE_PU])
    merged += _to_switches(net, "impedance", impedance[impedance_pu < ZERO_IMPEDANCE_PU])
    if not merged:
        return []
    return [assumption(f"Links of zero impedance are merged, not outaged or watched: {listing(merged)}.")]


def _to_switches(net: pandapowerNet, table: str, rows: pd.DataFrame) -> list[str]:
    if rows.empty:
        return []
    own = (net.switch["et"].map(SWITCHED_TABLE) == table) & net.switch["element"].isin(rows.index)
    ratings = _weakest_ratings(net.switch[own])
    net.switch = net.switch[~own].copy()
    net[table] = net[table].drop(rows.index)
    taken = set(net.switch["name"])
    closed = {"et": "b", "closed": True, "z_ohm": 0.0}
    ends = zip(rows.index, rows["name"], rows["from_bus"], rows["to_bus"], strict=True)
    added = [
        {"name": unused(name, taken), "bus": a, "element": b, **closed, **ratings.get(label, {})}
        for label, name, a, b in ends
    ]
    append_rows(net, "switch", added)
    return list(rows["name"])


def _weakest_ratings(switch: pd.DataFrame) -> dict[int, dict[str, Any]]:
    """By branch, the ratings of its weakest switch, which must outlive the branch."""
    rated = switch[~np.isnan(rated_ka(switch))]
    columns = [column for column in SWITCH_RATINGS if column in rated]
    weakest_last = rated.iloc[np.argsort(-rated_ka(rated), kind="stable")].to_dict("records")
    return {row["element"]: {column: row[column] for column in columns} for row in weakest_last}


def split_parallel_rows(net: pandapowerNet) -> list[Note]:
    """A row with `parallel=n` is n circuits. The first keeps the name; the rest are `name#2` and so on."""
    split: list[str] = []
    taken = branch_names(net)
    for table in (table for table in ("line", "trafo") if (numbers(net[table], "parallel") > 1).any()):
        rows = in_service(net[table])
        rows = rows[rows["parallel"] > 1]
        copies, originals = [], []
        for label, row, circuit in zip(
            rows.index, rows.to_dict("records"), texts(rows, "circuit"), strict=True
        ):
            for number in range(2, int(row["parallel"]) + 1):
                name = unused(row["name"], taken)
                taken.add(name)
                originals.append(label)
                copies.append(
                    row | {"name": name, "parallel": 1, "circuit": circuit and f"{circuit}#{number}"}
                )
        if copies and "circuit" in rows:
            net[table]["circuit"] = texts(net[table], "circuit")
        net[table].loc[rows.index, "parallel"] = 1
        _copy_rated_switches(net, table, zip(originals, append_rows(net, table, copies), strict=True), taken)
        split += list(rows["name"])
    if not split:
        return []
    return [assumption(f"Each parallel circuit of a row is named with #2, #3 and so on: {listing(split)}.")]


def _copy_rated_switches(
    net: pandapowerNet, table: str, pairs: Iterable[tuple[int, int]], taken: set[str]
) -> None:
    """Or a row's second circuit would escape the rating just when it carries the whole load."""
    rated = net.switch[(net.switch["et"].map(SWITCHED_TABLE) == table) & ~np.isnan(rated_ka(net.switch))]
    copies = []
    for original, copy in pairs if len(rated) else ():
        for row in rated[rated["element"] == original].to_dict("records"):
            copies.append(row | {"name": (name := unused(row["name"], taken)), "element": copy})
            taken.add(name)
    append_rows(net, "switch", copies)


def mend_star_impedances(net: pandapowerNet) -> list[Note]:
    """pandapower cannot model a three-winding unit whose star equivalent has a leg of no impedance."""
    table = net.trafo3w
    if table.empty:
        return []
    rating = np.array([numbers(table, f"sn_{winding}_mva") for winding in _WINDINGS])
    base = np.minimum(rating, np.roll(rating, -1, axis=0))
    vk, vkr = (np.array([numbers(table, f"{v}_{w}_percent") for w in _WINDINGS]) for v in ("vk", "vkr"))
    with np.errstate(invalid="ignore", divide="ignore"):
        reactance = np.sqrt(vk**2 - vkr**2) / base
        legs = reactance.sum(axis=0) / 2 - reactance
        empty = abs(legs) < 1e-5 * reactance.max(axis=0)
    for pair, winding in enumerate(_WINDINGS):
        table[f"vk_{winding}_percent"] = vk[pair] * np.where(empty[pair], 1 - 1e-4, 1.0)
    mended = list(table["name"][empty.any(axis=0)])
    if not mended:
        return []
    return [assumption(f"One vk is lowered by 0.01% to avoid a star leg of zero: {listing(mended)}.")]
