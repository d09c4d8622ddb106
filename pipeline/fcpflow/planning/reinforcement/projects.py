"""Works that are due together on one route or site are one project, with one fixed cost."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from fcpflow.network.circuits import branch_ends, circuit_ends, circuit_of
from fcpflow.network.couplers import without_couplers
from fcpflow.network.model import Grid
from fcpflow.planning.findings import CostItem, Limit, Option
from fcpflow.planning.reinforcement.equipment import Stores
from fcpflow.planning.reinforcement.works import Work
from fcpflow.planning.setup import Setup

Place = frozenset[Hashable]
TOGETHER_PCT = 0.015  # crossings are found to 0.01
_BUSBAR_FROM = 4  # branches at a node; with fewer, it is a joint, a tee or a small site on a route


class Stage(NamedTuple):
    """What is built for one limit. It has no works where no scheme helps."""

    before: Setup  # a state in which the limit is broken
    limit: Limit
    due_pct: float  # a limit that a scheme brings in is due with that scheme
    works: tuple[Work, ...] = ()
    rejected: tuple[Option, ...] = ()
    own: bool = False  # whether the planner chose it
    own_cost: bool = False  # and gave its whole cost


class Places:
    """The route or site of each branch and bus. Two are at one place if their sets meet."""

    def __init__(self, grid: Grid) -> None:
        plain = without_couplers(grid)
        circuit, (branch, node) = circuit_of(plain), branch_ends(plain)
        ends = circuit_ends(plain)
        on_route = np.bincount(node, minlength=len(grid.nodes.held_pu)) < _BUSBAR_FROM
        self._of_bus = {
            name: frozenset([at]) for name, at in zip(grid.buses.name, plain.buses.node.tolist(), strict=True)
        }
        self._of_branch: dict[str, Place] = {}
        for number, name in enumerate(grid.branches.name):
            own = node[branch == number]
            fed = own[1:] if grid.branches.table[number].startswith("trafo") else own[:0]
            self._of_branch[name] = frozenset(
                [ends[circuit[number]], *own[on_route[own]].tolist(), *fed.tolist()]
            )

    def of(self, works: Iterable[Work]) -> Place:
        """A copy that an earlier scheme made is where its original is."""
        found: set[Hashable] = set()
        for work in works:
            known = self._of_bus if work.capacitor or work.only_switchgear else self._of_branch
            for name in work.elements:
                found |= known.get(name) or known.get(name.partition(" new")[0]) or frozenset([name])
        return frozenset(found)


def projects(stages: Sequence[Stage], places: Places) -> list[list[Stage]]:
    """In the order of their first stages."""
    found: list[list[int]] = []
    where = [places.of(() if stage.own_cost else stage.works) for stage in stages]
    for number, stage in enumerate(stages):
        joined = [
            one
            for one in found
            if max(stage.due_pct, 0.0) - max(stages[one[0]].due_pct, 0.0) <= TOGETHER_PCT
            and any(where[other] & where[number] for other in one)
        ]
        found = sorted([*(one for one in found if one not in joined), sorted([*chain(*joined), number])])
    return [[stages[number] for number in one] for one in found]


def with_fixed_cost(stores: Stores, costs: tuple[CostItem, ...]) -> tuple[CostItem, ...]:
    """It is counted with the dearest part."""
    fixed_gbp = stores.project_gbp(costs) if costs else 0.0
    if not fixed_gbp:
        return costs
    return (*costs, replace(max(costs, key=lambda item: item.cost_gbp), cost_gbp=fixed_gbp, element=""))
