"""The parts of SP Energy Networks' sixteen-step marginal cost, each in £/kVA/year."""

from collections.abc import Callable

from fcpflow.errors import InputError
from fcpflow.pricing.annuity import (
    LEAST_KVA,
    annuity_factor,
    discount_factor,
    finite,
    refuse,
    unless_amounts,
    unless_numbers,
    unless_positive,
)
from fcpflow.pricing.timing import years_to


def marginal_charge(
    cost_gbp: float,
    added_kva: float,
    trigger_kva: float,
    demand_kva: float,
    *,
    growth_pct: float,
    discount_pct: float,
    life_years: float,
) -> float:
    """A scheme's annuity over the headroom it adds, discounted from its date however far off that is."""
    refuse(
        *unless_amounts(cost_gbp=cost_gbp, added_kva=added_kva, discount_pct=discount_pct),
        *unless_numbers(trigger_kva=trigger_kva, demand_kva=demand_kva, growth_pct=growth_pct),
        *unless_positive(life_years=life_years),
    )
    present_gbp = cost_gbp * discount_factor(discount_pct, years_to(trigger_kva, demand_kva, growth_pct))
    return annuity_per_kva(present_gbp, added_kva, discount_pct=discount_pct, life_years=life_years)


def annuity_per_kva(cost_gbp: float, kva: float, *, discount_pct: float, life_years: float) -> float:
    """A cost's annuity spread over a capacity, or 0 if there is none."""
    refuse(
        *unless_amounts(cost_gbp=cost_gbp, kva=kva, discount_pct=discount_pct),
        *unless_positive(life_years=life_years),
    )
    if kva < LEAST_KVA:
        return 0.0
    return finite(cost_gbp / kva * annuity_factor(discount_pct, life_years), "the charge")


def generation_benefit(
    demand_cost: Callable[[float], float],
    demand_kva: float,
    reverse_kva: float,
    minimum_kva: float,
    f_factor: float,
) -> float:
    """`F` times the fall in the demand cost once the most generation that fits offsets demand.

    `demand_cost` gives the charge at a demand in kVA, and `f_factor` is a fraction.
    """
    faults = [
        *unless_numbers(demand_kva=demand_kva),
        *unless_amounts(reverse_kva=reverse_kva, minimum_kva=minimum_kva),
    ]
    if not 0 <= f_factor <= 1:
        faults.append(f"f_factor must be from 0 to 1, not {f_factor}")
    if faults:
        raise InputError(faults)
    before_kva = max(0.0, demand_kva)
    after_kva = max(0.0, before_kva - f_factor * reverse_kva - f_factor * minimum_kva)
    return finite(f_factor * (demand_cost(before_kva) - demand_cost(after_kva)), "the benefit")
