"""Work that several groups call for. The schemes are made up, so every figure can be worked by hand."""

import pytest

import fcpflow
from fcpflow import loadflow, planning
from fcpflow.commands.stages.shared_works import each_work_once
from fcpflow.planning.findings import CostItem, Findings, GroupResult, Limit, Programme, Scheme
from two_bsps import two_bsps

PARENTS = {"Grid": None, "North": "Grid", "South": "Grid"}
LIMIT = Limit("North", "peak", "thermal", "L1", (), (), 5, 5, 101, 100)


def scheme(trigger_mva=0.0, kind="larger conductor", fixed_gbp=10.0, flags=(), **costs_gbp):
    costs = [CostItem("circuits", 132, gbp, True, 0, name, kind, "big") for name, gbp in costs_gbp.items()]
    costs.append(CostItem("circuits", 132, fixed_gbp, True))
    gbp = sum(item.cost_gbp for item in costs)
    return Scheme(kind, "big", tuple(costs_gbp), LIMIT, trigger_mva, 9, gbp, gbp, tuple(costs), flags, ())


def once(**dated):
    """Each group's rows, as elements, priced cost, counted cost and flags."""
    schemes = {group: [one] for group, (_, one) in dated.items()}
    found = each_work_once(schemes, {group: [years] for group, (years, _) in dated.items()}, PARENTS)
    return {
        group: [("+".join(s.elements), s.priced_cost_gbp, s.counted_cost_gbp, *s.flags) for s in rows]
        for group, rows in found.schemes.items()
    }


@pytest.mark.parametrize("north_years", [3, 2.99, 7])
def test_the_group_above_holds_a_branch_unless_one_below_needs_it_sooner(north_years):
    found = once(North=(north_years, scheme(kind="parallel circuit", A=500)), Grid=(3, scheme(A=300)))
    assert found == {"Grid": [("A", 310, 310)], "North": [("A", 0, 0, "shared", "upstream")]}


def test_every_chain_pays_once_and_the_total_has_it_once():
    found = once(Grid=(5, scheme(A=300)), North=(2, scheme(A=300)), South=(8, scheme(A=300)))
    assert found == {"Grid": [("A", 0, 0, "shared")], "North": [("A", 310, 310)], "South": [("A", 310, 0)]}


@pytest.mark.parametrize(("kind", "counted_gbp"), [("larger conductor", 200), ("second supply", 510)])
def test_a_group_alongside_counts_only_what_it_adds(kind, counted_gbp):
    found = once(North=(2, scheme(A=300)), South=(8, scheme(kind=kind, A=500)))
    assert found["South"] == [("A", 510, counted_gbp)]


def test_switchgear_and_a_capacitor_at_one_bus_are_two_works():
    found = once(
        Grid=(1, scheme(kind="new switchgear", X=70)), North=(2, scheme(kind="capacitor bank", X=90))
    )
    assert found["North"] == [("X", 100, 100)]


def test_a_scheme_left_to_the_group_above_takes_nothing_from_it():
    found = once(North=(1, scheme(flags=("upstream",), A=300)), Grid=(2, scheme(A=300)))
    assert (found["Grid"], found["North"][0][2]) == ([("A", 310, 310)], 0)


@pytest.fixture
def run(monkeypatch):
    """Grid has 40 MVA, North 27 and South 13, so at 1% these are due in 2.5, 3.7 and 7.4 years."""
    schemes = {
        "Grid": scheme(41, fixed_gbp=0, L1=3e5),
        "North": scheme(28, fixed_gbp=5e4, L1=4e5, L2=1e5),
        "South": scheme(14, fixed_gbp=5e4, L2=1e5),
    }

    def study_group(area, group, study, catalogue, *, sweep_to_pct, **options):
        programme = Programme((schemes[group.name],), area.grid.net, sweep_to_pct)
        return GroupResult(group.name, "C", Findings(sweep_to_pct, (), None, (), (), ()), programme)

    monkeypatch.setattr(planning, "study_group", study_group)
    monkeypatch.setattr(loadflow, "warm_up", lambda: None)
    return lambda **options: fcpflow.run(two_bsps(), jobs=1, **options)


def test_a_run_splits_a_partly_shared_scheme_and_totals_each_work_once(run, tmp_path):
    results = run(out=tmp_path / "out")
    north = results.reinforcements.query("group == 'North'")
    columns = ["order", "elements", "cost_gbp", "priced_cost_gbp", "added_headroom_mva", "flags"]
    assert north[columns].to_numpy().tolist() == [
        [1, "L1", 4e5, 0, 0, "shared upstream"],
        [2, "L2", 1.5e5, 1.5e5, 9, ""],
    ]
    assert list(results.groups.spend_in_horizon_gbp) == [3e5, 1.5e5, 0]
    assert "£0.45m" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert any("priced once, in Grid. That leaves out 100,000" in one for one in results.record["warnings"])
    base = fcpflow.sensitivity(tmp_path / "out")["sensitivity"].query("vary == 'base'")
    assert base.spend_in_horizon_gbp.sum() == 4.5e5
    assert list(base.charge_gbp_per_kva_year) == list(results.charges.charge_gbp_per_kva_year)
    alone = run(groups="North")
    assert alone.charges.equals(results.charges.query("group == 'North'").reset_index(drop=True))
    assert any(one.startswith("Some groups below Grid") for one in alone.record["assumptions"])


def test_the_priced_part_is_spread_over_the_whole_of_the_added_headroom(run):
    charges = run(
        settings={"pricing.method": "sp-marginal", "pricing.discount_pct": 0, "pricing.life_years": 40}
    )
    [charge] = charges.charges.query("group == 'North'").charge_gbp_per_kva_year
    assert charge == pytest.approx(1.5e5 / 9000 / 40, abs=1e-4)
