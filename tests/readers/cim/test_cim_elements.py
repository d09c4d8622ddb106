import re
from math import atan, degrees, sqrt

import pandapower as pp
import pytest
from pytest import approx

from cim_files import limit, model
from fcpflow.network import prepare
from fcpflow.settings import Study

GENERATOR = """SynchronousMachine M name=Set ratedS=10 minQ=-5 maxQ=5 RegulatingControl=#mc
RegulatingControl mc Terminal=#L2 mode=@RegulatingControlModeKind.voltage
"""
RUNNING = (
    "SynchronousMachine M p=-2 q=-1 controlEnabled=true\nRegulatingControl mc enabled=true targetValue=34\n"
)


def solved(**voltages):
    return "".join(
        f"SvVoltage sv{n} TopologicalNode=#{n} v={v} angle={a}\n" for n, (v, a) in voltages.items()
    )


def by_hand():
    """The SV profile, by sweeping the feeder. Voltages are referred to 33 kV."""
    c = 33
    for _ in range(30):
        current = ((10 + 3j) / c).conjugate()
        b = 33 - (0.4 + 0.6j) * current
        c = b - 6.534j * current
    return solved(
        **{n: (abs(v), degrees(atan(v.imag / v.real))) for n, v in {"a": 33, "b": b, "c": c / 3}.items()}
    )


@pytest.mark.parametrize("node_breaker", [False, True])
def test_ratings_and_tap_control(read, node_breaker):
    limits = [("L1", "patl", 400), ("L2", "patl", 300), ("T2", "patl", 800), ("T2", "tatl", 1200)]
    files = model("".join(limit(*one) for one in limits), node_breaker=node_breaker)
    net = prepare(read(files)[0], Study())[0]
    trafo = net.trafo.iloc[0]
    assert (net.load.p_mw.sum(), net.line.max_i_ka.iloc[0]) == approx((10, 0.3))
    assert (trafo.sn_mva, trafo.sn_mva_emergency) == approx((15.242, 22.863), abs=1e-3)
    assert trafo.vk_percent / 100 * 33**2 / trafo.sn_mva == approx(6.534)
    assert (trafo.target_vm_pu, trafo.tap_max - trafo.tap_min) == approx((1.02, 16))


def test_seasonal_limits(read):
    amps = [
        ("patl", 400, "Winter"),
        ("tatl", 480, "WINTER"),
        ("patl", 360, "Spring"),
        ("patl", 320, "summer"),
    ]
    mva = [("patl", 24, "Winter"), ("patl", 18, "Summer")]
    eq = "".join([*(limit("L1", *one) for one in amps), *(limit("T1", *one, "ApparentPower") for one in mva)])
    net, _ = read(model(eq))
    assert list(net.line.loc[0, ["max_i_ka", "max_i_ka_emergency", "max_i_ka_summer"]]) == approx(
        [0.4, 0.48, 0.32]
    )
    assert list(net.trafo.loc[0, ["sn_mva", "sn_mva_summer"]]) == approx([24, 18])


def test_an_end_with_no_temporary_limit_keeps_its_permanent_one(read):
    net, _ = read(model(limit("L1", "patl", 300) + limit("L1", "tatl", 500) + limit("L2", "patl", 350)))
    assert net.line.max_i_ka_emergency[0] == approx(0.35)


def test_open_points_and_service_flags(read):
    eq = "ACLineSegment X r=1 x=1\nACLineSegment Y r=1 x=1\nSeriesCompensator Z r=0 x=1\n"
    eq += "Breaker B normalOpen=true\nBreaker C normalOpen=false\nDisconnector E name=Padlocked\n"
    ssh = "Terminal X2 connected=false\nEquipment Y inService=false\nTerminal Z1 connected=false\n"
    ssh += "Breaker C open=true\nDisconnector E open=true locked=true"
    net, notes = read(model(eq, ssh, node_breaker=True, **dict.fromkeys("XYZBCE", "ab")))
    assert list(net.line.in_service) == [True, True, False]
    assert list(net.switch.name) == ["B", "C", "X at b", "Z at a"]
    assert not net.switch.closed.any()
    assert "never close: Padlocked" in notes
    assert "not their normal state: C." in notes
    pp.runpp(net, numba=False)
    assert (net.res_line.p_to_mw[0], net.res_line.p_from_mw[1]) == approx((-10, 0), abs=1e-6)


@pytest.mark.parametrize("state", ["referencePriority=2", "referencePriority=0"])
def test_a_second_infeed_is_a_source(read, state):
    eq = "ExternalNetworkInjection H name=Second\nEnergyConsumer E"
    ssh = f"ExternalNetworkInjection H p=0 q=0 {state}\nEnergyConsumer E p=1 q=0"
    node = "b" if state.endswith("2") else "d"  # with no priority, only where nothing else feeds
    net, _ = read(model(eq, ssh, nodes={"d": 33}, H=node, E=node))
    assert list(net.ext_grid.name) == ["Grid", "Second"]


def test_motors_draw_power_and_induction_generators_give_it(read):
    eq = "AsynchronousMachine M ratedMechanicalPower=5\nAsynchronousMachine N\nAsynchronousMachine O"
    ssh = "AsynchronousMachine M p=4 q=3\nAsynchronousMachine N p=-1 q=0.5\nAsynchronousMachine O p=2 q=-1"
    net, _ = read(model(eq, ssh, M="c", N="c", O="c"))
    pp.runpp(net, numba=False)
    assert (net.res_trafo.p_lv_mw[0], net.res_trafo.q_lv_mvar[0]) == approx((-15, -5.5))


def test_a_remote_target_is_not_the_terminals(read):
    net, _ = read(model(GENERATOR, RUNNING, solved(c=(10.89, 0)), M="c"))
    assert net.gen.vm_pu[0] == approx(0.99)
    net, notes = read(model(GENERATOR, RUNNING, M="c"))
    assert (len(net.gen), net.sgen.q_mvar[0]) == (0, 1)
    assert "keep their stored reactive power: Set" in notes


def test_a_label_changes_no_physics(read):
    eq = "BaseVoltage v30 nominalVoltage=30\nEnergyConsumer E LoadResponse=#z\n"
    eq += "LoadResponseCharacteristic z exponentModel=true pVoltageExponent=2"
    net, notes = read(model(eq, "EnergyConsumer E p=9 q=0", nodes={"b": 30}, E="b"))
    assert "b (30 to 33 kV)" in notes
    assert (net.load.p_mw[1], net.load.const_z_p_percent[1]) == approx((9 * 1.1**2, 100))


def test_fixed_taps_are_built_in(read):
    eq = "PhaseTapChangerAsymmetrical P TransformerEnd=#e2 neutralStep=0 normalStep=10 voltageStepIncrement=1"
    net, _ = read(model(eq + " windingConnectionAngle=90", "RatioTapChanger tap controlEnabled=false"))
    trafo = net.trafo.iloc[0]
    assert (trafo.vn_lv_kv, trafo.shift_degree) == approx((11 * sqrt(1.01), -degrees(atan(0.1))))
    assert trafo.sn_mva == approx(20)
    assert trafo.tap_locked


def test_nothing_is_dropped_in_silence(read):
    eq = "PetersenCoil X name=Coil\nMutualCoupling Y x0=1 distance11=2\nACLineSegment L newField=3 zero=0\n"
    _, notes = read(model(eq + limit("D1", "patl", 100), X="c"))
    assert "left out: Coil (PetersenCoil)" in notes
    assert re.search(r"not used: ACLineSegment \(newField\); .*MutualCoupling \(distance11\)", notes)
    assert "not watched: Demand" in notes


@pytest.mark.parametrize(
    ("eq", "ssh", "said"),
    [
        ("", "", "within 0.0000 pu"),
        ("PowerTransformerEnd e1 x=13", "", "most at: T1."),
        ("ACLineSegment L r=4", "", "most at: Feeder."),
        ("", "EnergyConsumer D q=6", "most at: Demand."),
        ("", "RegulatingControl gc targetValue=34", "misses the target voltage of Grid"),
        ("", "Terminal T2 connected=false", "no supply here: c."),
    ],
)
def test_the_solved_voltages_are_checked(read, eq, ssh, said):
    assert re.search(re.escape(said), read(model(eq, ssh, by_hand()))[1])
