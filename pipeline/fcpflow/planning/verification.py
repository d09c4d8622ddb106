"""Replay limits in pandapower."""

from dataclasses import replace

import numpy as np
from pandapower.auxiliary import pandapowerNet

from fcpflow.errors import StudyError, listing
from fcpflow.loadflow import reference
from fcpflow.loadflow.engine import Solution
from fcpflow.loadflow.faults import Infeed
from fcpflow.loadflow.reference.check import LOADING_TOLERANCE_PCT, VOLTAGE_TOLERANCE_PU
from fcpflow.network.cases import Cases, one_case
from fcpflow.network.model import SUMMER, Floats
from fcpflow.planning.results import Limit
from fcpflow.planning.setup import NONE, Setup

_FAULT_TOLERANCE = 1e-3
_TOLERANCES = {"thermal": LOADING_TOLERANCE_PCT, "supply": 1e-6}


def verified(setup: Setup, limit: Limit) -> Limit:
    """Raises StudyError if pandapower does not find the same."""
    if limit.kind == "fault":
        return verified_fault(setup, limit)
    setup.counts["replayed"] += 1
    if limit.value is None:
        _confirm_collapse(setup, limit, case_of(setup, limit))
    else:
        found = _cut_off_mw(setup, limit) if limit.kind == "supply" else _reading(setup, limit)
        if not abs(found - limit.value) <= _TOLERANCES.get(limit.kind, VOLTAGE_TOLERANCE_PU):
            raise StudyError(f"pandapower disagrees on {_place(limit)}: {found:.5f}, not {limit.value:.5f}")
    return replace(limit, verified=True)


def verified_fault(setup: Setup, limit: Limit, extra: Infeed | None = None) -> Limit:
    setup.counts["replayed"] += 1
    row = list(setup.duties.name).index(limit.element)
    make_ka, _ = setup.duties.three_phase_ka(limit.trigger_pct, extra)[row]
    at_break = not np.isclose(make_ka, limit.value or np.nan)
    levels_ka, _ = setup.faults.model.replay(*_before_fault(setup, limit.trigger_pct), extra, at_break)
    found_ka = levels_ka[setup.duties.node[row]]
    if not abs(found_ka / (limit.value or np.nan) - 1) <= _FAULT_TOLERANCE:
        raise StudyError(f"pandapower disagrees on {_place(limit)}: {found_ka:.3f} kA, not {limit.value:.3f}")
    return replace(limit, verified=True)


def fault_network(setup: Setup, growth_pct: float, extra: Infeed | None = None) -> pandapowerNet:
    return setup.faults.model.replay(*_before_fault(setup, growth_pct), extra)[1]


def _before_fault(setup: Setup, growth_pct: float) -> tuple[Solution, Floats]:
    if (solution := setup.faults.solution(growth_pct)) is None:
        raise StudyError(f"the intact network has no solution at {growth_pct:g}% growth")
    return solution, setup.faults.load_factor(growth_pct)


def solved_network(setup: Setup, limit: Limit) -> tuple[pandapowerNet, float]:
    """The case behind a limit, at its trigger, or at its crossing if the trigger has no solution."""
    if limit.kind == "fault":
        return fault_network(setup, limit.trigger_pct), limit.trigger_pct
    for growth_pct in (limit.trigger_pct, limit.exact_pct):
        if (solution := _solve(setup, limit, growth_pct)) is not None:
            conditions = setup.conditions(limit.scenario)
            return reference.verify(
                setup.grid, case_of(setup, limit), conditions, growth_pct, solution
            ).net, growth_pct
    raise StudyError(f"{_place(limit)} has no solution at any level of this group's demand")


def case_of(setup: Setup, limit: Limit) -> Cases:
    branches, ties = list(setup.grid.branches.name), list(setup.grid.ties.name)
    out, closed = [branches.index(name) for name in limit.outage], [ties.index(n) for n in limit.switching]
    return one_case(
        out, closed, SUMMER if limit.scenario == "maintenance" else None if out else setup.intact_rating
    )


def _solve(setup: Setup, limit: Limit, growth_pct: float) -> Solution | None:
    return setup.engine.solve(case_of(setup, limit), setup.conditions(limit.scenario), [growth_pct])


def _confirm_collapse(setup: Setup, limit: Limit, case: Cases) -> None:
    engine = reference.PandapowerEngine(setup.grid)
    if engine.read(case, setup.conditions(limit.scenario), [limit.trigger_pct], NONE, NONE).solved_levels[0]:
        raise StudyError(f"pandapower disagrees on {_place(limit)}: it finds a sound solution")


def _reading(setup: Setup, limit: Limit) -> float:
    grid, solution = setup.grid, _solve(setup, limit, limit.trigger_pct)
    if solution is None:
        raise StudyError(f"{_place(limit)} has no solution when it is solved again")
    conditions = setup.conditions(limit.scenario)
    replay = reference.verify(grid, case_of(setup, limit), conditions, limit.trigger_pct, solution)
    if limit.kind == "thermal":
        return float(replay.loading_pct[list(grid.branches.name).index(limit.element)])
    if limit.kind == "voltage":
        return float(replay.vm_pu[grid.buses.node[list(grid.buses.name).index(limit.element)]])
    return float(np.nanmin(replay.vm_pu[grid.buses.node[grid.buses.customer]]))


def _cut_off_mw(setup: Setup, limit: Limit) -> float:
    cut_off = reference.cut_off(setup.grid, case_of(setup, limit))
    cut_off &= setup.area.nodes_within(setup.area.position(limit.group))
    return float(cut_off @ setup.peak_mw(np.array([limit.trigger_pct]))[:, 0].clip(min=0))


def _place(limit: Limit) -> str:
    outage = f"with {listing(limit.outage)} out" if limit.outage else "with no outage"
    return f"the {limit.kind} limit of {limit.element} at {limit.trigger_pct:g}% growth {outage}"
