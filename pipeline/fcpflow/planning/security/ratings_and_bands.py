"""The loadings and voltages that are watched, and their limits."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fcpflow.loadflow.engine import Readings
from fcpflow.network.model import Floats, Grid, Ints, SupplyArea
from fcpflow.network.own_limits import own_loading_pct, own_voltages_pu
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

    def breaches(self, readings: Readings) -> Breaches:
        lowest, highest = readings.extremes.swapaxes(0, 1)
        reach = (self.allowed + ROUNDING) / self.scale
        broken = (highest > self.centre + reach) | (lowest < self.centre - reach)
        row, column = divmod(broken.ravel().nonzero()[0], max(len(reach), 1))  # far quicker than by two axes
        value = readings.values[row, :, column]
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
    own = np.zeros(len(area.groups) + 1, dtype=bool)
    own[list(groups)] = True
    branches = np.flatnonzero(own[area.branch_group] & ~np.isnan(grid.branches.rating_mva))
    watched = grid.buses.customer
    if limits.use_bus_voltages:
        watched = watched | ~np.isnan(own_voltages_pu(grid.net.bus)).all(axis=0)
    buses = np.flatnonzero(own[area.bus_group] & watched)
    counts = [len(branches), len(buses)]
    codes = [
        encode(THERMAL, area.branch_group[branches], branches),
        encode(VOLTAGE, area.bus_group[buses], buses),
    ]
    centre_pu, band_pct = bands(grid, limits)
    allowed = [_thermal_pct(grid, limits)[branches], band_pct[buses]]
    return Bounds(
        branches=branches,
        nodes=grid.buses.node[buses],
        code=np.concatenate(codes),
        centre=np.concatenate([np.zeros(len(branches)), centre_pu[buses]]),
        scale=np.repeat([1.0, 100.0], counts),
        allowed=np.concatenate(allowed),
    )


def _thermal_pct(grid: Grid, limits: Limits) -> Floats:
    branches = grid.branches
    own_pct = np.full(len(branches.name), np.nan)
    for table in set(branches.table) - {"switch"} if limits.use_max_loading else ():
        rows = branches.table == table
        own_pct[rows] = own_loading_pct(grid.net[table].loc[branches.label[rows]])
    # A branch's leave to run above its rating is not its switch's.
    own_pct[(branches.weak_switch >= 0).any(axis=1) & (own_pct > limits.thermal_pct)] = np.nan
    return np.where(np.isnan(own_pct), limits.thermal_pct, own_pct)


def bands(grid: Grid, limits: Limits) -> tuple[Floats, Floats]:
    """[bus] the middle of its band in per unit, and the percent allowed on either side."""
    wide = grid.buses.kv >= limits.wide_band_from_kv
    band_pct = np.where(wide, limits.wide_band_pct, limits.voltage_band_pct)
    if not limits.use_bus_voltages:
        return np.ones(len(band_pct)), band_pct
    low_pu, high_pu = own_voltages_pu(grid.net.bus)
    low_pu = np.where(np.isnan(low_pu), 1 - band_pct / 100, low_pu)
    high_pu = np.where(np.isnan(high_pu), 1 + band_pct / 100, high_pu)
    return (low_pu + high_pu) / 2, 50 * (high_pu - low_pu)
