"""Write each lane's loadings and voltages to its case's results."""

import numpy as np

from fcpflow.compiled import inline, inner
from fcpflow.loadflow.kernel.data import (
    CASE,
    LEVEL,
    RATING,
    VM,
    Batch,
    Model,
    Work,
)
from fcpflow.loadflow.kernel.equations import link_currents, squared
from fcpflow.loadflow.kernel.lanes import (
    NO_LANES,
    WIDTH,
    Lanes,
    Mask,
    Phasors,
    in_lane,
    larger,
    smaller,
    splat,
    sqrt,
    where,
)
from fcpflow.network.model import EMERGENCY, NORMAL, SUMMER


@inner
def lowest_customer_pu(model: Model, work: Work) -> Lanes:
    lowest = splat(np.inf)
    for node in model.customers:
        lowest = smaller(where(work.live[node], work.state[node, VM], np.inf), lowest)
    return lowest


@inline
def _at(model: Model, link: int, terminal: int, out: Phasors, back: Phasors) -> Phasors:
    """Whichever of a link's two currents is at this terminal, if either is."""
    if model.terminal[link, 0] == terminal:
        return out
    return back if model.terminal[link, 1] == terminal else splat(0j)


@inline
def _loading_pct(model: Model, work: Work, branch: int, emergency: Mask, summer: Mask) -> Lanes:
    """A three-winding unit has three links, and two of them meet at each of its terminals."""
    first, last, worst = model.first_link[branch], model.first_link[branch + 1], splat(0.0)
    out, back = link_currents(model, work, first)
    for terminal in range(2 if last - first == 1 else 3):
        current = _at(model, first, terminal, out, back)
        for link in range(first + 1, last):
            current += _at(model, link, terminal, *link_currents(model, work, link))
        per_pu = model.loading_per_pu[:, branch, terminal]
        scale = where(summer, per_pu[SUMMER], where(emergency, per_pu[EMERGENCY], per_pu[NORMAL]))
        worst = larger(squared(current) * scale * scale, worst)
    return sqrt(worst)


@inner
def read(model: Model, work: Work, batch: Batch, lanes: Mask) -> None:
    emergency, summer, count = NO_LANES, NO_LANES, len(batch.branches)
    for lane in range(WIDTH):
        emergency |= np.int64(work.job[RATING, lane] == EMERGENCY) << lane
        summer |= np.int64(work.job[RATING, lane] == SUMMER) << lane
    for column in range(count):
        batch.staged[column] = _loading_pct(model, work, batch.branches[column], emergency, summer)
    for column in range(len(batch.nodes)):
        node = batch.nodes[column]
        batch.staged[count + column] = where(work.live[node], work.state[node, VM], np.nan)
    for lane in range(WIDTH):
        if lanes >> lane & 1:
            _write(batch, work.job[CASE, lane], work.job[LEVEL, lane], lane)


@inner
def _write(batch: Batch, case: int, level: int, lane: int) -> None:
    values, lowest, highest = batch.values[case, level], batch.extremes[case, 0], batch.extremes[case, 1]
    for column in range(len(values)):
        values[column] = batch.staged_by_lane[column, lane]
    # A node is dead at every level or at none, so its NaN stays.
    for column in range(len(values)):
        value = values[column]
        lowest[column] = lowest[column] if level and lowest[column] < value else value
        highest[column] = highest[column] if level and highest[column] > value else value


@inner
def keep_solutions(work: Work, batch: Batch, lanes: Mask) -> None:
    for lane in range(WIDTH):
        if lanes >> lane & 1:
            case = work.job[CASE, lane]
            for node in range(len(work.state)):
                for part in range(5):
                    batch.last_state[case, node, part] = in_lane(work.state[node, part], lane)
            for link in range(len(work.multiplier)):
                batch.last_multiplier[case, link] = in_lane(work.multiplier[link], lane)
