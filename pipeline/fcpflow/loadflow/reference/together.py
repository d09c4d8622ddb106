"""Replay many cases in one run of pandapower, as separate networks side by side.

Nearly all of a run's time goes on reading and writing tables, whatever their length.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandapower.auxiliary import pandapowerNet

from fcpflow.loadflow.engine import Conditions, Solution
from fcpflow.loadflow.reference.check import verify
from fcpflow.loadflow.reference.injections import level_of
from fcpflow.network import build_grid
from fcpflow.network.cases import Cases, one_case
from fcpflow.network.demand_paths import Demand, Listed
from fcpflow.network.derived import per_grid
from fcpflow.network.model import EMERGENCY, Array, Floats, Grid, Ints
from fcpflow.network.rows import Rows
from fcpflow.network.tables import BUS_COLUMNS, SWITCHED_TABLE, bus_positions, shallow_copy

_TABLES = ("bus", "switch", *BUS_COLUMNS)
_LABELS = {"bus": (), "switch": ("bus", "element")} | BUS_COLUMNS


class Solved(NamedTuple):
    grid: Grid
    case: Cases
    conditions: Conditions
    level: float
    solution: Solution


class _Places(NamedTuple):
    """Where one network's parts lie in the whole."""

    node: Ints
    branch: Ints
    link: Ints  # for the links of its branches, which come first
    tie: Ints


def verify_together(solved: Sequence[Solved]) -> list[tuple[Floats, Floats]]:
    """Each case's loadings and voltages. Raises `StudyError` as `verify` does, but cannot say for which."""
    stride = max(len(one.grid.tables[name]) for one in solved for name in _TABLES)
    whole = build_grid(_side_by_side([one.grid for one in solved], stride))
    places = [_places(whole, one.grid, stride, solved[:number]) for number, one in enumerate(solved)]
    whole = _with_own_ratings(whole, solved, places)
    found = verify(whole, _case(solved, places), *_state(whole, solved, places))
    return [(found.loading_pct[at.branch], found.vm_pu[at.node]) for at in places]


def _side_by_side(grids: Sequence[Grid], stride: int) -> pandapowerNet:
    """Each network's labels start `stride` above those of the one before."""
    whole = shallow_copy(grids[0].tables.base)
    for name in _TABLES:
        parts = [(number, rows) for number, grid in enumerate(grids) if len(rows := _from_zero(grid, name))]
        if parts:
            shift = np.concatenate([np.full(len(rows), number * stride) for number, rows in parts])
            columns = _stacked([rows for _, rows in parts])
            columns |= {column: columns[column] + shift for column in _LABELS[name]}
            whole[name] = Rows(np.concatenate([rows.index for _, rows in parts]) + shift, columns).frame()
    return whole


@per_grid
def _from_zero(grid: Grid, name: str) -> Rows:
    """A table with positions for labels. pandapower's look-ups are as long as the highest label."""
    rows, net = grid.tables[name], grid.tables
    if len(rows) == 0:
        return rows
    moved = {column: bus_positions(net, rows[column]) for column in _LABELS[name] if column != "element"}
    if name == "switch":
        moved["element"] = np.zeros(len(rows), dtype=np.int64)
        for kind, table in SWITCHED_TABLE.items():
            own = np.asarray(rows["et"] == kind)
            moved["element"][own] = pd.Index(net[table].index).get_indexer(rows["element"][own])
    return Rows(np.arange(len(rows)), {**rows.columns, **moved})


def _stacked(tables: Sequence[Rows]) -> dict[Any, Array]:
    """A column that a table lacks is blank there."""
    parts = [(rows.columns, np.full(len(rows), np.nan)) for rows in tables]
    names = dict.fromkeys(name for rows in tables for name in rows.columns)
    return {name: np.concatenate([columns.get(name, blank) for columns, blank in parts]) for name in names}


def _places(whole: Grid, grid: Grid, stride: int, before: Sequence[Solved]) -> _Places:
    node, first_bus = (
        np.zeros(len(grid.nodes.held_pu), np.int64),
        sum(len(one.grid.buses.kv) for one in before),
    )
    node[grid.buses.node] = whole.buses.node[first_bus : first_bus + len(grid.buses.kv)]
    # The sources inside extended wards come last, in order.
    inner = np.arange(grid.buses.node.max() + 1, len(node))
    wards_before = sum(len(one.grid.nodes.held_pu) - one.grid.buses.node.max() - 1 for one in before)
    node[inner] = whole.buses.node.max() + 1 + wards_before + np.arange(len(inner))
    branch = np.flatnonzero(whole.branches.label // stride == len(before))  # they keep their order
    link = np.flatnonzero(np.isin(whole.links.branch, branch))
    return _Places(node, branch, link, np.flatnonzero(whole.ties.label // stride == len(before)))


def _with_own_ratings(whole: Grid, solved: Sequence[Solved], places: Sequence[_Places]) -> Grid:
    """Each case's set of ratings takes the place of the emergency set."""
    loading_per_pu = whole.branches.loading_per_pu.copy()
    for one, at in zip(solved, places, strict=True):
        loading_per_pu[EMERGENCY, at.branch] = one.grid.branches.loading_per_pu[one.case.rating[0]]
    return replace(whole, branches=whole.branches._replace(loading_per_pu=loading_per_pu))


def _case(solved: Sequence[Solved], places: Sequence[_Places]) -> Cases:
    out: list[int] = []
    closed: list[int] = []
    for (_, case, *_), at in zip(solved, places, strict=True):
        out += at.branch[case.out[case.out >= 0]].tolist()
        closed += at.tie[case.closed[case.closed >= 0]].tolist()
    return one_case(out, closed, EMERGENCY)


def _state(
    whole: Grid, solved: Sequence[Solved], places: Sequence[_Places]
) -> tuple[Conditions, float, Solution]:
    nodes, links, branches = len(whole.nodes.held_pu), len(whole.links.closed), len(whole.branches.name)
    demand = Demand(np.zeros((1, nodes)), np.zeros((1, nodes), complex), np.zeros((1, nodes)))
    solution = Solution(np.zeros(nodes, complex), np.ones(links), np.zeros(branches))
    for one, at in zip(solved, places, strict=True):
        demand.factor[0, at.node], demand.added_pu[0, at.node], _ = level_of(one.conditions, one.level)
        solution.voltage_pu[at.node] = one.solution.voltage_pu
        solution.tap_multiplier[at.link] = one.solution.tap_multiplier[: len(at.link)]
        solution.loading_pct[at.branch] = one.solution.loading_pct
    return Conditions(Listed(demand)), 0.0, solution
