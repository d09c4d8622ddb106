"""The parts of a study of substations or of a connection, as `batch` tasks."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from math import ceil

import numpy as np
from pydantic import TypeAdapter

from fcpflow import planning
from fcpflow.commands.stages.group_tasks import NO_EFFECT
from fcpflow.commands.stages.options import Verify
from fcpflow.network.demand_paths import Demand, stacked
from fcpflow.network.forecast import Forecast
from fcpflow.network.model import Group, SupplyArea
from fcpflow.network.own_works.epochs import Epoch
from fcpflow.network.substations import Substation, substations
from fcpflow.planning import Planned, SiteResults
from fcpflow.settings import Catalogue, Study

_SITES_IN_A_TASK = 8  # enough to share the work on each state, and few enough to share among workers
_SITE_RESULTS = TypeAdapter(SiteResults)


@dataclass(frozen=True)
class SitesTask:
    """The headroom of some substations of one group."""

    name: str
    area: SupplyArea
    sites: tuple[Substation, ...]
    study: Study
    states: Demand
    verify: Verify = "binding"
    engine: str = "native"

    def run(self) -> SiteResults:
        return planning.study_substations(self.area, self.sites, self.study, self.states, self.verify)

    def fingerprint(self) -> object:
        study = self.study.model_dump_json(exclude=NO_EFFECT | {"reinforcement": True})
        states = hashlib.sha256(b"".join(part.tobytes() for part in self.states)).hexdigest()
        return study, [site.name for site in self.sites], states, self.verify

    def saved_form(self) -> TypeAdapter[SiteResults]:
        return _SITE_RESULTS

    def relabelled(self, result: SiteResults) -> SiteResults:
        return result


def states_of(forecasts: Sequence[Forecast], years_ahead: Sequence[int]) -> Demand:
    """Every year of the first scenario, then of the next."""
    return stacked([forecast.at(np.array(years_ahead, dtype=float)) for forecast in forecasts])


def epoch_suffix(epoch: Epoch) -> str:
    """To keep the names of tasks apart."""
    return f", from year +{epoch.from_years}" if epoch.from_years else ""


def sites_tasks(
    area: SupplyArea, study: Study, states: Demand, verify: Verify, suffix: str = ""
) -> Iterator[SitesTask]:
    """The split does not depend on the number of workers, so nor do the results."""
    for position, of_group in groupby(substations(area), key=lambda site: area.bus_group[site.bus]):
        sites = list(of_group)
        parts = ceil(len(sites) / _SITES_IN_A_TASK)
        for part in range(parts):
            some = tuple(sites[len(sites) * part // parts : len(sites) * (part + 1) // parts])
            name = area.groups[position].name + f", part {part + 1} of {parts}" * (parts > 1)
            yield SitesTask(name + suffix, area, some, study, states, verify)


@dataclass(frozen=True)
class ProgrammeTask:
    """One group's schemes along a forecast. It is quick enough not to be kept."""

    name: str
    area: SupplyArea
    group: Group
    study: Study
    catalogue: Catalogue
    forecast: Forecast
    least_years: float
    engine: str = "native"

    def run(self) -> Planned:
        return planning.study_programme(
            self.area, self.group, self.study, self.catalogue, self.forecast, self.least_years
        )


@dataclass(frozen=True)
class GeneratorTask:
    """The schemes that a generator needs in one state of demand."""

    name: str
    area: SupplyArea
    site: Substation
    study: Study
    catalogue: Catalogue
    state: Demand
    mva: float
    synchronous: bool
    engine: str = "native"

    def run(self) -> Planned:
        return planning.study_generator(
            self.area, self.site, self.study, self.catalogue, self.state, self.mva, self.synchronous
        )
