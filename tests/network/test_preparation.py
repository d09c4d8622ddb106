from copy import deepcopy

import pandapower as pp
import pytest
from pandapower.control import DiscreteTapControl
from pandas.testing import assert_frame_equal

from fcpflow import network
from fcpflow.network.checks import RULES
from fcpflow.network.model import BASE_MVA
from fcpflow.settings import Study
from sketch import two_towns

TAPS = {"tap_min": -8, "tap_max": 8, "tap_step_percent": 1.25}


def untidy():
    """A network that needs every kind of repair."""
    sketch = two_towns()
    net = sketch.net
    sketch.line(None, "East 33", "Spur 33", parallel=2)
    sketch.line("East feeder", "Spur 33", "Yard 33", km=0)
    pp.create_switch(net, sketch.bus("West 33"), sketch.line("tie", "Yard 33", "West 33"), "l", closed=False)
    sketch.line("to nowhere", "Yard 33", "Gone 33")
    net.bus.loc[sketch.bus("Gone 33"), "in_service"] = False
    DiscreteTapControl(
        net, sketch.trafo("controlled", "Yard 33", "Yard 11", tap_side="hv", tap_neutral=0, **TAPS), 1.0, 1.04
    )
    sketch.trafo("plain", "Spur 33", "Spur 11", **TAPS)
    sketch.trafo3w("three", "GSP 132", "Works 33", "Works 11")
    sketch.sgen("Yard 11", 2, type="CHP")
    return sketch


def assert_same_tables(first, second):
    for table in RULES:
        assert_frame_equal(first[table], second[table], obj=table)


def test_the_callers_network_is_left_alone():
    sketch = untidy()
    before = deepcopy(sketch.net)
    sketch.areas()
    assert_same_tables(sketch.net, before)
    assert pp.to_json(sketch.net) == pp.to_json(before)


def test_preparing_twice_changes_nothing():
    once, notes = untidy().prepared()
    twice, later_notes = network.prepare(once, Study())
    assert_same_tables(once, twice)
    assert len(notes) >= 6
    # A default target stays an assumption, so that it can still be raised.
    assert [note.text for note in later_notes] == ["Transformers with no target regulate to 1 pu: plain."]


def test_blank_and_repeated_names_become_table_and_row():
    sketch = two_towns()
    sketch.net.line["name"] = ["SGT", " ", None, "=1+1"]
    net, [note] = sketch.prepared()
    assert list(net.line.name) == ["line:0", "line:1", "line:2", "=1+1"]
    assert (net.trafo.name[0], net.trafo.model_name[0]) == ("trafo:0", "SGT")
    assert "Repeated names" in note.text and "SGT" in note.text


def test_made_up_names_never_clash_with_given_ones():
    sketch = two_towns()
    sketch.net.line["name"] = ["line:1", None, "L", "L#2"]
    sketch.net.line.loc[2, "parallel"] = 2
    assert list(sketch.prepared()[0].line.name) == ["line:0", "line:1", "L", "L#2", "L#3"]


def test_numbers_serve_as_names():
    sketch = two_towns()
    sketch.net.line["name"] = [101.0, 102.0, float("nan"), 10.5]
    assert list(sketch.prepared()[0].line.name) == ["101", "102", "line:2", "10.5"]


@pytest.mark.parametrize(
    ("columns", "settings", "counted_mw", "noted"),
    [
        ({"f_factor": 0.25, "type": "CHP"}, {}, 2.5, None),
        ({"type": "Landfill_Gas"}, {}, 6.3, "Landfill_Gas 0.63"),
        ({"type": "CHP", "technology": "hydro"}, {}, 1.3, "hydro 0.13"),
        ({"type": "wind", "scaling": 0.5}, {"Wind": 0.2}, 1.0, "wind 0.2"),
        ({"name": "Mystery"}, {}, 0, "Mystery"),
    ],
)
def test_a_generator_counts_at_its_f_factor(columns, settings, counted_mw, noted):
    sketch = two_towns()
    sketch.sgen("East 11", 10, **columns)
    net, notes = sketch.prepared(generation={"f_factors": settings})
    assert -network.build_grid(net).nodes.fixed_pu.sum() * BASE_MVA == pytest.approx(counted_mw)
    assert [noted in note.text for note in notes] == ([True] if noted else [])


def test_tap_targets_come_from_the_study_then_a_controller_then_the_default():
    def targets(**taps):
        trafo = untidy().prepared(taps=taps)[0].trafo
        return trafo.set_index("name").target_vm_pu.dropna().to_dict()

    assert targets() == pytest.approx({"controlled": 1.02, "plain": 1.0})
    given = targets(target_pu={"Yard 11": 0.99}, default_target_pu=1.03)
    assert given == pytest.approx({"controlled": 0.99, "plain": 1.03})
    assert targets(mode="locked") == {}
