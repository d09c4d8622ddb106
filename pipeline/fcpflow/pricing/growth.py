"""How a group's demand grows: at a compound rate, or along a path given year by year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import ceil, exp, expm1, inf, isfinite, log, log1p

from fcpflow.pricing.timing import years_to

_LEAST_MULTIPLE = 1e-9  # what a lost load can leave
_MOST_LOG_RATE = 600.0  # short of overflow


@dataclass(frozen=True)
class Growth:
    """`path` holds multiples of today's demand, from year 0. The rate applies after its end.

    `blocks` are step changes on top: each has its years from now, and its size as a share of today's demand.
    """

    rate_pct: float
    path: tuple[float, ...] = (1.0,)
    blocks: tuple[tuple[float, float], ...] = ()

    def multiple_at(self, years: float) -> float:
        smooth = self._smooth_at(years)
        return max(smooth + self._stepped_by(years), _LEAST_MULTIPLE) if self.blocks else smooth

    def highest_within(self, years: float) -> float:
        dates = [date for date, _ in self.blocks if date <= years]
        just_before = (self._smooth_at(d) + sum(share for at, share in self.blocks if at < d) for d in dates)
        turns = (*range(min(int(years) + 1, len(self.path))), *dates, years)
        return max([*map(self.multiple_at, turns), *just_before])

    def years_to(self, trigger: float, demand: float) -> float:
        """Until demand first reaches the trigger."""
        if demand >= trigger:
            return 0.0
        for start, end in pairwise([*sorted({0.0, *(date for date, _ in self.blocks)}), inf]):
            years = self._smooth_years_to(trigger - demand * self._stepped_by(start), demand, start)
            if years < end:
                return years
        return inf

    def rate_to(self, trigger: float, demand: float) -> float:
        """The compound rate that reaches the trigger on the same date, which is what the formulas take."""
        if len(self.path) == 1 and not self.blocks:
            return self.rate_pct
        if not 0 < demand < trigger:
            return self.mean_rate_pct(len(self.path) - 1)
        years, rise = self.years_to(trigger, demand), log(trigger / demand)
        return 100 * expm1(rise / max(years, rise / _MOST_LOG_RATE)) if years < inf and rise else 0.0

    def mean_rate_pct(self, years: float) -> float:
        """Without the blocks."""
        if len(self.path) == 1:
            return self.rate_pct
        return 100 * expm1(log(self._smooth_at(years) / self.path[0]) / years)

    def tilted(self, mean_pct: float, years: float) -> "Growth":
        """The same shape, with every year's growth moved alike to give this mean rate over some years."""
        if len(self.path) == 1:
            return Growth(mean_pct, self.path, self.blocks)
        tilt = (100 + mean_pct) / (100 + self.mean_rate_pct(years))
        path = tuple(multiple * tilt**year for year, multiple in enumerate(self.path))
        return Growth((100 + self.rate_pct) * tilt - 100, path, self.blocks)

    def after(self, years: float) -> "Growth":
        """The same growth, seen from a later date."""
        now = self.multiple_at(years)
        left = range(max(1, ceil(len(self.path) - years)))
        blocks = tuple((max(date - years, 0.0), share / now) for date, share in self.blocks)
        return Growth(self.rate_pct, tuple(self._smooth_at(years + year) / now for year in left), blocks)

    def _stepped_by(self, years: float) -> float:
        return sum(share for date, share in self.blocks if date <= years)

    def _smooth_at(self, years: float) -> float:
        last = len(self.path) - 1
        if years >= last:
            return self.path[-1] * exp((years - last) * log1p(self.rate_pct / 100))
        start, end = self.path[int(years)], self.path[int(years) + 1]
        return float(start * (end / start) ** (years % 1))

    def _smooth_years_to(self, trigger: float, demand: float, since: float) -> float:
        if demand * self._smooth_at(since) >= trigger:
            return since
        for year, (start, end) in enumerate(pairwise(self.path)):
            if year + 1 > since and demand * end >= trigger:
                return year + log(trigger / (demand * start)) / log(end / start)
        since = max(since, len(self.path) - 1)
        return since + years_to(trigger, demand * self._smooth_at(since), self.rate_pct)


def compound_rate_pct(demand: Sequence[float]) -> float | None:
    """From the first year to the last. None where there is no such rate."""
    if len(demand) < 2 or not (demand[0] > 0 and demand[-1] > 0 and isfinite(demand[-1])):
        return None
    return 100 * expm1(log(demand[-1] / demand[0]) / (len(demand) - 1))


def along(demand: Sequence[float]) -> Growth:
    """A path of positive demands, which goes on at the rate of its last year."""
    return Growth(compound_rate_pct(demand[-2:]) or 0.0, tuple(value / demand[0] for value in demand))


def filled(known: Mapping[int, float]) -> tuple[float, ...]:
    """Every year: compound growth across a gap, or a straight line where an end is not above zero."""
    series = [next(iter(known.values()))]
    for (before, start), (year, end) in pairwise(known.items()):
        for share in (step / (year - before) for step in range(1, year - before)):
            compound = start > 0 and end > 0
            series.append(
                start ** (1 - share) * end**share if compound else start * (1 - share) + end * share
            )
        series.append(end)
    return tuple(series)
