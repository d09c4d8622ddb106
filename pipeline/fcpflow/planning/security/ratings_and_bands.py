"""The loadings and voltages that are watched, and their limits."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fcpflow.network.model import Floats, Ints, SupplyArea
from fcpflow.planning.security.breaches import ROUNDING, THERMAL, VOLTAGE, Breaches, encode
from fcpflow.settings.study import Limits


class Bounds(NamedTuple):
    """Columns are the branches, then the buses. A reading's strain is `|value - centre| * scale`."""

    branches: Ints
    nodes: Ints
    code: Ints
    centre: Floats
    scale: Floats
    allowed: Floats  # the strain at the limit, in percent

    def strain(self, values: Floats) -> Floats:
        return np.abs(values - self.centre) * self.scale

    def breaches(self, values: Floats) -> Breaches:
        highest, lowest = np.fmax.reduce(values, axis=1), np.fmin.reduce(values, axis=1)
        worst = np.fmax(self.strain(highest), self.strain(lowest))
        row, column = np.nonzero(worst > self.allowed + ROUNDING)
        value = values[row, :, column]
        return Breaches(row, self.code[column], value, self.excess(value, column) - ROUNDING)

    def excess(self, value: Floats, column: Ints) -> Floats:
        """[entry, level] for readings of these columns."""
        strain = np.abs(value - self.centre[column, None]) * self.scale[column, None]
        return np.asarray(strain - self.allowed[column, None])

    def columns(self, codes: Ints) -> Ints:
        order = np.argsort(self.code)
        return np.asarray(order[np.searchsorted(self.code, codes, sorter=order)])


def bounds_of(area: SupplyArea, groups: Sequence[int], limits: Limits) -> Bounds:
    grid = area.grid
    branches = np.flatnonzero(np.isin(area.branch_group, groups) & ~np.isnan(grid.branches.rating_mva))
    buses = np.flatnonzero(np.isin(area.bus_group, groups) & grid.buses.customer)
    counts = [len(branches), len(buses)]
    codes = [
        encode(THERMAL, area.branch_group[branches], branches),
        encode(VOLTAGE, area.bus_group[buses], buses),
    ]
    allowed = [np.full(len(branches), limits.thermal_pct), band_pct(grid.buses.kv[buses], limits)]
    return Bounds(
        branches=branches,
        nodes=grid.buses.node[buses],
        code=np.concatenate(codes),
        centre=np.repeat([0.0, 1.0], counts),
        scale=np.repeat([1.0, 100.0], counts),
        allowed=np.concatenate(allowed),
    )


def band_pct(kv: Floats, limits: Limits) -> Floats:
    return np.where(kv >= limits.wide_band_from_kv, limits.wide_band_pct, limits.voltage_band_pct)
