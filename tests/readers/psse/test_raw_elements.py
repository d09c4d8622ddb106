import cmath
import itertools
import math

import pytest


def voltage(net, bus):
    return cmath.rect(net.res_bus.vm_pu[bus], math.radians(net.res_bus.va_degree[bus]))


def said(notes, words):
    return any(words in note.text for note in notes)


# 0.01 + j0.2 pu on 100 MVA, and the same on 50 MVA, where 0.005 pu is a load loss of 250 kW.
IMPEDANCE = {1: "0.01,0.2,50", 2: "0.005,0.1,50", 3: f"250000,{math.hypot(0.005, 0.1)},50"}
# 138.6 kV on a winding of 126 kV, and 32.34 kV on one with NOMV of 0: 1.05 and 0.98 of their buses.
RATIOS = {1: (1.05, 0.98), 2: (138.6, 32.34), 3: (1.1, 0.98)}


@pytest.mark.parametrize(("cw", "cz", "swap"), list(itertools.product((1, 2, 3), (1, 2, 3), (False, True))))
def test_ratio_and_impedance_codes(read, case, solve, cw, cz, swap):
    hv, lv = f"{RATIOS[cw][0]},126", f"{RATIOS[cw][1]},0"
    ends, windings = ("2,1", f"{lv},-30\n{hv}") if swap else ("1,2", f"{hv},30\n{lv}")
    net, _ = read(
        case(shunt="2,'1',1,40,0", transformer=f"{ends},0,'1',{cw},{cz}\n{IMPEDANCE[cz]}\n{windings}")
    )
    expected = cmath.rect(0.98 / 1.05, math.radians(-30)) / (1 + (0.01 + 0.2j) * 0.4 * 0.98**2)
    assert voltage(solve(net), 2) == pytest.approx(expected, abs=1e-7)
    assert net.trafo.unrated[0]
    assert net.trafo.tap_locked[0]


@pytest.mark.parametrize("core", ["1,0.0003,-0.0004", "2,30000,0.001"])
def test_magnetising_codes(read, case, solve, core):
    net, _ = read(case(transformer=f"1,2,0,'1',1,1,{core}\n0,0.01,50\n1\n1"))
    assert list(solve(net).res_ext_grid.iloc[0]) == pytest.approx([0.03, 0.04], abs=1e-6)


@pytest.mark.parametrize(("cw", "top", "bottom"), [(1, 1.05, 0.9), (2, 138.6, 118.8), (3, 1.155, 0.99)])
def test_tap_limits_follow_the_ratio_code(read, case, cw, top, bottom):
    net, _ = read(case(transformer=f"1,2,0,'1',{cw}\n0,0.2\n,120,0,60,0,0,1,2,{top},{bottom},1.02,1,11\n"))
    unit = net.trafo.iloc[0]
    kv = [
        120 * (1 + (at - unit.tap_neutral) * unit.tap_step_percent / 100)
        for at in (unit.tap_min, unit.tap_max)
    ]
    assert kv == pytest.approx([118.8, 138.6])
    assert unit.tap_max - unit.tap_min == 10


@pytest.mark.parametrize(
    ("control", "locked", "words"),
    [
        ("1,2", False, "middle"),
        ("1,4", False, "remote bus"),
        ("1,0", True, "no usable"),
        ("-1,2", True, "Ratings"),
        ("0,2", True, "Ratings"),
        ("2,0", True, "control a flow"),
        ("3,0", True, "control a flow"),
    ],
)
def test_only_voltage_control_moves_taps(read, case, control, locked, words):
    net, notes = read(case(transformer=f"1,2\n0,0.2\n1,0,0,60,0,0,{control}\n1"))
    assert net.trafo.tap_locked[0] == locked
    assert said(notes, words)


def three_winding(status):
    """Windings at 11, 132 and 33 kV, with star legs of j0.3, j0.1 and j0.05."""
    return f"3,1,2,'1',1,1,1,0,0,2,'',{status}\n0,0.4,,0,0.15,,0,0.35\n1.02,0,30,20\n1.05,0,0,90\n0.99,0,0,60"


def test_three_windings(read, case, solve):
    net, _ = read(case(shunt="2,'1',1,40\n3,'1',1,10", transformer=three_winding(1)))
    mv_ohm, lv_ohm = 1 / (0.4 * 0.99**2), 1 / (0.1 * 1.02**2)
    star = 1 / 1.05 / (1 + 0.1j * (1 / (mv_ohm + 0.05j) + 1 / (lv_ohm + 0.3j)))
    assert voltage(solve(net), 2) == pytest.approx(0.99 * star * mv_ohm / (mv_ohm + 0.05j), abs=1e-7)
    assert voltage(net, 3) == pytest.approx(
        cmath.rect(1.02, math.pi / 6) * star * lv_ohm / (lv_ohm + 0.3j), abs=1e-7
    )
    assert list(net.trafo3w.loc[0, ["sn_hv_mva", "sn_mv_mva", "sn_lv_mva"]]) == [90, 60, 20]


@pytest.mark.parametrize(("status", "unit"), [(2, [2, 3, 20, 7]), (3, [1, 3, 20, 8]), (4, [1, 2, 60, 9])])
def test_one_winding_out(read, case, status, unit):
    net, _ = read(case(transformer=three_winding(status)))
    assert net.trafo3w.empty
    assert list(net.trafo.loc[0, ["hv_bus", "lv_bus", "sn_mva", "vk_percent"]]) == pytest.approx(unit)


def test_load_parts_follow_the_voltage(read, case, solve):
    net, _ = read(case(load="2,'1',1,1,1,5,1,3,2,2,-4", transformer="1,2\n0,0.2\n1\n1"))
    vm = solve(net).res_bus.vm_pu[2]
    assert list(net.res_load.iloc[0]) == pytest.approx([5 + 3 * vm + 2 * vm**2, 1 + 2 * vm + 4 * vm**2])


def test_load_parts_that_cancel_are_kept(read, case):
    net, _ = read(case(load="2,'1',1,1,1,5,1,0,0,0,1"))
    assert net.load[["p_mw", "q_mvar", "const_z_q_percent"]].to_numpy().tolist() == [[5, 1, 0], [0, -1, 100]]


def test_line_shunts_belong_to_their_branch(read, case, solve):
    net, _ = read(case(branch="2,4,'1',0,0.5,0.02,9,0,0,0,0,0,-0.11", transformer="1,2\n0,0.1\n1\n1"))
    net.gen.in_service = False
    assert voltage(solve(net), 4) / voltage(net, 2) == pytest.approx(1 / 1.05)
    assert net.shunt.empty
    assert net.impedance.rating_mva[0] == 9


def test_a_line_with_no_length_or_rating(read, case):
    net, notes = read(case(branch="2,4,'1',0,0.35"))
    assert net.line.length_km[0] == pytest.approx(10.89)
    assert net.line.unrated[0]
    assert said(notes, "per km: 2 BSP - 4 FARM (1)")


def test_switching_devices_and_embedded_generation(read):
    rest = ",0" * 11
    devices = "\n".join(
        f"1,2,'{n}',0.0001,{rating}{rest},{on}" for n, (rating, on) in enumerate([(0, 1), (9, 0), (9, 1)])
    )
    load = "2,'1',1,1,1,5,1,0,0,0,0,1,1,0,2,0.5,1"
    net, _ = read(f"0,100,34\n\n\n1,'A',11,3\n2,'B',11\n0\n{load}\n0\n0\n0\n0\n{devices}\n0\nQ")
    assert list(net.switch.closed) == [True, False, True]
    assert net.line.empty
    assert list(net.switch.in_ka[1:]) == pytest.approx([9 / (math.sqrt(3) * 11)] * 2)
    assert (net.load.p_mw[0], net.sgen.p_mw[0], net.sgen.q_mvar[0]) == (5, 2, 0.5)


def test_generators_that_cannot_hold_a_voltage(read, case):
    wind = "4,'W',4" + "," * 24 + "3,-0.8"
    net, notes = read(case(generator=f"1,'1'\n2,'1',3,1\n4,'1',2,0,0.5,0.5\n{wind}"))
    assert net.gen.empty
    assert list(net.sgen.q_mvar) == pytest.approx([1, 0.5, -3])
    assert "f_factor" not in net.sgen
    assert math.isnan(net.ext_grid.s_sc_max_mva[0])
    assert said(notes, "no fault level")
