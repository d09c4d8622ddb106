"""Solve each case at a few steps first, to see which stretches of the sweep it needs.

Loading is convex in demand, so between two steps it is highest at one of them, even where generation
makes it fall and then rise. A margin covers taps and losses, which bend that rule a little.
"""

import numpy as np

from fcpflow.network.model import Flags, Floats, Ints
from fcpflow.planning.search.screen import Screen

MARGIN_PCT = 0.5
STEPS_BETWEEN = 10


def sampled_steps(levels: int) -> Ints:
    return np.unique(np.append(np.arange(0, levels, STEPS_BETWEEN), levels - 1))


def stretches_needed(screen: Screen, rows: Ints, sampled: Floats) -> Flags:
    """[case, sample] whether to follow the case through the steps that end at this sample."""
    needed = np.zeros((screen.cases.size, len(sampled) + 1), dtype=bool)
    needed[rows, screen.setup.read(screen.cases.take([0]), screen.scenario, sampled).solved_levels[0]] = True
    found: list[tuple[Ints, Ints, Flags, Flags]] = []
    for breaches, collapsed in screen.with_margin(MARGIN_PCT).judge(rows, sampled):
        needed[collapsed[:, 0], collapsed[:, 1]] = True
        found.append((breaches.row, breaches.code, breaches.excess > 0, breaches.excess > MARGIN_PCT))
    if found:
        row, code, near, fails = (np.concatenate(column) for column in zip(*found, strict=True))
        near[:, 1:] |= near[:, :-1].copy()
        entry, sample = np.nonzero(near & (np.arange(len(sampled)) <= _first_failing(code, fails)[:, None]))
        needed[row[entry], sample] = True
    return needed[:, :-1]


def _first_failing(code: Ints, fails: Flags) -> Ints:
    """[entry] the first sample at which its element fails in any case. Nothing after that matters."""
    codes, member = np.unique(code, return_inverse=True)
    first = np.full(len(codes), fails.shape[1])
    np.minimum.at(first, member, np.where(fails.any(axis=1), fails.argmax(axis=1), fails.shape[1]))
    return first[member]
