"""Whether one connection fits, and what it triggers or brings forward."""

import os
from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from itertools import takewhile
from math import isfinite
from pathlib import Path
from typing import Any, get_args

from fcpflow.batch.checkpoints import Checkpoints
from fcpflow.batch.progress import Progress, silent
from fcpflow.batch.workers import run_tasks
from fcpflow.commands.stages.connection import ConnectionKind, Costs, Request, connection_costs
from fcpflow.commands.stages.inputs import Inputs, Source, load_inputs
from fcpflow.commands.stages.options import check_options
from fcpflow.commands.stages.record import describe_inputs, describe_notes
from fcpflow.commands.stages.site_forecasts import SiteForecasts, site_forecasts
from fcpflow.commands.stages.site_names import find_substation
from fcpflow.commands.stages.site_tasks import SitesTask, epoch_suffix, states_of
from fcpflow.commands.stages.writing import own_files, written
from fcpflow.commands.stages.years import Year, calendar, chosen_scenarios
from fcpflow.errors import InputError
from fcpflow.network.own_works.epochs import by_epoch
from fcpflow.network.plant_names import PlantNames
from fcpflow.planning import Room, SiteYear
from fcpflow.quiet import quiet_pandapower
from fcpflow.readers.suggest import hint
from fcpflow.reports.folder import check_folder, using
from fcpflow.reports.site_rows import Row, in_order, limit_cells
from fcpflow.results import Tables, schema

_TABLES = ("connection", "connection_years", "connection_schemes")
_LARGEST_MW = 10_000


def connect(
    source: Source = None,
    out: str | os.PathLike[str] | None = None,
    *,
    at: str,
    mw: float,
    year: Year | None = None,
    scenario: str | None = None,
    kind: ConnectionKind = "demand",
    jobs: int | None = None,
    settings: Mapping[str, Any] | None = None,
    progress: Progress = silent,
) -> Tables:
    """Return the tables `connection`, `connection_years` and `connection_schemes`.

    Args:
        source: A study file, a network file or a pandapower network, which is left unchanged.
            None takes the bundled example.
        out: The folder to write to. None writes nothing.
        at: The substation, or any bus.
        mw: The size of the connection.
        year: When it connects: a calendar year, or text such as "+3". None is the base year.
        scenario: The scenario that other demand follows. None takes `growth.scenario`, or else the first.
        kind: Demand, or a synchronous or inverter generator.
        jobs: How many processes to use. None starts workers only if they would save time.
        settings: Study keys to set.
        progress: Called with a message, the number of parts done and the number in all.

    Raises:
        InputError: With the faults found in the input. A part that cannot be studied raises nothing,
            and is listed under "failures" in the record.
    """
    check_options(jobs)
    _check(mw, kind)
    progress("Reading the network", 0, 0)
    with quiet_pandapower():
        inputs = load_inputs(source, settings)
        forecasts = site_forecasts(inputs)
        request = _request(inputs, forecasts, at, float(mw), year, scenario, kind)
    folder = None if out is None else Path(out)
    with using(folder) if folder else nullcontext():
        if folder:
            check_folder(folder, own_files(_TABLES), "connect")
        tasks = list(_headroom_tasks(inputs, request))
        done = run_tasks(tasks, 1, None, Checkpoints(None), progress, "the substation")
        failed = {one.name: one.failure for one in done if one.result is None}
        found = [one.result for one in done if one.result and not failed]
        years = tuple(year for one in found for year in one.by_substation[request.site.name])
        rooms = [getattr(one, kind) for one in years]
        costs = connection_costs(inputs, request, rooms, jobs, progress) if rooms else Costs()
        notes = [
            *inputs.notes,
            *forecasts.notes,
            *(note for one in found for note in one.notes),
            *costs.notes,
        ]
        options = {"at": at, "mw": mw, "year": year, "scenario": scenario, "kind": kind, "jobs": jobs}
        record = describe_inputs(inputs, options, "connect") | describe_notes(notes)
        failures = failed or costs.failures
        record |= {"base_year": forecasts.base_year, "failures": failures}
        return written(folder, Tables(_tables(request, years, costs), record), _page)


def _check(mw: float, kind: str) -> None:
    faults = []
    if isinstance(mw, bool) or not (isinstance(mw, int | float) and isfinite(mw) and 0 < mw <= _LARGEST_MW):
        advice = "; for a generator, give its size and --kind" * (isinstance(mw, int | float) and mw < 0)
        faults.append(f"--mw must be above 0 and at most {_LARGEST_MW:,}, not {mw!r}{advice}")
    if kind not in get_args(ConnectionKind):
        faults.append(f"--kind: there is no kind '{kind}'; {hint(str(kind), get_args(ConnectionKind))}")
    if faults:
        raise InputError(faults)


def _request(
    inputs: Inputs,
    forecasts: SiteForecasts,
    at: str,
    mw: float,
    year: Year | None,
    scenario: str | None,
    kind: ConnectionKind,
) -> Request:
    number, site = find_substation(inputs, at)
    dates = calendar(forecasts, inputs.study.pricing.horizon_years)
    named = inputs.study.growth.scenario if scenario is None else scenario
    name, *_ = chosen_scenarios(forecasts, [] if named is None else [named])
    [first] = dates.years_ahead(["+0" if year is None else year])
    years_ahead = range(first, max(first, dates.usual) + 1)
    return Request(inputs.areas[number], site, kind, mw, name, forecasts.of(name, number), dates, years_ahead)


def _headroom_tasks(inputs: Inputs, request: Request) -> Iterator[SitesTask]:
    generation = inputs.study.generation.model_copy(update={"enabled": request.kind != "demand"})
    study = inputs.study.model_copy(update={"generation": generation})
    for epoch, years in by_epoch(request.area, study, request.years_ahead):
        states = epoch.carried(states_of([request.forecast], years))
        yield SitesTask(request.site.name + epoch_suffix(epoch), epoch.area, (request.site,), study, states)


def _tables(request: Request, years: tuple[SiteYear, ...], costs: Costs) -> dict[str, Any]:
    names = PlantNames(request.area.grid)
    by_year = [
        _year_row(request, ahead, one, names) for ahead, one in zip(request.years_ahead, years, strict=False)
    ]
    first = by_year[0] if by_year else request.calendar.cells(request.years_ahead[0]) | {"fits": False}
    fitting = list(takewhile(lambda row: row["fits"], by_year))
    verdict: Row = {
        "substation": request.site.name,
        "group": request.group.name,
        "kind": request.kind,
        "mw": request.mw,
        "scenario": request.scenario,
        "studied_to_years_ahead": request.years_ahead[-1],
        **first,
        **({f"fits_until_{key}": fitting[-1][key] for key in ("year", "years_ahead")} if fitting else {}),
        **costs.cells,
        "caveats": in_order([*(by_year[0]["caveats"] if by_year else ["failed"]), *costs.caveats]),
    }
    rows = dict(zip(_TABLES, ([verdict], by_year, costs.rows), strict=True))
    return {name: schema.make_table(name, found) for name, found in rows.items()}


def _year_row(request: Request, ahead: int, year: SiteYear, names: PlantNames) -> Row:
    room: Room = getattr(year, request.kind)
    caveats = [*year.caveats, *room.caveats, *["beyond-forecast"] * (ahead > request.forecast.known_years)]
    cells = {"headroom_mw": room.mw, "fits": request.fits(room), "caveats": in_order(caveats)}
    return {**request.calendar.cells(ahead), **cells, **limit_cells(room, names)}


def _page(tables: Tables) -> str:
    from fcpflow.reports.pages.connect import connect_page

    return connect_page(tables)
