"""An outage that leaves a large generator to export through a lower voltage."""

import pytest

from by_hand import only, study
from sketch import Sketch

AS_IT_STANDS = {"reinforcement.enabled": False}


def wind_beside_a_bsp(wind_mw):
    """With L1 out, the wind farm's only way to the grid is down GT1 and up GT2."""
    sketch = Sketch("Grid 132")
    for leg in "12":
        sketch.line(f"L{leg}", "Grid 132", f"End {leg} 132")
        sketch.trafo(f"GT{leg}", f"End {leg} 132", "Town 33", 30)
    sketch.net.line["max_i_ka"] = 2.0
    sketch.load("Town 33", 10)
    sketch.sgen("End 1 132", wind_mw)
    return sketch


def test_generators_that_it_strands_are_taken_to_trip():
    results = study(wind_beside_a_bsp(180), AS_IT_STANDS)
    found = only(results.generation, group="Town 33")
    without = only(study(wind_beside_a_bsp(0), AS_IT_STANDS).generation, group="Town 33")
    assert 30 < found.headroom_mva == pytest.approx(without.headroom_mva, abs=0.1)
    assert "intertrip" in found.flags and "intertrip" in only(results.groups, group="Town 33").caveats


def test_where_the_outage_solves_their_export_still_counts():
    found = only(study(wind_beside_a_bsp(20), AS_IT_STANDS).generation, group="Town 33")
    assert (found.limit_element, found.limit_outage, "intertrip" in found.flags) == ("GT2", "L1", False)
    assert found.headroom_mva == pytest.approx(30 + 3 - 20, abs=1)


def test_the_new_generator_does_not_trip_with_them():
    def headroom_mva(wind_mw):
        sketch = Sketch("Grid 132")
        for town in "AB":
            sketch.trafo(f"G{town}", "Grid 132", f"{town} 33", 400)
            sketch.trafo(f"T{town}", f"{town} 33", f"{town} 11")
            sketch.load(f"{town} 11", 2)
        sketch.line("Link", "A 11", "B 11")
        sketch.sgen("A 33", wind_mw)
        return only(study(sketch, AS_IT_STANDS).generation, group="A 33").headroom_mva

    assert headroom_mva(150) <= headroom_mva(0) < 10
