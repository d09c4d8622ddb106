"""The planner's own works, as options and as commitments."""

from math import log

import pandapower as pp
import pytest

import fcpflow
from by_hand import double_circuit, firm_mw, only, study
from fcpflow.errors import InputError
from sketch import Sketch

FIRM_MW = firm_mw(11, 2)
QUICK = {"generation.enabled": False, "growth.rate_pct": 2}
SEARCHES = ["least-cost", "stepwise"]
FIGURES = {"r_ohm_per_km": 0.2, "x_ohm_per_km": 0.3, "max_i_ka": 0.4}
ENDS = {"from_bus": "Source 11", "to_bus": "Town 11"}
ROUTE = {"name": "Canal route", "lines": [{"name": "L3", "length_km": 2, **ENDS, **FIGURES}]}
THIRD = {"name": "Third circuit", "committed": True, "lines": [{"name": "L3", "like": "L1"}]}


def with_works(*works, **settings):
    return (
        QUICK | {"reinforcement.works": list(works)} | {k.replace("__", "."): v for k, v in settings.items()}
    )


def reinforced(results, group):
    return pp.from_json_string(results.documents[only(results.groups, group=group).reinforced_network])


@pytest.mark.parametrize("search", SEARCHES)
def test_a_cheap_route_beats_the_standard_schemes(search):
    dear = ROUTE | {"name": "Road route", "cost_gbp": 9e6}
    settings = with_works(dear, ROUTE | {"cost_gbp": 20_000}, reinforcement__search=search)
    results = study(double_circuit(7), settings)
    scheme = only(results.reinforcements)
    assert (scheme.equipment, scheme.cost_gbp, scheme.flags) == ("Canal route", 20_000, "own")
    assert scheme.trigger_mva == pytest.approx(FIRM_MW, abs=0.002)
    assert scheme.added_headroom_mva == pytest.approx(FIRM_MW, abs=0.004)
    assert list(reinforced(results, "Source 11").line.name) == ["L1", "L2", "L3"]


@pytest.mark.parametrize("search", SEARCHES)
def test_an_option_is_built_only_once(search):
    settings = with_works(
        ROUTE | {"cost_gbp": 1000}, reinforcement__search=search, demand__max_growth_pct=130
    )
    schemes = study(
        double_circuit(7), settings | {"demand.step_pct": 5, "reinforcement.schemes": []}
    ).reinforcements
    assert list(schemes["flags"][:2]) == ["own", "unresolved"]
    assert list(schemes.trigger_mva[:2]) == pytest.approx([FIRM_MW, 2 * FIRM_MW], abs=0.004)


def neighbours(west_mw):
    """A village hangs on the east's two lines, with an open point to the west's."""
    sketch = Sketch("Grid 33")
    for town, mw in (("East", 5), ("West", west_mw)):
        for unit in "12":
            sketch.trafo(f"{town} T{unit}", "Grid 33", f"{town} bar 11", 60)
            sketch.line(f"{town} {unit}", f"{town} bar 11", f"{town} 11")
        sketch.load(f"{town} 11", mw)
    sketch.switch("East side", "East 11", "Village 11", True)
    sketch.switch("West side", "West 11", "Village 11", False)
    sketch.load("Village 11", 2)
    return sketch


SWAP = {"name": "Move the open point", "close": ["West side"], "open": ["East side"]}
TRANSFER = {"name": "Transfer", "move_load": [{"from_bus": "East 11", "to_bus": "West 11", "share": 0.4}]}
PRIMARIES = {"grouping.primaries": True, "security.restoration": False}


def east(west_mw, work, search="least-cost"):
    settings = with_works(work | {"cost_gbp": 5000}, reinforcement__search=search) | PRIMARIES
    return study(neighbours(west_mw), settings, groups="East bar 11")


@pytest.mark.parametrize(
    ("work", "search"), [(SWAP, "least-cost"), (SWAP, "stepwise"), (TRANSFER, "least-cost")]
)
def test_two_megawatts_go_to_a_neighbour_with_room(work, search):
    """The 5 MW that stay reach the limit when the 7 MW would have grown to 7/5 of it."""
    scheme = only(east(1, work, search).reinforcements)
    assert scheme.equipment == work["name"]
    assert scheme.trigger_mva == pytest.approx(FIRM_MW, rel=0.002)
    assert scheme.added_headroom_mva == pytest.approx(0.4 * FIRM_MW, rel=0.005)


@pytest.mark.parametrize(("work", "search"), [(SWAP, "least-cost"), (TRANSFER, "stepwise")])
def test_they_do_not_go_to_a_neighbour_that_their_growth_would_overload(work, search):
    assert 5 + 2 < FIRM_MW < 5 + 2 * 1.4
    results = east(5, work, search)
    assert work["name"] not in set(results.reinforcements.equipment)
    assert any(
        f"{work['name']} is no option" in text and "West" in text for text in results.record["warnings"]
    )


def test_a_work_committed_from_today_is_part_of_the_network(tmp_path):
    bigger = [{"name": name, "max_i_ka": 0.5} for name in ("L1", "L2")]
    work = {"name": "Uprate", "committed": True, "change": bigger}
    results = study(double_circuit(7), with_works(work), out=tmp_path)
    assert only(results.groups).capacity_mva == pytest.approx(firm_mw(11, 2, 0.5), abs=0.002)
    assert list(fcpflow.case(tmp_path, "L1").net.line.max_i_ka) == [0.5, 0.5]


def test_a_case_needs_no_catalogue(tmp_path):
    change = [{"name": name, "equipment": "11 kV 300 mm2 Al cable"} for name in ("L1", "L2")]
    study(double_circuit(7), with_works({"name": "Relay", "committed": True, "change": change}), out=tmp_path)
    assert list(fcpflow.case(tmp_path, "L1").net.line.max_i_ka) == [0.445, 0.445]


@pytest.mark.parametrize("by_load", [False, True])
def test_a_commitment_spares_a_scheme_only_if_it_comes_in_time(by_load):
    due_years = log(FIRM_MW / 7) / log(1.02)
    assert 2 < due_years < 3
    early, late = (
        study(
            double_circuit(7),
            with_works(THIRD | {"year": year}, growth__base_year=2025, growth__by_load=by_load),
        )
        for year in (2027, 2028)
    )
    row = only(early.reinforcements)
    assert (row.equipment, row.flags, row.year, row.priced) == ("Third circuit", "committed", 2027, False)
    assert only(early.charges, side="demand").charge_gbp_per_kva_year == 0
    assert only(early.groups).capacity_mva == pytest.approx(FIRM_MW, abs=0.002)
    assert "L3" in set(reinforced(early, "Source 11").line.name)
    assert only(late.reinforcements, priced=True).years == pytest.approx(due_years, abs=0.02)


def test_limits_after_a_commitment_are_those_of_the_new_network(tmp_path):
    settings = with_works(THIRD | {"after_years": 2}, demand__max_growth_pct=120, demand__step_pct=5)
    schemes = study(double_circuit(7), settings, out=tmp_path).reinforcements
    assert only(schemes, priced=True).trigger_mva == pytest.approx(2 * FIRM_MW, abs=0.004)
    assert "Third circuit" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_load_that_a_group_takes_on_grows_with_it():
    settings = with_works(SWAP | {"committed": True, "after_years": 1}) | PRIMARIES
    schemes = study(neighbours(4), settings, groups="West bar 11").reinforcements
    assert only(schemes, order=1).trigger_mva == pytest.approx(FIRM_MW * 4 / 6, rel=0.002)


def test_headroom_and_connect_count_a_commitment_from_its_year(tmp_path):
    net, settings = double_circuit(7).net, with_works(THIRD | {"after_years": 2}, headroom__power_factor=1)
    expected_mw = [FIRM_MW - 7 * 1.02, 2 * FIRM_MW - 7 * 1.02**2]
    for _ in range(2):
        found = fcpflow.headroom(net, tmp_path, years=["+1", "+2"], settings=settings, jobs=1)
        town = found["substations"].query("substation == 'Town 11'")
        assert list(town.demand_headroom_mw) == pytest.approx(expected_mw, abs=0.02)
    assert len(found.record["reused_groups"]) == 2
    asked = fcpflow.connect(net, at="Town 11", mw=3, year="+2", settings=settings, jobs=1)
    assert only(asked["connection"]).headroom_mw == pytest.approx(expected_mw[1], abs=0.02)
    assert only(asked["connection"]).added_present_cost_gbp == 0


def test_a_new_substation_has_headroom_from_its_year():
    unit = {"hv_bus": "Grid 33", "lv_bus": "North 11", "sn_mva": 10, "vk_percent": 1}
    work = {
        "name": "North primary",
        "committed": True,
        "after_years": 1,
        "buses": [{"name": "North 11", "kv": 11}],
        "transformers": [unit | {"name": "N1"}, {"name": "N2", "like": "N1"}],
        "move_load": [{"from_bus": "Village 11", "to_bus": "North 11"}],
    }
    settings = with_works(work, headroom__power_factor=1) | PRIMARIES
    table = fcpflow.headroom(neighbours(1).net, years=["+0", "+1"], settings=settings, jobs=1)["substations"]
    north = only(table, substation="North 11")
    assert north.years_ahead == 1
    assert north.demand_headroom_mw == pytest.approx(10 - 2 * 1.02, abs=0.02)


def two_areas():
    sketch = double_circuit(7)
    pp.create_ext_grid(sketch.net, sketch.bus("Other 11"))
    sketch.line("M1", "Other 11", "Farm 11")
    sketch.trafo("T1", "Farm 11", "Barn 0.4")
    sketch.switch("Link", "Town 11", "Yard 11", True)
    sketch.load("Yard 11", 0.1)
    return sketch.net


def line(**keys):
    return {"lines": [{"name": "L3", "like": "L1"} | keys]}


FAULTS = [
    (line(to_bus="Towne 11"), "no bus 'Towne 11'; the nearest is 'Town 11'"),
    (line(equipment="11 kV 300 mm2 Al cabel"), "the nearest is '11 kV 300 mm2 Al cable'"),
    (line(name="L2"), "already a branch"),
    (line(to_bus="Farm 11"), "would join separate supply areas"),
    (line(from_bus="Farm 11", to_bus="Barn 0.4"), "would join 11 kV to 0.4 kV"),
    ({"remove": ["L11"]}, "no branch 'L11'; the nearest is 'L1'"),
    ({"open": ["Lnk"]}, "no switch 'Lnk'; the nearest is 'Link'"),
    ({"close": ["Link"]}, "already closed"),
    ({"open": ["Link"]}, "leaves demand unsupplied at Yard 11"),
    ({"remove": ["L1"], "open_ends": [{"branch": "L2", "bus": "Town 11"}]}, "unsupplied at Town 11, Yard 11"),
    ({"open_ends": [{"branch": "L2", "bus": "Yard 11"}]}, "has no end at 'Yard 11'"),
    ({"change": [{"name": "L1", "sn_mva": 5}]}, "is a line, which has no sn_mva"),
    ({"buses": [{"name": "Lone 11", "kv": 11}]}, "nothing joins Lone 11"),
    ({"move_load": [{"from_bus": "Source 11", "to_bus": "Town 11"}]}, "no load at a bus 'Source 11'"),
]
KINDS = [{"committed": True}, {"committed": True, "after_years": 3}, {"cost_gbp": 1}]


@pytest.mark.parametrize("number", range(len(FAULTS)))
def test_check_names_the_work_and_its_fault(number):
    changes, words = FAULTS[number]
    [fault] = fcpflow.check(
        two_areas(), settings=with_works({"name": "W"} | KINDS[number % 3] | changes)
    ).faults
    assert "reinforcement.works 'W'" in fault
    assert words in fault


@pytest.mark.parametrize(
    ("works", "words"),
    [
        ([ROUTE], "needs committed = true, or cost_gbp"),
        ([ROUTE | {"cost_gbp": 1, "year": 2030}], "takes no date"),
        ([{"name": "W", "committed": True}], "changes nothing"),
        ([THIRD | {"lines": [{"name": "L3", **ENDS}]}], "needs length_km, max_i_ka"),
        ([THIRD | {"year": 2030}], "set growth.base_year"),
        ([THIRD, THIRD], "2 works are named"),
    ],
)
def test_a_work_that_is_ill_described_stops_a_run(works, words):
    with pytest.raises(InputError, match=words):
        fcpflow.run(double_circuit(7).net, settings=with_works(*works))
