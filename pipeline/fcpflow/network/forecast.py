"""What every node of a supply area draws, year by year."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fcpflow.network.demand_paths import Demand
from fcpflow.network.model import Complexes, Floats, Ints

MOST_YEARS = 100
_ROUNDING_YEARS = 1e-9


class Block(NamedTuple):
    """A customer's step change, which is there in full from its date on."""

    years: float
    node: int
    power_pu: complex


@dataclass(frozen=True)
class Forecast:
    """One scenario. Row 0 is today, and there is a row for each year to `MOST_YEARS`."""

    factor: Floats  # [year, node] on the model's load
    added_pu: Complexes  # [year, node] what no such factor can give, as at a site with no load today
    blocks: tuple[Block, ...] = ()
    known_years: int = MOST_YEARS  # after this, some site's own figures have run out and are extended

    def at(self, years: Floats) -> Demand:
        """Growth within a year is compound, or a straight line where an end is not above zero."""
        row = np.minimum(years.astype(np.int64), len(self.factor) - 2)
        share = (years - row)[:, None]
        start, end = self.factor[row], self.factor[row + 1]
        compound = (start > 0) & (end > 0)
        ratio = np.divide(end, start, out=np.ones(start.shape), where=compound)
        factor = np.where(compound, start * ratio**share, start + share * (end - start))
        added_pu = self.added_pu[row] * (1 - share) + self.added_pu[row + 1] * share
        for block in self.blocks:
            added_pu[years >= block.years - _ROUNDING_YEARS, block.node] += block.power_pu
        return Demand(factor, added_pu, np.zeros(factor.shape))

    def moved(self, origin: Ints) -> "Forecast":
        """On renumbered nodes. `origin` gives each one's old number, or -1 if it is new."""
        factor, added_pu = (
            np.where(origin >= 0, part[:, origin], 0) for part in (self.factor, self.added_pu)
        )
        blocks = tuple(block._replace(node=origin.tolist().index(block.node)) for block in self.blocks)
        return replace(self, factor=factor, added_pu=added_pu, blocks=blocks)
