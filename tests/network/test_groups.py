from copy import deepcopy

import pandapower as pp
import pytest
from pandapower.toolbox import reindex_elements

from fcpflow import InputError, network
from fcpflow.settings import Study
from sketch import Sketch, two_towns


def parents(area):
    return {group.name: group.parent for group in area.groups}


def owners(area):
    names = [area.groups[position].name for position in area.branch_group]
    return dict(zip(area.grid.branches.name, names, strict=True))


def demands(area):
    return {group.name: complex(group.demand_mw, group.demand_mvar) for group in area.groups}


def test_lines_closed_switches_and_level_transformers_make_one_zone():
    sketch = Sketch("A 33")
    sketch.line("line", "A 33", "B 33")
    sketch.switch("coupler", "B 33", "C 33", closed=True)
    sketch.trafo("booster", "C 33", "D 33")
    assert owners(sketch.area()) == {"line": "A 33", "booster": "A 33"}


def test_zones_that_feed_the_same_lower_zone_merge():
    sketch = two_towns()
    sketch.trafo("shared T", "West primary 33", "East 11")
    assert parents(sketch.area()) == {"GSP 132": None, "East 33": "GSP 132"}


def test_the_parent_is_the_lowest_zone_that_feeds():
    sketch = two_towns()
    sketch.trafo("direct", "Grid 400", "East 33")
    sketch.line("supergrid", "Grid 400", "Far 400")
    assert parents(sketch.area())["East 33"] == "GSP 132"


def test_zones_above_20_kv_that_own_a_branch_are_groups():
    assert parents(two_towns().area()) == {"GSP 132": None, "East 33": "GSP 132", "West 33": "GSP 132"}


@pytest.mark.parametrize(("kv", "count"), [(20, 1), (22, 2)])
def test_a_zone_at_20_kv_joins_its_parent(kv, count):
    sketch = Sketch("A 132")
    sketch.line("line", "A 132", "B 132")
    sketch.trafo("T", "B 132", f"B {kv}")
    assert len(sketch.area().groups) == count


def test_a_low_zone_with_no_parent_is_a_group():
    sketch = Sketch("A 11")
    sketch.line("line", "A 11", "B 11")
    assert parents(sketch.area()) == {"A 11": None}


def test_primaries_as_groups():
    sketch = two_towns()
    sketch.trafo("pole", "East 11", "Street 0.4")
    area = sketch.area(grouping={"primaries": True})
    assert (parents(area)["East 11"], parents(area)["West 11"]) == ("East 33", "West 33")
    assert [owners(area)[name] for name in ("East feeder", "East T", "pole")] == ["East 33", *["East 11"] * 2]


def test_a_group_owns_its_lines_its_infeeds_and_its_primaries():
    expected = dict.fromkeys(["SGT", "East tower", "West tower"], "GSP 132")
    for town in ("East", "West"):
        expected |= {f"{town} {part}": f"{town} 33" for part in ("GT", "feeder", "T")}
    assert owners(two_towns().area()) == expected


def test_demand_is_the_phasor_sum_in_and_below_before_generation():
    sketch = two_towns()
    sketch.sgen("East 11", 5, f_factor=1.0)
    sketch.load("East 11", 50, in_service=False)
    sketch.load("West 33", 8, -2, scaling=0.5)
    area = sketch.area()
    assert demands(area) == {"GSP 132": 20 + 11j, "East 33": 6 + 8j, "West 33": 14 + 3j}
    assert area.groups[area.position("East 33")].demand_mva == 10


@pytest.mark.parametrize(
    ("windings", "primaries"),
    [
        (("A 132", "B 66", "C 33"), False),
        (("A 400", "B 132", "C 11"), False),
        (("A 132", "B 33", "C 11"), True),
    ],
)
def test_demand_on_a_bare_third_winding_is_in_its_transformers_group(windings, primaries):
    sketch = Sketch(windings[0])
    sketch.trafo3w("T", *windings)
    sketch.load(windings[1], 10)
    sketch.load(windings[2], 3)
    assert demands(sketch.area(grouping={"primaries": primaries})) == {windings[1]: 13}


def test_demand_at_a_bare_source_is_warned_of():
    sketch = two_towns()
    sketch.load("Grid 400", 7)
    [area], [note] = network.supply_areas(sketch.prepared()[0], Study())
    assert demands(area)["GSP 132"] == 16 + 12j
    assert note.level == "warning" and "Grid 400" in note.text


def test_a_generators_step_up_does_not_feed_the_network():
    sketch = Sketch("A 33")
    sketch.line("line", "A 33", "B 33")
    sketch.trafo("step-up", "Farm 66", "B 33")
    assert parents(sketch.area()) == {"A 33": None, "Farm 66": "A 33"}


def test_the_largest_infeed_names_the_group():
    sketch = Sketch("Grid 132")
    sketch.trafo("small", "Grid 132", "A 33", 30)
    sketch.trafo("large", "Grid 132", "B 33", 60)
    sketch.line("line", "A 33", "B 33")
    [group] = sketch.area().groups
    assert (group.name, group.kv, group.busbar) == ("B 33", 33, sketch.bus("B 33"))
    sketch.net.bus["principal_busbar"] = sketch.net.bus.name == "A 33"
    assert parents(sketch.area()) == {"A 33": None}


def test_the_source_names_a_group_with_no_infeed():
    sketch = Sketch()
    sketch.line("line", "A 33", "B 33")
    pp.create_ext_grid(sketch.net, sketch.bus("B 33"))
    assert parents(sketch.area()) == {"B 33": None}


def test_an_open_point_joins_areas_but_not_groups():
    sketch = Sketch("A 33", "C 33")
    sketch.line("AB", "A 33", "B 33")
    sketch.line("CD", "C 33", "D 33")
    assert [parents(area) for area in sketch.areas()] == [{"A 33": None}, {"C 33": None}]
    sketch.switch("open point", "B 33", "D 33", closed=False)
    assert owners(sketch.area()) == {"AB": "A 33", "CD": "C 33"}


def test_rename():
    area = two_towns().area(grouping={"rename": {"GSP 132": "Top", "East 33": "=East"}})
    assert parents(area) == {"Top": None, "=East": "Top", "West 33": "Top"}


def test_merge_of_siblings_by_their_new_names():
    grouping = {"rename": {"East 33": "East"}, "merge": {"Towns": ["East", "West 33"]}}
    area = two_towns().area(grouping=grouping)
    assert demands(area) == {"GSP 132": 16 + 12j, "Towns": 16 + 12j}
    assert owners(area)["East T"] == owners(area)["West T"] == "Towns"


def test_merge_with_a_parent_counts_demand_once():
    area = two_towns().area(grouping={"merge": {"Both": ["East 33", "GSP 132"]}})
    assert parents(area) == {"Both": None, "West 33": "Both"}
    assert (demands(area)["Both"], area.groups[0].kv) == (16 + 12j, 132)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"grouping": {"rename": {"Est 33": "x"}}}, "did you mean 'East 33'"),
        ({"grouping": {"rename": {"East 33": "West 33"}}}, "same name"),
        ({"grouping": {"rename": {"East 11": "West 33"}}}, "no group 'East 11'"),
        ({"grouping": {"merge": {"x": ["East 33", "Nowhere"]}}}, "Nowhere"),
        ({"grouping": {"merge": {"x": ["Nowhere"]}}}, "Nowhere"),
        ({"grouping": {"merge": {"West 33": ["Nowhere"]}}}, "Nowhere"),
        ({"grouping": {"merge": {"GSP 132": ["East 33", "West 33"]}}}, "already a group"),
        ({"grouping": {"primaries": True, "merge": {"x": ["East 11", "West 11"]}}}, "share a parent"),
        ({"security": {"exclude_outages": ["SGT1"]}}, "did you mean 'SGT'"),
        ({"security": {"add_outages": [["SGT", "Nothing"]]}}, "no branch 'Nothing'"),
        ({"security": {"transfer_mw": {"Nowhere": 1}}}, "no group or bus 'Nowhere'"),
    ],
)
def test_a_study_that_names_the_wrong_thing(settings, cause):
    with pytest.raises(InputError, match=cause):
        two_towns().area(**settings)


@pytest.mark.parametrize("seed", range(6))
def test_row_order_changes_no_group(seed):
    sketch = two_towns()
    sketch.trafo("equal GT", "East 132", "East primary 33", 60)
    sketch.switch("open point", "East primary 33", "West primary 33", closed=False)
    for town in ("East", "West"):
        sketch.switch(f"{town} standby", f"{town} 33", "Dead 33", closed=False)
    sketch.load("Dead 33", 1)
    for end in "AB":
        pp.create_ext_grid(sketch.net, sketch.bus(f"{end} 275"))
    sketch.line("AB", "A 275", "B 275")
    shuffled = deepcopy(sketch)
    for table in ("bus", "line", "trafo", "load", "switch", "ext_grid"):
        shuffled.net[table] = shuffled.net[table].sample(frac=1, random_state=seed)
    reindex_elements(shuffled.net, "line", list(range(100, 100 + len(shuffled.net.line))))
    for view in (parents, owners, demands):
        assert list(map(view, shuffled.areas())) == list(map(view, sketch.areas()))
