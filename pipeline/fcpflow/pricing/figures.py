"""Rows of forecasts and paths, read from the base year on."""

from collections.abc import Iterator, Sequence
from math import log
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fcpflow.errors import Note, assumption, listing, warning
from fcpflow.pricing.growth import filled
from fcpflow.pricing.plan import Figures, Plan

Floats = NDArray[np.float64]

YEARS = np.arange(101)
_FIRST_CALENDAR_YEAR = 1900
_MOST_LOG_GROWTH = 200.0  # short of overflow


class Series(NamedTuple):
    values: Floats  # for each of YEARS
    known_years: int  # after which they are extended


def is_dated(year: int) -> bool:
    return year >= _FIRST_CALENDAR_YEAR


def named_rows(plans: Sequence[Plan]) -> Iterator[tuple[str, Figures]]:
    for plan in plans:
        yield from ((plan.group, row) for row in plan.forecasts.rows)
        yield from ((load.bus, row) for load in plan.loads for row in load.rows)


def default_base_year(plans: Sequence[Plan]) -> int | None:
    """The network's own year, or else the first of the forecast, or else the first of the paths."""
    dated = [row for _, row in named_rows(plans) if is_dated(row.first_year)]
    forecast = [row for row in dated if row.scenario is None]
    own = [plan.forecasts.network_year for plan in plans if plan.forecasts.network_year]
    starts = (row.first_year - (row.baseline_mw is not None) for row in forecast or dated)
    return min(own or starts, default=None)


def demand_series(row: Figures, base_year: int | None) -> Series:
    """A path goes on at the rate of its last year, and a forecast at its mean rate."""
    wait, values = _years_to_start(row, base_year), row.demand_mw
    if wait > 0 and row.baseline_mw is not None:
        wait, values = 0, filled({0: row.baseline_mw, wait: values[0]}) + values[1:]
    return extended(values, wait, at_last_rate=row.scenario is not None)


def embedded_series(row: Figures, base_year: int | None) -> Floats | None:
    """Level before its first year and after its last."""
    if not row.embedded_mw:
        return None
    years = _years_to_start(row, base_year) + np.arange(len(row.embedded_mw))
    return np.asarray(np.interp(YEARS, years, row.embedded_mw))


def extended(values: Sequence[float], wait: int = 0, at_last_rate: bool = False) -> Series:
    """`wait` is the years until the first value. With no rate to go on at, the last value stays."""
    last = len(values) - 1
    start = max(last - 1 if at_last_rate else min(-wait, last - 1), 0)
    has_rate = start < last and values[start] > 0 and values[last] > 0
    rate = (log(values[last]) - log(values[start])) / (last - start) if has_rate else 0.0
    growth = np.minimum(rate * np.maximum(YEARS - wait - last, 0), _MOST_LOG_GROWTH)
    given = np.asarray(values)[np.clip(YEARS - wait, 0, last)]
    return Series(given * np.exp(growth), int(np.clip(wait + last, 0, YEARS[-1])))


def dating_notes(plans: Sequence[Plan], base_year: int | None) -> Iterator[Note]:
    early: dict[str, None] = {}
    late: dict[str, None] = {}
    ended: dict[str, None] = {}
    for name, row in named_rows(plans):
        wait, whose = _years_to_start(row, base_year), source_of(row.scenario)
        if wait + len(row.demand_mw) <= 1:
            ended[whose] = None
        elif wait < 0:
            early[whose] = None
        elif wait > 0 and row.baseline_mw is None:
            late[f"{whose if row.scope == 'all' else f'{name} in {whose}'} ({row.first_year})"] = None
    if early:
        yield assumption(f"These are read from the base year, {base_year}, on: {listing(early)}.")
    if late:
        yield assumption(
            "These start after the base year, so the model's demand stands for their first year and stays "
            f"level until then: {listing(late)}."
        )
    if ended:
        yield warning(
            f"These have no figure after the base year, {base_year}, and are extended: {listing(ended)}."
        )


def source_of(scenario: str | None) -> str:
    return "growth.forecast" if scenario is None else f"'{scenario}'"


def _years_to_start(row: Figures, base_year: int | None) -> int:
    return row.first_year - base_year if base_year and is_dated(row.first_year) else row.first_year
