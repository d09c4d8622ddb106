"""Check the planner's own works before any load flow, and make those that are there from today."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from pandapower.auxiliary import pandapowerNet

from fcpflow import network
from fcpflow.commands.stages.forecasts import with_growth
from fcpflow.commands.stages.plans import blank_plans
from fcpflow.errors import InputError, Note, assumption, listing
from fcpflow.network.model import Grid, SupplyArea
from fcpflow.network.own_works.altering import altered, committed_later, is_in
from fcpflow.network.own_works.epochs import epochs
from fcpflow.network.own_works.equipment import with_figures
from fcpflow.settings import Catalogue, Study
from fcpflow.settings.own_works import OwnWork


def with_works_settled(
    study: Study, catalogue: Catalogue, path: Path | None, areas: Callable[[Study], Sequence[SupplyArea]]
) -> Study:
    """With the catalogue's figures, and dates as years ahead, so that the stored settings say it all."""
    works = study.reinforcement.works
    uses = Counter(work.name for work in works)
    faults = [
        f"reinforcement.works: {count} works are named {name!r}" for name, count in uses.items() if count > 1
    ]
    settled = []
    for work in works:
        try:
            settled.append(with_figures(work, catalogue))
        except InputError as error:
            faults += error.faults
    if not faults and (dated := [work.name for work in works if work.year is not None]):
        base_year = study.growth.base_year or _base_year(areas(with_works(study, [])), study)
        if base_year is None:
            faults.append(
                f"reinforcement.works {dated[0]!r}: the year of the model's demand is not known; "
                "set growth.base_year, or give after_years"
            )
        else:
            settled = [_in_years_ahead(work, base_year) for work in settled]
    if faults:
        raise InputError(faults).within(path) if path else InputError(faults)
    return with_works(study, settled) if works else study


def with_works(study: Study, works: list[OwnWork]) -> Study:
    return study.model_copy(update={"reinforcement": study.reinforcement.model_copy(update={"works": works})})


def _base_year(areas: Sequence[SupplyArea], study: Study) -> int | None:
    return (
        with_growth([plan for area in areas for plan in blank_plans(area, study)], study).plans[0].base_year
    )


def _in_years_ahead(work: OwnWork, base_year: int) -> OwnWork:
    if work.year is None:
        return work
    return work.model_copy(update={"year": None, "after_years": min(max(work.year - base_year, 0), 100)})


def with_todays_works(prepared: pandapowerNet, study: Study) -> tuple[pandapowerNet, list[Note]]:
    """The other works are tried too, on the whole network."""
    works = study.reinforcement.works
    if not works:
        return prepared, []
    today, later = [work for work in works if work.from_today], committed_later(works)
    states = [network.build_grid(prepared)]
    for work in (*today, *later):
        states.append(altered(states[-1], work).grid)
    options = (work for work in works if not work.committed)
    if faults := [fault for work in options for fault in _never_possible(work, states[len(today) :])]:
        raise InputError(faults)
    found = (
        (today, "The network includes these committed works"),
        (
            later,
            "Committed works count from their dates in schemes and in headroom by year, but not in limits",
        ),
    )
    notes = [assumption(f"{text}: {listing(work.name for work in some)}.") for some, text in found if some]
    return states[len(today)].net, notes


def _never_possible(option: OwnWork, states: Sequence[Grid]) -> Iterator[str]:
    """It may rest on a committed work. If it never fits, its faults are those in the last state."""
    faults: tuple[str, ...] = ()
    for grid in states:
        try:
            altered(grid, option)
        except InputError as error:
            faults = error.faults
        else:
            return
    yield from faults


def check_in_areas(areas: Sequence[SupplyArea], study: Study) -> None:
    """A later work is made in one supply area, which must hold all that it names."""
    later = [work for work in study.reinforcement.works if not work.from_today]
    grids = [epoch.area.grid for area in areas for epoch in epochs(area, study)] if later else []
    for work in later:
        if not (own := [grid for grid in grids if is_in(grid, work)]):
            raise InputError(f"reinforcement.works {work.name!r}: it is in no supply area that is studied")
        if not work.committed and (faults := list(_never_possible(work, own))):
            raise InputError(faults)
