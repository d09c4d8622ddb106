"""Demand left cut off. It needs no load flow, so is known even where a case has no solution."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fcpflow.network.cases import Cases
from fcpflow.network.model import Flags, Floats, Ints
from fcpflow.network.topology import energised
from fcpflow.planning.findings import Scenario
from fcpflow.planning.security.breaches import ROUNDING, SUPPLY, Breaches, encode
from fcpflow.planning.security.p2 import allowed_after_two_mw
from fcpflow.planning.setup import Setup


class Loss(NamedTuple):
    """[case, level] at peak demand."""

    cut_off_mw: Floats
    transfer_mw: Floats


def dead_demand(setup: Setup, cases: Cases) -> Flags:
    """[case, node] whether it has demand and no supply. A net exporter cannot offset another's loss."""
    return ~energised(setup.grid, cases) & (setup.peak_mw(np.zeros(1))[:, 0] > 0)


def loss(setup: Setup, position: int, dead: Flags, levels: Floats) -> Loss:
    """`dead` holds only nodes in or below the group."""
    peak_mw = setup.peak_mw(levels)
    by_load_mw = dead @ np.minimum(setup.grid.nodes.transfer_mw[:, None], peak_mw)
    by_group_mw = setup.study.security.transfer_mw.get(setup.area.groups[position].name, 0.0)
    return Loss(dead @ peak_mw, np.asarray(by_load_mw + by_group_mw))


def supply_breaches(
    setup: Setup, scenario: Scenario, groups: Sequence[int], cases: Cases, levels: Floats
) -> Iterator[Breaches]:
    dead = dead_demand(setup, cases)
    rows = np.flatnonzero(dead.any(axis=1))
    for position in groups if len(rows) else ():
        own_dead = dead[rows] & setup.area.nodes_within(position)
        kept = belongs_to(setup, position, own_dead)
        own_dead, row = own_dead[kept], rows[kept]
        lost = loss(setup, position, own_dead, levels)
        allowed_mw = _allowed_mw(setup, scenario, lost) * (cases.out[row] >= 0).any(axis=1, keepdims=True)
        code = encode(SUPPLY, position, _largest_bus(setup, own_dead))
        yield Breaches(row, code, lost.cut_off_mw, lost.cut_off_mw - allowed_mw - ROUNDING).failing()


def is_limit_above(setup: Setup, scenario: Scenario, case: Cases, growth_pct: float) -> bool:
    """Whether the same loss of supply is also a limit of a group above."""
    above = setup.area.above(setup.position)
    return any(len(one.row) for one in supply_breaches(setup, scenario, above, case, np.array([growth_pct])))


def belongs_to(setup: Setup, position: int, dead: Flags) -> Flags:
    """A loss that lies wholly under one child is that child's."""
    area = setup.area
    own = dead.any(axis=1)
    for child, group in enumerate(area.groups):
        if group.parent == area.groups[position].name:
            own &= (dead & ~area.nodes_within(child)).any(axis=1)
    return np.asarray(own)


def _allowed_mw(setup: Setup, scenario: Scenario, lost: Loss) -> Floats:
    security = setup.study.security
    if scenario == "peak":
        return security.single_outage_loss_mw + lost.transfer_mw
    return allowed_after_two_mw(lost.transfer_mw, security)


def _largest_bus(setup: Setup, dead: Flags) -> Ints:
    buses = setup.grid.buses
    by_size = np.argsort(-buses.demand_mva.sum(axis=1).real, kind="stable")
    return np.asarray(by_size[dead[:, buses.node[by_size]].argmax(axis=1)])
