"""The operators' own headers, and tables that cover more than the study."""

import shutil

import pandas as pd
import pytest
from pytest import approx

import fcpflow
from fcpflow.errors import InputError
from fcpflow.readers.ltds import read_ltds
from fcpflow.settings.ltds import Ltds
from ltds_tables import GSP, line, nged, read, replaced, row, switch, ukpn, write

TABLE_2B = [
    "Licence,GSP Group,Node 1,Operating Voltage 1,Node 2,Operating Voltage 2,Node 3,Operating Voltage 3,"
    "Status,Vector Group,R1,X1 HV-LV,X1 LV-Tertiary,X1 HV-Tertiary,X0 HV-LV,Min Tap,Max Tap,"
    "Nominal Rating,Emergency Rating,Reverse Power Capability",
    f"EAST,{GSP},MILL1,132,MILL5A,11,MILL5B,11,Mothballed,YNd1d1,2,60,50,70,40,-20,10,60,78,full",
    "WMIDS,Far 132kV,ASH1,132,OAK5_1,11,FAR5,11,New,YNd1d1,2,60,50,70,40,-20,10,60,78,full",
]


def test_table_2b_as_published(tmp_path):
    net, notes = read(tmp_path, nged() | {"2b": TABLE_2B})
    [unit] = net.trafo3w.itertuples()
    assert (unit.sn_hv_mva, unit.sn_mv_mva, unit.sn_lv_mva, unit.sn_lv_mva_emergency) == (60, 30, 30, 39)
    # Percent on 100 MVA, moved to a secondary's 30 MVA.
    expected = [0.3 * (x**2 + 4) ** 0.5 for x in (60, 50, 70)]
    assert [unit.vk_hv_percent, unit.vk_mv_percent, unit.vk_lv_percent] == approx(expected)
    assert "2b.csv are not used: 'X0 HV-LV', 'Reverse Power Capability'." in notes
    assert "2b.csv lacks" not in notes
    assert "no circuits or demand, are left out: Far 132kV." in notes
    assert "taken to be in service: Mothballed." in notes


def test_bicker_fen_with_the_whole_of_tables_2a_and_2b(tmp_path, shared):
    extract = shared / "data/ltds/bicker-fen"
    for file in [*extract.glob("table-[1345]*"), *(shared / "data/ltds/nged-transformers").iterdir()]:
        shutil.copy(file, tmp_path)
    (net, notes), (whole, more) = (read_ltds(at, Ltds(gsp="Bicker Fen")) for at in (extract, tmp_path))
    for table in ("bus", "line", "switch", "trafo", "trafo3w", "load", "sgen", "ext_grid"):
        pd.testing.assert_frame_equal(net[table], whole[table])
    assert [n for n in notes if n.level == "warning"] == [n for n in more if n.level == "warning"]
    assert list(net.sgen.p_mw[net.bus.node[net.sgen.bus].str.startswith("MMAR").to_numpy()]) == [90, 90]


def test_uk_power_networks_export_headers(tmp_path):
    tables = replaced(ukpn(), "circuits", "OperatingVoltage (kV)", "operating_voltage")
    tables = replaced(tables, "circuits", "Circuit_Length (km)", "circuit_length")
    net, notes = read(tmp_path, replaced(tables, "circuits", "300,400,4,", "300,,Series Reactor,"))
    assert (row(net.line, "G1 to H1").length_km, row(net.line, "B1 to P1").max_i_ka) == (9, 0.3)
    assert "take their summer one: B1 to P1, B2 to P2." in notes


def test_uk_power_networks_published_rows(tmp_path, shared):
    shutil.copy(shared / "data/ltds/ukpn-excerpt/ltds-table-1-circuit-data.csv", tmp_path)
    demand = [ukpn()["demand"][0], "Barking 132kV,Nelson St 66kV,Winter,10,0.8,12,11,12"]
    found = row(read(tmp_path, {"demand": demand})[0].line, "EHAM60 to NELN60")
    assert (found.max_i_ka, found.x_ohm_per_km * 1.62) == approx((0.96, 0.0052 * 66**2 / 100))


@pytest.mark.parametrize(
    ("tables", "name", "old", "new", "said"),
    [
        (nged(), "circuits", "Node 1", "Node No 1", "circuits table of the NGED"),
        (nged(), "transformers", "Node 2", "Node No 2", "two-winding table of the NGED"),
        (ukpn(), "circuits", "FromNode", "FromNodeId", "circuits table of the UK Power Networks"),
    ],
)
def test_the_nearest_layout_is_named_with_the_headers_that_differ(tmp_path, tables, name, old, new, said):
    with pytest.raises(
        InputError, match=rf"nearest to the {said} layout, but lacks '{old}' \(it has '{new}'"
    ):
        read(tmp_path, replaced({name: tables[name]}, name, old, new))


def test_a_transformer_table_is_not_left_out_for_one_header(tmp_path):
    tables = replaced(nged() | {"2b": TABLE_2B}, "2b", "Node 1", "HV Node")
    with pytest.raises(InputError, match=r"2b\.csv is nearest to the three-winding table"):
        read(tmp_path, tables)


def test_generation_is_shared_as_its_customers_demand_is(tmp_path):
    tables = nged()
    tables["generation"].append(f"{GSP},Steel Mill 132/33 kV,-,132,180,Offshore Wind,Connected")
    net = read(tmp_path, tables)[0]
    shares = net.sgen[net.sgen.p_mw > 10]
    assert (sorted(net.bus.node[shares.bus]), list(shares.p_mw)) == (["MILL1", "MOOR1"], [90, 90])


def test_trip_links_are_not_listed_as_unrated(tmp_path):
    tables = nged()
    tables["circuits"] += [
        switch("Ash", "ASH3", "HUB"),
        switch("Ash", "HUB", "YEW3"),
        line("Ash", "HUB", "END"),
    ]
    tables["demand"].append(f"{GSP},Ash,Yew,YEW3,New,2,1,2,2,0,50%")
    notes = [note.text for note in fcpflow.check(write(tmp_path, tables)).notes]
    assert any("to isolate these nodes" in text for text in notes)
    assert "Branches with no rating are unwatched: TEE to FARM3_L." in notes
