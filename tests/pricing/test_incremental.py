import math
from itertools import accumulate

import pytest

from fcpflow.errors import InputError
from fcpflow.pricing.incremental import Stage, average_incremental_cost, marginal_stages, projected_spend

# Ekwue's two cases, in MW and $k.
DEMAND = [58.84, 66.85, 72.63, 78.81, 85.42, 92.49, 99.68, 107.52, 115.87, 124.77, 134.24]
DEMAND += [144.33, 154.48, 165.22, 176.6, 188.65, 201.4, 214.48, 228.28, 242.85, 258.22, 274.43]
SPEND = [0, 9064.6, *[133.9] * 4, 7102.88, *[236.9] * 4, 9313.32, *[371] * 4, 14686.5, *[582.6] * 4, 8990.11]
UPGRADES = [year % 5 == 0 for year in range(2004, 2026)]
LOCAL_DEMAND = list(accumulate([0, 33, 33, 36, 40, 47]))
LOCAL_SPEND = [0, 14_992.9, 15_544.52, 17_829, 20_903.79, 25_387.47]


def aic(demand, spend, **options):
    return average_incremental_cost(demand, spend, discount_pct=10, **options)


def stages(demand, spend, upgrades):
    return marginal_stages(demand, spend, upgrades, discount_pct=10)


@pytest.mark.parametrize(("lag", "whole", "first_stage"), [(0, 285.52, 1131.66), (1, 259.56, 1028.78)])
def test_transmission_average(lag, whole, first_stage):
    assert round(aic(DEMAND, SPEND, spend_lag_years=lag), 2) == whole
    assert round(aic(DEMAND[:2], SPEND[:2], spend_lag_years=lag), 2) == first_stage


def test_published_stages():
    found = stages(DEMAND, SPEND, UPGRADES)
    assert [stage[:2] for stage in found] == [(1, 1), (2, 6), (7, 11), (12, 16), (17, 21)]
    assert found[0].technique_1 is found[0].technique_2 is None
    assert [round(stage.technique_1, 2) for stage in found[2:]] == [38.05, 65.91, -39.25]
    assert [round(stage.technique_2, 2) for stage in found[2:]] == [192.49, 402.19, -238.75]
    assert [round(stage.technique_3, 2) for stage in found] == [1131.66, 196.36, 195.34, 240.54, 135.55]


def test_distribution_average():
    found = aic(LOCAL_DEMAND, LOCAL_SPEND)
    assert round(found, 2) == 496.46
    # The published figure lies within what rounding the growth to whole MW allows.
    faster = [mw + 0.5 * year for year, mw in enumerate(LOCAL_DEMAND)]
    assert aic(faster, LOCAL_SPEND) < 495.80 < found


def test_projection_is_near_the_published_spend():
    spend = projected_spend(LOCAL_DEMAND, [(2.88, 36.75), (5.53, 21), (5.30, 38.85)], inflation_pct=5)
    assert spend == pytest.approx(LOCAL_SPEND, rel=0.02)
    assert spend[1] == pytest.approx(33 * 427.875 * 1.05)


def test_demand_that_only_recovers_needs_no_plant():
    assert projected_spend([10, 8, 10, 11], [(2, 3)], inflation_pct=0) == [0, 0, 0, 6]


@pytest.mark.parametrize(("later", "upgrade"), [(0, False), (121, True)])
def test_spend_in_the_base_year_counts(later, upgrade):
    demand, spend = [10, 21, 21], [50, 0, later]
    expected = pytest.approx(15 if upgrade else 5)
    assert aic(demand, spend) == expected
    assert stages(demand, spend, [True, False, upgrade]) == [Stage(0, 2, None, None, expected)]


@pytest.mark.parametrize("demand", [[5, 5, 5], [5, 4, 3]])
def test_without_growth_the_cost_is_undefined(demand):
    assert aic(demand, [0, 1, 2]) is None
    assert stages(demand, [0, 1, 2], [False, True, True])[1] == Stage(2, 2, None, None, None)


def test_equal_growth_leaves_technique_2_undefined_despite_rounding():
    assert stages([0.1, 0.2, 0.3], [0, 1, 2], [False, True, True])[1].technique_2 is None


def test_a_plan_without_upgrades_has_no_stages():
    assert stages([1, 2], [0, 1], [False, False]) == stages([], [], []) == []


def test_meaningless_inputs_are_refused():
    with pytest.raises(InputError, match=r"demand\[1\].*\nspend\[0\].*\nspend must.*\nupgrades must"):
        stages([1, math.nan], [-1], [])
    with pytest.raises(InputError, match=r"price.*\ninflation_pct"):
        projected_spend([1, 2], [(1, -1)], inflation_pct=-100)
