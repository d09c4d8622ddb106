"""What every stage of one group's study has in common."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import ceil
from typing import Any

import numpy as np

from fcpflow.errors import StudyError
from fcpflow.loadflow.engine import Conditions, Engine, Readings
from fcpflow.loadflow.faults import InfeedReader
from fcpflow.loadflow.native import NativeEngine
from fcpflow.loadflow.reference import PandapowerEngine
from fcpflow.network.cases import Cases
from fcpflow.network.circuits import circuits
from fcpflow.network.demand_paths import DemandPath, EvenGrowth
from fcpflow.network.model import BASE_MVA, NORMAL, Floats, Grid, Group, Ints, SupplyArea
from fcpflow.planning.faults.duties import Duties
from fcpflow.planning.faults.levels import PeakFaults
from fcpflow.planning.findings import Scenario
from fcpflow.settings import Study

NONE = np.zeros(0, dtype=np.int64)
_ENGINES: dict[str, Callable[[Grid], Engine]] = {"native": NativeEngine, "pandapower": PandapowerEngine}


@dataclass(frozen=True)
class Setup:
    """One state of a supply area, and the path of demand to follow in it."""

    area: SupplyArea
    position: int  # in `area.groups`, of the group that is being studied
    study: Study
    path: DemandPath
    levels: Floats  # the steps along the path
    make_engine: Callable[[Grid], Engine] = NativeEngine
    counts: Counter[str] = field(default_factory=Counter)  # shared with every reinforced state
    infeed_reader: InfeedReader = field(default_factory=InfeedReader)  # likewise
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
        return PeakFaults(
            self.grid, self.engine, self.conditions("peak"), self.study.fault_level, self.infeed_reader
        )

    @cached_property
    def duties(self) -> Duties:
        return Duties(self.area, self.faults, self.study.fault_level)

    @cached_property
    def circuits(self) -> list[tuple[int, ...]]:
        return circuits(self.grid, self.study.security.exclude_outages)

    def with_same_flows(self, **changes: Any) -> "Setup":
        """For changes, such as of switchgear, after which no load flow or fault level need be found again."""
        other = replace(self, **changes)
        vars(other).update(engine=self.engine, faults=self.faults)
        return other

    def conditions(self, scenario: Scenario) -> Conditions:
        share = 1.0 if scenario == "peak" else self.study.demand.maintenance_share
        return Conditions(self.path, share, self.study.taps.mode == "rounded", self.study.limits.collapse_pu)

    def read(
        self, cases: Cases, scenario: Scenario, levels: Floats, branches: Ints = NONE, nodes: Ints = NONE
    ) -> Readings:
        before = self.engine.solved_count
        readings = self.engine.read(cases, self.conditions(scenario), levels.tolist(), branches, nodes)
        self.counts["solved"] += self.engine.solved_count - before
        return readings

    def peak_mw(self, levels: Floats) -> Floats:
        """[node, level] demand at peak."""
        today_mw = BASE_MVA * self.grid.nodes.load_pu.sum(axis=1).real
        factor, added_pu = self.path.at(levels)
        return np.asarray((today_mw * factor + BASE_MVA * added_pu.real).T)

    def group_mw(self, position: int, levels: Floats) -> Floats:
        """[level] the peak demand of any group of the area."""
        return np.asarray(self.area.nodes_within(position) @ self.peak_mw(levels))

    def demand_mva(self, growth_pct: float) -> float:
        return self.group.demand_mva * (1 + growth_pct / 100)

    def takes_pairs(self, position: int) -> bool:
        """Whether second outages can matter to a group at any level of the sweep."""
        security = self.study.security
        if security.n2 != "p2":
            return security.n2 == "all"
        return bool(self.group_mw(position, self.levels).max() > security.second_outage_above_mw)


def even_growth(area: SupplyArea, group: Group, study: Study, to_pct: float, engine: str = "native") -> Setup:
    """All load in and below a group grows in the study's steps, while other load stays put."""
    if not area.grid.nodes.source_pu.any():
        raise StudyError("it has no path to a source, even with every open point closed")
    position, step_pct = area.position(group.name), study.demand.step_pct
    levels_pct = np.round(step_pct * np.arange(ceil(to_pct / step_pct - 1e-9) + 1), 9)
    return Setup(area, position, study, EvenGrowth(area.nodes_within(position)), levels_pct, _ENGINES[engine])
