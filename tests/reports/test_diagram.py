import json
import random
from itertools import combinations

import pandapower as pp
import pytest

import fcpflow
from fcpflow.reports.pages.drawing.parts import Area, parts_of
from fcpflow.reports.pages.drawing.selections import plant_in
from fcpflow.reports.pages.drawing.sheet import sheet


def view(places, branches, open_points=()):
    """A place is a name, its site and its voltage. The first is the supply, and 11 kV has demand."""
    index = {name: position for position, (name, *_) in enumerate(places)}
    nodes = [
        {"names": [name], "site": site, "kv": kv, "group": "G", "demand_mw": 2.0 * (kv == 11)}
        | {"busbar": not index[name], "source": not index[name], "bare": kv != 11, "generation_mw": None}
        for name, site, kv in places
    ]

    def edge(ends):
        table = "line" if len({nodes[index[end]]["kv"] for end in ends}) == 1 else "trafo"
        return {"name": "-".join(ends), "table": table, "group": "G", "nodes": [index[end] for end in ends]}

    return {"nodes": nodes, "branches": [*map(edge, branches)], "open_points": [*map(edge, open_points)]}


def ring():
    """Grid, a joint, Ash, Elm and back. Ash has two sections, closed together."""
    places = [("g", "Grid", 33), ("j", "", 33), ("a", "Ash", 33), ("b", "Ash", 33), ("A", "Ash", 11)]
    return view([*places, ("e", "Elm", 33), ("E", "Elm", 11)], ["gj", "ja", "ab", "aA", "be", "eE", "eg"])


def tangle(seed, sites):
    pick = random.Random(seed)
    places, branches = [("0", "Grid", 33)], []
    for k in range(1, sites):
        places.append((str(k), f"Substation number {k}" if k % 3 else "", 33))
        branches += [
            (str(other), str(k))
            for other in {pick.randrange(max(0, k - 9), k) for _ in range(1 + (k % 4 == 0))}
        ]
        if k % 3:
            places.append((f"L{k}", f"Substation number {k}", 11))
            branches.append((str(k), f"L{k}"))
    return view(
        places, branches, [pick.sample([name for name, _, kv in places if kv == 33], 2) for _ in range(3)]
    )


def test_a_ring_closes_and_each_substation_is_named_once():
    parts = parts_of(Area(ring()), "G", ())
    title = {part.site: part.title for part in parts if part.title}
    assert sorted(part.title for part in parts if part.title) == ["Ash", "Elm", "Grid"]
    lines = {
        frozenset(title[end.site] for end in one.ends): one.branches for one in parts if one.kind == "line"
    }
    assert lines == {
        frozenset({"Grid", "Ash"}): ["g-j", "j-a"],
        frozenset({"Ash", "Elm"}): ["b-e"],
        frozenset({"Elm", "Grid"}): ["e-g"],
    }
    units = {part.branches[0]: title[part.site] for part in parts if part.kind == "transformer"}
    assert units == {"a-A": "Ash", "e-E": "Elm"}


@pytest.mark.parametrize("seed", range(5))
def test_a_meshed_network_is_drawn_whole_the_same_each_time_with_substations_apart(seed):
    given = tangle(seed, 20)
    drawn = sheet(Area(given), "G", ())
    assert drawn == sheet(Area(given), "G", ())
    names = [name for part in drawn["parts"] for name in part.get("branches", ())]
    assert sorted(names) == sorted(one["name"] for one in given["branches"] + given["open_points"])
    assert len(drawn["sites"]) == 14  # Grid, and the 13 numbers to 19 that 3 does not divide
    for a, b in combinations(drawn["sites"], 2):
        assert a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1]


def test_results_that_name_no_sites_are_still_drawn():
    older = ring()
    for node in older["nodes"]:
        del node["site"], node["generation_mw"]
    area = Area(older)
    assert not area.is_complete
    assert {"A", "E"} <= {part["above"][0] for part in sheet(area, "G", ())["parts"] if "above" in part}


def test_a_cell_is_split_into_the_names_that_the_network_has():
    assert plant_in("A+B+C new#2+gone+A", {"A", "A+B", "C"}) == ["A+B", "C", "A"]


def test_a_limits_loadings_are_those_of_its_outage_and_generators_are_placed():
    net = pp.create_empty_network()
    grid, town = (pp.create_bus(net, 33, name=name) for name in ("Grid", "Town"))
    pp.create_ext_grid(net, grid)
    for name, max_i_ka in (("Small", 0.2), ("Large", 0.4)):
        pp.create_line_from_parameters(net, grid, town, 1, 0.01, 0.01, 0, max_i_ka, name=name)
    pp.create_load(net, town, 10)
    pp.create_sgen(net, town, 0, sn_mva=3)
    settings = {"generation.enabled": False, "reinforcement.enabled": False}
    views = json.loads(fcpflow.run(net, settings=settings, jobs=1).documents["views.json"])
    assert [node["generation_mw"] for node in views["areas"][0]["nodes"]] == [None, 3]
    [group] = views["groups"].values()
    loadings = {one["limit"][2]: one["loading_pct"] for one in group["limit_loadings"]}
    # Small carries 33 kV x 0.2 kA x root 3 = 11.43 MVA. With Large out, 15% growth is the first step past it.
    assert loadings["Small"] == pytest.approx([100 * 11.5 / 11.432, 0], abs=0.1)
