"""Low voltage is first met by raising a target that the input did not give."""

import pytest

import fcpflow
from by_hand import far_end_kv, only, study, unreinforced
from sketch import Sketch

TAPS = {
    "tap_min": -15,
    "tap_max": 15,
    "tap_neutral": 0,
    "tap_pos": 0,
    "tap_step_percent": 1.25,
    "tap_side": "hv",
}


def long_spur(p_mw, **columns):
    sketch = Sketch("Grid 132")
    for name in ("GT1", "GT2"):
        sketch.trafo(name, "Grid 132", "Town 33", 90, tap_changer_type="Ratio", **TAPS | columns)
    sketch.line("L", "Town 33", "Far 33", 50)
    sketch.load("Far 33", p_mw)
    return sketch


def raised(results):
    return [text for text in results.record["assumptions"] if "targets are raised" in text]


def test_the_target_rises_as_far_as_is_needed_and_is_reported():
    assert far_end_kv(33 * 1.025, 50, 7 * 1.15) < 0.94 * 33 < far_end_kv(33 * 1.03, 50, 7 * 1.15)
    results = study(long_spur(7), {"demand.max_growth_pct": 15, "generation.enabled": False})
    assert results.limits.empty and results.reinforcements.empty
    assert "Town 33 to 1.03 pu" in raised(results)[0]
    assert {"assumed-targets", "raised-targets"} <= set(only(results.groups).caveats.split())


def test_what_is_still_low_at_the_most_is_a_limit():
    results = unreinforced(long_spur(11))
    limit = only(results.limits, kind="voltage")
    assert limit.value == pytest.approx(far_end_kv(33 * 1.05, 50, 11) / 33, abs=1e-5)
    assert fcpflow.case(results, "Far 33").net.res_bus.vm_pu.min() == pytest.approx(limit.value, abs=1e-5)


@pytest.mark.parametrize(
    ("columns", "settings"),
    [
        ({"target_vm_pu": 1.0}, {}),
        ({}, {"taps.target_pu": {"Town 33": 1.0}}),
        ({}, {"taps.default_target_pu": 1.0}),
        ({}, {"taps.raise_assumed_pu": 0}),
    ],
)
def test_a_target_that_was_given_never_moves(columns, settings):
    results = unreinforced(long_spur(7, **columns), settings)
    assert only(results.limits).value == pytest.approx(far_end_kv(33, 50, 7) / 33, abs=1e-5)
    assert not raised(results)


def test_it_stops_before_another_customer_goes_above_the_band():
    sketch = long_spur(10)
    sketch.line("Export", "Town 33", "Wind 33", 30)
    sketch.sgen("Wind 33", 8, f_factor=1.0)
    assert far_end_kv(33 * 1.02, 30, -8) < 1.06 * 33 < far_end_kv(33 * 1.025, 30, -8)
    results = unreinforced(sketch)
    assert "Town 33 to 1.02 pu" in raised(results)[0]
    assert only(results.limits, kind="voltage").element == "Far 33"


def test_with_no_low_voltage_nothing_moves():
    results = unreinforced(long_spur(2))
    assert not raised(results) and "raised-targets" not in only(results.groups).caveats


def test_it_does_not_push_a_high_voltage_higher():
    sketch = long_spur(10)
    sketch.line("Export", "Town 33", "Wind 33", 30)
    sketch.sgen("Wind 33", 14, f_factor=1.0)
    assert far_end_kv(33, 30, -14) > 1.06 * 33
    assert not raised(unreinforced(sketch))
