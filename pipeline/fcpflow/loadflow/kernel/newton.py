"""The Newton iteration."""

import numpy as np

from fcpflow.compiled import inner
from fcpflow.loadflow.kernel.aiming import aim, holds_voltage, off_target, power_change, reactive_room
from fcpflow.loadflow.kernel.blocks import factorise, substitute
from fcpflow.loadflow.kernel.controls import (
    DEAD_BAND_PU,
    limit_generators,
    release,
    set_multipliers,
    set_stop,
    tap_room,
    wrong_side_pu,
)
from fcpflow.loadflow.kernel.data import (
    COS,
    FACTORISED,
    FREE,
    PINNED,
    RATIO,
    SIGN,
    SIN,
    STOP,
    TAP,
    VM,
    Model,
    Work,
)
from fcpflow.loadflow.kernel.equations import jacobian, mismatch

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
def _step_share(model: Model, work: Work) -> float:
    """Shorten the step so that nothing leaps, and no tap passes its end."""
    largest = LARGEST_CHANGE
    for node in range(len(work.mode)):
        largest = max(largest, abs(work.step[node, 0]), abs(work.step[node, 1]))
    share = LARGEST_CHANGE / largest
    for node in model.controlled:
        share = min(share, tap_room(model, work, node))
    return float(share)


@inner
def _lead_to_targets(model: Model, work: Work, share: float) -> tuple[float, bool]:
    """Move held voltages. Return the share that generators allow, and whether one reached its limit."""
    power_change(model, work, np.float64(1))
    first = -1
    for node in model.controlled:
        room = reactive_room(model, work, node)
        if room < share:
            first, share = node, room
    for node in model.controlled:
        if holds_voltage(work, node):
            work.state[node, VM] = model.target[node] + (1 - share) * (
                work.state[node, VM] - model.target[node]
            )
    if first >= 0:
        set_stop(model, work, first, np.sign(work.change[first].imag))
        work.step[first, 1] = 0.0
    return share, first >= 0


@inner
def _take_step(model: Model, work: Work, share: float, taps: bool) -> tuple[bool, bool]:
    """Return whether the voltages are still sane, and whether a tap reached its end."""
    state, sane, stopped = work.state, True, False
    for node in range(len(work.mode)):
        # The Cayley form turns a phasor with no trigonometry, and keeps its length.
        half = 0.5 * share * work.step[node, 0]
        scale = 1 / (1 + half * half)
        cos, sin = (1 - half * half) * scale, 2 * half * scale
        x, y = state[node, COS], state[node, SIN]
        state[node, COS], state[node, SIN] = x * cos - y * sin, x * sin + y * cos
        if work.mode[node] == FREE:
            state[node, VM] *= 1 + share * work.step[node, 1]
        sane &= work.mode[node] == PINNED or state[node, VM] > LOWEST_PU
    for node in model.controlled:
        if work.mode[node] == TAP:
            if share < 1 and tap_room(model, work, node) <= share * (1 + 1e-9):
                set_stop(model, work, node, np.sign(work.step[node, 1]))
                stopped = True
            else:
                state[node, RATIO] *= 1 + share * work.step[node, 1]
    if taps:
        set_multipliers(model, work)
    return sane, stopped


@inner
def _converge(model: Model, work: Work, taps: bool) -> bool:
    """Iterate to a solution. Controls may reach their limits on the way, but nothing is released."""
    allowed, previous, least, stalled = MAX_FACTORISATIONS, np.inf, np.inf, 0
    aiming = off_target(model, work)
    while True:
        error = mismatch(model, work)
        if error < TOLERANCE_PU and not aiming:
            return True
        if not error < np.inf:
            return False
        if aiming or not work.tally[FACTORISED] or error > REUSE_GAIN * previous:
            stalled = 0 if error < STALL_GAIN * least else stalled + 1
            least = min(least, error)
            if allowed == 0 or stalled > MAX_STALLS:
                return False
            jacobian(model, work)
            work.tally[SIGN] = factorise(model.pattern, work.mode, work.blocks)
            work.tally[FACTORISED], allowed = 1, allowed - 1
        if aiming:
            aim(model, work)
        substitute(model.pattern, work.blocks, work.step)
        share, limited = _step_share(model, work), False
        if aiming:
            share, limited = _lead_to_targets(model, work, share)
        sane, stopped = _take_step(model, work, share, taps)
        if not sane:
            return False
        previous, allowed = error, allowed + (stopped or limited)
        if aiming or stopped:
            least = np.inf
        aiming = aiming and off_target(model, work)


@inner
def _walk_tap(model: Model, work: Work, node: int) -> bool:
    """Move a tap off its end step by step, as its relay would, until its voltage passes the target.

    Where a neighbouring tap more than undoes each move, Newton's method points the wrong way, and only
    pushes this one back. The walk goes on until the neighbour runs out of range. Return whether it solved.
    """
    stop, start = work.state[node, STOP], work.state[node, RATIO]
    stride = -stop * (model.bounds[node, 1] - model.bounds[node, 0]) / WALKING_STEPS
    for step in range(1, WALKING_STEPS + 1):
        work.state[node, RATIO] = start + step * stride
        set_multipliers(model, work)
        work.tally[FACTORISED] = 0
        while True:
            if not _converge(model, work, np.True_):  # type: ignore[arg-type]
                return False
            if not limit_generators(model, work):
                break
        if wrong_side_pu(model, work, node) <= 0:
            set_stop(model, work, node, 0.0)
            return True
    set_stop(model, work, node, -stop)
    return True


@inner
def settle(model: Model, work: Work, taps: bool) -> bool:
    """Solve from the present state, until every control is at its target or rightly at a limit."""
    rounds = walks = 0
    while rounds < MAX_ROUNDS and _converge(model, work, taps):
        rounds += 1
        if limit_generators(model, work):
            continue
        hunting = rounds > ROUNDS_EXACT
        band_pu = HUNTING_BAND_PU if hunting else DEAD_BAND_PU
        worst = release(model, work, taps, rounds > ROUNDS_TOGETHER, band_pu)
        if worst < 0:
            return True
        if hunting and model.control[worst] == TAP and walks < MAX_WALKS:
            if not _walk_tap(model, work, worst):
                return False
            rounds, walks = 0, walks + 1  # the others waited behind it, and may now rest exactly
        else:
            set_stop(model, work, worst, 0.0)
    return False
