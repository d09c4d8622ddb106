"""Each load's demand year by year, in every scenario."""

from typing import NamedTuple

import numpy as np

from fcpflow.commands.stages.inputs import Inputs
from fcpflow.errors import Note
from fcpflow.network.forecast import MOST_YEARS, Block, Forecast

OWN_SCENARIO = "base"


class SiteForecasts(NamedTuple):
    """Each list has one entry for each supply area, in the order of `Inputs.areas`."""

    base_year: int | None
    own: list[Forecast]  # the one that `run` follows
    own_name: str
    scenarios: dict[str, list[Forecast]]  # those of `growth.paths`, or else the study's own alone
    blocks: list[tuple[Block, ...]]  # from `growth.steps`; every forecast has them too
    notes: list[Note]


def site_forecasts(inputs: Inputs) -> SiteForecasts:
    growth = inputs.study.growth
    multiple = (1 + (1.0 if growth.rate_pct is None else growth.rate_pct) / 100) ** np.arange(MOST_YEARS + 1)
    factors = [np.outer(multiple, np.ones(len(area.grid.nodes.held_pu))) for area in inputs.areas]
    own = [Forecast(factor, np.zeros(factor.shape, dtype=complex)) for factor in factors]
    return SiteForecasts(growth.base_year, own, OWN_SCENARIO, {OWN_SCENARIO: own}, [() for _ in own], [])
