"""What every stage of one group's study has in common."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import ceil
from typing import Any

import numpy as np

from fcpflow.errors import StudyError
from fcpflow.loadflow.engine import Conditions, Engine, Lead, Readings
from fcpflow.loadflow.faults import InfeedReader
from fcpflow.loadflow.native import NativeEngine
from fcpflow.loadflow.reference import PandapowerEngine
from fcpflow.loadflow.supply_mix import SupplyMix, supply_mix
from fcpflow.network.cases import Cases, one_case
from fcpflow.network.circuits import circuit_of, circuits
from fcpflow.network.demand_paths import Demand, DemandPath, EvenGrowth, Listed
from fcpflow.network.firm_sites import FirmSites, firm_sites
from fcpflow.network.model import BASE_MVA, NORMAL, Flags, Floats, Grid, Group, Ints, SupplyArea
from fcpflow.network.own_works.carried_demand import as_at_first
from fcpflow.network.sections import Outage, isolated_outages, known_sections
from fcpflow.planning.faults.duties import Duties
from fcpflow.planning.faults.levels import PeakFaults
from fcpflow.planning.findings import Key, Limit, Scenario
from fcpflow.settings import Study

Targets = tuple[tuple[str, float], ...]  # bus names, and per unit

NONE = np.zeros(0, dtype=np.int64)
_OF_THE_GRID = ("circuits", "_sections")
_ENGINES: dict[str, Callable[[Grid, Sequence[Lead]], Engine]] = {
    "native": NativeEngine,
    "pandapower": PandapowerEngine,
}


@dataclass(frozen=True)
class Offers:
    """What is known of the planner's options, which must harm no other group at any of these levels."""

    levels: Floats
    # By name and the own works built before it: why it is not offered, or None if it is.
    bars: dict[tuple[str, tuple[str, ...]], str | None] = field(default_factory=dict)


@dataclass(frozen=True)
class Setup:
    """One state of a supply area, and the path of demand to follow in it."""

    area: SupplyArea
    position: int  # in `area.groups`, of the group that is being studied
    study: Study
    path: DemandPath
    levels: Floats  # the steps along the path
    make_engine: Callable[[Grid, Sequence[Lead]], Engine] = NativeEngine
    counts: Counter[str] = field(default_factory=Counter)  # shared with every reinforced state
    infeed_reader: InfeedReader = field(default_factory=InfeedReader)  # likewise
    intact_rating: int = NORMAL
    raised: Mapping[Scenario, Targets] = field(default_factory=dict)  # assumed voltage targets
    may_stand: frozenset[Key] | None = None  # the limits that can count as standing, if not all
    leads: tuple[Lead, ...] = ()  # solutions of cases that an earlier search took for collapses
    own_built: tuple[str, ...] = ()  # the names of the planner's works that this state adds
    offers: Offers | None = None  # shared like `counts`; None where no options compete
    # The open points that each outage closes today, for states that reinforce today's. All are by name.
    practice: Mapping[tuple[Scenario, frozenset[str]], frozenset[str]] = field(default_factory=dict)
    unreplayed: list[tuple["Setup", Limit]] | None = None  # shared; None if each is replayed at once
    gives_up: bool = False  # see Conditions; for looks that report no collapse

    @cached_property
    def grid(self) -> Grid:
        return self.area.grid

    @property
    def group(self) -> Group:
        return self.area.groups[self.position]

    def grid_in(self, scenario: Scenario) -> Grid:
        """With the scenario's voltage targets."""
        grid, regulators = self.grid, self.grid.regulators
        if not (targets := self.raised.get(scenario, ())):
            return grid
        target_pu = regulators.target_pu.copy()
        for name, raised_pu in targets:
            target_pu[regulators.node == grid.buses.node[grid.buses.name == name][0]] = raised_pu
        return replace(grid, regulators=regulators._replace(target_pu=target_pu))

    def engine_in(self, scenario: Scenario) -> Engine:
        targets = self.raised.get(scenario, ())
        if targets not in self._engines:
            self._engines[targets] = self.make_engine(self.grid_in(scenario), self.leads)
        return self._engines[targets]

    @cached_property
    def _engines(self) -> dict[Targets, Engine]:
        return {}

    @cached_property
    def screens(self) -> list[Any]:
        """Kept here by `own_screens`."""
        return []

    @cached_property
    def swept(self) -> list[Any]:
        """The screens in which `confirmed_limits` found this state's limits, until its programme starts."""
        return []

    @cached_property
    def supply_mix(self) -> SupplyMix | None:
        """In the intact network, where the path starts. None if it has no solution."""
        intact = self.engine.solve(one_case(), self.conditions("peak"), [0.0])
        return intact and supply_mix(self.grid, intact)

    @property
    def engine(self) -> Engine:
        return self.engine_in("peak")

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

    @property
    def circuit_of(self) -> Ints:
        return circuit_of(self.grid)

    def sections_of(self, some: Sequence[Outage]) -> dict[Outage, list[Outage]]:
        """For those of these that are circuits."""
        wanted, known = set(some).intersection(self.circuits), self._sections
        if new := sorted(wanted.difference(known)):
            known.update(isolated_outages(self.grid, new))
        return {circuit: known[circuit] for circuit in wanted}

    @cached_property
    def _sections(self) -> dict[Outage, list[Outage]]:
        return known_sections(self.grid)

    @property
    def firm_sites(self) -> FirmSites:
        return firm_sites(self.grid)

    @cached_property
    def has_demand(self) -> Flags:
        """[node] anywhere along the path. A net exporter cannot offset another's loss."""
        added = self.path.at(self.levels).added_pu.real.any(axis=0)
        return np.asarray(added | (self.grid.nodes.load_pu.sum(axis=1).real > 0))

    @property
    def skips_steps(self) -> bool:
        return self.study.skips_cases and self.path.straight

    def along(self, path: DemandPath, levels: Floats | None = None) -> "Setup":
        other = replace(self, path=path, levels=self.levels if levels is None else levels)
        vars(other).update({name: known for name, known in vars(self).items() if name in _OF_THE_GRID})
        vars(other).update(_engines=self._engines)
        return other

    def at(self, demand: Demand) -> "Setup":
        """With these states of demand as its levels."""
        return self.along(Listed(demand), np.arange(len(demand.factor), dtype=float))

    def with_faults_at(self, demand: Demand) -> "Setup":
        """The same, where fault levels are wanted too: today's are then worked out only once."""
        other = self.at(demand)
        faults = self.faults.along(other.path)
        vars(other).update(faults=faults, duties=self.duties.along(faults))
        return other

    def with_same_flows(self, **changes: Any) -> "Setup":
        """For changes, such as of switchgear, after which no load flow or fault level need be found again."""
        other = replace(self, **changes)
        vars(other).update({name: known for name, known in vars(self).items() if name in _OF_THE_GRID})
        vars(other).update(_engines=self._engines, faults=self.faults)
        return other

    @property
    def giving_up(self) -> "Setup":
        return self if self.gives_up else self._giving_up

    @cached_property
    def _giving_up(self) -> "Setup":
        other = replace(self, gives_up=True)
        vars(other).update(_engines=self._engines, _sections=self._sections)
        return other

    def with_customers(self, buses: Ints) -> "Setup":
        """A bus that takes new demand has its voltage watched, and ends any circuit that ran through it."""
        old = self.grid.buses
        if old.customer[buses].all():
            return self
        new = np.isin(np.arange(len(old.kv)), buses)
        grid = replace(
            self.grid, buses=old._replace(customer=old.customer | new, occupied=old.occupied | new)
        )
        other = replace(self, area=replace(self.area, grid=grid))
        vars(other).update(_engines=self._engines)
        return other

    def conditions(
        self, scenario: Scenario, kept: Floats | None = None, wanted: Flags | None = None
    ) -> Conditions:
        whole = self._conditions[scenario]
        return whole if kept is None and wanted is None else replace(whole, kept=kept, wanted=wanted)

    @cached_property
    def _conditions(self) -> dict[Scenario, Conditions]:
        study = self.study
        rounds, floor_pu = study.taps.mode == "rounded", study.limits.collapse_pu
        return {
            "peak": Conditions(self.path, 1.0, rounds, floor_pu, None, self.gives_up),
            "maintenance": Conditions(
                self.path, study.demand.maintenance_share, rounds, floor_pu, None, self.gives_up
            ),
        }

    def read(
        self,
        cases: Cases,
        scenario: Scenario,
        levels: Floats,
        branches: Ints = NONE,
        nodes: Ints = NONE,
        kept: Floats | None = None,
        wanted: Flags | None = None,
    ) -> Readings:
        engine = self.engine_in(scenario)
        before = engine.solved_count
        readings = engine.read(
            cases, self.conditions(scenario, kept, wanted), levels.tolist(), branches, nodes
        )
        self.counts["solved"] += engine.solved_count - before
        return readings

    def intact_solves(self, scenario: Scenario) -> Flags:
        """[level]"""
        return self.engine_in(scenario).intact_solves(self.conditions(scenario), self.levels.tolist())

    def peak_mw(self, levels: Floats) -> Floats:
        """[node, level] demand at peak. Several calls in a row ask the same, and share the answer."""
        if (key := np.asarray(levels, dtype=float).tobytes()) not in self._latest_mw:
            today_mw = BASE_MVA * self.grid.nodes.load_pu.sum(axis=1).real
            factor, added_pu, _ = self.path.at(levels)
            if len(self._latest_mw) > 1:
                self._latest_mw.clear()
            self._latest_mw[key] = (today_mw * factor + BASE_MVA * added_pu.real).T
            self._latest_mw[key].flags.writeable = False
        return self._latest_mw[key]

    @cached_property
    def _latest_mw(self) -> dict[bytes, Floats]:
        return {}

    def group_mw(self, position: int, levels: Floats) -> Floats:
        """[level] the peak demand of any group of the area."""
        return np.asarray(self.area.nodes_within(position) @ self.peak_mw(levels))

    def demand_mva(self, level: float) -> float:
        """That of the group. Load that works have moved counts where it was, so that this tells the date."""
        area, path = as_at_first(self.area, self.path)
        return float(path.at(np.array([level])).mva(area.grid, area.nodes_within(self.position))[0])

    def takes_pairs(self, position: int) -> bool:
        """Whether second outages can matter to a group at any level of the sweep."""
        security = self.study.security
        if security.n2 != "p2":
            return security.n2 == "all"
        return bool(self._highest_mw[position] > security.second_outage_above_mw)

    @cached_property
    def _highest_mw(self) -> Floats:
        """[group]"""
        within = self.area.nodes_within(np.arange(len(self.area.groups)))
        return np.asarray((within @ self.peak_mw(self.levels)).max(axis=1))


def even_growth(area: SupplyArea, group: Group, study: Study, to_pct: float, engine: str = "native") -> Setup:
    """All load in and below a group grows in the study's steps, while other load stays put."""
    if not area.grid.nodes.source_pu.any():
        raise StudyError("it has no path to a source, even with every open point closed")
    position, step_pct = area.position(group.name), study.demand.step_pct
    levels_pct = np.round(step_pct * np.arange(ceil(to_pct / step_pct - 1e-9) + 1), 9)
    return Setup(area, position, study, EvenGrowth(area.nodes_within(position)), levels_pct, _ENGINES[engine])
