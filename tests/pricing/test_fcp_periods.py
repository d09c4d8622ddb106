import math
import random

import pytest
from scipy.integrate import quad

from fcpflow.errors import InputError
from fcpflow.pricing.fcp_periods import fcp_period_charges


def charges(maxima, cost=1730e3, trigger=60_000, growth_pct=2, discount_pct=6.9, horizon_years=10):
    return fcp_period_charges(
        cost, trigger, maxima, growth_pct=growth_pct, discount_pct=discount_pct, horizon_years=horizon_years
    )


@pytest.mark.parametrize(
    ("maxima", "expected"), [([50_800, 50_000, 37_000], [0.955, 0.904, 0]), ([50_800], [1.780]), ([], [])]
)
def test_worked_figures(maxima, expected):
    assert [round(charge, 3) for charge in charges(maxima)] == expected


@pytest.mark.parametrize("seed", range(20))
def test_the_periods_together_recover_the_cost(seed):
    draw = random.Random(seed).uniform
    cost, trigger, rate, horizon = draw(1e4, 1e7), draw(1e3, 1e6), draw(0.1, 8), draw(2, 30)
    i, g = draw(0, 0.15), math.log1p(rate / 100)
    lags = [0, *(draw(0, 1.5 * horizon) for _ in range(seed % 5))]

    def revenue_at_the_schemes_date(years):
        maxima = [trigger * math.exp(-g * (years + lag)) for lag in lags]
        rates = charges(maxima, cost, trigger, rate, 100 * i, horizon)
        return math.exp(i * years) * sum(map(math.prod, zip(rates, maxima, strict=True)))

    steps = [horizon - lag for lag in lags if lag < horizon]
    recovered, _ = quad(revenue_at_the_schemes_date, 0, 2 * horizon, points=steps)
    assert recovered == pytest.approx(cost)


@pytest.mark.parametrize("growth_pct", [-100, -2, 0, 1e-320, 1e-9])
def test_without_growth_the_overdue_periods_recover_the_cost(growth_pct):
    each = 1730e3 / (70_000 + 65_000) / 10
    assert charges([70_000, 50_000, 65_000, 0], growth_pct=growth_pct) == pytest.approx([each, 0, each, 0])


@pytest.mark.parametrize(
    "bad", [{"cost": -1}, {"maxima": [1, math.nan]}, {"horizon_years": 0}, {"discount_pct": -1}]
)
def test_meaningless_inputs_are_refused(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        charges(**{"maxima": [1]} | bad)
