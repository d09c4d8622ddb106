"""Gather the transformers that hold one node into a regulator with one shared ratio."""

from typing import NamedTuple

import numpy as np

from fcpflow.network.model import SENSING_PU, Branches, Buses, Floats, Ints, Links, Regulators
from fcpflow.network.rows import Rows, Tables
from fcpflow.network.tables import BRANCH_ENDS, TRANSFORMER_TABLES, busbar_nodes, numbers, texts


class _Changers(NamedTuple):
    """One row for each regulating transformer."""

    branch: Ints
    tapped: Ints  # terminals
    regulated: Ints
    supply: Ints
    target_pu: Floats
    rated_ratio: Floats  # supply over regulated, in per unit, at the neutral tap
    neutral: Floats
    step: Floats
    turns: Floats  # [n, 3] of the tapped winding at its position and its two ends


def add_regulators(net: Tables, buses: Buses, branches: Branches, links: Links) -> tuple[Links, Regulators]:
    parts = [
        _changers(net[t].live, buses, branches, t)
        for t in TRANSFORMER_TABLES
        if t == "trafo" or len(net[t].live)
    ]
    unit = _Changers(*(np.concatenate(column) for column in zip(*parts, strict=True)))
    node, regulator = np.unique(buses.node[branches.bus[unit.branch, unit.regulated]], return_inverse=True)
    power = np.where(unit.tapped == unit.regulated, 1, -1)
    ratios = unit.rated_ratio[:, None] * unit.turns ** -power[:, None].astype(float)
    target, low, high = np.zeros(len(node)), np.full(len(node), -np.inf), np.full(len(node), np.inf)
    target[regulator] = unit.target_pu
    np.maximum.at(low, regulator, ratios[:, 1:].min(axis=1))
    np.minimum.at(high, regulator, ratios[:, 1:].max(axis=1))
    start = np.bincount(regulator, ratios[:, 0], len(node)) / np.bincount(regulator, minlength=len(node))
    first_link = np.searchsorted(links.branch[links.branch >= 0], unit.branch)
    feed = np.column_stack([regulator, first_link, buses.node[branches.bus[unit.branch, unit.supply]]])
    _mark_taps(links, unit, regulator, power)
    _stop_circulation(net, buses, branches, links, branches.bus[unit.branch, unit.regulated])
    return links, Regulators(node, target, low, high, np.clip(start, low, high), feed)


def _stop_circulation(net: Tables, buses: Buses, branches: Branches, links: Links, held: Ints) -> None:
    """Make a watched switch a pure reactance where taps hold both its sides.

    Equal voltages across any resistance would drive Mvar round the transformers. The switch is so slight
    that, once the taps are set, its angle changes no flow.
    """
    if not (is_switch := (branches.table == "switch") & (branches.circuit_label == "")).any():
        return
    busbar = busbar_nodes(net)
    one_each = held[np.unique(buses.node[held], return_index=True)[1]]
    shared = np.bincount(busbar[one_each], minlength=len(busbar))[busbar[branches.bus[:, 0]]] > 1
    slight = abs(links.admittance_pu[:, 0]) * SENSING_PU > 0.99
    link = np.isin(links.branch, np.flatnonzero(is_switch & shared)) & slight
    links.admittance_pu[link] = -1j * abs(links.admittance_pu[link]) * np.array([1, -1, -1, 1])


def _changers(table: Rows, buses: Buses, branches: Branches, name: str) -> _Changers:
    rows = np.flatnonzero(~np.isnan(numbers(table, "target_vm_pu")))
    branch = np.flatnonzero(branches.table == name)[rows]
    windings = [end.removesuffix("_bus") for end in BRANCH_ENDS[name]]
    tapped, regulated = (
        np.array([windings.index(side) for side in texts(table, column)[rows]], dtype=np.int64)
        for column in ("tap_side", "regulated_side")
    )
    supply = np.where(regulated == 0, 1, 0)
    rated_kv = np.column_stack([numbers(table, f"vn_{winding}_kv")[rows] for winding in windings])
    rated_pu = rated_kv / buses.kv[branches.bus[branch, : len(windings)]]
    each = np.arange(len(rows))
    neutral, step = numbers(table, "tap_neutral")[rows], numbers(table, "tap_step_percent")[rows] / 100
    positions = np.column_stack([numbers(table, f"tap_{which}")[rows] for which in ("pos", "min", "max")])
    turns = 1 + step[:, None] * (positions - neutral[:, None])
    ratio = rated_pu[each, supply] / rated_pu[each, regulated]
    target = numbers(table, "target_vm_pu")[rows]
    return _Changers(branch, tapped, regulated, supply, target, ratio, neutral, step, turns)


def _mark_taps(links: Links, unit: _Changers, regulator: Ints, power: Ints) -> None:
    """Turn each tapped link so that its tap is at the first end, and take it back to the neutral position."""
    unit_of = np.full(links.branch.max(initial=0) + 2, -1)
    unit_of[unit.branch] = np.arange(len(unit.branch))
    link = np.flatnonzero(unit_of[links.branch] >= 0)
    at_end = links.terminal[link] == unit.tapped[unit_of[links.branch[link]], None]
    turned, link = link[at_end[:, 1]], link[at_end.any(axis=1)]
    for column in (links.node, links.terminal, links.admittance_pu):
        column[turned] = column[turned, ::-1]
    links.shift_rad[turned] *= -1
    row = unit_of[links.branch[link]]
    links.admittance_pu[link] *= unit.turns[row, :1] ** np.array([2, 1, 1, 0])
    links.regulator[link], links.tap_power[link] = regulator[row], power[row]
    links.tap_gain[link] = unit.rated_ratio[row] ** -power[row].astype(float)
    links.tap_neutral[link], links.tap_step[link] = unit.neutral[row], unit.step[row]
