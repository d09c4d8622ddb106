"""Replay G74 fault levels in pandapower's `calc_sc`, on an equivalent network."""

from typing import Any

import numpy as np
import pandas as pd
from pandapower.auxiliary import pandapowerNet
from pandapower.pypower.idx_brch import BR_R, BR_X, TAP

from fcpflow.loadflow.engine import Solution
from fcpflow.loadflow.faults.calc_sc import run_calc_sc
from fcpflow.loadflow.faults.data import VOLTAGE_FACTOR, Infeed, Levels, Shunts, base_ka, node_kv
from fcpflow.loadflow.faults.infeeds import Infeeds
from fcpflow.loadflow.reference.tables import write_taps
from fcpflow.network.grid.links import transformer_rows
from fcpflow.network.model import BASE_MVA, Flags, Floats, Grid, Ints
from fcpflow.network.tables import (
    BUS_ELEMENT_TABLES,
    TRANSFORMER_TABLES,
    append_rows,
    bus_positions,
    bus_switches,
    in_service,
    numbers,
    solvable_copy,
)

_NO_SHUNTS = dict.fromkeys(("gf_pu", "bf_pu", "gt_pu", "bt_pu"), 0.0)
_NO_MAGNETISING = {"pfe_kw": 0.0, "i0_percent": 0.0}
_NO_TAPS = {
    **dict.fromkeys(("tap_side", "tap_changer_type")),
    **{f"tap_{part}": np.nan for part in ("neutral", "min", "max", "pos", "step_percent", "step_degree")},
    "tap_dependency_table": False,
}


def replay_g74(
    infeeds: Infeeds,
    passive: pandapowerNet,
    solution: Solution,
    load_factor: Floats,
    extra: Infeed | None,
    at_break: bool,
) -> tuple[Levels, pandapowerNet]:
    """Peak and RMS currents, with the motors decayed or at full strength."""
    grid, vm_pu = infeeds.grid, abs(solution.voltage_pu).astype(np.float64)
    shunts, inverter_pu = infeeds.shunts(load_factor)[at_break], infeeds.inverter_pu.copy()
    if extra is not None:
        added_pu, current_pu = infeeds.of_extra(extra)
        shunts = shunts.plus(np.array([extra.node]), np.array([added_pu]))
        inverter_pu[extra.node] += current_pu
    net = solvable_copy(passive)
    _add_inverters(grid, net, inverter_pu * (vm_pu > 0))
    _add_sources(grid, net, shunts, vm_pu > 0)
    return _at_prefault_voltage(grid, net, vm_pu), net


def passive_network(grid: Grid, tap_multiplier: Floats) -> pandapowerNet:
    """`calc_sc` ignores taps and corrects impedances, so each winding becomes a fixed, uncorrected unit."""
    net = solvable_copy(grid.net)
    write_taps(grid, net, tap_multiplier)
    for table in TRANSFORMER_TABLES:
        net[table] = in_service(net[table].assign(**_NO_MAGNETISING))
    net["line"] = in_service(net.line)  # or the transformers' rows would move when pandapower drops them
    if len(net.impedance):
        net["impedance"] = in_service(net.impedance.assign(**_NO_SHUNTS))
    net["switch"] = bus_switches(net)  # once a network is prepared, any others are closed
    if len(net.trafo) + len(net.trafo3w):
        _fix_transformers(net)
    for table in BUS_ELEMENT_TABLES:
        net[table] = net[table].iloc[:0]
    return net


def _fix_transformers(net: pandapowerNet) -> None:
    two, three = net.trafo, net.trafo3w
    rows = transformer_rows(net)
    stars = _add_buses(net, "Star point", _kv(net, three.hv_bus))
    first = [*two.hv_bus, *three.hv_bus, *stars, *stars]
    second = [*two.lv_bus, *stars, *three.mv_bus, *three.lv_bus]
    r, x = rows[:, BR_R], rows[:, BR_X]
    net["trafo3w"] = three.iloc[:0]
    net["trafo"] = _table(
        [*two["name"], *list(three["name"]) * 3],
        {"hv_bus": first, "lv_bus": second, "sn_mva": BASE_MVA, **_NO_MAGNETISING, **_NO_TAPS},
        {"vn_hv_kv": _kv(net, first) * rows[:, TAP], "vn_lv_kv": _kv(net, second), "shift_degree": 0.0},
        {
            "vkr_percent": 100 * r,
            "vk_percent": 100 * np.copysign(np.hypot(r, x), x),
            "parallel": 1,
            "df": 1.0,
        },
        # With no generator linked, marking a power station's unit only turns the correction off.
        {"std_type": None, "power_station_unit": True, "pt_percent": np.nan, "oltc": False},
    )


def _add_inverters(grid: Grid, net: pandapowerNet, current_pu: Floats) -> None:
    nodes = np.flatnonzero(current_pu)
    net["sgen"] = _table(
        ["Inverters"] * len(nodes),
        {"bus": _bus_at(grid, nodes), "p_mw": 0.0, "q_mvar": 0.0, "scaling": 1.0, "type": "wye"},
        {"sn_mva": current_pu[nodes] * BASE_MVA, "k": 1.0, "current_source": True},
    )


def _add_sources(grid: Grid, net: pandapowerNet, shunts: Shunts, live: Flags) -> None:
    """Each has its own bus, halfway along its impedance, since pandapower would blend the R/X of two."""
    kept = (shunts.admittance_pu != 0) & live[shunts.node]
    nodes, half_pu = shunts.node[kept], 0.5 / shunts.admittance_pu[kept]
    inner = _add_buses(net, "Infeed", node_kv(grid)[nodes])
    halves = [
        {"name": "Infeed", "from_bus": start, "to_bus": end, "sn_mva": BASE_MVA, "in_service": True}
        | {"rft_pu": z.real, "rtf_pu": z.real, "xft_pu": z.imag, "xtf_pu": z.imag, **_NO_SHUNTS}
        for start, end, z in zip(inner, _bus_at(grid, nodes), half_pu, strict=True)
    ]
    append_rows(net, "impedance", halves)
    net["ext_grid"] = _table(
        ["Infeed"] * len(nodes),
        {"bus": inner, "vm_pu": 1.0, "va_degree": 0.0, "slack_weight": 1.0, "controllable": False},
        {"s_sc_max_mva": VOLTAGE_FACTOR * BASE_MVA / abs(half_pu), "rx_max": half_pu.real / half_pu.imag},
    )


def _at_prefault_voltage(grid: Grid, net: pandapowerNet, vm_pu: Floats) -> Levels:
    """With the load flow's voltage in place of IEC 60909's voltage factor."""
    peak_ka, rms_ka, impedance_pu = run_calc_sc(grid, net)
    inverters_ka = rms_ka - VOLTAGE_FACTOR * base_ka(grid) / abs(impedance_pu)
    scale = np.where(vm_pu > 0, vm_pu / VOLTAGE_FACTOR, np.nan)
    rest = 1 - scale  # inverters do not follow the voltage
    return Levels(peak_ka * scale + np.sqrt(2) * inverters_ka * rest, rms_ka * scale + inverters_ka * rest)


def _table(names: list[str], *columns: dict[str, Any]) -> pd.DataFrame:
    """pandapower's own functions for adding rows would take longer than the calculation."""
    merged = {name: values for part in columns for name, values in part.items()}
    return pd.DataFrame({"name": np.array(names, dtype=object), **merged, "in_service": True})


def _add_buses(net: pandapowerNet, name: str, kv: Floats) -> list[int]:
    return append_rows(
        net, "bus", [{"name": name, "vn_kv": one, "type": "b", "in_service": True} for one in kv]
    )


def _kv(net: pandapowerNet, buses: Any) -> Floats:
    return numbers(net.bus, "vn_kv")[bus_positions(net, buses)]


def _bus_at(grid: Grid, nodes: Ints) -> Ints:
    """The label of one bus at each node."""
    return grid.buses.label[np.unique(grid.buses.node, return_index=True)[1][nodes]]
