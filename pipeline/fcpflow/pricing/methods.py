"""Each method's own charge for one group, by period, in pounds per kVA a year."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from fcpflow.pricing.annuity import annuity_factor
from fcpflow.pricing.dates import Timing, timing
from fcpflow.pricing.fcp import fcp_charge
from fcpflow.pricing.fcp_periods import fcp_period_charges
from fcpflow.pricing.growth import Growth
from fcpflow.pricing.incremental import average_incremental_cost, marginal_stages
from fcpflow.pricing.lric import lric_charge
from fcpflow.pricing.marginal import annuity_per_kva, generation_benefit, marginal_charge
from fcpflow.pricing.plan import Export, Plan, Step
from fcpflow.pricing.yearly import yearly
from fcpflow.settings.study import Pricing
from fcpflow.units import KVA_PER_MVA

PEAK = "peak"
ByPeriod = dict[str, float | None]  # None is "undefined"


def own_charges(plan: Plan, growth: Growth, pricing: Pricing) -> ByPeriod:
    return _METHODS[pricing.method](plan, growth, pricing)


def periods_of(plan: Plan, pricing: Pricing) -> dict[str, float]:
    """Each period's maximum demand."""
    by_period = pricing.method in ("fcp-periods", "sp-marginal") and plan.forecasts.maxima_mva
    return by_period or {PEAK: plan.demand_mva}


def step_fcp(step: Step, plan: Plan, growth: Growth, pricing: Pricing) -> float:
    due = timing(step, plan, growth, plan.demand_mva)
    return fcp_charge(
        step.priced_gbp * pricing.cost_scale,
        due.trigger_mva * KVA_PER_MVA,
        plan.demand_mva * KVA_PER_MVA,
        growth_pct=due.rate_pct,
        discount_pct=pricing.discount_pct,
        horizon_years=pricing.horizon_years,
    )


def marginal_generation(plan: Plan, export: Export, growth: Growth, pricing: Pricing) -> tuple[float, float]:
    """The sixteen-step method's cost and benefit of generation."""
    cost = _annuity(export.cost_gbp * pricing.cost_scale, export.headroom_mva + export.added_mva, pricing)
    benefit = generation_benefit(
        lambda demand_kva: _marginal_cost(plan, demand_kva / KVA_PER_MVA, growth, pricing),
        max(periods_of(plan, pricing).values()) * KVA_PER_MVA,
        export.reverse_mva * KVA_PER_MVA,
        export.minimum_demand_mva * KVA_PER_MVA,
        pricing.f_factor,
    )
    return cost, benefit


def _timed(steps: Iterable[Step], plan: Plan, growth: Growth, demand_mva: float) -> list[tuple[Step, Timing]]:
    return [(step, timing(step, plan, growth, demand_mva)) for step in steps]


def _fcp(plan: Plan, growth: Growth, pricing: Pricing) -> ByPeriod:
    return {PEAK: sum(step_fcp(step, plan, growth, pricing) for step in plan.steps or ())}


def _fcp_periods(plan: Plan, growth: Growth, pricing: Pricing) -> ByPeriod:
    maxima_mva = periods_of(plan, pricing)
    parts = [
        fcp_period_charges(
            step.priced_gbp * pricing.cost_scale,
            due.trigger_mva * KVA_PER_MVA,
            [mva * KVA_PER_MVA for mva in maxima_mva.values()],
            growth_pct=due.rate_pct,
            discount_pct=pricing.discount_pct,
            horizon_years=pricing.horizon_years,
        )
        for step, due in _timed(plan.steps or (), plan, growth, max(maxima_mva.values()))
    ]
    return {period: sum(part[column] for part in parts) for column, period in enumerate(maxima_mva)}


def _sp_marginal(plan: Plan, growth: Growth, pricing: Pricing) -> ByPeriod:
    maxima_mva = periods_of(plan, pricing)
    if plan.known_to_mva is None and any(step.added_mva is None for step in plan.steps or ()):
        return dict.fromkeys(maxima_mva)
    capacity_mva = max(plan.spread_over_mva or plan.capacity_mva or plan.known_to_mva or 0.0, plan.demand_mva)
    standing_gbp = plan.meav_gbp * pricing.cost_scale + pricing.recent_spend_gbp.get(plan.group, 0.0)
    standing = _annuity(standing_gbp, capacity_mva, pricing)
    highest = max(maxima_mva, key=lambda period: maxima_mva[period])
    return {
        period: _marginal_cost(plan, demand_mva, growth, pricing) + standing * (period == highest)
        for period, demand_mva in maxima_mva.items()
    }


def _marginal_cost(plan: Plan, demand_mva: float, growth: Growth, pricing: Pricing) -> float:
    return sum(
        marginal_charge(
            step.priced_gbp * pricing.cost_scale,
            (step.added_mva or 0.0) * KVA_PER_MVA,
            due.trigger_mva * KVA_PER_MVA,
            demand_mva * KVA_PER_MVA,
            growth_pct=due.rate_pct,
            discount_pct=pricing.discount_pct,
            life_years=pricing.life_years,
        )
        for step, due in _timed(_lumps(plan, pricing.least_headroom_pct / 100), plan, growth, demand_mva)
    )


def _lumps(plan: Plan, least_share: float) -> Iterator[Step]:
    """Schemes due almost together count as one, or the first would be divided by next to nothing."""
    lump = None
    for step in plan.steps or ():
        added_mva = step.added_mva
        if added_mva is None:
            added_mva = max((plan.known_to_mva or 0.0) - step.trigger_mva, 0.0) if step.cost_gbp else 0.0
        if lump is not None:
            step = replace(lump, priced_gbp=lump.priced_gbp + step.priced_gbp)
            added_mva += lump.added_mva or 0.0
        lump = replace(step, added_mva=added_mva)
        if added_mva >= least_share * lump.trigger_mva and added_mva > 0:
            yield lump
            lump = None
    if lump is not None:
        yield replace(lump, added_mva=max(lump.added_mva or 0.0, least_share * lump.trigger_mva))


def _lric(plan: Plan, growth: Growth, pricing: Pricing) -> ByPeriod:
    charges = [
        lric_charge(
            step.priced_gbp * pricing.cost_scale,
            due.trigger_mva * KVA_PER_MVA,
            plan.demand_mva * KVA_PER_MVA,
            pricing.increment_kva,
            growth_pct=due.rate_pct,
            discount_pct=pricing.discount_pct,
            life_years=pricing.life_years,
        )
        for step, due in _timed(plan.steps or (), plan, growth, plan.demand_mva)
    ]
    return {PEAK: sum(charges)}


def _aic(plan: Plan, growth: Growth, pricing: Pricing) -> ByPeriod:
    demand, spend, _ = yearly(plan, growth, pricing)
    lag = pricing.spend_lag_years
    cost = average_incremental_cost(demand, spend, discount_pct=pricing.discount_pct, spend_lag_years=lag)
    return {PEAK: _yearly_charge(cost, pricing) if any(spend) else 0.0}


def _mic(plan: Plan, growth: Growth, pricing: Pricing) -> ByPeriod:
    """The first stage for which the chosen technique is defined."""
    demand, spend, upgrades = yearly(plan, growth, pricing)
    stages = marginal_stages(demand, spend, upgrades, discount_pct=pricing.discount_pct)
    costs = [getattr(stage, f"technique_{pricing.mic_technique}") for stage in stages]
    cost = next((cost for cost in costs if cost is not None), None)
    return {PEAK: _yearly_charge(cost, pricing) if any(spend) else 0.0}


def _yearly_charge(cost_gbp_per_kva: float | None, pricing: Pricing) -> float | None:
    factor = annuity_factor(pricing.discount_pct, pricing.life_years)
    return None if cost_gbp_per_kva is None else cost_gbp_per_kva * factor


def _annuity(cost_gbp: float, mva: float, pricing: Pricing) -> float:
    return annuity_per_kva(
        cost_gbp, mva * KVA_PER_MVA, discount_pct=pricing.discount_pct, life_years=pricing.life_years
    )


_METHODS: dict[str, Callable[[Plan, Growth, Pricing], ByPeriod]] = {
    "fcp": _fcp,
    "fcp-periods": _fcp_periods,
    "sp-marginal": _sp_marginal,
    "lric": _lric,
    "aic": _aic,
    "mic": _mic,
}
