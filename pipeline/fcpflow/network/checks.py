"""Faults in a network's tables, all found at once and named by table and row."""

from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from pandapower.auxiliary import pandapowerNet
from pandapower.control import ContinuousTapControl, DiscreteTapControl
from pandas.api.types import is_numeric_dtype

from fcpflow.errors import InputError
from fcpflow.network.busbars import PUBLISHED_COLUMNS, RATING_COLUMNS
from fcpflow.network.model import Flags, Floats
from fcpflow.network.tables import (
    BUS_COLUMNS,
    SWITCHED_TABLE,
    TRANSFORMER_TABLES,
    bus_positions,
    bus_switches,
    flags,
    in_service,
    numbers,
    texts,
)

Rule = tuple[str, Callable[[Floats], Flags]]
NUMBER: Rule = ("a number", np.isfinite)
POSITIVE: Rule = ("above 0", lambda x: np.isfinite(x) & (x > 0))
NOT_NEGATIVE: Rule = ("0 or more", lambda x: np.isfinite(x) & (x >= 0))
NOT_ZERO: Rule = ("a number other than 0", lambda x: np.isfinite(x) & (x != 0))
COUNT: Rule = ("a whole number from 1 to 100", lambda x: (x >= 1) & (x <= 100) & (x == np.round(x)))
FRACTION: Rule = ("above 0 and at most 1", lambda x: (x > 0) & (x <= 1))
VOLTAGE: Rule = ("from 0.5 to 1.5 per unit", lambda x: (x >= 0.5) & (x <= 1.5))
ANY_OR_BLANK: Rule = ("a number or blank", lambda x: np.ones(len(x), dtype=bool))
NUMBER_OR_BLANK: Rule = ("a number or blank", lambda x: ~np.isinf(x))
AMOUNT_OR_BLANK: Rule = ("0 or more, or blank", lambda x: ~(x < 0))
POSITIVE_OR_BLANK: Rule = ("above 0, or blank", lambda x: ~((x <= 0) | np.isinf(x)))
SHARE_OR_BLANK: Rule = ("from 0 to 1, or blank", lambda x: ~((x < 0) | (x > 1)))
TARGET_OR_BLANK: Rule = ("from 0.8 to 1.2 per unit, or blank", lambda x: ~((x < 0.8) | (x > 1.2)))

_POWER = {"p_mw q_mvar scaling": NUMBER}
_WARD = {"ps_mw qs_mvar pz_mw qz_mvar": NUMBER, "min_scaling": SHARE_OR_BLANK}
_TAPS = {
    "tap_min tap_max tap_neutral tap_pos tap_step_percent tap_step_degree": NUMBER_OR_BLANK,
    "target_vm_pu": TARGET_OR_BLANK,
    "tap_locked unrated": SHARE_OR_BLANK,
    "max_loading_percent": AMOUNT_OR_BLANK,
}
RULES: dict[str, dict[str, Rule]] = {
    "bus": {
        "vn_kv": POSITIVE,
        "principal_busbar": SHARE_OR_BLANK,
        "min_vm_pu max_vm_pu": ANY_OR_BLANK,
        " ".join([*RATING_COLUMNS, *PUBLISHED_COLUMNS, "firm_capacity_mva"]): AMOUNT_OR_BLANK,
    },
    "line": {
        "length_km": NOT_NEGATIVE,
        "r_ohm_per_km x_ohm_per_km c_nf_per_km g_us_per_km": NUMBER,
        "df": POSITIVE,
        "parallel": COUNT,
        "max_i_ka max_i_ka_emergency max_i_ka_summer max_loading_percent": AMOUNT_OR_BLANK,
        "temperature_degree_celsius alpha tdpf": NUMBER_OR_BLANK,
    },
    "trafo": {
        "sn_mva vn_hv_kv vn_lv_kv df": POSITIVE,
        "vk_percent": NOT_ZERO,
        "vkr_percent pfe_kw i0_percent shift_degree": NUMBER,
        "parallel": COUNT,
        "sn_mva_emergency sn_mva_summer reverse_mva": AMOUNT_OR_BLANK,
        "own_mva own_mva_emergency own_mva_summer tail_km": AMOUNT_OR_BLANK,
        "tap2_pos tap2_neutral tap2_step_percent tap2_step_degree": NUMBER_OR_BLANK,
        "leakage_resistance_ratio_hv leakage_reactance_ratio_hv": SHARE_OR_BLANK,
        **_TAPS,
    },
    "trafo3w": {
        "sn_hv_mva sn_mv_mva sn_lv_mva vn_hv_kv vn_mv_kv vn_lv_kv": POSITIVE,
        "vk_hv_percent vk_mv_percent vk_lv_percent": POSITIVE,
        "vkr_hv_percent vkr_mv_percent vkr_lv_percent": NUMBER,
        "pfe_kw i0_percent shift_mv_degree shift_lv_degree": NUMBER,
        "sn_hv_mva_emergency sn_mv_mva_emergency sn_lv_mva_emergency": AMOUNT_OR_BLANK,
        "sn_hv_mva_summer sn_mv_mva_summer sn_lv_mva_summer reverse_mva": AMOUNT_OR_BLANK,
        **_TAPS,
    },
    "impedance": {
        "rft_pu xft_pu rtf_pu xtf_pu gf_pu bf_pu gt_pu bt_pu": NUMBER,
        "sn_mva": POSITIVE,
        "rating_mva rating_mva_emergency rating_mva_summer max_loading_percent": AMOUNT_OR_BLANK,
    },
    "switch": {
        "z_ohm in_ka in_ka_emergency in_ka_summer": AMOUNT_OR_BLANK,
        "assumed_open notional": SHARE_OR_BLANK,
    },
    "load": {
        **_POWER,
        "const_z_p_percent const_i_p_percent const_z_q_percent const_i_q_percent": NUMBER_OR_BLANK,
        "transfer_mw firm_capacity_mva": AMOUNT_OR_BLANK,
        "min_scaling transfers_unknown": SHARE_OR_BLANK,
        "coincident_scaling": POSITIVE_OR_BLANK,
    },
    "motor": {
        "pn_mech_mw loading_percent scaling": NUMBER,
        "efficiency_percent": POSITIVE,
        "cos_phi": FRACTION,
    },
    "storage": {**_POWER, "f_factor": SHARE_OR_BLANK},
    "sgen": {**_POWER, "f_factor": SHARE_OR_BLANK, "max_p_mw min_q_mvar max_q_mvar": ANY_OR_BLANK},
    "gen": {
        "p_mw scaling": NUMBER,
        "vm_pu": VOLTAGE,
        "max_p_mw min_q_mvar max_q_mvar": ANY_OR_BLANK,
        "f_factor": SHARE_OR_BLANK,
    },
    "ext_grid": {"vm_pu": VOLTAGE, "va_degree": NUMBER},
    "shunt": {"p_mw q_mvar step": NUMBER, "vn_kv": ("above 0, or blank", lambda x: ~(x <= 0))},
    "ward": _WARD,
    "xward": {**_WARD, "r_ohm": NUMBER, "x_ohm": NOT_ZERO, "vm_pu": VOLTAGE},
}
# Pairs of columns where the first may not exceed the second.
ORDERED = {
    "trafo": [("tap_min", "tap_max")],
    "trafo3w": [
        ("tap_min", "tap_max"),
        *((f"vkr_{s}_percent", f"vk_{s}_percent") for s in ("hv", "mv", "lv")),
    ],
    "gen": [("min_q_mvar", "max_q_mvar")],
}
UNSUPPORTED_FEATURES = {"shunt": "step_dependency_table", "gen": "reactive_capability_curve"}
# Labels for one voltage, such as 10.5 and 11.5 kV, differ by less than this. Voltage levels differ by more.
SAME_LEVEL = 1.3
TAP_CONTROLLERS = (ContinuousTapControl, DiscreteTapControl)


def check_network(net: pandapowerNet) -> None:
    """Raise InputError listing every fault. Relations between values wait until the values are sound."""
    if faults := [fault for table in RULES for fault in _structure(net, table)]:
        raise InputError(faults)
    references = list(_references(net))
    values = {table: list(_values(net, table)) for table in RULES}
    faults = [*_unsupported(net), *chain(*values.values()), *references]
    faults += [fault for table in ORDERED if not values[table] for fault in _relations(net, table)]
    if not values["bus"] and not references:
        faults += [*_switch_voltages(net), *_line_voltages(net)]
        faults += [fault for name in TRANSFORMER_TABLES if not values[name] for fault in _windings(net, name)]
    if not _has_source(net):
        faults.append("the network has no source: add an ext_grid in service, or mark a gen as slack")
    if faults:
        raise InputError(faults)


def place(table_name: str, table: pd.DataFrame, label: Any) -> str:
    name = texts(table.loc[[label]], "name")[0]
    return f"{table_name} row {label}" + (f" ({name})" if name.strip() else "")


def _structure(net: pandapowerNet, name: str) -> Iterator[str]:
    table = net.get(name)
    if not isinstance(table, pd.DataFrame):
        yield f"the {name} table is missing"
        return
    labels = table.index
    if len(labels) and not (labels.is_unique and labels.dtype.kind in "iu" and labels.min() >= 0):
        yield f"{name}: row labels must be distinct whole numbers, 0 or more"
        return
    state = "closed" if name == "switch" else "in_service"
    needed = ["bus", "element", "et"] if name == "switch" else BUS_COLUMNS.get(name, ())
    yield from (f"{name}: column {column} is missing" for column in [state, *needed] if column not in table)
    if state in table and len(table) and table[state].dtype != bool:
        for label in table.index[~table[state].isin([True, False])]:
            yield f"{place(name, table, label)}: {state} must be true or false"


def _values(net: pandapowerNet, name: str) -> Iterator[str]:
    table = net[name] if name in ("switch", "bus") else in_service(net[name])
    if table.empty:
        return
    for columns, (wanted, holds) in RULES[name].items():
        for column in columns.split():
            if column not in table:
                if not holds(np.array([np.nan]))[0]:
                    yield f"{name}: column {column} is missing"
                continue
            if is_numeric_dtype(table[column]) and holds(numbers(table, column)).all():
                continue
            values = pd.to_numeric(table[column], errors="coerce").to_numpy(dtype=float, na_value=np.nan)
            bad = ~holds(values) | (np.isnan(values) & table[column].notna().to_numpy())
            for label, found in table[column][bad].items():
                shown = "blank" if pd.isna(found) else repr(found)
                yield f"{place(name, table, label)}: {column} must be {wanted}, but is {shown}"


def _references(net: pandapowerNet) -> Iterator[str]:
    for name, columns in (BUS_COLUMNS | {"switch": ("bus",)}).items():
        for column in columns if len(net[name]) else ():
            for label, bus in net[name][column][~net[name][column].isin(net.bus.index)].items():
                yield f"{place(name, net[name], label)}: {column} {bus} is not in the bus table"
    for label in net.switch.index[~net.switch["et"].isin(SWITCHED_TABLE)]:
        yield f"{place('switch', net.switch, label)}: et must be one of b, l, t, t3"
    for kind, name in SWITCHED_TABLE.items():
        if (of_kind := texts(net.switch, "et") == kind).any():
            yield from _switch_references(net, net.switch[of_kind], name)


def _switch_references(net: pandapowerNet, switch: pd.DataFrame, name: str) -> Iterator[str]:
    known = switch["element"].isin(net[name].index)
    for label, element in switch["element"][~known].items():
        yield f"{place('switch', switch, label)}: element {element} is not in the {name} table"
    if name != "bus":
        switch = switch[known]
        ends = net[name].loc[switch["element"], list(BUS_COLUMNS[name])].to_numpy()
        for label in switch.index[~(ends == switch[["bus"]].to_numpy()).any(axis=1)]:
            yield f"{place('switch', switch, label)}: its bus is not an end of its {name}"


def _relations(net: pandapowerNet, name: str) -> Iterator[str]:
    table = in_service(net[name])
    for low, high in ORDERED[name]:
        for label in table.index[numbers(table, low) > numbers(table, high)]:
            yield f"{place(name, table, label)}: {low} is above {high}"
    if name == "trafo":
        for label in table.index[abs(numbers(table, "vkr_percent")) > abs(numbers(table, "vk_percent"))]:
            yield f"{place(name, table, label)}: vkr_percent is above vk_percent"


def _switch_voltages(net: pandapowerNet) -> Iterator[str]:
    switch = bus_switches(net)
    first_kv, second_kv = (_bus_kv(net, switch, end) for end in ("bus", "element"))
    for label in switch.index[~np.isclose(first_kv, second_kv, rtol=1e-3)]:
        yield f"{place('switch', switch, label)}: it joins buses of different voltage"


def _bus_kv(net: pandapowerNet, table: pd.DataFrame, end: str) -> Floats:
    return numbers(net.bus, "vn_kv")[bus_positions(net, table[end])]


def _differ_in_level(first_kv: Floats, second_kv: Floats) -> Flags:
    return np.maximum(first_kv, second_kv) > SAME_LEVEL * np.minimum(first_kv, second_kv)


def _line_voltages(net: pandapowerNet) -> Iterator[str]:
    line = in_service(net.line)
    first_kv, second_kv = (_bus_kv(net, line, end) for end in BUS_COLUMNS["line"])
    for row in np.flatnonzero(_differ_in_level(first_kv, second_kv)).tolist():
        where = place("line", line, line.index[row])
        yield f"{where}: it joins buses of {first_kv[row]:g} and {second_kv[row]:g} kV, with no transformer"


def _windings(net: pandapowerNet, name: str) -> Iterator[str]:
    table = in_service(net[name])
    for end in BUS_COLUMNS[name]:
        rated_kv, bus_kv = numbers(table, f"vn_{end[:2]}_kv"), _bus_kv(net, table, end)
        for row in np.flatnonzero(_differ_in_level(rated_kv, bus_kv)).tolist():
            yield (
                f"{place(name, table, table.index[row])}: its {rated_kv[row]:g} kV winding is on a bus of "
                f"{bus_kv[row]:g} kV; check {end} and vn_{end[:2]}_kv"
            )


def _unsupported(net: pandapowerNet) -> Iterator[str]:
    for name, table in net.items():
        if name in RULES or name.startswith(("res_", "_")) or not isinstance(table, pd.DataFrame):
            continue
        if "in_service" in table and any("bus" in str(column) for column in table.columns):
            for label in in_service(table).index:
                yield f"{place(name, table, label)}: {name} elements are unsupported; take it out of service"
    for name, column in UNSUPPORTED_FEATURES.items():
        table = in_service(net[name])
        for label in table.index[flags(table, column)]:
            yield f"{place(name, table, label)}: {column} is unsupported; give plain values instead"
    for label, controller in in_service(net.controller)["object"].items():
        if type(controller) not in TAP_CONTROLLERS:
            kind = type(controller).__name__
            yield f"controller row {label}: {kind} is unsupported; only tap controllers are read"


def _has_source(net: pandapowerNet) -> bool:
    gen = in_service(net.gen)
    buses = [*in_service(net.ext_grid)["bus"], *gen["bus"][flags(gen, "slack")]]
    return bool(in_service(net.bus).index.isin(buses).any())
