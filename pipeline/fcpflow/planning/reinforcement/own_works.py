"""The planner's own works in a group's programme: building them, and the span of the sweep between them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fcpflow.network.demand_paths import EvenGrowth
from fcpflow.network.model import Floats, SupplyArea
from fcpflow.network.own_works.altering import altered, area_with, committed_later, is_in, regrouped
from fcpflow.network.own_works.carried_demand import Carriage, Carried, as_at_first, carriage
from fcpflow.planning.setup import Setup
from fcpflow.settings.own_works import OwnWork


def with_own_work(setup: Setup, work: OwnWork) -> Setup:
    area = area_with(setup.area, altered(setup.grid, work).grid)
    moved = carriage(setup.grid, area.grid, work)
    if work.committed and isinstance(as_at_first(setup.area, setup.path)[1], EvenGrowth):
        moved = _growing_on_arrival(setup, area, moved)
    path = Carried(setup.path, setup.area, moved)
    return replace(setup, area=area, path=path, own_built=(*setup.own_built, work.name))


def _growing_on_arrival(setup: Setup, after: SupplyArea, moved: Carriage) -> Carriage:
    """Load that a group is committed to take on grows with the rest of it."""
    now = regrouped(after, setup.study.grouping)
    if setup.group.name not in [group.name for group in now.groups]:
        return moved
    growing = int(setup.path.at(np.ones(1)).factor[0].argmax())
    within = now.nodes_within(now.position(setup.group.name))
    return moved._replace(old=np.where(within[moved.new], growing, moved.old))


def still_committed(setup: Setup) -> Iterator[OwnWork]:
    """The works of this supply area that are yet to be built, in order of date."""
    grid = setup.grid
    for work in committed_later(setup.study.reinforcement.works):
        if work.name not in setup.own_built and is_in(grid, work):
            grid = altered(grid, work).grid
            yield work


def groups_touched(setup: Setup, work: OwnWork) -> set[int]:
    grid, touched = altered(setup.grid, work)
    return set(area_with(setup.area, grid).bus_group[touched].tolist()) - {-1}


def elements_of(work: OwnWork) -> tuple[str, ...]:
    names = [one.name for one in (*work.lines, *work.transformers, *work.change)]
    names += [*work.remove, *work.close, *work.open, *(one.branch for one in work.open_ends)]
    names += [bus for move in work.move_load for bus in (move.from_bus, move.to_bus)]
    return tuple(dict.fromkeys(names))


def levels_between(levels: Floats, start: float, end: float) -> Floats:
    return np.union1d(levels[(levels > start) & (levels < end)], [start, end])
