import numpy as np
import pytest

from by_hand import double_circuit, firm_mw, loading_pct, only, unreinforced
from fcpflow.planning import p2_class
from fcpflow.planning.security.p2 import allowed_after_two_mw
from fcpflow.settings.study import Security
from sketch import Sketch


def triple_circuit(p_mw, rating_ka, **columns):
    sketch = double_circuit(p_mw, kv=132, **columns)
    sketch.line("L3", "Source 132", "Town 132", **columns)
    sketch.net.line["max_i_ka"] = rating_ka
    return sketch


def pair_limits(sketch, n2="p2"):
    limits = unreinforced(sketch, {"security.n2": n2}).limits
    return limits[limits.scenario == "maintenance"]


def test_classes_include_their_upper_ends():
    demands_mw = [0, 1, 1.01, 12, 60, 60.01, 300, 1500, 1501]
    assert "".join(p2_class(mw, Security()) for mw in demands_mw) == "AABBCDDEF"


def test_the_allowed_loss_is_the_table_solved_for_demand():
    demand_mw, transfer_mw = np.random.default_rng(1).uniform(0, 600, (2, 5000))
    class_d_mw = np.clip(np.minimum(demand_mw - 100, demand_mw / 3), 0, None)
    asked_mw = np.where(demand_mw > 300, 2 * demand_mw / 3, class_d_mw)
    assert ((demand_mw > allowed_after_two_mw(transfer_mw, Security())) == (transfer_mw < asked_mw)).all()


def test_under_all_pairs_run_at_two_thirds_of_peak_with_summer_ratings():
    limit = only(pair_limits(triple_circuit(120, 0.5, max_i_ka_summer=0.4), "all"), element="L3")
    assert limit.outage == "L1+L2"
    assert limit.exact_pct == pytest.approx(100 * (firm_mw(132, 2) / 80 - 1), abs=0.01)
    assert limit.value == pytest.approx(loading_pct(132, 2, 80 * (1 + limit.trigger_pct / 100)), abs=1e-4)


def test_the_last_of_three_circuits_carries_a_third_of_150_mw():
    assert pair_limits(triple_circuit(150, 0.4)).empty  # 91 MVA, where two thirds would be 100 MW
    limit = only(pair_limits(triple_circuit(150, 0.5, max_i_ka_summer=0.2)), element="L3")
    assert limit.value == pytest.approx(loading_pct(132, 2, 50, 0.2), abs=1e-4)
    assert limit.exact_pct == pytest.approx(100 * ((100 + firm_mw(132, 2, 0.2)) / 150 - 1), abs=0.01)


def test_transfer_capacity_comes_off_what_is_asked():
    sketch = triple_circuit(150, 0.5, max_i_ka_summer=0.2)
    sketch.net.load["transfer_mw"] = 10
    capacity_mw = 3 * (firm_mw(132, 2, 0.2) + 10)
    assert only(pair_limits(sketch), element="L3").exact_pct == pytest.approx(
        100 * (capacity_mw / 150 - 1), abs=0.01
    )


def test_a_small_tee_on_the_failing_circuit_neither_hides_the_breach_nor_causes_one():
    def meshed(summer_ka):
        sketch = triple_circuit(150, 0.5, max_i_ka_summer=summer_ka, circuit="")
        sketch.line("L4", "Source 132", "Town 132", circuit="Teed", max_i_ka_summer=summer_ka)
        sketch.line("Tee", "Source 132", "Farm 132", circuit="Teed")
        sketch.load("Farm 132", 0.05)
        return sketch

    assert pair_limits(meshed(0.2)).empty  # two circuits of 46 MVA share 50 MW, and not 100
    limit = only(pair_limits(meshed(0.1)), element="L4")
    assert limit.value == pytest.approx(loading_pct(132, 1, 50, 0.2), abs=0.05)


def back_fed(town_mw):
    """A BSP on two circuits, with a long 33 kV line in parallel, under a GSP with other demand."""
    sketch = Sketch("GSP 132")
    for town in ("Town", "City"):
        for leg in "12":
            sketch.line(f"{town} L{leg}", "GSP 132", f"{town} {leg} 132")
            sketch.trafo(f"{town} GT{leg}", f"{town} {leg} 132", f"{town} 33", 400)
    sketch.line("Link", "City 33", "Town 33", 60)
    sketch.net.line["max_i_ka"] = 3.0
    sketch.load("Town 33", town_mw)
    sketch.load("City 33", 70)
    return sketch


def test_nothing_is_asked_of_a_small_bsp_that_collapses_when_fed_backwards():
    assert pair_limits(back_fed(50)).empty
    assert "collapse" in set(pair_limits(back_fed(50), "all").kind)


def test_a_large_one_still_collapses_on_the_part_that_is_asked():
    limits = pair_limits(back_fed(150))
    assert set(limits[limits.trigger_pct == 0].kind) == {"collapse"}


def shared_pair(tie_ka):
    """Two BSPs with 111 MW on one pair of circuits, and an open 33 kV line from a third."""
    sketch = Sketch("GSP 132")
    for leg in "12":
        sketch.line(f"L{leg}", "GSP 132", "Yard 132")
        for town, hv in (("A", "Yard 132"), ("B", "Yard 132"), ("C", "GSP 132")):
            sketch.trafo(f"{town} GT{leg}", hv, f"{town} 33", 200)
    sketch.net.line["max_i_ka"] = 2.0
    tie = sketch.line("Tie", "C 33", "End 33", 0.1)
    sketch.net.line.loc[tie, "max_i_ka"] = tie_ka
    sketch.switch("Open point", "End 33", "A 33", closed=False)
    for town, p_mw in (("A", 66), ("B", 45), ("C", 5)):
        sketch.load(f"{town} 33", p_mw)
    return sketch


@pytest.mark.parametrize("tie_mva", [8, 16])
def test_open_points_must_pick_up_the_part_above_100_mw(tie_mva):
    limit = only(pair_limits(shared_pair(tie_mva / 33 / 3**0.5)), group="GSP 132")
    assert (limit.kind, limit.outage) == ("supply", "L1+L2")
    assert 111 * (1 + limit.exact_pct / 100) == pytest.approx(100 + tie_mva, abs=0.05)
    assert limit.shortfall_mw == pytest.approx(limit.value - 100 - tie_mva, abs=0.05)


def test_a_loss_elsewhere_takes_no_headroom_from_a_group():
    groups = unreinforced(shared_pair(8 / 33 / 3**0.5)).groups
    assert only(groups, group="A 33").upstream_kind == "supply"
    assert only(groups, group="C 33").upstream_kind == ""


def test_a_small_group_gets_pairs_only_when_asked():
    sketch = triple_circuit(60, 0.2)
    assert [len(pair_limits(sketch, n2)) for n2 in ("p2", "all", "off")] == [0, 3, 0]


def test_the_class_follows_demand_as_it_grows():
    limit = only(pair_limits(triple_circuit(80, 0.2, max_i_ka_summer=0.02)), element="L1")
    assert 80 * (1 + limit.exact_pct / 100) == pytest.approx(100 + firm_mw(132, 2, 0.02), abs=0.01)


def test_under_p2_an_element_counts_only_if_over_100_mw_depends_on_it():
    sketch = triple_circuit(60, 0.2)
    sketch.load("Source 132", 100)
    assert [len(pair_limits(sketch, n2)) for n2 in ("p2", "all")] == [0, 3]


def test_two_outages_may_cut_off_100_mw_and_what_can_be_transferred():
    sketch = double_circuit(100, kv=132)
    sketch.net.line["max_i_ka"] = 1.0
    sketch.net.load["transfer_mw"] = 20
    limit = only(pair_limits(sketch))
    assert (limit.kind, limit.exact_pct, limit.value, limit.limit) == ("supply", 20, 121, 120)


def test_a_circuit_that_collapses_alone_takes_the_blame_for_its_pairs():
    sketch = Sketch("Source 11")
    for name, town, km in (("Short", "A", 1), ("Long", "A", 60), ("L1", "B", 2), ("L2", "B", 2)):
        sketch.line(name, "Source 11", f"{town} 11", km)
    sketch.load("A 11", 5)
    sketch.load("B 11", 1)
    assert only(pair_limits(sketch, "all"), kind="collapse").element == "Short"


@pytest.mark.parametrize(("tie_mva", "exact_pct"), [(8, 100 * (108 / 111 - 1)), (60, None)])
def test_a_closed_tie_in_a_small_group_must_carry_it_too(tie_mva, exact_pct):
    sketch = shared_pair(tie_mva / 33 / 3**0.5)
    sketch.net.switch["closed"] = True
    limits = pair_limits(sketch).query("element == 'Tie'")
    assert list(limits.exact_pct) == ([pytest.approx(exact_pct, abs=0.05)] if exact_pct else [])
