"""Published networks, seeded random ones, and the two engines against each other."""

import subprocess
import sys

import pandapower as pp
import pytest
from pandas.testing import assert_frame_equal

import fcpflow
from by_hand import only, study, unreinforced
from fcpflow.quiet import quiet_pandapower
from public_networks import NAMES, public_network
from random_networks import random_network

UKGDS = [1, 3, 5, 6]


def assert_secure_as_claimed(results):
    """Study each reinforced network afresh. Only limits flagged as unresolved may be left."""
    for group in results.groups.itertuples():
        schemes = results.reinforcements[results.reinforcements.group == group.group]
        stuck = schemes[schemes["flags"].str.contains("unresolved")]
        assert group.secure_to_mva == pytest.approx(1.4 * group.demand_mva, abs=1e-3)
        with quiet_pandapower():
            net = pp.from_json_string(results.reinforced_json(group.group))
        again = unreinforced(net, groups=group.group, verify="binding")
        assert only(again.groups).demand_mva == group.demand_mva
        left = set(zip(again.limits.scenario, again.limits.kind, again.limits.element, strict=True))
        assert left <= set(zip(stuck.limit_scenario, stuck.limit_kind, stuck.limit_element, strict=True))


@pytest.mark.parametrize("model", UKGDS)
def test_limits_agree_with_the_expected_tables(shared, tmp_path, model):
    network, expected = shared / f"data/ukgds/ehv{model}.json", shared / f"data/expected/ehv{model}.csv"
    unreinforced(network, {"security.n2": "all"}, out=tmp_path, verify="binding")
    command = [sys.executable, shared / "tools/compare_limits.py", tmp_path, expected]
    compared = subprocess.run(command, capture_output=True, text=True)
    assert compared.returncode == 0, compared.stdout


@pytest.mark.parametrize(("model", "groups"), [(1, ()), (3, "101"), (5, ()), (6, "319")])
def test_reinforced_ukgds_networks_are_secure(shared, model, groups):
    results = study(shared / f"data/ukgds/ehv{model}.json", verify="binding", groups=groups)
    assert results.charges.with_upstream_gbp_per_kva_year.gt(0).all()
    assert_secure_as_claimed(results)


@pytest.mark.parametrize("seed", range(4))
def test_reinforced_random_networks_are_secure(seed):
    net = random_network(seed)
    net.load["scaling"] *= 1.5
    results = study(net)
    assert len(results.reinforcements)
    assert_secure_as_claimed(results)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.filterwarnings("ignore")  # building these networks trips deprecations in other packages
def test_every_limit_of_a_published_network_is_borne_out_by_pandapower(name):
    limits = study(public_network(name), {"reinforcement.max_schemes": 2}).limits
    assert len(limits)
    assert limits.verified.all()


def test_both_engines_find_the_same_limits():
    net = random_network(2, bsps=1, primaries=2)
    net.load["scaling"] *= 2
    settings = {"demand.step_pct": 20, "demand.exhaustive": True}
    native, reference = (
        unreinforced(net, settings, engine=engine, verify="binding").limits
        for engine in ("native", "pandapower")
    )
    assert len(native)
    assert_frame_equal(native, reference, rtol=0, atol=1e-3)


def test_no_group_of_a_network_near_collapse_fails(shared):
    settings = {"security.n2": "all", "reinforcement.enabled": False, "generation.enabled": False}
    settings["demand.max_growth_pct"] = 10
    results = fcpflow.run(shared / "data/stressed/near-collapse.json", jobs=1, settings=settings)
    assert results.failures == {}
    assert results.groups.status.isin(["exceeded", "limited"]).all()


def test_a_real_gsp_gives_answers_that_its_operator_would_know(shared):
    results = study(shared / "data/ltds/bicker-fen", {"generation.enabled": False}, verify="binding")
    groups, today = results.groups.set_index("group"), results.limits.query("trigger_pct == 0")
    assert {"Grantham 33 kV", "Skegness 33 kV", "Sleaford 33 kV"} <= set(groups.index)
    # Table 3 gives each 6 MVA of firm capacity, against 6.2 and 6.9 MVA of demand.
    assert {"Alford T1", "Alford T2", "Spilsby T1", "Spilsby T2"} <= set(today.element_name)
    assert not (groups.capacity_mva < groups.demand_mva / 2).any()
    assert results.reinforcements.query("years == 0").cost_gbp.sum() < 5e6
    assert only(results.charges, group="Bicker Fen 132 kV").charge_gbp_per_kva_year < 3
