"""Each group's forecast and paths, from its own rows or from those of the sites in it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fcpflow.errors import Note, assumption, listing, warning
from fcpflow.pricing.chain import lineage
from fcpflow.pricing.figures import (
    Floats,
    Series,
    dating_notes,
    default_base_year,
    demand_series,
    embedded_series,
    named_rows,
    source_of,
)
from fcpflow.pricing.load_growth import LoadGrowth, follow, row_in
from fcpflow.pricing.outlook import outlook
from fcpflow.pricing.plan import Figures, Plan
from fcpflow.settings.study import Growth as Settings

_LEAST_MULTIPLE = 1e-6  # a path must stay above zero
_FAR_SHARE, _FAR_MW = 0.25, 0.5
_MOST_LISTED = 20


class Outlooks(NamedTuple):
    plans: list[Plan]
    loads: LoadGrowth
    notes: list[Note]


def from_rows(plans: Sequence[Plan], settings: Settings) -> Outlooks:
    """Plans with their base year, forecasts and paths. Those that an earlier release stored are kept."""
    base_year = settings.base_year or default_base_year(plans)
    plans = [replace(plan, base_year=base_year) for plan in plans]
    notes = [*dating_notes(plans, base_year), *_far_from_model(plans)]
    plans = _with_forecasts(list(map(_as_in_network, plans)), _by_groups(plans, None, notes))
    # A load with no row grows at the rate that its group has without the other sites' rows.
    growths, _ = outlook(plans, settings.model_copy(update={"scenario": None}))
    loads = LoadGrowth(plans, {name: growth.rate_pct for name, growth in growths.items()})
    plans = _with_forecasts(plans, _by_sites(plans, None, loads, notes))
    paths = {plan.group: dict(plan.forecasts.paths) for plan in plans}
    for scenario in dict.fromkeys(row.scenario for _, row in named_rows(plans) if row.scenario is not None):
        for group, path in _paths(plans, scenario, loads, notes):
            paths[group][scenario] = path
    plans = [replace(plan, forecasts=replace(plan.forecasts, paths=paths[plan.group])) for plan in plans]
    return Outlooks(plans, loads, list(dict.fromkeys(notes)))


def _as_in_network(plan: Plan) -> Plan:
    if (own_mw := plan.forecasts.network_mw) is None:
        return plan
    return replace(plan, forecasts=replace(plan.forecasts, demand_mw=own_mw, embedded_mw=(), paths={}))


def _with_forecasts(plans: Sequence[Plan], demand: Mapping[str, Series]) -> list[Plan]:
    embedded, changed = _embedded_mw(plans), []
    for plan in plans:
        forecasts = plan.forecasts
        if plan.group in demand:
            demand_mw = _known(demand[plan.group])
            embedded_mw = (
                tuple(embedded[plan.group][: len(demand_mw)].tolist()) if plan.group in embedded else ()
            )
            forecasts = replace(forecasts, demand_mw=demand_mw, embedded_mw=embedded_mw, rate_pct=None)
        changed.append(replace(plan, forecasts=forecasts))
    return changed


def _embedded_mw(plans: Sequence[Plan]) -> dict[str, Floats]:
    """A group's own figures, or else the sum of those in and below it."""
    parents = {plan.group: plan.parent for plan in plans}
    own = {plan.group for plan in plans if row_in(plan.forecasts.rows, None)}
    totals: dict[str, Floats] = {}
    for plan in plans:
        rows = plan.forecasts.rows if plan.group in own else [row for load in plan.loads for row in load.rows]
        for row in (row for row in rows if row.scenario is None):
            if (values := embedded_series(row, plan.base_year)) is not None:
                for name in lineage(plan.group, parents):
                    if name in own and name != plan.group:
                        break
                    totals[name] = totals.get(name, 0.0) + values
    return totals


def _paths(
    plans: Sequence[Plan], scenario: str, loads: LoadGrowth, notes: list[Note]
) -> Iterator[tuple[str, tuple[float, ...]]]:
    found = _by_groups(plans, scenario, notes) | _by_sites(plans, scenario, loads, notes)
    for plan in plans:
        row = row_in(plan.forecasts.rows, scenario)
        if plan.group not in found and plan.is_primary and _has_path(plan, scenario, loads):
            found[plan.group] = _summed([plan], scenario, loads)[plan.group]
        if plan.group not in found and row:
            found[plan.group] = demand_series(row, plan.base_year)
        if (series := found.get(plan.group)) is None:
            continue
        if row and row.scope == "site":
            series = series._replace(
                values=follow(series, plan.demand_mw, "scenario").demand_mw(plan.demand_mw)
            )
        if (today := series.values[0]) > 0:
            yield (
                plan.group,
                _known(series._replace(values=np.maximum(series.values, _LEAST_MULTIPLE * today))),
            )


def _has_path(plan: Plan, scenario: str, loads: LoadGrowth) -> bool:
    return any(course.source == "scenario" for course in loads.courses(plan, scenario))


def _by_groups(plans: Sequence[Plan], scenario: str | None, notes: list[Note]) -> dict[str, Series]:
    """A group with no row takes the sum of the groups that it feeds, if they all have one."""
    rows = ((plan, row_in(plan.forecasts.rows, scenario)) for plan in plans)
    found = {p.group: demand_series(row, p.base_year) for p, row in rows if row and row.scope != "all"}
    children = defaultdict(list)
    for plan in plans:
        children[plan.parent].append(plan.group)
    by_site, summed = _holding_sites(plans, scenario), []
    for _ in range(3):  # a GSP, its BSPs and their primaries
        for group in (plan.group for plan in plans if plan.group not in by_site):
            if group not in found and children[group] and all(name in found for name in children[group]):
                values, known_years = zip(*(found[name] for name in children[group]), strict=True)
                found[group] = Series(np.sum(values, axis=0), min(known_years))
                summed.append(group)
    if summed:
        text = f"In {source_of(scenario)}, these are the sum of the groups that they feed: {listing(summed)}."
        notes.append(assumption(text))
    return found


def _holding_sites(plans: Sequence[Plan], scenario: str | None) -> set[str]:
    """The groups that have no row of their own, but have a site with one in or below them."""
    parents = {plan.group: plan.parent for plan in plans}
    own = {plan.group: row_in(plan.forecasts.rows, scenario) for plan in plans}
    holding: set[str] = set()
    for plan in plans:
        rows = [own[plan.group], *(row_in(load.rows, scenario) for load in plan.loads)]
        if plan.busbar and any(row and row.scope == "site" for row in rows):
            holding.update(lineage(plan.group, parents))
    return {name for name in holding if (row := own[name]) is None or row.scope == "all"}


def _by_sites(
    plans: Sequence[Plan], scenario: str | None, loads: LoadGrowth, notes: list[Note]
) -> dict[str, Series]:
    if not any(row.scenario == scenario and row.scope == "site" for _, row in named_rows(plans)):
        return {}
    wanted = "forecast" if scenario is None else "scenario"
    left = dict.fromkeys(
        load.bus
        for plan in plans
        for load, course in zip(plan.loads, loads.courses(plan, scenario), strict=True)
        if course.source != wanted
    )
    if left:
        names = listing(left, _MOST_LISTED)
        text = f"These have no row in {source_of(scenario)}, so keep their own forecast or rate: {names}."
        notes.append(assumption(text))
    holding = _holding_sites(plans, scenario)
    return {name: series for name, series in _summed(plans, scenario, loads).items() if name in holding}


def _summed(plans: Sequence[Plan], scenario: str | None, loads: LoadGrowth) -> dict[str, Series]:
    """The loads in and below each group, as far ahead as any of them has figures."""
    parents = {plan.group: plan.parent for plan in plans}
    totals: dict[str, Series] = {}
    for plan in (plan for plan in plans if plan.loads):
        courses = list(loads.courses(plan, scenario))
        values = np.sum(
            [one.demand_mw(load.mw) for load, one in zip(plan.loads, courses, strict=True)], axis=0
        )
        wanted = "forecast" if scenario is None else "scenario"
        years = max((one.known_years or 0 for one in courses if one.source == wanted), default=0)
        for name in lineage(plan.group, parents):
            before = totals.get(name, Series(0 * values, 0))
            totals[name] = Series(before.values + values, max(before.known_years, years))
    return totals


def _known(series: Series) -> tuple[float, ...]:
    return tuple(series.values[: max(series.known_years, 1) + 1].tolist())


def _far_from_model(plans: Sequence[Plan]) -> Iterator[Note]:
    """It may be the row of another place of the same name."""
    far: dict[str, str] = {}
    for plan in plans:
        sites: list[tuple[str, float, tuple[Figures, ...]]] = [
            (plan.group, plan.demand_mw, plan.forecasts.rows)
        ]
        for name, model_mw, rows in (*sites, *((load.bus, load.mw, load.rows) for load in plan.loads)):
            for row in (row for row in rows if row.scope == "site"):
                mw = demand_series(row, plan.base_year).values[0]
                if abs(mw - model_mw) > max(_FAR_SHARE * abs(model_mw), _FAR_MW):
                    far.setdefault(name, f"{name} {mw:.2f} MW against {model_mw:.2f}")
    if far:
        yield warning(
            "A table's figure for the base year is far from the model's demand, so check that it is for the "
            f"same place and year. Only its growth is used: {listing(far.values(), _MOST_LISTED)}."
        )
