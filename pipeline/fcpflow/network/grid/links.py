"""Two-port admittances, taken from pandapower's own branch model."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from pandapower.auxiliary import pandapowerNet
from pandapower.build_branch import _build_branch_ppc, _calc_branch_values_from_trafo_df
from pandapower.pypower import idx_brch
from pandapower.pypower.idx_brch import SHIFT
from pandapower.pypower.idx_bus import BASE_KV
from pandapower.pypower.makeYbus import branch_vectors

from fcpflow.network.grid.recall import recalled
from fcpflow.network.model import (
    BASE_MVA,
    TIE_IMPEDANCE_PU,
    TIE_RX_RATIO,
    Array,
    Branches,
    Buses,
    Complexes,
    Floats,
    Ints,
    Links,
)
from fcpflow.network.rows import Rows, Tables
from fcpflow.network.tables import (
    bus_positions,
    complexes,
    flags,
    numbers,
    shallow_copy,
)

_OPTIONS = {
    "mode": "pf",
    "tdpf": False,
    "consider_line_temperature": False,
    "calculate_voltage_angles": True,
    "trafo_model": "t",
    "trafo3w_losses": "hv",
    "switch_rx_ratio": TIE_RX_RATIO,
}
_NO_ROWS = pd.DataFrame()
_OTHERS = ("trafo3w", "impedance")
_OF_A_LINE = (
    "from_bus",
    "to_bus",
    "length_km",
    "parallel",
    "r_ohm_per_km",
    "x_ohm_per_km",
    "c_nf_per_km",
    "g_us_per_km",
    "in_service",
)
# In the order in which pandapower works them out.
TRANSFORMER_COLUMNS = [
    getattr(idx_brch, name)
    for name in ("BR_R", "BR_X", "BR_G", "BR_B", "BR_G_ASYM", "BR_B_ASYM", "TAP", "SHIFT")
]
_WINDING_PAIRS = np.array([[0, 1], [0, 2], [1, 2]])


def read_links(net: Tables, buses: Buses, branches: Branches, tie_nodes: Ints) -> Links:
    """Links at the model's tap positions, with no regulators yet."""
    admittance, shift_rad = _pandapower_branches(net, buses, branches)
    three = branches.table == "trafo3w"
    branch = np.repeat(np.arange(len(three)), np.where(three, 3, 1))
    terminal = np.tile(np.array([0, 1]), (len(branch), 1))
    if (rows := three[branch]).any():
        terminal[rows] = np.tile(_WINDING_PAIRS, (three.sum(), 1))
        admittance[rows], shift_rad[rows] = _without_star_points(admittance[rows], shift_rad[rows])
    ward_nodes, ward_admittance = _extended_wards(net, buses)
    tie_admittance = np.hypot(TIE_RX_RATIO, 1) / (TIE_IMPEDANCE_PU * (TIE_RX_RATIO + 1j))
    series = np.concatenate([ward_admittance, np.full(len(tie_nodes), tie_admittance)])
    count = len(branch) + len(series)
    return Links(
        node=np.vstack([buses.node[branches.bus[branch[:, None], terminal]], ward_nodes, tie_nodes]),
        admittance_pu=np.vstack([admittance, series[:, None] * np.array([1, -1, -1, 1])]),
        shift_rad=np.concatenate([shift_rad, np.zeros(len(series))]),
        branch=np.concatenate([branch, np.full(len(series), -1)]),
        terminal=np.vstack([terminal, np.tile(np.array([0, 1]), (len(series), 1))]),
        closed=np.arange(count) < count - len(tie_nodes),
        regulator=np.full(count, -1),
        tap_gain=np.ones(count),
        tap_power=np.zeros(count, dtype=np.int64),
        tap_neutral=np.zeros(count),
        tap_step=np.zeros(count),
    )


def _pandapower_branches(net: Tables, buses: Buses, branches: Branches) -> tuple[Complexes, Floats]:
    rows = _branch_rows(net, buses.kv, branches.label[branches.table == "switch"])
    second, first, first_second, second_first = branch_vectors(rows, len(rows))
    return np.column_stack([first, first_second, second_first, second]), np.radians(rows[:, SHIFT])


def transformer_rows(net: pandapowerNet) -> Floats:
    """pandapower's rows for the two-winding units in service, and then the legs of the three-winding ones."""
    tables = Tables(net).with_rows({name: Rows.of(_NO_ROWS) for name in ("line", "impedance")})
    return _branch_rows(tables, numbers(net.bus, "vn_kv"), np.zeros(0, dtype=np.int64))


def _branch_rows(source: Tables, kv: Floats, switches: Ints) -> Floats:
    """Call the branch builder alone, which is many times quicker than a whole conversion.

    Three-winding units come back as all their HV legs, then all MV legs, then all LV legs.
    """
    net, ppc = _without_branches(source, kv)
    lines, units = source["line"].live, source["trafo"].live
    parts = [np.zeros((0, idx_brch.branch_cols))]
    if len(lines):
        lines = Rows(lines.index, {name: lines[name] for name in _OF_A_LINE})
        parts.append(recalled(source, kv, "line", lines, lambda: _built(net, ppc, line=lines.frame())))
    if len(units):
        parts.append(recalled(source, kv, "trafo", units, lambda: _two_winding_rows(net, ppc, units)))
    if len(switches) or any(len(source[name].live) for name in _OTHERS):
        others = {name: _live_frame(source, name) for name in _OTHERS} | {"switch": source.table("switch")}
        resistive = np.isin(source["switch"].index, switches)
        parts.append(_built(net, ppc, **others, _impedance_bb_switches=resistive))
    return np.vstack(parts)


def _without_branches(source: Tables, kv: Floats) -> tuple[pandapowerNet, dict[str, Floats]]:
    """The network and its buses, as the branch builder wants them. Star points come after the buses."""
    net, labels, three = shallow_copy(source.base), source["bus"].index, source["trafo3w"].live
    net.update(dict.fromkeys(("bus", "xward", "line", "trafo", "switch", *_OTHERS), _NO_ROWS))
    net["sn_mva"], net["_options"], net["_impedance_bb_switches"] = BASE_MVA, _OPTIONS, np.zeros(0, bool)
    stars = labels.max() + 1 + np.arange(len(three))
    lookup = np.zeros(labels.max() + 1 + len(stars), dtype=np.int64)
    lookup[np.concatenate([labels, stars])] = np.arange(len(labels) + len(stars))
    net["_pd2ppc_lookups"] = {"bus": lookup, "aux": {"trafo3w": stars}}
    bus = np.zeros((len(labels) + len(stars), BASE_KV + 1))
    bus[:, BASE_KV] = np.append(kv, kv[lookup[numbers(three, "hv_bus").astype(np.int64)]])
    return net, {"bus": bus}


def _live_frame(source: Tables, name: str) -> pd.DataFrame:
    rows = source[name]
    return source.table(name) if rows.live is rows else rows.live.frame()


def _built(net: pandapowerNet, ppc: dict[str, Floats], **tables: object) -> Floats:
    (net := shallow_copy(net)).update(tables)
    _build_branch_ppc(net, ppc := dict(ppc))
    return ppc["branch"]


def _two_winding_rows(net: pandapowerNet, ppc: dict[str, Floats], units: Rows) -> Floats:
    rows = np.zeros((len(units), idx_brch.branch_cols))
    rows[:, idx_brch.BR_STATUS] = 1
    values = _calc_branch_values_from_trafo_df(net, ppc, quickest_form(units))
    for column, value in zip(TRANSFORMER_COLUMNS, values, strict=True):
        rows[:, column] = value
    return rows


def quickest_form(units: Rows) -> pd.DataFrame | dict[Hashable, Array]:
    """pandapower reads plain arrays many times faster than a table, but looks up no tap data for them."""
    if flags(units, "tap_dependency_table").any():
        return units.frame()
    return {name: np.asarray(values) for name, values in units.columns.items()}


def _without_star_points(legs: Complexes, shift_rad: Floats) -> tuple[Complexes, Floats]:
    """Eliminate each star point, so that a tap on one winding acts directly on the others' buses."""
    legs = legs.reshape(3, -1, 4).copy()
    legs[0] = legs[0, :, ::-1]  # now every leg runs from the star point to its terminal
    star, star_terminal, terminal_star, own = legs.transpose(2, 1, 0)
    matrix = -terminal_star[:, :, None] * star_terminal[:, None, :] / star.sum(axis=1)[:, None, None]
    diagonal = own + np.diagonal(matrix, axis1=1, axis2=2)
    first, second = _WINDING_PAIRS.T
    # Each terminal is on two links, which share its own admittance.
    parts = [
        diagonal[:, first] / 2,
        matrix[:, first, second],
        matrix[:, second, first],
        diagonal[:, second] / 2,
    ]
    lag = shift_rad.reshape(3, -1).T * np.array([-1, 1, 1])
    return np.stack(parts, axis=2).reshape(-1, 4), (lag[:, second] - lag[:, first]).ravel()


def _extended_wards(net: Tables, buses: Buses) -> tuple[Ints, Complexes]:
    if len(xward := net["xward"].live) == 0:
        return np.zeros((0, 2), dtype=np.int64), np.zeros(0, dtype=complex)
    bus = bus_positions(net, xward["bus"])
    inner = buses.node.max() + 1 + np.arange(len(xward))
    impedance_ohm = complexes(xward, "r_ohm", "x_ohm")
    admittance_pu = np.asarray(buses.kv[bus] ** 2 / BASE_MVA / impedance_ohm, dtype=np.complex128)
    return np.column_stack([buses.node[bus], inner]), admittance_pu
