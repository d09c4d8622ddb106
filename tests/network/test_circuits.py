import pandapower as pp
import pytest

from fcpflow.network.circuits import circuits
from fcpflow.network.model import EMERGENCY, NORMAL, SUMMER
from sketch import Sketch


def named(sketch):
    grid = sketch.area().grid
    return sorted("+".join(sorted(grid.branches.name[list(members)])) for members in circuits(grid))


def feeder(line=None, trafo=None):
    sketch = Sketch("A 33")
    sketch.line("L", "A 33", "B 33", **line or {})
    sketch.trafo("T", "B 33", "B 11", **trafo or {})
    sketch.load("B 11", 5)
    return sketch


def test_branches_in_series_trip_together():
    assert named(feeder()) == ["L+T"]


@pytest.mark.parametrize(
    "add",
    [
        lambda sketch: sketch.load("B 33", 1),
        lambda sketch: sketch.sgen("B 33", 1),
        lambda sketch: pp.create_shunt(sketch.net, sketch.bus("B 33"), 1),
        lambda sketch: sketch.switch("open point", "B 33", "A 33", closed=False),
    ],
)
def test_anything_else_on_the_bus_parts_them(add):
    sketch = feeder()
    add(sketch)
    assert named(sketch) == ["L", "T"]


def test_plant_out_of_service_does_not():
    sketch = feeder()
    sketch.load("B 33", 1, in_service=False)
    sketch.line("spare", "A 33", "B 33", in_service=False)
    assert named(sketch) == ["L+T"]


def test_a_tee_is_three_circuits_unless_labelled():
    sketch = feeder()
    sketch.line("tee", "B 33", "C 33")
    assert named(sketch) == ["L", "T", "tee"]
    sketch.net.line["circuit"] = sketch.net.trafo["circuit"] = "1"
    assert named(sketch) == ["L+T+tee"]


def test_different_labels_part_branches_in_series():
    assert named(feeder({"circuit": "a"}, {"circuit": "b"})) == ["L", "T"]


def test_a_parallel_row_is_several_circuits_each_with_its_own_rating():
    sketch = feeder({"parallel": 3})
    assert named(sketch) == ["L", "L#2", "L#3", "T"]
    assert sketch.area().grid.branches.rating_mva[:3] == pytest.approx([3**0.5 * 33 * 0.4] * 3)


def test_labelled_parallel_rows_pair_off():
    columns = {"parallel": 2, "circuit": "x"}
    assert named(feeder(columns, columns)) == ["L#2+T#2", "L+T"]


@pytest.mark.parametrize("km", [0, 1e-6])
def test_a_link_of_no_length_is_not_a_circuit(km):
    sketch = feeder({"km": km})
    assert named(sketch) == ["T"]
    assert any("zero impedance" in note.text and "L" in note.text for note in sketch.prepared()[1])


@pytest.mark.parametrize(
    ("columns", "ratings_mva"),
    [
        ({}, (20, 20, 20)),
        ({"sn_mva_emergency": 40}, (20, 40, 40)),
        ({"sn_mva_summer": 16, "df": 0.5}, (10, 10, 8)),
    ],
)
def test_a_missing_rating_falls_back_on_the_one_before(columns, ratings_mva):
    loading = feeder(trafo=columns).area().grid.branches.loading_per_pu
    assert 100 * 100 / loading[[NORMAL, EMERGENCY, SUMMER], 1, 0] == pytest.approx(ratings_mva)
