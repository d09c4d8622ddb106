"""Plant behind an open switch belongs to the group that it feeds once the switch is closed."""

from math import hypot, sqrt

import pandapower as pp
import pytest

import fcpflow
from by_hand import only, unreinforced
from sketch import Sketch, kv, two_towns

PRIMARIES = {"grouping": {"primaries": True}}


def groups(area):
    return {group.name: group.parent for group in area.groups}


def owner(area, branch):
    return area.groups[area.branch_group[list(area.grid.branches.name).index(branch)]].name


def add_standby(sketch, buses, open_at, how, mva=90):
    """Larger than the running unit, so that it would name the group if it could."""
    ends = list(buses)
    for end in open_at if how != "own switch" else ():
        ends[end] = behind = f"Spare {end} {kv(buses[end]):g}"
        if how == "line":
            sketch.line(f"stub {end}", behind, behind := f"Far {behind}")
        sketch.switch(f"breaker {end}", buses[end], behind, closed=False)
    unit = sketch.trafo("spare", *ends, mva) if len(ends) == 2 else sketch.trafo3w("spare", *ends)
    for end in open_at if how == "own switch" else ():
        pp.create_switch(sketch.net, sketch.bus(buses[end]), unit, "t" if len(ends) == 2 else "t3", False)
    return sketch


@pytest.mark.parametrize("how", ["own switch", "bus switch", "line"])
@pytest.mark.parametrize("open_at", [(0,), (1,), (0, 1)])
@pytest.mark.parametrize(
    "buses", [("East 132", "East 33"), ("East primary 33", "East 11"), ("East 132", "East 33", "East 11")]
)
def test_a_standby_unit_adds_no_group_and_belongs_where_it_feeds(buses, open_at, how):
    area = add_standby(two_towns(), buses, open_at, how).area(**PRIMARIES)
    assert groups(area) == {
        "GSP 132": None,
        **{f"{town} 33": "GSP 132" for town in ("East", "West")},
        **{f"{town} 11": f"{town} 33" for town in ("East", "West")},
    }
    assert owner(area, "spare") == buses[1]


@pytest.mark.parametrize("open_at", [(0,), (1,), (0, 1)])
def test_a_standby_from_another_bsp_leaves_the_two_apart(open_at):
    area = add_standby(two_towns(), ("West 33", "East 11"), open_at, "line").area()
    assert groups(area) == {"GSP 132": None, "East 33": "GSP 132", "West 33": "GSP 132"}
    assert {owner(area, name) for name in ("spare", *(f"stub {end}" for end in open_at))} == {"East 33"}
    assert [group.demand_mw for group in area.groups] == [16, 6, 10]


def test_the_same_unit_in_service_runs_them_in_parallel():
    area = add_standby(two_towns(), ("West 33", "East 11"), (), "line").area()
    assert [group.demand_mw for group in area.groups] == [16, 16]


def test_an_open_third_winding_leaves_the_other_two_in_service():
    area = add_standby(two_towns(), ("East 132", "East 33", "West 11"), (2,), "own switch").area(**PRIMARIES)
    assert (groups(area)["West 11"], owner(area, "spare"), len(area.groups)) == ("West 33", "East 33", 5)


def test_a_chain_of_transformers_on_standby_goes_with_the_supply_that_it_stands_in_for():
    sketch = two_towns()
    sketch.trafo("spare GT", "West 132", "Idle 33")
    area = add_standby(sketch, ("Idle 33", "East 11"), (1,), "bus switch").area()
    assert (owner(area, "spare GT"), len(area.groups)) == ("East 33", 3)


def test_an_auxiliary_transformer_does_not_make_an_open_end_a_group():
    sketch = add_standby(two_towns(), ("East 132", "East 33"), (1,), "bus switch")
    sketch.trafo("auxiliary", "Spare 1 33", "Auxiliary 0.4", 0.2)
    assert len(sketch.area().groups) == 3


def test_a_customer_behind_the_switch_makes_it_a_supply_point_of_its_own():
    sketch = add_standby(two_towns(), ("East 132", "East 33"), (1,), "bus switch")
    sketch.load("Spare 1 33", 2)
    assert owner(sketch.area(), "spare") == "Spare 1 33"


def test_a_source_keeps_its_group_when_a_standby_can_feed_it():
    sketch = Sketch("Grid 132", "Town 33")
    sketch.line("feeder", "Town 33", "Farm 33")
    assert groups(add_standby(sketch, ("Grid 132", "Town 33"), (1,), "own switch").area()) == {
        "Town 33": None
    }


def firm_mva(rating_mva, power_factor):
    """The load that draws rated current through 0.5% + j12% from 1 pu."""
    r, x, sine = 0.005, sqrt(0.12**2 - 0.005**2), sqrt(1 - power_factor**2)
    return rating_mva * (sqrt(1 - (x * power_factor - r * sine) ** 2) - r * power_factor - x * sine)


@pytest.mark.parametrize("open_at", [(0,), (1,)])
@pytest.mark.parametrize(("high", "low"), [("Grid 33", "Town 11"), ("Grid 132", "Town 33")])
def test_the_standby_unit_limits_the_group(high, low, open_at):
    sketch = Sketch(high)
    sketch.trafo("T1", high, low)
    sketch.load(low, 10, 3)
    results = unreinforced(add_standby(sketch, (high, low), open_at, "own switch", mva=11))
    assert only(results.groups).group == (low if kv(low) > 20 else high)
    expected_mva = firm_mva(11, 10 / hypot(10, 3)) - hypot(10, 3)  # 0.06 MVA
    assert only(results.groups).headroom_mva == pytest.approx(expected_mva, abs=0.002)
    assert only(results.limits, kind="thermal", element="spare").outage == "T1"


def test_the_published_standby_case(shared):
    results = fcpflow.run(
        shared / "cases" / "standby-transformer.raw", settings={"reinforcement.enabled": False}, jobs=1
    )
    assert only(results.groups).headroom_mva == pytest.approx(1.25, abs=0.005)
