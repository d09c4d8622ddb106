"""Where between two steps a limit is crossed: the last tick of the path that passes."""

from collections import defaultdict
from itertools import pairwise
from math import ceil, floor
from typing import NamedTuple

import numpy as np

from fcpflow.network.model import Flags, Floats, Ints
from fcpflow.planning.search.screen import Screen
from fcpflow.planning.search.sweep import Failures
from fcpflow.planning.security.breaches import COLLAPSE, Breaches, decode

_AT_ONCE = 8  # elements, each of which adds cases and levels to a batch
_DOWNWARD_PCT = (1, 3, 6, 10, *range(15, 101, 5))  # of the way to the path's lowest level


class Bracket(NamedTuple):
    """An element passes at `low`, and fails in these cases at `high`."""

    low: float
    high: float
    rows: Ints
    excess_low: Floats  # NaN where it is not known
    excess_high: Floats

    @property
    def is_measured(self) -> bool:
        """A collapse is not."""
        return bool(np.isfinite(self.excess_high).any())


def crossings(screen: Screen, failures: Failures, levels: Floats, earliest: bool) -> dict[int, float]:
    """By code. An element that fails at the first level is followed downwards, as far as the path goes.

    With `earliest`, only those that could be the first to cross are returned.
    """
    if len(failures.row) == 0:
        return {}
    screen = screen.giving_up()
    today, collapse = failures.level == 0, decode(failures.code)[0] == COLLAPSE
    brackets = _downwards(screen, failures.take(today & ~collapse), float(levels[0]))
    brackets |= _collapses_today(screen, failures.take(today & collapse), float(levels[0]))
    for code in np.unique(failures.code[failures.level > 0]).tolist():
        own = failures.take(failures.code == code)
        low, high = levels[own.level[0] - 1 : own.level[0] + 1]
        brackets[code] = Bracket(low, high, own.row, own.excess_before, own.excess)
    never = dict.fromkeys(sorted(set(failures.code.tolist()) - set(brackets)), screen.setup.path.lowest)
    if earliest:
        failed = -np.inf if never else min((one.high for one in brackets.values()), default=0.0)
        brackets = {code: one for code, one in brackets.items() if one.low < failed}
        return never | _first_to_cross(screen, brackets)
    together: dict[object, dict[int, Bracket]] = defaultdict(dict)
    for code, one in brackets.items():
        together[(one.low, one.high) if one.is_measured else code][code] = one
    found = {code: level for some in together.values() for code, level in _narrowed(screen, some).items()}
    return never | {code: found[code] for code in brackets}


def _first_to_cross(screen: Screen, brackets: dict[int, Bracket]) -> dict[int, float]:
    """The likeliest is narrowed first. One look on either side of its crossing settles most of the rest."""
    ticks, found = screen.setup.path.ticks, dict[int, float]()
    waiting = sorted(brackets, key=lambda code: _likely_level(brackets[code]))
    while waiting:
        code, *waiting = waiting
        found |= _narrowed(screen, {code: brackets[code]})
        passes, fails = around = (round(ticks * min(found.values())) + np.arange(2)) / ticks
        if not (waiting := [code for code in waiting if brackets[code].low < fails]):
            break
        rows = np.unique(np.concatenate([brackets[code].rows for code in waiting]))
        breaches = screen.breaches(rows, around)
        sooner, by_then = (set(breaches.code[column > 0].tolist()) for column in breaches.excess.T)
        sooner |= {code for code in waiting if brackets[code].high <= passes}
        found |= {code: float(passes) for code in waiting if code in by_then and code not in sooner}
        waiting = [code for code in waiting if code in sooner]
    return {code: found[code] for code in brackets if code in found}


def _likely_level(bracket: Bracket) -> float:
    share = bracket.excess_low / (bracket.excess_low - bracket.excess_high)
    measured = np.isfinite(share) & np.isfinite(bracket.excess_high)
    return float(bracket.low + share[measured].min(initial=1.0) * (bracket.high - bracket.low))


def _downwards(screen: Screen, failures: Failures, high: float) -> dict[int, Bracket]:
    """Each element's worst case goes down first. The rest are solved only from where that one passes."""
    tried = [level for pct in _DOWNWARD_PCT if (level := screen.setup.path.lowest * pct / 100) < high]
    if len(failures.row) == 0 or not tried:
        return {}
    levels, brackets = [high, *tried], {}
    depth = _depths(screen, failures, np.array(tried[::-1]))
    row, code, excess = failures.row[:0], failures.code[:0], failures.excess[:0]
    for step, (above, low) in enumerate(pairwise(levels)):
        joining = failures.take(depth == step)
        row, code = np.append(row, joining.row), np.append(code, joining.code)
        excess = np.append(excess, joining.excess)
        if len(row) == 0:
            continue
        # With both ends read, a case that now passes still shows by how much.
        both = screen.breaches(np.unique(row), np.array([low, above], dtype=float))
        both = both.take(np.isin(both.code, code))
        still = both.excess[:, 0] > 0
        for cleared in sorted(set(code.tolist()) - set(both.code[still].tolist())):
            own = both.take(both.code == cleared)
            known = (own.row, *own.excess.T) if len(own.row) else _unmeasured(row, excess, code == cleared)
            brackets[cleared] = Bracket(low, above, *known)
        row, code, excess = both.row[still], both.code[still], both.excess[still, 0]
    return brackets


def _depths(screen: Screen, failures: Failures, rising: Floats) -> Ints:
    """[entry] for how many of these levels in a row, from the top, its element fails in the worst cases."""
    order = np.argsort(-failures.excess, kind="stable")
    codes, first = np.unique(failures.code[order], return_index=True)
    found = screen.breaches(np.unique(failures.row[order[first]]), rising)
    found, fails = found.take(np.isin(found.code, codes)), np.zeros((len(codes), len(rising)), dtype=bool)
    np.logical_or.at(fails, codes.searchsorted(found.code), found.excess > 0)
    return np.asarray(fails[:, ::-1].cumprod(axis=1).sum(axis=1)[codes.searchsorted(failures.code)])


def _collapses_today(screen: Screen, failures: Failures, high: float) -> dict[int, Bracket]:
    """A case with no solution is slow and gives no measure, so these are left to plain bisection."""
    if len(failures.row) == 0:
        return {}
    lowest = screen.setup.path.lowest
    never = screen.breaches(np.unique(failures.row), np.array([lowest])).code
    return {
        code: Bracket(lowest, high, *_unmeasured(failures.row, failures.excess, failures.code == code))
        for code in np.setdiff1d(failures.code, never).tolist()
    }


def _unmeasured(row: Ints, excess: Floats, own: Flags) -> tuple[Ints, Floats, Floats]:
    return row[own], np.full(own.sum(), np.nan), excess[own]


def _narrowed(screen: Screen, brackets: dict[int, Bracket]) -> dict[int, float]:
    """Elements that cross within one step share their load flows."""
    ticks = screen.setup.path.ticks
    searches = [_Narrowing(code, bracket, ticks) for code, bracket in brackets.items()]
    while going := [one for one in searches if one.high - one.low > 1][:_AT_ONCE]:
        wanted = [one.wanted() for one in going]
        tried = np.array(sorted(set().union(*wanted)))
        breaches = screen.breaches(np.unique(np.concatenate([one.rows for one in going])), tried / ticks)
        for one, own in zip(going, wanted, strict=True):
            one.learn(np.array(own), breaches._replace(excess=breaches.excess[:, tried.searchsorted(own)]))
    return {one.code: one.low / ticks for one in searches}


class _Narrowing:
    """One element's bracket, in ticks."""

    def __init__(self, code: int, bracket: Bracket, ticks: int) -> None:
        self.code, self.rows, self._is_measured = code, _contenders(bracket), bracket.is_measured
        self.low, self.high = floor(ticks * bracket.low + 1e-6), ceil(ticks * bracket.high - 1e-6)
        self._guesses = _guess(bracket, self.low, self.high)

    def wanted(self) -> list[int]:
        low, high = self.low, self.high
        within = {min(max(tick, low + 1), high - 1) for tick in (*self._guesses.tolist(), (low + high) // 2)}
        # With the failing end read too, cases that pass all the rest still show by how much.
        return sorted(within) + [high] * self._is_measured

    def learn(self, tried: Ints, breaches: Breaches) -> None:
        own = breaches.code == self.code
        row, excess = breaches.row[own], breaches.excess[own]
        fails = (excess > 0).any(axis=0)
        if fails.any():
            self.high, self.rows = int(tried[fails.argmax()]), np.unique(row[excess[:, fails.argmax()] > 0])
        self.low = int(tried[tried < self.high].max(initial=self.low))
        self._guesses = _next_guess(tried, np.fmax.reduce(excess, axis=0, initial=np.nan))


def _next_guess(tried: Ints, excess: Floats) -> Ints:
    """On either side of where a line through the two readings nearest to the limit would cross."""
    first, second = (int(one) for one in np.resize(np.argsort(np.abs(excess)), 2))
    if not np.isfinite(excess[[first, second]]).all() or excess[first] == excess[second]:
        return tried[:0]
    crossing = tried[first] - excess[first] * (tried[second] - tried[first]) / (
        excess[second] - excess[first]
    )
    return int(np.clip(crossing, -1e15, 1e15)) - int(crossing < 0) + np.arange(2)


def _contenders(bracket: Bracket) -> Ints:
    """A case that is no worse than another at either end of the step cannot be the first to cross."""
    measured = np.isfinite(bracket.excess_low) & np.isfinite(bracket.excess_high)
    order = np.flatnonzero(measured)[np.argsort(-bracket.excess_high[measured], kind="stable")]
    low = bracket.excess_low[order]
    leading = low > np.append(-np.inf, np.maximum.accumulate(low)[:-1]) if len(low) else measured[:0]
    return np.unique(np.concatenate([bracket.rows[order[leading]], bracket.rows[~measured]]))


def _guess(bracket: Bracket, low: int, high: int) -> Ints:
    """The ticks on either side of where a straight line would cross."""
    share = bracket.excess_low / (bracket.excess_low - bracket.excess_high)
    if not np.isfinite(share).any():
        return np.zeros(0, dtype=np.int64)
    return low + int(np.nanmin(share) * (high - low)) + np.arange(2)
