"""Taps and generators: holding them at their limits, and letting them go again."""

import numpy as np

from fcpflow.compiled import inner
from fcpflow.loadflow.kernel.data import (
    FACTORISED,
    FREE,
    HELD,
    RATIO,
    REMEMBERED,
    STOP,
    TAP,
    VM,
    Model,
    Work,
)

# Wider than the solution's error, so that a control on the edge of its limit does not hunt.
DEAD_BAND_PU = 1e-8


@inner
def set_multipliers(model: Model, work: Work) -> None:
    for row in range(len(model.tapped)):
        ratio, gain = work.state[model.tapped[row, 1], RATIO], model.tap[row, 0]
        work.multiplier[model.tapped[row, 0]] = gain * ratio if model.tap[row, 1] > 0 else gain / ratio


@inner
def round_multipliers(model: Model, work: Work) -> None:
    """Move each tap to its nearest whole position, and stop it acting."""
    for row in range(len(model.tapped)):
        link, node = model.tapped[row, 0], model.tapped[row, 1]
        neutral, step = model.tap[row, 2], model.tap[row, 3]
        position = np.rint(neutral + (1 / work.multiplier[link] - 1) / step)
        work.multiplier[link] = 1 / (1 + step * (position - neutral))
        if work.mode[node] == TAP:
            work.mode[node] = FREE
    work.tally[FACTORISED] = 0


@inner
def set_stop(model: Model, work: Work, node: int, stop: float) -> None:
    """Hold a control at its lower (-1) or upper (1) limit, or with 0 have it seek its target."""
    work.state[node, STOP] = stop
    work.mode[node] = FREE if stop else model.control[node]
    if stop and model.control[node] == TAP:
        work.state[node, RATIO] = model.bounds[node, 1 if stop > 0 else 0]
    work.tally[FACTORISED] = work.tally[REMEMBERED] = 0


@inner
def tap_room(model: Model, work: Work, node: int) -> float:
    """The share of the Newton step that this node's tap can take."""
    ratio = work.state[node, RATIO]
    change = ratio * work.step[node, 1]
    if work.mode[node] != TAP or change == 0:
        return np.inf
    return float(max(0.0, (model.bounds[node, 1 if change > 0 else 0] - ratio) / change))


@inner
def wrong_side_pu(model: Model, work: Work, node: int) -> float:
    """How far a control at its limit has overshot its target. A higher ratio lowers the voltage."""
    above = (work.state[node, VM] - model.target[node]) * work.state[node, STOP]
    return float(above if model.control[node] == HELD else -above)


@inner
def limit_generators(model: Model, work: Work) -> bool:
    changed = False
    for node in model.controlled:
        if work.mode[node] == HELD:
            output = work.power[node].imag
            if not model.bounds[node, 0] - DEAD_BAND_PU <= output <= model.bounds[node, 1] + DEAD_BAND_PU:
                set_stop(model, work, node, 1.0 if output > model.bounds[node, 1] else -1.0)
                changed = True
    return changed


@inner
def release(model: Model, work: Work, taps: bool, worst_only: bool, band_pu: float) -> int:
    """Find the control furthest on the wrong side of target, or -1. Unless `worst_only`, let go of all."""
    worst, worst_pu = -1, band_pu
    for node in model.controlled:
        if work.acting[node] and (taps or model.control[node] == HELD):
            wrong_pu = wrong_side_pu(model, work, node)
            if wrong_pu > worst_pu:
                worst, worst_pu = node, wrong_pu
            if wrong_pu > band_pu and not worst_only:
                set_stop(model, work, node, 0.0)
    return worst
