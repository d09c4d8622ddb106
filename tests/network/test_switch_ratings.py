"""A switch's rating is watched, and changes nothing about what trips."""

import numpy as np
import pandapower as pp
import pytest
from pytest import approx

from by_hand import double_circuit, firm_mw, only, study, unreinforced
from fcpflow import network
from fcpflow.network.circuits import circuits
from fcpflow.network.sections import isolated_outages
from fcpflow.settings import Study
from sketch import Sketch

TAPS = {"tap_side": "hv", "tap_neutral": 0, "tap_min": -8, "tap_max": 8, "tap_step_percent": 1.25}
NO_GENERATION = {"generation.enabled": False}


def breakers(sketch, bus, kind, in_ka):
    for element in (0, 1):
        pp.create_switch(sketch.net, sketch.bus(bus), element, kind, in_ka=in_ka, name=f"CB{element + 1}")
    return sketch


def two_sections(in_ka):
    """A transformer and 4 MW on each side of a bus section."""
    sketch = Sketch("Grid 33")
    for side in "AB":
        sketch.trafo(f"T{side}", "Grid 33", f"{side} 11", tap_changer_type="Ratio", **TAPS)
        sketch.load(f"{side} 11", 4)
    sketch.switch("Section", "A 11", "B 11", True)
    sketch.net.switch["in_ka"] = in_ka
    return sketch


def test_a_line_is_held_to_its_switch_which_is_then_renewed():
    results = study(breakers(double_circuit(3), "Town 11", "l", 0.2), NO_GENERATION)
    group = only(results.groups)
    assert group.headroom_mva == approx(firm_mw(11, 2, 0.2) - 3, abs=0.031)
    assert (group.limit_kind, group.limit_element_name) in {("thermal", f"L{n} (switch CB{n})") for n in "12"}
    first = results.reinforcements.iloc[0]
    assert (first.scheme, first.equipment) == ("new switchgear", "new switch CB1, CB2")


def test_a_transformer_is_held_to_the_current_at_its_switch():
    group = only(unreinforced(breakers(two_sections(np.nan), "Grid 33", "t", 5.0)).groups)
    assert "switch" not in group.limit_element_name
    sketch = two_sections(np.nan)
    for element, side in enumerate("AB"):
        pp.create_switch(sketch.net, sketch.bus(f"{side} 11"), element, "t", in_ka=0.5)
    assert only(unreinforced(sketch).groups).headroom_mva == approx(np.sqrt(3) * 11 * 0.5 - 8, abs=0.081)


def test_a_bus_section_is_watched_and_never_outaged():
    results = study(two_sections(0.25), NO_GENERATION)
    group = only(results.groups)
    assert (group.limit_kind, group.limit_element) == ("thermal", "Section")
    assert group.headroom_mva == approx(2 * np.sqrt(3) * 11 * 0.25 - 8, abs=0.081)
    assert not results.limits.outage.astype(str).str.contains("Section").any()
    assert len(results.reinforcements)


@pytest.mark.parametrize("incomers", [False, True])
def test_ample_ratings_change_no_limit_of_unequal_transformers(incomers):
    def limits(in_ka):
        sketch = Sketch("Grid 33")
        for side, mva in (("A", 10), ("B", 11)):
            lv = f"Tail{side} 11" if incomers else f"{side} 11"
            sketch.trafo(f"T{side}", "Grid 33", lv, mva, tap_changer_type="Ratio", **TAPS)
            if incomers:
                sketch.switch(f"Incomer {side}", lv, f"{side} 11", True)
            sketch.load(f"{side} 11", mva - 7, 2)
        sketch.switch("Section", "A 11", "B 11", True)
        sketch.net.switch["in_ka"] = in_ka
        return unreinforced(sketch).limits.set_index("element").exact_pct.to_dict()

    plain = limits(np.nan)
    assert set(plain) == {"TA", "TB"}
    assert limits(2.0) == approx(plain, abs=0.011)


def test_a_rated_open_point_is_watched_once_it_closes():
    sketch = Sketch("Grid 11")
    for side in "AB":
        sketch.line(side, "Grid 11", f"{side} 11", 0.01)
        sketch.load(f"{side} 11", 1.5)
    sketch.switch("Tie", "A 11", "B 11", False)
    sketch.net.switch["in_ka"] = 0.1
    group = only(unreinforced(sketch).groups)
    assert group.limit_element == "Tie when closed"
    assert group.headroom_mva == approx(2 * np.sqrt(3) * 11 * 0.1 - 3, abs=0.031)


def test_ratings_change_neither_circuits_nor_sections():
    def outages(in_ka):
        sketch = Sketch("Grid 33")
        for n in "12":
            sketch.switch(f"Feeder {n}", "Grid 33", f"Bay{n} 33", True)
            sketch.line(f"Near {n}", f"Bay{n} 33", f"Pole{n} 33")
            sketch.switch(f"Isolator {n}", f"Pole{n} 33", f"Span{n} 33", True)
            sketch.line(f"Far {n}", f"Span{n} 33", f"End{n} 33")
            sketch.trafo(f"T{n}", f"End{n} 33", f"Tail{n} 11")
            sketch.switch(f"Incomer {n}", f"Tail{n} 11", "Town 11", True)
        sketch.switch("Cross", "End1 33", "End2 33", False)
        sketch.load("Town 11", 5)
        sketch.net.switch["in_ka"] = in_ka
        grid = sketch.area().grid
        found = isolated_outages(grid, circuits(grid))
        names = grid.branches.name
        return {tuple(names[list(k)]): [tuple(names[list(out)]) for out in v] for k, v in found.items()}

    plain = outages(np.nan)
    assert plain["Near 1", "Far 1"]
    assert outages(0.4) == plain


def test_each_circuit_of_a_parallel_row_has_the_switch():
    sketch = Sketch("Grid 11")
    pp.create_switch(sketch.net, 0, sketch.line("L", "Grid 11", "Town 11", parallel=2), "l", in_ka=0.1)
    assert list(sketch.area().grid.branches.rating_mva) == approx([np.sqrt(3) * 1.1] * 2)


@pytest.mark.parametrize("closed", [True, False])
def test_preparing_again_changes_nothing(closed):
    sketch = two_sections(0.25)
    sketch.net.switch["closed"] = closed
    once = sketch.prepared()[0]
    twice = network.prepare(once, Study())[0]
    assert all(once[table].equals(twice[table]) for table in ("bus", "switch", "trafo"))


def test_a_switch_whose_current_cannot_be_known_is_named():
    sketch = two_sections(0.25)
    sketch.switch("Bypass", "A 11", "B 11", True)
    assert any("unwatched" in note.text and "Section" in note.text for note in sketch.prepared()[1])


def test_a_link_of_no_impedance_keeps_the_rating_of_its_weakest_switch():
    sketch = double_circuit(1)
    link = sketch.line("Link", "Town 11", "Works 11", 0)
    sketch.load("Works 11", 3)
    for bus, in_ka in (("Town 11", 0.1), ("Works 11", 0.3)):
        pp.create_switch(sketch.net, sketch.bus(bus), link, "l", in_ka=in_ka)
    branches = sketch.area().grid.branches
    assert branches.rating_mva[branches.name == "Link"] == approx([np.sqrt(3) * 11 * 0.1])


@pytest.mark.parametrize(
    ("closed", "z_ohm", "circuit", "said"),
    [
        (True, 0.5, "", ["Switches with the z_ohm of a circuit are never outaged"]),
        (False, 0.5, "", ["Open switches have no impedance once closed"]),
        (True, 0.5, "Own", []),
        (True, 0.001, "", []),
    ],
)
def test_a_switch_that_may_stand_for_a_circuit_is_warned_of(closed, z_ohm, circuit, said):
    sketch = double_circuit(3)
    sketch.switch("Reactor", "Grid 11", "Town 11", closed)
    sketch.net.switch[["z_ohm", "in_ka", "circuit"]] = [z_ohm, 1.0, circuit]
    warned = [note.text for note in sketch.prepared()[1] if note.level == "warning"]
    assert [text.partition(",")[0] for text in warned if text.endswith(": Reactor.")] == said
