import json
import sys

import pandapower as pp
import pandapower.networks
import pytest
from pandapower.control import ContinuousTapControl, DiscreteTapControl
from pandas.testing import assert_frame_equal

from fcpflow.errors import InputError
from fcpflow.network import prepare
from fcpflow.quiet import quiet_pandapower
from fcpflow.readers.network import read_network
from fcpflow.readers.pandapower_json import parse_pandapower_json
from fcpflow.settings import Study
from public_networks import NAMES, public_network


@pytest.fixture
def read(tmp_path):
    def read_text(text, name="net.json", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding=encoding)
        with quiet_pandapower():
            return read_network(tmp_path / name, Study())[0]

    return read_text


@pytest.fixture(scope="module")
def simple_json():
    return pp.to_json(pp.networks.example_simple())


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
def test_public_networks_load(read, name):
    net = public_network(name)
    net.pop("profiles", None)
    loaded = read(pp.to_json(net))
    assert len(loaded.bus) == len(net.bus)
    assert loaded.load.p_mw.sum() == pytest.approx(net.load.p_mw.sum())


def test_tap_controllers_load(read):
    net = pp.networks.example_simple()
    pp.create_transformer(net, 2, 3, "63 MVA 110/20 kV")
    ContinuousTapControl(net, 0, vm_set_pu=1.02)
    DiscreteTapControl(net, 1, vm_lower_pu=0.99, vm_upper_pu=1.01)
    first, second = read(pp.to_json(net)).controller.object
    assert (first.vm_set_pu, second.vm_lower_pu) == (1.02, 0.99)


def test_a_byte_order_mark_and_an_upper_case_suffix(read, simple_json):
    assert len(read(simple_json, "NET.JSON", "utf-8-sig").bus) == 7


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not valid JSON at line 1"),
        ('{"bus": \n[', "not valid JSON at line 2"),
        ("[1, 2]", "not a pandapower network"),
        ('{"bus": 3, "parameters": 1}', "pandapower cannot load it"),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=range(5),
)
def test_broken_files(read, text, cause):
    with pytest.raises(InputError, match=rf"net\.json: .*{cause}"):
        read(text)


def test_a_missing_file_and_an_unknown_type(read, tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_network(tmp_path / "none.json", Study())
    with pytest.raises(InputError, match=r"not a kind of network file .*\.json"):
        read("", "net.dgs")
    with pytest.raises(InputError, match="a pickle could run code"):
        read("", "net.p")


def test_a_newer_pandapower_format(read, simple_json):
    data = json.loads(simple_json)
    data["_object"] |= {"version": "99.0.0", "format_version": "99.0.0"}
    with pytest.raises(InputError, match="newer"):
        read(json.dumps(data))


def table(cell=None, **keys):
    rows = json.dumps({"columns": ["object"], "index": [0], "data": [[cell]]})
    return {"_module": "pandas", "_class": "DataFrame", "_object": rows, "orient": "split"} | keys


def controller(**state):
    module = "pandapower.control.controller.trafo.ContinuousTapControl"
    return {"_module": module, "_class": "ContinuousTapControl", "_object": json.dumps(state)}


CANARY = {"_module": "fcpflow_canary", "_class": "Thing", "_object": "{}"}
LABELLED = json.dumps({"index": list(CANARY), "data": list(CANARY.values())})


@pytest.mark.parametrize(
    ("extra", "cause"),
    [
        (json.dumps(CANARY), "'extra' holds a fcpflow_canary.Thing"),
        (json.dumps(CANARY).replace("_module", r"\u005fmodule"), "fcpflow_canary"),
        (json.dumps(table(CANARY)), "fcpflow_canary"),
        (json.dumps(table(controller(x=[CANARY]))), "fcpflow_canary"),
        (json.dumps({"_module": "builtins", "_class": "function", "_object": "print"}), "builtins.function"),
        (f'{json.dumps(CANARY)}, "extra": 1', "repeated"),
        (json.dumps(table(_object="/elsewhere/table.json")), "rows are not valid JSON"),
        (json.dumps(table(engine="pyarrow")), "unknown table option 'engine'"),
        (json.dumps(table(_class="Series", _object=LABELLED, typ="series")), "reserved name"),
    ],
    ids=["top", "escaped", "cell", "controller", "function", "hidden", "path", "option", "labels"],
)
def test_foreign_objects_are_refused_before_any_import(
    read, simple_json, tmp_path, monkeypatch, extra, cause
):
    (tmp_path / "fcpflow_canary.py").write_text("")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match=cause):
        read(simple_json.replace('"bus":', f'"extra": {extra}, "bus":', 1))
    assert "fcpflow_canary" not in sys.modules


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
def test_version_2_keeps_ratings_and_tap_control(read):
    old = pp.networks.example_simple()
    state = vars(DiscreteTapControl(old, 0, 1.0, 1.04))
    state.update(tid=state.pop("element_index"), trafotable=state.pop("element"), trafotype="2W")
    old.trafo = old.trafo.drop(columns="tap_changer_type").assign(tap_phase_shifter=False, sn_mva_summer=50.0)
    old.version = old.format_version = "2.14.0"
    trafo = prepare(read(pp.to_json(old)), Study())[0].trafo.iloc[0]
    assert (trafo.target_vm_pu, trafo.sn_mva_summer, trafo.tap_changer_type) == (1.02, 50, "Ratio")


@pytest.mark.parametrize("nested", [False, True])
def test_empty_tables_load_as_pandapower_loads_them(nested):
    net, other = pp.create_empty_network(), pp.create_empty_network()
    pp.create_bus(net, 11)
    net.ward["owner"] = ""
    pp.create_load(other, pp.create_bus(other, 33), 5)
    if nested:
        net["before"] = other
    text = pp.to_json(net)
    ours, theirs = parse_pandapower_json(text), pp.from_json_string(text)
    assert ours.keys() == theirs.keys()
    for name in ("bus", "ward", "load", "res_line"):
        assert_frame_equal(ours[name], theirs[name], check_index_type=False)
