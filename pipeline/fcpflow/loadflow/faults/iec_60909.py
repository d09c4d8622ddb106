"""Plain IEC 60909 fault levels, from pandapower's `calc_sc`."""

from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.auxiliary import pandapowerNet

from fcpflow.loadflow.faults.calc_sc import run_calc_sc
from fcpflow.loadflow.faults.data import Infeed, Levels, Study, given
from fcpflow.loadflow.faults.infeeds import MOTOR_COLUMNS, Infeeds, Machines
from fcpflow.network.model import Flags, Grid
from fcpflow.network.tables import in_service, numbers, solvable_copy, texts

_OWN_FLAGS = ["in_service", "current_source", "slack", "controllable"]


def iec_60909(infeeds: Infeeds, extra: Infeed | None) -> tuple[Study, pandapowerNet]:
    """The model as it stands, with only the gaps in its data filled."""
    grid, net = infeeds.grid, _extendable_copy(infeeds.grid)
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
    peak_ka, initial_ka, impedance_pu = run_calc_sc(grid, net)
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


def _extendable_copy(grid: Grid) -> pandapowerNet:
    """pandapower refuses to add a row to a table with a true-or-false column that it does not fill."""
    net = solvable_copy(grid.net)
    for name in ("sgen", "gen"):
        others = net[name].select_dtypes(bool).columns.difference(_OWN_FLAGS)
        net[name] = net[name].astype(dict.fromkeys(others, object))
    return net
