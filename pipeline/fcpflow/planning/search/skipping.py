"""Solve each case at a few steps first, to see which stretches of the sweep it needs.

Loading is convex in demand, so between two steps it is highest at one of them, even where generation
makes it fall and then rise. A margin covers taps and losses, which bend that rule a little.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from fcpflow.network.model import Flags, Floats, Ints
from fcpflow.planning.search.screen import Screen
from fcpflow.planning.security.breaches import Breaches, joined

MARGIN_PCT = 0.5
STEPS_BETWEEN = 10


class Samples(NamedTuple):
    levels: Floats
    near: Breaches  # within the margin of a limit at any of them. Its excess includes the margin.
    collapsed: Ints  # [n, 2] a row, and the sample from which it gives no readings


TAKEN: WeakKeyDictionary[Screen, list[Samples]] = WeakKeyDictionary()  # those of every row of a screen


def sampled_steps(levels: int) -> Ints:
    return np.unique(np.append(np.arange(0, levels, STEPS_BETWEEN), levels - 1))


def samples_of(screen: Screen, rows: Ints, levels: Floats) -> Samples:
    near, collapsed = [], [np.zeros((0, 2), dtype=np.int64)]
    for breaches, fallen in screen.with_margin(MARGIN_PCT).judge(rows, levels):
        near.append(breaches._replace(value=breaches.value[:, :0]))  # they can be many
        collapsed.append(fallen)
    found = joined(near, len(levels))
    samples = Samples(levels, found._replace(value=found.excess), np.vstack(collapsed))
    if len(rows) == screen.cases.size:
        TAKEN.setdefault(screen, []).append(samples)
    return samples


def extended(screen: Screen, samples: Samples, level: float) -> Samples:
    """With one more level, above the others."""
    more, count = samples_of(screen, screen.rows, np.array([level])), len(samples.levels)
    near = joined([_with_gaps(samples.near, 0, 1), _with_gaps(more.near, count, 0)], count + 1)
    is_new = ~np.isin(more.collapsed[:, 0], samples.collapsed[:, 0])
    collapsed = np.vstack([samples.collapsed, more.collapsed[is_new] + np.array([0, count])])
    TAKEN[screen][-1] = Samples(np.append(samples.levels, level), near, collapsed)
    return TAKEN[screen][-1]


def _with_gaps(near: Breaches, before: int, after: int) -> Breaches:
    excess = np.pad(near.excess, [(0, 0), (before, after)], constant_values=np.nan)
    return near._replace(value=excess, excess=excess)


def stretches_needed(screen: Screen, rows: Ints, sampled: Floats) -> Flags:
    """[case, sample] whether to follow the case through the steps that end at this sample."""
    needed = np.zeros((screen.cases.size, len(sampled) + 1), dtype=bool)
    needed[rows, screen.setup.read(screen.cases.take([0]), screen.scenario, sampled).solved_levels[0]] = True
    _, (row, code, _, excess), collapsed = samples_of(screen, rows, sampled)
    needed[collapsed[:, 0], collapsed[:, 1]] = True
    near, last = excess > 0, _first_failing(code, excess > MARGIN_PCT)
    near[:, 1:] |= near[:, :-1].copy()
    entry, sample = np.nonzero(near & (np.arange(len(sampled)) <= last[:, None]))
    needed[row[entry], sample] = True
    return needed[:, :-1]


def _first_failing(code: Ints, fails: Flags) -> Ints:
    """[entry] the first sample at which its element fails in any case. Nothing after that matters."""
    codes, member = np.unique(code, return_inverse=True)
    first = np.full(len(codes), fails.shape[1])
    np.minimum.at(first, member, np.where(fails.any(axis=1), fails.argmax(axis=1), fails.shape[1]))
    return first[member]
