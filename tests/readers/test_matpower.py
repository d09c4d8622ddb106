import random

import numpy as np
import pandapower as pp
import pytest
from pytest import approx
from scipy.io import savemat

from fcpflow.errors import InputError
from fcpflow.network import prepare
from fcpflow.readers.matpower import files, read_matpower
from fcpflow.settings import Study

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning:pandapower")

BUS = [
    [number, kind, mw, mw / 4, 0, 0, 1, 1, 0, kv, 1, 1.1, 0.9]
    for number, kind, mw, kv in [(1, 3, 0, 33), (7, 1, 0, 33), (3, 1, 8, 11), (4, 1, 4, 11)]
]
GEN = [[1, 0, 0, 99, -99, 1.02, 100, 1, 99, 0]]
BRANCH = [
    [1, 7, 0.02, 0.05, 0.01, 20, 25, 15, 0, 0, 1],
    [7, 3, 0.01, 0.6, 0, 0, 0, 0, 0, 0, 1],
    [4, 7, 0.02, 0.9, 0.02, 10, 13, 0, 1.04, 5, 1],
]
CASE = {"bus": BUS, "gen": GEN, "branch": BRANCH}
TEXT = "function mpc = small\nmpc.version = '2';\nmpc.baseMVA = 100; % it's the base\n" + "".join(
    f"mpc.{key} = [\n" + "".join(" ".join(map(str, row)) + ";\n" for row in rows) + "];\n"
    for key, rows in CASE.items()
)


def read(tmp_path, text):
    (tmp_path / "case.m").write_text(text, encoding="utf-8")
    return read_matpower(tmp_path / "case.m")[0]


@pytest.mark.parametrize("binary", [False, True])
def test_the_solution_meets_matpowers_branch_equations(tmp_path, binary):
    savemat(tmp_path / "case.mat", {"mpc": {"baseMVA": 100, **CASE}}, do_compression=True)
    net = read_matpower(tmp_path / "case.mat")[0] if binary else read(tmp_path, TEXT)
    pp.runpp(net, numba=False, calculate_voltage_angles=True)
    volts = net.res_bus.vm_pu * np.exp(1j * np.radians(net.res_bus.va_degree))
    mva = 0 * volts
    for first, second, r, x, b, _, _, _, ratio, degrees, _ in BRANCH:
        near, far = volts[first] / ((ratio or 1) * np.exp(1j * np.radians(degrees))), volts[second]
        for bus, own, other in ((first, near, far), (second, far, near)):
            mva[bus] += 100 * own * np.conj((own - other) / complex(r, x) + 0.5j * b * own)
    assert list(mva[[7, 3, 4]]) == approx([0, -8 - 2j, -4 - 1j], abs=1e-5)


def test_ratings_and_names(tmp_path):
    net = read(tmp_path, TEXT + "%{\nmpc.baseMVA = 1;\n%}\nmpc.bus_name = {'A';'B%';'C';'D'};")
    assert (net.sn_mva, list(net.bus.name)) == (100, ["A", "B%", "C", "D"])
    assert (net.line.max_i_ka[0], net.line.max_i_ka_emergency[0]) == approx((0.3499, 0.4374), abs=1e-4)
    assert list(net.trafo.name) == ["T7-3-1", "T4-7-1"]
    assert (list(net.trafo.unrated), net.trafo.sn_mva_emergency[1]) == ([True, False], 13)
    prepare(net, Study())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TEXT + "mpc = scale_load(2, mpc);", "line 18: is code"),
        (TEXT.replace("= 100;", "= rand(1);"), "line 3: is code"),
        (TEXT.replace("0.05", "abc"), "line 14: 'abc' is not a number"),
        (TEXT.replace("7 3 0.01", "7 9 0.01"), "branch row 2: names a bus"),
        (TEXT + "mpc.dcline = [1 7 1];", "DC lines"),
    ],
    ids=range(5),
)
def test_refusals(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def test_a_mat_file_that_unpacks_past_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_FILE_MB", 1)
    savemat(tmp_path / "case.mat", {"bus": np.zeros(200_000)}, do_compression=True)
    with pytest.raises(InputError, match="unpacks to more"):
        read_matpower(tmp_path / "case.mat")


def test_damage_gives_only_input_errors(tmp_path):
    rng, refused = random.Random(1), 0
    for _ in range(150):
        at, lines = rng.randrange(len(TEXT)), TEXT.splitlines()
        corrupted = TEXT[:at] + rng.choice(["[", "'", "{", "NaN", "-", "e999", "\0", "..."]) + TEXT[at + 1 :]
        try:
            read(tmp_path, rng.choice([TEXT[:at], corrupted, "\n".join(rng.sample(lines, len(lines)))]))
        except InputError:
            refused += 1
    assert 100 < refused < 150
