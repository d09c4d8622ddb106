"""Run pandapower's short-circuit calculation, and read it by node."""

import warnings
from unittest.mock import patch

import numpy as np
from pandapower.auxiliary import pandapowerNet
from pandapower.pypower.makeYbus import makeYbus
from pandapower.shortcircuit import calc_sc
from pandapower.shortcircuit import impedance as sc_impedance

from fcpflow.loadflow.faults.data import node_kv
from fcpflow.network.model import BASE_MVA, Complexes, Floats, Grid


def run_calc_sc(grid: Grid, net: pandapowerNet) -> tuple[Floats, Floats, Complexes]:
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
