"""Lost supply against a published firm capacity, and where the input cannot give transfer capacity."""

import pytest

from by_hand import only, study, unreinforced
from sketch import Sketch


def lone_transformer(p_mw, q_mvar=0.0, **columns):
    sketch = Sketch("Grid 33")
    sketch.trafo("T", "Grid 33", "Town 11", 40)
    sketch.load("Town 11", p_mw, q_mvar, **columns)
    return sketch


@pytest.mark.parametrize(("p_mw", "q_mvar", "firm_mva"), [(4, 3, 4), (4, 3, 6), (12, 9, 18)])
def test_a_site_with_one_supply_is_held_to_its_published_firm_capacity(p_mw, q_mvar, firm_mva):
    group = only(unreinforced(lone_transformer(p_mw, q_mvar, firm_capacity_mva=firm_mva)).groups)
    assert (group.limit_kind, group.capacity_mva) == ("supply", pytest.approx(firm_mva, abs=0.002))


def test_within_it_or_without_one_the_site_is_secure_with_caveats():
    for columns in ({}, {"firm_capacity_mva": 8}):
        group = only(unreinforced(lone_transformer(5, **columns)).groups)
        assert (group.status, group.caveats) == ("secure", "fault-not-assessed relies-on-transfers")


def test_a_firm_capacity_that_rests_on_two_transformers_does_not_excuse_losing_both():
    sketch = Sketch("Grid 33")
    sketch.line("L", "Grid 33", "Yard 33")
    for name in ("T1", "T2"):
        sketch.trafo(name, "Yard 33", "Town 11", 30)
    sketch.load("Town 11", 10, firm_capacity_mva=30)
    assert only(unreinforced(sketch).groups).capacity_mva == pytest.approx(12, abs=0.002)


def test_an_unrated_branch_is_a_caveat():
    sketch = lone_transformer(5)
    sketch.line("L", "Grid 33", "Spur 33")
    sketch.net.line["max_i_ka"] = float("nan")
    assert "unrated-branches" in only(unreinforced(sketch).groups).caveats.split()


def test_unknown_transfers_set_headroom_but_buy_nothing():
    results = study(lone_transformer(15, transfers_unknown=True), {"generation.enabled": False})
    limit, group = only(results.limits), only(results.groups)
    assert (limit.flags, limit.shortfall_mw) == ("assumed", 3)
    assert (group.status, group.headroom_mva) == ("exceeded", pytest.approx(-3, abs=0.002))
    assert "assumed-limit" in group.caveats
    assert results.reinforcements.empty and only(results.charges).charge_gbp_per_kva_year == 0
    assert any("3.0 MW would clear it" in text for text in results.record["warnings"])


@pytest.mark.parametrize("place", ["Grid 33", "Town 11"])
def test_declaring_even_none_makes_the_limit_real(place):
    settings = {"generation.enabled": False, "security.transfer_mw": {place: 0}}
    results = study(lone_transformer(15, transfers_unknown=True), settings)
    assert only(results.limits).flags == ""
    assert only(results.reinforcements).scheme == "second supply"


@pytest.mark.parametrize("published", [True, False])
def test_a_published_primary_with_no_demand_is_a_caveat(published):
    sketch = lone_transformer(5, transfers_unknown=published)
    sketch.trafo("T2", "Grid 33", "Village 11")
    assert ("missing-demand" in only(unreinforced(sketch).groups).caveats) == published
