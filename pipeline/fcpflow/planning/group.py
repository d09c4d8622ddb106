"""The method, for one group."""

from collections.abc import Sequence
from time import perf_counter

from fcpflow.network.forecast import MOST_YEARS, Forecast
from fcpflow.network.model import Group, SupplyArea
from fcpflow.planning.caveats import demand_warnings, fault_warnings, find_caveats, generation_warnings
from fcpflow.planning.findings import GroupResult
from fcpflow.planning.reinforcement.asset_use import find_usage
from fcpflow.planning.reinforcement.dated import plan_through_years
from fcpflow.planning.reinforcement.generator import study_generation
from fcpflow.planning.reinforcement.programme import plan_reinforcement
from fcpflow.planning.reinforcement.timeline import Timeline
from fcpflow.planning.search.assumed_targets import with_raised_targets
from fcpflow.planning.search.confirmation import confirmed_limits
from fcpflow.planning.search.loading_curves import loading_curves
from fcpflow.planning.search.replay import loadings_at, verified_findings, with_leads
from fcpflow.planning.security.p2 import p2_class
from fcpflow.planning.setup import Setup, even_growth
from fcpflow.settings import Catalogue, Study

_ONE_PERCENT = [1.01**year for year in range(MOST_YEARS + 1)]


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
    growth: Forecast | Sequence[float] = _ONE_PERCENT,
) -> GroupResult:
    """A stage that the study turns off gives nothing.

    `growth` is a forecast to date the schemes along, or else the group's multiple of its demand in each year.
    """
    as_given = even_growth(area, group, study, sweep_to_pct, engine)
    return with_leads(as_given, lambda setup: _study(setup, catalogue, verify, test_size_mva, growth))


def _study(
    as_given: Setup,
    catalogue: Catalogue,
    verify: str,
    test_size_mva: float | None,
    growth: Forecast | Sequence[float],
) -> GroupResult:
    started, group, study = perf_counter(), as_given.group, as_given.study
    cases, findings = confirmed_limits(with_raised_targets(as_given))
    setup = cases[0].setup
    findings = verified_findings(setup, findings, verify)
    if isinstance(growth, Forecast):
        programme, dates, programme_notes = plan_through_years(
            setup, growth, study.pricing.horizon_years, catalogue
        )
    else:
        timeline = Timeline.of_growth(growth, study.pricing.discount_pct)
        dates, (programme, programme_notes) = None, plan_reinforcement(setup, findings, catalogue, timeline)
    usage = find_usage(cases[0], catalogue)
    demand_done = perf_counter()
    fault_levels = setup.duties.table(setup.position)
    export = study_generation(as_given, catalogue, test_size_mva)
    notes = [*demand_warnings(setup, findings), *programme_notes, *fault_warnings(setup)]
    return GroupResult(
        group=group.name,
        p2_class=p2_class(group.demand_mw, study.security),
        findings=findings,
        programme=programme,
        notes=(*notes, *generation_warnings(setup, export)),
        caveats=find_caveats(setup, findings, fault_levels, export),
        counts=dict(setup.counts),
        usage=usage,
        fault_levels=fault_levels,
        connection=export,
        curves=loading_curves(cases, findings),
        limit_loadings=tuple(loadings_at(setup, limit) for limit in findings.limits),
        seconds={"demand": demand_done - started, "generation": perf_counter() - demand_done},
        dates=dates,
    )
