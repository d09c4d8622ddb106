"""The EDCM preset, each level at its own peak, and table 911."""

import pytest
from pytest import approx

import fcpflow
from fcpflow.errors import InputError
from fcpflow.network.coincident import as_studied, coincidence_notes
from fcpflow.network.primary_sites import primary_sites
from fcpflow.pricing.growth import Growth
from fcpflow.pricing.plan import Plan, Step
from fcpflow.readers.study import read_study
from fcpflow.reports.edcm import edcm_rows
from fcpflow.settings import Study
from sketch import Sketch, two_towns

PER_GBP_PER_KVA = 0.138437  # of a scheme that is due now: 0.069 / (1 - e^-0.69)
LEVELS = {"grouping": {"primaries": True}, "demand": {"coincident": True}}


def texts(notes):
    return "\n".join(note.text for note in notes)


def town(factor=0.8):
    """Primaries of 12 and 8 MW on a BSP of 16 MW. Each stage is a pair of transformers with no impedance."""
    sketch = Sketch("Grid 132")
    sketch.line("L1", "Grid 132", "Town 132", km=0.01)
    sketch.line("L2", "Grid 132", "Town 132", km=0.01)
    stages = {"Town 33": ("Town 132", 17), "Oak 11": ("Town 33", 10), "Yew 11": ("Town 33", 10)}
    for low, (high, mva) in stages.items():
        for unit in (1, 2):
            sketch.trafo(f"{low} T{unit}", high, low, mva)
    sketch.net.trafo[["vk_percent", "vkr_percent"]] = 0.1, 0.001
    sketch.load("Oak 11", 12, coincident_scaling=factor)
    sketch.load("Yew 11", 8, coincident_scaling=factor)
    return sketch


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("edcm")
    fcpflow.run(town().net, out, jobs=1, settings={"preset": "edcm", "growth.rate_pct": 1})
    return out


def test_the_file_and_set_both_override_the_preset(tmp_path):
    path, notes = tmp_path / "study.toml", []
    path.write_text('preset = "EDCM"\n[pricing]\nhorizon_years = 7\n[demand]\nmax_growth_pct = 40\n')
    study = read_study(path, {"grouping.primaries": False}, notes)
    assert (study.pricing.horizon_years, study.demand.max_growth_pct) == (7, 40)
    assert (study.grouping.primaries, study.demand.coincident) == (False, True)
    assert study.reinforcement.kinds == ["thermal"]
    for words in ("reconstruction", "discount_pct, now 6.9", "preset: grouping.primaries = false"):
        assert words in texts(notes)


def test_each_level_is_studied_at_its_own_peak(folder):
    results = fcpflow.read_results(folder)
    groups = results.groups.set_index("group")
    assert dict(groups.demand_mw) == {"Grid 132": 16, "Town 33": 16, "Oak 11": 12, "Yew 11": 8}
    assert list(groups.headroom_mva[["Town 33", "Oak 11"]]) == approx([1, -2], abs=0.02)
    assert results.record["settings"]["demand"]["coincident"] is True


def test_a_case_has_the_demand_that_its_group_was_studied_at(folder):
    for element, today_mw in (("Town 33 T1", 16), ("Oak 11 T1", 20)):
        case = fcpflow.case(folder, element)
        assert case.net.res_load.p_mw.sum() == approx(today_mw * (1 + case.growth_pct / 100))


def test_run_and_price_write_the_same_three_levels(folder, tmp_path):
    fcpflow.price(folder, tmp_path)
    assert (tmp_path / "edcm_911.csv").read_bytes() == (folder / "edcm_911.csv").read_bytes()
    table = fcpflow.read_results(folder).edcm_911
    assert table[["location", "level", "parent", "load_kw"]].to_numpy().tolist() == [
        ["Grid 132", 1, "", -16000],
        ["Town 33", 2, "Grid 132", -16000],
        ["Oak 11", 3, "Town 33", -12000],
        ["Yew 11", 3, "Town 33", -8000],
    ]
    # One more 10 MVA unit at £340k, with bays of £90k and £30k, and £50k for the project.
    assert list(table.charge_1_gbp_per_kva_year[2:]) == approx([510 / 12 * PER_GBP_PER_KVA, 0], abs=1e-3)


def test_a_preset_cannot_be_added_to_a_finished_run(folder):
    with pytest.raises(InputError, match="needs a fresh run"):
        fcpflow.price(folder, settings={"preset": "edcm"})


@pytest.mark.parametrize(
    ("factor", "primaries", "bsp_mw", "words"),
    [
        (0.8, False, 20, "loads in Town 33 are added, because the primaries"),
        (float("nan"), True, 20, "no coincident peak for Grid 132, Town 33"),
        (1.1, True, 22, "demand may be missing"),
    ],
)
def test_doubtful_peaks_are_warned_of(factor, primaries, bsp_mw, words):
    settings = LEVELS | {"grouping": {"primaries": primaries}}
    area, study = town(factor).area(**settings), Study(**settings)
    assert as_studied(area, study)[1][1].demand_mw == approx(bsp_mw)
    assert words in texts(note for note in coincidence_notes([area], study) if note.level == "warning")


def test_no_primary_is_taken_above_its_own_peak():
    sketch = town(1.1)
    buses = as_studied(sketch.area(**LEVELS), Study(**LEVELS))[1][0].grid.buses
    drawn_mw = dict(zip(buses.name, buses.demand_mva.sum(axis=1).real, strict=True))
    assert [drawn_mw[name] for name in ("Oak 11", "Yew 11", "Town 33")] == approx([12, 8, 2])


@pytest.mark.parametrize("factor", [0.8, 1.1])
def test_a_bsp_is_dated_along_its_loads_forecasts_at_its_own_peak(factor):
    """The loads add to 20 MW, then 22.4 and 25.28. The BSP is rated for its share of the last."""
    net = town(factor).net
    net.load["forecast_1_mw"], net.load["forecast_2_mw"] = [14.4, 8], [17.28, 8]
    net.trafo["sn_mva"] = [25.28 * factor] * 2 + [40] * 4
    settings = {"preset": "edcm", "pricing.horizon_years": 3}
    scheme = fcpflow.run(net, jobs=1, groups="Town 33", settings=settings).reinforcements.iloc[0]
    assert (scheme.years, scheme.trigger_mva) == approx((2, 25.28 * factor), abs=0.01)


def test_a_scaled_network_keeps_its_minimum_demand_and_is_not_scaled_again():
    load = as_studied(town().area(**LEVELS), Study(**LEVELS))[0][0].grid.net.load
    assert list(load.scaling * load.min_scaling) == approx([0.3, 0.3])
    assert list(load.coincident_scaling) == [1, 1]


def test_a_factor_must_be_above_zero():
    assert "coincident_scaling" in fcpflow.check(town(-0.8).net).faults[0]


def test_sections_are_known_by_their_substation_and_not_by_an_open_point():
    sketch = two_towns()
    sketch.switch("tie", "East 11", "West 11", closed=False)
    assert primary_sites(sketch.area(**LEVELS))["East 11"] == ("East 11", ("East 11",))
    sketch.net.bus.loc[[sketch.bus("East 11"), sketch.bus("West 11")], "substation"] = "Oak"
    assert primary_sites(sketch.area(**LEVELS))["East 11"] == ("Oak 11 kV", ("East 11", "West 11"))


def export(first_work, second_work, **second):
    """Oak takes 3 MVA from Ash and 9 from Elm. Each work costs £120k and is due now."""

    def section(name, parent, mva, work, **others):
        steps = (Step(mva, 120e3, 120e3, label=work),) if work else ()
        return Plan(
            name, parent, mva, mva, kv=11, location="Oak", sections=("A", "B"), **{"steps": steps} | others
        )

    plans = [Plan("Ash", None, 3, 3, kv=33, reported=False), section("A", "Ash", 3, first_work)]
    plans += [Plan("Elm", None, 9, 9, kv=33, reported=False), section("B", "Elm", 9, second_work, **second)]
    rows, notes = edcm_rows(plans, {plan.group: Growth(1) for plan in plans}, Study())
    assert [(row["location"], row["parent"]) for row in rows] == [("Elm", None), ("Oak", "Elm")]
    assert rows[1]["load_kw"] == -12000
    return rows[1]["charge_1_gbp_per_kva_year"], texts(notes)


@pytest.mark.parametrize(
    ("works", "cost_gbp", "words"),
    [
        (("T1", None), 120e3, "has one row"),
        (("T1", "T1"), 120e3, "counted once at Oak"),
        (("T1", "T2"), 240e3, "Each section of Oak has a scheme"),
    ],
)
def test_a_split_primary_has_one_row_and_pays_for_each_work_once(works, cost_gbp, words):
    charge, notes = export(*works)
    assert charge == approx(cost_gbp / 12000 * PER_GBP_PER_KVA, rel=1e-4)
    assert words in notes
    assert "missing level 3" not in notes


def test_a_split_primary_has_no_charge_until_both_sections_are_studied():
    charge, notes = export("T1", None, steps=None, reported=False)
    assert charge is None
    assert "no charge for Oak" in notes


def test_the_export_says_when_it_has_no_primaries():
    _, notes = edcm_rows([Plan("Ash", None, 3, 3, kv=33)], {"Ash": Growth(1)}, Study())
    assert "missing level 3, the primaries. Run with grouping.primaries = true" in texts(notes)
