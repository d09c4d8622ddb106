from math import ceil, floor

import pandapower as pp
import pytest
from pandas.testing import assert_frame_equal

import fcpflow
from by_hand import double_circuit, far_end_kv, firm_mw, loading_pct, only, unreinforced
from fcpflow.loadflow.native import NativeEngine
from sketch import Sketch


@pytest.mark.parametrize("step_pct", [1, 2.5, 10])
def test_a_thermal_limit_is_at_the_first_failing_step_and_its_crossing_is_exact(step_pct):
    crossing_pct = 100 * (firm_mw(11, 2) / 6.5 - 1)
    results = unreinforced(double_circuit(6.5), {"demand.step_pct": step_pct})
    limit = only(results.limits, element="L1")
    assert (limit.outage, limit.limit, limit.verified) == ("L2", 100, True)
    assert limit.trigger_pct == step_pct * ceil(crossing_pct / step_pct)
    assert limit.exact_pct == floor(100 * crossing_pct) / 100
    assert limit.value == pytest.approx(loading_pct(11, 2, 6.5 * (1 + limit.trigger_pct / 100)), abs=1e-4)
    assert results.groups.capacity_mva[0] == pytest.approx(firm_mw(11, 2), abs=1e-3)


def test_a_line_at_105_percent_today_has_negative_headroom():
    p_mw = firm_mw(11, 2, rating_ka=0.42)
    results = unreinforced(double_circuit(p_mw))
    limit = only(results.limits, element="L1")
    assert (limit.trigger_pct, limit.value) == (0, pytest.approx(105))
    assert results.groups.headroom_mva[0] == pytest.approx(firm_mw(11, 2) - p_mw, abs=1e-3)
    assert results.groups.status[0] == "exceeded"


def test_no_limit_within_the_sweep_is_never_a_number():
    group = only(unreinforced(double_circuit(2)).groups)
    assert (group.status, group.limit_kind) == ("secure", "")
    assert group.headroom_mva != group.headroom_mva


def test_a_parallel_row_is_two_circuits():
    sketch = Sketch("Source 11")
    sketch.line("L", "Source 11", "Town 11", parallel=2)
    sketch.load("Town 11", 10)
    assets = unreinforced(sketch).assets
    assert list(assets.worst_loading_pct.round()) == [136, 136]
    assert list(assets.worst_loading_pct) == list(unreinforced(double_circuit(10)).assets.worst_loading_pct)


@pytest.mark.parametrize(("kv", "km", "p_mw", "edge_pu"), [(11, 8, 3.5, 0.94), (132, 120, 45, 0.9)])
def test_the_voltage_band_is_wider_at_132_kv(kv, km, p_mw, edge_pu):
    limit = only(unreinforced(double_circuit(p_mw, kv, km)).limits, kind="voltage")
    passing_pu, failing_pu = (
        far_end_kv(kv, km, p_mw * (1 + (limit.exact_pct + d) / 100)) / kv for d in (0, 0.01)
    )
    assert passing_pu >= edge_pu > failing_pu
    assert (limit.element, limit.limit) == (f"Town {kv}", edge_pu)


def test_an_outage_with_no_solution_is_a_collapse_and_gives_no_other_readings():
    sketch = Sketch("Source 11")
    sketch.line("Short", "Source 11", "Town 11", km=1)
    sketch.line("Long", "Source 11", "Town 11", km=60)
    sketch.load("Town 11", 5)
    results = unreinforced(sketch)
    limit = only(results.limits, outage="Short")
    assert (limit.kind, limit.element, limit.trigger_pct, limit.verified) == ("collapse", "Short", 0, True)
    assert far_end_kv(11, 60, 5 * (1 + limit.exact_pct / 100)) / 11 == pytest.approx(0.8, abs=1e-3)
    assert any("less headroom than shown" in text for text in results.record["warnings"])


def test_a_collapse_in_another_group_leaves_this_one_incomplete():
    sketch = Sketch("Grid 33")
    sketch.line("Short", "Grid 33", "Yard 33", km=1)
    sketch.line("Long", "Grid 33", "Yard 33", km=600)
    for name in ("T1", "T2"):
        sketch.trafo(name, "Yard 33", "Town 11")
    sketch.load("Town 11", 5)
    results = unreinforced(sketch, {"grouping.primaries": True})
    town = only(results.groups, group="Town 11")
    assert (town.status, town.upstream_kind) == ("incomplete", "collapse")
    assert town.headroom_with_upstream_mva < 0
    assert only(results.unsolved, group="Town 11").outage == "Short"


def test_a_group_grows_alone_and_sees_the_limits_above_it():
    sketch = Sketch("Grid 33")
    for number in (1, 2):
        sketch.line(f"L{number}", "Grid 33", "Yard 33")
        sketch.trafo(f"T{number}", "Yard 33", "Town 11", mva=500)
    sketch.load("Yard 33", 12)
    sketch.load("Town 11", 9)
    groups = unreinforced(sketch, {"grouping.primaries": True}).groups
    town = only(groups, group="Town 11")
    assert town.status == "secure"
    assert town.headroom_with_upstream_mva == pytest.approx(firm_mw(33, 2) - 21, abs=0.01)


def test_emergency_ratings_apply_only_in_outages():
    results = unreinforced(double_circuit(6.5, max_i_ka_emergency=0.8))
    asset = only(results.assets, element="L1")
    assert asset.intact_loading_pct == pytest.approx(loading_pct(11, 1, 6.5, rating_ka=0.8), abs=1e-3)
    assert asset.worst_loading_pct == pytest.approx(loading_pct(11, 2, 6.5, rating_ka=0.8), abs=1e-3)
    assert results.limits.empty


def test_a_branch_with_no_rating_is_listed_as_unwatched():
    sketch = double_circuit(9)
    sketch.net.line.loc[0, "max_i_ka"] = float("nan")
    results = unreinforced(sketch)
    assert list(results.assets.watched) == [False, True]
    assert list(results.limits.element) == ["L2"]


def test_outages_can_be_added_and_excluded():
    sketch = double_circuit(9)
    sketch.line("L3", "Source 11", "Town 11")
    assert unreinforced(sketch).limits.empty
    added = unreinforced(sketch, {"security.add_outages": [["L1", "L2"]]})
    assert only(added.limits, element="L3").value == pytest.approx(loading_pct(11, 2, 9), abs=1e-4)
    excluded = unreinforced(double_circuit(9), {"security.exclude_outages": ["L1"]})
    assert list(excluded.limits.element) == ["L1"]


def test_the_order_of_rows_does_not_change_the_tables():
    sketch = double_circuit(9)
    sketch.line("L3", "Source 11", "Town 11", km=9)
    first = unreinforced(sketch).limits
    sketch.net.line = sketch.net.line.iloc[::-1]
    assert len(first) == 2
    assert_frame_equal(unreinforced(sketch).limits, first)


def test_a_wrong_solution_fails_its_group_loudly(monkeypatch):
    honest = NativeEngine.solve

    def wrong(*arguments):
        solution = honest(*arguments)
        return solution._replace(loading_pct=solution.loading_pct + 0.02)

    monkeypatch.setattr(NativeEngine, "solve", wrong)
    assert "pandapower disagrees" in fcpflow.run(double_circuit(9).net, jobs=1).failures["Source 11"]


def test_the_case_behind_a_limit_solves_again_in_pandapower():
    results = unreinforced(double_circuit(6.5))
    net = fcpflow.case(results, "L1").net
    pp.runpp(net, numba=False)
    assert list(net.line.in_service) == [True, False]
    assert net.res_line.loading_percent[0] == pytest.approx(
        only(results.limits, element="L1").value, abs=1e-4
    )
