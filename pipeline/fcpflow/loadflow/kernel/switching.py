"""Take up each lane's switching state: find what is live, and which controls can act."""

import numpy as np

from fcpflow.compiled import inner
from fcpflow.loadflow.kernel.data import (
    CASE,
    GENERATOR,
    IN_USE,
    SOURCE,
    Batch,
    Model,
    Work,
)
from fcpflow.loadflow.kernel.lanes import (
    WIDTH,
    Mask,
    splat,
    where,
)
from fcpflow.network.tracing import flood


@inner
def from_sources(model: Model, reached: Mask, lanes: Mask) -> None:
    for node in range(len(reached)):
        reached[node] = lanes if model.control[node] == SOURCE else 0


@inner
def switch(model: Model, work: Work, batch: Batch, lanes: Mask) -> None:
    work.masks[IN_USE] = lanes
    for link in range(len(work.closed)):
        work.closed[link] = 0
    for lane in range(WIDTH):
        if lanes >> lane & 1:
            closed = batch.closed[work.job[CASE, lane]]
            for link in range(len(closed)):
                work.closed[link] |= np.int64(closed[link]) << lane
    for link in range(len(work.closed)):
        work.closed_normally[link] = work.closed[link] if model.closed[link] else 0
    from_sources(model, work.live, lanes)
    for row in range(len(model.outwards)):
        link, nearer, further = model.outwards[row, 0], model.outwards[row, 1], model.outwards[row, 2]
        work.live[further] |= work.live[nearer] & work.closed[link]
    # A path that only leads outwards cannot pass through a node that lies further out than its end.
    for node in range(len(work.acting)):
        work.acting[node] = 0
    for row in range(len(model.feeds)):
        link, supply, node = model.feeds[row, 0], model.feeds[row, 1], model.feeds[row, 2]
        if model.depth[supply] < model.depth[node]:
            work.acting[node] |= work.closed[link] & work.live[supply]
    flood(model.outwards, work.closed, work.live, len(work.live))
    _find_other_controls(model, work)
    _sum_own_admittances(model, work)


@inner
def _sum_own_admittances(model: Model, work: Work) -> None:
    for node in range(len(work.own)):
        work.own[node] = splat(0j)
    for link in range(len(work.closed)):
        if not model.has_tap[link]:
            work.own[model.ends[link, 0]] += where(work.closed[link], model.admittance[link, 0], 0.0)
        work.own[model.ends[link, 1]] += where(work.closed[link], model.admittance[link, 3], 0.0)


@inner
def _find_other_controls(model: Model, work: Work) -> None:
    """A tap acts if a transformer's supply side has a source other than through the node that it holds."""
    for node in model.controlled:
        if model.control[node] == GENERATOR:
            work.acting[node] = work.live[node]
    for row in range(len(model.feeds)):
        link, supply, node = model.feeds[row, 0], model.feeds[row, 1], np.int64(model.feeds[row, 2])
        doubtful = work.closed[link] & work.live[supply] & ~work.acting[node]
        if doubtful:
            from_sources(model, work.reached, doubtful)
            flood(model.outwards, work.closed, work.reached, node)  # type: ignore[arg-type]
            work.acting[node] |= work.reached[supply]
