"""pandapower's result tables, as arrays over a grid's nodes and branches."""

from typing import NamedTuple

import numpy as np
from pandapower.auxiliary import pandapowerNet

from fcpflow.loadflow.engine import Solution
from fcpflow.loadflow.reference.case_net import CaseNet, Setting
from fcpflow.loadflow.reference.start import WINDINGS
from fcpflow.loadflow.reference.tables import has_bus, nodes_of, rows_of
from fcpflow.network.model import BASE_MVA, NORMAL, Complexes, Flags, Floats, Grid, Ints
from fcpflow.network.tables import numbers

CURRENT_COLUMNS = {
    "line": ("i_from_ka", "i_to_ka"),
    "trafo": ("i_hv_ka", "i_lv_ka"),
    "trafo3w": ("i_hv_ka", "i_mv_ka", "i_lv_ka"),
    "impedance": ("i_from_ka", "i_to_ka"),
    "switch": ("i_ka", "i_ka"),
}


class HeldNodes(NamedTuple):
    """The live nodes whose voltage generators hold, with the generators of each taken together."""

    node: Ints
    gen: Ints  # the label of the first
    target_pu: Floats
    q_mvar: Floats
    min_q_mvar: Floats
    max_q_mvar: Floats


def solution_at(case_net: CaseNet, setting: Setting) -> Solution | None:
    if not case_net.run(setting):
        return None
    grid, net = case_net.grid, case_net.net
    voltage_pu = node_voltages_pu(grid, net) + _inner_voltages_pu(grid, net)
    return Solution(voltage_pu, setting.tap_multiplier, loadings_pct(grid, net, case_net.rating))


def node_voltages_pu(grid: Grid, net: pandapowerNet) -> Complexes:
    """0 where a node is dead or has no bus."""
    voltage_pu = np.zeros(len(grid.nodes.held_pu), dtype=np.complex128)
    angle = np.deg2rad(numbers(net.res_bus, "va_degree", 0.0))
    voltage_pu[grid.buses.node] = numbers(net.res_bus, "vm_pu", 0.0) * np.exp(1j * angle)
    return voltage_pu


def _inner_voltages_pu(grid: Grid, net: pandapowerNet) -> Complexes:
    """[node] the sources inside extended wards, which are the nodes with no bus; 0 elsewhere."""
    voltage_pu = np.zeros(len(grid.nodes.held_pu), dtype=np.complex128)
    results = net.res_xward[net.xward.in_service.to_numpy(dtype=bool)]
    angle = np.deg2rad(numbers(results, "va_internal_degree", 0.0))
    voltage_pu[~has_bus(grid)] = numbers(results, "vm_internal_pu", 0.0) * np.exp(1j * angle)
    return voltage_pu


def held_nodes(case_net: CaseNet, live: Flags) -> HeldNodes:
    grid, net = case_net.grid, case_net.net
    nodes = nodes_of(grid, net.gen.bus)
    rows = np.flatnonzero(case_net.holding() & live[nodes])
    node, first, member = np.unique(nodes[rows], return_index=True, return_inverse=True)

    def total(values: Floats) -> Floats:
        return np.bincount(member, values[rows], len(node)).astype(np.float64)

    return HeldNodes(
        node,
        net.gen.index.to_numpy()[rows[first]],
        numbers(grid.net.gen, "vm_pu")[rows[first]],
        total(numbers(net.res_gen, "q_mvar")),
        total(numbers(net.gen, "min_q_mvar", -np.inf)),
        total(numbers(net.gen, "max_q_mvar", np.inf)),
    )


def loadings_pct(grid: Grid, net: pandapowerNet, rating: int) -> Floats:
    """[branch] under one set of ratings; 0 where unrated, dead or out of service."""
    normal, wanted = grid.branches.loading_per_pu[[NORMAL, rating]]
    own_pct = _own_loadings_pct(grid, net)
    has_own = np.isfinite(own_pct) & (normal > 0) & (grid.branches.weak_switch < 0)
    rescaled_pct = np.where(has_own, own_pct, 0.0) * wanted / np.where(has_own, normal, 1.0)
    loading_pct: Floats = np.where(has_own, rescaled_pct, _currents_pu(grid, net) * wanted).max(axis=1)
    return loading_pct


def _own_loadings_pct(grid: Grid, net: pandapowerNet) -> Floats:
    """[branch, terminal] by pandapower's ratings; NaN where it has none."""
    loading_pct = np.full(grid.branches.bus.shape, np.nan)
    for table in ("line", "trafo"):
        branches, rows = rows_of(grid, table)
        loading_pct[branches, :2] = numbers(net[f"res_{table}"], "loading_percent")[rows, None]
    branches, rows = rows_of(grid, "trafo3w")
    for terminal, side in enumerate(WINDINGS if len(rows) else ()):
        rated_ka = numbers(net.trafo3w, f"sn_{side}_mva") / numbers(net.trafo3w, f"vn_{side}_kv") / np.sqrt(3)
        loading_pct[branches, terminal] = 100 * (numbers(net.res_trafo3w, f"i_{side}_ka") / rated_ka)[rows]
    return loading_pct


def _currents_pu(grid: Grid, net: pandapowerNet) -> Floats:
    """[branch, terminal]"""
    current_ka = np.zeros(grid.branches.bus.shape)
    for table, names in CURRENT_COLUMNS.items():
        branches, rows = rows_of(grid, table)
        for terminal, name in enumerate(names if len(rows) else ()):
            current_ka[branches, terminal] = numbers(net[f"res_{table}"], name, 0.0)[rows]
    current_pu: Floats = current_ka * np.sqrt(3) * grid.buses.kv[grid.branches.bus] / BASE_MVA
    return current_pu
