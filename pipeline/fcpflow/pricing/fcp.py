"""Forward Cost Pricing, as SP Energy Networks put it to Ofgem in August 2008."""

from math import exp, expm1, isfinite

from fcpflow.errors import InputError
from fcpflow.pricing.timing import is_within, years_to

_LEAST_DEMAND_KVA = 1e-3


def fcp_charge(
    cost_gbp: float,
    trigger_kva: float,
    demand_kva: float,
    *,
    growth_pct: float,
    discount_pct: float,
    horizon_years: float,
) -> float:
    """One scheme's charge in £/kVA/year: 0 beyond the horizon, or with no demand to pay it.

    The published form is `i (A/C) (D/C)^(2i/g - 1) / (1 - e^(-iT))`. Since `D/C = e^(-gt)`, that is
    `(A/D) e^(-2it) i / (1 - e^(-iT))`, which also holds with no growth and for a scheme that is overdue.
    """
    _check(growth_pct, horizon_years, cost_gbp=cost_gbp, discount_pct=discount_pct)
    if not (isfinite(trigger_kva) and isfinite(demand_kva)):
        raise InputError(f"trigger_kva and demand_kva must be numbers, not {trigger_kva} and {demand_kva}")
    years = years_to(trigger_kva, demand_kva, growth_pct)
    if demand_kva < _LEAST_DEMAND_KVA or not is_within(years, horizon_years):
        return 0.0
    discount = discount_pct / 100
    return cost_gbp / demand_kva * exp(-2 * discount * years) * recovery_per_year(discount, horizon_years)


def recovery_per_year(discount: float, horizon_years: float) -> float:
    recovered = -expm1(-discount * horizon_years)
    return discount / recovered if recovered else 1 / horizon_years


def _check(growth_pct: float, horizon_years: float, **amounts: float) -> None:
    faults = [
        f"{name} must be 0 or more, not {value}"
        for name, value in amounts.items()
        if not (isfinite(value) and value >= 0)
    ]
    if not isfinite(growth_pct):
        faults.append(f"growth_pct must be a number, not {growth_pct}")
    if not (isfinite(horizon_years) and horizon_years > 0):
        faults.append(f"horizon_years must be above 0, not {horizon_years}")
    if faults:
        raise InputError(faults)
