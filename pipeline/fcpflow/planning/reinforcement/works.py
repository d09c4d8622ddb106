"""A scheme, as changes to the model."""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from fcpflow.network.circuits import bare_nodes, branch_ends
from fcpflow.network.derived import per_grid
from fcpflow.network.model import Grid
from fcpflow.planning.findings import CostItem
from fcpflow.settings.own_works import OwnWork
from fcpflow.settings.study import SchemeKind


@dataclass(frozen=True)
class Work:
    """Branches and buses are positions in `grid`. It can be built on any later state of that grid."""

    scheme: SchemeKind | Literal["own works"]
    equipment: str
    elements: tuple[str, ...]  # what it replaces, copies or connects to
    costs: tuple[CostItem, ...]
    changes: dict[int, dict[str, float]] = field(default_factory=dict)  # new values, by branch
    copies: tuple[tuple[int, ...], ...] = ()  # each becomes one new circuit
    resized: dict[int, dict[str, float]] = field(default_factory=dict)  # where a copy differs, by branch
    direct: bool = False  # the copies run past the tees of their originals
    coupled: tuple[int, int] | None = None  # the buses that a new bus section joins
    capacitor: tuple[int, float] | None = None  # its bus and Mvar
    switchgear: dict[str, tuple[float, float]] = field(default_factory=dict)  # make and break kA, by bus name
    switches: tuple[
        int, ...
    ] = ()  # the labels of switches that are renewed, to carry all that their branch can
    own: OwnWork | None = None  # the planner's, which names what it changes

    grid: Grid | None = field(default=None, compare=False, repr=False)  # None for the one it is built on

    @cached_property
    def identity(self) -> tuple[str, str, tuple[str, ...]]:
        return self.scheme, self.equipment, self.elements

    @cached_property
    def replaced(self) -> tuple[str, ...]:
        if self.own:
            return (*self.own.remove, *(one.name for one in self.own.change))
        return self.elements if self.changes else ()

    @cached_property
    def cost_gbp(self) -> float:
        return sum(item.cost_gbp for item in self.costs)

    def buses(self, grid: Grid) -> list[int]:
        """Those that its new plant connects to."""
        ends = grid.branches.bus[[branch for circuit in self.copies for branch in circuit]]
        return [*ends[ends >= 0].tolist(), *([self.capacitor[0]] if self.capacitor else [])]

    @property
    def parts(self) -> tuple[CostItem, ...]:
        """Its costs, each saying what is done and where. One that names no element is split among all."""
        parts: list[CostItem] = []
        for item in self.costs:
            names = (item.element,) if item.element or not self.elements else self.elements
            done = item if item.scheme else replace(item, scheme=self.scheme, equipment=self.equipment)
            parts += [replace(done, cost_gbp=item.cost_gbp / len(names), element=name) for name in names]
        return tuple(parts)

    @property
    def only_switchgear(self) -> bool:
        return not (self.changes or self.copies or self.capacitor or self.switches or self.own)


def by_class(costs: tuple[CostItem, ...]) -> tuple[CostItem, ...]:
    totals: dict[CostItem, float] = {}
    for item in costs:
        kind = replace(item, cost_gbp=0.0, top_kv=item.top_kv * (item.asset_class == "transformers"))
        totals[kind] = totals.get(kind, 0.0) + item.cost_gbp
    return tuple(replace(kind, cost_gbp=total_gbp) for kind, total_gbp in totals.items())


@per_grid
def inner_nodes(grid: Grid, circuit: tuple[int, ...], direct: bool = False) -> list[int]:
    """The joints of a circuit: nodes that hold nothing but two or more of its branches, or tees if direct."""
    ends, bare = grid.branches.bus[list(circuit)], bare_nodes(grid)
    own, every = Counter(grid.buses.node[ends[ends >= 0]].tolist()), np.bincount(branch_ends(grid)[1])
    return sorted(n for n, count in own.items() if count > 1 and (direct or count == every[n]) and bare[n])
