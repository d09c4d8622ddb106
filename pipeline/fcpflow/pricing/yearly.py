"""A plan as demand and spend year by year, for the incremental methods."""

from math import ceil
from typing import NamedTuple

from fcpflow.errors import InputError
from fcpflow.pricing.dates import years_until
from fcpflow.pricing.growth import Growth
from fcpflow.pricing.incremental import projected_spend
from fcpflow.pricing.plan import Plan
from fcpflow.pricing.timing import is_within
from fcpflow.settings.study import Pricing
from fcpflow.units import KVA_PER_MVA


class Yearly(NamedTuple):
    """Position 0 is today."""

    demand_kva: list[float]
    spend_gbp: list[float]
    upgrades: list[bool]


def yearly(plan: Plan, growth: Growth, pricing: Pricing) -> Yearly:
    return _typed(plan, pricing) if plan.years else _from_steps(plan, growth, pricing)


def _typed(plan: Plan, pricing: Pricing) -> Yearly:
    demand_mw = [year.demand_mw for year in plan.years]
    spend_gbp = [year.spend_gbp or 0.0 for year in plan.years]
    if all(year.spend_gbp is None for year in plan.years):
        if not pricing.per_mw:
            raise InputError(f"{plan.group} has no spend_gbp; give it, or quantities in pricing.per_mw")
        items = [(item.quantity, item.unit_cost_gbp) for item in pricing.per_mw]
        spend_gbp = projected_spend(demand_mw, items, inflation_pct=pricing.inflation_pct)
    scaled_gbp = [gbp * pricing.cost_scale for gbp in spend_gbp]
    return Yearly([mw * KVA_PER_MVA for mw in demand_mw], scaled_gbp, [year.upgrade for year in plan.years])


def _from_steps(plan: Plan, growth: Growth, pricing: Pricing) -> Yearly:
    """A scheme is paid for at the end of the year in which it falls due, and kept up from then on."""
    years = range(ceil(pricing.horizon_years) + 1)
    built_gbp = [0.0 for _ in years]
    for step in plan.steps or ():
        if is_within(due := years_until(step, plan, growth), pricing.horizon_years):
            built_gbp[min(max(1, ceil(due)), years[-1])] += step.priced_gbp * pricing.cost_scale
    return Yearly(
        [plan.demand_mva * KVA_PER_MVA * growth.multiple_at(year) for year in years],
        [built_gbp[year] + pricing.upkeep_pct / 100 * sum(built_gbp[:year]) for year in years],
        [gbp > 0 for gbp in built_gbp],
    )
