"""Forward Cost Pricing by time period, reconstructed from the G3 workshop's account of June 2007."""

from collections.abc import Sequence
from math import exp, expm1, log1p
from sys import float_info

from fcpflow.pricing.annuity import LEAST_KVA, finite, refuse, unless_amounts, unless_numbers, unless_positive
from fcpflow.pricing.timing import is_within, years_to


def fcp_period_charges(
    cost_gbp: float,
    trigger_kva: float,
    maxima_kva: Sequence[float],
    *,
    growth_pct: float,
    discount_pct: float,
    horizon_years: float,
) -> list[float]:
    """One scheme's charge in each period, in £/kVA/year. Together the periods recover its cost.

    A period pays nothing if its own maximum reaches the trigger beyond the horizon, or it has no demand.
    """
    refuse(
        *unless_amounts(cost_gbp=cost_gbp, discount_pct=discount_pct),
        *unless_numbers(trigger_kva=trigger_kva, growth_pct=growth_pct),
        *unless_numbers(**{f"maxima_kva[{period}]": kva for period, kva in enumerate(maxima_kva)}),
        *unless_positive(horizon_years=horizon_years),
    )
    due = {
        period: years
        for period, kva in enumerate(maxima_kva)
        if kva >= LEAST_KVA and is_within(years := years_to(trigger_kva, kva, growth_pct), horizon_years)
    }
    charges = [0.0] * len(maxima_kva)
    if not due:
        return charges
    # Without growth only overdue periods pay, and they do so on today's demand.
    discount, growth = discount_pct / 100, log1p(max(growth_pct, 0) / 100)
    soonest = min(due.values())
    weight = sum(
        max(trigger_kva, maxima_kva[period])
        * exp(-(discount + growth) * (years - soonest))
        * _paying_years(growth, max(0, horizon_years - (years - soonest)))
        for period, years in due.items()
    )
    for period, years in due.items():
        charge = cost_gbp * exp(-discount * years) / max(weight, float_info.min)
        charges[period] = finite(charge, "the charge")
    return charges


def _paying_years(growth: float, years: float) -> float:
    """The years before a scheme, each weighted by its demand as a share of the last year's."""
    grown = -expm1(-growth * years)
    return grown / growth if grown >= float_info.min else years
