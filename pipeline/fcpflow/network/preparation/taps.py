"""Decide which transformers regulate, which bus each holds, and to what voltage."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from pandapower.auxiliary import pandapowerNet

from fcpflow.errors import InputError, Note, Subject, assumption, listing, warning
from fcpflow.network.model import Array, Flags, Ints
from fcpflow.network.tables import (
    TRANSFORMER_TABLES,
    bus_positions,
    busbar_nodes,
    flags,
    in_service,
    numbers,
    texts,
)
from fcpflow.settings.study import Taps

REGULATED_ABOVE_KV = 1.0
_LEAKAGE_SHARES = ("leakage_resistance_ratio_hv", "leakage_reactance_ratio_hv")


def complete_tap_data(net: pandapowerNet) -> list[Note]:
    """pandapower ignores a tap that has no type, side, neutral or position, so fill them in."""
    filled: list[str] = []
    for name in TRANSFORMER_TABLES:
        table = net[name]
        in_ratio = numbers(table, "tap_step_percent", 0.0) != 0
        tapped = in_ratio | (numbers(table, "tap_step_degree", 0.0) != 0)
        middle = np.round(np.nan_to_num((numbers(table, "tap_min") + numbers(table, "tap_max")) / 2))
        gaps = tapped & np.isnan(numbers(table, "tap_neutral"))
        table["tap_neutral"] = numbers(table, "tap_neutral", np.where(tapped, middle, np.nan))
        table["tap_pos"] = numbers(table, "tap_pos", numbers(table, "tap_neutral"))
        kind = np.where(in_ratio, "Ratio", "Ideal")
        for column, default in (("tap_changer_type", kind), ("tap_side", np.array("hv"))):
            given = texts(table, column)
            given[np.isin(given, ["nan", "None", "<NA>"])] = ""  # pandapower can store a blank as text
            gaps |= tapped & (given == "")
            table[column] = np.where(given != "", given, np.where(tapped, default, np.array(None)))
        table["tap_dependency_table"] = flags(table, "tap_dependency_table")
        filled += list(table["name"][gaps & table["in_service"]])
    if faults := [fault for name in TRANSFORMER_TABLES for fault in _unsolvable_taps(net, name)]:
        raise InputError(faults)
    for column in (column for column in _LEAKAGE_SHARES if column in net.trafo):
        net.trafo[column] = numbers(net.trafo, column, 0.5)
    notes = _move_star_point_taps(net.trafo3w)
    if filled:
        text = "Taps with no type, side or neutral act as ratio taps, on the HV side, neutral at mid range"
        notes.append(assumption(f"{text}: {listing(filled)}."))
    return notes


def _unsolvable_taps(net: pandapowerNet, name: str) -> Iterator[str]:
    table = in_service(net[name])
    for tap in ("tap", "tap2"):
        both = (numbers(table, f"{tap}_step_percent", 0.0) * numbers(table, f"{tap}_step_degree", 0.0)) != 0
        for unit in table["name"][both & (texts(table, f"{tap}_changer_type") == "Ideal")]:
            yield f"{name} {unit}: an Ideal tap takes {tap}_step_percent or {tap}_step_degree, not both"
    if not flags(table, "tap_dependency_table").any():
        return
    steps = net.get("trafo_characteristic_table", pd.DataFrame())
    known = set(zip(numbers(steps, "id_characteristic"), numbers(steps, "step"), strict=True))
    tabulated = table[flags(table, "tap_dependency_table")]
    rows = zip(numbers(tabulated, "id_characteristic_table"), numbers(tabulated, "tap_pos"), strict=True)
    for unit, row in zip(tabulated["name"], rows, strict=True):
        if row not in known:
            yield f"{name} {unit}: trafo_characteristic_table has no row for its tap_pos"


def _move_star_point_taps(table: pd.DataFrame) -> list[Note]:
    """An ideal phase shift is the same at either end of its winding. pandapower solves it at the terminal."""
    at_star, tabulated = flags(table, "tap_at_star_point"), flags(table, "tap_dependency_table")
    ideal = texts(table, "tap_changer_type") == "Ideal"
    stepless = numbers(table, "tap_step_percent", 0.0) == 0
    moved = at_star & (_is_plain_changer(table) | ((ideal | stepless) & ~tabulated))
    table["tap_at_star_point"] = at_star & ~moved
    if not moved.any():
        return []
    return [assumption(f"Star-point taps are modelled at the terminal: {listing(table['name'][moved])}.")]


def read_controllers(net: pandapowerNet) -> None:
    """Move tap controllers' settings into the `target_vm_pu` and `regulated_side` columns."""
    for name, default_side in zip(TRANSFORMER_TABLES, ("lv", "mv"), strict=True):
        table = net[name]
        table["target_vm_pu"] = numbers(table, "target_vm_pu")
        side = np.where((name == "trafo3w") & (texts(table, "tap_side") == "lv"), "lv", default_side)
        given = texts(table, "regulated_side")
        table["regulated_side"] = np.where(given != "", given, side).astype(object)
    for row, controller in in_service(net.controller)["object"].items():
        table, labels = net[controller.element], np.atleast_1d(controller.element_index)
        if not np.isin(labels, table.index).all():
            raise InputError(
                f"controller row {row}: it names a {controller.element} that is not in the table"
            )
        lower, upper = (getattr(controller, f"vm_{edge}_pu", None) for edge in ("lower", "upper"))
        target = controller.vm_set_pu if lower is None or upper is None else np.add(lower, upper) / 2
        given = numbers(table.loc[labels], "target_vm_pu")
        table.loc[labels, "target_vm_pu"] = np.where(np.isnan(given), target, given)
        table.loc[labels, "regulated_side"] = controller.side
    net.controller = net.controller.iloc[:0]


def set_targets(net: pandapowerNet, settings: Taps) -> list[Note]:
    """Leave a target on just the transformers that regulate, and one target for each node."""
    units = pd.concat([_units(net, name) for name in TRANSFORMER_TABLES], ignore_index=True)
    units["node"] = busbar_nodes(net)[units["bus"].to_numpy(dtype=np.int64)]
    units.loc[units["assumed"] & (units["target"] == settings.default_target_pu), "target"] = np.nan
    _apply_study_targets(net, units, settings.target_pu)
    wanted = units["target"].notna() | (units["ranged"] & (units["kv"] > REGULATED_ABOVE_KV))
    wanted &= units["live"] & ~units["locked"] & (settings.mode != "locked")
    held = units["node"].isin(busbar_nodes(net)[held_buses(net)])
    acting = wanted & units["able"] & ~held
    target = units["target"].where(acting).groupby(units["node"])
    differing = acting & (target.transform("max") - target.transform("min") > 1e-9)
    shared = target.transform("mean").where(differing, target.transform("max"))
    defaulted = acting & shared.isna()
    units["target"] = shared.fillna(settings.default_target_pu).where(acting)
    for name in TRANSFORMER_TABLES:
        own = units["table"] == name
        net[name]["target_vm_pu"] = units["target"][own].to_numpy(dtype=float)
        # A default that the study itself sets is a target that was given.
        net[name]["target_assumed"] = defaulted[own].to_numpy() & (
            "default_target_pu" not in settings.model_fields_set
        )
        net[name]["tap_locked"] = (units["locked"] | (wanted & ~acting))[own].to_numpy(dtype=bool)
    found = (
        (differing, "Transformers on one bus have different targets, so share the mean"),
        (wanted & ~units["able"], "Taps that have no plain ratio range stay at their position"),
        (wanted & units["able"] & held, "Taps stay put where a source or generator holds the bus"),
    )
    notes = [warning(f"{text}: {listing(units['name'][rows])}.") for rows, text in found if rows.any()]
    return [*_default_target_notes(net, units[defaulted], settings), *notes]


def _default_target_notes(net: pandapowerNet, units: pd.DataFrame, settings: Taps) -> list[Note]:
    target_pu = settings.default_target_pu
    if units.empty:
        return []
    note = assumption(f"Transformers with no target regulate to {target_pu:g} pu: {listing(units['name'])}.")
    buses = net.bus["name"].iloc[units.drop_duplicates("node")["bus"].to_numpy(dtype=np.int64)]
    return [
        note.about(
            None if "default_target_pu" in settings.model_fields_set else "targets",
            (Subject(bus, target_pu) for bus in buses),
        )
    ]


def regulated_buses(table: pd.DataFrame) -> Ints:
    """The label of the bus on each transformer's regulated side."""
    side = texts(table, "regulated_side")
    buses = np.zeros(len(table), dtype=np.int64)
    for winding in set(side):
        if f"{winding}_bus" not in table:
            names = listing(table["name"][side == winding])
            raise InputError(f"regulated_side must name a winding, but is {winding!r} for {names}")
        buses[side == winding] = table[f"{winding}_bus"].to_numpy()[side == winding]
    return buses


def _units(net: pandapowerNet, name: str) -> pd.DataFrame:
    table = net[name]
    bus = bus_positions(net, regulated_buses(table))
    ranged = numbers(table, "tap_max") > numbers(table, "tap_min")
    side, regulated = texts(table, "tap_side"), texts(table, "regulated_side")
    effective = np.isin(side, ["hv", "lv"])
    if name == "trafo3w":
        effective = (regulated != "hv") & ((side == "hv") | (side == regulated))
    columns: dict[str, Array] = {
        "table": np.full(len(table), name, dtype=object),
        "name": texts(table, "name"),
        "bus": bus,
        "kv": numbers(net.bus, "vn_kv")[bus],
        "target": numbers(table, "target_vm_pu"),
        "assumed": flags(table, "target_assumed"),
        "live": flags(table, "in_service"),
        "locked": flags(table, "tap_locked"),
        "ranged": ranged,
        "able": ranged & effective & _is_plain_changer(table),
    }
    return pd.DataFrame(columns)


def _is_plain_changer(table: pd.DataFrame) -> Flags:
    """Whether the tap changes the ratio alone, in equal steps."""
    plain: Flags = np.isin(texts(table, "tap_changer_type"), ["Ratio", "Symmetrical"])
    plain &= (numbers(table, "tap_step_percent", 0.0) != 0) & (numbers(table, "tap_step_degree", 0.0) == 0)
    return plain & ~flags(table, "tap_dependency_table")


def _apply_study_targets(net: pandapowerNet, units: pd.DataFrame, targets: dict[str, float]) -> None:
    node_of = dict(zip(net.bus["name"], busbar_nodes(net), strict=True))
    regulated = set(units["node"])
    if unknown := [name for name in targets if node_of.get(name) not in regulated]:
        raise InputError(f"taps.target_pu: no transformer regulates a bus named {name!r}" for name in unknown)
    for name, target in targets.items():
        units.loc[units["node"] == node_of[name], "target"] = target


def held_buses(net: pandapowerNet) -> Ints:
    """The positions of the buses whose voltage a source or generator holds."""
    gen = in_service(net.gen)
    holding = gen["bus"][flags(gen, "slack") | (numbers(gen, "f_factor") > 0)]
    return bus_positions(net, [*in_service(net.ext_grid)["bus"], *holding])
