"""Adding the headroom passes under every single outage, and a little more does not."""

import copy

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

import fcpflow
from fcpflow import network
from fcpflow.commands.stages.inputs import load_inputs
from fcpflow.planning.search.screen import Screen
from fcpflow.planning.security.outages import every_single
from fcpflow.planning.setup import even_growth
from fcpflow.readers.bundled import EXAMPLE_STUDY
from random_networks import random_network

REACTIVE = np.tan(np.arccos(0.95))
LOCKED = {
    "taps.mode": "locked",
    "limits.voltage_band_pct": 10,
    "growth.rate_pct": 2,
    "fault_level.enabled": False,
}


def plain_network(seed):
    """Light enough to be secure with its taps locked, and with nothing that runpp would take otherwise."""
    net = random_network(seed, bsps=1, primaries=2, open_points=False, generation=False)
    net.load[[column for column in net.load if column.startswith("const_")]] = 0.0
    net.load["scaling"] = 0.6
    return net


def is_secure(net, watches_supply=True):
    for table, label in [(None, None), *((name, k) for name in ("line", "trafo") for k in net[name].index)]:
        for name in ("line", "trafo"):
            net[name]["in_service"] = (net[name].index != label) | (name != table)
        try:
            pp.runpp(net, numba=False, init="dc")
        except pp.LoadflowNotConverged:
            return False
        vm_pu = net.res_bus.vm_pu
        lost_mw = (net.load.p_mw * net.load.scaling)[vm_pu[net.load.bus].isna().to_numpy()].sum()
        loading_pct = max(net.res_line.loading_percent.max(), net.res_trafo.loading_percent.max())
        off_pu = (vm_pu[[*net.load.bus, *net.sgen.bus]] - 1).abs().max()
        if loading_pct > 100 + 1e-4 or off_pu > 0.1 + 1e-6 or (watches_supply and lost_mw > 12 + 1e-6):
            return False
    return True


def with_addition(net, row, kind, mw):
    net = copy.deepcopy(net)
    net.load["scaling"] *= 1.02**row.years_ahead * (1 if kind == "demand" else 0.3)
    bus = net.bus.index[net.bus.name == row.substation][0]
    if kind == "demand":
        pp.create_load(net, bus, mw, mw * REACTIVE)
    else:
        pp.create_sgen(net, bus, mw)
    return net


@pytest.mark.parametrize("seed", [1, 2])
def test_seeded_networks_in_plain_runpp(seed):
    net = plain_network(seed)
    table = fcpflow.headroom(net, settings=LOCKED | {"security.n2": "off"}, jobs=1)["substations"]
    table = table[table.demand_headroom_mw > 0]
    sample = table.sample(3, random_state=seed).itertuples()
    for row, kind in zip(sample, ["demand", "demand", "inverter"], strict=True):
        mw = row.demand_headroom_mw if kind == "demand" else row.inverter_headroom_mva
        assert is_secure(with_addition(net, row, kind, mw), kind == "demand")
        assert not is_secure(with_addition(net, row, kind, mw + 0.05), kind == "demand")


@pytest.mark.parametrize("substation", ["High Moss 11 kV", "Saltings 11 kV"])
def test_the_example_with_its_taps_and_open_points(substation):
    """pandapower solves every case, with the demand of 2030 taken from the example's table."""
    inputs = load_inputs(None, {})
    net, study = inputs.areas[1].grid.net, inputs.study
    dfes = pd.read_csv(EXAMPLE_STUDY.parent / "dfes.csv").set_index(["scenario", "substation"])
    scenario = dfes.index[0][0]
    settings = {"generation.enabled": False, "growth.paths": str(EXAMPLE_STUDY.parent / "dfes.csv")}
    table = fcpflow.headroom(inputs.areas[1].grid.net, scenarios=scenario, years=2030, settings=settings)
    mw = table["substations"].set_index("substation").demand_headroom_mw[substation]
    multiple = (dfes["2030"] / dfes["2026"])[scenario]

    def breaches(extra_mw):
        grown = copy.deepcopy(net)
        places = grown.bus.name[grown.load.bus]
        grown.load["scaling"] *= multiple[places].to_numpy()
        pp.create_load(grown, grown.bus.index[grown.bus.name == substation][0], extra_mw, extra_mw * REACTIVE)
        plain = type(study)()
        [area], _ = network.supply_areas(network.prepare(grown, plain)[0], plain)
        setup = even_growth(area, area.groups[0], plain, 0.0, "pandapower")
        screen = Screen(setup, "peak", every_single(setup), range(len(area.groups)))
        return len(screen.breaches(screen.rows, setup.levels).row)

    assert mw > 0
    assert breaches(mw) == 0 < breaches(mw + 0.05)
