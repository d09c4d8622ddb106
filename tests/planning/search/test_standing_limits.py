"""A limit that demand does not cause is shown, but sets no headroom and buys nothing."""

import math

import pandapower as pp
import pytest

from by_hand import double_circuit, firm_mw, only, study, unreinforced
from sketch import Sketch


def exporting(own_mw):
    """A generator overloads its own line, beside a town on two circuits."""
    sketch = Sketch("Source 11")
    sketch.line("Export", "Source 11", "Farm 11", 0.5)
    sketch.sgen("Farm 11", 9, f_factor=1.0)
    sketch.load("Farm 11", own_mw)
    for name in ("L1", "L2"):
        sketch.line(name, "Source 11", "Town 11")
    sketch.load("Town 11", 6)
    return sketch


def test_an_export_overload_stands_and_the_demand_limit_behind_it_is_found():
    results = study(exporting(0.1), {"generation.enabled": False})
    group = only(results.groups)
    assert only(results.limits, element="Export").flags == "standing"
    assert group.capacity_mva == pytest.approx(6.1 * firm_mw(11, 2) / 6, abs=0.002)
    assert group.status == "exceeded" and "standing-limit" in group.caveats
    assert set(results.reinforcements.limit_element) <= {"L1", "L2"}


def fixed_draw(load_mw):
    """A ward does not grow, and overloads the line by itself."""
    sketch = Sketch("Source 11")
    sketch.line("L", "Source 11", "Town 11", 0.5)
    pp.create_ward(sketch.net, sketch.bus("Town 11"), 8, 0, 0, 0)
    sketch.load("Town 11", load_mw)
    return sketch


@pytest.mark.parametrize(("load_mw", "flags"), [(0.3, "standing"), (0.5, "")])
def test_the_line_is_drawn_at_five_percent_of_the_limit(load_mw, flags):
    """The line is rated 7.6 MVA, so these are 4% and 6.6% of it."""
    results = unreinforced(fixed_draw(load_mw))
    assert only(results.limits).flags == flags
    assert math.isnan(only(results.groups).headroom_mva) == bool(flags)


def two_levels(gsp_ka):
    sketch = Sketch("GSP 132")
    sketch.line("Export", "GSP 132", "Wind 132")
    sketch.sgen("Wind 132", 100, f_factor=1.0)
    for leg in "12":
        line = sketch.line(f"L{leg}", "GSP 132", "Town 132")
        sketch.net.line.loc[line, "max_i_ka"] = gsp_ka
        sketch.trafo(f"GT{leg}", "Town 132", "Town 33", 90)
    sketch.load("Town 33", 40)
    return sketch


@pytest.mark.parametrize(("gsp_ka", "upstream"), [(0.4, ""), (0.15, "thermal")])
def test_groups_below_lose_headroom_to_a_real_limit_but_not_to_a_standing_one(gsp_ka, upstream):
    results = unreinforced(two_levels(gsp_ka))
    town = only(results.groups, group="Town 33")
    assert only(results.limits, element="Export").flags == "standing"
    assert (town.upstream_kind, town.headroom_with_upstream_mva < 0) == (upstream, bool(upstream))


def test_an_import_overload_does_not_stand_because_export_would_overload_too():
    sketch = double_circuit(18, km=0.5)
    sketch.sgen("Town 11", 9.2, f_factor=1.0)
    assert only(unreinforced(sketch).groups).capacity_mva == pytest.approx(9.2 + firm_mw(11, 0.5), abs=0.005)
