"""Attach the tables and step changes that a study names to the groups and loads that they describe."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from fcpflow.commands.stages.steps import Placed, as_first_release, place_steps, with_blocks
from fcpflow.errors import InputError, Note
from fcpflow.pricing.group_forecasts import from_rows
from fcpflow.pricing.load_growth import LoadGrowth
from fcpflow.pricing.plan import Figures, Plan
from fcpflow.readers.forecasts import Row, read_forecast, read_paths
from fcpflow.readers.periods import read_maxima
from fcpflow.readers.site_names import SiteNames
from fcpflow.readers.suggest import hint
from fcpflow.settings import Study


class Attached(NamedTuple):
    plans: list[Plan]
    loads: LoadGrowth
    steps: list[Placed]
    notes: list[Note]


def with_tables(
    plans: Sequence[Plan], study: Study, asked: Sequence[str] | None = None
) -> tuple[list[Plan], list[Note]]:
    """A saved run has its tables' figures already, so then only the keys `asked` for are read."""
    check_names(study, {plan.group: None for plan in plans})
    plans, _, _, notes = with_growth(plans, study, asked, bool(asked or study.growth.scenario))
    if study.pricing.maxima and (asked is None or {"pricing.maxima", "pricing.periods"} & set(asked)):
        power_factors = {p.group: abs(p.demand_mw) / p.demand_mva if p.demand_mw else 1.0 for p in plans}
        maxima, found = read_maxima(study.pricing.maxima, study.pricing.periods, power_factors)
        notes += found
        plans = [
            replace(p, forecasts=replace(p.forecasts, maxima_mva=maxima.get(p.group, {}))) for p in plans
        ]
    return plans, notes


def with_growth(
    plans: Sequence[Plan], study: Study, asked: Sequence[str] | None = None, follows_paths: bool = True
) -> Attached:
    """How the years of paths are filled in is worth a note only if one is followed."""
    growth, notes = study.growth, list[Note]()
    if growth.forecast and (asked is None or "growth.forecast" in asked):
        rows, found = read_forecast(growth.forecast, SiteNames(plans))
        plans, notes = _with_rows(plans, rows, lambda row: row.scenario is not None), notes + found
    if growth.paths and (asked is None or "growth.paths" in asked):
        paths = growth.paths if isinstance(growth.paths, list) else [growth.paths]
        rows, found = read_paths(paths, SiteNames(plans), follows_paths)
        plans = [replace(plan, forecasts=replace(plan.forecasts, paths={})) for plan in plans]
        plans, notes = _with_rows(plans, rows, lambda row: row.scenario is None), notes + found
    plans, loads, row_notes = from_rows(plans, growth)
    if asked is not None and "growth.steps" not in asked and not any(plan.busbar for plan in plans):
        plans, step_notes = as_first_release(plans, growth.steps)
        return Attached(plans, loads, [], [*notes, *row_notes, *step_notes])
    steps, step_notes = place_steps(plans, study)
    plans, block_notes = with_blocks(plans, steps)
    return Attached(plans, loads, steps, list(dict.fromkeys([*notes, *row_notes, *step_notes, *block_notes])))


def _with_rows(plans: Sequence[Plan], rows: Sequence[Row], is_kept: Callable[[Figures], bool]) -> list[Plan]:
    by_name = {plan.group: plan for plan in plans}
    new: dict[tuple[str, int | None], list[Figures]] = defaultdict(list)
    for places, figures in rows:
        sizes_mw = [
            max(by_name[p.group].demand_mw if p.load is None else by_name[p.group].loads[p.load].mw, 0.0)
            for p in places
        ]
        for place, mw in zip(places, sizes_mw, strict=True):
            share = mw / sum(sizes_mw) if any(sizes_mw) else 1 / len(places)
            new[place.group, place.load].append(_part(figures, share))
        for group in () if places else by_name:
            new[group, None].append(figures)

    def joined(old: Sequence[Figures], group: str, load: int | None) -> tuple[Figures, ...]:
        return (*filter(is_kept, old), *new[group, load])

    return [
        replace(
            plan,
            forecasts=replace(plan.forecasts, rows=joined(plan.forecasts.rows, plan.group, None)),
            loads=tuple(
                replace(one, rows=joined(one.rows, plan.group, n)) for n, one in enumerate(plan.loads)
            ),
        )
        for plan in plans
    ]


def _part(row: Figures, share: float) -> Figures:
    """A site's row is shared among its sections as their demand is today."""
    demand_mw, embedded_mw = (tuple(share * mw for mw in one) for one in (row.demand_mw, row.embedded_mw))
    baseline_mw = None if row.baseline_mw is None else share * row.baseline_mw
    return replace(row, demand_mw=demand_mw, embedded_mw=embedded_mw, baseline_mw=baseline_mw)


def check_names(study: Study, known: Collection[str]) -> None:
    named = {
        "growth.by_group": list(study.growth.by_group),
        "growth.embedded_mw": list(study.growth.embedded_mw),
        "generation.test_size_mva": list(study.generation.test_size_mva),
        "pricing.recent_spend_gbp": list(study.pricing.recent_spend_gbp),
    }
    unknown = [(key, name) for key, names in named.items() for name in names if name not in known]
    if unknown:
        raise InputError(f"{key}: there is no group '{name}'; {hint(name, known)}" for key, name in unknown)
