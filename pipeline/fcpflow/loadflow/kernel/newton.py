"""The Newton iteration. Each function works on the lanes that it is given, and leaves the rest alone."""

import numpy as np

from fcpflow.compiled import inner
from fcpflow.loadflow.kernel.aiming import aim, lead_to_targets, off_target
from fcpflow.loadflow.kernel.blocks import factorise, substitute
from fcpflow.loadflow.kernel.controls import (
    DEAD_BAND_PU,
    limit_generators,
    release,
    set_multipliers,
    set_stop,
    sign,
    tap_room,
    wrong_side_pu,
)
from fcpflow.loadflow.kernel.data import (
    COS,
    FACTORISED,
    IN_USE,
    RATIO,
    SIN,
    STOP,
    TAP,
    VM,
    Model,
    Work,
)
from fcpflow.loadflow.kernel.equations import jacobian, mismatch
from fcpflow.loadflow.kernel.lanes import (
    NO_LANES,
    Lanes,
    Mask,
    larger,
    phasor,
    smaller,
    splat,
    where,
)

TOLERANCE_PU = 1e-8
MAX_FACTORISATIONS = 20
# Near a solution each step gains far more than this. A few steps in a row that do not, mean there is none.
STALL_GAIN = 0.7
MAX_STALLS = 2
# Old factors are kept for as long as each step cuts the mismatch this much.
REUSE_GAIN = 0.03
LARGEST_CHANGE = 0.3  # in one step: radians, or share of a magnitude
LOWEST_PU = 0.05
# Controls are released together at first, then one at a time. If they never rest, the case is unsolved.
ROUNDS_TOGETHER = 4
MAX_ROUNDS = 200
# Two taps on all but the same point can hunt for ever over far less than a real relay would notice.
ROUNDS_EXACT = 30
HUNTING_BAND_PU = 1e-3
MAX_WALKS = 4
WALKING_STEPS = 16  # from one end of a tap's range to the other


@inner
def _step_share(model: Model, work: Work) -> Lanes:
    """Shorten the step so that nothing leaps, and no tap passes its end."""
    largest = splat(LARGEST_CHANGE)
    for node in range(len(work.step)):
        largest = larger(larger(abs(work.step[node, 0]), abs(work.step[node, 1])), largest)
    share = LARGEST_CHANGE / largest
    for node in model.controlled:
        share = smaller(tap_room(model, work, node), share)
    return share


@inner
def _take_step(model: Model, work: Work, share: Lanes, lanes: Mask) -> tuple[Mask, Mask]:
    """Return the lanes whose voltages are still sane, and those in which a tap reached its end."""
    state, sane, stopped = work.state, lanes, NO_LANES
    for node in range(len(state)):
        # The Cayley form turns a phasor with no trigonometry, and keeps its length.
        half = where(lanes, 0.5 * share * work.step[node, 0], 0.0)
        turned = phasor(state[node, COS], state[node, SIN]) * (
            phasor(1 - half * half, 2 * half) * (1 / (1 + half * half))
        )
        state[node, COS], state[node, SIN] = turned.real, turned.imag
        state[node, VM] *= where(lanes & work.free[node], 1 + share * work.step[node, 1], 1.0)
        sane &= ~work.live[node] | (state[node, VM] > LOWEST_PU)
    for node in model.controlled:
        moving = lanes & work.tapping[node]
        ending = moving & (share < 1)
        if ending:
            ending &= tap_room(model, work, node) <= share * (1 + 1e-9)
            set_stop(model, work, node, sign(work.step[node, 1]), ending)
        state[node, RATIO] *= where(moving & ~ending, 1 + share * work.step[node, 1], 1.0)
        stopped |= ending
    set_multipliers(model, work)
    return sane, stopped


@inner
def _renew_factors(model: Model, work: Work, lanes: Mask) -> None:
    """In place where no other lane needs its old factors, which halves the memory that is touched."""
    spared = work.masks[FACTORISED] & work.masks[IN_USE] & ~lanes
    blocks = work.blocks if spared else work.factors
    jacobian(model, work, blocks)
    factorise(model, work, blocks, lanes, spared)


@inner
def _converge(model: Model, work: Work, lanes: Mask) -> Mask:
    """Return the lanes that reach a solution. Controls may meet their limits, but none is released."""
    allowed, previous, least, stalled = splat(MAX_FACTORISATIONS), splat(np.inf), splat(np.inf), splat(0.0)
    solved, aiming = NO_LANES, lanes & off_target(model, work)
    while lanes:
        error = mismatch(model, work)
        solved |= lanes & (error < TOLERANCE_PU) & ~aiming
        lanes &= ~solved & (error < np.inf)
        renewing = lanes & (aiming | ~work.masks[FACTORISED] | (error > REUSE_GAIN * previous))
        stalled = where(renewing, where(error < STALL_GAIN * least, 0.0, stalled + 1), stalled)
        least = where(renewing, smaller(error, least), least)
        lanes &= ~(renewing & ((allowed == 0) | (stalled > MAX_STALLS)))
        if not lanes:
            break
        if renewing & lanes:
            _renew_factors(model, work, renewing & lanes)
        aiming &= lanes
        if aiming:
            aim(model, work, aiming)
        substitute(model, work)
        share, limited = _step_share(model, work), NO_LANES
        if aiming:
            share, limited = lead_to_targets(model, work, share, aiming)
        lanes, stopped = _take_step(model, work, share, lanes)
        allowed += where(stopped | limited, 1.0, 0.0) - where(renewing, 1.0, 0.0)
        previous, least = error, where(aiming | stopped, np.inf, least)
        if aiming:
            aiming &= off_target(model, work)
    return solved


@inner
def _walk_tap(model: Model, work: Work, node: int, lanes: Mask) -> Mask:
    """Move a tap off its end step by step, as its relay would, until its voltage passes the target.

    Where a neighbouring tap more than undoes each move, Newton's method points the wrong way, and only
    pushes this one back. The walk goes on until the neighbour runs out of range. Return the lanes that fail.
    """
    stop, start, failed = work.state[node, STOP], work.state[node, RATIO], NO_LANES
    stride = -stop * ((model.bounds[node, 1] - model.bounds[node, 0]) / WALKING_STEPS)
    for step in range(1, WALKING_STEPS + 1):
        work.state[node, RATIO] = where(lanes, start + step * stride, work.state[node, RATIO])
        set_multipliers(model, work)
        work.masks[FACTORISED] &= ~lanes
        moving = lanes
        while moving:
            solved = _converge(model, work, moving)
            failed |= moving & ~solved
            moving = limit_generators(model, work, solved)
        passed = lanes & ~failed & (wrong_side_pu(model, work, node) <= 0)
        set_stop(model, work, node, splat(0.0), passed)
        lanes &= ~(failed | passed)
    set_stop(model, work, node, -stop, lanes)
    set_multipliers(model, work)
    return failed


@inner
def settle(model: Model, work: Work, lanes: Mask) -> Mask:
    """Return the lanes that solve, with every control at its target or rightly at a limit."""
    rounds, walks, solved = splat(0.0), splat(0.0), NO_LANES
    while lanes:
        lanes = _converge(model, work, lanes)
        rounds += 1
        resting, hunting = lanes & ~limit_generators(model, work, lanes), rounds > ROUNDS_EXACT
        band_pu = where(hunting, HUNTING_BAND_PU, DEAD_BAND_PU)
        worst = release(model, work, resting, rounds <= ROUNDS_TOGETHER, band_pu)
        solved |= resting & (worst < 0)
        lanes &= ~solved
        for node in model.controlled:
            chosen = worst == node
            if chosen:
                walking = chosen & hunting & (walks < MAX_WALKS) if model.control[node] == TAP else NO_LANES
                set_stop(model, work, node, splat(0.0), chosen & ~walking)
                if walking:  # the others waited behind it, and may then rest exactly
                    lanes &= ~_walk_tap(model, work, node, walking)
                    rounds, walks = where(walking, 0.0, rounds), where(walking, walks + 1, walks)
        lanes &= rounds < MAX_ROUNDS
    return solved
