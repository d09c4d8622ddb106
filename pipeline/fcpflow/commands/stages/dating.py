"""Which groups have their schemes dated along a forecast, and along which."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from fcpflow.commands.stages.inputs import Inputs
from fcpflow.commands.stages.site_forecasts import SiteForecasts, site_forecasts
from fcpflow.errors import Note
from fcpflow.network.coincident import as_studied, forecast_as_studied
from fcpflow.network.forecast import MOST_YEARS, Block, Forecast
from fcpflow.network.model import SupplyArea
from fcpflow.pricing.growth import Growth
from fcpflow.pricing.plan import Dating, Plan

_YEARS = np.arange(MOST_YEARS + 1.0)


def forecasts_to_follow(
    inputs: Inputs, plans: list[Plan], growths: Mapping[str, Growth]
) -> tuple[dict[str, Forecast], list[Plan], list[Note]]:
    """By group; and the plans, with those groups marked."""
    if not (inputs.study.growth.by_load or inputs.study.growth.steps):
        return {}, plans, []
    sites = site_forecasts(inputs)
    found = list(_followed(inputs, sites, growths))
    datings = {name: dating for name, _, dating in found}
    marked = [replace(plan, dating=datings.get(plan.group)) for plan in plans]
    return {name: forecast for name, forecast, _ in found}, marked, sites.notes


def _followed(
    inputs: Inputs, sites: SiteForecasts, growths: Mapping[str, Growth]
) -> Iterator[tuple[str, Forecast, Dating]]:
    """With `growth.by_load`, every group. Otherwise only those with a step change, which no rate can show."""
    for area, forecast, blocks in zip(inputs.areas, sites.own, sites.blocks, strict=True):
        studied = as_studied(area, inputs.study)
        states = {id(state): state for state, _ in studied}
        along = {key: forecast_as_studied(forecast, area, state) for key, state in states.items()}
        for position, (state, group) in enumerate(studied):
            if inputs.study.growth.by_load:
                yield group.name, along[id(state)], Dating(_multiples(state, position, along[id(state)]))
            elif own := tuple(block for block in blocks if area.nodes_within(position)[block.node]):
                yield group.name, _alone(area, position, growths[group.name], own), Dating()


def _multiples(area: SupplyArea, position: int, forecast: Forecast) -> tuple[float, ...]:
    mva = replace(forecast, blocks=()).at(_YEARS).mva(area.grid, area.nodes_within(position))
    return tuple((mva / mva[0]).tolist()) if (mva > 0).all() else ()


def yearly_multiples(growth: Growth) -> tuple[float, ...]:
    """Without any blocks."""
    return tuple(map(Growth(growth.rate_pct, growth.path).multiple_at, _YEARS.tolist()))


def _alone(area: SupplyArea, position: int, growth: Growth, blocks: tuple[Block, ...]) -> Forecast:
    """As in the sweep, the group grows evenly while other load stays put."""
    factor = np.where(area.nodes_within(position), np.array(yearly_multiples(growth))[:, None], 1.0)
    return Forecast(factor, np.zeros(factor.shape, dtype=complex), blocks)
