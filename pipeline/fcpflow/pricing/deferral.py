"""What putting a scheme off is worth."""

from fcpflow.pricing.annuity import discount_factor


def deferral_saving_gbp(cost_gbp: float, discount_pct: float, year: int) -> float:
    """The saving from waiting through this year, the first being 1. It is valued when the scheme was due."""
    return cost_gbp * (discount_factor(discount_pct, year - 1) - discount_factor(discount_pct, year))
