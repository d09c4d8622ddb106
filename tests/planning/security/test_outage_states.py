"""An outage is watched as it trips, and again once the fault is isolated and the rest restored."""

import pandapower as pp
import pytest

from by_hand import firm_mw, loading_pct, only, unreinforced
from fcpflow.network.circuits import circuits
from fcpflow.network.sections import isolated_outages
from sketch import Sketch


def twin_transformers(p_mw, mva, switches):
    sketch = Sketch("Grid 33")
    for name in ("T1", "T2"):
        unit = sketch.trafo(name, "Grid 33", "Town 11", mva, circuit="Both")
        if switches:
            pp.create_switch(sketch.net, sketch.bus("Grid 33"), unit, "t")
    sketch.load("Town 11", p_mw)
    return sketch


def isolated(sketch):
    grid = sketch.area().grid
    found = isolated_outages(grid, circuits(grid))
    return sorted("+".join(grid.branches.name[list(out)]) for outs in found.values() for out in outs)


def test_transformers_that_trip_together_are_each_tested_alone():
    sketch = twin_transformers(6.9, 6, switches=True)
    limit = only(unreinforced(sketch).limits, element="T2")
    sketch.net.trafo.loc[0, "in_service"] = False
    pp.runpp(sketch.net, numba=False)
    assert (limit.outage, limit.trigger_pct) == ("T1", 0)
    assert limit.value == pytest.approx(sketch.net.res_trafo.loading_percent[1], abs=1e-3)


def test_with_no_switch_between_them_the_site_is_lost_instead():
    results = unreinforced(twin_transformers(6.9, 6, switches=False))
    assert results.limits.empty
    assert only(results.lost_supply).lost_mw == 6.9
    assert "relies-on-transfers" in only(results.groups).caveats


@pytest.mark.parametrize(("switches", "kinds"), [(True, []), (False, ["supply"])])
def test_lost_supply_is_judged_after_isolation(switches, kinds):
    assert list(unreinforced(twin_transformers(15, 30, switches)).limits.kind) == kinds


def test_the_tripped_state_is_still_watched():
    sketch = Sketch("Source 11")
    for name, circuit in (("L1", "Tower"), ("L2", "Tower"), ("L3", "")):
        line = sketch.line(name, "Source 11", "Town 11", circuit=circuit)
        pp.create_switch(sketch.net, sketch.bus("Source 11"), line, "l")
        pp.create_switch(sketch.net, sketch.bus("Town 11"), line, "l")
    sketch.load("Town 11", 10)
    limit = only(unreinforced(sketch).limits, element="L3")
    assert (limit.outage, limit.value) == ("L1+L2", pytest.approx(loading_pct(11, 2, 10), abs=1e-4))


def feeders(tee_mw):
    """Two transformer feeders, each with a disconnector before its transformer."""
    sketch = Sketch("Grid 33")
    for leg in "12":
        sketch.line(f"L{leg}", "Grid 33", f"End {leg} 33", circuit=leg)
        unit = sketch.trafo(f"T{leg}", f"End {leg} 33", "Town 11", circuit=leg)
        pp.create_switch(sketch.net, sketch.bus(f"End {leg} 33"), unit, "t")
    sketch.load("Town 11", 5)
    if tee_mw:
        sketch.load("End 1 33", tee_mw)
    return sketch


def test_a_section_counts_only_where_it_brings_something_back():
    assert isolated(feeders(0)) == ["L1+T1", "L2+T2"]
    # The tee comes back after a fault on T1. After one on L1, it is not fed backwards through T1.
    assert isolated(feeders(1)) == ["L1+T1", "L2+T2", "T1"]


def test_no_power_crosses_the_bus_of_a_faulty_section():
    sketch = Sketch("Grid 33")
    sketch.line("In", "Grid 33", "Tee 33", circuit="Ring")
    sketch.line("Out", "Left 33", "Grid 33", circuit="Ring")
    sketch.trafo("T", "Right 33", "Town 11", circuit="Ring")
    for side in ("Left 33", "Right 33"):
        sketch.switch(side, "Tee 33", side, closed=True)
    sketch.load("Town 11", 20)
    assert isolated(sketch) == ["In+Out+T", "Out", "T"]


def two_spurs(**columns):
    sketch = Sketch("Source 11")
    for town, p_mw in (("A", 4), ("B", 5)):
        sketch.line(f"To {town}", "Source 11", f"{town} 11")
        sketch.load(f"{town} 11", p_mw, **(columns if town == "B" else {}))
    sketch.switch("Tie", "A 11", "B 11", closed=False)
    return sketch


@pytest.mark.parametrize(
    ("columns", "settings"), [({"transfer_mw": 3}, {}), ({}, {"security.transfer_mw": {"B 11": 3}})]
)
def test_declared_transfers_lessen_what_restoration_picks_up(columns, settings):
    limit = only(unreinforced(two_spurs(**columns), settings).limits, element="To A")
    assert limit.exact_pct == pytest.approx(100 * ((firm_mw(11, 2) + 3) / 9 - 1), abs=0.02)
    assert only(unreinforced(two_spurs()).limits, element="To A").value == pytest.approx(
        loading_pct(11, 2, 9), abs=0.01
    )


def test_a_groups_transfer_capacity_does_the_same():
    limit = only(unreinforced(two_spurs(), {"security.transfer_mw": {"Source 11": 3}}).limits, element="To A")
    assert limit.exact_pct == pytest.approx(100 * ((firm_mw(11, 2) + 3) / 9 - 1), abs=0.02)


def test_switched_feeders_make_the_secondary_a_busbar():
    sketch = twin_transformers(0, 6, switches=True)
    sketch.net.load = sketch.net.load.iloc[:0]
    for town in ("A 11", "B 11"):
        pp.create_switch(sketch.net, sketch.bus("Town 11"), sketch.line(town, "Town 11", town), "l")
        sketch.load(town, 3.45)
    assert only(unreinforced(sketch).limits, element="T2").outage == "T1"


def test_transfers_also_spare_the_healthy_section():
    sketch = twin_transformers(6.9, 6, switches=True)
    sketch.net.load["transfer_mw"] = 3
    assert only(unreinforced(sketch).groups).capacity_mva == pytest.approx(6 + 3, abs=0.1)
