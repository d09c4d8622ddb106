"""Fault duty at each busbar against its switchgear, as demand grows or a generator connects."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from fcpflow.loadflow.engine import Solution
from fcpflow.loadflow.faults import FaultModel, Infeed, Levels
from fcpflow.network.busbars import busbars
from fcpflow.network.cases import one_case
from fcpflow.network.model import Flags, Floats
from fcpflow.planning.results import FaultLevel, Limit

if TYPE_CHECKING:
    from fcpflow.planning.setup import Setup


class Duties:
    """The intact network at peak demand, which is when motors feed a fault most."""

    def __init__(self, setup: "Setup") -> None:
        self._setup = setup
        self._settings = setup.study.fault_level
        self.busbars = busbars(setup.grid, self._settings.default_break_ka, self._settings.make_per_break)
        self.solution = lru_cache(maxsize=8)(self._solve)

    @cached_property
    def model(self) -> FaultModel:
        return FaultModel(self._setup.grid, self._settings)

    @property
    def assessed(self) -> bool:
        return self._settings.enabled and self.model.assessed

    @cached_property
    def earth_factor(self) -> Floats:
        """[busbar, 2] today's single-phase level over the three-phase one, where it is the higher.

        New motors and generators are unearthed and only lower the ratio, so holding it errs safe.
        """
        three = self.levels(0.0)
        if three is None or (solution := self.solution(0.0)) is None:
            return np.ones((len(self.busbars.bus), 2))
        single = self.at_busbars(self.model.single_phase(solution, self.load_factor(0.0)))
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.asarray(np.fmax(np.column_stack(single) / np.column_stack(three), 1.0))

    @property
    def allowed_ka(self) -> Floats:
        """[busbar, 2] the three-phase make and break at which either kind of fault reaches its limit."""
        return np.asarray(self.busbars.rating_ka * self._settings.duty_pct / 100 / self.earth_factor)

    def owned_by(self, groups: Sequence[int]) -> Flags:
        return np.isin(self._setup.area.bus_group[self.busbars.bus], groups)

    def levels(self, growth_pct: float, extra: Infeed | None = None) -> Levels | None:
        """By busbar. None where there is nothing to work them out from."""
        if not self.assessed or (solution := self.solution(growth_pct)) is None:
            return None
        return self.at_busbars(self.model.levels(solution, self.load_factor(growth_pct), extra))

    def at_busbars(self, levels: Levels) -> Levels:
        return Levels._make(part[self._setup.grid.buses.node[self.busbars.bus]] for part in levels)

    def load_factor(self, growth_pct: float) -> Floats:
        return self._setup.conditions("peak").load_factor(growth_pct)

    def shares(self, growth_pct: float, extra: Infeed | None = None) -> Floats:
        """[busbar, 2] make and break duty over what is allowed; NaN where either is not known."""
        levels = self.levels(growth_pct, extra)
        if levels is None:
            return np.full((len(self.busbars.bus), 2), np.nan)
        return np.asarray(np.column_stack(levels) / self.allowed_ka)

    def failing(self, growth_pct: float, extra: Infeed | None = None) -> Flags:
        return np.asarray((self.shares(growth_pct, extra) > 1).any(axis=1))

    def limits(self, groups: Sequence[int], guessed: bool = False) -> Iterator[Limit]:
        """At busbars with a real rating, or with `guessed`, at those with a default one."""
        wanted = self.owned_by(groups) & (self.busbars.guessed == guessed)
        if not (wanted.any() and self._settings.enabled):
            return
        levels_pct = self._setup.levels_pct
        if self.solution(float(levels_pct[-1])) is None:
            levels_pct = levels_pct[: self._setup.read(one_case(), "peak", levels_pct).solved_levels[0]]
        if len(levels_pct):
            failing = self.failing(float(levels_pct[0])) | self.failing(float(levels_pct[-1]))
            yield from (
                self._limit(row, levels_pct, guessed) for row in np.flatnonzero(wanted & failing).tolist()
            )

    def table(self) -> tuple[FaultLevel, ...]:
        setup, rows = self._setup, np.flatnonzero(self.owned_by([self._setup.position]))
        none = Levels(*np.full((2, len(self.busbars.bus)), np.nan))
        three = self.levels(0.0)
        solution = self.solution(0.0) if three else None
        single = (
            self.at_busbars(self.model.single_phase(solution, self.load_factor(0.0))) if solution else none
        )
        figures = np.column_stack([*(three or none), self.busbars.rating_ka, *single])
        worst = np.fmax(figures[:, :2], figures[:, 4:]) / figures[:, 2:4]
        duty_pct = 100 * np.fmax(*worst.T)
        return tuple(
            FaultLevel._make(
                (
                    setup.grid.buses.name[self.busbars.bus[row]],
                    *(None if np.isnan(ka) else float(ka) for ka in (*figures[row], duty_pct[row])),
                    self._status(figures[row, 0], duty_pct[row]),
                    bool(self.busbars.guessed[row]),
                )
            )
            for row in rows
        )

    def _status(self, make_ka: float, duty_pct: float) -> str:
        if np.isnan(make_ka):
            return "not assessed"
        if np.isnan(duty_pct):
            return "no rating"
        return "exceeded" if duty_pct > self._settings.duty_pct else "within rating"

    def _solve(self, growth_pct: float) -> Solution | None:
        conditions = self._setup.conditions("peak")
        return self._setup.engine.solve(one_case(), conditions, [growth_pct])

    def _limit(self, row: int, levels_pct: Floats, rough: bool) -> Limit:
        def fails(growth_pct: float) -> bool:
            return bool(self.failing(growth_pct)[row])

        today = fails(float(levels_pct[0]))
        step = 0 if today else 1 + last_passing(lambda k: fails(float(levels_pct[k])), 0, len(levels_pct) - 1)
        trigger_pct = float(levels_pct[step])
        low, high = (round(100 * pct) for pct in (levels_pct[step - 1] if step else -100, trigger_pct))
        stuck = rough or (today and fails(-100.0))
        exact_pct = (low if stuck else last_passing(lambda k: fails(k / 100), low, high)) / 100
        shares = self.shares(trigger_pct)[row]
        part = int(np.nanargmax(shares))
        allowed_ka = float(self.allowed_ka[row, part])
        group, name = owner_and_name(self._setup, self.busbars.bus[row])
        return Limit(
            group,
            "peak",
            "fault",
            name,
            (),
            (),
            trigger_pct,
            exact_pct,
            float(shares[part]) * allowed_ka,
            allowed_ka,
        )


def owner_and_name(setup: "Setup", bus: int) -> tuple[str, str]:
    return setup.area.groups[setup.area.bus_group[bus]].name, setup.grid.buses.name[bus]


def last_passing(fails: Callable[[int], bool], low: int, high: int) -> int:
    """By bisection, where `low` passes and `high` fails."""
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if fails(middle) else (middle, high)
    return low
