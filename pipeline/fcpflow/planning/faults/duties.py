"""Fault levels at the busbars, held against the ratings of their switchgear."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fcpflow.loadflow.faults import Infeed, Levels
from fcpflow.network.busbars import busbars
from fcpflow.network.model import Flags, Floats, SupplyArea
from fcpflow.planning.faults.levels import PeakFaults
from fcpflow.planning.findings import FaultLevel, Limit
from fcpflow.settings.fault_level import FaultLevel as Settings


class Duties:
    """Arrays are by busbar. A pair of columns is make, then break."""

    def __init__(self, area: SupplyArea, faults: PeakFaults, settings: Settings) -> None:
        self._area, self._faults, self._settings = area, faults, settings
        self.busbars = busbars(area.grid, settings.default_break_ka, settings.make_per_break)
        self.node = area.grid.buses.node[self.busbars.bus]
        self.name = area.grid.buses.name[self.busbars.bus]

    @cached_property
    def allowed_ka(self) -> Floats:
        """The three-phase levels at which either kind of fault reaches its limit."""
        rating_ka = self.busbars.rating_ka * self._settings.duty_pct / 100
        return np.asarray(rating_ka / self._faults.earth_factor[self.node])

    def owned_by(self, groups: Sequence[int]) -> Flags:
        return np.isin(self._area.bus_group[self.busbars.bus], groups)

    def three_phase_ka(self, growth_pct: float, extra: Infeed | None = None) -> Floats:
        """NaN where it is not known."""
        return self._at_busbars(self._faults.levels(growth_pct, extra))

    def worst_ka(self, growth_pct: float, extra: Infeed | None = None) -> Floats:
        """The higher of the three-phase and single-phase levels."""
        return np.asarray(self.three_phase_ka(growth_pct, extra) * self._faults.earth_factor[self.node])

    def shares(self, growth_pct: float, extra: Infeed | None = None) -> Floats:
        """Duty over what is allowed; NaN where either is not known."""
        return np.asarray(self.three_phase_ka(growth_pct, extra) / self.allowed_ka)

    def failing(self, growth_pct: float, extra: Infeed | None = None) -> Flags:
        return np.asarray((self.shares(growth_pct, extra) > 1).any(axis=1))

    def limit(self, row: int, shares: Floats, trigger_pct: float = 0.0, exact_pct: float = 0.0) -> Limit:
        """Of whichever of a busbar's make and break has the higher share."""
        part = int(np.nanargmax(shares[row]))
        allowed_ka = float(self.allowed_ka[row, part])
        group = self._area.groups[self._area.bus_group[self.busbars.bus[row]]].name
        duty_ka = float(shares[row, part]) * allowed_ka
        return Limit(
            group, "peak", "fault", self.name[row], (), (), trigger_pct, exact_pct, duty_ka, allowed_ka
        )

    def table(self, group: int) -> tuple[FaultLevel, ...]:
        """A group's own busbars today."""
        if not self._settings.enabled:
            return ()
        three_ka, single_ka = self.three_phase_ka(0.0), self._at_busbars(self._faults.single_phase)
        duty_pct = 100 * np.fmax(*(np.fmax(three_ka, single_ka) / self.busbars.rating_ka).T)
        figures = np.column_stack([three_ka, self.busbars.rating_ka, single_ka, duty_pct])
        return tuple(
            FaultLevel._make(
                (
                    self.name[row],
                    *(None if np.isnan(figure) else float(figure) for figure in figures[row]),
                    self._status(three_ka[row, 0], duty_pct[row]),
                    bool(self.busbars.guessed[row]),
                )
            )
            for row in np.flatnonzero(self.owned_by([group]))
        )

    def _at_busbars(self, levels: Levels | None) -> Floats:
        return np.full((len(self.node), 2), np.nan) if levels is None else np.column_stack(levels)[self.node]

    def _status(self, make_ka: float, duty_pct: float) -> str:
        if np.isnan(make_ka):
            return "not assessed"
        if np.isnan(duty_pct):
            return "no rating"
        return "exceeded" if duty_pct > self._settings.duty_pct else "within rating"
