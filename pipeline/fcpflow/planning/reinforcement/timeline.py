"""When each level of a sweep is reached, and what a pound spent then is worth today."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import log1p

import numpy as np

from fcpflow.network.forecast import MOST_YEARS, ThroughYears
from fcpflow.network.model import Floats

# Schemes that growth never reaches must still come in a sensible order, so they are dated at this rate.
_SLOWEST_RATE = 0.0025
_LEAST_DISCOUNT = 1e-200
_YEARS = np.linspace(0, MOST_YEARS, 10 * MOST_YEARS + 1)


@dataclass(frozen=True)
class Timeline:
    """Neither array ever falls."""

    years: Floats
    levels: Floats  # the highest so far
    discount_pct: float
    _discounts: dict[float, float] = field(default_factory=dict, init=False, repr=False, compare=False)

    @staticmethod
    def of_growth(multiples: Sequence[float], discount_pct: float) -> "Timeline":
        """For even growth, from the multiple of today's demand in each year."""
        grown = np.interp(_YEARS, np.arange(len(multiples)), np.log(np.clip(multiples, 1e-9, 1e9)))
        return Timeline(_YEARS, np.maximum.accumulate(100 * np.expm1(grown)), discount_pct)

    @staticmethod
    def along(path: ThroughYears, discount_pct: float) -> "Timeline":
        levels = np.union1d(path.level_at(_YEARS), [pause.start for pause in path.pauses])
        return Timeline(path.years(levels), levels, discount_pct)

    def years_at(self, level: float) -> float:
        """Infinite if it is never reached."""
        after = int(self.levels.searchsorted(level))
        if after in (0, len(self.levels)):
            return np.inf if after else 0.0
        return float(np.interp(level, self.levels[after - 1 : after + 1], self.years[after - 1 : after + 1]))

    def level_at(self, years: float) -> float:
        return float(np.interp(years, self.years, self.levels))

    def level_before(self, years: float) -> float:
        """Before any block of that date comes on."""
        end = int(np.searchsorted(self.years, years - 1e-9)) + 1
        return float(np.interp(years, self.years[:end], self.levels[:end]))

    def discount(self, level: float) -> float:
        if level not in self._discounts:
            years = min(self.years_at(level), log1p(max(level, 0.0) / 100) / _SLOWEST_RATE)
            self._discounts[level] = max(float((1 + self.discount_pct / 100) ** -years), _LEAST_DISCOUNT)
        return self._discounts[level]
