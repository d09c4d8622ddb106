"""The study of one group."""

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter

from pandapower.auxiliary import pandapowerNet

from fcpflow.errors import StudyError
from fcpflow.loadflow.engine import Engine
from fcpflow.loadflow.native import NativeEngine
from fcpflow.loadflow.reference import PandapowerEngine
from fcpflow.network.model import Grid, Group, SupplyArea
from fcpflow.planning.curves import loading_curves
from fcpflow.planning.doubts import doubts, fault_doubts, generation_doubts
from fcpflow.planning.generation import generation_case, study_generation
from fcpflow.planning.limits import find_limits
from fcpflow.planning.reinforcement import plan_reinforcement
from fcpflow.planning.reinforcement.equipment import Stores
from fcpflow.planning.results import Barrier, Findings, GroupResult, Limit, Usage
from fcpflow.planning.screen import screens
from fcpflow.planning.security import p2_class
from fcpflow.planning.setup import Setup, sweep_levels_pct
from fcpflow.planning.usage import find_usage
from fcpflow.planning.verification import solved_network, verified
from fcpflow.settings import Catalogue, Study

_ENGINES: dict[str, Callable[[Grid], Engine]] = {"native": NativeEngine, "pandapower": PandapowerEngine}


def study_group(
    area: SupplyArea,
    group: Group,
    study: Study,
    catalogue: Catalogue,
    *,
    sweep_to_pct: float,
    engine: str = "native",
    verify: str = "binding",
    test_size_mva: float | None = None,
) -> GroupResult:
    started = perf_counter()
    setup = set_up(area, group, study, sweep_to_pct, engine)
    cases = screens(setup, [setup.position, *area.above(setup.position)])
    findings = _replayed(setup, find_limits(setup, cases), verify)
    programme, usage, notes = None, Usage(), list(doubts(setup, findings))
    if study.reinforcement.enabled:
        programme, planning_notes = plan_reinforcement(setup, findings, catalogue)
        usage = find_usage(cases[0], Stores(area.grid, catalogue, study.reinforcement.transmission_above_kv))
        notes += planning_notes
    demand_done = perf_counter()
    fault_levels = setup.duties.table() if study.fault_level.enabled else ()
    connection = study_generation(setup, catalogue, test_size_mva) if study.generation.enabled else None
    notes += [*fault_doubts(setup), *(generation_doubts(setup, connection) if connection else ())]
    return GroupResult(
        group=group.name,
        p2_class=p2_class(group.demand_mw, study.security),
        findings=findings,
        programme=programme,
        notes=tuple(notes),
        counts=dict(setup.counts),
        usage=usage,
        fault_levels=fault_levels,
        connection=connection,
        curves=loading_curves(cases, findings),
        seconds={"demand": demand_done - started, "generation": perf_counter() - demand_done},
    )


def solved_export(area: SupplyArea, group: Group, study: Study, barrier: Barrier) -> pandapowerNet:
    """The pandapower network behind a generation limit, with a generator just too large."""
    return generation_case(set_up(area, group, study, 0.0), barrier)


def solved_case(area: SupplyArea, group: Group, study: Study, limit: Limit) -> tuple[pandapowerNet, float]:
    """The pandapower network behind a limit, and the growth at which it was solved."""
    return solved_network(set_up(area, group, study, 0.0), limit)


def set_up(
    area: SupplyArea, group: Group, study: Study, sweep_to_pct: float, engine: str = "native"
) -> Setup:
    if not area.grid.nodes.source_pu.any():
        raise StudyError("it has no path to a source, even with every open point closed")
    levels_pct = sweep_levels_pct(study.demand.step_pct, sweep_to_pct)
    return Setup(area, area.position(group.name), study, levels_pct, _ENGINES[engine])


def _replayed(setup: Setup, findings: Findings, verify: str) -> Findings:
    count = len(findings.limits) if verify == "all" else 1
    limits = (*(verified(setup, limit) for limit in findings.limits[:count]), *findings.limits[count:])
    upstream = findings.upstream and verified(setup, findings.upstream)
    return replace(findings, limits=limits, upstream=upstream)
