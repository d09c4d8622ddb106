"""A supply area in each span of years between its committed works."""

from collections.abc import Sequence
from typing import NamedTuple

from fcpflow.network.demand_paths import Demand
from fcpflow.network.model import SupplyArea
from fcpflow.network.own_works.altering import altered, area_with, committed_later, is_in, regrouped
from fcpflow.network.own_works.carried_demand import Carriage, carriage
from fcpflow.settings import Study


class Epoch(NamedTuple):
    from_years: int
    area: SupplyArea
    carriages: tuple[Carriage, ...] = ()

    def carried(self, demand: Demand) -> Demand:
        """States of demand on today's nodes, as they fall on this area's."""
        for one in self.carriages:
            demand = one.of(demand)
        return demand


def epochs(area: SupplyArea, study: Study) -> list[Epoch]:
    """Today's first."""
    found = {0: (last := Epoch(0, area))}
    for work in committed_later(study.reinforcement.works):
        if is_in(old := last.area.grid, work):
            new = altered(old, work).grid
            after = regrouped(area_with(last.area, new), study.grouping)
            last = Epoch(work.after_years or 0, after, (*last.carriages, carriage(old, new, work)))
            found[last.from_years] = last
    return list(found.values())


def by_epoch(area: SupplyArea, study: Study, years_ahead: Sequence[int]) -> list[tuple[Epoch, list[int]]]:
    """Each epoch that holds any of these years, with those that it holds."""
    every = epochs(area, study)
    number = {year: sum(one.from_years <= year for one in every) - 1 for year in years_ahead}
    return [
        (every[k], [year for year in years_ahead if number[year] == k]) for k in sorted({*number.values()})
    ]
