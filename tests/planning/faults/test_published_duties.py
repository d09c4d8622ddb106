"""A published duty is today's figure, and the model gives its change. The limit is 95% of a rating."""

import cmath
from math import atan, exp, sqrt

import pandapower as pp
import pytest
from pytest import approx

import fcpflow
from by_hand import only, study, unreinforced
from fcpflow.planning.reinforcement.building import built
from fcpflow.planning.reinforcement.equipment import stores_for
from fcpflow.planning.reinforcement.switchgear import with_switchgear
from fcpflow.planning.reinforcement.works import Work
from fcpflow.planning.setup import even_growth
from fcpflow.readers.bundled import DEFAULT_CATALOGUE
from fcpflow.readers.catalogue import read_catalogue
from fcpflow.settings import Study
from sketch import Sketch

TOWN, GRID = "Town 11", "Grid 33"
ALLOWED_KA = 0.95 * 13.1
NO_GENERATION = {"generation.enabled": False}


def primary(p_mw=10.0, **town):
    sketch = Sketch(GRID)
    sketch.net.ext_grid[["s_sc_max_mva", "rx_max"]] = 700.0, 0.1
    for name in ("T1", "T2"):
        sketch.trafo(name, GRID, TOWN)
    sketch.load(TOWN, p_mw)
    return marked(sketch, TOWN, **town)


def marked(sketch, bus, **columns):
    for column, ka in columns.items():
        sketch.net.bus.loc[sketch.bus(bus), column] = ka
    return sketch


def breaker(duty_ka, p_mw=10.0):
    return primary(p_mw, break_rating_ka=13.1, published_break_ka=duty_ka)


def modelled_break_ka(p_mw, units=2, motor_share=1.0):
    """On 100 MVA: the source and transformers in parallel with the motors, at the load flow's voltage."""
    z = complex(0.005, sqrt(0.12**2 - 0.005**2)) * 5 / units
    source = cmath.rect(1.1 * 100 / 700, atan(10))
    motors = cmath.rect(motor_share * p_mw / 100 * exp(-50 / 40), -atan(2.76))
    half = 0.5 - z.real * p_mw / 100
    vm_pu = sqrt(half + sqrt(half**2 - abs(z * p_mw / 100) ** 2))
    return vm_pu * abs(1 / (source + z) + motors) * 100 / sqrt(3) / 11


def rise_ka(from_mw, to_mw):
    return modelled_break_ka(to_mw) - modelled_break_ka(from_mw)


def test_demand_takes_a_published_duty_to_its_rating_and_the_switchgear_is_priced():
    today_ka = ALLOWED_KA - rise_ka(10, 12.05)  # the model alone gives 11.6 kA, and never fails
    results = study(breaker(today_ka), NO_GENERATION)
    limit, scheme = only(results.limits), only(results.reinforcements)
    assert (limit.kind, limit.trigger_pct, limit.verified) == ("fault", 21, True)
    assert limit.exact_pct == approx(20.5, abs=0.1)
    assert (limit.value, limit.limit) == approx((today_ka + rise_ka(10, 12.1), ALLOWED_KA), abs=1e-3)
    assert (scheme.scheme, scheme.equipment, scheme.priced) == ("new switchgear", "11 kV 20 kA bay", True)
    level = only(results.fault_levels, busbar=TOWN)
    assert (level.break_ka, level.published_duty) == (approx(today_ka, abs=1e-3), True)
    assert fcpflow.case(results, TOWN).limit.value == approx(limit.value, abs=1e-3)


@pytest.mark.parametrize(
    ("town", "duty_pct"),
    [
        ({"break_rating_ka": 10}, None),
        ({"break_rating_ka": 10, "published_break_ka": 8, "published_make_ka": 30}, 80),
        ({"make_rating_ka": 25, "published_make_ka": 20, "published_break_ka": 11}, 80),
        ({"break_rating_ka": 10, "published_break_ka": 8, "published_single_phase_break_ka": 9.8}, 98),
        (
            {"break_rating_ka": 10, "published_break_ka": 8}
            | {"single_phase_break_rating_ka": 14, "published_single_phase_break_ka": 12.6},
            90,
        ),
    ],
)
def test_each_published_duty_is_held_against_its_own_rating_and_none_is_implied(town, duty_pct):
    results = unreinforced(primary(**town))
    level = only(results.fault_levels, busbar=TOWN)
    if duty_pct is None:
        assert (level.break_ka, level.make_rating_ka) == approx((modelled_break_ka(10), 25), abs=1e-3)
    else:
        assert level.duty_pct == approx(duty_pct, abs=1e-3)
    failing = duty_pct is None or duty_pct > 95
    assert (level.status == "exceeded", len(results.limits)) == (failing, failing)


@pytest.mark.parametrize(
    ("other", "expected_ka"),
    [
        ({"break_rating_ka": 6, "published_break_ka": 5.1}, (5.1, 6)),  # 0.6 kA to spare, at 85%
        ({"break_rating_ka": 6, "published_break_ka": 4.0}, (18, 20)),  # 1.0 kA to spare, at 90%
        ({"break_rating_ka": 12}, (modelled_break_ka(10), 12)),
    ],
)
def test_the_switch_with_least_margin_binds(other, expected_ka):
    sketch = primary(break_rating_ka=20, published_break_ka=18)
    sketch.switch("section", TOWN, "Other 11", closed=True)
    level = only(unreinforced(marked(sketch, "Other 11", **other)).fault_levels, busbar=TOWN)
    assert (level.break_ka, level.break_rating_ka) == approx(expected_ka, abs=1e-3)


@pytest.mark.parametrize(
    ("today_ka", "motor_share", "standing"),
    [
        (14.0, 1.0, True),  # 10 MW moves it by 0.1 kA, which is 1% of the limit
        (ALLOWED_KA + rise_ka(0, 10) / 2, 1.0, False),  # sound with no demand
        (16.0, 4.0, True),  # 0.56 kA, or 4.5%
        (16.0, 5.0, False),  # 0.71 kA, or 5.7%
    ],
)
def test_a_limit_is_standing_only_if_demand_is_not_its_cause(today_ka, motor_share, standing):
    moved_ka = modelled_break_ka(10, motor_share=motor_share) - modelled_break_ka(0)
    assert standing == (today_ka - moved_ka > ALLOWED_KA and moved_ka < 0.05 * ALLOWED_KA)
    results = study(breaker(today_ka), NO_GENERATION | {"fault_level.lv_motor_infeed": motor_share})
    assert ("standing" in str(only(results.limits, kind="fault").flags)) == standing
    assert list(results.reinforcements.scheme) == ([] if standing else ["new switchgear"])


@pytest.mark.parametrize(("today_ka", "standing"), [(14.0, True), (ALLOWED_KA + 0.01, False)])
def test_a_busbar_above_is_judged_by_its_own_groups_demand(today_ka, standing):
    """The 20 MW at 33 kV adds 0.1 kA there. The town's 1 MW adds 0.005 kA, so cannot clear either breach."""
    sketch = marked(primary(1), GRID, break_rating_ka=13.1, published_break_ka=today_ka)
    sketch.line("feeder", GRID, "Works 33", km=0.1)
    sketch.load("Works 33", 20)
    sketch.net.line["max_i_ka"] = 1.0
    results = unreinforced(sketch, {"security.single_outage_loss_mw": 50, "grouping.primaries": True})
    assert ("standing" in str(only(results.limits, kind="fault").flags)) == standing
    assert (only(results.groups, group=TOWN).headroom_with_upstream_mva < 0) != standing


def with_a_third_transformer(today_ka):
    area = breaker(today_ka).area()
    before = even_growth(area, area.groups[0], Study(), 10)
    work = Work("another transformer", "T3", ("T1",), (), copies=((0,),))
    return before, built(before, work), work


def test_a_new_transformer_raises_the_published_duty_of_the_reinforced_network():
    net = with_a_third_transformer(6.0)[1].grid.net
    again = unreinforced(pp.from_json_string(pp.to_json(net)))
    expected_ka = 6.0 + modelled_break_ka(10, units=3) - modelled_break_ka(10)
    assert only(again.fault_levels, busbar=TOWN).break_ka == approx(expected_ka, abs=1e-3)


@pytest.mark.parametrize(
    ("today_ka", "break_ka"),
    [
        (6.0, None),
        (11.0, 20),
        (ALLOWED_KA + 0.01, 20),  # demand's doing today, which the new unit would disguise as standing
        (14.0, None),  # standing already
    ],
)
def test_a_scheme_carries_the_switchgear_that_it_overstresses(today_ka, break_ka):
    """A third unit adds 3.5 kA."""
    before, after, work = with_a_third_transformer(today_ka)
    work = with_switchgear(before, after, stores_for(before, read_catalogue(DEFAULT_CATALOGUE)), work, 0.0)
    assert work.switchgear == ({TOWN: (2.5 * break_ka, break_ka)} if break_ka else {})
    assert built(before, work).duties.failing(0.0).any() == (today_ka == 14.0)


def test_new_switchgear_takes_the_highest_published_duty_on_the_busbar():
    """The disconnector has no break rating, but the breaker that replaces it must take its 20 kA."""
    sketch = breaker(ALLOWED_KA - 0.01)
    sketch.switch("section", TOWN, "Other 11", closed=True)
    marked(sketch, "Other 11", make_rating_ka=62.5, published_make_ka=45, published_break_ka=20)
    assert only(study(sketch, NO_GENERATION).reinforcements).equipment == "11 kV 25 kA bay"


def generation(sketch, **settings):
    settings = {"reinforcement.enabled": False, "grouping.primaries": True} | settings
    return only(study(sketch, settings).generation, group=TOWN)


@pytest.mark.parametrize("tolerated_pct", [0.0, 1.0])
def test_switchgear_elsewhere_that_is_over_its_rating_tolerates_a_small_rise(tolerated_pct):
    """An inverter feeds 1.2 times its rated current, all of which reaches a fault at 33 kV."""
    sketch = marked(primary(0.001, break_rating_ka=40), GRID, break_rating_ka=13.1, published_break_ka=14)
    found = generation(sketch, **{"fault_level.tolerated_rise_pct": tolerated_pct})
    expected_mva = tolerated_pct / 100 * ALLOWED_KA * sqrt(3) * 33 / 1.2  # 5.93 MVA
    assert found.inverter_headroom_mva == approx(expected_mva, abs=0.01)
    assert (found.inverter_limit_kind, found.inverter_limit_element) == ("fault", GRID)
    assert ("adds-to-overstress" in str(found.flags)) == bool(tolerated_pct)


def test_switchgear_within_its_rating_is_never_taken_over_it():
    sketch = primary(0.001, break_rating_ka=40)
    found = generation(marked(sketch, GRID, break_rating_ka=13.1, published_break_ka=ALLOWED_KA - 0.05))
    assert found.inverter_headroom_mva == approx(0.05 * sqrt(3) * 33 / 1.2, abs=0.01)
    assert "adds-to-overstress" not in str(found.flags)


def test_nothing_may_connect_at_switchgear_that_is_over_its_rating():
    found = generation(breaker(14.0))
    assert (found.headroom_mva, found.inverter_headroom_mva, found.limit_element) == (0, 0, TOWN)
