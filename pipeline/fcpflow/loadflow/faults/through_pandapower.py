"""Fault levels from pandapower's `calc_sc`: plain IEC 60909, and an equivalent of the G74 network."""

import copy
import warnings
from typing import Any
from unittest.mock import patch

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.auxiliary import pandapowerNet
from pandapower.converter.pypower import to_ppc
from pandapower.pypower.idx_brch import BR_R, BR_X, TAP
from pandapower.pypower.makeYbus import makeYbus
from pandapower.shortcircuit import calc_sc
from pandapower.shortcircuit import impedance as sc_impedance

from fcpflow.loadflow.engine import Solution
from fcpflow.loadflow.faults.data import (
    VOLTAGE_FACTOR,
    Infeed,
    Levels,
    Shunts,
    Study,
    base_ka,
    given,
    node_kv,
)
from fcpflow.loadflow.faults.infeeds import MOTOR_COLUMNS, Infeeds, Machines
from fcpflow.loadflow.reference.tables import rows_of, tap_links, tap_positions
from fcpflow.network.model import BASE_MVA, Complexes, Flags, Floats, Grid, Ints
from fcpflow.network.tables import BUS_ELEMENT_TABLES, in_service, numbers, texts

_OWN_FLAGS = ["in_service", "current_source", "slack", "controllable"]
_PLAIN_COLUMNS = ["name", "hv_bus", "lv_bus", "in_service"]


def iec_60909(infeeds: Infeeds, extra: Infeed | None) -> tuple[Study, pandapowerNet]:
    """The model as it stands, with only the gaps in its data filled."""
    grid, net = infeeds.grid, working_copy(infeeds.grid)
    net.ext_grid = in_service(net.ext_grid).assign(rx_max=infeeds.source_rx)
    complete = ~np.isnan([given(net.motor, name) for name in MOTOR_COLUMNS]).any(axis=0)
    net.motor, net.gen = net.motor[complete], in_service(net.gen).copy()
    own = _induction_generators(net.sgen)
    for machines in infeeds.machines:
        _write_machines(infeeds, net, machines, own.index)
    inverters = net.sgen.loc[infeeds.inverter_mva.index]
    inverters = inverters.assign(sn_mva=infeeds.inverter_mva, k=1.0, current_source=True)
    net.sgen = pd.concat([inverters, own.assign(current_source=False)]) if len(own) else inverters
    if extra is not None and extra.mva > 0:
        bus = np.flatnonzero(grid.buses.node == extra.node)[:1]
        if extra.synchronous:
            mva, impedance = np.array([extra.mva]), np.array([infeeds.typical_impedance_pu])
            added = Machines("extra", np.array([-1]), bus, mva, grid.buses.kv[bus], impedance)
            _write_machines(infeeds, net, added, own.index)
        else:
            pp.create_sgen(net, grid.buses.label[bus[0]], 0, sn_mva=extra.mva, k=infeeds.settings.inverter_k)
    peak_ka, initial_ka, impedance_pu = _run(grid, net)
    return Study(Levels(peak_ka, initial_ka), impedance_pu, impedance_pu), net


def _induction_generators(sgen: pd.DataFrame) -> pd.DataFrame:
    """Those with all the data that pandapower's own models need."""
    sgen = in_service(sgen)
    kind, rx = texts(sgen, "generator_type"), given(sgen, "rx", zero=True)
    plain = (kind == "async") & ~np.isnan(given(sgen, "lrc_pu") * given(sgen, "sn_mva") * rx)
    fed = (kind == "async_doubly_fed") & ~np.isnan(given(sgen, "max_ik_ka") * given(sgen, "kappa") * rx)
    rows: Flags = plain | fed
    return sgen[rows]


def _write_machines(infeeds: Infeeds, net: pandapowerNet, machines: Machines, kept: "pd.Index[Any]") -> None:
    power_factor = infeeds.settings.generator_power_factor
    for label, bus, mva, kv, impedance in zip(*machines[1:], strict=True):
        if machines.table == "sgen" and label in kept:
            continue
        row = label if machines.table == "gen" else pp.create_gen(net, infeeds.grid.buses.label[bus], 0)
        if mva == 0:
            net.gen = net.gen.drop(row)
            continue
        ohm = impedance.real * kv**2 / mva
        net.gen.loc[row, ["sn_mva", "vn_kv", "xdss_pu", "rdss_ohm"]] = [mva, kv, impedance.imag, ohm]
    net.gen["cos_phi"] = numbers(net.gen, "cos_phi", power_factor)
    net.gen["vm_pu"] = net.ext_grid["vm_pu"] = 1.0  # unused, but pandapower refuses two at one bus


def g74(
    infeeds: Infeeds, solution: Solution, load_factor: Floats, extra: Infeed | None, make_only: bool
) -> tuple[Levels, pandapowerNet]:
    """One run with the motors decayed and one, which is returned, with them at full strength."""
    grid, vm_pu = infeeds.grid, abs(solution.voltage_pu).astype(np.float64)
    (initial, decayed), inverter_pu = infeeds.shunts(load_factor), infeeds.inverter_pu.copy()
    if extra is not None:
        added_pu, current_pu = infeeds.of_extra(extra)
        added = np.array([extra.node]), np.array([added_pu])
        initial, decayed = initial.plus(*added), decayed.plus(*added)
        inverter_pu[extra.node] += current_pu
    net = _passive_network(grid, solution.tap_multiplier)
    if len(nodes := np.flatnonzero(inverter_pu * vm_pu)):
        pp.create_sgens(net, _bus_at(grid, nodes), 0.0, sn_mva=inverter_pu[nodes] * BASE_MVA, k=1.0)
    break_ka = np.full(len(vm_pu), np.nan)
    if not make_only:
        _, break_ka = _run_at(grid, _with_infeeds(grid, net, decayed, vm_pu > 0), vm_pu)
    net = _with_infeeds(grid, net, initial, vm_pu > 0)
    make_ka, _ = _run_at(grid, net, vm_pu)
    return Levels(make_ka, break_ka), net


def _with_infeeds(grid: Grid, passive: pandapowerNet, shunts: Shunts, live: Flags) -> pandapowerNet:
    """Each has its own bus, halfway along its impedance, since pandapower would blend the R/X of two."""
    net = copy.copy(passive)
    net.bus, net.impedance = net.bus.copy(), net.impedance.copy()
    kept = (shunts.admittance_pu != 0) & live[shunts.node]
    nodes, half_pu = shunts.node[kept], 0.5 / shunts.admittance_pu[kept]
    inner = pp.create_buses(net, len(nodes), node_kv(grid)[nodes], name="Infeed")
    pp.create_impedances(net, inner, _bus_at(grid, nodes), half_pu.real, half_pu.imag, BASE_MVA)
    mva, rx = VOLTAGE_FACTOR * BASE_MVA / abs(half_pu), half_pu.real / half_pu.imag
    net.ext_grid = pd.DataFrame({"bus": inner, "s_sc_max_mva": mva, "rx_max": rx}).assign(
        name="Infeed", vm_pu=1.0, va_degree=0.0, slack_weight=1.0, in_service=True, controllable=False
    )
    return net


def _run_at(grid: Grid, net: pandapowerNet, vm_pu: Floats) -> tuple[Floats, Floats]:
    """Peak and RMS currents, with the pre-fault voltage in place of IEC 60909's voltage factor."""
    peak_ka, rms_ka, impedance_pu = _run(grid, net)
    inverters_ka = rms_ka - VOLTAGE_FACTOR * base_ka(grid) / abs(impedance_pu)
    scale = np.where(vm_pu > 0, vm_pu / VOLTAGE_FACTOR, np.nan)
    rest = 1 - scale  # inverters do not follow the voltage
    return peak_ka * scale + np.sqrt(2) * inverters_ka * rest, rms_ka * scale + inverters_ka * rest


def _passive_network(grid: Grid, tap_multiplier: Floats) -> pandapowerNet:
    """`calc_sc` ignores taps and corrects impedances, so each winding becomes a fixed, uncorrected unit."""
    net = working_copy(grid)
    links = tap_links(grid)
    position = np.full(len(grid.branches.name), np.nan)
    position[grid.links.branch[links]] = tap_positions(grid, tap_multiplier, links)
    for table in ("trafo", "trafo3w"):
        branches, rows = rows_of(grid, table)
        tap_pos = numbers(net[table], "tap_pos")
        tap_pos[rows] = np.where(np.isnan(position[branches]), tap_pos[rows], position[branches])
        net[table] = in_service(net[table].assign(tap_pos=tap_pos, pfe_kw=0.0, i0_percent=0.0))
    net.impedance = net.impedance.assign(gf_pu=0.0, bf_pu=0.0, gt_pu=0.0, bt_pu=0.0)
    net.switch = net.switch[net.switch.et.isin(["b", "l"])]
    if len(net.trafo) + len(net.trafo3w):
        _fix_transformers(net)
    for table in BUS_ELEMENT_TABLES:
        net[table] = net[table].iloc[:0].copy()
    net.sgen = net.sgen.drop(columns=["generator_type", "current_angle_degree"], errors="ignore")
    return net


def _fix_transformers(net: pandapowerNet) -> None:
    to_ppc(net, init="flat", check_connectivity=False, mode="pf")
    spans, two, three = net._pd2ppc_lookups["branch"], net.trafo, net.trafo3w
    rows = np.vstack([net._ppc["branch"][slice(*spans[t])] for t in ("trafo", "trafo3w") if t in spans]).real
    stars = [pp.create_bus(net, net.bus.vn_kv.at[bus], name="Star point") for bus in three.hv_bus]
    first, second = [*two.hv_bus, *three.hv_bus, *stars, *stars], [*two.lv_bus, *stars]
    second += [*three.mv_bus, *three.lv_bus]
    net.trafo, net.trafo3w = two[_PLAIN_COLUMNS].iloc[:0].copy(), three.iloc[:0]
    r, x = rows[:, BR_R], rows[:, BR_X]
    pp.create_transformers_from_parameters(
        net,
        first,
        second,
        sn_mva=BASE_MVA,
        vn_hv_kv=net.bus.vn_kv.loc[first].to_numpy() * rows[:, TAP],
        vn_lv_kv=net.bus.vn_kv.loc[second].to_numpy(),
        vkr_percent=100 * r,
        vk_percent=100 * np.copysign(np.hypot(r, x), x),
        pfe_kw=0.0,
        i0_percent=0.0,
    )
    net.trafo["power_station_unit"] = True  # with no generator linked, this only turns the correction off


def working_copy(grid: Grid) -> pandapowerNet:
    net = copy.copy(grid.net)
    for name, table in grid.net.items():
        if isinstance(table, pd.DataFrame):
            net[name] = table.copy()
    for name in ("bus", "sgen", "gen", "impedance"):
        # pandapower refuses to add a row to a table with a true-or-false column that it does not fill.
        others = net[name].select_dtypes(bool).columns.difference(_OWN_FLAGS)
        net[name] = net[name].astype(dict.fromkeys(others, object))
    net["_pd2ppc_lookups"] = copy.deepcopy(grid.net["_pd2ppc_lookups"])
    net.sn_mva = BASE_MVA
    return net


def _bus_at(grid: Grid, nodes: Ints) -> Ints:
    """The label of one bus at each node."""
    return grid.buses.label[np.unique(grid.buses.node, return_index=True)[1][nodes]]


def _run(grid: Grid, net: pandapowerNet) -> tuple[Floats, Floats, Complexes]:
    """By node: peak and initial RMS current, and the impedance behind it."""
    # calc_sc has no switch for numba, and compiling takes longer than dozens of runs.
    uncompiled = patch.object(sc_impedance, "makeYbus", makeYbus)
    with warnings.catch_warnings(), np.errstate(all="ignore"), uncompiled:
        warnings.simplefilter("ignore")  # of branch results, which are not asked for, and dead buses
        calc_sc(net, fault="3ph", case="max", ip=True, kappa_method="C", lv_tol_percent=10)
    results = net.res_bus_sc.reindex(grid.buses.label)[["ip_ka", "ikss_ka", "rk_ohm", "xk_ohm"]]
    by_node = np.full((len(grid.nodes.held_pu), 4), np.nan)
    by_node[grid.buses.node] = results.to_numpy(dtype=float)
    peak_ka, rms_ka, r_ohm, x_ohm = by_node.T
    return peak_ka, rms_ka, (r_ohm + 1j * x_ohm) * (BASE_MVA / node_kv(grid) ** 2)
