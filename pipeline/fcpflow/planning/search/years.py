"""Follow a forecast through the years, in place of even growth."""

from dataclasses import replace
from math import ceil, log

import numpy as np

from fcpflow.network.forecast import MOST_YEARS, Forecast, ThroughYears
from fcpflow.network.model import BASE_MVA, Floats
from fcpflow.planning.setup import Setup

LONGEST_YEARS = 50  # unless the horizon or a block is further off
_BLOCK_STEPS = (5, 40)
_LEAST_MULTIPLE = 1.1


def through_years(setup: Setup, forecast: Forecast, least_years: float) -> tuple[Setup, ThroughYears]:
    """As far as the sweep would take the area's fastest group, and at least this far and past every block."""
    step_pct = setup.study.demand.step_pct
    least_years = min(max([least_years, *(block.years + 1 for block in forecast.blocks)]), MOST_YEARS)
    end_years, multiple = _end(setup, forecast, least_years)
    path = ThroughYears(forecast, setup.area.nodes_within(setup.position), log(multiple) / end_years)
    for years in sorted({block.years for block in forecast.blocks}):
        path = path.with_pause(years, step_pct * _steps_for(setup, forecast, years))
    levels = step_pct * np.arange(ceil(path.level_at(end_years) / step_pct - 1e-6) + 1)
    turns = np.append(path.level_at(_turning_years(forecast, end_years)), _pause_ends(path))
    return setup.along(path, np.union1d(levels.round(9), (turns * path.ticks).round() / path.ticks)), path


def _end(setup: Setup, forecast: Forecast, least_years: float) -> tuple[float, float]:
    """The last date, and the multiple of its demand that the fastest group has reached."""
    area, years = setup.area, np.arange(MOST_YEARS + 1.0)
    demand = replace(forecast, blocks=()).at(years)
    by_group = [demand.mva(area.grid, area.nodes_within(k)) for k in range(len(area.groups))]
    multiples = [np.ones(len(years)), *(mva / mva[0] for mva in by_group if mva[0] > 0)]
    grown = np.log(np.maximum.accumulate(np.max(multiples, axis=0)))
    wanted = log(1 + setup.study.demand.max_growth_pct / 100)
    reached = int(np.searchsorted(grown, wanted))
    around = slice(max(reached - 1, 0), reached + 1)
    end_years = max(least_years, min(float(np.interp(wanted, grown[around], years[around])), LONGEST_YEARS))
    return end_years, max(float(np.exp(np.interp(end_years, years, grown))), _LEAST_MULTIPLE)


def _steps_for(setup: Setup, forecast: Forecast, years: float) -> int:
    """About as many as the group's demand would take to grow by the blocks of that date."""
    mva = sum(BASE_MVA * abs(block.power_pu) for block in forecast.blocks if block.years == years)
    step_mva = setup.group.demand_mva * setup.study.demand.step_pct / 100
    return ceil(float(np.clip(mva / max(step_mva, 1e-9), *_BLOCK_STEPS)))


def _turning_years(forecast: Forecast, end_years: float) -> Floats:
    """Where some node's demand stops rising or falling, a limit may be broken for a short time only."""
    rises = np.diff(np.hstack([forecast.factor, forecast.added_pu.real])[: int(end_years) + 2], axis=0)
    turns = np.diff(np.sign(rises.round(12)), axis=0).any(axis=1)
    return np.asarray(1.0 + np.flatnonzero(turns))


def _pause_ends(path: ThroughYears) -> list[float]:
    return [level for pause in path.pauses for level in (pause.start, pause.start + pause.length)]
