"""What must hold of headroom on any network. `unreinforced` also checks that no group fails to be studied."""

import copy

import numpy as np
import pandapower as pp
import pytest
from pandapower.toolbox import reindex_buses, reindex_elements

from by_hand import unreinforced
from fcpflow.quiet import quiet_pandapower
from random_networks import random_network

# P2's threshold is lowered, so that networks this small are asked to meet second outages.
SETTINGS = {
    "security.second_outage_above_mw": 8,
    "security.single_outage_loss_mw": 6,
    "fault_level.enabled": False,
}
SEEDS = range(6)


def headroom_mva(net, **settings):
    groups = unreinforced(net, SETTINGS | settings, verify="binding").groups.set_index("group").sort_index()
    return groups[["headroom_mva", "headroom_with_upstream_mva"]].fillna(np.inf).to_numpy()


@pytest.fixture(scope="module", params=SEEDS)
def studied(request):
    """Some transformers trip in pairs and have switches, and in odd networks no target is given."""
    rng, net = np.random.default_rng(request.param), random_network(request.param, bsps=2, primaries=2)
    net.trafo["circuit"] = np.where(net.trafo.lv_bus == rng.choice(net.trafo.lv_bus), "Together", "")
    for unit in net.trafo.index[net.trafo.circuit != ""]:
        pp.create_switch(net, net.trafo.hv_bus[unit], unit, "t")
    net.line["length_km"] *= rng.uniform(1, 2.5)
    if request.param % 2:
        net.trafo["target_vm_pu"] = np.nan
    return net, headroom_mva(net)


@pytest.fixture
def case(studied, request):
    net, before = studied
    return copy.deepcopy(net), before, np.random.default_rng(len(net.line) + len(request.node.name))


def test_higher_ratings_never_lower_it(case):
    net, before, rng = case
    net.line["max_i_ka"] *= rng.choice([1, 1.1, 2], len(net.line))
    net.trafo["sn_mva_emergency"] = net.trafo.sn_mva * rng.choice([1, 1.3], len(net.trafo))
    assert (headroom_mva(net) >= before).all()


def test_more_transfer_capacity_never_lowers_it(case):
    net, before, rng = case
    net.load["transfer_mw"] = rng.uniform(0, 2, len(net.load))
    some = headroom_mva(net)
    more = headroom_mva(net, **{"security.transfer_mw": {"A 33": 2, "GSP 132": 3}})
    assert (before <= some).all() and (some <= more).all()


def test_p2_never_gives_less_than_all_pairs(case):
    net, before, _ = case
    assert (before >= headroom_mva(net, **{"security.n2": "all"})).all()


def test_cutting_a_line_in_two_changes_nothing(case):
    net, _, rng = case
    net.line["c_nf_per_km"] = 0.0  # two pi sections are not quite one
    whole = headroom_mva(net)
    line = rng.choice(net.line.index.difference(net.switch.element[net.switch.et == "l"]))
    joint = pp.create_bus(net, net.bus.vn_kv[net.line.from_bus[line]], name="Joint")
    net.line.loc[line, "length_km"] /= 2
    row = net.line.loc[line]
    figures = row[["length_km", "r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km", "max_i_ka"]]
    pp.create_line_from_parameters(net, joint, row.to_bus, *figures, name="Second half")
    net.line.loc[line, "to_bus"] = joint
    assert headroom_mva(net) == pytest.approx(whole, abs=0.005)


def test_renumbering_rows_changes_nothing(case):
    net, before, rng = case
    with quiet_pandapower():
        reindex_buses(net, dict(zip(net.bus.index, 100 + rng.permutation(len(net.bus)), strict=True)))
        for table in ("line", "trafo", "load", "switch"):
            reindex_elements(net, table, 100 + rng.permutation(len(net[table])))
    assert headroom_mva(net) == pytest.approx(before, abs=0.005)
