"""When compound growth brings demand to a trigger."""

from math import expm1, inf, log, log1p

# A scheme due exactly at the horizon is inside it, whichever way the logarithms round.
_ROUNDING_YEARS = 1e-9


def years_to(trigger: float, demand: float, growth_pct: float) -> float:
    """0 if demand is there already, infinite if it never gets there. Both levels are in one unit."""
    if demand >= trigger:
        return 0.0
    rate = growth_pct / 100
    if rate <= 0 or demand <= 0:
        return inf
    return (log(trigger) - log(demand)) / log1p(rate)


def is_within(years: float, horizon_years: float) -> bool:
    return years <= horizon_years + _ROUNDING_YEARS


def growth_reached_pct(growth_pct: float, years: float) -> float:
    """How far demand has grown in total after some years at a yearly rate."""
    return 100 * expm1(years * log1p(growth_pct / 100))
