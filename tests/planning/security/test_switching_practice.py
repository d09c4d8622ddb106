"""A scheme does not move an outage from one overloaded route to another."""

import numpy as np
import pandapower as pp
import pytest

import fcpflow
from fcpflow.commands.stages.inputs import load_inputs
from fcpflow.planning.search.screen import own_screens, with_todays_switching
from fcpflow.planning.setup import even_growth
from sketch import Sketch

# 13 MW at 33 kV is 0.23 kA, and 0.32 kA after 40% growth. The lines carry 0.4 kA times their `df`.


def town(east_df, west_km=2.0, west_df=0.45, town_mw=13):
    sketch = Sketch("Grid 33")
    sketch.line("Main", "Grid 33", "Town 33")
    sketch.load("Town 33", town_mw)
    for side, km, df in (("West", west_km, west_df), ("East", 2.0, east_df)):
        if df:
            sketch.line(side, "Grid 33", f"{side} 33", km, df=df)
            sketch.load(f"{side} 33", 0.1)
            sketch.switch(f"{side} tie", f"{side} 33", "Town 33", closed=False)
    inputs = load_inputs(sketch.net, {})
    [area] = inputs.areas
    return even_growth(area, area.groups[0], inputs.study, 40)


def closed_without_main(setup, today=None):
    practice = with_todays_switching(today).practice if today else {}
    [screen] = own_screens(setup.with_same_flows(practice=practice))
    return screen.switching(screen.rows_with(["Main"])[0])


def test_the_less_overloaded_route_is_kept_though_a_scheme_eases_the_other():
    """West is at 128%. East goes from 144% to 115%."""
    today, eased = town(east_df=0.4), town(east_df=0.5)
    assert closed_without_main(today) == ("West tie",)
    assert closed_without_main(eased) == ("East tie",)
    assert closed_without_main(eased, today) == ("West tie",)


def test_a_route_that_holds_to_the_end_is_taken():
    assert closed_without_main(town(east_df=1.0), town(east_df=0.4)) == ("East tie",)


@pytest.mark.parametrize(("west_df", "closed"), [(0.45, ()), (1.0, ("West tie",))])
def test_demand_that_is_left_off_today_is_picked_up_only_within_limits(west_df, closed):
    """Through 150 km the town would collapse."""
    today, shorter = town(0, west_km=150), town(0, west_df=west_df)
    assert closed_without_main(today) == ()
    assert closed_without_main(shorter) == ("West tie",)
    assert closed_without_main(shorter, today) == closed


def test_a_loss_that_is_allowed_is_picked_up_even_into_an_overload():
    """11 MW left off would pass, while the planner who closes the open point meets 107%."""
    today, shorter = town(0, west_km=180, town_mw=11), town(0, town_mw=11)
    assert closed_without_main(today) == ()
    assert closed_without_main(shorter, today) == ("West tie",)


def test_a_route_that_holds_today_is_taken_though_it_fails_later():
    assert closed_without_main(town(0, west_df=0.7), town(0, west_km=150)) == ("West tie",)


@pytest.mark.parametrize(("allowed_mw", "firm_mva"), [(12, np.nan), (1, 15)])
def test_a_capacitor_that_makes_a_pick_up_solvable_does_not_end_the_programme(allowed_mw, firm_mva):
    """The loss is allowed either as a small one, or by the site's published firm capacity."""
    sketch = Sketch("Source 33")
    sketch.line("Feeder", "Source 33", "Near 33")
    sketch.line("Spur", "Near 33", "Site 33", 0.1)
    sketch.load("Site 33", 9, 3, firm_capacity_mva=firm_mva)
    for name in ("W1", "W2"):
        sketch.line(name, "Source 33", "Far 33", 36)
    sketch.load("Far 33", 8, 3)
    sketch.line("Link", "Far 33", "End 33", 30)
    sketch.switch("Open point", "End 33", "Near 33", closed=False)
    settings = {"generation.enabled": False, "fault_level.enabled": False, "demand.max_growth_pct": 20}
    settings["security.single_outage_loss_mw"] = allowed_mw
    results = fcpflow.run(sketch.net, jobs=1, settings=settings)
    reinforced = pp.from_json_string(results.reinforced_json("Source 33"))
    assert fcpflow.run(reinforced, jobs=1, settings=settings).limits.empty
