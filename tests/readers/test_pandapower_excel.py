import copy
import json
import random
import sys
from dataclasses import replace

import pandapower as pp
import pandapower.networks
import pytest
from pandapower.control import DiscreteTapControl
from pytest import approx

from fcpflow.errors import InputError
from fcpflow.network import prepare
from fcpflow.readers import pandapower_excel
from fcpflow.readers.pandapower_excel import is_pandapower_excel, read_pandapower_excel
from fcpflow.readers.tables import read_sheets, sheet_names
from fcpflow.settings import Study


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    net = pp.networks.example_multivoltage()
    net.trafo["sn_mva_emergency"] = [390.0, None]
    net.trafo["tap_locked"] = [False, None]
    DiscreteTapControl(net, 1, 1.0, 1.04)
    path = tmp_path_factory.mktemp("excel") / "net.xlsx"
    pp.to_excel(net, str(path))
    return net, path


def read_changed(monkeypatch, path, sheets, changes):
    edited = [replace(sheet, rows=changes.get(sheet.name, sheet.rows)) for sheet in sheets]
    monkeypatch.setattr(pandapower_excel, "read_sheets", lambda _: edited)
    return read_pandapower_excel(path)


def test_flows_ratings_and_tap_control_survive(saved):
    original, path = copy.deepcopy(saved)
    net, notes = read_pandapower_excel(path)
    assert is_pandapower_excel(sheet_names(path)) and not is_pandapower_excel(["Buses"])
    assert notes == []
    for each in (net, original):
        pp.runpp(each, numba=False)
    assert list(net.res_line.loading_percent) == approx(list(original.res_line.loading_percent), abs=1e-6)
    assert (net.trafo.sn_mva_emergency[0], list(net.trafo.tap_locked)) == (390, [False, None])
    assert prepare(net, Study())[0].trafo.target_vm_pu[1] == approx(1.02)


def test_an_object_in_a_cell_is_refused_before_any_import(saved, monkeypatch):
    cell = json.dumps({"_module": "this", "_class": "s", "_object": "{}"})
    with pytest.raises(InputError, match=r"'controller': row 2, column 'object'.*could run code"):
        read_changed(
            monkeypatch, saved[1], read_sheets(saved[1]), {"controller": [["", "object"], ["0", cell]]}
        )
    assert "this" not in sys.modules


def test_damage_gives_only_input_errors(saved, monkeypatch):
    rng, refused = random.Random(1), 0
    names = ("bus", "trafo", "controller", "parameters")
    sheets = [sheet for sheet in read_sheets(saved[1]) if sheet.name in names]
    for _ in range(30):
        sheet = rng.choice(sheets)
        rows = copy.deepcopy(sheet.rows)
        row = rng.choice(rows)
        row[rng.randrange(len(row))] = rng.choice(["", "x", "-1", "1e300", "{", "name"])
        rng.choice([rng.shuffle, list.pop, len])(rows)
        try:
            read_changed(monkeypatch, saved[1], sheets, {sheet.name: rows})
        except InputError:
            refused += 1
    assert 0 < refused < 30
