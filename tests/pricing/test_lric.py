import math

import pytest

from fcpflow.errors import InputError
from fcpflow.pricing.lric import lric_between, lric_charge

TERMS = {"discount_pct": 6.9, "life_years": 40}


def two_bus(demand, increment=1000, growth_pct=1.6, cost=3_193_400):
    return lric_charge(cost, 45_000, demand, increment, growth_pct=growth_pct, **TERMS)


def revenue_k(g, charge):
    demands = {years: 10_000 * math.exp(-g * years) for years in range(26)}
    return round(sum(charge(t, kva) * kva / 1.069 ** (26 - t) for t, kva in demands.items()) / 1e3, 2)


@pytest.mark.parametrize(("demand", "gbp_per_mw"), [(20_000, 1783), (40_000, 15_783)])
def test_two_bus_figures(demand, gbp_per_mw):
    assert round(1000 * two_bus(demand)) == gbp_per_mw


@pytest.mark.parametrize(
    ("g", "expected"), [(0.01, 213.60), (0.06, 4.48), (0.045, 18.58), (0.005, 450.37), (0.002, 1180.44)]
)
def test_published_revenue_with_the_published_times(g, expected):
    def charge(years, demand):
        after = max(0, math.log(10_000 / (demand + 100)) / math.log1p(g))
        return lric_between(100e3, years, after, 100, **TERMS)

    assert revenue_k(g, charge) == expected


def test_revenue_with_both_times_compound():
    assert (
        revenue_k(0.06, lambda _, kva: lric_charge(100e3, 10_000, kva, 100, growth_pct=6, **TERMS)) == 36.56
    )


def test_a_fall_saves_what_the_same_rise_costs():
    assert round(1000 * two_bus(41_000, -1000)) == 15_783


def test_a_date_that_does_not_move_costs_nothing():
    assert two_bus(40_000, 0) == two_bus(46_000) == two_bus(40_000, growth_pct=0) == 0


def test_without_growth_an_increment_that_reaches_the_trigger_bears_the_whole_annuity():
    assert two_bus(44_500, growth_pct=0) == pytest.approx(3193.4 * 0.069 / (1 - 1.069**-40))


def test_meaningless_inputs_are_refused():
    with pytest.raises(InputError, match=r"cost_gbp.*\ndemand_kva"):
        two_bus(math.nan, cost=-1)
    with pytest.raises(InputError, match=r"years_before.*\nyears_after"):
        lric_between(1, -1, math.nan, 1, **TERMS)
