import math

import pandapower as pp
import pytest
from pytest import approx

import fcpflow
from fcpflow.errors import InputError
from fcpflow.readers.ltds.layout import BUNDLED_LAYOUTS
from fcpflow.readers.study import read_study
from ltds_tables import GSP, line, nged, read, replaced, row, switch, ukpn


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return read(tmp_path_factory.mktemp("plain"), nged(), open_likely=False)


def headroom(net, **settings):
    return fcpflow.run(net, settings={"reinforcement.enabled": False, **settings}, jobs=1)


def test_a_circuit_is_converted_from_percent_on_100_mva(plain):
    found = row(plain[0].line, "TEE to OAK3_1")
    # The base is 33^2 / 100 = 10.89 ohm, and the line is 5 km long.
    assert (found.r_ohm_per_km, found.x_ohm_per_km) == approx((0.04356, 0.2178))
    assert (found.r0_ohm_per_km, found.x0_ohm_per_km) == approx((0.13068, 0.6534))
    assert found.c_nf_per_km * 5e-9 * 100 * math.pi * 33**2 == approx(0.5)  # Mvar of charging
    assert (found.max_i_ka, found.max_i_ka_summer) == approx((0.4, 0.32))
    assert math.isnan(row(plain[0].line, "TEE to FARM3_L").max_i_ka)


def test_a_transformer_is_moved_to_its_own_rating(plain):
    found = row(plain[0].trafo, "Oak transformer OAK5_T1")
    assert (found.vk_percent, found.vkr_percent, found.vk0_percent) == approx((12, 3.36, 6.36))
    assert (found.sn_mva, found.sn_mva_emergency, found.reverse_mva) == (12, 24, 7.5)
    assert (found.vector_group, found.shift_degree, found.earthing) == ("Dyn", 330, "resistor")


def test_the_source_gives_the_published_single_phase_level(plain):
    source = row(plain[0].ext_grid, "Moor 132 kV")
    assert 9 * 3 / (2 + source.x0x_max) == approx(10)
    assert source.r0x0_max == approx(source.rx_max)


@pytest.mark.parametrize(
    ("settings", "lowest_pct"), [({}, -15), ({"tap_step_pct": 1.5}, -18), ({"tap_limits": "percent"}, -12)]
)
def test_tap_limits_are_steps_or_percent(tmp_path, settings, lowest_pct):
    trafo = read(tmp_path, nged(), **settings)[0].trafo
    assert list(trafo.tap_min * trafo.tap_step_percent) == approx([lowest_pct] * 4)


def test_summary_rows_are_not_demand_but_a_132_kv_customer_is(plain):
    net, notes = plain
    assert net.load.groupby("name").p_mw.apply(list).to_dict() == {
        "Oak (T1)": [4],
        "Oak (T2)": [3],
        "Café Farm": [1],
        "Steel Mill": [5, 5],
    }
    oak = row(net.load, "Oak (T1)")
    assert (oak.q_mvar, oak.forecast_1_mw, oak.forecast_2_mw) == approx((3, 4.5, 5))
    assert (oak.min_scaling, oak.firm_capacity_mva) == (0.4764, 24)
    assert row(net.bus, "Ash 33 kV").firm_capacity_mva == 90
    assert "Old Farm" not in notes
    assert "GONE" not in set(net.bus.node)


def test_removed_demand_with_no_replacement_is_warned_of_and_can_be_kept(tmp_path):
    tables = replaced(nged(), "demand", "OAK5_2,Unchanged", "OAK5_2,Removed")
    tables = replaced(tables, "demand", "OAK5_1,Unchanged", "OAK5_1,Removed")
    assert "keep_removed_demand: Oak (T1) (4 MW), Oak (T2) (3 MW)" in read(tmp_path, tables)[1]
    assert row(read(tmp_path, tables, keep_removed_demand=["oak (t1)"])[0].load, "Oak (T1)").p_mw == 4


def test_demand_with_no_node_is_warned_of(tmp_path):
    notes = read(tmp_path, replaced(nged(), "demand", "Farm,FARM3,", "Farm,NOWHERE,"))[1]
    assert "warning: Demand that matches no node is left out, so headroom is overstated: Café Farm" in notes


def test_loads_scale_to_their_own_bsp(tmp_path):
    load = read(tmp_path, nged(), scale_to_bsp=True)[0].load
    oak = row(load, "Oak (T1)")
    assert (oak.p_mw, oak.q_mvar, oak.forecast_1_mw, oak.forecast_2_mw) == approx((3.2, 2.4, 3.6, 2.5))
    assert load.p_mw.sum() == approx(4 + 3 + 10)


@pytest.mark.parametrize(("scale", "ash"), [(False, 4 / 5), (True, 1)])
def test_loads_carry_the_factor_that_is_left_to_reach_their_bsps_row(tmp_path, scale, ash):
    tables = nged()
    tables["demand"].append("Moor 132kV,Moor,-,MOOR1,New,17,1,17,17,0,47.64%")
    load = read(tmp_path, tables, scale_to_bsp=scale)[0].load
    assert [row(load, name).coincident_scaling for name in ("Oak (T1)", "Oak (T2)")] == approx([ash, 1])
    mill = load[load.name == "Steel Mill"]  # the GSP's row holds the BSPs too, so it is no measure of this
    assert mill.coincident_scaling.isna().all()
    assert mill.p_mw.sum() == approx(10)


def test_fault_data(plain):
    net = plain[0]
    oak = row(net.bus, "Oak (T1) 11 kV")
    assert (oak.make_rating_ka, oak.published_make_ka) == (20, 10)
    assert (oak.break_rating_ka, oak.published_break_ka) == (13.1, 4)
    source = row(net.ext_grid, "Moor 132 kV")
    assert (source.s_sc_max_mva, source.rx_max) == approx((1.1 * 100 / 0.05, 14 / 48))


def test_generation_is_matched_by_name(plain):
    net, notes = plain
    found = net.sgen.assign(at=net.bus.name[net.sgen.bus].to_numpy())
    assert found[["at", "p_mw", "sn_mva", "technology", "in_service", "planned"]].to_numpy().tolist() == [
        ["Ash 33 kV", 9, 9, "wind", False, True],
        ["Oak (T2) 11 kV", 1.5, 1.5, "solar", True, False],
    ]
    assert "Yew 33 11 kV S Stn (2 MW, generation.csv row 4)" in notes


def trips(net):
    members = {}
    for table in (net.line, net.trafo):
        for name, circuit in zip(table.name, table.circuit, strict=True):
            members.setdefault(circuit, set()).add(name)
    return list(members.values())


def test_circuits_run_from_breaker_to_breaker(plain):
    found = trips(plain[0])
    assert len(found) == 4
    assert {"ASH3_#L to TEE", "TEE to OAK3_1", "TEE to FARM3_L", "Oak transformer OAK5_T1"} in found
    assert {"ELM3_#L to OAK3_L", "Oak transformer OAK5_T2"} in found


def test_power_does_not_cross_a_faulted_busbar(tmp_path):
    """Yew is fed from Ash through a busbar that trips with the spur that hangs from it."""
    tables = nged()
    tables["circuits"] += [
        switch("Ash", "ASH3", "MESH"),
        switch("Ash", "MESH", "YEW3"),
        line("Ash", "MESH", "SPUR"),
    ]
    tables["demand"].append(f"{GSP},Ash,Yew,YEW3,New,2,1,2,2,0,50%")
    net = read(tmp_path, tables, open_likely=False)[0]
    yew = row(net.load, "Yew").bus
    assert yew not in pp.topology.unsupplied_buses(net)
    net.switch.loc[net.switch.circuit == row(net.line, "MESH to SPUR").circuit, "closed"] = False
    assert yew in pp.topology.unsupplied_buses(net)
    assert (net.switch.z_ohm[~net.switch.closed] > 0).all()


def test_likely_open_points_are_listed_and_part_the_groups(tmp_path, plain):
    assert "ltds.open_points: OAK5_1 to OAK5_2." in plain[1]
    net, notes = read(tmp_path, nged())
    assert "Likely open" not in notes
    assert list(net.switch.name[~net.switch.closed]) == ["OAK5_1 to OAK5_2"]
    groups = headroom(pp.from_json_string(pp.to_json(net)), **{"taps.target_pu": {"Ash 33 kV": 1.02}}).groups
    assert dict(zip(groups.group, groups.demand_mw, strict=True)) == {
        "Moor 132 kV": 18,
        "Ash 33 kV": 5,
        "Elm 33 kV": 3,
    }


def test_a_boundary_that_is_the_only_supply_is_not_a_likely_open_point(tmp_path):
    net = read(tmp_path, replaced(nged(), "circuits", "Ash,FARM3_L", "Elm,FARM3_L"), open_likely=True)[0]
    assert list(net.switch.name[~net.switch.closed]) == ["OAK5_1 to OAK5_2"]


def test_a_study_opens_a_circuit_and_sets_the_source(tmp_path):
    net, notes = read(tmp_path, nged(), open_points=["farm3_l to tee"], sources={"mill1": 1.03})
    assert row(net.load, "Café Farm").bus in pp.topology.unsupplied_buses(net)
    assert "no path to a source; check ltds.sources and ltds.open_points: Café Farm" in notes
    assert (list(net.bus.node[net.ext_grid.bus]), list(net.ext_grid.vm_pu)) == (["MILL1"], [1.03])


@pytest.mark.parametrize(
    ("key", "value"),
    [("gsp", "Nope"), ("sources", {"Nope": 1}), ("open_points", ["Nope"]), ("keep_removed_demand", ["Nope"])],
)
def test_an_unknown_name_in_the_study_is_refused(tmp_path, key, value):
    with pytest.raises(InputError, match=f"ltds.{key}: .*'Nope'"):
        read(tmp_path, nged(), **{key: value})


def test_all_faults_are_reported_at_once(tmp_path):
    tables = replaced(nged(), "transformers", "28,96,45,-12,4,12,24,7.5", "28,lots,45,-12,4,-12,24,7.5")
    with pytest.raises(InputError) as caught:
        read(tmp_path, replaced(tables, "demand", ",0.8,", ",80,"))
    assert sorted(fault.removeprefix(str(tmp_path))[1:] for fault in caught.value.faults) == [
        "demand.csv: row 2, column 'Current Year Power Factor': must be from 0.1 to 1",
        "transformers.csv: row 4, column 'Nominal Rating': is negative",
        "transformers.csv: row 4, column 'X1': 'lots' is not a number",
    ]


def test_a_second_copy_of_a_table_is_refused(tmp_path):
    with pytest.raises(InputError, match="same table for the same GSP"):
        read(tmp_path, nged() | {"demand copy": nged()["demand"]})


def test_three_winding_impedances_are_on_the_smaller_winding(tmp_path):
    table = [
        "GSP Group,Node 1,Node 2,Node 3,Operating Voltage 1,Operating Voltage 2,Operating Voltage 3,"
        "Vector Group,X1 1-2,X1 2-3,X1 1-3,Nominal Rating 1,Nominal Rating 2,Nominal Rating 3",
        f"{GSP},MILL1,MILL3,MILL5,132,33,11,YNd1d11,25,90,60,60,40,20",
    ]
    [unit] = read(tmp_path, nged() | {"2b": table})[0].trafo3w.itertuples()
    assert (unit.vk_hv_percent, unit.vk_mv_percent, unit.vk_lv_percent) == approx((10, 18, 12))
    assert (unit.shift_mv_degree, unit.shift_lv_degree) == (30, 330)


def test_a_copied_layout_can_use_per_unit_and_mva(tmp_path):
    text = (BUNDLED_LAYOUTS / "nged.toml").read_text()
    text = text.replace('\nimpedance = "percent"', '\nimpedance = "per_unit"').replace('"Winter"', '"MVA"')
    (tmp_path / "own.toml").write_text(text.replace('circuit_rating = "amps"', 'circuit_rating = "mva"'))
    (tmp_path / "study.toml").write_text('[ltds]\nlayout = "own.toml"')
    layout = read_study(tmp_path / "study.toml").ltds.layout
    net = read(tmp_path / "tables", replaced(nged(), "circuits", "Winter", "MVA"), layout=layout)[0]
    found = row(net.line, "TEE to OAK3_1")
    assert (found.x_ohm_per_km, found.max_i_ka * 33 * 3**0.5) == approx((21.78, 400))
    layout.write_text(text.replace("length_km =", "length ="))
    with pytest.raises(InputError, match=r"\[circuits\] has no field length"):
        read(tmp_path / "tables", nged(), layout=layout)


def test_uk_power_networks(tmp_path):
    net = read(tmp_path, ukpn())[0]
    [load] = net.load.itertuples()
    assert (load.p_mw, load.forecast_1_mw, load.forecast_2_mw, load.firm_capacity_mva) == (10, 11, 12, 15)
    assert sorted(net.switch.name) == ["B1 to B2", "G1 to G2", "L1 to L2"]
    assert {"B1 to P1", "Sedge transformer L1"} in trips(net)
    unit = row(net.trafo, "Sedge transformer L1")
    assert (unit.tap_min, unit.tap_max, unit.tap_step_percent, unit.sn_mva_summer) == (-10, 10, 1, 12)
    assert list(headroom(net).groups.group) == ["Fen 132 kV", "Reed Grid 33 kV"]
    summer = read(tmp_path, ukpn(), season="summer")[0]
    assert (summer.load.p_mw.sum(), row(summer.trafo, "Sedge transformer L1").sn_mva) == (6, 12)


def test_a_primary_between_two_bsps_is_found_without_a_bsp_column(tmp_path):
    net = read(tmp_path, replaced(ukpn(), "transformers", "B2,Reed", "B2,Rush"), open_likely=True)[0]
    assert list(net.switch.name[~net.switch.closed]) == ["L1 to L2"]


def test_one_gsp_is_picked_and_licence_areas_do_not_share_nodes(tmp_path):
    tables = {name: rows + ukpn("Weald", "SPN")[name][1:] for name, rows in ukpn().items()}
    both = read(tmp_path, tables)[0]
    assert (len(both.bus), len(both.ext_grid), both.load.p_mw.sum()) == (20, 2, 20)
    assert both.bus.name.is_unique
    one = read(tmp_path, tables, gsp="weald 132 kV")[0]
    assert (len(one.bus), list(one.ext_grid.name), one.load.p_mw.sum()) == (10, ["Weald 132 kV"], 10)


def test_a_tail_joins_its_transformer_and_caps_its_ratings(tmp_path):
    tables = replaced(nged(), "transformers", "OAK5_T1", "OAK5_TAIL")
    tables["circuits"].append(line("Ash", "OAK5_TAIL", "OAK5_T1", kv=11, r=2, x=4, amps=1000, km=0.1))
    net, notes = read(tmp_path, tables)
    unit = row(net.trafo, "Oak transformer OAK5_TAIL")
    assert (unit.vkr_percent, unit.vk_percent) == approx((0.12 * 30, 0.12 * math.hypot(30, 100)))
    assert (unit.sn_mva, unit.sn_mva_emergency, unit.sn_mva_summer) == approx((12, 19.053, 15.242), abs=1e-3)
    assert (unit.own_mva, unit.own_mva_emergency, unit.tail_km) == (12, 24, 0.1)
    assert row(net.switch, "OAK5_TAIL to OAK5_T1").closed
    assert "warning: These cables lower" in notes
