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


def test_pairs_run_at_two_thirds_of_peak_with_summer_ratings():
    limit = only(pair_limits(triple_circuit(120, 0.5, max_i_ka_summer=0.4)), element="L3")
    assert limit.outage == "L1+L2"
    assert limit.exact_pct == pytest.approx(100 * (firm_mw(132, 2) / 80 - 1), abs=0.01)
    assert limit.value == pytest.approx(loading_pct(132, 2, 80 * (1 + limit.trigger_pct / 100)), abs=1e-4)


def test_a_small_group_gets_pairs_only_when_asked():
    sketch = triple_circuit(60, 0.2)
    assert [len(pair_limits(sketch, n2)) for n2 in ("p2", "all", "off")] == [0, 3, 0]


def test_the_class_follows_demand_as_it_grows():
    limit = only(pair_limits(triple_circuit(80, 0.2)), element="L1")
    assert (limit.trigger_pct, limit.exact_pct) == (26, 25)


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
