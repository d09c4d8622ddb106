import pandapower as pp
import pytest

from fcpflow import network
from fcpflow.network.circuits import circuits
from fcpflow.network.plant_names import PlantNames
from fcpflow.settings import Study
from ltds_tables import nged, read, replaced, ukpn
from sketch import Sketch, two_towns


def teed(order=(0, 1, 2), label="", named=False):
    """One circuit from Ash to a tee, and on to Elm and, farther off, Oak."""
    sketch = Sketch("Ash 33")
    lines = [("trunk", "Ash 33", "Mill tee 33", 2), ("near", "Mill tee 33", "Elm 33", 1)]
    lines.append(("far", "Mill tee 33", "Oak 33", 5))
    for name, start, end, km in (lines[k] for k in order):
        sketch.line(name if named else None, start, end, km, circuit=label or "line:0")
    for town in ("Elm", "Oak"):
        sketch.trafo(None, f"{town} 33", f"{town} 11", circuit=label or "line:0")
        sketch.load(f"{town} 11", 1)
    return sketch.area().grid


def everything(grid):
    names = PlantNames(grid)
    return (
        sorted(names.outage(grid.branches.name[list(one)]) for one in circuits(grid)),
        sorted(map(names.element, grid.branches.name)),
    )


def ltds_grid(folder, tables):
    net, _ = read(folder, tables)
    [area] = network.supply_areas(network.prepare(net, Study())[0], Study())[0]
    return area.grid


def test_readable_names_are_kept_and_a_circuit_is_one_name():
    sketch = two_towns()
    for busbar in ("East 33", "West 33"):  # so that a circuit ends there
        sketch.load(busbar, 1)
    names = PlantNames(sketch.area().grid)
    assert [names.element(name) for name in ("East T", "East 11", "unknown")] == [
        "East T",
        "East 11",
        "unknown",
    ]
    assert names.outage([]) == ""
    assert names.outage(["SGT"]) == "SGT"
    pair = ["West feeder", "East GT", "West T", "East tower"]
    assert names.outage(pair) == names.outage(pair[::-1]) == "East tower circuit and West feeder circuit"


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1)])
def test_blank_names_are_built_from_the_buses_in_any_row_order(order):
    route = "Ash–Oak 33 kV circuit"
    sections = [f"{route}, {ends}" for ends in ("Ash to Mill tee", "Mill tee to Elm", "Mill tee to Oak")]
    assert everything(teed(order)) == ([route], [*sections, "Elm T1", "Oak T1"])


def test_a_section_goes_by_its_transformer_or_by_its_circuit_and_ends():
    names = PlantNames(teed())
    assert names.outage(["trafo:0"]) == "Elm T1"
    assert names.outage(["line:0", "line:2"]) == "Ash–Oak 33 kV circuit, Ash to Oak"
    assert names.outage(["line:0", "line:1", "line:2"]) == "Ash–Oak 33 kV circuit, Ash to Elm/Oak"
    assert names.outage(["line:1", "trafo:0"]) == "Ash–Oak 33 kV circuit, Mill tee to Elm with Elm T1"
    assert names.outage(["line:0", "trafo:0"]) == "Ash–Oak 33 kV circuit, Ash to Mill tee with Elm T1"
    assert names.outage(["trafo:1", "trafo:0"]) == "Elm T1 and Oak T1"


@pytest.mark.parametrize(("label", "name"), [("North ring", "North ring"), ("7", "circuit 7")])
def test_a_users_label_names_its_circuit(label, name):
    assert everything(teed(label=label, named=True)) == ([name], ["Elm T1", "Oak T1", "far", "near", "trunk"])


@pytest.mark.parametrize("sizes", [(10, 20), (20, 10)])
def test_twins_are_numbered_by_size_and_never_take_a_given_name(sizes):
    sketch = Sketch("Ash 132")
    sketch.trafo("Ash GT1", "Ash 132", "Ash 33")
    for mva in sizes:
        sketch.trafo(None, "Ash 132", "Ash 33", mva)
        sketch.line(None, "Ash 33", "Oak 33", km=mva)
    sketch.load("Oak 33", 1)
    names, larger = PlantNames(sketch.area().grid), sizes.index(20)
    assert [names.element(f"trafo:{1 + k}") for k in (larger, 1 - larger)] == ["Ash GT2", "Ash GT3"]
    assert names.element(f"line:{larger}") == "Ash–Oak 33 kV circuit 2"


def test_what_a_scheme_builds_goes_by_what_it_copies():
    names = PlantNames(teed())
    assert names.element("trafo:0 new") == "Elm T1 new"
    assert names.outage(["trafo:0 new", "trafo:0"]) == "Elm T1 and Elm T1 new"


def test_a_network_with_no_names_at_all_still_has_distinct_ones():
    net = two_towns().net
    for table in ("bus", "line", "trafo"):
        net[table]["name"] = None
    [area] = network.supply_areas(network.prepare(net, Study())[0], Study())[0]
    outages, elements = everything(area.grid)
    assert (len(set(outages)), len(set(elements))) == (3, 9)
    assert PlantNames(area.grid).element("bus:0") == "bus:0"


def test_nged_tables_are_named_without_codes(tmp_path):
    grid = ltds_grid(tmp_path / "a", nged())
    outages, elements = everything(grid)
    routes = ["Ash–Oak 33", "Elm–Oak 33", "Moor–Ash 132", "Moor–Elm 132"]
    assert outages == [f"{route} kV circuit" for route in routes]
    assert {"Oak T1", "Oak T2", "Ash GT1", "Elm–Oak 33 kV line"} <= set(elements)
    buses = list(map(PlantNames(grid).element, grid.buses.name))
    assert len(set(buses)) == len(buses) and "Oak (T1) 11 kV" in buses
    assert not [name for name in (*elements, *buses) if "_" in name or "TEE" in name]
    backwards = {name: [rows[0], *rows[:0:-1]] for name, rows in nged().items()}
    assert everything(ltds_grid(tmp_path / "b", backwards)) == (outages, elements)


def test_a_unit_takes_its_number_from_its_nodes(tmp_path):
    tables = nged()
    for name in ("circuits", "transformers"):
        tables = replaced(replaced(tables, name, "OAK5_T1", "OAK5_7T0"), name, "OAK5_T2", "OAK5_6T0")
    names = PlantNames(ltds_grid(tmp_path, tables))
    assert [names.element(f"Oak transformer OAK5_{bay}T0") for bay in (7, 6)] == ["Oak T1", "Oak T2"]


def test_names_survive_conversion(tmp_path):
    net, _ = read(tmp_path, ukpn())
    net = pp.from_json_string(pp.to_json(net))
    [area] = network.supply_areas(network.prepare(net, Study())[0], Study())[0]
    outages, elements = everything(area.grid)
    routes = ("Fen–Reed Grid 132", "Reed Grid–Sedge 33")
    assert outages == [f"{route} kV circuit {number}" for route in routes for number in (1, 2)]
    assert {"Reed Grid GT1", "Sedge T2", "Reed Grid–Sedge 33 kV line 2"} <= set(elements)
