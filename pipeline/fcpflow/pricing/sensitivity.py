"""How dates and charges move with growth and the other assumptions. No load flow is run."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from math import ceil, inf
from typing import Any, NamedTuple

from fcpflow.pricing.charges import due_steps
from fcpflow.pricing.comparison import Row, summed
from fcpflow.pricing.dates import due_at_mva, limit_years, years_until
from fcpflow.pricing.growth import Growth, along
from fcpflow.pricing.outlook import scenario_names
from fcpflow.pricing.plan import Plan
from fcpflow.settings import Study
from fcpflow.settings.study import Pricing


class Variant(NamedTuple):
    vary: str  # base, growth, scenario, discount, horizon or cost
    scenario: str
    value: float | None
    growths: Mapping[str, Growth]
    pricing: Pricing


def variants(plans: Sequence[Plan], base: Mapping[str, Growth], study: Study) -> Iterator[Variant]:
    """Each changes one thing from the base. A group with no path in a scenario keeps its base growth."""
    pricing, settings = study.pricing, study.sensitivity
    yield Variant("base", "base", None, base, pricing)
    for rate in settings.rates_pct:
        yield Variant(
            "growth", f"growth {rate:g}%", rate, _changed(base, dict.fromkeys(base, Growth(rate))), pricing
        )
    for name, rate in settings.scenarios.items():
        yield Variant("scenario", name, rate, _changed(base, dict.fromkeys(base, Growth(rate))), pricing)
    for name in scenario_names(plans):
        paths = {p.group: along(p.forecasts.paths[name]) for p in plans if name in p.forecasts.paths}
        yield Variant("scenario", name, None, _changed(base, paths), pricing)
    for vary, key, label, values in (
        ("discount", "discount_pct", "discount {:g}%", settings.discounts_pct),
        ("horizon", "horizon_years", "horizon {:g} years", settings.horizons_years),
        ("cost", "cost_scale", "costs x {:g}", settings.cost_scales),
    ):
        for value in values:
            yield Variant(vary, label.format(value), value, base, pricing.model_copy(update={key: value}))


def _changed(base: Mapping[str, Growth], new: Mapping[str, Growth]) -> dict[str, Growth]:
    """Step changes come whatever the growth."""
    return {name: replace(new.get(name, old), blocks=old.blocks) for name, old in base.items()}


def variant_rows(plans: Sequence[Plan], variant: Variant) -> Iterator[Row]:
    pricing = variant.pricing
    charges = summed(plans, variant.growths, pricing)
    for plan in plans:
        growth, charge = variant.growths[plan.group], charges[plan.group]
        spend_gbp = sum(step.spend_gbp for step in due_steps(plan, growth, pricing)) * pricing.cost_scale
        is_known = plan.steps is not None and "beyond-sweep" not in charge["flags"]
        yield charge | {
            "vary": variant.vary,
            "scenario": variant.scenario,
            "value": variant.value,
            "growth_pct": growth.mean_rate_pct(pricing.horizon_years),
            "trigger_years": finite(first_trigger_years(plan, growth)),
            "spend_in_horizon_gbp": spend_gbp if is_known else None,
        }


def headroom_rows(plans: Sequence[Plan], variant: Variant) -> Iterator[Row]:
    """Against today's capacity. Where no limit was found, the sweep still gives a least figure."""
    for plan in plans:
        for year in range(ceil(variant.pricing.horizon_years) + 1):
            demand_mva = plan.demand_mva * variant.growths[plan.group].multiple_at(year)
            row: dict[str, Any] = {"group": plan.group, "scenario": variant.scenario, "year": year}
            if plan.capacity_mva is not None:
                row["headroom_mva"] = plan.capacity_mva - demand_mva
            elif "incomplete" in plan.flags or plan.known_to_mva is None:
                row["flags"] = ("incomplete",)
            elif demand_mva <= plan.known_to_mva:
                row["at_least_mva"] = plan.known_to_mva - demand_mva
            else:
                row["flags"] = ("beyond-sweep",)
            yield row | {"demand_mva": demand_mva}


def entry_rows(plans: Sequence[Plan], pricing: Pricing) -> Iterator[Row]:
    """The least compound rate at which each scheme falls within the horizon."""
    for plan in plans:
        blocks = plan.forecasts.blocks_mva
        stepped_mva = sum(mva for years, mva in blocks if years <= pricing.horizon_years and mva > 0)
        for order, step in enumerate(plan.steps or (), start=1):
            row = {"group": plan.group, "order": order, "scheme": step.label, "trigger_mva": step.trigger_mva}
            if 0 < plan.demand_mva < due_at_mva(step) and due_at_mva(step) > stepped_mva:
                ratio = (due_at_mva(step) - stepped_mva) / plan.demand_mva
                row["entry_growth_pct"] = 100 * (ratio ** (1 / pricing.horizon_years) - 1)
            yield row | {"cost_gbp": step.cost_gbp * pricing.cost_scale, "flags": step.flags}


def first_trigger_years(plan: Plan, growth: Growth) -> float:
    years = years_until(plan.steps[0], plan, growth) if plan.steps else limit_years(plan, growth)
    return inf if years is None else years


def finite(value: float) -> float | None:
    return value if value < inf else None
