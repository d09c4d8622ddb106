"""The methods side by side, and the charges that only some of them give."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from math import ceil, exp
from typing import Any, get_args

from fcpflow.pricing.charges import price_plans
from fcpflow.pricing.dates import years_until
from fcpflow.pricing.growth import Growth
from fcpflow.pricing.incremental import average_incremental_cost, marginal_stages
from fcpflow.pricing.lric import lric_charge
from fcpflow.pricing.methods import own_charges, periods_of
from fcpflow.pricing.plan import Plan, Step
from fcpflow.pricing.yearly import yearly
from fcpflow.settings.study import Method, Pricing
from fcpflow.units import KVA_PER_MVA

Row = dict[str, Any]
RECOVERY_YEARS = 40
_DOUBTS = ("understated", "beyond-sweep", "incomplete", "illustrative")


def compare_methods(plans: Sequence[Plan], growths: Mapping[str, Growth], pricing: Pricing) -> Iterator[Row]:
    typed_years = any(plan.years for plan in plans)
    methods = ("aic", "mic") if typed_years else get_args(Method)
    each = [pricing.model_copy(update={"method": method}) for method in methods]
    totals = {one.method: summed(plans, growths, one) for one in each}
    for plan in plans:
        for one in each:
            row = totals[one.method][plan.group]
            known = row["charge_gbp_per_kva_year"] is not None and not typed_years
            yield row | (_recovery(plan, growths[plan.group], one) if known else {})


def summed(plans: Sequence[Plan], growths: Mapping[str, Growth], pricing: Pricing) -> dict[str, Row]:
    """Each group's demand charge for a kVA that is there in every period."""
    rows: dict[str, Row] = {}
    for charge in price_plans(plans, growths, pricing):
        if charge.side == "demand":
            row, before = charge._asdict(), rows.get(charge.group)
            for column in (name for name in row if name.endswith("_year") and before):
                row[column] = None if row[column] is None or not before else row[column] + before[column]
            rows[charge.group] = row
    return rows


def node_charges(plans: Sequence[Plan], growths: Mapping[str, Growth], pricing: Pricing) -> Iterator[Row]:
    """LRIC at each bus with demand: the cost of bringing forward a second of every branch that it loads."""
    for plan in plans:
        totals: dict[str, list[float]] = defaultdict(lambda: [0.0, 0.0])
        for use in plan.uses:
            growth = growths.get(use.owner, growths[plan.group])
            charge = use.mva_per_mva * lric_charge(
                use.cost_gbp * pricing.cost_scale,
                use.capacity_mva * KVA_PER_MVA,
                use.flow_mva * KVA_PER_MVA,
                pricing.increment_kva * use.mva_per_mva,
                growth_pct=growth.rate_to(use.capacity_mva, use.flow_mva),
                discount_pct=pricing.discount_pct,
                life_years=pricing.life_years,
            )
            totals[use.bus][0] += charge * (use.owner == plan.group)
            totals[use.bus][1] += charge
        for bus, (own, total) in totals.items():
            overloaded = any(use.bus == bus and use.flow_mva >= use.capacity_mva for use in plan.uses)
            flags = ["overloaded"] * overloaded + ["illustrative"] * ("illustrative" in plan.flags)
            charges = {"charge_gbp_per_kva_year": own, "with_upstream_gbp_per_kva_year": total}
            yield {"group": plan.group, "bus": bus, "flags": tuple(flags), **charges}


def incremental_costs(
    plans: Sequence[Plan], growths: Mapping[str, Growth], pricing: Pricing
) -> Iterator[Row]:
    """AIC and each stage's MIC as capital sums, before they are turned into a yearly charge."""
    charges = summed(plans, growths, pricing.model_copy(update={"method": "aic"}))
    for plan in (plan for plan in plans if plan.steps is not None):
        doubts = tuple(flag for flag in charges[plan.group]["flags"] if flag in _DOUBTS)
        demand, spend, upgrades = yearly(plan, growths[plan.group], pricing)
        base = plan.years[0].year if plan.years else 0
        lag, discount_pct = pricing.spend_lag_years, pricing.discount_pct
        average = average_incremental_cost(demand, spend, discount_pct=discount_pct, spend_lag_years=lag)
        found = [("aic", None, 1, len(demand) - 1, average)] + [
            (f"mic technique {n}", number, stage.first, stage.last, getattr(stage, f"technique_{n}"))
            for number, stage in enumerate(
                marginal_stages(demand, spend, upgrades, discount_pct=discount_pct), 1
            )
            for n in (1, 2, 3)
        ]
        for measure, number, first, last, cost in found:
            years = {"stage": number, "first_year": base + first, "last_year": base + last}
            row = {"group": plan.group, "measure": measure, "flags": doubts + ("undefined",) * (cost is None)}
            yield row | years | {"cost_gbp_per_kva": None if "beyond-sweep" in doubts else cost}


def _recovery(plan: Plan, growth: Growth, pricing: Pricing) -> Row:
    """Reprice each year until the last scheme is built. Both sums are discounted continuously to today."""
    dated = [(years_until(step, plan, growth), step) for step in plan.steps or ()]
    dated = [(years, step) for years, step in dated if years <= RECOVERY_YEARS and step.priced_gbp]
    rate = pricing.discount_pct / 100
    cost_gbp = sum(step.priced_gbp * pricing.cost_scale * exp(-rate * years) for years, step in dated)
    # Charges jump where a scheme enters the horizon or is built, so those dates bound the slices.
    jumps = {max(0.0, years - lead) for years, _ in dated for lead in (0, pricing.horizon_years)}
    edges = sorted({*range(ceil(max(jumps, default=0))), *jumps})
    revenue_gbp = 0.0
    for start, end in pairwise(edges):
        now = (start + end) / 2
        later = _grown(plan, growth.multiple_at(now), tuple(step for years, step in dated if years > now))
        charges, maxima_mva = own_charges(later, growth.after(now), pricing), periods_of(later, pricing)
        yearly_gbp = sum((charges[period] or 0.0) * mva * KVA_PER_MVA for period, mva in maxima_mva.items())
        revenue_gbp += yearly_gbp * (end - start) * exp(-rate * now)
    recovered_pct = 100 * revenue_gbp / cost_gbp if cost_gbp else None
    return {"cost_pv_gbp": cost_gbp, "revenue_pv_gbp": revenue_gbp, "recovered_pct": recovered_pct}


def _grown(plan: Plan, multiple: float, steps: tuple[Step, ...]) -> Plan:
    """Refurbishment is left out, since it pays for no scheme."""
    maxima_mva = {period: mva * multiple for period, mva in plan.forecasts.maxima_mva.items()}
    forecasts = replace(plan.forecasts, maxima_mva=maxima_mva)
    return replace(
        plan, demand_mva=plan.demand_mva * multiple, steps=steps, forecasts=forecasts, meav_gbp=0.0
    )
