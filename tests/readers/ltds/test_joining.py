"""Tables whose nodes are free text, as Northern Powergrid's are."""

import shutil

import pytest
from pytest import approx

from fcpflow.errors import InputError
from fcpflow.readers.ltds import read_ltds
from fcpflow.settings.ltds import Ltds
from ltds_tables import npg, read, replaced, row


@pytest.fixture(scope="module")
def vale(tmp_path_factory):
    return read(tmp_path_factory.mktemp("vale"), npg(), gsp="vale")


def test_transformers_join_by_site_unit_and_voltage(vale):
    net = vale[0]
    ends = zip(net.bus.node[net.trafo.hv_bus], net.bus.node[net.trafo.lv_bus], strict=True)
    assert sorted(ends) == [
        ("ASH T1 132KV", "ASH T1 33KV"),
        ("ASH T2 132KV", "ASH T2 33KV"),
        ("FIR T1 33KV", "FIR 11KV"),
        ("OAK ROAD T1 33KV", "OAK ROAD 11KV"),
        ("OAK ROAD T2 33KV", "OAK ROAD 11KV"),
    ]
    fir = net.trafo.iloc[list(net.bus.node[net.trafo.lv_bus]).index("FIR 11KV")]
    assert (fir.vn_lv_kv, net.bus.vn_kv[fir.lv_bus]) == (11.5, 11)
    assert row(net.line, "ASH T1 33KV to FIR T1 33KV").max_i_ka == approx(20 / 33 / 3**0.5)
    assert sorted(net.switch.name) == ["ASH T1 33KV to ASH T2 33KV", "VALE SGT1 132KV to VALE SGT2 132KV"]


def test_demand_comes_from_the_first_year_or_the_chosen_one(tmp_path, vale):
    load = vale[0].load
    assert dict(zip(load.name, load.p_mw, strict=True)) == {"OAK ROAD 33/11KV": 10, "FIR": 3}
    assert list(row(load, "OAK ROAD 33/11KV").filter(like="forecast")) == [11, 12]
    assert "after a gap are not used: 2035/36" in vale[1]
    assert read(tmp_path, npg(), gsp="Vale", demand_year="2031")[0].load.p_mw.sum() == 14
    with pytest.raises(InputError, match="has no year '1999'"):
        read(tmp_path, npg(), gsp="Vale", demand_year="1999")


@pytest.mark.parametrize(
    "said",
    [
        "Of the 8 transformers in the tables, 7 join a GSP's circuits. Vale has 5",
        "Of the 4 demand rows, 3 join",
        "takes its demand with it: LOST T1 (33/11 kV).",
        "headroom is overstated: LOST (2 MW).",
        "are fed from Vale, and are read: ASH T1 33KV to FIR T1 33KV.",
        "no support in an outage: ASH T2 33KV to YEW T1 33KV.",
    ],
)
def test_what_does_not_join_is_listed(vale, said):
    assert said in vale[1]


def test_a_busbar_row_is_a_closed_switch(tmp_path):
    net = read(tmp_path, npg(), gsp="Dale")[0]
    assert (list(net.switch.name), net.load.p_mw.sum()) == (["YEW T1 33KV to YEW T2 33KV"], 7)


def test_demand_with_no_transformer_still_loads_its_circuits(tmp_path):
    tables = npg()
    tables["transformers"] = [text for text in tables["transformers"] if "OAK" not in text]
    net, notes = read(tmp_path, tables, gsp="Vale")
    assert net.load.p_mw.sum() == 13
    assert row(net.switch, "OAK ROAD T1 33KV to OAK ROAD T2 33KV").closed
    assert "are not tested: OAK ROAD 33/11KV (10 MW)" in notes


def test_a_substation_with_no_demand_row_is_warned_of(tmp_path):
    notes = read(tmp_path, replaced(npg(), "demand", "FIR", "FIR 66/11KV"), gsp="Vale")[1]
    assert "draw nothing and headroom is overstated: Fir." in notes


def test_a_bsp_that_loses_its_supply_is_not_put_on_a_neighbour(tmp_path):
    tables = replaced(npg(), "circuits", ",ASH T1,132", ",ELSEWHERE,132")
    tables = replaced(tables, "circuits", ",ASH T2,132", ",ELSEWHERE,132")
    net, notes = read(tmp_path, tables, gsp="Dale")
    assert list(net.load.name) == ["YEW"]
    assert "OAK ROAD 33/11KV (10 MW)" in notes


@pytest.mark.parametrize(("group", "is_open"), [("Yy0", False), ("Yd1", True)])
def test_a_tie_between_bsps_is_open_if_they_are_out_of_phase(tmp_path, group, is_open):
    tables = npg()
    tables["circuits"] += ["Vale,VALE SGT1,ELM T1,132,1,2,0,90,3", "Vale,ELM T1,ASH T1,33,1,2,0,20,3"]
    tables["transformers"].append(f"VALE & CO,ELM GT1,132,,33,{group},1,20,20,-15,6,60,60,Solid,Elm")
    net, notes = read(tmp_path, tables, gsp="Vale")
    assert ("ELM T1 33KV to ASH T1 33KV" in set(net.line.name)) != is_open
    assert f"{'on the loop' if is_open else 'ltds.open_points'}: ELM T1 33KV to ASH T1 33KV." in notes


def test_a_busbar_section_is_no_tee_but_a_banked_transformer_is(tmp_path):
    tables = npg()
    tables["circuits"] += ["Vale,VALE SGT2,MILL,132,1,2,0,90,3", "Vale,FIR T1,LOST T1,33,1,2,0,20,3"]
    tables["circuits"] += [f"Vale,VALE SGT1,{name},132,1,2,0,90,3" for name in ("PIT", "QUAY")]
    line = read(tmp_path, tables, gsp="Vale")[0].line
    assert line.circuit[line.name.str.startswith("VALE")].nunique() == 5
    assert line.circuit[line.name.str.contains("FIR T1")].nunique() == 1


def test_with_no_gsp_the_error_says_what_to_do(tmp_path):
    with pytest.raises(InputError, match=r'--set "ltds.gsp=NAME".*Dale, Vale'):
        read(tmp_path, npg())


def test_sheffield_city_from_the_published_files(tmp_path, shared):
    for file in (shared / "data/ltds/northern-powergrid").iterdir():
        shutil.copy(file, tmp_path)
    shutil.copy(shared / "data/forecasts/PeakDemand-CF.csv", tmp_path)
    net = read_ltds(tmp_path, Ltds(gsp="Sheffield City"))[0]
    # Appendix 4 lists twelve transformers in the group, at seven substations.
    assert (len(net.trafo), len(net.load), len(net.ext_grid)) == (12, 7, 1)
