"""Where each solve starts: the intact solution, the steps before, or light load."""

import numpy as np

from fcpflow.compiled import inner
from fcpflow.loadflow.kernel.controls import set_multipliers, set_stop
from fcpflow.loadflow.kernel.data import (
    COS,
    FACTORISED,
    FREE,
    HELD,
    HISTORY,
    PINNED,
    RATIO,
    REMEMBERED,
    SIGN,
    SIN,
    SOUND_SIGN,
    STOP,
    TAP,
    VM,
    Model,
    Work,
)
from fcpflow.loadflow.kernel.equations import scaled
from fcpflow.loadflow.kernel.newton import settle
from fcpflow.network.model import Complexes, Flags, Floats
from fcpflow.network.tracing import feeds_forwards, trace_supply

FIRST_SHARE = 0.25
SMALLEST_SHARE = 0.01
SAGGING_PU = 0.92


@inner
def copy_state(source: Floats, target: Floats) -> None:
    for node in range(len(source)):
        for part in range(5):
            target[node, part] = source[node, part]


@inner
def set_demand(model: Model, work: Work, factor: Floats, added: Complexes, share: float) -> None:
    """`share` scales all power drawn or generated, but not plain shunts."""
    for node in range(len(work.drawn)):
        for part in range(3):
            fixed = scaled(model.fixed[node, part], share if part < 2 else 1.0)
            work.drawn[node, part] = scaled(model.load[node, part], share * factor[node]) + fixed
        work.drawn[node, 0] += scaled(added[node], share)


@inner
def switch(model: Model, work: Work, closed: Flags) -> None:
    """Take up a switching state: find what is live, and which controls can act."""
    for link in range(len(closed)):
        work.closed[link] = closed[link]
    trace_supply(model.graph, work.closed, work.trace)
    for node in range(len(work.acting)):
        work.acting[node] = model.control[node] == HELD and work.trace.rank[node] > 0
    for row in range(len(model.feeds)):
        link, supply, node = model.feeds[row, 0], model.feeds[row, 1], model.feeds[row, 2]
        if closed[link] and feeds_forwards(work.trace, supply, node):
            work.acting[node] = True


@inner
def _start_from_parent(model: Model, work: Work, node: int) -> None:
    state, parent, link = work.state, work.trace.parent[node], work.trace.parent_link[node]
    if model.control[node] == PINNED:
        vm = abs(model.source[node])
        phasor = scaled(model.source[node], 1 / vm)
    else:
        lag = model.lag[link] if model.ends[link, 1] == node else model.lag[link].conjugate()
        vm, phasor = state[parent, VM], complex(state[parent, COS], state[parent, SIN]) * lag
    state[node, COS], state[node, SIN], state[node, VM], state[node, STOP] = phasor.real, phasor.imag, vm, 0.0


@inner
def _level_open_points(model: Model, work: Work) -> None:
    """Any difference across a closed open point would start Newton's method from a vast flow."""
    state, changed = work.state, True
    # Voltages spread from a source, or else from the node found first, so the passes end.
    origin = work.trace.cursor
    for node in range(len(origin)):
        origin[node] = 0 if work.mode[node] == PINNED else work.trace.rank[node]
    while changed:
        changed = False
        for link in range(len(work.closed)):
            if work.closed[link] and not model.closed[link]:
                leader, other = model.ends[link, 0], model.ends[link, 1]
                if origin[leader] > origin[other]:
                    leader, other = other, leader
                if origin[leader] < origin[other]:
                    origin[other], changed = origin[leader], True
                    for part in range(VM + 1):
                        state[other, part] = state[leader, part]


@inner
def start_from(model: Model, work: Work, start: Floats, afresh: bool) -> None:
    """Begin at `start`. Nodes that were dead there, or are fed over an open point, follow their parent."""
    trace, live = work.trace, 0
    copy_state(start, work.state)
    for node in range(len(work.mode)):
        work.mode[node] = PINNED if trace.rank[node] == 0 or model.control[node] == PINNED else FREE
        live += trace.rank[node] > 0
        if trace.rank[node] == 0:
            work.state[node, VM] = 0.0
    follows = trace.cursor  # free until the next search
    for position in range(live):
        node = trace.order[position]
        moved = trace.parent[node] >= 0 and (
            follows[trace.parent[node]] or not model.closed[trace.parent_link[node]]
        )
        follows[node] = afresh or moved or start[node, VM] == 0
        if follows[node]:
            _start_from_parent(model, work, node)
        if work.acting[node]:
            set_stop(model, work, node, work.state[node, STOP])
    _level_open_points(model, work)
    set_multipliers(model, work)
    work.tally[FACTORISED] = work.tally[REMEMBERED] = 0
    work.tally[SIGN] = work.tally[SOUND_SIGN] = 1


@inner
def past_the_nose(work: Work) -> bool:
    """Whether the solution is on the lower half of the voltage curve, where no network can run."""
    if work.tally[SIGN] > 0 or work.tally[SOUND_SIGN] < 0:
        return False
    # Two taps that hold all but the same point can turn the sign too, with every voltage sound.
    lowest = np.inf
    for node in range(len(work.state)):
        if work.trace.rank[node] > 0:
            lowest = min(lowest, work.state[node, VM])
    return bool(lowest < SAGGING_PU)


@inner
def remember(work: Work, level: float) -> None:
    slot = work.tally[REMEMBERED] % HISTORY
    copy_state(work.state, work.history[slot])
    work.history_level[slot] = level
    work.tally[REMEMBERED] += 1


@inner
def _lagrange(work: Work, slot: int, known: int, level: float) -> float:
    weight = 1.0 if slot < known else 0.0
    for other in range(known):
        if other != slot and slot < known:
            weight *= (level - work.history_level[other]) / (
                work.history_level[slot] - work.history_level[other]
            )
    return weight


@inner
def predict(model: Model, work: Work, level: float) -> None:
    """Extrapolate from the latest solutions, unless the leap is too long to trust."""
    known = min(work.tally[REMEMBERED], HISTORY)
    a, b = _lagrange(work, 0, known, level), _lagrange(work, 1, known, level)
    c = 1 - a - b if known == HISTORY else 0.0
    if known < 2 or not abs(a) + abs(b) + abs(c) < 20:
        return
    state, past, third = work.state, work.history, known - 1
    for node in range(len(state)):
        if work.mode[node] == PINNED:
            continue
        x = a * past[0, node, COS] + b * past[1, node, COS] + c * past[third, node, COS]
        y = a * past[0, node, SIN] + b * past[1, node, SIN] + c * past[third, node, SIN]
        scale = 1 / np.sqrt(x * x + y * y)
        state[node, COS], state[node, SIN] = x * scale, y * scale
        if work.mode[node] == FREE:
            state[node, VM] = a * past[0, node, VM] + b * past[1, node, VM] + c * past[third, node, VM]
        elif work.mode[node] == TAP:
            ratio = a * past[0, node, RATIO] + b * past[1, node, RATIO] + c * past[third, node, RATIO]
            state[node, RATIO] = min(max(ratio, model.bounds[node, 0]), model.bounds[node, 1])


@inner
def from_light_load(model: Model, work: Work, start: Floats, factor: Floats, added: Complexes) -> bool:
    """Raise power from nothing in shares, halving the share after each failure."""
    start_from(model, work, start, np.True_)  # type: ignore[arg-type]
    copy_state(work.state, work.saved[0])
    reached, share = 0.0, FIRST_SHARE
    while reached < 1 and share >= SMALLEST_SHARE:
        share = min(share, 1 - reached)
        set_demand(model, work, factor, added, reached + share)
        solved = settle(model, work, np.True_)  # type: ignore[arg-type]
        if reached == 0:
            work.tally[SOUND_SIGN] = work.tally[SIGN]
        if solved and not past_the_nose(work):
            reached += share
            copy_state(work.state, work.saved[0])
        else:
            share /= 2
            resume(model, work, work.saved[0])
    return reached >= 1


@inner
def resume(model: Model, work: Work, state: Floats) -> None:
    """Go back to an earlier state of this case."""
    copy_state(state, work.state)
    for node in model.controlled:
        if work.acting[node]:
            set_stop(model, work, node, state[node, STOP])
    set_multipliers(model, work)
    work.tally[FACTORISED] = 0
