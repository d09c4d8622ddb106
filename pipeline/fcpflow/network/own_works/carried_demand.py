"""Demand keeps its own growth when works move it, or join and part the nodes that it is on."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from fcpflow.network.demand_paths import Demand, DemandPath
from fcpflow.network.model import BASE_MVA, Array, Complexes, Floats, Grid, Ints, SupplyArea
from fcpflow.settings.own_works import OwnWork

_TRACE = 1e-12  # the weight of a bus with no load, so that an empty node still has a factor


class Carriage(NamedTuple):
    """One row for each piece of an old node's demand, and the new node that has it."""

    old: Ints
    new: Ints
    load_pu: Complexes
    share: Floats  # of what is added at the old node
    new_nodes: int

    def of(self, demand: Demand) -> Demand:
        """A node's factor is the mean of its pieces'. What that leaves out is added at constant power."""
        weight = abs(self.load_pu) + _TRACE
        own = demand.factor[:, self.old]
        total = self._gathered(np.ones(own.shape) * weight)
        factor = np.divide(self._gathered(own * weight), total, out=np.zeros(total.shape), where=total > 0)
        rest_pu = np.round((own - factor[:, self.new]) * self.load_pu, 12)
        return Demand(
            factor,
            self._gathered(demand.added_pu[:, self.old] * self.share, rest_pu),
            self._gathered(demand.output_pu[:, self.old] * self.share),
        )

    def _gathered(self, pieces: Array, rest: Array | None = None) -> Array:
        rows = np.arange(len(self.new))
        summing = coo_array((np.ones(len(rows)), (self.new, rows)), shape=(self.new_nodes, len(rows)))
        total = summing @ pieces.T
        if rest is not None:
            total = total + np.round(summing @ rest.T, 10)
        return np.ascontiguousarray(total.T)


def carriage(old: Grid, new: Grid, work: OwnWork) -> Carriage:
    node, load_pu = old.buses.node, old.buses.demand_mva.sum(axis=1) / BASE_MVA
    weight = abs(load_pu)
    first = np.unique(node, return_index=True)[1]
    weight[first] += np.bincount(node, weight) == 0
    share = weight / np.bincount(node, weight)[node]
    held: dict[str, dict[int, float]] = defaultdict(dict)  # by bus name, its part of each old bus's demand
    held.update({name: {bus: 1.0} for bus, name in enumerate(old.buses.name)})
    for move in work.move_load:
        for bus, part in list(held[move.from_bus].items()):
            held[move.from_bus][bus] = part * (1 - move.share)
            held[move.to_bus][bus] = held[move.to_bus].get(bus, 0.0) + part * move.share
    pieces = [
        (at, *piece)
        for name, at in zip(new.buses.name, new.buses.node, strict=True)
        for piece in held[name].items()
    ]
    to, source, parts = map(np.array, zip(*pieces, strict=True))
    return Carriage(node[source], to, load_pu[source] * parts, share[source] * parts, len(new.nodes.held_pu))


@dataclass(frozen=True)
class Carried:
    """A path of demand on `area`, as it falls on the nodes after a work."""

    path: DemandPath
    area: SupplyArea
    carriage: Carriage

    @property
    def lowest(self) -> float:
        return self.path.lowest

    @property
    def ticks(self) -> int:
        return self.path.ticks

    @property
    def straight(self) -> bool:
        return self.path.straight

    def at(self, levels: Floats) -> Demand:
        return self.carriage.of(self.path.at(levels))

    def in_words(self, level: float) -> str:
        return self.path.in_words(level)

    def moved(self, origin: Ints) -> "Carried":
        now = np.zeros(self.carriage.new_nodes, dtype=np.int64)
        now[origin[origin >= 0]] = np.flatnonzero(origin >= 0)
        return replace(
            self, carriage=self.carriage._replace(new=now[self.carriage.new], new_nodes=len(origin))
        )


def as_at_first(area: SupplyArea, path: DemandPath) -> tuple[SupplyArea, DemandPath]:
    """Before any work moved demand."""
    return as_at_first(path.area, path.path) if isinstance(path, Carried) else (area, path)
