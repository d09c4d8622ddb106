"""Attach the tables that a study names to the groups that they describe."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from fcpflow.errors import InputError, Note
from fcpflow.pricing.plan import Plan
from fcpflow.readers.forecasts import read_forecast, read_paths
from fcpflow.readers.periods import read_maxima
from fcpflow.readers.suggest import hint
from fcpflow.settings import Study


def with_tables(
    plans: Sequence[Plan], study: Study, asked: Sequence[str] | None = None
) -> tuple[list[Plan], list[Note]]:
    """A saved run has its tables' figures already, so then only the keys `asked` for are read."""

    def wanted(*keys: str) -> bool:
        return asked is None or any(key in asked for key in keys)

    _check_names(study, [plan.group for plan in plans])
    parents = {plan.group: plan.parent for plan in plans}
    changes: dict[str, dict[str, Any]] = {group: {} for group in parents}
    notes: list[Note] = []
    if study.growth.forecast and wanted("growth.forecast"):
        forecasts, found = read_forecast(study.growth.forecast, parents)
        notes += found
        for group, (demand_mw, embedded_mw) in forecasts.items():
            changes[group] |= {"demand_mw": demand_mw, "embedded_mw": embedded_mw, "rate_pct": None}
    if study.growth.paths and wanted("growth.paths"):
        paths, found = read_paths(study.growth.paths, parents)
        notes += found
        changes = {group: change | {"paths": paths.get(group, {})} for group, change in changes.items()}
    if study.pricing.maxima and wanted("pricing.maxima", "pricing.periods"):
        power_factors = {p.group: abs(p.demand_mw) / p.demand_mva if p.demand_mw else 1.0 for p in plans}
        maxima, found = read_maxima(study.pricing.maxima, study.pricing.periods, power_factors)
        notes += found
        changes = {group: change | {"maxima_mva": maxima.get(group, {})} for group, change in changes.items()}
    return [replace(plan, forecasts=replace(plan.forecasts, **changes[plan.group])) for plan in plans], notes


def _check_names(study: Study, known: list[str]) -> None:
    named = {
        "growth.by_group": list(study.growth.by_group),
        "growth.embedded_mw": list(study.growth.embedded_mw),
        "generation.test_size_mva": list(study.generation.test_size_mva),
        "growth.steps": [step.group for step in study.growth.steps],
        "pricing.recent_spend_gbp": list(study.pricing.recent_spend_gbp),
    }
    unknown = [(key, name) for key, names in named.items() for name in names if name not in known]
    if unknown:
        raise InputError(f"{key}: there is no group '{name}'; {hint(name, known)}" for key, name in unknown)
