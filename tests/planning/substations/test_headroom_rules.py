"""Headroom at a substation, on networks small enough to work by hand."""

import shutil
from math import floor

import pandapower as pp
import pandas as pd
import pytest

import fcpflow
from by_hand import double_circuit, firm_mw, only
from random_networks import random_network
from sketch import Sketch

PLAIN = {"headroom.power_factor": 1, "generation.enabled": False, "growth.rate_pct": 0}
FIGURES = ["demand_headroom_mw", "site_headroom_mw", "synchronous_headroom_mva", "inverter_headroom_mva"]


def headroom(sketch, settings=None, years="+0", **options):
    net = getattr(sketch, "net", sketch)
    found = fcpflow.headroom(
        net, settings=PLAIN | (settings or {}), years=years, **{"jobs": 1, "verify": "all"} | options
    )
    assert found.record["failures"] == {}
    return found["substations"]


def down(mw):
    return pytest.approx(floor(100 * mw) / 100)


def test_it_falls_year_by_year_and_goes_below_zero():
    table = headroom(double_circuit(6.0), {"growth.rate_pct": 5}, years=())
    town = table[table.substation == "Town 11"]
    assert list(town.years_ahead) == list(range(11))
    assert town.year.isna().all()
    assert list(town.demand_headroom_mw) == [down(firm_mw(11, 2) - 6 * 1.05**year) for year in range(11)]
    assert town.demand_headroom_mw.iloc[-1] < 0
    assert set(town.limit_kind) == {"thermal"}


def test_a_source_has_no_figure_and_says_why():
    source = only(headroom(double_circuit(6.0)), substation="Source 11")
    assert pd.isna(source.demand_headroom_mw)
    assert "no-limit" in source.caveats


def test_a_primary_is_held_by_its_feeder_but_its_site_figure_is_not():
    sketch = Sketch("Grid 33")
    for unit in "12":
        sketch.line(f"L{unit}", "Grid 33", "Town 33", 1.0, df=0.5)
        sketch.trafo(f"T{unit}", "Town 33", "Town 11", 20)
    sketch.load("Town 11", 5.0)
    town = only(headroom(sketch), substation="Town 11")
    # A feeder carries 0.2 kA, or 11.43 MVA, and a transformer 20 MVA, each less what the reactance takes.
    assert town.demand_headroom_mw == pytest.approx(11.43 - 5, abs=0.1)
    assert town.site_headroom_mw == pytest.approx(20 - 5, abs=0.35)
    assert town.limit_element in ("L1", "L2")


def two_towns(east_mw, west_mw, west_km=2.0):
    sketch = Sketch("Source 11")
    for town, mw, km in (("East", east_mw, 2.0), ("West", west_mw, west_km)):
        for unit in "12":
            sketch.line(f"{town} {unit}", "Source 11", f"{town} 11", km)
        sketch.load(f"{town} 11", mw)
    return sketch


def test_an_overload_elsewhere_is_a_caveat_and_no_bar():
    table = headroom(two_towns(3.0, 9.0))
    east, west = only(table, substation="East 11"), only(table, substation="West 11")
    assert east.demand_headroom_mw == down(firm_mw(11, 2) - 3)
    assert west.demand_headroom_mw == down(firm_mw(11, 2) - 9)
    assert "other-limits" in east.caveats
    assert "other-limits" not in west.caveats


def test_a_collapse_elsewhere_is_a_caveat_and_at_home_it_is_a_limit():
    table = headroom(two_towns(3.0, 4.0, west_km=30.0))
    east, west = only(table, substation="East 11"), only(table, substation="West 11")
    assert east.demand_headroom_mw == down(firm_mw(11, 2) - 3)
    assert "unsolved-cases" in east.caveats
    # At 0.94 pu, 30 km carries 1.06 MW.
    assert west.demand_headroom_mw == pytest.approx(1.06 - 4, abs=0.02)
    assert west.limit_kind == "voltage"


def test_a_collapse_in_one_year_does_not_spoil_the_years_after(tmp_path):
    table = tmp_path / "paths.csv"
    table.write_text("scenario,substation,2026,2027,2028\nspike,West 11,0.5,40,0.5\nspike,East 11,3,3,3\n")
    found = headroom(
        two_towns(3.0, 0.5, 30.0), {"growth.paths": str(table)}, years=[2026, 2027, 2028], verify="binding"
    )
    west = found[found.substation == "West 11"].demand_headroom_mw.tolist()
    assert west == pytest.approx([0.56, 1.06 - 40, 0.56], abs=0.02)
    east = found[found.substation == "East 11"]
    assert east.demand_headroom_mw.tolist() == [down(firm_mw(11, 2) - 3), -3, down(firm_mw(11, 2) - 3)]
    assert east.limit_kind.tolist() == ["thermal", "collapse", "thermal"]


def test_demand_cannot_fall_by_more_than_there_is():
    sketch = double_circuit(9.0)
    sketch.line("Spur", "Town 11", "Farm 11", 0.1)
    sketch.load("Farm 11", 0.3)
    farm = only(headroom(sketch), substation="Farm 11")
    assert farm.demand_headroom_mw == -0.3
    assert "not-cleared-here" in farm.caveats


def test_a_spur_may_lose_twelve_megawatts_and_its_transfers():
    sketch = Sketch("Source 33")
    sketch.line("Spur", "Source 33", "Town 33")
    sketch.load("Town 33", 9.0)
    town = only(headroom(sketch), substation="Town 33")
    assert (town.demand_headroom_mw, town.limit_kind) == (3.0, "supply")
    assert "relies-on-transfers" in town.caveats
    helped = only(headroom(sketch, {"security.transfer_mw": {"Town 33": 4}}), substation="Town 33")
    assert helped.demand_headroom_mw == 7.0


def test_each_year_takes_the_open_point_that_leaves_most_room(tmp_path):
    """The town is picked up through the east or the west, whichever has less demand of its own."""
    sketch = Sketch("Source 11")
    for unit in "12":
        sketch.line(f"Main {unit}", "Source 11", "Hub 11", 0.01, df=9)
    sketch.line("Own", "Hub 11", "Town 11", 0.01, df=9)
    for side, mw in (("East", 1.0), ("West", 4.0)):
        sketch.line(side, "Source 11", f"{side} 11", 2.0)
        sketch.switch(f"{side} tie", f"{side} 11", "Town 11", closed=False)
        sketch.load(f"{side} 11", mw)
    sketch.load("Town 11", 1.0)
    table = tmp_path / "paths.csv"
    table.write_text("scenario,substation,2026,2027\nswap,East 11,1,5\nswap,West 11,4,2\nswap,Town 11,1,1\n")
    found = headroom(sketch, {"growth.paths": str(table)}, years=[2026, 2027])
    town = found[found.substation == "Town 11"]
    assert town.demand_headroom_mw.tolist() == [down(firm_mw(11, 2) - 2), down(firm_mw(11, 2) - 3)]
    assert town.limit_switching.tolist() == ["East tie", "West tie"]


def three_supergrids(mw):
    sketch = Sketch("Grid 400")
    for unit in "123":
        sketch.trafo(f"SGT{unit}", "Grid 400", "GSP 132", 90, sn_mva_emergency=180, sn_mva_summer=60)
    sketch.load("GSP 132", mw)
    return sketch


def test_new_demand_is_cut_with_the_rest_after_two_outages():
    """With two of three units out, P2 asks for a third of demand. At 60 MVA in, the last gives 59.6 MW."""
    gsp = only(headroom(three_supergrids(150.0), {"taps.mode": "locked"}), substation="GSP 132")
    assert gsp.demand_headroom_mw == pytest.approx(3 * 59.6 - 150, abs=0.3)
    assert gsp.limit_scenario == "maintenance"
    assert gsp.single_outage_headroom_mw > 110


def test_motors_in_new_demand_can_overstress_switchgear():
    """The source gives 250 / 1.1 MVA. By the time of breaking, each MVA of demand adds about 0.28."""
    sketch = double_circuit(2.0, km=0.01, df=9)
    sketch.net.ext_grid[["s_sc_max_mva", "rx_max"]] = 250.0, 1 / 2.76
    sketch.net.bus["break_rating_ka"] = 13.1
    sketch.net.bus["make_rating_ka"] = 99.0
    town = only(headroom(sketch), substation="Town 11")
    allowed_mva = 0.95 * 13.1 * 11 * 3**0.5
    assert town.limit_kind == "fault"
    assert town.demand_headroom_mw == pytest.approx((allowed_mva - 250 / 1.1) / 0.2865 - 2, abs=0.1)


def test_the_single_outage_figure_stops_at_a_fault_duty_that_a_pair_hides():
    """One circuit carries 18.3 MW. That is 27.4 MW of peak in a second outage, and two carry 36.6 MW."""
    sketch = double_circuit(2.0, km=0.01, df=2.4)
    sketch.line("L3", "Source 11", "Town 11", 0.01, df=2.4)
    sketch.net.ext_grid[["s_sc_max_mva", "rx_max"]] = 250.0, 1 / 2.76
    sketch.net.bus[["break_rating_ka", "make_rating_ka"]] = 13.1, 99.0
    town = only(headroom(sketch, {"security.n2": "all"}), substation="Town 11")
    assert town.demand_headroom_mw == pytest.approx(27.4 - 2, abs=0.1)
    fault_mw = (0.95 * 13.1 * 11 * 3**0.5 - 250 / 1.1) / 0.2865
    assert town.single_outage_headroom_mw == pytest.approx(fault_mw - 2, abs=0.1)


def heavy(seed):
    """Large enough for P2 to ask for demand after two outages."""
    net = random_network(seed, bsps=2, primaries=2)
    for bus in net.bus.index[net.bus.name.isin(["A 132", "B 132"])]:
        pp.create_load(net, bus, 45.0, 10.0)
    pp.create_line_from_parameters(
        net, *net.bus.index[net.bus.name.isin(["A 132", "B 132"])], 9, 0.1, 0.3, 0, 0.3, name="Ring"
    )
    net.line["max_i_ka_emergency"] = net.line.max_i_ka * (
        1 + 2 * (net.bus.vn_kv[net.line.from_bus] > 100).to_numpy()
    )
    net.line["max_i_ka_summer"] = net.line.max_i_ka * 0.4
    net.ext_grid[["s_sc_max_mva", "rx_max"]] = 3000.0, 0.1
    return net


@pytest.mark.parametrize("seed", [0, 5])
def test_skipping_pairs_changes_nothing(seed):
    settings = {"growth.rate_pct": 2, "headroom.power_factor": 0.95}
    quick, full = (
        headroom(
            heavy(seed),
            settings | {"demand.exhaustive": every},
            [f"+{n}" for n in range(0, 10, 2)],
            verify="binding",
        )
        for every in (False, True)
    )
    assert "maintenance" in set(full.limit_scenario)
    pd.testing.assert_frame_equal(quick[FIGURES], full[FIGURES])


@pytest.fixture(scope="module")
def all_years():
    settings = {"growth.rate_pct": 3, "generation.enabled": True}
    return settings, headroom(heavy(3), settings, years=(), verify="binding")


def test_a_year_alone_gives_the_same_figures(all_years):
    settings, table = all_years
    alone = headroom(heavy(3), settings, years="+7", verify="binding")
    pd.testing.assert_frame_equal(
        alone[FIGURES], table[table.years_ahead == 7][FIGURES].reset_index(drop=True)
    )


def test_generation_today_is_what_a_run_finds_at_each_groups_busbar(all_years):
    run = fcpflow.run(heavy(3), settings={"reinforcement.enabled": False, "demand.max_growth_pct": 0}, jobs=1)
    today = all_years[1].query("years_ahead == 0").set_index("substation")
    busbars = run.generation.dropna(subset="inverter_headroom_mva").set_index("busbar")
    assert len(busbars) >= 2
    for ours, theirs in (("synchronous_headroom_mva", "headroom_mva"), ("inverter_headroom_mva",) * 2):
        assert today[ours][busbars.index].tolist() == pytest.approx(busbars[theirs].tolist(), abs=0.011)


def test_an_overload_further_down_the_line_is_no_bar_though_lower_voltage_adds_to_it():
    """Each MW at the town takes 0.8% off the voltage, and so adds 0.04 MVA to the 5 MW that go on."""
    sketch = double_circuit(0.2, km=5.0)
    sketch.line("Spur", "Town 11", "Works 11", 0.01, df=0.5)
    sketch.load("Works 11", 5.0)
    town = only(headroom(sketch, {"limits.voltage_band_pct": 15}), substation="Town 11")
    assert town.demand_headroom_mw == pytest.approx(firm_mw(11, 5) - 5.2, abs=0.012)
    assert "other-limits" in town.caveats


def test_a_second_outage_that_rests_on_unknown_transfers_is_a_caveat_until_they_are_declared():
    sketch = Sketch("Grid 132")
    for unit in "12":
        sketch.line(f"L{unit}", "Grid 132", "City 132", 0.1, df=2)
    sketch.load("City 132", 110.0, transfers_unknown=True)
    unknown = only(headroom(sketch), substation="City 132")
    assert unknown.demand_headroom_mw == down(firm_mw(132, 0.1, 0.8) - 110)
    assert "second-outage-transfers" in unknown.caveats
    declared = only(headroom(sketch, {"security.transfer_mw": {"City 132": 4}}), substation="City 132")
    assert (declared.demand_headroom_mw, declared.limit_scenario) == (-6.0, "maintenance")


def spare_busbar(count, km=30.0):
    sketch = Sketch("Grid 33")
    for unit in range(count):
        sketch.line(f"L{unit}", "Grid 33", "Town 33", km)
    return sketch


def connection_mw(sketch, at, settings=None):
    settings = PLAIN | {"reinforcement.enabled": False} | (settings or {})
    found = fcpflow.connect(sketch.net, at=at, mw=1, settings=settings, jobs=1)
    assert found.record["failures"] == {}
    return only(found["connection"]).headroom_mw


def mw_at_low_voltage(km):
    """What one 33 kV line delivers at 0.94 pu and unity power factor."""
    r_ohm, x_ohm, kv = 0.2 * km, 0.3 * km, 0.94 * 33
    z2 = r_ohm**2 + x_ohm**2
    return kv * ((r_ohm**2 * kv**2 + z2 * (33**2 - kv**2)) ** 0.5 - r_ohm * kv) / z2


def test_a_busbar_with_no_demand_has_its_voltage_watched_in_second_outages():
    found_mw = connection_mw(spare_busbar(3), "Town 33", {"security.n2": "all"})
    assert found_mw == pytest.approx(1.5 * mw_at_low_voltage(30), abs=0.02)


def test_a_connection_in_the_middle_of_a_circuit_can_be_left_on_either_half():
    sketch = spare_busbar(1, km=2.0)
    sketch.line("Long way", "Grid 33", "Town 33", 60.0)
    assert connection_mw(sketch, "Town 33") == down(mw_at_low_voltage(60))


def test_a_step_change_at_a_busbar_with_no_demand_is_a_customer_too():
    """It is behind transformers with no taps, so its voltage is the first to fall below its band."""
    sketch = spare_busbar(2)
    for unit in "123":
        sketch.trafo(f"T{unit}", "Town 33", "Works 11")
    sketch.load("Town 33", 1.0)
    step = {"name": "Works", "group": "Works 11", "after_years": 1, "mw": 4.0, "power_factor": 0.8}
    settings = {"growth.steps": [step], "grouping.primaries": True}
    table = headroom(sketch, settings, years="+1")
    assert only(table, substation="Town 33").limit_element == "Works 11"


def test_northern_powergrids_files_give_headroom_unedited(tmp_path, shared):
    shutil.copytree(shared / "data/ltds/northern-powergrid", tmp_path / "ltds")
    shutil.copy(shared / "data/forecasts/PeakDemand-CF.csv", tmp_path / "ltds")
    settings = {
        "ltds.gsp": "Sheffield City",
        "ltds.demand_year": "2025",
        "growth.paths": shared / "data/forecasts",
        "generation.enabled": False,
    }
    found = fcpflow.headroom(tmp_path / "ltds", years=[2025, 2040], settings=settings, jobs=1)
    table = found["substations"].query("kv == 11")
    assert found.record["failures"] == {}
    assert (table.scenario.nunique(), table.demand_headroom_mw.notna().all()) == (2, True)
    park_hill = table[table.substation == "PARK HILL 11 kV"]
    lines = (shared / "data/forecasts/PeakDemand-HT.csv").read_text("utf-8").splitlines()
    cells = next(line for line in lines if line.startswith("PARK HILL,")).split(",")
    demand_mw = park_hill[park_hill.scenario.str.contains("Holistic")].demand_mw
    assert demand_mw.iloc[1] / demand_mw.iloc[0] == pytest.approx(
        float(cells[18]) / float(cells[3]), rel=1e-4
    )
    # Its own transformer binds, so each MW of growth takes one of headroom.
    firm = park_hill.demand_mw + park_hill.demand_headroom_mw
    assert firm.max() - firm.min() < 0.05
