"""From findings to tables. The findings are made up here, so every figure can be worked by hand."""

import math
from dataclasses import replace

import pandas as pd
import pytest

import fcpflow
from fcpflow import loadflow, planning
from fcpflow.planning.findings import (
    Asset,
    CostItem,
    Findings,
    GroupResult,
    Limit,
    LostSupply,
    Option,
    Programme,
    Scheme,
    Unsolved,
)
from two_bsps import two_bsps

RATED = Asset("T1", 30, 45, 90, ("T2",))
UNRATED = Asset("link", None, None, None, ())


def limit(exact_pct, group="North"):
    return Limit(
        group,
        "peak",
        "thermal",
        "T1",
        ("T2", "T3"),
        ("NOP",),
        max(0, math.ceil(exact_pct)),
        exact_pct,
        101,
        100,
    )


def scheme(trigger_mva, cost_gbp=1e6, **changes):
    base = Scheme(
        "another transformer", "60 MVA", ("T1",), limit(5), trigger_mva, 9, cost_gbp, cost_gbp, (), (), ()
    )
    return replace(base, **changes)


def fcp(cost_gbp, trigger_mva, demand_mva, rate=0.01):
    exponent = 2 * 0.069 / math.log(1 + rate) - 1
    return (
        0.069
        * cost_gbp
        / (1000 * trigger_mva)
        * (demand_mva / trigger_mva) ** exponent
        / (1 - math.exp(-0.69))
    )


@pytest.fixture
def run(monkeypatch):
    """Runs with the findings given for each group, or the exception that its study raises."""

    def run_with(by_group, **options):
        def study_group(area, group, study, catalogue, *, sweep_to_pct, **options):
            given = by_group.get(group.name, {})
            if isinstance(given, BaseException):
                raise given
            given = dict(given)
            programme = Programme(
                given.pop("schemes", ()), area.grid.net, given.pop("secure_to_pct", sweep_to_pct)
            )
            findings = replace(Findings(sweep_to_pct, (), None, (RATED,), (), ()), **given)
            return GroupResult(group.name, "C", findings, programme if study.reinforcement.enabled else None)

        monkeypatch.setattr(planning, "study_group", study_group)
        monkeypatch.setattr(loadflow, "warm_up", lambda: None)
        return fcpflow.run(two_bsps(), jobs=1, **options)

    return run_with


def row(table, group="North"):
    return table.set_index("group").loc[group]


def test_headroom_comes_from_the_earliest_crossing(run):
    results = run({"North": {"limits": (limit(10), limit(20)), "upstream": limit(5, "Grid")}})
    north = row(results.groups)
    assert (north.capacity_mva, north.headroom_mva, north.headroom_with_upstream_mva) == (29.7, 2.7, 1.35)
    assert (north.parent, north.limit_outage, north.upstream_group) == ("Grid", "T2+T3", "Grid")
    assert north.limit_years == pytest.approx(math.log(1.1) / math.log(1.01), abs=1e-4)
    assert (
        row(results.groups, "South")[["capacity_mva", "headroom_mva", "headroom_with_upstream_mva"]]
        .isna()
        .all()
    )
    assert list(results.limits.switching) == ["NOP", "NOP"]


@pytest.mark.parametrize(
    ("findings", "status"),
    [
        ({"assets": (RATED, UNRATED)}, "secure"),
        ({"upstream": limit(5, "Grid")}, "secure"),
        ({"assets": (UNRATED,)}, "incomplete"),
        ({"unsolved": (Unsolved("peak", ("L1",), 3, ("Grid",)),)}, "incomplete"),
        ({"limits": (limit(0.5),)}, "limited"),
        ({"limits": (limit(-4),)}, "exceeded"),
    ],
)
def test_status(run, findings, status):
    assert row(run({"North": findings}).groups).status == status


def test_detail_tables(run):
    built = scheme(
        28,
        costs=(CostItem("transformers", 33, 1e6, True),),
        rejected=(Option("second supply", "x", 2e6, "dearer"),),
    )
    loss = LostSupply(("L1",), 5, ("NOP",), 2, 0, True)
    results = run({"North": {"assets": (RATED, UNRATED), "lost_supply": (loss,), "schemes": (built,)}})
    assert list(row(results.assets).watched) == [True, False]
    assert row(results.groups).unwatched_branches == 1
    assert list(row(results.lost_supply)) == ["L1", 5, "NOP", 2, 0, True, "L1", "NOP"]
    assert list(row(results.options)) == [1, "second supply", "x", 2e6, "dearer"]
    assert list(row(results.scheme_costs)) == [1, "transformers", 33, 1e6, True]


CHAIN = {
    "Grid": {"schemes": (scheme(42, 3e6, priced_cost_gbp=2e6), scheme(43, 9e6, priced_cost_gbp=0))},
    "North": {"schemes": (scheme(28), scheme(29, 5e5), scheme(35))},
}
GRID_CHARGE = fcp(2e6, 42, 40)
NORTH_CHARGE = fcp(1e6, 28, 27) + fcp(5e5, 29, 27)


def test_charges_sum_over_schemes_and_chain_through_parents(run):
    results = run(CHAIN)
    charges = results.charges.set_index("group")
    own = {"Grid": GRID_CHARGE, "North": NORTH_CHARGE, "South": 0}
    total = {"Grid": GRID_CHARGE, "North": GRID_CHARGE + NORTH_CHARGE, "South": GRID_CHARGE}
    assert dict(charges.charge_gbp_per_kva_year) == pytest.approx(own, abs=1e-6)
    assert dict(charges.with_upstream_gbp_per_kva_year) == pytest.approx(total, abs=1e-6)
    assert list(row(results.reinforcements, "Grid").priced) == [True, False]
    assert list(row(results.reinforcements).in_horizon) == [True, True, False]
    assert row(results.groups).spend_in_horizon_gbp == 1.5e6


def test_one_group_still_pays_for_those_above(run):
    results = run(CHAIN | {"South": RuntimeError("not wanted")}, groups="North")
    assert list(results.groups.group) == ["North"]
    assert row(results.charges).with_upstream_gbp_per_kva_year == pytest.approx(GRID_CHARGE + NORTH_CHARGE)
    assert not results.failures


@pytest.mark.parametrize(
    ("error", "cause"),
    [(fcpflow.StudyError("replay\ndisagrees"), "replay disagrees"), (KeyError("x"), "KeyError: 'x'")],
)
def test_a_failed_group_leaves_the_rest_and_no_low_total(run, error, cause):
    results = run(CHAIN | {"Grid": error})
    assert results.failures == {"Grid": cause}
    assert row(results.groups, "Grid").status == f"failed: {cause}"
    assert row(results.charges).charge_gbp_per_kva_year == pytest.approx(NORTH_CHARGE)
    assert results.charges.with_upstream_gbp_per_kva_year.isna().all()
    assert row(results.charges)["flags"] == "upstream-unknown"


def test_no_reinforcement_means_no_charge(run):
    results = run(CHAIN, settings={"reinforcement.enabled": False})
    assert len(results.charges) == 3
    assert results.charges.filter(like="gbp").isna().all(axis=None)
    with pytest.raises(fcpflow.InputError, match="no reinforced network"):
        results.reinforced_json("North")


def unresolved(trigger_mva):
    return {"schemes": (scheme(trigger_mva, None, priced_cost_gbp=0, flags=("unresolved",)),)}


@pytest.mark.parametrize(
    ("grid", "flagged"), [(unresolved(41), True), ({"secure_to_pct": 5}, True), (unresolved(50), False)]
)
def test_a_limit_with_no_scheme_flags_the_charge(run, grid, flagged):
    results = run({"Grid": grid})
    assert row(results.charges, "Grid")["flags"] == "understated" * flagged
    assert row(results.charges)["flags"] == "upstream-understated" * flagged
    assert any("too low in Grid" in text for text in results.record["warnings"]) == flagged


def test_growth_rates_and_the_reach_of_the_sweep(run):
    results = run(CHAIN, settings={"growth.rate_pct": 0, "growth.by_group.South": 5})
    south = row(results.groups, "South")
    assert (row(results.groups).growth_pct, south.growth_pct) == (0, 5)
    assert (row(results.groups).swept_to_pct, south.swept_to_pct) == (40, round(100 * (1.05**10 - 1), 4))
    assert pd.isna(results.reinforcements.years).all()
    assert any("South (62.9%)" in note.text for note in results.notes)
    assert not any("growth.rate_pct" in note.text for note in results.notes)


def test_the_default_growth_rate_is_stated(run):
    assert any("grows 1% a year" in text for text in run({}).record["assumptions"])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"groups": ["north"]}, "no group 'north'; did you mean 'North'"),
        ({"settings": {"growth.by_group.Elsewhere": 2}}, "growth.by_group: there is no group 'Elsewhere'"),
        ({"settings": {"growth.rate_pct": 90}}, "more than 1000%"),
        ({"settings": {"network": "other.json"}}, "given twice"),
        ({"engine": "fast", "verify": "none"}, "engine must be.*\nverify must be"),
    ],
)
def test_bad_requests(run, options, cause):
    with pytest.raises(fcpflow.InputError, match=cause):
        run({}, **options)


def test_a_bad_folder_is_reported_before_any_study(run, tmp_path):
    (tmp_path / "charges.csv").write_text("mine")
    steps = []
    with pytest.raises(fcpflow.InputError, match="did not write"):
        run({}, out=tmp_path, progress=lambda message, done, total: steps.append(total))
    assert not any(steps)


def test_an_interrupted_run_leaves_earlier_results_whole(run, tmp_path):
    def contents():
        return {
            path: path.read_bytes() for path in tmp_path.rglob("*.*") if ".fcpflow-groups" not in path.parts
        }

    run(CHAIN, out=tmp_path)
    before = contents()
    with pytest.raises(KeyboardInterrupt):
        run({"South": KeyboardInterrupt()}, out=tmp_path, settings={"security.n2": "off"})
    assert contents() == before
