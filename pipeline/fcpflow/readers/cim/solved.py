"""Check a conversion against the voltages that the model's own program found."""

import copy
import warnings
from typing import Any

import numpy as np
import pandas as pd
from pandapower.auxiliary import pandapowerNet
from pandapower.run import runpp
from scipy.sparse.linalg import spsolve

from fcpflow.errors import Note, assumption, listing, warning
from fcpflow.network.preparation.branches import mend_star_impedances
from fcpflow.network.tables import BRANCH_ENDS, BUS_COLUMNS, in_service
from fcpflow.quiet import quiet_pandapower

TOLERANCE_PU = 0.005
_SOLUTION = "the model's own (SV) solution"
_LEAST_PU = 1e-7  # pandapower cannot solve a link of no impedance


def compare_with_solution(net: pandapowerNet, solved_kv: dict[int, complex]) -> Note:
    if not solved_kv:
        return assumption("The model has no solved (SV) voltages, so its conversion is not checked.")
    wanted = pd.Series(solved_kv) / net.bus["vn_kv"][list(solved_kv)]
    if (state := _solve(net, wanted)) is None:
        return warning("The model does not solve as stored, so it is not checked against its SV voltages.")
    gap = _gap_pu(state, wanted)
    if gap.max() <= TOLERANCE_PU:
        return assumption(f"With taps as stored, voltages are within {gap.max():.4f} pu of {_SOLUTION}.")
    if (dead := state.res_bus["vm_pu"][wanted.index].isna()).any():
        names = listing(net.bus["name"][wanted.index[dead]])
        return warning(f"Buses that are live in {_SOLUTION} have no supply here: {names}.")
    found = f"{net.bus['name'][gap.idxmax()]} is {gap.max():.4f} pu from {_SOLUTION}"
    return warning(f"With taps as stored, {found}. {_cause(net, state, wanted)}.")


def _gap_pu(state: pandapowerNet, wanted: "pd.Series[Any]") -> "pd.Series[Any]":
    gap: pd.Series[Any] = (state.res_bus["vm_pu"][wanted.index].fillna(0.0) - wanted.abs()).abs()
    return gap


def _cause(net: pandapowerNet, state: pandapowerNet, wanted: "pd.Series[Any]") -> str:
    """Voltage controls are tried first, by solving again with each at its SV voltage and with no limits."""
    trial, causes = copy.deepcopy(net), []
    for table in (trial.ext_grid, trial.gen):
        solved_pu = wanted.abs().reindex(table["bus"]).to_numpy()
        off = table["in_service"] & (abs(table["vm_pu"] - solved_pu) > TOLERANCE_PU / 5)
        table["vm_pu"] = table["vm_pu"].mask(off, solved_pu)
        if off.any():
            causes.append(f"misses the target voltage of {listing(table['name'][off])}")
    freed = _solve(trial, wanted, limited=False) or state
    gen, mvar = trial.gen, freed.res_gen["q_mvar"]
    beyond = gen["in_service"] & ~gen["slack"] & ((mvar < gen["min_q_mvar"]) | (mvar > gen["max_q_mvar"]))
    if beyond.any():
        causes.append(f"breaks the reactive limits of {listing(gen['name'][beyond])}")
    if causes and (left := _gap_pu(freed, wanted).max()) <= TOLERANCE_PU:
        return f"That solution {' and '.join(causes)}; doing likewise leaves {left:.4f} pu"
    return f"The data disagree with that solution most at: {listing(_suspects(freed, wanted))}"


def _solve(source: pandapowerNet, wanted: "pd.Series[Any]", limited: bool = True) -> pandapowerNet | None:
    net = copy.deepcopy(source)
    line, impedance = net.line, net.impedance
    least = _LEAST_PU * net.bus["vn_kv"][line["from_bus"]].to_numpy() ** 2 / net.sn_mva / line["length_km"]
    line["x_ohm_per_km"] = line["x_ohm_per_km"].mask(line["x_ohm_per_km"].abs() < least, least)
    for column in ("xft_pu", "xtf_pu"):
        impedance[column] = impedance[column].mask(impedance[column].abs() < _LEAST_PU, _LEAST_PU)
    for start in ("dc", "results"):
        try:
            with quiet_pandapower(), warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                mend_star_impedances(net)
                if start == "results":
                    _start_at(net, wanted)
                # Compiling would take far longer than this one load flow.
                runpp(net, init=start, enforce_q_lims=limited, numba=False, tolerance_mva=1e-6)
        except Exception:  # bad tables raise anything here, and are named by the checks that follow
            continue
        return net
    return None


def _start_at(net: pandapowerNet, wanted: "pd.Series[Any]") -> None:
    """A stiff star leg with an off-nominal ratio diverges unless the star point starts near its winding."""
    pu, units = wanted.reindex(net.bus.index).fillna(1.0), net.trafo3w
    net.res_bus = pd.DataFrame({"vm_pu": pu.abs(), "va_degree": np.angle(pu.to_numpy(), deg=True)})
    kv, sides = pu * net.bus["vn_kv"], ("hv", "mv", "lv")
    own = np.array([kv[units[f"{s}_bus"]].to_numpy() / units[f"vn_{s}_kv"].to_numpy() for s in sides])
    mva = units[[f"sn_{s}_mva" for s in sides]].to_numpy().T
    pairs = units[[f"vk_{s}_percent" for s in sides]].to_numpy().T / np.minimum(mva, np.roll(mva, -1, axis=0))
    stiffest = abs(pairs.sum(axis=0) / 2 - np.roll(pairs, -1, axis=0)).argmin(axis=0)
    star = own[stiffest, np.arange(len(units))] * units["vn_hv_kv"].to_numpy()
    star /= net.bus["vn_kv"][units["hv_bus"]].to_numpy()
    net.res_trafo3w = pd.DataFrame({"vm_internal_pu": abs(star), "va_internal_degree": np.angle(star, True)})


def _suspects(net: pandapowerNet, wanted: "pd.Series[Any]") -> list[str]:
    """A wrong element shifts voltages far and wide, but unbalances only its own nodes at the SV voltages."""
    node_of = net._pd2ppc_lookups["bus"]
    holders = pd.concat([in_service(net[name])[["name", "bus"]] for name in ("ext_grid", "gen")])
    if "V" not in net._ppc["internal"]:  # every bus is a source's
        return list(holders["name"])
    error, stiffness = _unbalance_pu(net, node_of[wanted.index], wanted.to_numpy())
    # A holder's reactive power, and a source's real power, follow from the rest.
    held = set(node_of[holders["bus"].to_numpy(dtype=int)])
    worst = int(np.argmax(error / stiffness * ~np.isin(np.arange(len(error)), list(held))))
    plant, branches, matching, unsure = (list[str]() for _ in range(4))
    for table, columns in BUS_COLUMNS.items():
        rows = in_service(net[table])
        nodes = node_of[rows[list(columns)].to_numpy(dtype=int)]
        here = (nodes == worst).any(axis=1)
        for name, own in zip(rows["name"][here], nodes[here], strict=True):
            (branches if table in BRANCH_ENDS else plant).append(name)
            far = [node for node in own if node != worst and node < len(error)]
            if any(error[node] > error[worst] / 3 for node in far):  # a wrong branch unbalances both ends
                (unsure if held.intersection(far) else matching).append(name)
    return matching or plant + unsure or branches


def _unbalance_pu(net: pandapowerNet, nodes: Any, wanted_pu: Any) -> tuple[Any, Any]:
    """The power that each node lacks at the SV voltages, and its self-admittance."""
    admittance, found = net._ppc["internal"]["Ybus"].tocsr(), net._ppc["internal"]["V"]
    voltage, known = np.zeros_like(found), np.zeros(len(found), dtype=bool)
    voltage[nodes], known[nodes] = wanted_pu, True
    if len(rest := np.flatnonzero(~known)):  # star points and open ends
        with warnings.catch_warnings(action="ignore"):
            voltage[rest] = spsolve(admittance[rest][:, rest].tocsc(), -(admittance[rest] @ voltage))
    error = voltage * np.conj(admittance @ voltage) - found * np.conj(admittance @ found)
    return np.nan_to_num(abs(error)) * known, abs(admittance.diagonal()) + _LEAST_PU
