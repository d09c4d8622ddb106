"""Fault levels by node, whatever the switchgear."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from fcpflow.loadflow.engine import Conditions, Engine, Solution
from fcpflow.loadflow.faults import FaultModel, Infeed, InfeedReader, Levels
from fcpflow.network.cases import one_case
from fcpflow.network.demand_paths import DemandPath, EvenGrowth, NewGenerator
from fcpflow.network.model import BASE_MVA, Flags, Floats, Grid
from fcpflow.settings.fault_level import FaultLevel


class PeakFaults:
    """The intact network at peak demand, which is when motors feed a fault most."""

    def __init__(
        self,
        grid: Grid,
        engine: Engine,
        peak: Conditions,
        settings: FaultLevel,
        reader: InfeedReader,
        today: "PeakFaults | None" = None,
    ) -> None:
        self._grid, self._engine, self._peak, self._settings = grid, engine, peak, settings
        self._reader, self._today = reader, today
        # An lru_cache of a method would make a cycle, and large matrices would wait for the collector.
        self._solutions: dict[tuple[float, int, float], Solution | None] = {}
        self._levels: dict[tuple[float, Infeed | None], Levels | None] = {}
        self._unloaded: dict[bytes, Levels | None] = {}

    @cached_property
    def model(self) -> FaultModel:
        return self._today.model if self._today else FaultModel(self._grid, self._settings, self._reader)

    @property
    def today(self) -> "PeakFaults":
        """With the model's own demand at level 0, where this path may start in a later year."""
        if self._today is None:
            factor, added_pu, _ = self._peak.demand([0.0])
            if (factor == 1).all() and not added_pu.any():
                return self
            peak = replace(self._peak, path=EvenGrowth(np.zeros(factor.size, dtype=bool)))
            self._today = PeakFaults(self._grid, self._engine, peak, self._settings, self._reader)
        return self._today

    def along(self, path: DemandPath) -> "PeakFaults":
        peak = replace(self._peak, path=path)
        return PeakFaults(self._grid, self._engine, peak, self._settings, self._reader, self.today)

    @property
    def assessed(self) -> bool:
        return self._settings.enabled and self.model.assessed

    def load_factor(self, growth_pct: float) -> Floats:
        factor, added_pu, _ = self._peak.demand([growth_pct]).row(0)
        new_mva = BASE_MVA * np.abs(added_pu) * (added_pu.real > 0)
        return np.array([factor, new_mva]) if new_mva.any() else factor

    @cached_property
    def single_phase(self) -> Levels | None:
        """Today's. None where no node has one."""
        if self.today is not self:
            return self.today.single_phase
        if not (self.assessed and self.model.has_earth_data) or (solution := self.solution(0.0)) is None:
            return None
        return self.model.single_phase(solution, self.load_factor(0.0))

    @cached_property
    def earth_ratio(self) -> Floats:
        """[node, 2] today's single-phase level over the three-phase one; NaN where it is not known.

        New motors and generators are unearthed and only lower the ratio, so holding it errs safe.
        """
        if self.single_phase is None or (three := self.today.levels(0.0, None)) is None:
            return np.full((len(self._grid.nodes.held_pu), 2), np.nan)
        with np.errstate(invalid="ignore", divide="ignore"):
            ratio = np.column_stack(self.single_phase) / np.column_stack(three)
        return np.where(ratio > 0, ratio, np.nan)

    def today_ka(self) -> Floats:
        """[node, 4] three-phase make and break, then single-phase; NaN where it is not known."""
        if (three := self.today.levels(0.0, None)) is None:
            return np.full((len(self._grid.nodes.held_pu), 4), np.nan)
        return np.hstack([np.column_stack(three), np.column_stack(three) * self.earth_ratio])

    def without_demand(self, nodes: Flags) -> Levels | None:
        """Three-phase, with none of the demand at these nodes and today's elsewhere."""
        if (key := nodes.tobytes()) not in self._unloaded:
            demand = self._peak.demand([0.0]).row(0).scaled(~nodes)
            state = self._engine.solve(one_case(), replace(self._peak, path=NewGenerator(demand, 0)), [0.0])
            self._unloaded[key] = None if state is None else self.model.levels(state, demand.factor)
        return self._unloaded[key]

    def solution(self, growth_pct: float, node: int = 0, output_mw: float = 0.0) -> Solution | None:
        """With a new generator's output at a node, if any."""
        if (key := (growth_pct, node, output_mw)) not in self._solutions:
            exporting = replace(self._peak, path=NewGenerator(self._peak.demand([growth_pct]).row(0), node))
            self._solutions[key] = self._engine.solve(one_case(), exporting, [output_mw])
        return self._solutions[key]

    def before(self, growth_pct: float, extra: Infeed | None) -> list[Solution]:
        """The states that a fault may strike in: a new generator can be idle, or at full output."""
        if (idle := self.solution(growth_pct)) is None:
            return []
        if extra is None or not self._settings.g74:
            return [idle]
        return [idle, *filter(None, [self.solution(growth_pct, extra.node, extra.mva)])]

    def levels(self, growth_pct: float, extra: Infeed | None) -> Levels | None:
        """Three-phase, in the worst state. None where there is nothing to work them out from."""
        if (growth_pct, extra) not in self._levels:
            self._levels[growth_pct, extra] = self._worst(growth_pct, extra)
        return self._levels[growth_pct, extra]

    def _worst(self, growth_pct: float, extra: Infeed | None) -> Levels | None:
        if not self.assessed or not (states := self.before(growth_pct, extra)):
            return None
        found = [self.model.levels(state, self.load_factor(growth_pct), extra) for state in states]
        return Levels(*np.fmax.reduce(found))
