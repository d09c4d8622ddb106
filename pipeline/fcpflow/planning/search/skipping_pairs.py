"""Which pairs of outages need solving, judged from what each does alone.

A pair is left out only if its circuits hardly feel each other's loss, and their effects added together,
with a margin, bring nothing watched to its limit. `demand.exhaustive` solves every pair instead.
"""

from collections.abc import Sequence

import numpy as np

from fcpflow.network.cases import Cases
from fcpflow.network.model import Flags, Floats, Ints
from fcpflow.planning.security.outages import Outages, State, pairs, singles, states_of
from fcpflow.planning.security.ratings_and_bands import Bounds, bounds_of
from fcpflow.planning.security.restoration import outage_cases
from fcpflow.planning.security.transfers import dead_demand, read_restored
from fcpflow.planning.setup import Setup

FELT_LOADING_SHARE = 0.02
FELT_LOADING_PCT = 0.01  # a standby circuit carries nothing, and no share of that is a change
FELT_VOLTAGE_PU = 0.01
FRAGILE_PU = 0.88  # an outage that takes any bus this low is paired with every other
MARGIN_PCT = 0.5
MARGIN_SHARE = 0.1
_SUMS_AT_ONCE = 200_000
_SAMPLES, _WINDING_SAMPLES = 3, 11


def pairs_to_solve(setup: Setup, groups: Sequence[int]) -> Outages:
    states = states_of(setup, setup.circuits)
    if not setup.study.skips_cases or len(states) < 2:
        return pairs(states)
    grid, (singly, _, isolated, *_) = setup.grid, singles(states)
    cases = outage_cases(setup, "maintenance", singly, isolated)
    levels = np.unique(
        np.linspace(0, setup.levels[-1], _SAMPLES if setup.path.straight else _WINDING_SAMPLES)
    )
    branches, nodes = np.arange(len(grid.branches.name)), np.arange(len(grid.nodes.held_pu))
    readings = read_restored(setup.giving_up, "maintenance", cases, levels, branches, nodes)
    loading_pct, vm_pu = np.split(readings.values, [len(branches)], axis=2)
    fragile = np.asarray((readings.solved_levels < len(levels)) | (vm_pu < FRAGILE_PU).any(axis=(1, 2)))
    bounds = bounds_of(setup.area, groups, setup.study.limits)
    watched = np.concatenate([loading_pct[:, :, bounds.branches], vm_pu[:, :, bounds.nodes]], axis=2)
    # A tap can absorb each of two small dips alone, and yet run out under both.
    dip_pu = np.fmax.reduce(np.abs(vm_pu - vm_pu[0]), axis=(1, 2), initial=0.0)
    absorbed_pct = 100 * np.minimum(dip_pu, FELT_VOLTAGE_PU)
    needed = _felt(setup, singly, loading_pct, vm_pu) | _cut_off_together(setup, cases)
    needed |= fragile[:, None] | fragile[0] | _near_a_limit(bounds, watched, absorbed_pct)
    return pairs(states, (needed | needed.T)[1:, 1:])


def other_pairs(setup: Setup, members: Ints, among: Flags | None = None) -> Outages:
    """Those that are not among these, as `Outages.members` gives them. `among` may bar some branches."""
    states = states_of(setup, setup.circuits)
    allowed = np.array([among is None or among[list(one.out)].any() for one in (State(()), *states)])
    wanted = np.outer(allowed, allowed)
    wanted[members[:, 0], members[:, 1]] = False
    return pairs(states, wanted[1:, 1:])


def _felt(setup: Setup, singly: Ints, loading_pct: Floats, vm_pu: Floats) -> Flags:
    """[outage, circuit] whether the outage moves the circuit's flow, or the voltage at its ends."""
    grid = setup.grid
    moved = np.abs(loading_pct - loading_pct[0]) > FELT_LOADING_SHARE * loading_pct[0] + FELT_LOADING_PCT
    # A bus that the outage leaves dead counts as moved.
    sagged = (np.abs(np.nan_to_num(vm_pu) - np.nan_to_num(vm_pu[0])) > FELT_VOLTAGE_PU).any(axis=1)
    ends = np.where(grid.branches.bus >= 0, grid.branches.bus, grid.branches.bus[:, :1])
    unread = np.isnan(grid.branches.rating_mva)
    by_branch = moved.any(axis=1) | sagged[:, grid.buses.node[ends]].any(axis=2) | unread
    return np.asarray((by_branch[:, singly] & (singly >= 0)).any(axis=2))


def _cut_off_together(setup: Setup, cases: Cases) -> Flags:
    """Losses add up, and one restoration can stand in the way of another."""
    lost_mw = dead_demand(setup, cases.unswitched()) @ setup.peak_mw(setup.levels[-1:])[:, 0]
    large = lost_mw[:, None] + lost_mw >= setup.study.security.second_outage_above_mw
    switched = np.asarray((cases.closed >= 0).any(axis=1))
    return np.asarray(large | (switched[:, None] & (switched | (lost_mw > 0))))


def _near_a_limit(bounds: Bounds, values: Floats, absorbed_pct: Floats) -> Flags:
    """[outage, outage] whether their added effects could break a limit, upwards or downwards."""
    near = np.zeros((len(values), len(values)), dtype=bool)
    signed = (values - bounds.centre) * bounds.scale
    for strain in (signed, -signed):
        rise = np.fmax.reduce(strain - strain[0], axis=1, initial=0.0) * (1 + MARGIN_SHARE)
        rise[:, len(bounds.branches) :] += absorbed_pct[:, None]
        room = bounds.allowed - np.nan_to_num(strain[0]).max(axis=0) - MARGIN_PCT
        tight = 3 * rise.max(axis=0) > room
        if (room[tight] < 0).any():  # it is near its limit with no outage at all
            return np.ones_like(near)
        row, column = np.nonzero(3 * rise[:, tight] > room[tight])
        own, left = rise[:, tight].T, room[tight]
        for start in range(0, len(row), step := max(1, _SUMS_AT_ONCE // len(near))):
            rows, columns = row[start : start + step], column[start : start + step]
            first, others = own[columns, rows][:, None], own[columns]
            # The lesser outage acts on a network that the greater has already strained.
            breaks = first + others + np.minimum(first, others) > left[columns, None]
            distinct, firsts = np.unique(rows, return_index=True)
            near[distinct] |= np.logical_or.reduceat(breaks, firsts)
    return near
