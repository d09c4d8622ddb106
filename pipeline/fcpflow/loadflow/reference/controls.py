"""Where taps and generators come to rest, if voltages answer them linearly."""

from typing import NamedTuple

import numpy as np

from fcpflow.loadflow.kernel.newton import HUNTING_BAND_PU
from fcpflow.network.model import Flags, Floats

WRONG_SIDE_PU = 1e-12
MAX_RELEASES = 3  # near collapse a tap's effect reverses, and it would be held and released for ever


class Controls(NamedTuple):
    """Quantities that each move within a range to hold one voltage."""

    value: Floats
    low: Floats
    high: Floats
    raises: Floats  # 1 where more of it should raise its voltage, -1 where it should lower it
    shortfall_pu: Floats  # target less voltage, if no control moved
    effect: Floats  # [voltage, control]


def resting_values(controls: Controls) -> Floats:
    """Each control ends on target, or at the end of its range that brings it nearest."""
    value = np.clip(controls.value, controls.low, controls.high)
    free = (controls.low < value) & (value < controls.high)
    releases = np.zeros(len(value), dtype=np.int64)
    while True:
        _move_free(controls, value, free)
        pull_pu = controls.raises * _shortfall_pu(controls, value)
        inward_pu = np.where(value == controls.low, pull_pu, -pull_pu)
        inward_pu[free | (controls.low == controls.high) | (releases == MAX_RELEASES)] = 0
        if not (inward_pu > WRONG_SIDE_PU).any():
            return value
        worst = inward_pu.argmax()
        free[worst] = True
        releases[worst] += 1
        if controls.raises[worst] < 0 and inward_pu[worst] > HUNTING_BAND_PU:
            _leave_end(controls, value, free, int(worst))


def _shortfall_pu(controls: Controls, value: Floats) -> Floats:
    return controls.shortfall_pu - controls.effect @ (value - controls.value)


def _move_free(controls: Controls, value: Floats, free: Flags) -> None:
    """Step towards the targets, holding each control that meets its end on the way. Works in place."""
    while free.any():
        if not _move(controls, value, free, _step(controls, value, free), 1.0):
            return


def _leave_end(controls: Controls, value: Floats, free: Flags, tap: int) -> None:
    """Where other taps more than undo its move, a relay still moves it inwards, until one meets its end."""
    step = _step(controls, value, free)
    if step[tap] * (1 if value[tap] == controls.low[tap] else -1) < 0:
        _move(controls, value, free, -step, np.inf)


def _step(controls: Controls, value: Floats, free: Flags) -> Floats:
    step = np.zeros(len(value))
    effect = controls.effect[np.ix_(free, free)]
    step[free] = np.linalg.lstsq(effect, _shortfall_pu(controls, value)[free], rcond=None)[0]
    return step


def _move(controls: Controls, value: Floats, free: Flags, step: Floats, most: float) -> bool:
    """Go up to `most` times the step. Return whether a control met its end, where it is then held."""
    end = np.where(step > 0, controls.high, controls.low)
    room = np.divide(end - value, step, out=np.full(len(value), np.inf), where=step != 0)
    first = room.argmin()
    value += min(room[first], most) * step
    if room[first] > most:
        return False
    value[first], free[first] = end[first], False
    return True
