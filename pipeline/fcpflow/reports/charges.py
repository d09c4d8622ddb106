"""The cells of a run's tables that depend on growth and prices."""

from collections.abc import Iterator
from math import isfinite
from typing import Any

from fcpflow.pricing import is_within
from fcpflow.pricing.charges import due_steps
from fcpflow.pricing.dates import limit_years, years_until
from fcpflow.pricing.growth import Growth
from fcpflow.pricing.methods import step_fcp
from fcpflow.pricing.plan import Plan
from fcpflow.settings.study import Pricing


def group_cells(plan: Plan, growth: Growth, pricing: Pricing) -> dict[str, Any]:
    cells: dict[str, Any] = {"growth_pct": growth.mean_rate_pct(pricing.horizon_years)}
    if (years := limit_years(plan, growth)) is not None:
        cells["limit_years"] = _finite(years)
    if plan.steps is not None:
        cells["spend_in_horizon_gbp"] = sum(step.spend_gbp for step in due_steps(plan, growth, pricing))
    return cells


def scheme_cells(plan: Plan, growth: Growth, pricing: Pricing) -> Iterator[dict[str, Any]]:
    for step in plan.steps or ():
        years = years_until(step, plan, growth)
        charge = step_fcp(step, plan, growth, pricing) if pricing.method == "fcp" else None
        due = is_within(years, pricing.horizon_years)
        yield {"years": _finite(years), "in_horizon": due, "charge_gbp_per_kva_year": charge}


def _finite(years: float) -> float | None:
    return years if isfinite(years) else None
