"""The method, for the substations of one group and for a connection at one of them."""

from collections.abc import Sequence
from dataclasses import replace

from fcpflow.errors import assumption
from fcpflow.network.demand_paths import Demand
from fcpflow.network.forecast import Forecast
from fcpflow.network.model import Group, SupplyArea
from fcpflow.network.substations import Substation
from fcpflow.planning.caveats import site_caveats, site_notes
from fcpflow.planning.findings import Planned, SiteResults, SiteYear
from fcpflow.planning.reinforcement.dated import plan_through_years
from fcpflow.planning.reinforcement.generator import schemes_to_connect
from fcpflow.planning.search.assumed_targets import with_area_targets, with_raised_targets
from fcpflow.planning.search.replay import with_leads
from fcpflow.planning.setup import Setup, even_growth
from fcpflow.planning.substations.demand import DemandHeadroom
from fcpflow.planning.substations.export import with_generation
from fcpflow.planning.substations.own_plant import Sites
from fcpflow.settings import Catalogue, Study


def study_substations(
    area: SupplyArea, some: Sequence[Substation], study: Study, states: Demand, verify: str = "binding"
) -> SiteResults:
    """Each one's headroom in each state of demand. They must all be in one group."""
    as_given = _today(area, area.groups[area.bus_group[some[0].bus]], study)
    return with_leads(as_given, lambda setup: _study(setup, some, states, verify))


def _study(as_given: Setup, some: Sequence[Substation], states: Demand, verify: str) -> SiteResults:
    setup, sites = with_area_targets(as_given), Sites(as_given)
    demand = DemandHeadroom(setup, states, verify)
    found: dict[int, Sequence[SiteYear]] = {
        one.bus: demand.at(one.bus, sites.transformers(one.bus)) for one in some
    }
    if setup.study.generation.enabled:
        found |= with_generation(sites, states, found, verify)
    by_name = {one.name: _with_caveats(found[one.bus], site_caveats(setup, one.bus)) for one in some}
    return SiteResults(by_name, tuple(site_notes(setup)), dict(setup.counts))


def _with_caveats(years: Sequence[SiteYear], more: tuple[str, ...]) -> tuple[SiteYear, ...]:
    return tuple(replace(year, caveats=tuple(dict.fromkeys((*year.caveats, *more)))) for year in years)


def study_programme(
    area: SupplyArea, group: Group, study: Study, catalogue: Catalogue, forecast: Forecast, least_years: float
) -> Planned:
    """A group's schemes along a forecast."""

    def planned(as_given: Setup) -> Planned:
        programme, dates, notes = plan_through_years(
            with_raised_targets(as_given), forecast, least_years, catalogue, defer=False
        )
        text = f"Schemes are planned {dates.known_to_years:.0f} years ahead. One due later costs nothing."
        complete = not (dates.stopped or dates.incomplete)
        return Planned(
            programme.schemes if programme else (), complete, (*notes, *[assumption(text)] * complete)
        )

    return with_leads(_today(area, group, study), planned)


def study_generator(
    area: SupplyArea,
    site: Substation,
    study: Study,
    catalogue: Catalogue,
    state: Demand,
    mva: float,
    synchronous: bool,
) -> Planned:
    """The schemes that let a generator connect in one state of demand."""

    def planned(as_given: Setup) -> Planned:
        peak = Sites(as_given).with_busbar(site.bus).at(state)
        return Planned(schemes_to_connect(peak, catalogue, mva, synchronous))

    return with_leads(_today(area, area.groups[area.bus_group[site.bus]], study), planned)


def _today(area: SupplyArea, group: Group, study: Study) -> Setup:
    return even_growth(area, group, study, study.demand.max_growth_pct)
