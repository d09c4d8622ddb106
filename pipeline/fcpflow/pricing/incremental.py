"""Average and marginal incremental cost of a plan (Ekwue, NIJOTECH 33(3), 2014).

Each sequence has one value a year, from the base year at position 0. Results are in units of spend
per unit of demand, and None where they are undefined.
"""

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from math import inf
from typing import NamedTuple

from fcpflow.pricing.annuity import discount_factor, finite, refuse, unless_amounts, unless_numbers

# Growth is a difference of demands, so a divisor this small beside them is only rounding.
_ROUNDING = 1e-12


class Stage(NamedTuple):
    """The positions that a stage covers, both included, and its marginal cost by each technique."""

    first: int
    last: int
    technique_1: float | None
    technique_2: float | None
    technique_3: float | None


def average_incremental_cost(
    demand: Sequence[float], spend: Sequence[float], *, discount_pct: float, spend_lag_years: float = 0
) -> float | None:
    """The present value of spend over that of growth, or None if demand does not grow."""
    refuse(
        *_plan_faults(demand, spend),
        *unless_amounts(discount_pct=discount_pct, spend_lag_years=spend_lag_years),
    )
    spent = _present(spend, discount_pct) * discount_factor(discount_pct, spend_lag_years)
    return _per_growth(spent, _present(_growth(demand), discount_pct), _noise(demand))


def marginal_stages(
    demand: Sequence[float], spend: Sequence[float], upgrades: Sequence[bool], *, discount_pct: float
) -> list[Stage]:
    """Each stage ends with an upgrade, and is discounted to the year before its first growth.

    The first has no stage before it, so only technique 3. Years after the last upgrade are in no stage.
    """
    refuse(
        *_plan_faults(demand, spend),
        *_length_faults(demand, upgrades, "upgrades"),
        *unless_amounts(discount_pct=discount_pct),
    )
    growth, noise = _growth(demand), _noise(demand)
    stages: list[Stage] = []
    spent_before = grown_before = 0.0
    for first, last in _spans(spend, upgrades):
        start, wait = max(first - 1, 0), min(first, 1)
        spent = _present(spend[first : last + 1], discount_pct, wait)
        grown = _present(growth[first : last + 1], discount_pct, wait)
        one = two = None
        if stages:
            extra, change = spent - spent_before, grown - grown_before
            one = _per_growth(extra, demand[last] - demand[start], noise)
            two = finite(extra / change, "the incremental cost") if abs(change) > noise else None
        stages.append(Stage(first, last, one, two, _per_growth(spent, grown, noise)))
        spent_before, grown_before = spent, grown
    return stages


def projected_spend(
    demand: Sequence[float], items: Sequence[tuple[float, float]], *, inflation_pct: float
) -> list[float]:
    """Each year's spend, from each item's quantity per unit of growth and its price in the base year.

    Only growth past the highest demand so far needs new plant.
    """
    faults = [*_demand_faults(demand)]
    for n, (quantity, price) in enumerate(items):
        faults += unless_amounts(**{f"items[{n}] quantity": quantity, f"items[{n}] price": price})
    if not -100 < inflation_pct < inf:
        faults.append(f"inflation_pct must be above -100, not {inflation_pct}")
    refuse(*faults)
    unit_cost = sum(quantity * price for quantity, price in items)
    spend = []
    for growth in _growth(list(accumulate(demand, max))):
        spend.append(finite(growth * unit_cost, "the spend") if growth else 0.0)
        unit_cost *= 1 + inflation_pct / 100
    return spend


def _spans(spend: Sequence[float], upgrades: Sequence[bool]) -> list[tuple[int, int]]:
    """The base year has no growth to bear its spend, so it joins the first stage."""
    ends = [position for position, upgrade in enumerate(upgrades) if upgrade and position]
    starts_at_base = len(spend) > 0 and (spend[0] > 0 or upgrades[0])
    if starts_at_base and not ends:
        ends = [len(spend) - 1]
    return [(end + 1, last) for end, last in pairwise([-1 if starts_at_base else 0, *ends])]


def _growth(demand: Sequence[float]) -> list[float]:
    return [now - before for before, now in pairwise([*demand[:1], *demand])]


def _present(values: Sequence[float], discount_pct: float, wait_years: int = 0) -> float:
    total = sum(v * discount_factor(discount_pct, years) for years, v in enumerate(values, wait_years))
    return finite(total, "the present value")


def _noise(demand: Sequence[float]) -> float:
    return _ROUNDING * max(map(abs, demand), default=0.0)


def _per_growth(spent: float, grown: float, noise: float) -> float | None:
    return finite(spent / grown, "the incremental cost") if grown > noise else None


def _plan_faults(demand: Sequence[float], spend: Sequence[float]) -> Iterator[str]:
    yield from _demand_faults(demand)
    yield from unless_amounts(**{f"spend[{n}]": value for n, value in enumerate(spend)})
    yield from _length_faults(demand, spend, "spend")


def _demand_faults(demand: Sequence[float]) -> Iterator[str]:
    return unless_numbers(**{f"demand[{n}]": value for n, value in enumerate(demand)})


def _length_faults(demand: Sequence[float], values: Sequence[float], name: str) -> Iterator[str]:
    if len(values) != len(demand):
        yield f"{name} must have a value for each of the {len(demand)} years of demand, not {len(values)}"
