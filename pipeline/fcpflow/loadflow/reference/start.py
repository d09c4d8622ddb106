"""Starting voltages for pandapower, given to it as the results of an earlier run."""

import numpy as np
import pandas as pd
from pandapower.auxiliary import pandapowerNet

from fcpflow.network.model import Complexes, Floats
from fcpflow.network.tables import numbers

WINDINGS = ("hv", "mv", "lv")


def write_start(net: pandapowerNet, voltage_pu: Complexes) -> None:
    """`voltage_pu` is for each bus. Only `init="results"` lets pandapower's inner buses be set too."""
    net.res_bus["vm_pu"], net.res_bus["va_degree"] = np.abs(voltage_pu), np.angle(voltage_pu, deg=True)
    if len(net.xward):
        _write_inner(net.res_xward, voltage_pu[net.bus.index.get_indexer(net.xward.bus)])
    if len(net.trafo3w):
        _write_inner(net.res_trafo3w, _star_points_pu(net, voltage_pu))


def _write_inner(results: pd.DataFrame, voltage_pu: Complexes) -> None:
    results["vm_internal_pu"] = np.abs(voltage_pu)
    results["va_internal_degree"] = np.angle(voltage_pu, deg=True)


def _star_points_pu(net: pandapowerNet, voltage_pu: Complexes) -> Complexes:
    """The voltage of the terminal that has least impedance to the star point, referred to that point."""
    units = net.trafo3w
    buses = np.array([net.bus.index.get_indexer(units[f"{side}_bus"]) for side in WINDINGS])
    steps = np.nan_to_num(
        (numbers(units, "tap_pos") - numbers(units, "tap_neutral")) * numbers(units, "tap_step_percent")
    )
    tapped = np.array([units.tap_side.isin([side]) for side in WINDINGS])
    rated_kv = np.array([numbers(units, f"vn_{side}_kv") for side in WINDINGS])
    nominal = numbers(net.bus, "vn_kv")[buses] / rated_kv
    shift = np.deg2rad([numbers(units, f"shift_{side}_degree", 0.0) for side in WINDINGS])
    referred = voltage_pu[buses] * nominal / nominal[0] / (1 + tapped * steps / 100) * np.exp(1j * shift)
    star_pu: Complexes = referred[np.abs(_arm_impedances(units)).argmin(axis=0), np.arange(len(units))]
    return star_pu


def _arm_impedances(units: pd.DataFrame) -> Floats:
    """[winding, unit] on a common base. `vk_hv_percent` is from HV to MV, and so on round."""
    rating_mva = np.array([numbers(units, f"sn_{side}_mva") for side in WINDINGS])
    vk_pct = np.array([numbers(units, f"vk_{side}_percent") for side in WINDINGS])
    between = vk_pct / np.minimum(rating_mva, np.roll(rating_mva, -1, axis=0))
    arms: Floats = between.sum(axis=0) / 2 - np.roll(between, -1, axis=0)
    return arms
