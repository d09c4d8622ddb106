"""A group's programme along a forecast, with a date for each scheme."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from fcpflow.errors import Note, warning
from fcpflow.network import rebuild_grid
from fcpflow.network.forecast import Forecast, ThroughYears
from fcpflow.network.plant_names import PlantNames
from fcpflow.network.tables import append_rows, shallow_copy
from fcpflow.planning.findings import Dates, Findings, Programme, Scheme
from fcpflow.planning.reinforcement.programme import plan_reinforcement
from fcpflow.planning.reinforcement.timeline import Timeline
from fcpflow.planning.search.confirmation import confirmed_limits
from fcpflow.planning.search.replay import verified
from fcpflow.planning.search.years import through_years
from fcpflow.planning.setup import Setup
from fcpflow.settings import Catalogue

_ROUNDING = 1e-9


def plan_through_years(
    today: Setup, forecast: Forecast, least_years: float, catalogue: Catalogue, defer: bool = True
) -> tuple[Programme | None, Dates, list[Note]]:
    setup, path = through_years(_with_customers(today, forecast), forecast, least_years)
    cases, findings = confirmed_limits(setup, upstream=False)
    setup = cases[0].setup
    programme, notes = plan_reinforcement(
        setup, findings, catalogue, Timeline.along(path, setup.study.pricing.discount_pct), defer
    )
    first = findings.binding
    if first and not programme:
        first = verified(setup, first)
    known_pct = programme.secure_to_pct if programme else findings.swept_to_pct
    known_years, known_mva = _when(setup, path, known_pct)
    first_years = _when(setup, path, first.exact_pct)[0] if first else None
    stopped = known_pct < findings.swept_to_pct
    dates = Dates(first, first_years, known_years, known_mva, stopped, _is_incomplete(setup, findings))
    if programme:
        programme = replace(programme, schemes=_dated(setup, path, programme.schemes))
    return programme, dates, notes + _warnings(setup, findings, dates)


def _with_customers(setup: Setup, forecast: Forecast) -> Setup:
    """A busbar that takes a block has a customer, whose voltage is watched."""
    buses, net = setup.grid.buses, shallow_copy(setup.grid.net)
    nodes = sorted({block.node for block in forecast.blocks} - set(buses.node[buses.customer].tolist()))
    if not nodes:
        return setup
    row = {"name": "New demand", "p_mw": 0.0, "q_mvar": 0.0, "scaling": 1.0, "in_service": True}
    append_rows(net, "load", [row | {"bus": buses.label[buses.node == node][0]} for node in nodes])
    return replace(setup, area=replace(setup.area, grid=rebuild_grid(setup.grid, net)))


def _when(setup: Setup, path: ThroughYears, level: float) -> tuple[float, float]:
    """A level's date, and the group's demand on it, with the whole of any block."""
    if level < 0:
        return 0.0, setup.demand_mva(level)
    years = path.years(np.array([level]))
    return float(years[0]), float(path.forecast.at(years).mva(setup.grid, path.falling)[0])


def _dated(setup: Setup, path: ThroughYears, schemes: tuple[Scheme, ...]) -> tuple[Scheme, ...]:
    dated = []
    for scheme, following in pairwise([*schemes, None]):
        assert scheme is not None
        years, trigger_mva = _when(setup, path, scheme.due_pct)
        added_mva = scheme.added_headroom_mva
        if added_mva is not None:
            end_mva = (
                _when(setup, path, following.due_pct)[1] if following else scheme.trigger_mva + added_mva
            )
            added_mva = max(end_mva - trigger_mva, 0.0)
        if (reached_mva := setup.demand_mva(scheme.due_pct)) < trigger_mva * (1 - _ROUNDING):
            scheme = replace(scheme, reached_mva=reached_mva)
        dated.append(replace(scheme, years=years, trigger_mva=trigger_mva, added_headroom_mva=added_mva))
    return tuple(dated)


def _is_incomplete(setup: Setup, findings: Findings) -> bool:
    return any(setup.group.name not in case.owners for case in findings.unsolved) and not findings.binding


def _warnings(setup: Setup, findings: Findings, dates: Dates) -> list[Note]:
    if not dates.incomplete:
        return []
    case = min(findings.unsolved, key=lambda case: case.from_pct)
    when = setup.path.in_words(case.from_pct)
    return [
        warning(
            f"Along its forecast, {setup.group.name} is not shown secure from {when}: "
            f"the outage of {PlantNames(setup.grid).outage(case.outage)} collapses in another group."
        )
    ]
