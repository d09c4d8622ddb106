"""Forward Cost Pricing by time period, reconstructed from the G3 workshop's account of June 2007."""

from collections.abc import Sequence
from math import exp, expm1, inf, log1p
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
    dates = [years_to(trigger_kva, kva, growth_pct) if kva >= LEAST_KVA else inf for kva in maxima_kva]
    soonest = min(dates, default=inf)
    if not is_within(soonest, horizon_years):
        return [0.0] * len(dates)
    # Without growth only overdue periods pay, and they do so on today's demand.
    discount, growth = discount_pct / 100, log1p(max(growth_pct, 0) / 100)
    # A period beyond the horizon today still counts if it will come inside before the scheme is built.
    weight = sum(
        max(trigger_kva, kva) * exp(-(discount + growth) * lag) * _paying_years(growth, horizon_years - lag)
        for kva, years in zip(maxima_kva, dates, strict=True)
        if (lag := years - soonest) < horizon_years
    )
    return [
        finite(cost_gbp * exp(-discount * years) / max(weight, float_info.min), "the charge")
        if is_within(years, horizon_years)
        else 0.0
        for years in dates
    ]


def _paying_years(growth: float, years: float) -> float:
    """The years before a scheme, each weighted by its demand as a share of the last year's."""
    grown = -expm1(-growth * years)
    return grown / growth if grown >= float_info.min else years
