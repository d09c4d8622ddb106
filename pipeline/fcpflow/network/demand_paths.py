"""Paths of demand: what every node draws at each level along the way. A search follows any of them alike."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from fcpflow.network.model import BASE_MVA, Complexes, Flags, Floats, Ints
from fcpflow.units import KVA_PER_MVA


class Demand(NamedTuple):
    """[level, node], or [node] for one level."""

    factor: Floats  # on the model's own load
    added_pu: Complexes  # constant power drawn besides; negative for a new generator

    def row(self, level: int) -> "Demand":
        return Demand(self.factor[level], self.added_pu[level])


class DemandPath(Protocol):
    """Level 0 is where the path starts. Each path has a unit of its own."""

    @property
    def lowest(self) -> float:
        """How far down a limit that is broken at the start may be followed."""

    @property
    def ticks(self) -> int:
        """A crossing is found to one part in this many of the unit."""

    def at(self, levels: Floats) -> Demand: ...

    def in_words(self, level: float) -> str: ...

    def moved(self, origin: Ints) -> "DemandPath":
        """The same path on renumbered nodes. `origin` gives each one's old number, or -1 if it is new."""


@dataclass(frozen=True)
class EvenGrowth:
    """The load at some nodes grows together, at constant power factor. A level is in percent."""

    growing: Flags  # [node]
    lowest: float = -100.0
    ticks: int = 100

    def at(self, levels: Floats) -> Demand:
        factor = 1 + levels[:, None] / 100 * self.growing
        return Demand(factor, np.zeros(factor.shape, dtype=complex))

    def in_words(self, level: float) -> str:
        return f"{level:g}% growth"

    def moved(self, origin: Ints) -> "EvenGrowth":
        return EvenGrowth(np.append(self.growing, False)[origin])


@dataclass(frozen=True)
class NewGenerator:
    """Output at one node, at unity power factor, while demand stands still. A level is in MW."""

    standing: Demand  # [node]
    node: int
    lowest: float = 0.0
    ticks: int = KVA_PER_MVA

    def at(self, levels: Floats) -> Demand:
        factor = np.tile(self.standing.factor, (len(levels), 1))
        added_pu = np.tile(self.standing.added_pu, (len(levels), 1))
        added_pu[:, self.node] -= levels / BASE_MVA
        return Demand(factor, added_pu)

    def in_words(self, level: float) -> str:
        return f"{level:g} MW of new generation"

    def moved(self, origin: Ints) -> "NewGenerator":
        standing = Demand._make(np.append(part, 0)[origin] for part in self.standing)
        return NewGenerator(standing, origin.tolist().index(self.node))
