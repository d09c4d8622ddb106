"""Take a batch of cases through levels of demand, a vector's worth at a time.

A case that does not solve at once is set aside, so that it holds up no other. Such cases are then approached
from light load together, each at its own level.
"""

from collections.abc import Callable

import numpy as np

from fcpflow.compiled import SOURCE_DIGEST, entry, inner
from fcpflow.loadflow.kernel.bundles import opener
from fcpflow.loadflow.kernel.controls import round_multipliers
from fcpflow.loadflow.kernel.data import (
    CASE,
    FLOOR_PU,
    LEVEL,
    PLANE,
    RATING,
    ROUND_TAPS,
    SOLVED,
    Batch,
    Model,
    Work,
)
from fcpflow.loadflow.kernel.lanes import (
    ALL_LANES,
    NO_LANES,
    WIDTH,
    Lanes,
    Mask,
    in_lane,
    splat,
    where,
)
from fcpflow.loadflow.kernel.newton import settle
from fcpflow.loadflow.kernel.readings import keep_solutions, lowest_customer_pu, read
from fcpflow.loadflow.kernel.starts import (
    copy_state,
    from_light_load,
    past_the_nose,
    predict,
    remember,
    resume,
    start,
    take_demand,
    take_state,
)
from fcpflow.loadflow.kernel.switching import switch

_as_model, _as_work, _as_batch = opener(Model), opener(Work), opener(Batch)


@inner
def _above_floor(model: Model, work: Work, batch: Batch) -> Mask:
    return lowest_customer_pu(model, work) >= batch.settings[FLOOR_PU]


@inner
def _recover(model: Model, work: Work, batch: Batch, lanes: Mask) -> Mask:
    """Before a collapse is declared, try from light load, and then from each lead with the same switching.

    A lead is not tested for the nose: if it keeps every customer above the floor, the demand can be met.
    """
    solved, misled = from_light_load(model, work, batch, lanes), NO_LANES
    lanes &= ~(solved & _above_floor(model, work, batch))
    for lead in range(len(batch.lead_state)):
        same = lanes
        for link in range(len(work.closed)):
            same &= work.closed[link] if batch.lead_closed[lead, link] else ~work.closed[link]
        take_state(work, batch.lead_state[lead], same)
        resume(model, work, same)
        take_demand(model, work, batch, same)
        led = settle(model, work, same)
        led &= _above_floor(model, work, batch)
        solved, lanes, misled = solved | led, lanes & ~led, (misled | same) & ~led
    if solved & misled:  # back to the solution below the floor
        solved = solved & ~misled | from_light_load(model, work, batch, solved & misled)
    return solved


@inner
def _advance(model: Model, work: Work, batch: Batch, level: Lanes, lanes: Mask) -> Mask:
    """From the present state to the next level. Return the lanes that find a sound solution."""
    for lane in range(WIDTH):
        work.counts[SOLVED] += lanes >> lane & 1
    predict(model, work, level, lanes)
    take_demand(model, work, batch, lanes)
    solved = settle(model, work, lanes)
    return solved & ~past_the_nose(work, solved) & _above_floor(model, work, batch)


@inner
def _record(model: Model, work: Work, batch: Batch, lanes: Mask, solved: Mask) -> Mask:
    """Write this level's results, and return the lanes that have another level to go."""
    lowest_pu, going = where(solved, lowest_customer_pu(model, work), np.nan), NO_LANES
    sound = lowest_pu >= batch.settings[FLOOR_PU]
    read(model, work, batch, solved if len(batch.last_state) else sound)
    keep_solutions(work, batch, solved if len(batch.last_state) else NO_LANES)
    for lane in range(WIDTH):
        case = work.job[CASE, lane]
        if sound >> lane & 1:
            batch.next_level[case] = work.job[LEVEL, lane] = work.job[LEVEL, lane] + 1
            going |= np.int64(work.job[LEVEL, lane] < batch.end_level[case]) << lane
        elif lanes >> lane & 1:
            batch.collapse_pu[case] = in_lane(lowest_pu, lane)
    return going


@inner
def _follow(model: Model, work: Work, batch: Batch, lanes: Mask, recovering: Mask) -> Mask:
    """Level by level, each as far as its first collapse. Return the lanes that are set aside."""
    hard = NO_LANES
    switch(model, work, batch, lanes)
    start(model, work, batch, lanes, NO_LANES)
    while lanes:
        level = splat(0.0)
        for lane in range(WIDTH):
            if lanes >> lane & 1:
                level = where(1 << lane, batch.levels[work.job[LEVEL, lane]], level)
        if recovering:
            solved, recovering = _recover(model, work, batch, lanes), NO_LANES
        else:
            solved = _advance(model, work, batch, level, lanes)
            hard, lanes = hard | lanes & ~solved, solved
        remember(work, level)
        if batch.settings[ROUND_TAPS]:
            copy_state(work.state, work.saved[1], solved)
            round_multipliers(model, work)
            solved = settle(model, work, solved)
        lanes = _record(model, work, batch, lanes, solved)
        if batch.settings[ROUND_TAPS]:
            copy_state(work.saved[1], work.state, lanes)
            resume(model, work, lanes)
    return hard


@inner
def _solve(model: Model, work: Work, batch: Batch, waiting: int, recovering: Mask) -> int:
    set_aside = 0
    for first in range(0, waiting, WIDTH):
        count = min(WIDTH, waiting - first)
        for lane in range(WIDTH):  # spare lanes name the last case again, and take no part
            case = batch.waiting[first + min(lane, count - 1)]
            work.job[CASE, lane], work.job[LEVEL, lane] = case, batch.next_level[case]
            work.job[PLANE, lane], work.job[RATING, lane] = batch.plane[case], batch.rating[case]
        hard = _follow(model, work, batch, (1 << count) - 1, recovering)
        for lane in range(count):
            if hard >> lane & 1:
                batch.waiting[set_aside] = work.job[CASE, lane]
                set_aside += 1
    return set_aside


def _cached_for(key: int) -> Callable[[int, int, int, int, bool], int]:
    def solve_batch(model: int, work: int, batch: int, waiting: int, are_hard: bool) -> int:
        """Follow the first cases in `batch.waiting`. Leave there those set aside, and return how many.

        The first three are the addresses of `Packed` records.
        """
        recovering = ALL_LANES if are_hard else NO_LANES
        left = _solve(_as_model(model), _as_work(work), _as_batch(batch), waiting, recovering)
        return left + 0 * key  # numba's cache then depends on the key

    # numba names its cache files after this, so processors of different widths never share one.
    solve_batch.__qualname__ += f"_{WIDTH}"
    return entry(solve_batch)


solve_batch = _cached_for(SOURCE_DIGEST)
