import math
import random

import pytest
from scipy.integrate import quad

from fcpflow.errors import InputError
from fcpflow.pricing import fcp_charge, growth_reached_pct, years_to


def charge(cost=100e3, trigger=10_000, demand=9_500, growth_pct=1.0, discount_pct=6.9, horizon_years=10):
    return fcp_charge(
        cost, trigger, demand, growth_pct=growth_pct, discount_pct=discount_pct, horizon_years=horizon_years
    )


def published_case(g, years):
    """Demand and charge some years before the scheme. The paper quotes the continuous rate."""
    demand = 10_000 * math.exp(-g * years)
    return demand, charge(demand=demand, growth_pct=100 * math.expm1(g))


@pytest.mark.parametrize("g", [0.01, 0.06, 0.045, 0.005, 0.002])
def test_published_revenue_is_the_same_at_every_growth_rate(g):
    revenues = [math.prod(published_case(g, years)) for years in range(25, -1, -1)]
    present = sum(revenue / 1.069**k for k, revenue in enumerate(revenues, start=1))
    assert round(present / 1e3, 2) == 19.29
    assert round(present / (100e3 / 1.069**26), 2) == round(19.29 / 17.64, 2)


@pytest.mark.parametrize(("years", "expected"), [(11, 0), (10, 0.4), (0, 1.4)])
def test_published_charges_at_one_percent(years, expected):
    assert round(published_case(0.01, years)[1], 1) == expected


def test_charge_for_the_sp_substation():
    assert round(charge(1730e3, 60_000, 50_800, growth_pct=2), 3) == 1.478


@pytest.mark.parametrize(
    ("demand", "first", "second"),
    [
        (50_800, 16.7, 45.6),
        (42_160, 35.5, 64.4),
        (37_000, 48.6, 77.5),
        (30_990, 66.4, 95.3),
        (34_540, 55.5, 84.4),
    ],
)
def test_published_years(demand, first, second):
    assert [round(years_to(trigger, demand, 1), 1) for trigger in (60_000, 80_000)] == [first, second]


@pytest.mark.parametrize("seed", range(20))
def test_properties(seed):
    draw = random.Random(seed).uniform
    cost, trigger, rate, horizon = draw(1e4, 1e7), draw(1e3, 1e6), draw(0.1, 8), draw(2, 30)
    i, g = draw(0.005, 0.15), math.log1p(rate / 100)

    def at(years, cost=cost, rate=rate):
        return charge(cost, trigger, trigger * math.exp(-g * years), rate, 100 * i, horizon)

    years = draw(0.1, horizon)
    as_published = i * cost / trigger * math.exp(-g * years) ** (2 * i / g - 1) / (1 - math.exp(-i * horizon))
    assert at(years) == pytest.approx(as_published)
    recovered, _ = quad(lambda t: at(t) * trigger * math.exp((i - g) * t), 0, horizon)
    assert recovered == pytest.approx(cost)
    assert at(years, cost=3 * cost) == pytest.approx(3 * at(years))
    assert at(years, rate=rate * 1.5) > at(years)
    assert at(years, rate=1e-6) == 0
    assert g > 2 * i or at(years / 2) > at(years)


@pytest.mark.parametrize("growth_pct", [-5, 0, 3])
def test_an_overdue_scheme_is_charged_on_todays_demand(growth_pct):
    expected = 0.069 * 100e3 / 12_000 / (1 - math.exp(-0.69))
    assert charge(demand=12_000, growth_pct=growth_pct) == pytest.approx(expected)


@pytest.mark.parametrize("growth_pct", [-5, 0])
def test_a_trigger_is_never_reached_without_growth(growth_pct):
    assert years_to(10, 9, growth_pct) == math.inf
    assert charge(growth_pct=growth_pct) == 0


def test_without_discounting_the_cost_is_spread_evenly():
    assert charge(discount_pct=0) == pytest.approx(100e3 / 9_500 / 10)


def test_extreme_inputs_give_a_finite_charge():
    pick = random.Random(1).choice
    amounts = [0, 1e-300, 1e-6, 1, 1e4, 1e12]
    for _ in range(5000):
        value = charge(
            pick(amounts),
            pick([-5, *amounts]),
            pick([-5, *amounts]),
            growth_pct=pick([-100, -1, 0, 5e-324, 1e-12, 1, 100]),
            discount_pct=pick([0, 1e-300, 6.9, 100]),
            horizon_years=pick([1e-6, 10, 100]),
        )
        assert 0 <= value < math.inf


@pytest.mark.parametrize(
    "bad",
    [
        {"cost": -1},
        {"demand": math.nan},
        {"growth_pct": math.nan},
        {"horizon_years": 0},
        {"discount_pct": -1},
    ],
)
def test_meaningless_inputs_are_refused(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        charge(**bad)


def test_growth_compounds():
    assert growth_reached_pct(10, 2) == pytest.approx(21)
