"""Where between two steps a limit is crossed: the last hundredth of a percent that passes."""

from math import ceil, floor
from typing import NamedTuple

import numpy as np

from fcpflow.network.model import Flags, Floats, Ints
from fcpflow.planning.screen import Screen
from fcpflow.planning.sweep import Failures
from fcpflow.planning.traces import COLLAPSE, decode

NO_DEMAND_PCT = -100.0
_DOWNWARD_PCT = (-1, -3, -6, -10, *range(-15, -101, -5))


class Bracket(NamedTuple):
    """An element passes at `low_pct`, and fails in these cases at `high_pct`."""

    low_pct: float
    high_pct: float
    rows: Ints
    excess_low: Floats  # NaN where it is not known
    excess_high: Floats


def crossings_pct(screen: Screen, failures: Failures, levels_pct: Floats, earliest: bool) -> dict[int, float]:
    """By code. An element that fails at the first level is followed downwards, as far as no demand.

    With `earliest`, only those that could be the first to cross are returned.
    """
    today, collapse = failures.level == 0, decode(failures.code)[0] == COLLAPSE
    brackets = _downwards(screen, failures.take(today & ~collapse), float(levels_pct[0]))
    brackets |= _collapses_today(screen, failures.take(today & collapse), float(levels_pct[0]))
    for code in np.unique(failures.code[failures.level > 0]).tolist():
        own = failures.take(failures.code == code)
        low_pct, high_pct = levels_pct[own.level[0] - 1 : own.level[0] + 1]
        brackets[code] = Bracket(low_pct, high_pct, own.row, own.excess_before, own.excess)
    never = dict.fromkeys(np.setdiff1d(failures.code, list(brackets)).tolist(), NO_DEMAND_PCT)
    if earliest:
        failed_pct = -np.inf if never else min((one.high_pct for one in brackets.values()), default=0.0)
        brackets = {code: one for code, one in brackets.items() if one.low_pct < failed_pct}
    return never | {code: _narrow(screen, code, bracket) for code, bracket in brackets.items()}


def _downwards(screen: Screen, failures: Failures, high_pct: float) -> dict[int, Bracket]:
    brackets = {}
    row, code, excess = failures.row, failures.code, failures.excess
    for low_pct in [level for level in _DOWNWARD_PCT if level < high_pct]:
        if len(row) == 0:
            break
        # With both ends read, a case that now passes still shows by how much.
        both = screen.traces(np.unique(row), np.array([low_pct, high_pct], dtype=float))
        both = both.take(np.isin(both.code, code))
        still = both.excess[:, 0] > 0
        for cleared in np.setdiff1d(code, both.code[still]).tolist():
            own = both.take(both.code == cleared)
            known = (own.row, *own.excess.T) if len(own.row) else _unmeasured(row, excess, code == cleared)
            brackets[cleared] = Bracket(low_pct, high_pct, *known)
        row, code, excess, high_pct = both.row[still], both.code[still], both.excess[still, 0], low_pct
    return brackets


def _collapses_today(screen: Screen, failures: Failures, high_pct: float) -> dict[int, Bracket]:
    """A case with no solution is slow and gives no measure, so these are left to plain bisection."""
    never = screen.traces(np.unique(failures.row), np.array([NO_DEMAND_PCT])).code
    return {
        code: Bracket(
            NO_DEMAND_PCT, high_pct, *_unmeasured(failures.row, failures.excess, failures.code == code)
        )
        for code in np.setdiff1d(failures.code, never).tolist()
    }


def _unmeasured(row: Ints, excess: Floats, own: Flags) -> tuple[Ints, Floats, Floats]:
    return row[own], np.full(own.sum(), np.nan), excess[own]


def _narrow(screen: Screen, code: int, bracket: Bracket) -> float:
    low, high = floor(100 * bracket.low_pct + 1e-6), ceil(100 * bracket.high_pct - 1e-6)
    rows = _contenders(bracket)
    tried = _guess(bracket, low, high)
    while high - low > 1:
        tried = np.unique(np.append(tried, (low + high) // 2).clip(low + 1, high - 1))
        traces = screen.traces(rows, tried / 100)
        own = traces.take(traces.code == code)
        fails = (own.excess > 0).any(axis=0)
        if fails.any():
            high = int(tried[fails.argmax()])
            rows = np.unique(own.row[own.excess[:, fails.argmax()] > 0])
        low = int(tried[tried < high].max(initial=low))
        tried = np.array([low + 1, high - 1]) if np.isfinite(bracket.excess_low).any() else tried[:0]
    return low / 100


def _contenders(bracket: Bracket) -> Ints:
    """A case that is no worse than another at either end of the step cannot be the first to cross."""
    measured = np.isfinite(bracket.excess_low) & np.isfinite(bracket.excess_high)
    order = np.flatnonzero(measured)[np.argsort(-bracket.excess_high[measured], kind="stable")]
    low = bracket.excess_low[order]
    leading = low > np.append(-np.inf, np.maximum.accumulate(low)[:-1]) if len(low) else measured[:0]
    return np.unique(np.concatenate([bracket.rows[order[leading]], bracket.rows[~measured]]))


def _guess(bracket: Bracket, low: int, high: int) -> Ints:
    """The hundredths on either side of where a straight line would cross."""
    share = bracket.excess_low / (bracket.excess_low - bracket.excess_high)
    if not np.isfinite(share).any():
        return np.zeros(0, dtype=np.int64)
    return low + int(np.nanmin(share) * (high - low)) + np.arange(2)
