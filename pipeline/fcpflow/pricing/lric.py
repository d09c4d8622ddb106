"""The University of Bath's long-run incremental cost."""

from fcpflow.pricing.annuity import (
    annuity_factor,
    discount_factor,
    finite,
    refuse,
    unless_amounts,
    unless_numbers,
    unless_positive,
)
from fcpflow.pricing.timing import years_to


def lric_charge(
    cost_gbp: float,
    trigger_kva: float,
    demand_kva: float,
    increment_kva: float,
    *,
    growth_pct: float,
    discount_pct: float,
    life_years: float,
) -> float:
    """The yearly cost of moving a scheme's date, in £ per kVA of increment.

    A negative increment defers the scheme: a saving over a fall, so the result is still 0 or more.
    """
    refuse(
        *unless_amounts(cost_gbp=cost_gbp, discount_pct=discount_pct),
        *unless_numbers(
            trigger_kva=trigger_kva, demand_kva=demand_kva, increment_kva=increment_kva, growth_pct=growth_pct
        ),
        *unless_positive(life_years=life_years),
    )
    before = years_to(trigger_kva, demand_kva, growth_pct)
    after = years_to(trigger_kva, demand_kva + increment_kva, growth_pct)
    return lric_between(
        cost_gbp, before, after, increment_kva, discount_pct=discount_pct, life_years=life_years
    )


def lric_between(
    cost_gbp: float,
    years_before: float,
    years_after: float,
    increment_kva: float,
    *,
    discount_pct: float,
    life_years: float,
) -> float:
    """The same from the scheme's dates without and with the increment, which are infinite for never.

    With no increment the charge is 0.
    """
    dates = {"years_before": years_before, "years_after": years_after}
    refuse(
        *unless_amounts(cost_gbp=cost_gbp, discount_pct=discount_pct),
        *(f"{name} must be 0 or more, not {years}" for name, years in dates.items() if not years >= 0),
        *unless_numbers(increment_kva=increment_kva),
        *unless_positive(life_years=life_years),
    )
    advance = discount_factor(discount_pct, years_after) - discount_factor(discount_pct, years_before)
    if not (advance and increment_kva):
        return 0.0
    return finite(cost_gbp * advance / increment_kva * annuity_factor(discount_pct, life_years), "the charge")
