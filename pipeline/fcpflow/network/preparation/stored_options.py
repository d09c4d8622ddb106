"""The load-flow options saved with a pandapower network. Each is built into the tables, or named."""

from typing import Any

import numpy as np
from pandapower.auxiliary import pandapowerNet

from fcpflow.errors import InputError, Note, assumption, listing, warning
from fcpflow.network.tables import numbers, texts

USED = ("consider_line_temperature", "voltage_depend_loads", "trafo3w_losses")
# These change how a solution is found, and not what it is.
SOLVER_ONLY = (
    *("algorithm", "init", "init_vm_pu", "init_va_degree", "init_results", "max_iteration", "tolerance_mva"),
    *("numba", "lightsim2grid", "recycle", "use_umfpack", "permc_spec", "v_debug", "only_v_results"),
    *("check_connectivity", "copy_constraints_to_ppc"),
)
# What every study does. Any other value is named, as is any option that is listed nowhere.
FIXED: dict[str, Any] = {
    "ac": True,
    "mode": "pf",
    "calculate_voltage_angles": True,
    "trafo_model": "t",
    "trafo_loading": "current",
    "enforce_q_lims": True,
    "enforce_p_lims": False,
    "run_control": True,
    "distributed_slack": False,
    "neglect_open_switch_branches": False,
    "switch_rx_ratio": 2,
    "delta_q": 0,
    "tdpf": False,
    "tdpf_delay_s": None,
}
REFERENCE_CELSIUS, ALPHA_PER_KELVIN = 20.0, 0.004  # pandapower's


def apply(net: pandapowerNet, options: Any) -> list[Note]:
    if not isinstance(options, dict):
        raise InputError("user_pf_options must be a table of load-flow options, by name")
    notes = _place_core_losses(net, str(options.get("trafo3w_losses", "hv")))
    if _is(options.get("consider_line_temperature"), True):
        notes += _heat_lines(net)
    if _is(options.get("voltage_depend_loads"), False):
        shares = [f"const_{kind}_{power}_percent" for kind in "iz" for power in "pq"]
        net["load"] = net.load.assign(**dict.fromkeys(shares, 0.0))
        notes.append(assumption("Loads draw constant power, as the stored voltage_depend_loads asks."))
    unused = [
        f"{key} = {str(value)[:40]}"
        for key, value in options.items()
        if not (key in USED + SOLVER_ONLY or (key in FIXED and _is(value, FIXED[key])))
    ]
    if unused:
        notes.append(warning(f"These stored load-flow options are not used: {listing(unused, most=30)}."))
    return notes


def _is(value: Any, wanted: Any) -> bool:
    return str(value) == str(wanted) or (
        isinstance(value, int | float | np.generic) and bool(value == wanted)
    )


def _heat_lines(net: pandapowerNet) -> list[Note]:
    line = net.line
    rise = numbers(line, "temperature_degree_celsius", REFERENCE_CELSIUS) - REFERENCE_CELSIUS
    factor = np.where(line["in_service"], 1 + numbers(line, "alpha", ALPHA_PER_KELVIN) * rise, 1.0)
    if (factor <= 0).any():
        names = listing(line["name"][factor <= 0])
        raise InputError(f"line {names}: temperature_degree_celsius and alpha leave it no resistance")
    line["r_ohm_per_km"] = numbers(line, "r_ohm_per_km") * factor
    line["temperature_degree_celsius"] = REFERENCE_CELSIUS
    if (factor == 1).all():
        return []
    text = "As the stored consider_line_temperature asks, resistance is at each line's temperature"
    return [assumption(f"{text}, in fault levels too: {listing(line['name'][factor != 1])}.")]


def _place_core_losses(net: pandapowerNet, default_side: str) -> list[Note]:
    table = net.trafo3w
    if table.empty or (default_side == "hv" and "loss_side" not in table):
        return []
    side = np.array([(given or default_side).lower() for given in texts(table, "loss_side")], dtype=object)
    elsewhere = ~np.isin(side, ["hv", "mv", "lv"])
    table["loss_side"] = np.where(elsewhere, "hv", side).astype(object)
    has_core = (numbers(table, "pfe_kw") != 0) | (numbers(table, "i0_percent") != 0)
    if not (moved := elsewhere & has_core & table["in_service"].to_numpy()).any():
        return []
    text = "Core loss at a star point, or on no winding, is modelled in the HV winding"
    return [assumption(f"{text}: {listing(table['name'][moved])}.")]
