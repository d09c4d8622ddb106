import numpy as np
import pytest

import fcpflow
from by_hand import only, study, unreinforced
from fcpflow.planning.search.fault_limits import last_passing
from sketch import Sketch

TOWN = "Town 11"


def primary(p_mw=10.0, mva=20.0, break_ka=None):
    sketch = Sketch("Grid 33")
    sketch.net.ext_grid[["s_sc_max_mva", "rx_max"]] = 700.0, 0.1
    for name in ("T1", "T2"):
        sketch.trafo(name, "Grid 33", TOWN, mva)
    sketch.load(TOWN, p_mw)
    if break_ka:
        sketch.net.bus.loc[sketch.bus(TOWN), "break_rating_ka"] = break_ka
    return sketch


def make_ka(sketch, settings=None):
    return only(unreinforced(sketch, settings).fault_levels, busbar=TOWN).make_ka


def test_motor_infeed_grows_with_demand_until_the_switchgear_must_be_changed():
    rating_ka = make_ka(primary(12.05)) / 2.5 / 0.95
    results = study(primary(10, break_ka=rating_ka))
    limit, scheme = only(results.limits), only(results.reinforcements)
    assert (limit.kind, limit.element, limit.trigger_pct, limit.verified) == ("fault", TOWN, 21, True)
    assert limit.exact_pct == pytest.approx(20.5, abs=0.05)
    assert (scheme.scheme, scheme.priced) == ("new switchgear", True)
    assert fcpflow.case(results, TOWN).net.res_bus_sc.ikss_ka.max() > 0


def test_a_default_rating_gives_a_warning_and_no_scheme():
    results = study(primary(mva=40))
    level = only(results.fault_levels, busbar=TOWN)
    assert (level.status, level.default_rating, level.break_rating_ka) == ("exceeded", True, 13.1)
    assert results.limits.empty
    assert any("default switchgear rating at Town 11" in text for text in results.record["warnings"])


def test_a_source_with_no_infeed_is_not_assessed():
    sketch = primary(break_ka=1)
    sketch.net.ext_grid["s_sc_max_mva"] = float("nan")
    assert set(study(sketch).fault_levels.status) == {"not assessed"}


def test_a_scheme_that_raises_the_fault_level_carries_the_switchgear():
    free = only(study(primary(18)).reinforcements)
    rating_ka = make_ka(primary(26)) / 2.5 / 0.95
    results = study(primary(18, break_ka=rating_ka))
    scheme = only(results.reinforcements)
    assert scheme.cost_gbp > free.cost_gbp
    assert "new switchgear at Town 11" in " ".join([scheme.equipment, *results.options.equipment])


def sagging(p_mw=10.0, break_ka=None):
    """The taps run out part of the way through the sweep, and the voltage then falls."""
    sketch = primary(p_mw, break_ka=break_ka)
    sketch.net.load["q_mvar"], sketch.net.load["hv_share"] = p_mw, 0.0
    taps = {"tap_side": "hv", "tap_neutral": 0, "tap_min": -3.6, "tap_max": 4, "tap_step_percent": 1.0}
    sketch.net.trafo = sketch.net.trafo.assign(**taps, tap_pos=0, tap_changer_type="Ratio")
    return sketch


@pytest.mark.parametrize("exhaustive", [False, True])
def test_a_duty_that_rises_and_then_falls_with_the_voltage_is_not_missed(exhaustive):
    settings = {
        "demand.max_growth_pct": 60,
        "demand.exhaustive": exhaustive,
        "fault_level.lv_motor_infeed": 0.6,
    }
    today_ka, soon_ka, end_ka = (make_ka(sagging(p_mw), settings) for p_mw in (10, 11.05, 16))
    assert soon_ka > max(today_ka, end_ka)
    limit = only(unreinforced(sagging(break_ka=soon_ka / 2.5 / 0.95), settings).limits, kind="fault")
    assert (limit.trigger_pct, limit.exact_pct) == (11, pytest.approx(10.5, abs=0.1))


@pytest.mark.parametrize("seed", range(20))
def test_the_search_finds_the_last_point_that_passes_on_any_rising_curve(seed):
    rng = np.random.default_rng(seed)
    excess = np.cumsum(rng.random(5000) ** rng.uniform(1, 200)) ** rng.uniform(0.2, 5)
    excess -= excess[rng.integers(1, 4000)]
    assert last_passing(excess.item, 0, len(excess) - 1) == np.flatnonzero(excess <= 0)[-1]
