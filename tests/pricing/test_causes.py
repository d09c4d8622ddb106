from dataclasses import replace
from math import exp, log

import pytest

from fcpflow.pricing.causes import CAUSES, State, moves
from fcpflow.pricing.dates import AsRun
from fcpflow.pricing.growth import Growth
from fcpflow.pricing.plan import Plan, Step
from fcpflow.settings.study import Pricing


def by_hand(demand=20.0, growth=2.0, trigger=22.0, cost=1e6, discount=0.069, years=None):
    years = log(trigger / demand) / log(1 + growth / 100) if years is None else years
    return cost / (1000 * demand) * exp(-2 * discount * years) * discount / (1 - exp(-10 * discount))


def state(demand=20.0, growth=2.0, trigger=22.0, cost=1e6, discount=0.069, years=None, **pricing):
    """North has the one scheme. The primary below it has none."""
    step = Step(trigger, cost, cost, label="larger transformers: T1", years=years)
    plans = [Plan("North", None, demand, demand, steps=(step,), known_to_mva=40), Plan("Mill", "North", 5, 5)]
    growths = dict.fromkeys(["North", "Mill"], (Growth if years is None else AsRun)(growth))
    return State({one.group: one for one in plans}, growths, Pricing(discount_pct=100 * discount, **pricing))


def split(old, new, new_prices=True, key=("North", False), replanned_by="network"):
    return moves(old, new, replanned_by=replanned_by, new_prices=new_prices, digits=9)[key].parts


def only(**parts):
    return pytest.approx(dict.fromkeys(CAUSES, 0.0) | parts, abs=1e-7)


CHANGES = {
    "demand": {"demand": 21.0},
    "growth": {"growth": 3.0},
    "network": {"trigger": 23.0},
    "costs": {"cost": 1.2e6},
    "settings": {"discount": 0.05},
}


@pytest.mark.parametrize("cause", CAUSES)
def test_one_change_has_one_cause(cause):
    change = CHANGES[cause]
    assert split(state(), state(**change)) == only(**{cause: by_hand(**change) - by_hand()})


def test_all_five_are_taken_in_order_and_pass_to_the_group_below():
    so_far, wanted = {}, {}
    for cause, change in CHANGES.items():
        wanted[cause] = by_hand(**so_far, **change) - by_hand(**so_far)
        so_far |= change
    assert split(state(), state(**so_far)) == only(**wanted)
    assert split(state(), state(**so_far), key=("Mill", True)) == only(**wanted)
    assert split(state(), state(**so_far), key=("Mill", False)) == only()


def test_a_dearer_scheme_at_the_same_prices_is_a_bigger_one_and_the_cost_scale_is_a_cost():
    parts = split(state(), state(cost=2e6, cost_scale=1.5), new_prices=False)
    assert parts == only(network=by_hand(), costs=by_hand())


def test_a_scheme_beyond_the_old_sweep_is_put_down_to_the_growth_that_reaches_it():
    old = state(growth=0.1)
    old = replace(old, plans={**old.plans, "North": replace(old.plans["North"], steps=(), known_to_mva=21)})
    assert split(old, state()) == only(growth=by_hand())


def test_a_date_found_site_by_site_moves_with_demand():
    sooner = 6 - log(21 / 20) / log(1.02)
    parts = split(state(years=6.0), state(demand=21.0, years=sooner))
    assert parts == only(demand=by_hand(demand=21.0, years=sooner) - by_hand(years=6.0))
