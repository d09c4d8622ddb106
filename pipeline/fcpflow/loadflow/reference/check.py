"""Replay a solved case in pandapower, and check that it finds the same."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from pandapower.auxiliary import pandapowerNet
from pandapower.topology import unsupplied_buses

from fcpflow.errors import StudyError, listing
from fcpflow.loadflow.engine import Conditions, Solution
from fcpflow.loadflow.reference.case_net import CaseNet, Setting, switched
from fcpflow.loadflow.reference.injections import Injections, level_of
from fcpflow.loadflow.reference.results import held_nodes, loadings_pct, node_voltages_pu
from fcpflow.loadflow.reference.tables import has_bus
from fcpflow.network.cases import Cases
from fcpflow.network.model import Flags, Floats, Grid

LOADING_TOLERANCE_PCT = 0.01
VOLTAGE_TOLERANCE_PU = 1e-4
REACTIVE_TOLERANCE_MVAR = 0.01


class Replay(NamedTuple):
    """A case as pandapower solved it."""

    net: pandapowerNet  # stands alone: `runpp(net, init="results")` gives the same figures again
    loading_pct: Floats  # [branch] under the case's ratings
    vm_pu: Floats  # [node] NaN where dead or without a bus
    cut_off: Flags  # [node] has a bus, and no supply


def replay(grid: Grid, case: Cases, conditions: Conditions, level: float, solution: Solution) -> Replay:
    """Run pandapower once, with the solution's taps and from its voltages."""
    return _read(_run(grid, case, conditions, level, solution))


def verify(grid: Grid, case: Cases, conditions: Conditions, level: float, solution: Solution) -> Replay:
    """Replay a solution, and raise `StudyError` if pandapower does not bear it out."""
    case_net = _run(grid, case, conditions, level, solution)
    found = _read(case_net)
    faults = [
        *_supply_faults(grid, solution, found),
        *_voltage_faults(grid, solution, found),
        *_loading_faults(grid, solution, found),
        *_generator_faults(case_net, found),
    ]
    if faults:
        raise StudyError(
            f"pandapower disagrees {_describe(grid, case, conditions, level)}: {'; '.join(faults)}"
        )
    return found


def cut_off(grid: Grid, case: Cases) -> Flags:
    """[node] whether pandapower finds it without supply. This needs no solution."""
    buses = unsupplied_buses(switched(grid, case))
    return np.isin(
        np.arange(len(grid.nodes.held_pu)), grid.buses.node[np.isin(grid.buses.label, list(buses))]
    )


def _run(grid: Grid, case: Cases, conditions: Conditions, level: float, solution: Solution) -> CaseNet:
    case_net = CaseNet(grid, Injections(grid), case)
    drawn = level_of(conditions, level)
    if not case_net.run(Setting(drawn, solution.voltage_pu, solution.tap_multiplier)):
        raise StudyError(
            f"pandapower does not converge from the solution {_describe(grid, case, conditions, level)}"
        )
    return case_net


def _read(case_net: CaseNet) -> Replay:
    grid, net = case_net.grid, case_net.net
    vm_pu = np.abs(node_voltages_pu(grid, net))
    loading_pct = loadings_pct(grid, net, case_net.rating)
    return Replay(net, loading_pct, np.where(vm_pu > 0, vm_pu, np.nan), has_bus(grid) & (vm_pu == 0))


def _describe(grid: Grid, case: Cases, conditions: Conditions, level: float) -> str:
    out, closed = (row[row >= 0] for row in (case.out[0], case.closed[0]))
    state = f"with {listing(grid.branches.name[out])} out" if len(out) else "with no outage"
    switching = f" and {listing(grid.ties.name[closed])} closed" if len(closed) else ""
    return f"at {conditions.path.in_words(level)} {state}{switching}"


def _supply_faults(grid: Grid, solution: Solution, found: Replay) -> Iterator[str]:
    dead = has_bus(grid) & (solution.voltage_pu == 0)
    for verb, nodes in (("cuts off", found.cut_off & ~dead), ("supplies", dead & ~found.cut_off)):
        if nodes.any():
            yield f"only pandapower {verb} {listing(grid.buses.name[nodes[grid.buses.node]])}"


def _voltage_faults(grid: Grid, solution: Solution, found: Replay) -> Iterator[str]:
    ours_pu, theirs_pu = np.abs(solution.voltage_pu)[grid.buses.node], found.vm_pu[grid.buses.node]
    gap_pu = np.where((ours_pu == 0) | np.isnan(theirs_pu), 0.0, np.abs(ours_pu - theirs_pu))
    bus = int(gap_pu.argmax())
    if not gap_pu[bus] <= VOLTAGE_TOLERANCE_PU:
        yield f"{grid.buses.name[bus]} is at {theirs_pu[bus]:.5f} pu, not {ours_pu[bus]:.5f}"


def _loading_faults(grid: Grid, solution: Solution, found: Replay) -> Iterator[str]:
    gap_pct = np.abs(solution.loading_pct - found.loading_pct)
    if not (gap_pct <= LOADING_TOLERANCE_PCT).all():
        branch = int(gap_pct.argmax())
        theirs_pct, ours_pct = found.loading_pct[branch], solution.loading_pct[branch]
        yield f"{grid.branches.name[branch]} is loaded to {theirs_pct:.3f}%, not {ours_pct:.3f}%"


def _generator_faults(case_net: CaseNet, found: Replay) -> Iterator[str]:
    held = held_nodes(case_net, found.vm_pu > 0)
    for node, label, target_pu, q_mvar, min_mvar, max_mvar in zip(*held, strict=True):
        name = case_net.net.gen.name.at[label]
        gen = f"generator {name if isinstance(name, str) and name else label}"
        vm_pu = found.vm_pu[node]
        # A low voltage is excused only by the upper limit, and a high one only by the lower.
        spare_mvar = max_mvar - q_mvar if vm_pu < target_pu else q_mvar - min_mvar
        if not min_mvar - REACTIVE_TOLERANCE_MVAR <= q_mvar <= max_mvar + REACTIVE_TOLERANCE_MVAR:
            yield f"{gen} gives {q_mvar:.3f} Mvar, outside its limits of {min_mvar:g} to {max_mvar:g}"
        elif abs(vm_pu - target_pu) > VOLTAGE_TOLERANCE_PU and spare_mvar > REACTIVE_TOLERANCE_MVAR:
            yield f"{gen} is at {vm_pu:.5f} pu, off its set point of {target_pu:g} but not at a limit"
