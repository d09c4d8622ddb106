import pytest

from by_hand import firm_mw, loading_pct, only, unreinforced
from sketch import Sketch


def spur(p_mw, **columns):
    sketch = Sketch("Source 33")
    sketch.line("Spur", "Source 33", "Town 33")
    sketch.load("Town 33", p_mw, **columns)
    return sketch


def with_open_point(sketch, name, km, source="Source 33", town="Town 33"):
    sketch.line(f"{name} line", source, f"{name} 33", km)
    sketch.switch(name, f"{name} 33", town, closed=False)


def test_a_small_loss_is_listed_as_relying_on_transfers():
    results = unreinforced(spur(5))
    loss = only(results.lost_supply)
    assert (loss.outage, loss.lost_mw, loss.relies_on_transfers) == ("Spur", 5, True)
    assert results.limits.empty


def test_a_loss_becomes_a_limit_above_12_mw():
    limit = only(unreinforced(spur(10)).limits)
    assert (limit.kind, limit.element, limit.outage) == ("supply", "Town 33", "Spur")
    assert (limit.trigger_pct, limit.exact_pct, limit.value, limit.limit) == (21, 20, 12.1, 12)
    assert limit.verified


def test_transfer_capacity_counts_whether_declared_by_load_or_by_group():
    by_load = unreinforced(spur(12, transfer_mw=3))
    by_group = unreinforced(spur(12), {"security.transfer_mw": {"Source 33": 3}})
    assert only(by_load.limits).exact_pct == only(by_group.limits).exact_pct == 25


def test_demand_with_no_supply_at_all_is_a_limit_at_any_size():
    sketch = spur(1)
    sketch.switch("Open", "Town 33", "Farm 33", closed=False)
    sketch.load("Farm 33", 0.1)
    limit = only(unreinforced(sketch).limits)
    assert (limit.element, limit.outage, limit.trigger_pct) == ("Farm 33", "", 0)


def test_an_open_point_restores_demand_by_the_way_that_leaves_most_headroom():
    sketch = spur(15)
    with_open_point(sketch, "Far", km=30)
    with_open_point(sketch, "Near", km=3)
    results = unreinforced(sketch)
    loss = only(results.lost_supply)
    assert (loss.cut_off_mw, loss.switching, loss.lost_mw) == (15, "Near", 0)
    worst_pct = only(results.assets, element="Near line").worst_loading_pct
    assert worst_pct == pytest.approx(loading_pct(33, 3, 15), abs=1e-3)
    assert results.limits.empty


def test_a_limit_on_the_restoring_circuit_records_its_switching():
    sketch = spur(15)
    with_open_point(sketch, "Tie", km=3)
    sketch.net.line.loc[1, "max_i_ka"] = 0.3
    limit = only(unreinforced(sketch).limits)
    assert (limit.element, limit.outage, limit.switching) == ("Tie line", "Spur", "Tie")
    assert only(unreinforced(sketch, {"security.restoration": False}).limits).kind == "supply"


def test_restoration_can_close_two_open_points_in_a_row():
    sketch = spur(15)
    sketch.switch("First", "Source 33", "A 33", closed=False)
    sketch.line("Standby", "A 33", "B 33")
    sketch.switch("Second", "B 33", "Town 33", closed=False)
    assert only(unreinforced(sketch).lost_supply).switching == "First+Second"


def test_an_open_point_that_would_collapse_the_network_stays_open():
    sketch = spur(8)
    with_open_point(sketch, "Tie", km=150)
    results = unreinforced(sketch)
    assert (only(results.lost_supply).lost_mw, len(results.limits)) == (8, 0)


def test_a_group_is_not_secure_if_restoring_it_overloads_its_neighbour():
    sketch = Sketch("A 33", "B 33")
    for source, town, p_mw in (("A", "P", 20), ("B", "Q", 2)):
        sketch.line(f"{source} line", f"{source} 33", f"{town} 33")
        sketch.load(f"{town} 33", p_mw)
    sketch.net.line.loc[0, "max_i_ka"] = 1.0
    sketch.switch("Tie", "P 33", "Q 33", closed=False)
    group = only(unreinforced(sketch).groups, group="A 33")
    assert (group.status, group.upstream_element) == ("incomplete", "B line")
    assert group.headroom_with_upstream_mva == pytest.approx(firm_mw(33, 2) - 22, abs=0.01)
