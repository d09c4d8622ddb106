"""Which pandapower tables matter, and small helpers to read and extend them."""

import copy
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from pandapower.auxiliary import pandapowerNet

from fcpflow.network.model import BASE_MVA, NEGLIGIBLE_PU, Array, Complexes, Flags, Floats, Ints
from fcpflow.network.rows import Rows, Tables, as_floats

BRANCH_ENDS = {
    "line": ("from_bus", "to_bus"),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
    "impedance": ("from_bus", "to_bus"),
}
CUSTOMER_TABLES = ("load", "motor", "storage", "sgen", "gen", "ward", "xward")
BUS_ELEMENT_TABLES = (*CUSTOMER_TABLES, "shunt", "ext_grid")
BUS_COLUMNS: dict[str, tuple[str, ...]] = BRANCH_ENDS | dict.fromkeys(BUS_ELEMENT_TABLES, ("bus",))
SWITCHED_TABLE = {"b": "bus", "l": "line", "t": "trafo", "t3": "trafo3w"}
TRANSFORMER_TABLES = ("trafo", "trafo3w")
Table = pd.DataFrame | Rows
Net: TypeAlias = pandapowerNet | Tables


def numbers(table: Table, column: str, default: float | Floats = np.nan) -> Floats:
    """A numeric column, with `default` where it is absent or blank."""
    if len(table.index) == 0 or column not in table.columns:
        return np.full(len(table.index), default, dtype=np.float64)
    found: Floats = as_floats(_values(table, column))
    return found if default is np.nan else np.where(np.isnan(found), default, found)


def _values(table: Table, column: str) -> Any:
    return table[column] if isinstance(table, Rows) else table[column].values


def complexes(table: Table, real: str, imaginary: str) -> Complexes:
    return np.asarray(numbers(table, real) + 1j * numbers(table, imaginary), dtype=np.complex128)


def flags(table: Table, column: str) -> Flags:
    if column not in table.columns:
        return np.zeros(len(table.index), dtype=bool)
    return numbers(table, column, 0.0).astype(np.bool_)


def texts(table: Table, column: str) -> Array:
    """A text column, with "" where it is absent or blank."""
    if len(table.index) == 0 or column not in table.columns:
        return np.full(len(table), "", dtype=object)
    values = (
        np.asarray(table[column], dtype=object) if isinstance(table, Rows) else table[column].to_numpy(object)
    )
    if set(map(type, values)) <= {str}:
        return values.copy()
    return np.array(["" if gap else _text(v) for v, gap in zip(values, pd.isna(values), strict=True)], object)


def _text(value: object) -> str:
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def in_service(table: pd.DataFrame) -> pd.DataFrame:
    if len(table.index) == 0 or len(table.columns) == 0:
        return table
    live = table["in_service"].to_numpy(dtype=bool)
    return table if live.all() else table[live]


def bus_positions(net: Net, labels: Any) -> Ints:
    """Of buses that are in the table. For so few labels, pandas' own look-up takes ten times as long."""
    index = np.asarray(net["bus"].index)
    order = index.argsort(kind="stable")
    wanted = np.asarray(labels.values if isinstance(labels, pd.Series) else labels, dtype=np.int64)
    return np.asarray(order[index.searchsorted(wanted, sorter=order)], dtype=np.int64)


def bus_switches(net: pandapowerNet) -> pd.DataFrame:
    """The switches between two buses that are both in service."""
    switch: pd.DataFrame = net.switch
    return switch if (kept := _joins_buses(net)).all() else switch[kept]


def bus_switch_rows(net: Net) -> Rows:
    """The same, as arrays."""
    switch = net["switch"] if isinstance(net, Tables) else Rows.of(net.switch)
    return switch if (kept := _joins_buses(net)).all() else switch.where(kept)


def _joins_buses(net: Net) -> Flags:
    switch, bus = net["switch"], net["bus"]
    if len(switch) == 0:
        return np.zeros(0, dtype=bool)
    kept: Flags = np.asarray(_values(switch, "et"), dtype=object) == "b"
    if len(dead := np.asarray(bus.index)[~np.asarray(_values(bus, "in_service"), dtype=bool)]):
        kept &= ~(np.isin(_values(switch, "bus"), dead) | np.isin(_values(switch, "element"), dead))
    return kept


def components(count: int, first: Ints, second: Ints) -> Ints:
    """Label the connected parts of a graph, in order of their lowest member."""
    # scipy takes longer to check a sparse matrix than this takes on a supply area.
    lowest = list(range(count))
    for a, b in zip(first.tolist(), second.tolist(), strict=True):
        while lowest[a] != a:
            lowest[a] = a = lowest[lowest[a]]
        while lowest[b] != b:
            lowest[b] = b = lowest[lowest[b]]
        lowest[max(a, b)] = min(a, b)
    for member in range(count):
        lowest[member] = lowest[lowest[member]]
    found = np.array(lowest, dtype=np.int64)
    return np.asarray((found == np.arange(count)).cumsum()[found] - 1)


def bus_nodes(net: Net, parted_at: "pd.Index[int] | None" = None) -> Ints:
    """The electrical node of each bus: those joined by closed, ideal switches share one."""
    switch = bus_switch_rows(net)
    ideal = numbers(switch, "z_ohm", 0.0) <= 0
    return _joined(net, switch, ideal if parted_at is None else ideal & ~np.isin(switch.index, parted_at))


def busbar_nodes(net: Net) -> Ints:
    """As `bus_nodes`, but joined too across couplers so slight that both sides have one voltage."""
    switch = bus_switch_rows(net)
    z_ohm, kv = numbers(switch, "z_ohm", 0.0), numbers(net["bus"], "vn_kv")[bus_positions(net, switch["bus"])]
    slight = (z_ohm * BASE_MVA / kv**2 <= NEGLIGIBLE_PU) & (texts(switch, "circuit") == "")
    return _joined(net, switch, (z_ohm <= 0) | slight)


def _joined(net: Net, switch: Rows, joining: Flags) -> Ints:
    closed = joining & flags(switch, "closed")
    first, second = (bus_positions(net, switch[end][closed]) for end in ("bus", "element"))
    return components(len(net["bus"]), first, second)


def shallow_copy(net: pandapowerNet) -> pandapowerNet:
    """A network that shares the tables of `net`. Replace a table before changing it."""
    return copy.copy(net)


def solvable_copy(source: pandapowerNet) -> pandapowerNet:
    """A network that pandapower may run and change, made several times quicker than a deep copy.

    Only empty tables that no study uses are shared. A run replaces its result tables before it fills them.
    """
    net = shallow_copy(source)
    for name, table in source.items():
        if isinstance(table, pd.DataFrame) and (len(table) or name in ("switch", *BUS_COLUMNS)):
            net[name] = table.copy()
    net["std_types"] = {kind: dict(types) for kind, types in source.std_types.items()}
    net["_pd2ppc_lookups"] = copy.deepcopy(source["_pd2ppc_lookups"])
    # On a smaller base, rounding across a closed open point would exceed pandapower's default tolerance.
    net["sn_mva"], net["user_pf_options"] = BASE_MVA, {}
    return net


def append_rows(net: pandapowerNet, table: str, rows: Sequence[dict[Any, Any]]) -> list[int]:
    """Replace a table with a longer one, and return the new rows' labels."""
    if not rows:
        return []
    longer = Rows.of(net[table]).with_rows(rows)
    net[table] = longer.frame()
    return list(longer.index[-len(rows) :].tolist())
