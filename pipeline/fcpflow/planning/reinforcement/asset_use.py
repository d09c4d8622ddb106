"""What a group's plant is worth, and how demand at each of its buses loads it."""

from collections.abc import Iterator

import numpy as np

from fcpflow.loadflow.engine import Conditions
from fcpflow.loadflow.native import NativeEngine
from fcpflow.network.demand_paths import EvenGrowth
from fcpflow.network.model import BASE_MVA, NORMAL, Floats, Ints
from fcpflow.planning.findings import Usage
from fcpflow.planning.reinforcement.equipment import stores_for
from fcpflow.planning.search.screen import Screen
from fcpflow.planning.setup import NONE
from fcpflow.results.usage import Use
from fcpflow.settings import Catalogue

_STEP_PCT = 1.0
_LEAST_SHARE = 0.01  # of a bus's extra demand; a branch that takes less is only feeling the voltage change


def find_usage(peak: Screen, catalogue: Catalogue) -> Usage:
    setup = peak.setup
    if not setup.study.reinforcement.enabled:
        return Usage()
    stores = stores_for(setup, catalogue)
    area, own = setup.area, setup.position
    branches = np.flatnonzero(np.isin(area.branch_group, [own, *area.above(own)]))
    items = [stores.like_for_like(branch) for branch in branches.tolist()]
    cost_gbp = np.array([item.cost_gbp if item and item.priced else 0.0 for item in items])
    used = (cost_gbp > 0) & ~np.isnan(setup.grid.branches.rating_mva[branches])
    meav_gbp = float(cost_gbp[area.branch_group[branches] == own].sum())
    return Usage(meav_gbp, tuple(_uses(peak, branches[used], cost_gbp[used])) if used.any() else ())


def _uses(peak: Screen, branches: Ints, cost_gbp: Floats) -> Iterator[Use]:
    """Raise one bus at a time, under each branch's worst outage."""
    setup, grid = peak.setup, peak.setup.grid
    engine = setup.engine if isinstance(setup.engine, NativeEngine) else NativeEngine(grid)
    conditions = Conditions(setup.path, floor_pu=setup.study.limits.collapse_pu)
    today_pct = np.nan_to_num(engine.read(peak.cases, conditions, [0.0], branches, NONE).values[:, 0])
    rows, worst = np.unique(today_pct.round(4).argmax(axis=0), return_inverse=True)
    cases, column = peak.cases.take(rows), np.arange(len(branches))
    per_pu = grid.branches.loading_per_pu[:, branches]
    per_pu = np.where(
        (grid.branches.weak_switch[branches] < 0).all(axis=1), per_pu[..., 0], per_pu.max(axis=2)
    )
    capacity_mva = grid.branches.rating_mva[branches] * per_pu[NORMAL] / per_pu[cases.rating[worst], column]
    for node, bus in _demand_nodes(peak):
        growing = np.arange(len(grid.nodes.held_pu)) == node
        alone = Conditions(EvenGrowth(growing), floor_pu=conditions.floor_pu)
        loading_pct = engine.read(cases, alone, [0.0, _STEP_PCT], branches, NONE).values[worst, :, column]
        before_mva, after_mva = loading_pct.T / 100 * capacity_mva
        share = (after_mva - before_mva) / (BASE_MVA * abs(grid.nodes.load_pu[node].sum()) * _STEP_PCT / 100)
        for k in np.flatnonzero(np.abs(share) > _LEAST_SHARE):
            owner = setup.area.groups[setup.area.branch_group[branches[k]]].name
            figures = (round(float(part[k]), 6) for part in (before_mva, capacity_mva, cost_gbp, share))
            yield Use._make((bus, grid.branches.name[branches[k]], owner, *figures))


def _demand_nodes(peak: Screen) -> Iterator[tuple[int, str]]:
    buses = peak.setup.grid.buses
    own = np.flatnonzero(
        (peak.setup.area.bus_group == peak.setup.position) & (buses.demand_mva.sum(axis=1) != 0)
    )
    nodes, first = np.unique(buses.node[own], return_index=True)
    yield from zip(nodes.tolist(), buses.name[own[first]], strict=True)
