"""Yearly discounting, and the checks that the methods built on it share."""

from collections.abc import Iterator
from math import exp, expm1, inf, isfinite, log1p
from sys import float_info

from fcpflow.errors import InputError

# Below one volt-ampere there is nothing to spread a cost over.
LEAST_KVA = 1e-3


def annuity_factor(discount_pct: float, years: float) -> float:
    """The share of a cost that repays it when paid at the end of each year: `i / (1 - (1+i)^-n)`."""
    refuse(*unless_amounts(discount_pct=discount_pct), *unless_positive(years=years))
    discount = discount_pct / 100
    repaid = -expm1(-years * log1p(discount))
    return finite(discount / repaid if repaid >= float_info.min else 1 / years, "the annuity factor")


def discount_factor(discount_pct: float, years: float) -> float:
    """`(1+i)^-years`. What never falls due is worth 0, even with no discounting."""
    return 0.0 if years == inf else exp(-years * log1p(discount_pct / 100))


def unless_numbers(**values: float) -> Iterator[str]:
    return (f"{name} must be a number, not {v}" for name, v in values.items() if not isfinite(v))


def unless_amounts(**values: float) -> Iterator[str]:
    return (f"{name} must be 0 or more, not {v}" for name, v in values.items() if not 0 <= v < inf)


def unless_positive(**values: float) -> Iterator[str]:
    return (f"{name} must be above 0, not {v}" for name, v in values.items() if not 0 < v < inf)


def refuse(*faults: str) -> None:
    if faults:
        raise InputError(faults)


def finite(value: float, name: str) -> float:
    """Refuse a result that overflowed, since a capped one would pass for a price."""
    if not isfinite(value):
        raise InputError(f"{name} is too large to compute: check the units of its inputs")
    return value
