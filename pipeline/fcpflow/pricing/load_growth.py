"""What each load follows in a scenario."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from math import log1p
from typing import Literal, NamedTuple

import numpy as np

from fcpflow.pricing.chain import lineage
from fcpflow.pricing.figures import YEARS, Floats, Series, demand_series, extended
from fcpflow.pricing.plan import Figures, Load, Plan


class Course(NamedTuple):
    """A load's demand in each of YEARS is today's times `multiple`, plus `added_mw`."""

    multiple: Floats
    added_mw: Floats
    known_years: int | None  # None at a rate
    source: Literal["scenario", "forecast", "network", "rate"]

    def demand_mw(self, today_mw: float) -> Floats:
        return today_mw * self.multiple + self.added_mw


_NOTHING = np.zeros(len(YEARS))


class LoadGrowth:
    def __init__(self, plans: Sequence[Plan], rates_pct: Mapping[str, float]) -> None:
        self._plans = {plan.group: plan for plan in plans}
        self._parents = {plan.group: plan.parent for plan in plans}
        self._rates_pct = rates_pct
        self._counts = Counter(
            name for p in plans for name in lineage(p.group, self._parents) for _ in p.loads
        )

    def courses(self, plan: Plan, scenario: str | None) -> Iterator[Course]:
        """One for each of the group's own loads. With no scenario, they follow the forecast."""
        sources = dict.fromkeys([scenario, None])
        above = {source: self._nearest(plan, source) for source in sources}
        for load in plan.loads:
            found = (_course(load, plan, source, above[source], self._counts) for source in sources)
            yield next(filter(None, found), None) or self._without_rows(load, plan)

    def _nearest(self, plan: Plan, scenario: str | None) -> tuple[Plan, Figures] | None:
        chain = (self._plans[name] for name in lineage(plan.group, self._parents))
        found = [(one, row) for one in chain if (row := row_in(one.forecasts.rows, scenario))]
        return min(found, key=lambda pair: pair[1].scope == "all", default=None)

    def _without_rows(self, load: Load, plan: Plan) -> Course:
        if load.forecast_mw:
            return follow(extended(load.forecast_mw), load.mw, "network")
        return Course(
            np.exp(YEARS * log1p(min(self._rates_pct[plan.group], 100) / 100)), _NOTHING, None, "rate"
        )


def row_in(rows: Iterable[Figures], scenario: str | None) -> Figures | None:
    """A row for every group comes last."""
    found = (row for row in rows if row.scenario == scenario)
    return min(found, key=lambda row: row.scope == "all", default=None)


def follow(
    series: Series, today_mw: float | None, source: Literal["scenario", "forecast", "network"]
) -> Course:
    """Only the shape is used, unless there is nothing to scale. With no `today_mw`, figures are an index."""
    values = series.values
    if values[0] > 0 and (today_mw is None or today_mw > 0):
        return Course(values / values[0], _NOTHING, series.known_years, source)
    return Course(np.ones(len(values)), values - values[0], series.known_years, source)


def _course(
    load: Load,
    plan: Plan,
    scenario: str | None,
    above: tuple[Plan, Figures] | None,
    counts: Mapping[str, int],
) -> Course | None:
    source: Literal["scenario", "forecast"] = "forecast" if scenario is None else "scenario"
    if own := row_in(load.rows, scenario):
        return follow(demand_series(own, plan.base_year), load.mw, source)
    if above is None:
        return None
    group, row = above
    is_index = scenario is not None and row.scope != "site"
    course = follow(demand_series(row, plan.base_year), None if is_index else group.demand_mw, source)
    share = load.mw / group.demand_mw if group.demand_mw > 0 else 1 / counts[group.group]
    return course._replace(added_mw=course.added_mw * share)
