"""Negative demand, closing statements, and the fields that are only noted."""

import pandapower as pp
import pytest
from pytest import approx

from fcpflow.errors import InputError
from fcpflow.readers.matpower import read_matpower
from fcpflow.readers.matpower.files import parse_m

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning:pandapower")

TEXT = """function mpc = feeder
mpc.baseMVA = 10;
mpc.bus = [1 3 0 0 0 0 1 1 0 11 1 1.1 0.9; 2 1 2000 500 0 0 1 1 0 11 1 1.1 0.9];
mpc.gen = [1 0 0 99 -99 1 100 1 99 0];
mpc.branch = [1 2 0.4 0.6 0 0 0 0 0 0 1 -360 360];
"""
SCALING = """[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
    VA, BASE_KV] = idx_bus;
[F_BUS, T_BUS, BR_R, BR_X] = idx_brch;
Vbase = mpc.bus(1, BASE_KV) * 1e3;  %% volts
Sbase = mpc.baseMVA * 1e6;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / Sbase);
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
"""


def read(tmp_path, text):
    (tmp_path / "case.m").write_text(text, encoding="utf-8")
    return read_matpower(tmp_path / "case.m")


def test_ohms_and_kilowatts_are_converted(tmp_path):
    net, _ = read(tmp_path, TEXT + SCALING)
    assert (net.line.r_ohm_per_km[0], net.line.x_ohm_per_km[0]) == approx((0.4, 0.6))
    assert (net.load.p_mw[0], net.load.q_mvar[0]) == (2, 0.5)


@pytest.mark.parametrize(
    ("statements", "demand"),
    [
        ("mpc.bus(:,3:4) = 1e-3.*mpc.bus(:,3:4)", [2, 0.5]),
        ("define_constants; pf = 0.8; mpc.bus(:, QD) = mpc.bus(:, PD) * sin(acos(pf));", [2000, 1200]),
        ("mpc.bus(end, 3) = -2^2 + 10^-1 * (3 - 1);", [-3.8, 500]),
    ],
)
def test_other_arithmetic(statements, demand):
    assert list(parse_m(TEXT + statements)["bus"][1, 2:4]) == approx(demand)


@pytest.mark.parametrize(
    "statement",
    [
        "system('ls');",
        "if 0\nmpc.bus(:, 3) = 0;\nend",
        "return; mpc.bus(:, 3) = 0;",
        "mpc.bus(:, 99) = 1;",
        "mpc.bus(:, 3) = mpc.bus(:, 3) * mpc.bus(:, 4);",
        "mpc.bus(:, 3) = mpc.bus(:, 3:4);",
        "mpc.bus(:, 3) = unknown;",
        "mpc.other = 1; mpc.other(1, 1) = 2;",
        "x = " + "(" * 490 + "1" + ")" * 490,
    ],
    ids=range(9),
)
def test_anything_more_is_refused(statement):
    with pytest.raises(InputError, match="line 6: is code"):
        parse_m(TEXT + statement)


def test_negative_demand_keeps_its_reactive_power(tmp_path):
    net, _ = read(tmp_path, TEXT.replace("2000 500", "-0.1 6"))
    assert (net.load.p_mw[0], net.load.q_mvar[0], net.sgen.p_mw[0], net.sgen.q_mvar[0]) == (0, 6, 0.1, 0)


def test_shared_negative_demand(shared):
    net, _ = read_matpower(shared / "cases" / "negative_pd.m")
    net.sgen["scaling"] = 0.0  # as its F factor has it
    pp.runpp(net, numba=False)
    assert net.res_trafo.loading_percent[0] == approx(60, abs=0.5)


def test_fields_that_are_not_used_are_named(tmp_path):
    assert len(read(tmp_path, TEXT)[1]) == 1
    text = TEXT.replace("-360 360", "-30 30").replace("99 0]", "99 0 1 2 0 0 0 0]") + "mpc.storage = [1 2];"
    said = " ".join(note.text for note in read(tmp_path, text)[1])
    assert all(words in said for words in ("Angle limits", "Capability curves", "mpc.storage"))
