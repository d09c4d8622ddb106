"""Paths of demand: what every node draws at each level along the way. A search follows any of them alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from fcpflow.network.model import BASE_MVA, Complexes, Flags, Floats, Grid, Ints
from fcpflow.units import KVA_PER_MVA


class Demand(NamedTuple):
    """[level, node], or [node] for one level."""

    factor: Floats  # on the model's own load
    added_pu: Complexes  # new demand, at constant power
    output_pu: Floats  # of a new generator

    def row(self, levels: int | Ints) -> "Demand":
        return Demand._make(part[levels] for part in self)

    def scaled(self, share: Floats | Flags | float) -> "Demand":
        """With this share of the demand, old and new."""
        return Demand(self.factor * share, self.added_pu * share, self.output_pu)

    def power_mva(self, grid: Grid, nodes: Flags) -> Complexes:
        """[level] the demand of these nodes together."""
        return np.asarray(BASE_MVA * (self.factor * grid.nodes.load_pu.sum(axis=1) + self.added_pu) @ nodes)

    def mva(self, grid: Grid, nodes: Flags) -> Floats:
        return np.abs(self.power_mva(grid, nodes))

    def moved(self, origin: Ints) -> "Demand":
        """On renumbered nodes. A new one, whose `origin` is -1, draws nothing."""
        return Demand._make(np.where(origin >= 0, part[..., origin], 0) for part in self)


def own_load(factor: Floats) -> Demand:
    """The model's load at these multiples, and nothing new."""
    return Demand(factor, np.zeros(factor.shape, dtype=complex), np.zeros(factor.shape))


def stacked(parts: Sequence[Demand]) -> Demand:
    """The levels of each, one after another."""
    return Demand._make(np.vstack(columns) for columns in zip(*parts, strict=True))


class DemandPath(Protocol):
    """Level 0 is where the path starts. Each path has a unit of its own."""

    @property
    def lowest(self) -> float:
        """How far down a limit that is broken at the start may be followed."""

    @property
    def ticks(self) -> int:
        """A crossing is found to one part in this many of the unit."""

    @property
    def straight(self) -> bool:
        """Whether demand moves in proportion to the level, so that a few steps tell of those between."""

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
    straight: bool = True

    def at(self, levels: Floats) -> Demand:
        return own_load(1 + levels[:, None] / 100 * self.growing)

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
    straight: bool = True

    def at(self, levels: Floats) -> Demand:
        demand = Demand._make(np.tile(part, (len(levels), 1)) for part in self.standing)
        demand.output_pu[:, self.node] += levels / BASE_MVA
        return demand

    def in_words(self, level: float) -> str:
        return f"{level:g} MW of new generation"

    def moved(self, origin: Ints) -> "NewGenerator":
        return NewGenerator(self.standing.moved(origin), origin.tolist().index(self.node))


@dataclass(frozen=True)
class Listed:
    """States of demand that are given one by one, such as points on many paths. A level is a row number."""

    rows: Demand  # [level, node]
    words: str = "the demand studied"
    lowest: float = 0.0
    ticks: int = 1
    straight: bool = False

    def at(self, levels: Floats) -> Demand:
        return self.rows.row(levels.astype(np.int64))

    def in_words(self, level: float) -> str:
        return self.words

    def moved(self, origin: Ints) -> "Listed":
        return Listed(self.rows.moved(origin), self.words)
