"""The fast sweep is held to the exhaustive one."""

import numpy as np
import pandapower as pp
import pytest
from pandas.testing import assert_frame_equal

from by_hand import only, unreinforced
from random_networks import random_network
from sketch import Sketch


def compare(source, groups=(), **changes):
    settings = {"security.n2": "all", "fault_level.enabled": False} | changes
    fast, full = (
        unreinforced(source, settings | {"demand.exhaustive": exhaustive}, verify="binding", groups=groups)
        for exhaustive in (False, True)
    )
    for name in ("groups", "limits", "unsolved", "assets", "lost_supply"):
        assert_frame_equal(fast.tables[name], full.tables[name], rtol=0, atol=2e-4, obj=name)
    assert len(full.limits)
    return fast, full


@pytest.mark.parametrize(("model", "groups"), [(1, ()), (3, "101"), (5, ()), (6, "319")])
def test_shared_networks(shared, model, groups):
    """Of the two large ones, a group each. The expected tables hold the fast sweep of all their groups."""
    fast, full = (
        one.record["case_counts"]["total"]["solved"]
        for one in compare(shared / f"data/ukgds/ehv{model}.json", groups)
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


def test_an_export_overload_is_caught_between_passing_100_mw_and_dying_away():
    sketch = Sketch("Source 132")
    for town in range(8):
        for leg in "ABC":
            sketch.line(f"{town}{leg}", "Source 132", f"Town {town} 132")
        sketch.load(f"Town {town} 132", 0.2 if town else 98)
    sketch.sgen("Town 0 132", 160.5, f_factor=1.0)
    fast, _ = compare(sketch, **{"security.n2": "p2"})
    limit = only(fast.limits, element="0A")
    assert (limit.trigger_pct, limit.flags) == (1, "standing")  # 99.4 MW passes 100 at the first step


def test_two_dips_that_a_tap_absorbs_only_one_at_a_time():
    sketch = Sketch("Source 33")
    sketch.net.ext_grid["vm_pu"] = 0.978
    for leg in "12":
        sketch.line(f"A{leg}", "Source 33", "Mid 33", km=9)
        sketch.line(f"B{leg}", "Mid 33", "Town 33", km=9)
    taps = {"tap_neutral": 0, "tap_pos": 0, "tap_min": 0, "tap_max": 9, "tap_step_percent": 1.67}
    sketch.trafo("T", "Town 33", "Town 11", target_vm_pu=0.946, **taps)
    sketch.load("Town 11", 10)
    fast, _ = compare(sketch)
    assert only(fast.limits, scenario="maintenance").kind == "voltage"
