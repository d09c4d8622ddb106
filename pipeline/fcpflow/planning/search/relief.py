"""The nodes at which less demand eases a limit."""

from collections.abc import Sequence

import numpy as np

from fcpflow.loadflow.engine import Conditions
from fcpflow.network.cases import Cases
from fcpflow.network.demand_paths import Demand, Listed
from fcpflow.network.model import Flags, Floats, Ints
from fcpflow.planning.search.reduction import Broken, drawn_pu
from fcpflow.planning.search.screen import Screen
from fcpflow.planning.security.breaches import COLLAPSE, SUPPLY, THERMAL, VOLTAGE, decode
from fcpflow.planning.security.transfers import dead_demand
from fcpflow.planning.setup import Setup

USEFUL_SHARE = 0.1  # of what a MW does at the best node
_NUDGE_SHARE = 0.02
_SCALES = (1.0, 0.9, 0.75, 0.5, 0.25)  # of the demand, until the case solves
_NOISE = 1e-7


def relieving_nodes(setup: Setup, broken: Sequence[Broken], levels: Floats) -> Flags:
    """[level, node] in or below the group, for any of the limits that count at that level."""
    within = setup.area.nodes_within(setup.position)
    found = np.zeros((len(levels), len(within)), dtype=bool)
    for one in broken:
        worst = [one.worst(limit) for limit in range(len(one.keys))]
        for level, row in dict.fromkeys(worst):
            limits = np.flatnonzero([other == (level, row) for other in worst])
            nodes = _of_case(one.screen, row, one.codes[limits], setup.path.at(levels[[level]]), within)
            found |= one.counts[limits].T @ nodes
    return found & within


def _of_case(screen: Screen, row: int, codes: Ints, demand: Demand, within: Flags) -> Flags:
    """[limit, node]"""
    setup, case = screen.setup, screen.cases.take([row])
    lost = decode(codes)[0] == SUPPLY
    found = np.zeros((len(codes), len(within)), dtype=bool)
    if lost.any():
        found[lost] = dead_demand(setup, case.unswitched() if screen.scenario == "maintenance" else case)
    if not lost.all():
        tries = (_easing(screen, case, codes[~lost], demand.scaled(scale), within) for scale in _SCALES)
        found[~lost] = next((one for one in tries if one is not None), within)
    return found


def _easing(screen: Screen, case: Cases, codes: Ints, demand: Demand, within: Flags) -> Flags | None:
    """[limit, node] from a little off each in turn. None if the case does not solve."""
    grid, power_pu = screen.setup.grid, drawn_pu(screen.setup, demand)[0] * within
    nodes = np.flatnonzero(power_pu)
    kept = np.ones((len(nodes) + 1, 1, len(within)))
    kept[1 + np.arange(len(nodes)), 0, nodes] -= _NUDGE_SHARE
    kind, _, element = decode(codes)
    branches = element[kind == THERMAL]
    # A collapse is slow to show, so the case is tried once before all its nudges.
    if (kind == COLLAPSE).any() and _read(screen, case, demand, kept[:1], branches) is None:
        return None
    if (values := _read(screen, case, demand, kept, branches)) is None:
        return None
    loading_pct, vm_pu = np.split(values, [len(branches)], axis=1)
    # A collapse is eased by whatever lifts the lowest voltage.
    watched = np.full(len(codes), np.nan_to_num(vm_pu[0], nan=np.inf).argmin())
    watched[kind == VOLTAGE] = grid.buses.node[element[kind == VOLTAGE]]
    strain = np.abs(vm_pu[:, watched] - 1)
    strain[:, kind == THERMAL] = loading_pct
    eased = np.nan_to_num(strain[0] - strain[1:]).T
    per_unit = np.where(eased > _NOISE, eased, 0.0) / power_pu[nodes].real
    found = np.zeros((len(codes), len(within)), dtype=bool)
    found[:, nodes] = per_unit > USEFUL_SHARE * per_unit.max(axis=1, initial=0.0, keepdims=True)
    return found


def _read(screen: Screen, case: Cases, demand: Demand, kept: Floats, branches: Ints) -> Floats | None:
    """[nudge, these branches and then every node], with stepless taps, since a step would swamp a nudge."""
    setup, cases = screen.setup, case.take([0] * len(kept))
    share = setup.conditions(screen.scenario).load_share
    conditions = Conditions(Listed(demand), share, False, setup.study.limits.collapse_pu, kept)
    nodes = np.arange(len(setup.grid.nodes.held_pu))
    readings = setup.engine_in(screen.scenario).read(cases, conditions, [0.0], branches, nodes)
    return np.asarray(readings.values[:, 0]) if readings.solved_levels.all() else None
