"""How much room there is at every substation, in each scenario and year."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from fcpflow.batch.checkpoints import Checkpoints
from fcpflow.batch.progress import Progress, silent
from fcpflow.batch.task import Done
from fcpflow.batch.workers import run_tasks
from fcpflow.commands.stages.inputs import Inputs, Source, load_inputs
from fcpflow.commands.stages.options import Verify, check_options
from fcpflow.commands.stages.record import Stopwatch, describe_inputs, describe_notes
from fcpflow.commands.stages.site_forecasts import SiteForecasts, site_forecasts
from fcpflow.commands.stages.site_tasks import SitesTask, epoch_suffix, sites_tasks, states_of
from fcpflow.commands.stages.writing import own_files, written
from fcpflow.commands.stages.years import Calendar, Year, calendar, chosen_scenarios
from fcpflow.network.own_works.epochs import by_epoch
from fcpflow.network.plant_names import PlantNames
from fcpflow.planning import SiteResults
from fcpflow.quiet import quiet_pandapower
from fcpflow.reports.folder import check_folder, using
from fcpflow.reports.site_rows import Row, headroom_cells
from fcpflow.results import Tables, schema


class _Asked(NamedTuple):
    forecasts: SiteForecasts
    calendar: Calendar
    scenarios: list[str]
    years_ahead: list[int]


class _Span(NamedTuple):
    """The years in which one supply area has the same committed works."""

    years_ahead: list[int]
    tasks: list[SitesTask]


def headroom(
    source: Source = None,
    out: str | os.PathLike[str] | None = None,
    *,
    scenarios: str | Sequence[str] = (),
    years: Year | Sequence[Year] = (),
    jobs: int | None = None,
    verify: Verify = "binding",
    settings: Mapping[str, Any] | None = None,
    progress: Progress = silent,
    scheduler: str | None = None,
) -> Tables:
    """Return the table `substations`: demand and generation headroom, and the limits that set them.

    Args:
        source: A study file, a network file or a pandapower network, which is left unchanged.
            None takes the bundled example.
        out: The folder to write to. None writes nothing.
        scenarios: Study only these scenarios.
        years: Study only these years, each a calendar year or text such as "+3" for three years ahead.
        jobs: How many processes to use. None starts workers only if they would save time.
        verify: "all" replays every load-flow limit in pandapower, not only each substation's first.
        settings: Study keys to set, such as `{"generation.enabled": False}`.
        progress: Called with a message, the number of parts done and the number in all.
        scheduler: The address of a Dask scheduler to study the substations on.

    Raises:
        InputError: With the faults found in the input. Substations that cannot be studied raise
            nothing, and are listed under "failures" in the record.
    """
    check_options(jobs, verify=verify)
    clock = Stopwatch()
    progress("Reading the network", 0, 0)
    with clock.timing("read"), quiet_pandapower():
        inputs = load_inputs(source, settings)
        asked = _asked(inputs, scenarios, years)
    by_area = [list(_spans(inputs, asked, number, verify)) for number in range(len(inputs.areas))]
    tasks = [task for spans in by_area for span in spans for task in span.tasks]
    folder = None if out is None else Path(out)
    with using(folder) if folder else nullcontext():
        if folder:
            check_folder(folder, own_files(["substations"]), "headroom")
        kept = Checkpoints(folder)
        with clock.timing("study"):
            done = {one.name: one for one in run_tasks(tasks, jobs, scheduler, kept, progress, "substations")}
        kept.keep_only(done)
        rows = [row for number, some in enumerate(by_area) for row in _area_rows(asked, number, some, done)]
        options = {
            "scenarios": asked.scenarios,
            "years_ahead": asked.years_ahead,
            "jobs": jobs,
            "verify": verify,
        }
        record = describe_inputs(inputs, options, "headroom") | _describe(
            inputs, asked, list(done.values()), kept
        )
        tables = {"substations": schema.make_table("substations", rows)}
        return written(folder, Tables(tables, record | {"timings_s": clock.seconds}), _page)


def _asked(inputs: Inputs, scenarios: str | Sequence[str], years: Year | Sequence[Year]) -> _Asked:
    forecasts = site_forecasts(inputs)
    dates = calendar(forecasts, inputs.study.pricing.horizon_years)
    return _Asked(
        forecasts,
        dates,
        chosen_scenarios(forecasts, [scenarios] if isinstance(scenarios, str) else scenarios),
        dates.years_ahead([years] if isinstance(years, int | str) else years),
    )


def _spans(inputs: Inputs, asked: _Asked, number: int, verify: Verify) -> Iterator[_Span]:
    forecasts = [asked.forecasts.of(name, number) for name in asked.scenarios]
    for epoch, years in by_epoch(inputs.areas[number], inputs.study, asked.years_ahead):
        states = epoch.carried(states_of(forecasts, years))
        yield _Span(years, list(sites_tasks(epoch.area, inputs.study, states, verify, epoch_suffix(epoch))))


def _area_rows(
    asked: _Asked, number: int, spans: list[_Span], done: Mapping[str, Done[SiteResults]]
) -> list[Row]:
    """By substation, then scenario, then year."""
    rows = [
        row
        for one in spans
        for row in _rows(asked._replace(years_ahead=one.years_ahead), number, one.tasks, done)
    ]
    place = {name: k for k, name in enumerate(dict.fromkeys(row["substation"] for row in rows))}
    return sorted(rows, key=lambda row: (place[row["substation"]], asked.scenarios.index(row["scenario"])))


def _rows(
    asked: _Asked, number: int, tasks: list[SitesTask], done: Mapping[str, Done[SiteResults]]
) -> Iterator[Row]:
    """Of one supply area, in one span of years."""
    names = PlantNames(tasks[0].area.grid) if tasks else None
    for task in tasks:
        area, result = task.area, done[task.name].result
        for site, (state, (scenario, ahead)) in product(
            task.sites, enumerate(product(asked.scenarios, asked.years_ahead))
        ):
            row: Row = {
                "substation": site.name,
                "group": area.groups[area.bus_group[site.bus]].name,
                "scenario": scenario,
            }
            row |= asked.calendar.cells(ahead) | {"kv": area.grid.buses.kv[site.bus], "caveats": ("failed",)}
            if result and names:
                extended = ahead > asked.forecasts.of(scenario, number).known_years
                row |= headroom_cells(result.by_substation[site.name][state], names, extended)
            yield row


def _describe(
    inputs: Inputs, asked: _Asked, done: list[Done[SiteResults]], kept: Checkpoints
) -> dict[str, Any]:
    results = [one.result for one in done if one.result]
    notes = [
        *inputs.notes,
        *asked.forecasts.notes,
        *kept.notes,
        *(note for one in results for note in one.notes),
    ]
    return {
        **describe_notes(notes),
        "base_year": asked.calendar.base_year,
        "illustrative_costs": False,
        "failures": {one.name: one.failure for one in done if one.result is None},
        "reused_groups": [one.name for one in done if one.reused],
        "case_counts": {"total": dict(sum((Counter(one.counts) for one in results), Counter[str]()))},
    }


def _page(tables: Tables) -> str:
    from fcpflow.reports.pages.headroom import headroom_page

    return headroom_page(tables)
