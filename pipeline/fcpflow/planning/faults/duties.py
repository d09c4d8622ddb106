"""Fault levels at the busbars, held against the ratings of their switchgear."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property

import numpy as np

from fcpflow.loadflow.faults import Infeed, Levels
from fcpflow.network.busbars import busbars
from fcpflow.network.model import Flags, Floats, Ints, SupplyArea
from fcpflow.planning.faults.levels import PeakFaults
from fcpflow.planning.findings import FaultLevel, Limit
from fcpflow.settings.fault_level import FaultLevel as Settings

# A busbar has six checks: make and break as modelled, then the four duties that may be published.
AT_BREAK = np.array([0, 1, 0, 1, 0, 1])  # [check] which modelled three-phase level it follows
_STANDING_SHARE = 0.05


class Duties:
    """Arrays are by busbar, then by check. A pair of columns is make, then break."""

    def __init__(self, area: SupplyArea, faults: PeakFaults, settings: Settings) -> None:
        self._area, self._faults, self._settings = area, faults, settings
        self.busbars = busbars(area.grid, settings)
        self.node = area.grid.buses.node[self.busbars.bus]
        self.name = area.grid.buses.name[self.busbars.bus]
        self._group = area.bus_group[self.busbars.bus]

    @cached_property
    def allowed_ka(self) -> Floats:
        """As modelled, it is the three-phase level at which either kind of fault reaches its limit."""
        rating_ka = self.busbars.rating_ka
        modelled_ka = np.fmin(rating_ka[:, :2], rating_ka[:, 2:] / self._faults.earth_ratio[self.node])
        return np.hstack([modelled_ka, self.busbars.published_rating_ka]) * self._settings.duty_pct / 100

    @cached_property
    def offset_ka(self) -> Floats:
        """A duty less the modelled level. A published duty is today's, and the model gives its change."""
        published_ka = self.busbars.published_ka - np.tile(self._today_ka, 2)
        return np.hstack([np.zeros((len(self.node), 2)), published_ka])

    @property
    def _today_ka(self) -> Floats:
        return self._at_busbars(self._faults.today.levels(0.0, None))

    def along(self, faults: PeakFaults) -> "Duties":
        """The same switchgear, on another path of demand."""
        other = copy(self)
        other._faults = faults
        return other

    def owned_by(self, groups: Sequence[int]) -> Flags:
        return np.isin(self._group, groups)

    def three_phase_ka(self, growth_pct: float, extra: Infeed | None = None) -> Floats:
        """As modelled; NaN where it is not known."""
        return self._at_busbars(self._faults.levels(growth_pct, extra))

    def worst_ka(self, growth_pct: float, extra: Infeed | None = None) -> Floats:
        """The highest make and break that any bay may see, in either kind of fault."""
        three_ka = self.three_phase_ka(growth_pct, extra)
        published_ka = self.busbars.highest_published_ka + np.tile(three_ka - self._today_ka, 2)
        modelled_ka = three_ka * np.fmax(self._faults.earth_ratio[self.node], 1.0)
        return np.asarray(np.fmax.reduce([modelled_ka, published_ka[:, :2], published_ka[:, 2:]]))

    def shares(self, growth_pct: float, extra: Infeed | None = None) -> Floats:
        """Duty over what is allowed; NaN where either is not known."""
        return self.shares_at(self.three_phase_ka(growth_pct, extra))

    def shares_at(self, three_phase_ka: Floats, rows: Ints | slice = slice(None)) -> Floats:
        return np.asarray((three_phase_ka[..., AT_BREAK] + self.offset_ka[rows]) / self.allowed_ka[rows])

    def failing(self, growth_pct: float, extra: Infeed | None = None) -> Flags:
        return np.asarray((self.shares(growth_pct, extra) > 1).any(axis=1))

    def is_standing(self, row: int) -> bool:
        """Whether its worst duty is too high with or without its own group's demand, which hardly moves it.

        Its switchgear must then be changed anyway, so its other duties are no limit either.
        """
        today = self.shares(0.0)[row]
        if not (today > 1).any() or self._group[row] < 0:
            return False
        levels = self._faults.without_demand(self._area.nodes_within(int(self._group[row])))
        check = np.nanargmax(today)
        unloaded = self.shares_at(self._at_busbars(levels))[row, check]
        return bool(unloaded > 1 and abs(today[check] - unloaded) < _STANDING_SHARE)

    def limit(self, row: int, shares: Floats, trigger_pct: float = 0.0, exact_pct: float = 0.0) -> Limit:
        """Of whichever of a busbar's checks has the highest share."""
        check = int(np.nanargmax(shares[row]))
        allowed_ka = float(self.allowed_ka[row, check])
        group = self._area.groups[self._group[row]].name
        duty_ka = float(shares[row, check]) * allowed_ka
        return Limit(
            group, "peak", "fault", self.name[row], (), (), trigger_pct, exact_pct, duty_ka, allowed_ka
        )

    def table(self, group: int) -> tuple[FaultLevel, ...]:
        """A group's own busbars today. Each duty is that of the switch with least margin."""
        if not self._settings.enabled:
            return ()
        bars = self.busbars
        modelled_ka = np.hstack([self.three_phase_ka(0.0), self._at_busbars(self._faults.single_phase)])
        published_ka = np.where(np.isnan(modelled_ka[:, :1]), np.nan, bars.published_ka)
        both_ka = np.array([modelled_ka, published_ka])
        ratings_ka = np.array([bars.rating_ka, bars.published_rating_ka])
        margin_ka = np.nan_to_num(ratings_ka * self._settings.duty_pct / 100 - both_ka, nan=np.inf)
        published = ~np.isnan(published_ka) & (margin_ka[1] <= margin_ka[0])
        duty_ka = np.where(published, published_ka, modelled_ka)
        rating_ka = np.where(published | np.isnan(bars.rating_ka), bars.published_rating_ka, bars.rating_ka)
        duty_pct = 100 * np.fmax.reduce(both_ka / ratings_ka, axis=(0, 2))
        figures = np.column_stack([duty_ka[:, :2], rating_ka[:, :2], duty_ka[:, 2:], duty_pct])
        return tuple(
            FaultLevel._make(
                (
                    self.name[row],
                    *map(_or_none, figures[row]),
                    self._status(duty_ka[row, 0], duty_pct[row]),
                    bool(bars.guessed[row]),
                    *map(_or_none, rating_ka[row, 2:]),
                    bool(published[row].any()),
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


def _or_none(figure: float) -> float | None:
    return None if np.isnan(figure) else float(figure)
