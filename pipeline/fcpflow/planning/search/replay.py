"""Replay limits in pandapower."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import isnan
from typing import TypeVar

import numpy as np
from pandapower.auxiliary import pandapowerNet

from fcpflow.errors import StudyError, listing
from fcpflow.loadflow import reference
from fcpflow.loadflow.engine import Conditions, Lead, Solution
from fcpflow.loadflow.faults import Infeed
from fcpflow.loadflow.reference.check import LOADING_TOLERANCE_PCT, VOLTAGE_TOLERANCE_PU
from fcpflow.loadflow.second_opinion import second_opinion, solutions_by_approach
from fcpflow.network.cases import Cases, one_case
from fcpflow.network.model import SUMMER, Floats
from fcpflow.planning.faults.duties import AT_BREAK
from fcpflow.planning.findings import Findings, Limit
from fcpflow.planning.setup import Setup

T = TypeVar("T")
_BUSES_AT_ONCE = 5000
_FAULT_TOLERANCE = 1e-3
_TOLERANCES = {"thermal": LOADING_TOLERANCE_PCT, "supply": 1e-6}


class SolvedAfterAll(Exception):
    """Both engines solve a case that the search took for a collapse, so the search must be made again."""

    def __init__(self, lead: Lead) -> None:
        self.lead = lead


def with_leads(setup: Setup, search: Callable[[Setup], T]) -> T:
    """Search again from each solution that a replay finds for a supposed collapse.

    Other replays can only agree or fail the search, so they wait for its end and share a run of pandapower.
    """
    while True:
        waiting: list[tuple[Setup, Limit]] = []
        try:
            result = search(replace(setup, unreplayed=waiting))
        except SolvedAfterAll as found:
            setup = replace(setup, leads=(*setup.leads, found.lead))
        else:
            _replay_readings(waiting)
            return result
        finally:
            waiting.clear()


def verified_findings(setup: Setup, findings: Findings, verify: str) -> Findings:
    """The limits that set a headroom are replayed, or with "all" every one."""
    wanted = findings.limits if verify == "all" else (findings.binding,)
    limits = tuple(verified(setup, limit) if limit in wanted else limit for limit in findings.limits)
    return replace(findings, limits=limits, upstream=findings.upstream and verified(setup, findings.upstream))


def _replay_readings(found: Sequence[tuple[Setup, Limit]]) -> None:
    """Any that are not borne out together are replayed alone, which tells what is wrong."""
    size = max(1, _BUSES_AT_ONCE // max((len(setup.grid.buses.kv) for setup, _ in found), default=1))
    for start in range(0, len(found), size):
        some = found[start : start + size]
        if len(some) == 1 or not _agree(some):
            for setup, limit in some:
                _check(setup, limit, _reading(setup, limit))


def _agree(found: Sequence[tuple[Setup, Limit]]) -> bool:
    try:
        readings = reference.verify_together([_solved(setup, limit) for setup, limit in found])
    except StudyError:
        return False
    return all(
        _is_near(one, _value(setup, one, *read)) for (setup, one), read in zip(found, readings, strict=True)
    )


def _is_near(limit: Limit, found: float) -> bool:
    return limit.value is not None and abs(found - limit.value) <= _TOLERANCES.get(
        limit.kind, VOLTAGE_TOLERANCE_PU
    )


def verified(setup: Setup, limit: Limit) -> Limit:
    """Raises StudyError if pandapower does not find the same: at once, or at the end of `with_leads`."""
    if limit.kind == "fault":
        return verified_fault(setup, limit)
    setup.counts["replayed"] += 1
    if limit.value is None:
        return replace(limit, verified=_collapse_agreed(setup, limit))
    if limit.kind != "supply" and setup.unreplayed is not None:
        setup.unreplayed.append((setup, limit))
    else:
        _check(setup, limit, _cut_off_mw(setup, limit) if limit.kind == "supply" else _reading(setup, limit))
    return replace(limit, verified=True)


def _check(setup: Setup, limit: Limit, found: float) -> None:
    if not _is_near(limit, found):
        raise StudyError(
            f"pandapower disagrees on {_place(setup, limit)}: {found:.5f}, not {limit.value:.5f}"
        )


def verified_fault(setup: Setup, limit: Limit, extra: Infeed | None = None) -> Limit:
    setup.counts["replayed"] += 1
    found_ka, _ = replayed_fault(setup, limit, extra)
    if not abs(found_ka / (limit.value or np.nan) - 1) <= _FAULT_TOLERANCE:
        raise StudyError(
            f"pandapower disagrees on {_place(setup, limit)}: {found_ka:.3f} kA, not {limit.value:.3f}"
        )
    return replace(limit, verified=True)


def replayed_fault(setup: Setup, limit: Limit, extra: Infeed | None = None) -> tuple[float, pandapowerNet]:
    """pandapower's figure for the duty and the state that come nearest to the limit's, and its network."""
    faults, load_factor = setup.faults, setup.faults.load_factor(limit.trigger_pct)
    if not (states := faults.before(limit.trigger_pct, extra)):
        raise StudyError(f"the intact network has no solution at {setup.path.in_words(limit.trigger_pct)}")
    node = setup.grid.buses.node[list(setup.grid.buses.name).index(limit.element)]
    ours_ka = np.array([faults.model.levels(state, load_factor, extra) for state in states])[:, :, node]
    [row] = np.flatnonzero(setup.duties.node == node)
    offset_ka = setup.duties.offset_ka[row]
    apart_ka = np.nan_to_num(np.abs(ours_ka[:, AT_BREAK] + offset_ka - (limit.value or np.nan)), nan=np.inf)
    state, check = np.unravel_index(apart_ka.argmin(), apart_ka.shape)
    levels_ka, net = faults.model.replay(states[state], load_factor, extra, bool(AT_BREAK[check]))
    return float(levels_ka[node] + offset_ka[check]), net


def solved_network(setup: Setup, limit: Limit) -> tuple[pandapowerNet, float]:
    """The case behind a limit, at its trigger, or at its crossing if the trigger has no solution."""
    if limit.kind == "fault":
        return replayed_fault(setup, limit)[1], limit.trigger_pct
    for growth_pct in (limit.trigger_pct, limit.exact_pct):
        if (solution := solution_of(setup, limit, growth_pct)) is not None:
            conditions = conditions_of(setup, limit, growth_pct)
            return reference.verify(
                setup.grid, case_of(setup, limit), conditions, growth_pct, solution
            ).net, growth_pct
    raise StudyError(f"{_place(setup, limit)} has no solution at any level of this group's demand")


def case_of(setup: Setup, limit: Limit) -> Cases:
    branches, ties = list(setup.grid.branches.name), list(setup.grid.ties.name)
    out, closed = [branches.index(name) for name in limit.outage], [ties.index(n) for n in limit.switching]
    return one_case(
        out, closed, SUMMER if limit.scenario == "maintenance" else None if out else setup.intact_rating
    )


def conditions_of(setup: Setup, limit: Limit, level: float) -> Conditions:
    """At its trigger or its crossing."""
    buses, kept = setup.grid.buses, np.ones((1, 1, len(setup.grid.nodes.held_pu)))
    for bus, at_trigger, at_crossing in limit.kept:
        kept[:, :, buses.node[buses.name == bus]] = at_trigger if level == limit.trigger_pct else at_crossing
    return setup.conditions(limit.scenario, kept if limit.kept else None)


def solution_of(setup: Setup, limit: Limit, level: float) -> Solution | None:
    engine = setup.engine_in(limit.scenario)
    return engine.solve(case_of(setup, limit), conditions_of(setup, limit, level), [level])


def loadings_at(setup: Setup, limit: Limit) -> tuple[float | None, ...]:
    """[branch] in the case behind a limit, at its trigger. Empty if no solution gives the limit's value."""
    if limit.kind == "fault" or limit.value is None:
        return ()
    solution = solution_of(setup, limit, limit.trigger_pct)
    if limit.kind != "supply" and not _gives(setup, limit, solution):
        solution = _as_swept(setup, limit)
        solution = solution if _gives(setup, limit, solution) else None
    if solution is None:
        return ()
    loading_pct = np.where(np.isnan(setup.grid.branches.rating_mva), np.nan, solution.loading_pct)
    return tuple([None if isnan(value) else value for value in loading_pct.round(2).tolist()])


def _gives(setup: Setup, limit: Limit, solution: Solution | None) -> bool:
    tolerance = _TOLERANCES.get(limit.kind, VOLTAGE_TOLERANCE_PU)
    return solution is not None and _gap(setup, limit, solution) <= tolerance


def _gap(setup: Setup, limit: Limit, solution: Solution) -> float:
    vm_pu = np.where(solution.voltage_pu == 0, np.nan, np.abs(solution.voltage_pu))
    return abs(_value(setup, limit, solution.loading_pct, vm_pu) - (limit.value or 0.0))


def _collapse_agreed(setup: Setup, limit: Limit) -> bool:
    """A solution that only one engine accepts leaves the collapse in place, but not verified."""
    conditions = conditions_of(setup, limit, limit.trigger_pct)
    grid, case = setup.grid_in(limit.scenario), case_of(setup, limit)
    opinion = second_opinion(grid, case, conditions, limit.trigger_pct)
    if opinion.lead is not None and opinion.is_new(setup.leads):
        raise SolvedAfterAll(opinion.lead)
    return not opinion.disputed


def _reading(setup: Setup, limit: Limit) -> float:
    replay = reference.verify(*_solved(setup, limit))
    return _value(setup, limit, replay.loading_pct, replay.vm_pu)


def _solved(setup: Setup, limit: Limit) -> reference.Solved:
    if (solution := _as_swept(setup, limit)) is None:
        raise StudyError(f"{_place(setup, limit)} has no solution when it is solved again")
    conditions = conditions_of(setup, limit, limit.trigger_pct)
    return reference.Solved(setup.grid, case_of(setup, limit), conditions, limit.trigger_pct, solution)


def _as_swept(setup: Setup, limit: Limit) -> Solution | None:
    """The solution that gave the limit its value, or else the nearest."""
    engine, case = setup.engine_in(limit.scenario), case_of(setup, limit)
    conditions, nearest, least = conditions_of(setup, limit, limit.trigger_pct), None, np.inf
    for before in (setup.levels[setup.levels < limit.trigger_pct].tolist(), [limit.exact_pct]):
        for solution in solutions_by_approach(engine, case, conditions, before, limit.trigger_pct):
            gap = _gap(setup, limit, solution)
            if gap <= _TOLERANCES.get(limit.kind, VOLTAGE_TOLERANCE_PU) / 2:
                return solution
            if gap < least:
                nearest, least = solution, gap
    return nearest


def _value(setup: Setup, limit: Limit, loading_pct: Floats, vm_pu: Floats) -> float:
    grid = setup.grid
    if limit.kind == "thermal":
        return float(loading_pct[list(grid.branches.name).index(limit.element)])
    if limit.kind == "voltage":
        return float(vm_pu[grid.buses.node[list(grid.buses.name).index(limit.element)]])
    return float(np.nanmin(vm_pu[grid.buses.node[grid.buses.customer]]))


def _cut_off_mw(setup: Setup, limit: Limit) -> float:
    case = case_of(setup, limit)
    cut_off = reference.cut_off(setup.grid, case if limit.scenario == "peak" else case.unswitched())
    cut_off &= setup.area.nodes_within(setup.area.position(limit.group)) & setup.has_demand
    return float(cut_off @ setup.peak_mw(np.array([limit.trigger_pct]))[:, 0])


def _place(setup: Setup, limit: Limit) -> str:
    outage = f"with {listing(limit.outage)} out" if limit.outage else "with no outage"
    return f"the {limit.kind} limit of {limit.element} at {setup.path.in_words(limit.trigger_pct)} {outage}"
