"""Taps and generators: holding them at their limits, and letting them go again."""

import numpy as np

from fcpflow.compiled import inline, inner
from fcpflow.loadflow.kernel.data import (
    FACTORISED,
    GENERATOR,
    HISTORY,
    KNOWN,
    RATIO,
    STOP,
    TAP,
    TAPS_MOVE,
    VM,
    Model,
    Work,
)
from fcpflow.loadflow.kernel.lanes import (
    NO_LANES,
    Lanes,
    Mask,
    larger,
    nearest_whole,
    splat,
    where,
)

# Wider than the solution's error, so that a control on the edge of its limit does not hunt.
DEAD_BAND_PU = 1e-8


@inner
def set_multipliers(model: Model, work: Work) -> None:
    for row in range(len(model.tapped)):
        link, ratio, gain = model.tapped[row, 0], work.state[model.tapped[row, 1], RATIO], model.tap[row, 0]
        moved = gain * ratio if model.tap[row, 1] > 0 else gain / ratio
        work.multiplier[link] = where(work.masks[TAPS_MOVE], moved, work.multiplier[link])


@inner
def round_multipliers(model: Model, work: Work) -> None:
    """Move each tap to its nearest whole position, and stop it acting."""
    for row in range(len(model.tapped)):
        link, node = model.tapped[row, 0], model.tapped[row, 1]
        neutral, step = model.tap[row, 2], model.tap[row, 3]
        position = nearest_whole(neutral + (1 / work.multiplier[link] - 1) / step)
        work.multiplier[link] = 1 / (1 + step * (position - neutral))
        work.free[node] |= work.tapping[node]
        work.tapping[node] = 0
    work.masks[FACTORISED] = work.masks[TAPS_MOVE] = 0


@inner
def set_stop(model: Model, work: Work, node: int, stop: Lanes, lanes: Mask) -> None:
    """Hold a control at its lower (-1) or upper (1) limit, or with 0 have it seek its target."""
    stopped = lanes & (stop != 0)
    work.state[node, STOP] = where(lanes, stop, work.state[node, STOP])
    work.free[node] = work.free[node] & ~lanes | stopped
    if model.control[node] == TAP:
        work.tapping[node] = (work.tapping[node] | lanes) & ~stopped
        end = where(stop > 0, model.bounds[node, 1], model.bounds[node, 0])
        work.state[node, RATIO] = where(stopped, end, work.state[node, RATIO])
    else:
        work.holding[node] = (work.holding[node] | lanes) & ~stopped
    work.masks[FACTORISED] &= ~lanes
    for earlier in range(HISTORY):
        work.masks[KNOWN + earlier] &= ~lanes


@inline
def sign(value: Lanes) -> Lanes:
    return where(value > 0, 1.0, -1.0)


@inline
def room(model: Model, node: int, value: Lanes, change: Lanes, lanes: Mask) -> Lanes:
    """The share of a change that a control can take before it meets its limit."""
    end = where(change > 0, model.bounds[node, 1], model.bounds[node, 0])
    return where(lanes & (change != 0), larger((end - value) / change, 0.0), np.inf)


@inline
def tap_room(model: Model, work: Work, node: int) -> Lanes:
    ratio = work.state[node, RATIO]
    return room(model, node, ratio, ratio * work.step[node, 1], work.tapping[node])


@inline
def wrong_side_pu(model: Model, work: Work, node: int) -> Lanes:
    """How far a control at its limit has overshot its target. A higher ratio lowers the voltage."""
    above = (work.state[node, VM] - model.target[node]) * work.state[node, STOP]
    return above if model.control[node] == GENERATOR else -above


@inner
def limit_generators(model: Model, work: Work, lanes: Mask) -> Mask:
    """Return the lanes in which one has gone past its reactive limits."""
    changed = NO_LANES
    for node in model.controlled:
        if work.holding[node] & lanes:
            output, low, high = work.power[node].imag, model.bounds[node, 0], model.bounds[node, 1]
            past = (
                work.holding[node] & lanes & ((output < low - DEAD_BAND_PU) | (output > high + DEAD_BAND_PU))
            )
            set_stop(model, work, node, sign(output - high), past)
            changed |= past
    return changed


@inner
def release(model: Model, work: Work, lanes: Mask, together: Mask, band_pu: Lanes) -> Lanes:
    """Find the node furthest on the wrong side of target, or -1. In the lanes `together`, let go of all."""
    worst, worst_pu = splat(-1.0), band_pu
    for node in model.controlled:
        wrong_pu = wrong_side_pu(model, work, node)
        wrong = lanes & work.acting[node] & (wrong_pu > band_pu)
        if model.control[node] == TAP:
            wrong &= work.masks[TAPS_MOVE]
        if wrong:
            worse = wrong & (wrong_pu > worst_pu)
            worst, worst_pu = where(worse, node, worst), where(worse, wrong_pu, worst_pu)
            set_stop(model, work, node, splat(0.0), wrong & together)
    return worst
