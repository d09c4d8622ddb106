"""What every stage of one group's study has in common."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import ceil
from typing import Any

import numpy as np

from fcpflow.loadflow.engine import Conditions, Engine, Readings
from fcpflow.loadflow.faults import InfeedReader
from fcpflow.network.cases import Cases
from fcpflow.network.model import BASE_MVA, NORMAL, Flags, Floats, Grid, Group, Ints, SupplyArea
from fcpflow.planning.faults import Duties, PeakFaults
from fcpflow.planning.outages import Outage, outaged_circuits
from fcpflow.planning.results import Scenario
from fcpflow.settings import Study

NONE = np.zeros(0, dtype=np.int64)


@dataclass(frozen=True)
class Setup:
    """One group growing in one state of its supply area."""

    area: SupplyArea
    position: int  # of the group, in `area.groups`
    study: Study
    levels_pct: Floats
    make_engine: Callable[[Grid], Engine]
    counts: Counter[str] = field(default_factory=Counter)  # shared with every reinforced state
    infeed_reader: InfeedReader = field(default_factory=InfeedReader)  # likewise
    growing: Flags | None = None  # the nodes that grow, if not those of the group
    intact_rating: int = NORMAL

    @property
    def grid(self) -> Grid:
        return self.area.grid

    @property
    def group(self) -> Group:
        return self.area.groups[self.position]

    @cached_property
    def engine(self) -> Engine:
        return self.make_engine(self.grid)

    @cached_property
    def faults(self) -> PeakFaults:
        return PeakFaults(self.grid, self.engine, self._peak, self.study.fault_level, self.infeed_reader)

    @cached_property
    def duties(self) -> Duties:
        return Duties(self)

    @cached_property
    def circuits(self) -> list[Outage]:
        return outaged_circuits(self.grid, self.study.security)

    @cached_property
    def _peak(self) -> Conditions:
        rounded = self.study.taps.mode == "rounded"
        growing = self.area.nodes_within(self.position) if self.growing is None else self.growing
        return Conditions(growing, 1.0, rounded, self.study.limits.collapse_pu)

    def with_same_flows(self, **changes: Any) -> "Setup":
        """For changes, such as of switchgear, after which no load flow or fault level need be found again."""
        other = replace(self, **changes)
        vars(other).update(engine=self.engine, faults=self.faults)
        return other

    def conditions(self, scenario: Scenario) -> Conditions:
        share = 1.0 if scenario == "peak" else self.study.demand.maintenance_share
        return Conditions(self._peak.growing, share, self._peak.round_taps, self._peak.floor_pu)

    def read(
        self, cases: Cases, scenario: Scenario, levels_pct: Floats, branches: Ints = NONE, nodes: Ints = NONE
    ) -> Readings:
        before = self.engine.solved_count
        readings = self.engine.read(cases, self.conditions(scenario), levels_pct.tolist(), branches, nodes)
        self.counts["solved"] += self.engine.solved_count - before
        return readings

    def peak_mw(self, levels_pct: Floats) -> Floats:
        """[node, level] demand at peak, as the group grows."""
        today_mw = BASE_MVA * self.grid.nodes.load_pu.sum(axis=1).real
        return np.asarray(today_mw[:, None] * (1 + self._peak.growing[:, None] * levels_pct / 100))

    def group_mw(self, position: int, levels_pct: Floats) -> Floats:
        """[level] the peak demand of any group of the area, as this one grows."""
        return np.asarray(self.area.nodes_within(position) @ self.peak_mw(levels_pct))

    def demand_mva(self, growth_pct: float) -> float:
        return self.group.demand_mva * (1 + growth_pct / 100)

    def takes_pairs(self, position: int) -> bool:
        """Whether second outages can matter to a group at any level of the sweep."""
        security = self.study.security
        if security.n2 != "p2":
            return security.n2 == "all"
        return bool(self.group_mw(position, self.levels_pct).max() > security.second_outage_above_mw)


def sweep_levels_pct(step_pct: float, to_pct: float) -> Floats:
    return np.round(step_pct * np.arange(ceil(to_pct / step_pct - 1e-9) + 1), 9)
