"""Take a batch of cases through levels of demand, and read the results."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fcpflow.compiled import SOURCE_DIGEST, entry, inner
from fcpflow.loadflow.kernel.controls import round_multipliers, set_multipliers
from fcpflow.loadflow.kernel.data import RATIO, SOLVED, TAP, VM, Model, Work
from fcpflow.loadflow.kernel.equations import squared
from fcpflow.loadflow.kernel.newton import settle
from fcpflow.loadflow.kernel.starts import (
    copy_state,
    from_light_load,
    past_the_nose,
    predict,
    remember,
    resume,
    set_demand,
    start_from,
    switch,
)
from fcpflow.network.model import Complexes, Flags, Floats, Ints


class Batch(NamedTuple):
    closed: Flags  # [case, link]
    rating: Ints  # [case]
    levels: Floats
    factor: Floats  # [n, level, node] see Conditions.factors
    added: Complexes  # [level, node]
    start: Floats  # [node, 5] where the intact network starts
    lead_closed: Flags  # [lead, link]
    lead_state: Floats  # [lead, node, 5]
    round_taps: bool
    floor_pu: float
    branches: Ints
    nodes: Ints
    intact: Floats  # [level, node, 5] filled here, as are the rest
    values: Floats
    solved_levels: Ints
    collapse_pu: Floats
    last_loading_pct: Floats  # [branch] where the last case ended


@inner
def _lowest_customer_pu(model: Model, work: Work) -> float:
    lowest = np.inf
    for node in model.customers:
        if work.trace.rank[node] > 0:
            lowest = min(lowest, work.state[node, VM])
    return lowest


@inner
def _above_floor(model: Model, work: Work, batch: Batch) -> bool:
    return _lowest_customer_pu(model, work) >= batch.floor_pu


@inner
def _attempt(model: Model, work: Work, factor: Floats, added: Complexes, intact: Floats) -> bool:
    """Solve from the present state. Taps that cannot act take their ratio from `intact`."""
    for node in model.controlled:
        if model.control[node] == TAP and not work.acting[node]:
            work.state[node, RATIO] = intact[node, RATIO]
    set_multipliers(model, work)
    set_demand(model, work, factor, added, np.float64(1))
    return settle(model, work, np.True_)  # type: ignore[arg-type]


@inner
def _same_switching(work: Work, closed: Flags) -> bool:
    same = True
    for link in range(len(closed)):
        same &= closed[link] == work.closed[link]
    return same


@inner
def _recover(
    model: Model, work: Work, batch: Batch, factor: Floats, added: Complexes, intact: Floats
) -> bool:
    """Before a collapse is declared, try from light load, and then from each lead with this switching.

    A lead is not tested for the nose: if it keeps every customer above the floor, the demand can be met.
    """
    solved = from_light_load(model, work, intact, factor, added)
    if solved and _above_floor(model, work, batch):
        return True
    moved = False
    for lead in range(len(batch.lead_state)):
        if _same_switching(work, batch.lead_closed[lead]):
            moved = True
            resume(model, work, batch.lead_state[lead])
            if _attempt(model, work, factor, added, intact) and _above_floor(model, work, batch):
                return True
    return from_light_load(model, work, intact, factor, added) if solved and moved else solved


@inner
def _advance(model: Model, work: Work, batch: Batch, level: int, factor: Floats, intact: Floats) -> bool:
    work.tally[SOLVED] += 1
    predict(model, work, batch.levels[level])
    solved = _attempt(model, work, factor[level], batch.added[level], intact)
    if not solved or past_the_nose(work) or not _above_floor(model, work, batch):
        solved = _recover(model, work, batch, factor[level], batch.added[level], intact)
    remember(work, batch.levels[level])
    return solved


@inner
def _solve_intact(model: Model, work: Work, batch: Batch) -> None:
    """Past the last level that solves, outages start from that one."""
    switch(model, work, model.closed)
    start_from(model, work, batch.start, np.False_)  # type: ignore[arg-type]
    solved = True
    for level in range(len(batch.levels)):
        solved = solved and _advance(model, work, batch, level, batch.factor[0], batch.start)
        fallback = batch.intact[level - 1] if level else batch.start
        copy_state(work.state if solved else fallback, batch.intact[level])


@inner
def _loading_pct(model: Model, work: Work, rating: int, branch: int) -> float:
    first, last = model.first_link[branch], model.first_link[branch + 1]
    if not work.closed[first]:
        return 0.0
    worst = 0.0
    if last - first == 1:
        for end in range(2):
            scale = model.loading_per_pu[rating, branch, model.terminal[first, end]]
            worst = max(worst, squared(work.current[first, end]) * scale * scale)
    else:
        for terminal in range(3):
            current = 0j
            for link in range(first, last):
                for end in range(2):
                    if model.terminal[link, end] == terminal:
                        current += work.current[link, end]
            worst = max(worst, squared(current) * model.loading_per_pu[rating, branch, terminal] ** 2)
    return float(np.sqrt(worst))


@inner
def _read(model: Model, work: Work, batch: Batch, case: int, level: int) -> None:
    count = len(batch.branches)
    for column in range(count):
        batch.values[case, level, column] = _loading_pct(
            model, work, batch.rating[case], batch.branches[column]
        )
    for column in range(len(batch.nodes)):
        vm = work.state[batch.nodes[column], VM]
        batch.values[case, level, count + column] = vm if vm > 0 else np.nan


@inner
def _follow(model: Model, work: Work, batch: Batch, case: int) -> None:
    """One case, level by level, as far as its first collapse. The last solution stays in `work`."""
    factor = batch.factor[min(case + 1, len(batch.factor) - 1)]
    switch(model, work, batch.closed[case])
    start_from(model, work, batch.intact[0], np.False_)  # type: ignore[arg-type]
    for level in range(len(batch.levels)):
        if batch.round_taps and level:
            resume(model, work, work.saved[1])
        solved = _advance(model, work, batch, level, factor, batch.intact[level])
        if solved and batch.round_taps:
            copy_state(work.state, work.saved[1])
            round_multipliers(model, work)
            solved = settle(model, work, np.False_)  # type: ignore[arg-type]
        lowest_pu = _lowest_customer_pu(model, work) if solved else np.nan
        if not lowest_pu >= batch.floor_pu:
            batch.collapse_pu[case] = lowest_pu
            return
        _read(model, work, batch, case, level)
        batch.solved_levels[case] = level + 1


def _cached_for(digest: int) -> Callable[[Model, Work, Batch], int]:
    @entry
    def solve_batch(model: Model, work: Work, batch: Batch) -> int:
        _solve_intact(model, work, batch)
        work.tally[SOLVED] = 0
        for case in range(len(batch.closed)):
            _follow(model, work, batch, case)
        for branch in range(len(batch.last_loading_pct) if len(batch.closed) else 0):
            batch.last_loading_pct[branch] = _loading_pct(model, work, batch.rating[-1], branch)
        return digest

    return solve_batch


solve_batch = _cached_for(SOURCE_DIGEST)
