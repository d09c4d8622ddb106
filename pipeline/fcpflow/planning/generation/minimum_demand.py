"""A supply area at minimum demand and full generation, with a new generator at the group's busbar."""

from dataclasses import replace

import numpy as np
import pandas as pd
from pandapower.auxiliary import pandapowerNet

from fcpflow.network import rebuild_grid
from fcpflow.network.demand_paths import Demand, NewGenerator
from fcpflow.network.grid.branches import plate_branches
from fcpflow.network.model import EMERGENCY, NORMAL, SUMMER, Flags, Floats, Grid
from fcpflow.network.tables import (
    TRANSFORMER_TABLES,
    append_rows,
    bus_positions,
    flags,
    in_service,
    numbers,
    shallow_copy,
)
from fcpflow.planning.setup import Setup
from fcpflow.settings import Study

_LEAST_RATING_MVA = 0.02  # as a share of less, the load flow's own error would fail the replay
_WARD_POWER = ("ps_mw", "qs_mvar", "pz_mw", "qz_mvar")


def exporting(peak: Setup, top_mva: float, tripped: tuple[int, ...] = ()) -> Setup:
    """The existing generators at the `tripped` nodes are off."""
    net = shallow_copy(peak.grid.net)
    _minimum_demand(net, peak.study.generation.minimum_demand_share)
    _full_output(net)
    off = peak.grid.buses.label[np.isin(peak.grid.buses.node, tripped)]
    for name in ("sgen", "gen", "storage") if tripped else ():
        net[name] = net[name].assign(in_service=flags(net[name], "in_service") & ~net[name]["bus"].isin(off))
    grid = _with_reverse_ratings(rebuild_grid(peak.grid, net), peak)
    here = grid.buses.label == peak.group.busbar  # it has a customer now, whose voltage is watched
    buses = grid.buses._replace(customer=grid.buses.customer | here, occupied=grid.buses.occupied | here)
    area = replace(peak.area, grid=replace(grid, buses=buses))
    path = NewGenerator(at_minimum(peak.path.at(np.zeros(1)).row(0), peak.study), busbar_node(peak))
    return replace(peak, area=area, path=path, levels=np.array([0.0, top_mva]), intact_rating=SUMMER)


def at_minimum(peak: Demand, study: Study) -> Demand:
    """For the grid that `exporting` gives, whose own load is at its minimum already."""
    return peak._replace(added_pu=peak.added_pu * study.generation.minimum_demand_share)


def busbar(setup: Setup) -> int:
    return int(bus_positions(setup.grid.tables, [setup.group.busbar])[0])


def busbar_node(setup: Setup) -> int:
    return int(setup.grid.buses.node[busbar(setup)])


def infeeds(setup: Setup, groups: list[int]) -> Flags:
    """[branch] the transformers that feed these groups, as against those below them."""
    branches, area = setup.grid.branches, setup.area
    group_kv = np.array([group.kv for group in area.groups])[area.branch_group]
    from_above = setup.grid.buses.kv[branches.bus[:, 0]] > 1.001 * group_kv
    return np.asarray(
        np.isin(area.branch_group, groups) & from_above & np.isin(branches.table, TRANSFORMER_TABLES)
    )


def reverse_mva(setup: Setup) -> Floats:
    """[branch] NaN where the model gives no reverse-power rating."""
    branches = setup.grid.branches
    rating_mva = np.full(len(branches.name), np.nan)
    for table in TRANSFORMER_TABLES:
        rating_mva[branches.table == table] = numbers(in_service(setup.grid.net[table]), "reverse_mva")
    return rating_mva


def minimum_scaling(table: pd.DataFrame, default_share: float) -> Floats:
    """A negative load is generation, which does not fall with demand."""
    default = np.where(numbers(table, "p_mw") < 0, 1.0, default_share)
    share = numbers(table, "min_scaling")
    return np.asarray(numbers(table, "scaling") * np.where(np.isnan(share), default, share))


def _minimum_demand(net: pandapowerNet, default_share: float) -> None:
    for name in ("load", "motor"):
        if len(table := net[name]):
            net[name] = table.assign(scaling=minimum_scaling(table, default_share))
    for name in ("ward", "xward"):
        if len(table := net[name]):
            draws = numbers(table, "ps_mw") + numbers(table, "pz_mw") > 0
            share = numbers(table, "min_scaling", np.where(draws, default_share, 1.0))
            net[name] = table.assign(**{column: numbers(table, column) * share for column in _WARD_POWER})
    if len(net.storage):  # one that is charging cannot be counted on to go on
        net["storage"] = net.storage.assign(scaling=net.storage["scaling"] * (net.storage["p_mw"] <= 0))


def _full_output(net: pandapowerNet) -> None:
    """A generator that is not relied on to hold a voltage runs at unity power factor."""
    gen = net.gen
    free = flags(gen, "in_service") & ~flags(gen, "slack") & (numbers(gen, "f_factor") == 0)
    if free.any():
        kept = ["name", "bus", "p_mw", "scaling", "in_service"]
        append_rows(net, "sgen", [row | {"q_mvar": 0.0} for row in gen.loc[free, kept].to_dict("records")])
        net["gen"] = gen[~free]
    for name, sign in (("sgen", 1), ("gen", 1), ("storage", -1)):
        if len(table := net[name]):
            scaling, exports = numbers(table, "scaling"), sign * numbers(table, "p_mw") > 0
            net[name] = table.assign(scaling=np.where(exports, np.fmax(scaling, 1.0), scaling), f_factor=1.0)


def _with_reverse_ratings(grid: Grid, peak: Setup) -> Grid:
    """Only flows that grow with the generator are judged. Towards the grid, those are reverse flows."""
    branches, rating_mva = grid.branches, reverse_mva(peak)
    rated = infeeds(peak, [peak.position, *peak.area.above(peak.position)]) & ~np.isnan(rating_mva)
    loading_per_pu = branches.loading_per_pu.copy()
    scale = branches.plate_mva[rated] / np.maximum(rating_mva[rated], _LEAST_RATING_MVA)
    # The replay scales pandapower's loading from the normal set, so the summer set serves the intact case.
    # Minimum demand comes in summer, and a summer rating applies wherever it is the lower.
    loading_per_pu[[EMERGENCY, SUMMER]] = np.maximum(
        loading_per_pu[[EMERGENCY, NORMAL]], loading_per_pu[SUMMER]
    )
    plate = plate_branches(grid) if (branches.weak_switch >= 0).any() else branches
    reverse = np.nan_to_num(scale)[:, None] * plate.loading_per_pu[NORMAL, rated]
    reverse[branches.table[rated] == "trafo3w", 1:] = 0.0  # it limits what leaves by the HV winding
    loading_per_pu[EMERGENCY:, rated] = np.maximum(reverse, loading_per_pu[EMERGENCY:, rated])
    return replace(grid, branches=branches._replace(loading_per_pu=loading_per_pu))
