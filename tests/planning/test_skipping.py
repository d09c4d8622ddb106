"""The fast sweep is held to the exhaustive one."""

import numpy as np
import pandapower as pp
import pytest
from pandas.testing import assert_frame_equal

from by_hand import only, unreinforced
from random_networks import random_network
from sketch import Sketch


def compare(source):
    settings = {"security.n2": "all", "fault_level.enabled": False}
    fast, full = (
        unreinforced(source, settings | {"demand.exhaustive": exhaustive}, verify="binding")
        for exhaustive in (False, True)
    )
    for name in ("groups", "limits", "unsolved", "assets", "lost_supply"):
        assert_frame_equal(fast.tables[name], full.tables[name], rtol=0, atol=2e-4, obj=name)
    assert len(full.limits)
    return fast, full


@pytest.mark.parametrize("model", [1, 3, 5, 6])
def test_shared_networks(shared, model):
    fast, full = (
        one.record["case_counts"]["total"]["solved"]
        for one in compare(shared / f"data/ukgds/ehv{model}.json")
    )
    assert fast < full / 3


@pytest.mark.parametrize("seed", range(6))
def test_random_networks_with_generation_and_meshes(seed):
    net = random_network(seed, bsps=3, primaries=3, meshed=seed % 3 > 0)
    rng = np.random.default_rng(seed)
    net.load["scaling"] *= rng.uniform(0.8, 1.9, len(net.load))
    for bus in rng.choice(net.load.bus, 2):
        pp.create_sgen(net, bus, rng.uniform(5, 20), f_factor=1.0)
    compare(net)


def test_a_flow_that_falls_as_demand_grows_is_caught_at_its_start():
    sketch = Sketch("Source 33")
    for town in range(12):
        for leg in "AB":
            sketch.line(f"{town}{leg}", "Source 33", f"Town {town} 33")
        sketch.load(f"Town {town} 33", 10)
    sketch.sgen("Town 0 33", 33.5, f_factor=1.0)
    fast, _ = compare(sketch)
    assert only(fast.limits, element="0A", scenario="peak").trigger_pct == 0
