"""Schemes that copy plant: the route that they follow, and how many units they need."""

import pandapower as pp
import pytest

from by_hand import only, study
from sketch import Sketch

LIKE = {"reinforcement": {"search": "stepwise", "schemes": ["parallel circuit", "another transformer"]}}


def test_a_new_circuit_leaves_out_the_tee_and_its_transformer():
    sketch = Sketch("Source 33")
    for leg in "AB":
        sketch.line(f"{leg}1", "Source 33", f"{leg} tee 33", circuit=leg)
        sketch.line(f"{leg}2", f"{leg} tee 33", "Town 33", circuit=leg)
        sketch.line(f"{leg} spur", f"{leg} tee 33", f"{leg} farm 33", km=3, circuit=leg)
        sketch.trafo(f"{leg} T", f"{leg} farm 33", f"{leg} farm 11", circuit=leg)
        sketch.load(f"{leg} farm 11", 0.1)
    sketch.load("Town 33", 21)
    scheme = only(study(sketch, LIKE).reinforcements)
    assert scheme.elements == "A1+A2"
    assert scheme.cost_gbp == 4 * 65e3 + 2 * 90e3 + 50e3  # 4 km of line, two bays and the fixed cost


def test_two_teed_circuits_get_one_more_that_serves_both():
    """A copy as far as one tee is cheaper, but the other circuit would then need the same."""
    sketch = Sketch("Source 33")
    for leg in "AB":
        sketch.line(f"{leg}1", "Source 33", f"{leg} tee 33", circuit=leg)
        for place, load_mw in (("Town", 7), ("Mill", 3)):
            sketch.line(f"{leg} {place}", f"{leg} tee 33", f"{leg} {place} 33", circuit=leg)
            sketch.trafo(f"{leg} {place} T", f"{leg} {place} 33", f"{place} 11", mva=40, circuit=leg)
            sketch.load(f"{place} 11", load_mw)
    scheme = only(study(sketch, LIKE).reinforcements)
    assert scheme.elements.startswith("A1+A Town")


def test_two_transformer_feeders_need_one_more_unit_between_them():
    sketch = Sketch("Source 33")
    for leg in "AB":
        sketch.line(f"{leg} line", "Source 33", f"{leg} 33", km=10)
        sketch.trafo(f"{leg} T", f"{leg} 33", "Town 11", mva=7.5)
    sketch.load("Town 11", 8)
    results = study(sketch, LIKE)
    scheme = only(results.reinforcements)
    assert scheme.equipment == "like for like, with a bus section"
    assert scheme.cost_gbp == 300e3 + 2 * 90e3 + 30e3 + 50e3
    for leg in (0, 1):  # each feeder is lost with its own transformer, at 40% growth
        net = pp.from_json_string(results.reinforced_json(scheme.group))
        net.load["scaling"] = 1.4
        net.line.loc[leg, "in_service"] = net.trafo.loc[leg, "in_service"] = False
        pp.runpp(net, numba=False)
        assert net.res_trafo.loading_percent.max() == pytest.approx(100 * 11.2 / 15, rel=0.06)


@pytest.mark.parametrize("settings", [LIKE, {}])
def test_units_held_down_by_their_cables_get_second_cables(settings):
    sketch = Sketch("Source 33")
    for leg in "AB":
        sketch.trafo(f"{leg} T", "Source 33", "Town 11", mva=10)
    sketch.load("Town 11", 9)
    sketch.net.trafo[["own_mva", "tail_km"]] = 15.0, 0.1
    results = study(sketch, settings)
    scheme = only(results.reinforcements)
    assert (scheme.equipment, scheme.elements) == ("second cable to the breaker", "A T+B T")
    assert scheme.cost_gbp < 300e3  # the smallest transformer
    net = pp.from_json_string(results.reinforced_json(scheme.group))
    assert list(net.trafo.sn_mva) == [15, 15]  # two cables would carry 20
    ohms = net.trafo.vk_percent / net.trafo.sn_mva
    assert list(ohms) == pytest.approx(list(sketch.net.trafo.vk_percent / 10))
