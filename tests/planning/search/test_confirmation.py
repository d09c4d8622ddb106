"""A headroom is confirmed with every case solved, so a wrong short cut cannot give a wrong answer."""

import numpy as np
import pandapower as pp
import pytest

from by_hand import firm_mw, only, unreinforced
from fcpflow.planning.search import confirmation, screen
from fcpflow.planning.security.outages import pairs, states_of
from sketch import Sketch

ALL_PAIRS = {"security.n2": "all"}


def three_circuits(summer_ka):
    sketch = Sketch("Source 11")
    for name in ("L1", "L2", "L3"):
        sketch.line(name, "Source 11", "Town 11", max_i_ka_summer=summer_ka)
    sketch.load("Town 11", 7.5)
    return sketch


@pytest.fixture
def skipping_every_pair(monkeypatch):
    def none_of_them(setup, groups):
        states = states_of(setup, setup.circuits)
        return pairs(states, np.full((len(states),) * 2, not setup.study.skips_cases))

    monkeypatch.setattr(screen, "pairs_to_solve", none_of_them)


def test_a_pair_that_was_wrongly_skipped_is_found(skipping_every_pair):
    group = only(unreinforced(three_circuits(0.3), ALL_PAIRS).groups)
    assert group.capacity_mva == pytest.approx(1.5 * firm_mw(11, 2, 0.3), abs=0.002)


def test_a_headroom_that_holds_is_not_swept_again(skipping_every_pair, monkeypatch):
    sweeps, find_limits = [], confirmation.find_limits
    monkeypatch.setattr(confirmation, "find_limits", lambda *args: sweeps.append(1) or find_limits(*args))
    assert only(unreinforced(three_circuits(0.4), ALL_PAIRS).groups).status == "secure"
    assert len(sweeps) == 1


def confirmed_for_east(monkeypatch, tied, capacitor=False):
    """The branches in the pairs that are solved to confirm a 60 MW BSP's headroom with upstream."""
    sketch = Sketch("Grid 132")
    for town in ("East", "West"):
        for leg in "12":
            sketch.line(f"{town} tower {leg}", "Grid 132", f"{town} 132")
            sketch.trafo(f"{town} GT{leg}", f"{town} 132", f"{town} 33", 120)
        sketch.load(f"{town} 33", 60)
    if capacitor:
        sketch.trafo("West T", "West 33", "West 11")
        pp.create_shunt(sketch.net, sketch.bus("West 11"), -2)
    if tied:
        sketch.switch("Tie", "East 33", "West 33", closed=False)
    seen, agrees = set(), confirmation._agrees

    def noting(one, *rest):
        if one.setup.group.name == "East 33" and one.scenario == "maintenance":
            seen.update(name for row in one.rows for name in one.outage(row))
        return agrees(one, *rest)

    monkeypatch.setattr(confirmation, "_agrees", noting)
    unreinforced(sketch)
    return seen


def test_a_small_group_leaves_only_its_neighbours_spurs_to_the_group_above(skipping_every_pair, monkeypatch):
    towers = {f"{town} tower {leg}" for town in ("East", "West") for leg in "12"}
    assert confirmed_for_east(monkeypatch, tied=False) == towers | {"East GT1", "East GT2"}


def test_a_neighbour_that_an_open_point_joins_is_no_spur(skipping_every_pair, monkeypatch):
    assert {"West GT1", "West GT2"} <= confirmed_for_east(monkeypatch, tied=True)


def test_a_spur_that_leads_to_a_capacitor_is_confirmed(skipping_every_pair, monkeypatch):
    assert {"West GT1", "West GT2", "West T"} <= confirmed_for_east(monkeypatch, tied=False, capacitor=True)
