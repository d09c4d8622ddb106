"""A headroom is confirmed with every case solved, so a wrong short cut cannot give a wrong answer."""

import numpy as np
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
