import math
import random

import pytest

from fcpflow.errors import InputError
from fcpflow.pricing.fcp_periods import fcp_period_charges
from fcpflow.pricing.incremental import average_incremental_cost, marginal_stages, projected_spend
from fcpflow.pricing.lric import lric_charge
from fcpflow.pricing.marginal import generation_benefit, marginal_charge

AMOUNTS = [0, 1e-6, 1, 1e4, 1e12]
LIMITS = [5e-324, 1e-300, 1e308]


def every_method(pick, amounts):
    cost, added = pick(amounts), pick(amounts)
    trigger, *demand = (pick([-5, *amounts]) for _ in range(5))
    spend, upgrades = [pick(amounts) for _ in demand], [pick([True, False]) for _ in demand]
    rate, years = {"discount_pct": pick([6.9, *amounts])}, pick(amounts[1:])
    terms = {"growth_pct": pick([-100, -1, 5e-324, *amounts]), **rate}

    def marginal(kva):
        return marginal_charge(cost, added, trigger, kva, life_years=years, **terms)

    return [
        lambda: fcp_period_charges(cost, trigger, demand, horizon_years=years, **terms),
        lambda: [marginal(demand[0]), generation_benefit(marginal, demand[0], added, added, 0.3)],
        lambda: [lric_charge(cost, trigger, demand[0], pick([-1, 1]) * added, life_years=years, **terms)],
        lambda: [average_incremental_cost(demand, spend, **rate)],
        lambda: [value for stage in marginal_stages(demand, spend, upgrades, **rate) for value in stage],
        lambda: projected_spend(demand, [(added, cost)], inflation_pct=rate["discount_pct"]),
    ]


def is_finite(values):
    return all(value is None or math.isfinite(value) for value in values)


def test_extreme_inputs_give_finite_results():
    pick = random.Random(1).choice
    for _ in range(1500):
        assert all(is_finite(method()) for method in every_method(pick, AMOUNTS))


def test_at_the_limits_of_a_float_a_result_is_finite_or_refused():
    pick, refusals = random.Random(2).choice, []
    for _ in range(1500):
        for method in every_method(pick, AMOUNTS + LIMITS):
            try:
                assert is_finite(method())
            except InputError as error:
                refusals.append(str(error))
    assert all("too large" in refusal for refusal in refusals)


def test_an_overflow_is_refused():
    with pytest.raises(InputError, match="too large"):
        marginal_charge(1e308, 0.01, 1, 1, growth_pct=1, discount_pct=6.9, life_years=40)
