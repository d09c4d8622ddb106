"""Fault levels against hand calculations and pandapower."""

import copy
import warnings

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pandapower import shortcircuit

from empty import empty_network
from fcpflow.loadflow.engine import Conditions
from fcpflow.loadflow.faults import FaultModel, Infeed, Levels
from fcpflow.loadflow.native import NativeEngine
from fcpflow.network.cases import one_case
from fcpflow.network.demand_paths import EvenGrowth
from fcpflow.network.grid import build_grid
from fcpflow.network.preparation import prepare
from fcpflow.settings import Study
from fcpflow.settings.fault_level import FaultLevel
from random_networks import random_network

# Per unit on 100 MVA. The source is 1.1 x 100 / 1100, and each transformer is 1 + 20j percent on 20 MVA.
SOURCE = 0.1 * (0.1 + 1j) / abs(0.1 + 1j)
TRANSFORMERS = (0.05 + 1j) / 2
MOTOR_ANGLE = (1 + 2.76j) / abs(1 + 2.76j)
KA_AT_11 = 100 / 11 / 3**0.5
EARTHED = {"vector_group": "Dyn", "vk0_percent": abs(1 + 16j), "vkr0_percent": 1.0}


def calc_sc(net, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pandapower's own, about pandas and unearthed windings
        shortcircuit.calc_sc(net, **options)


def substation(**transformer):
    net = empty_network()
    hv, lv = pp.create_bus(net, 33), pp.create_bus(net, 11)
    pp.create_ext_grid(net, hv, s_sc_max_mva=1100, rx_max=0.1, name="Grid")
    for _ in range(2):
        pp.create_transformer_from_parameters(net, hv, lv, 20, 33, 11, 1, abs(1 + 20j), 0, 0, **transformer)
    return net


def solved(net, growth_pct=0.0, **settings):
    grid = build_grid(prepare(net, Study())[0])
    conditions = Conditions(EvenGrowth(np.ones(len(grid.nodes.held_pu), bool)))
    solution = NativeEngine(grid).solve(one_case(), conditions, [growth_pct])
    return FaultModel(grid, FaultLevel(**settings)), solution, conditions.demand([growth_pct]).factor[0]


def replayed(model, *state):
    return Levels(*(model.replay(*state, at_break=at_break)[0] for at_break in (False, True)))


def at(levels, node=1):
    return levels.make_ka[node], levels.break_ka[node]


def by_hand(vm_pu=1.0, motor=None, generator=None, upstream=SOURCE + TRANSFORMERS):
    """Make and break at 11 kV, with one more impedance in parallel there."""

    def parallel(*impedances):
        return 1 / sum(1 / z for z in impedances if z)

    paths = [upstream, motor, generator]
    slow = parallel(*(z.real + 0.4j * z.imag for z in paths if z))
    kappa = 1.02 + 0.98 * np.exp(-3 * 0.4 * slow.real / slow.imag)
    late = parallel(upstream, motor and motor * np.exp(50 / 40), generator)
    return 2**0.5 * kappa * vm_pu * KA_AT_11 / abs(parallel(*paths)), vm_pu * KA_AT_11 / abs(late)


def text(model):
    return " ".join(note.text for note in model.notes)


def test_a_source_and_two_transformers():
    model, *state = solved(substation())
    # 0.03495 + 0.5995j pu gives 8.740 kA, and an R/X of 0.0583 gives a peak factor of 1.843.
    assert at(model.levels(*state)) == pytest.approx((22.777, 8.740), rel=2e-4)
    assert model.assessed and model.notes == []


@pytest.mark.parametrize(("hv_share", "per_mva"), [(np.nan, 1.0), (1.0, 2.6), (0.25, 1.4)])
@pytest.mark.parametrize("growth_pct", [0, 30])
def test_motor_infeed_follows_demand_and_decays(hv_share, per_mva, growth_pct):
    net = substation()
    pp.create_load(net, 1, 12, 5, hv_share=hv_share)
    model, solution, factor = solved(net, growth_pct)
    motor = MOTOR_ANGLE * 100 / (13 * per_mva * (1 + growth_pct / 100))
    vm_pu = abs(solution.voltage_pu[1])
    assert vm_pu < 0.98
    assert at(model.levels(solution, factor)) == pytest.approx(by_hand(vm_pu, motor))
    assert at(model.levels(solution, 0 * factor)) == pytest.approx(by_hand(vm_pu))
    assert ("hv_share" in text(model)) == np.isnan(hv_share)


def test_a_generator_counts_whatever_its_f_factor():
    net = substation()
    pp.create_gen(net, 1, 8, sn_mva=10, xdss_pu=0.15, rdss_ohm=0.121, vn_kv=11, f_factor=0.0)
    model, *state = solved(net)
    assert at(model.levels(*state)) == pytest.approx(by_hand(generator=0.1 + 1.5j))


def test_a_generator_and_motors_together():
    net = substation()
    pp.create_load(net, 1, 12, 5)
    model, solution, factor = solved(net)
    expected = by_hand(abs(solution.voltage_pu[1]), MOTOR_ANGLE * 100 / 13, 0.14 + 2j)
    assert at(model.levels(solution, factor, Infeed(1, 10, True))) == pytest.approx(expected)


def test_extra_generators():
    model, *state = solved(substation())
    assert at(model.levels(*state, Infeed(1, 10, True))) == pytest.approx(by_hand(generator=0.14 + 2j))
    inverter_ka = 0.12 * KA_AT_11 * np.array([2**0.5, 1])
    assert at(model.levels(*state, Infeed(1, 10, False))) == pytest.approx(by_hand() + inverter_ka)
    assert at(model.levels(*state)) == pytest.approx(by_hand())


def test_taps_come_from_the_load_flow():
    taps = {"tap_side": "hv", "tap_neutral": 0, "tap_pos": 0, "tap_min": -9, "tap_max": 9}
    net = substation(**taps, tap_step_percent=1.25, tap_changer_type="Ratio", target_vm_pu=1.05)
    model, *state = solved(net)
    expected = by_hand(1.05, upstream=SOURCE * 1.05**2 + TRANSFORMERS)
    assert at(model.levels(*state)) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("g74", [True, False])
def test_two_static_generators_one_without_k(g74):
    net, bare = substation(), solved(substation(), g74=g74)
    pp.create_sgen(net, 1, 4, sn_mva=5, k=1.5, name="Known")
    pp.create_sgen(net, 1, 9, sn_mva=10, name="Bare")
    model, *state = solved(net, g74=g74)
    added_ka = at(model.levels(*state))[1] - at(bare[0].levels(*bare[1:]))[1]
    assert added_ka == pytest.approx((5 * 1.5 + 10 * 1.2) / 100 * KA_AT_11)
    assert "no k" in text(model) and "Bare" in text(model) and "Known" not in text(model)


@pytest.mark.parametrize(
    ("columns", "synchronous"),
    [
        ({"technology": "Landfill gas"}, True),
        ({"technology": "Other"}, True),
        ({"generator_type": "async", "lrc_pu": 1 / abs(0.014 + 0.2j), "rx": 0.07}, True),
        ({"technology": "Onshore Wind"}, False),
        ({"type": "PV"}, False),
    ],
)
def test_technology_decides_the_kind_of_infeed(columns, synchronous):
    net = substation()
    pp.create_sgen(net, 1, 9, f_factor=0.0, **columns)
    model, *state = solved(net)
    expected = by_hand(generator=0.14 + 2j)[1] if synchronous else by_hand()[1] + 0.12 * KA_AT_11
    assert at(model.levels(*state))[1] == pytest.approx(expected)
    assert "no sn_mva" in text(model)


def test_missing_impedances_are_assumed_and_noted():
    net = substation()
    net.ext_grid["rx_max"] = np.nan
    pp.create_gen(net, 1, 9, name="Engine")
    model, *state = solved(net)
    assert at(model.levels(*state)) == pytest.approx(by_hand(generator=0.14 + 2j))
    assert "no rx_max" in text(model) and "no subtransient reactance take 0.2 pu: Engine" in text(model)


@pytest.mark.parametrize("mva", [np.nan, 0.0, -5.0, np.inf])
def test_a_source_without_data_is_not_assessed(mva):
    net = substation()
    pp.create_ext_grid(net, 1, s_sc_max_mva=mva, name="Second")
    model, *state = solved(net)
    assert not model.assessed and "not assessed" in text(model) and "Second" in text(model)
    assert np.isnan([model.levels(*state), model.single_phase(*state), replayed(model, *state)]).all()


@pytest.mark.parametrize("g74", [True, False])
def test_a_dead_generator_feeds_nothing(g74):
    net, bare = substation(), solved(substation(), g74=g74)
    pp.create_switch(net, 1, pp.create_bus(net, 11), "b", closed=False)
    pp.create_sgen(net, 2, 5, technology="chp")
    model, *state = solved(net, g74=g74)
    for levels in (model.levels(*state), replayed(model, *state)):
        assert at(levels) == pytest.approx(at(bare[0].levels(*bare[1:])))
        assert np.isnan(at(levels, 2)).all()


def with_fault_data(seed):
    net = random_network(seed)
    net.ext_grid = net.ext_grid.assign(s_sc_max_mva=3000.0, rx_max=0.08)
    net.sgen = net.sgen.assign(sn_mva=net.sgen.p_mw * 1.1, k=1.3)
    net.gen = net.gen.assign(sn_mva=net.gen.p_mw * 1.2, vn_kv=33.0, xdss_pu=0.17, rdss_ohm=0.9, cos_phi=0.85)
    return net


def three_winding(tap_side="hv", **more):
    net = empty_network()
    buses = [pp.create_bus(net, kv) for kv in (132, 33, 11)]
    pp.create_ext_grid(net, 0, s_sc_max_mva=2500, rx_max=0.1, x0x_max=1.2, r0x0_max=0.15)
    taps = {"tap_side": tap_side, "tap_neutral": 0, "tap_pos": 2, "tap_min": -9, "tap_max": 9}
    taps |= {"tap_step_percent": 1.25, "tap_changer_type": "Ratio", "shift_lv_degree": 30}
    for vk in (12, 14):
        ratings = (132, 34, 11.5, 60, 60, 20, vk, 5, 11, 0.3, 0.4, 0.5, 30, 0.1)
        pp.create_transformer3w_from_parameters(net, *buses, *ratings, **taps)
    net.trafo3w = net.trafo3w.assign(**more)
    pp.create_load(net, 1, 50, 15)
    pp.create_load(net, 2, 10, 3)
    return net


@pytest.mark.parametrize("seed", range(4))
def test_without_g74_results_are_those_of_pandapower(seed):
    net = with_fault_data(seed)
    model, *state = solved(net, g74=False)
    levels, node = model.levels(*state), model.grid.buses.node[: len(net.bus)]
    calc_sc(net, ip=True)
    assert levels.make_ka[node] == pytest.approx(net.res_bus_sc.ip_ka.to_numpy(), rel=1e-9)
    assert levels.break_ka[node] == pytest.approx(net.res_bus_sc.ikss_ka.to_numpy(), rel=1e-9)


@pytest.mark.parametrize("synchronous", [True, False])
def test_without_g74_an_extra_generator_is_one_of_pandapower(synchronous):
    net = substation()
    model, *state = solved(net, g74=False)
    if synchronous:
        pp.create_gen(net, 1, 0, sn_mva=10, vn_kv=11, xdss_pu=0.2, rdss_ohm=0.014 * 12.1, cos_phi=0.9)
    else:
        pp.create_sgen(net, 1, 0, sn_mva=10, k=1.2)
    calc_sc(net, ip=True)
    expected = net.res_bus_sc.loc[1, ["ip_ka", "ikss_ka"]].to_numpy()
    assert at(model.levels(*state, Infeed(1, 10, synchronous))) == pytest.approx(expected)


def assert_replays(net, seed):
    model, solution, factor = solved(net, 10.0)
    rng = np.random.default_rng(seed)
    for extra in (None, Infeed(int(rng.integers(len(factor))), 15.0, seed % 2 == 0)):
        found = replayed(model, solution, factor, extra)
        assert np.isfinite(found).all() and len(model.replay(solution, factor)[1].res_bus_sc) >= len(net.bus)
        np.testing.assert_allclose(model.levels(solution, factor, extra), found, rtol=2e-4)


@pytest.mark.parametrize("seed", range(5))
def test_pandapower_confirms_random_networks(seed):
    assert_replays(with_fault_data(seed), seed)


@pytest.mark.parametrize("tap_side", ["hv", "mv", "lv"])
@pytest.mark.parametrize("more", [{}, {"target_vm_pu": 1.02}, {"tap_at_star_point": True}])
def test_pandapower_confirms_three_winding_units(tap_side, more):
    assert_replays(three_winding(tap_side, **more), 0)


@pytest.mark.parametrize("neutral_ohm", [0.0, 6.0])
def test_single_phase_by_hand(neutral_ohm):
    model, *state = solved(substation(**EARTHED, rn_ohm=neutral_ohm))
    positive, zero = SOURCE + TRANSFORMERS, (0.05 + 0.8j + 3 * neutral_ohm / 1.21) / 2
    levels = model.single_phase(*state)
    assert levels.break_ka[1] == pytest.approx(3 * KA_AT_11 / abs(2 * positive + zero))
    assert levels.make_ka[1] / levels.break_ka[1] == pytest.approx(22.777 / 8.740, rel=2e-4)
    assert np.isnan(at(levels, 0)).all()  # the source has no zero-sequence data


@pytest.mark.parametrize("transformer", [{}, {"vector_group": "Dyn"}, EARTHED | {"vector_group": "Yd"}])
def test_single_phase_needs_data_and_an_earth(transformer):
    model, *state = solved(substation(**transformer))
    assert np.isnan(model.single_phase(*state)).all()


def earthed_feeder(group):
    net = substation(**EARTHED | {"vector_group": group}, mag0_percent=100, mag0_rx=0, si0_hv_partial=0.9)
    net.ext_grid = net.ext_grid.assign(x0x_max=1.5, r0x0_max=0.2)
    zero = {"r0_ohm_per_km": 0.5, "x0_ohm_per_km": 1.1, "c0_nf_per_km": 100}
    pp.create_line_from_parameters(net, 1, pp.create_bus(net, 11), 3, 0.15, 0.3, 10, 0.4, **zero)
    return net


def earthed_three_winding():
    pairs = {"hv": (11.0, 0.3), "mv": (4.0, 0.4), "lv": (9.0, 0.5)}
    zero = {
        f"{n}_{s}_percent": v for s, pair in pairs.items() for n, v in zip(("vk0", "vkr0"), pair, strict=True)
    }
    return three_winding(vector_group="YNynd", vn_mv_kv=33.0, vn_lv_kv=11.0, **zero)


@pytest.mark.parametrize(("make", "count"), [(lambda: earthed_feeder("Dyn"), 3), (earthed_three_winding, 2)])
def test_single_phase_without_g74_is_that_of_pandapower(make, count):
    net = make()
    model, *state = solved(copy.deepcopy(net), g74=False)
    calc_sc(net, fault="1ph")
    expected = net.res_bus_sc.ikss_ka.to_numpy()[:count]
    assert model.single_phase(*state).break_ka[:count] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("g74", [True, False])
def test_a_model_may_have_flags_of_its_own(g74):
    net = substation()
    pp.create_sgen(net, 1, 4)
    pp.create_gen(net, 1, 4)
    for table in ("bus", "sgen", "gen"):
        net[table]["surveyed"] = True
    model, *state = solved(net, g74=g74)
    for extra in (Infeed(1, 5, True), Infeed(1, 5, False)):
        found = replayed(model, *state, extra)
        assert at(found) == pytest.approx(at(model.levels(*state, extra)))
        assert at(found)[1] > at(model.levels(*state))[1]


def test_solid_earthing_is_noted_unless_given():
    assert "solidly earthed" in text(solved(substation(**EARTHED))[0])
    assert solved(substation(**EARTHED, rn_ohm=6.0))[0].notes == []


@pytest.mark.parametrize("earthing", ["Resistor", "Earthing Transformer + Reactor"])
def test_an_earthing_impedance_of_no_stated_size_is_not_taken_as_solid(earthing):
    model, *state = solved(substation(**EARTHED, earthing=earthing))
    assert np.isnan(at(model.single_phase(*state))).all()
    assert "has no size" in text(model) and "solidly" not in text(model)
    sized, *state = solved(substation(**EARTHED, earthing=earthing, rn_ohm=6.0))
    assert np.isfinite(at(sized.single_phase(*state))).all()


@pytest.mark.parametrize("g74", [True, False])
def test_a_replay_leaves_the_network_as_it_was(g74):
    model, *state = solved(with_fault_data(1), g74=g74)
    tables = {name: table for name, table in model.grid.net.items() if isinstance(table, pd.DataFrame)}
    before = copy.deepcopy(tables)
    replayed(model, *state, Infeed(1, 5, True))
    assert [name for name, table in before.items() if not table.equals(model.grid.net[name])] == []
