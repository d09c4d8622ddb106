"""What every node of a supply area draws, year by year."""

from dataclasses import dataclass, replace
from hashlib import sha256
from typing import NamedTuple

import numpy as np

from fcpflow.network.demand_paths import Demand
from fcpflow.network.model import Complexes, Flags, Floats, Ints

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

    def digest(self) -> str:
        return sha256(
            self.factor.tobytes() + self.added_pu.tobytes() + repr(self.blocks).encode()
        ).hexdigest()

    def moved(self, origin: Ints) -> "Forecast":
        """On renumbered nodes. `origin` gives each one's old number, or -1 if it is new."""
        factor, added_pu = (
            np.where(origin >= 0, part[:, origin], 0) for part in (self.factor, self.added_pu)
        )
        blocks = tuple(block._replace(node=origin.tolist().index(block.node)) for block in self.blocks)
        return replace(self, factor=factor, added_pu=added_pu, blocks=blocks)


class _Pause(NamedTuple):
    """The levels over which the blocks of one date come on."""

    years: float
    start: float
    length: float


@dataclass(frozen=True)
class ThroughYears:
    """A forecast as a path of demand. A level is the percent that a steady rate has added by some date.

    So where every load grows at that rate, this is even growth. The clock stops while a block comes on a
    little at a time, which lets the limits that it breaks be met one by one. Below 0, demand falls evenly.
    """

    forecast: Forecast
    falling: Flags  # [node] whose demand falls below level 0
    log_rate: float  # of the steady growth, a year
    pauses: tuple[_Pause, ...] = ()
    lowest: float = -100.0
    ticks: int = 100
    straight: bool = False

    def with_pause(self, years: float, length: float) -> "ThroughYears":
        """They must be added in order of date."""
        return replace(self, pauses=(*self.pauses, _Pause(years, float(self.level_at(years)), length)))

    def level_at(self, years: Floats | float) -> Floats:
        """Once the blocks of that date are on."""
        paused = sum(pause.length * (years >= pause.years) for pause in self.pauses)
        return np.asarray(100 * np.expm1(self.log_rate * years) + paused)

    def years(self, levels: Floats) -> Floats:
        paused = sum((levels - pause.start).clip(0, pause.length) for pause in self.pauses)
        years = np.log1p((levels - paused).clip(min=0) / 100) / self.log_rate
        for pause in self.pauses:  # a crossing is rounded down, and may be a tick before the pause
            years[(levels > pause.start - 1 / self.ticks) & (levels <= pause.start + pause.length)] = (
                pause.years
            )
        return np.asarray(years.clip(max=MOST_YEARS))

    def at(self, levels: Floats) -> Demand:
        demand = replace(self.forecast, blocks=()).at(self.years(levels))
        share = {one.years: ((levels - one.start) / one.length).clip(0, 1) for one in self.pauses}
        for block in self.forecast.blocks:
            demand.added_pu[:, block.node] += block.power_pu * share[block.years]
        return demand.scaled(1 + levels.clip(max=0)[:, None] / 100 * self.falling)

    def in_words(self, level: float) -> str:
        return f"{self.years(np.array([level]))[0]:.1f} years ahead" if level >= 0 else f"{level:g}% growth"

    def moved(self, origin: Ints) -> "ThroughYears":
        return replace(
            self, forecast=self.forecast.moved(origin), falling=np.append(self.falling, False)[origin]
        )
