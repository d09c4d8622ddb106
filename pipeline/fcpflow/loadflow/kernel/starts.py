"""Where each solve starts: the intact solution, the steps before, or light load."""

import numpy as np

from fcpflow.compiled import inner
from fcpflow.loadflow.kernel.controls import set_multipliers, set_stop
from fcpflow.loadflow.kernel.data import (
    COS,
    FACTORISED,
    GIVE_UP_PU,
    HISTORY,
    KNOWN,
    LATEST,
    LEVEL,
    NEGATIVE,
    PLANE,
    RATIO,
    SIN,
    SOUND_NEGATIVE,
    SOURCE,
    STOP,
    TAPS_MOVE,
    VM,
    Batch,
    Model,
    Work,
)
from fcpflow.loadflow.kernel.equations import squared
from fcpflow.loadflow.kernel.lanes import (
    ALL_LANES,
    NO_LANES,
    WIDTH,
    Lanes,
    Mask,
    larger,
    phasor,
    smaller,
    splat,
    sqrt,
    where,
)
from fcpflow.loadflow.kernel.newton import settle
from fcpflow.loadflow.kernel.readings import lowest_customer_pu
from fcpflow.loadflow.kernel.switching import from_sources
from fcpflow.network.model import Floats
from fcpflow.network.tracing import flood

FIRST_SHARE = 0.25
SMALLEST_SHARE = 0.01
SAGGING_PU = 0.92


@inner
def copy_state(source: Lanes, target: Lanes, lanes: Mask) -> None:
    for node in range(len(source)):
        for part in range(5):
            target[node, part] = where(lanes, source[node, part], target[node, part])


@inner
def take_state(work: Work, state: Floats, lanes: Mask) -> None:
    """The same state in each of these lanes."""
    for node in range(len(state)):
        for part in range(5):
            work.state[node, part] = where(lanes, state[node, part], work.state[node, part])


@inner
def alike(work: Work, lanes: Mask) -> tuple[int, int, Mask]:
    """The first of these lanes' level and plane of demand, and all that share them. Usually all do."""
    level, plane, same = -1, -1, NO_LANES
    for lane in range(WIDTH):
        if lanes >> lane & 1:
            if not same:
                level, plane = work.job[LEVEL, lane], work.job[PLANE, lane]
            if work.job[LEVEL, lane] == level and work.job[PLANE, lane] == plane:
                same |= 1 << lane
    return level, plane, same


@inner
def take_demand(model: Model, work: Work, batch: Batch, lanes: Mask) -> None:
    """Each lane's own level, in full. Taps that cannot act take the intact network's ratio there."""
    work.share[0] = where(lanes, 1.0, work.share[0])
    while lanes:
        level, plane, same = alike(work, lanes)
        lanes &= ~same
        factor, start = batch.factor[plane, level], batch.start[min(level, len(batch.start) - 1)]
        added = batch.added[min(plane, len(batch.added) - 1), level]
        for node in range(len(factor)):
            drawn = splat(model.load[node, 0]) * factor[node] + (model.fixed[node, 0] + added[node])
            work.drawn[node] = where(same, drawn, work.drawn[node])
        for row in range(len(model.dependent)):
            at = model.dependent[row]
            current, impedance = splat(model.load[at, 1]) * factor[at], splat(model.load[at, 2]) * factor[at]
            work.drawn_dependent[row, 0] = where(
                same, current + model.fixed[at, 1], work.drawn_dependent[row, 0]
            )
            work.drawn_dependent[row, 1] = where(same, impedance, work.drawn_dependent[row, 1])
        for held in model.controlled:
            idle = same & ~work.acting[held]
            work.state[held, RATIO] = where(idle, start[held, RATIO], work.state[held, RATIO])
    set_multipliers(model, work)


@inner
def _copy_voltage(work: Work, source: int, target: int, lag: complex, lanes: Mask) -> None:
    turned = phasor(work.state[source, COS], work.state[source, SIN]) * lag
    work.state[target, COS] = where(lanes, turned.real, work.state[target, COS])
    work.state[target, SIN] = where(lanes, turned.imag, work.state[target, SIN])
    work.state[target, VM] = where(lanes, work.state[source, VM], work.state[target, VM])


@inner
def _follow_neighbours(model: Model, work: Work, lanes: Mask) -> None:
    """Spread voltages from the nodes in `work.reached` to the other live ones, and release their controls."""
    spreading = lanes
    while spreading:
        spreading = NO_LANES
        for row in range(len(model.outwards)):
            link = model.outwards[row, 0]
            for end in range(2):
                known, other = model.ends[link, end], model.ends[link, 1 - end]
                fresh = lanes & work.closed[link] & work.reached[known] & ~work.reached[other]
                if fresh:
                    _copy_voltage(
                        work, known, other, model.lag[link].conjugate() if end else model.lag[link], fresh
                    )
                    work.state[other, STOP] = where(fresh, 0.0, work.state[other, STOP])
                    work.reached[other] |= fresh
                    spreading |= fresh


@inner
def _level_open_points(model: Model, work: Work, lanes: Mask) -> None:
    """Any difference across a closed open point would start Newton's method from a vast flow."""
    origin = work.step  # free until the next mismatch. Voltages spread from nearer the source, so this ends.
    for link in model.ties:
        for end in range(2):
            origin[model.ends[link, end], 0] = splat(model.depth[model.ends[link, end]])
    changed = lanes
    while changed:
        changed = NO_LANES
        for link in model.ties:
            for end in range(2):
                leader, other = model.ends[link, end], model.ends[link, 1 - end]
                led = lanes & work.closed[link] & (origin[leader, 0] < origin[other, 0])
                if led and model.control[other] != SOURCE:
                    origin[other, 0] = where(led, origin[leader, 0], origin[other, 0])
                    _copy_voltage(work, leader, other, model.lag[link], led)
                    changed |= led


@inner
def _mark_known(model: Model, work: Work, lanes: Mask) -> None:
    """In `work.reached`: the nodes that have a voltage to start from, and are fed without any open point."""
    from_sources(model, work.reached, lanes)
    flood(model.outwards, work.closed_normally, work.reached, len(work.reached))
    for node in range(len(work.reached)):
        work.reached[node] &= work.state[node, VM] > 0


@inner
def start(model: Model, work: Work, batch: Batch, lanes: Mask, afresh: Mask) -> None:
    """Begin at the intact solution. Other nodes, and all in the lanes `afresh`, follow a neighbour."""
    rest = lanes
    while rest:
        level, _, same = alike(work, rest)
        take_state(work, batch.start[min(level, len(batch.start) - 1)], same)
        rest &= ~same
    _mark_known(model, work, lanes & ~afresh)
    unknown = NO_LANES
    for node in range(len(work.state)):
        work.state[node, VM] = where(lanes & ~work.live[node], 0.0, work.state[node, VM])
        work.free[node] = work.free[node] & ~lanes | work.live[node] & lanes
        work.tapping[node] &= ~lanes
        work.holding[node] &= ~lanes
        if model.control[node] == SOURCE:
            source, vm = (
                model.source[node],
                np.sqrt(model.source[node].real ** 2 + model.source[node].imag ** 2),
            )
            work.state[node, COS] = where(lanes, source.real / vm, work.state[node, COS])
            work.state[node, SIN] = where(lanes, source.imag / vm, work.state[node, SIN])
            work.state[node, VM] = where(lanes, vm, work.state[node, VM])
            work.free[node], work.reached[node] = 0, lanes
        unknown |= lanes & work.live[node] & ~work.reached[node]
    _follow_neighbours(model, work, unknown)
    _level_open_points(model, work, lanes)
    resume(model, work, lanes)
    work.masks[NEGATIVE] &= ~lanes
    work.masks[SOUND_NEGATIVE] &= ~lanes
    for earlier in range(HISTORY):
        work.masks[KNOWN + earlier] &= ~lanes


@inner
def resume(model: Model, work: Work, lanes: Mask) -> None:
    """Take up the controls as `work.state` now has them."""
    for node in model.controlled:
        set_stop(model, work, node, work.state[node, STOP], lanes & work.acting[node])
    work.masks[TAPS_MOVE] |= lanes
    work.masks[FACTORISED] &= ~lanes
    set_multipliers(model, work)


@inner
def past_the_nose(work: Work, lanes: Mask) -> Mask:
    """The lanes whose solution is on the lower half of the voltage curve, where no network can run."""
    lanes &= work.masks[NEGATIVE] & ~work.masks[SOUND_NEGATIVE]
    # Two taps that hold all but the same point can turn the sign too, with every voltage sound.
    sagging = NO_LANES
    for node in range(len(work.state) if lanes else 0):
        sagging |= work.live[node] & (work.state[node, VM] < SAGGING_PU)
    return lanes & sagging


@inner
def remember(work: Work, level: Lanes) -> None:
    slot = work.counts[LATEST] = (work.counts[LATEST] + 1) % HISTORY
    for node in range(len(work.state)):
        for part in range(STOP):
            work.history[slot, node, part] = work.state[node, part]
    work.history_level[slot] = level
    for earlier in range(HISTORY - 1, 0, -1):
        work.masks[KNOWN + earlier] = work.masks[KNOWN + earlier - 1]
    work.masks[KNOWN] = ALL_LANES


@inner
def predict(model: Model, work: Work, level: Lanes, lanes: Mask) -> None:
    """Extrapolate from the latest two or three solutions, unless the leap is too long to trust."""
    latest, three = work.counts[LATEST], work.masks[KNOWN + 2]
    before, oldest = (latest + HISTORY - 1) % HISTORY, (latest + HISTORY - 2) % HISTORY
    x0, x1, x2 = work.history_level[latest], work.history_level[before], work.history_level[oldest]
    a = (level - x1) / (x0 - x1) * where(three, (level - x2) / (x0 - x2), 1.0)
    b = (level - x0) / (x1 - x0) * where(three, (level - x2) / (x1 - x2), 1.0)
    c = where(three, 1 - a - b, 0.0)
    lanes &= work.masks[KNOWN + 1] & (abs(a) + abs(b) + abs(c) < 20)
    state, past, guess = work.state, work.history, work.blocks[0]  # that is free until the next Jacobian
    for node in range(len(state) if lanes else 0):
        for part in range(STOP):
            third = where(three, past[oldest, node, part], 0.0)
            guess[part] = a * past[latest, node, part] + b * past[before, node, part] + c * third
        turning = lanes & (work.free[node] | work.tapping[node] | work.holding[node])
        scale = 1 / sqrt(squared(phasor(guess[COS], guess[SIN])))
        state[node, COS] = where(turning, guess[COS] * scale, state[node, COS])
        state[node, SIN] = where(turning, guess[SIN] * scale, state[node, SIN])
        state[node, VM] = where(lanes & work.free[node], guess[VM], state[node, VM])
        ratio = smaller(larger(guess[RATIO], model.bounds[node, 0]), model.bounds[node, 1])
        state[node, RATIO] = where(lanes & work.tapping[node], ratio, state[node, RATIO])


@inner
def from_light_load(model: Model, work: Work, batch: Batch, lanes: Mask) -> Mask:
    """Raise power from nothing in shares, halved after each failure. Return the lanes that solve."""
    start(model, work, batch, lanes, lanes)
    take_demand(model, work, batch, lanes)
    copy_state(work.state, work.saved[0], lanes)
    reached, share = splat(0.0), splat(FIRST_SHARE)
    rising = lanes
    while rising:
        share = smaller(1 - reached, share)
        work.share[0] = where(rising, reached + share, work.share[0])
        solved, lightest = settle(model, work, rising), rising & (reached == 0)
        work.masks[SOUND_NEGATIVE] = work.masks[SOUND_NEGATIVE] & ~lightest | work.masks[NEGATIVE] & lightest
        solved &= ~past_the_nose(work, solved)
        copy_state(work.state, work.saved[0], solved)
        failed = rising & ~solved
        reached, share = where(solved, reached + share, reached), where(failed, share / 2, share)
        if failed:
            copy_state(work.saved[0], work.state, failed)
            resume(model, work, failed)
        rising &= (reached < 1) & (share >= SMALLEST_SHARE)
        rising &= ~(solved & (lowest_customer_pu(model, work) < batch.settings[GIVE_UP_PU]))
    return lanes & (reached >= 1)
