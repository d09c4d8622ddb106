"""Where new circuits and capacitors go, for lost supply and low voltage."""

import pytest

from by_hand import only, study
from sketch import Sketch

NO_EXPORT = {"generation.enabled": False}
FIRM = NO_EXPORT | {"security.single_outage_loss_mw": 1}
RADIAL = NO_EXPORT | {"security.single_outage_loss_mw": 100}


def teed(railway_mw):
    sketch = Sketch("Source 33")
    sketch.line("A1", "Source 33", "Tee 33", circuit="A")
    sketch.line("A2", "Tee 33", "Town 33", circuit="A")
    sketch.line("Spur", "Tee 33", "Railway 33", km=3, circuit="A")
    sketch.trafo("Railway T", "Railway 33", "Railway 25", circuit="A")
    sketch.load("Town 33", 6)
    sketch.load("Railway 25", railway_mw)
    return sketch


def test_a_second_supply_leaves_out_the_railway():
    scheme = only(study(teed(0.1), FIRM).reinforcements)
    assert (scheme.scheme, scheme.elements) == ("second supply", "A1+A2")


@pytest.mark.parametrize("search", ["least-cost", "stepwise"])
def test_two_sites_on_one_circuit_are_both_made_secure(search):
    schemes = study(teed(4), FIRM | {"reinforcement.search": search}).reinforcements
    assert not schemes["flags"].str.contains("unresolved").any()
    assert {"A2", "Railway T"} <= set("+".join(schemes.elements).split("+"))


def feeder():
    """Six sections with demand between them, and a solar farm that draws reactive power past the end."""
    sketch = Sketch("P0 33")
    for k in range(1, 7):
        sketch.line(f"S{k}", f"P{k - 1} 33", f"P{k} 33", km=5)
        sketch.load(f"P{k} 33", 1.5, 0.7)
    sketch.line("Farm line", "P6 33", "Farm 33", km=1)
    sketch.sgen("Farm 33", 0.0, q_mvar=-0.3)
    return sketch


def test_a_capacitor_goes_at_a_substation_and_not_at_the_solar_farm():
    results = study(feeder(), RADIAL | {"reinforcement.schemes": ["capacitor bank"]})
    assert results.groups.limit_element[0] == "Farm 33"
    assert set(results.reinforcements.scheme) == {"capacitor bank"}
    assert set(results.reinforcements.elements) <= {"P4 33", "P5 33", "P6 33"}


def test_a_solar_farm_that_shows_only_as_a_small_demand_is_no_substation():
    sketch = Sketch("Source 33")
    sketch.line("Main", "Source 33", "Town 33", km=20)
    sketch.trafo("T", "Town 33", "Town 11", mva=200)
    sketch.load("Town 11", 6, 4)
    sketch.line("Farm line", "Town 33", "Farm 33", km=50)
    sketch.load("Farm 33", 0.5)
    results = study(sketch, RADIAL | {"reinforcement.schemes": ["capacitor bank"]})
    assert results.groups.limit_element[0] == "Farm 33"
    assert set(results.reinforcements.elements) in ({"Town 33"}, {"Town 11"})
    assert not results.options.equipment.str.contains("Farm").any()


def test_a_weak_route_of_short_sections_can_be_relaid_as_one():
    settings = {"reinforcement.schemes": ["larger conductor"], "reinforcement.search": "stepwise"}
    results = study(feeder(), RADIAL | settings)
    offered = [*results.reinforcements.elements, *results.options.equipment]
    assert any("S1+S2+S3+S4+S5+S6" in one for one in offered)
