import copy
import random

import numpy as np
import pandapower as pp
import pytest
import xlsxwriter
from pytest import approx

from fcpflow.errors import InputError
from fcpflow.network import prepare
from fcpflow.readers.tables import sheet_names
from fcpflow.readers.ukgds import is_ukgds, read_ukgds
from fcpflow.settings import Study

TEXT = {
    "Buses": """BNU BNA BBV BTY BST BTV BVN BVX BVA
        1 Grid 33 Slack 1 1.01 0.97 1.03 0
        2 Works 33 PV 1 1 0.97 1.03 0
        3 Town 11 PQ 1 1 1.01 1.03 0""",
    "Loads": "LBN LID LPO LQA LST\n3 1 10 3 1",
    "Generators": """GBN GID GPO GPX GQA GQX GQN GST GCB GMB GR1 GX1 GR0 GX0
        1 1 0 0 0 0 0 1 0 100 0.03 0.04 0 0.08
        2 1 2 5 0 3 -3 1 0 10 0.01 0.2 0 0.1
        3 1 1 1 0.2 0 0 1 -1 2 0 0.25 0 0""",
    "Branches": """CFB CTB CID CR1 CX1 CB1 CR0 CX0 CB0 CM1 CM2 CM3 CLE CST
        1 2 1 0.02 0.04 0 0.06 0.12 0 20 25 15 2 1""",
    "Transformers": "TFB TTB TID TR1 TX1 TR0 TX0 TRE TXE TIL TMC TM1 TM2 TM3 TST TTR TTX TTN TTP TWC TPS TCB"
    "\n2 3 1 0 0.6 0 0.5 0 0 0 0 20 26 16 1 0.98 1.1 0.8 31 DY -30 0",
    "Shunts": "SHB SHI SHR SHX SHS\n3 1 0 50 1",
}
SHEETS = {
    name: [["" if row else "Symbol", *line.split()] for row, line in enumerate(text.splitlines())]
    for name, text in TEXT.items()
} | {"System": [["Parameter", "Symbol", "Value"], ["System MVA Base", "SMB", "100"]]}


def write(path, sheets):
    with xlsxwriter.Workbook(path, {"in_memory": True}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number + 3, 0, row)
    return path


def changed(**cells):
    sheets = copy.deepcopy(SHEETS)
    for rows in sheets.values():
        for symbol in cells.keys() & set(rows[0]):
            rows[-1][rows[0].index(symbol)] = cells[symbol]
    return sheets


def test_each_sheet_against_hand_figures(tmp_path):
    net, notes = read_ukgds(write(tmp_path / "a.xlsx", SHEETS))
    line, trafo = net.line.iloc[0], net.trafo.iloc[0]
    assert is_ukgds(sheet_names(tmp_path / "a.xlsx")) and not is_ukgds(["bus", "line"])
    assert (line["name"], trafo["name"], net.load.name[0]) == ("L1-2-1", "T2-3-1", "D3-1")
    assert (line.length_km, line.r_ohm_per_km, line.x0_ohm_per_km) == approx((2, 0.1089, 0.6534))
    ratings = line[["max_i_ka", "max_i_ka_emergency", "max_i_ka_summer"]]
    assert list(ratings) == approx([0.3499, 0.4374, 0.2624], abs=1e-4)
    assert list(trafo[["sn_mva", "sn_mva_emergency", "sn_mva_summer"]]) == [20, 26, 16]
    assert (trafo.vk_percent, trafo.vk0_percent, trafo.vector_group) == (approx(12), approx(10), "Dyn")
    assert list(trafo[["tap_min", "tap_max", "tap_pos", "target_vm_pu"]]) == approx([-20, 10, -2, 1.02])
    assert list(net.ext_grid.loc[0, ["s_sc_max_mva", "rx_max", "x0x_max"]]) == approx([1.1 * 2000, 0.75, 2])
    assert (net.gen.xdss_pu[0], net.gen.rdss_ohm[0], net.sgen.k[0]) == approx((0.2, 1.089, 4))
    assert net.shunt.q_mvar[0] == -2
    assert any("outside its bus's band" in note.text for note in notes)
    prepare(net, Study())


def test_the_tap_is_on_the_from_side_even_if_that_is_lv(tmp_path):
    sheets = changed(TFB=3, TTB=2, TTR=1.05, TCB=-1, LST=0, SHS=0, GST=0)
    net, _ = read_ukgds(write(tmp_path / "a.xlsx", sheets))
    pp.runpp(net, numba=False)
    assert net.res_bus.vm_pu[3] / net.res_bus.vm_pu[2] == approx(1.05)
    assert net.trafo.tap_locked[0]


def test_all_faults_are_named_at_once(tmp_path):
    with pytest.raises(InputError) as caught:
        read_ukgds(write(tmp_path / "a.xlsx", changed(LBN=9, CX1="high", TST=2)))
    assert len(caught.value.faults) == 3
    assert "sheet 'Loads': row 5, column 'LBN': names a bus" in str(caught.value)


def test_damage_gives_only_input_errors(tmp_path):
    rng, refused = random.Random(1), 0
    for _ in range(60):
        sheets = copy.deepcopy(SHEETS)
        rows = rng.choice(list(sheets.values()))
        row = rng.choice(rows)
        row[rng.randrange(len(row))] = rng.choice(["", "x", "0", "-1", "1e300", "1e-300", "2.5"])
        rng.choice([rng.shuffle, list.pop, len, len])(rows)
        try:
            read_ukgds(write(tmp_path / "a.xlsx", sheets))
        except InputError:
            refused += 1
    assert 0 < refused < 60


@pytest.mark.parametrize("model", [1, 3, 5, 6])
def test_published_models_match_their_conversions(shared, model):
    net, _ = read_ukgds(shared / f"data/ukgds/ehv{model}.xls")
    other = pp.from_json(str(shared / f"data/ukgds/ehv{model}.json"))
    kept = {
        "line": ["length_km", "max_i_ka"],
        "trafo": ["sn_mva", "tap_min", "target_vm_pu"],
        "load": ["p_mw"],
    }
    for table, columns in kept.items():
        expected = other[table].set_index("name")[columns]
        np.testing.assert_allclose(net[table].set_index("name").loc[expected.index, columns], expected)
    prepare(net, Study())
