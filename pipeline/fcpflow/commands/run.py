"""The main job: from a network to headroom, reinforcements and charges."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import pandas as pd

from fcpflow.batch.checkpoints import Checkpoints
from fcpflow.batch.garbage import older_objects_spared
from fcpflow.batch.progress import Progress, silent
from fcpflow.batch.task import Done
from fcpflow.batch.workers import run_tasks
from fcpflow.commands.stages.group_tasks import GroupTask, Studied, Workload, plan_tasks
from fcpflow.commands.stages.inputs import Inputs, Source, load_inputs
from fcpflow.commands.stages.options import EngineName, Verify, check_options
from fcpflow.commands.stages.plans import completed
from fcpflow.commands.stages.questions import questions
from fcpflow.commands.stages.record import Stopwatch, describe_inputs, describe_study
from fcpflow.commands.stages.repricing import plans_json
from fcpflow.commands.stages.shared_works import Once, each_work_once, sharing_notes
from fcpflow.commands.stages.views import views
from fcpflow.errors import Note, assumption, listing
from fcpflow.network.plant_names import PlantNames
from fcpflow.pricing.charges import Charge, charge_warnings, price_plans
from fcpflow.pricing.dates import years_until
from fcpflow.pricing.growth import Growth
from fcpflow.pricing.plan import Plan
from fcpflow.quiet import quiet_pandapower
from fcpflow.reports.edcm import edcm_rows
from fcpflow.reports.explanation import run_workings
from fcpflow.reports.files import file_names, json_text, network_file_names
from fcpflow.reports.folder import check_folder, using
from fcpflow.reports.outcome import Outcome
from fcpflow.reports.publish import publish
from fcpflow.reports.questions.asking import other_warnings
from fcpflow.reports.tables import result_tables
from fcpflow.results import Results, schema
from fcpflow.settings import Study


@older_objects_spared()
def run(
    source: Source = None,
    out: str | os.PathLike[str] | None = None,
    *,
    groups: str | Sequence[str] = (),
    jobs: int | None = None,
    engine: EngineName = "native",
    verify: Verify = "binding",
    settings: Mapping[str, Any] | None = None,
    progress: Progress = silent,
    scheduler: str | None = None,
) -> Results:
    """Find each group's limits, headroom, reinforcements and charge.

    Args:
        source: A study file, a network file or a pandapower network, which is left unchanged.
            None runs the bundled example.
        out: The folder to write the results to. None writes nothing.
        groups: Report only these groups. Those above them are still studied, for the chained charge.
        jobs: How many processes to use. None starts workers only if they would save time.
        engine: "pandapower" runs the same study through pandapower, slowly.
        verify: "all" replays every limit in pandapower, not only those that bind.
        settings: Study keys to set, such as `{"growth.rate_pct": 2}`.
        progress: Called with a message, the number of groups done and the number in all.
        scheduler: The address of a Dask scheduler to study the groups on.

    Raises:
        InputError: With every fault found in the input. A group that cannot be studied raises
            nothing, and is listed in `Results.failures`.
    """
    check_options(jobs, engine, verify)
    chosen = [groups] if isinstance(groups, str) else list(groups)
    clock = Stopwatch()
    progress("Reading the network", 0, 0)
    with clock.timing("read"), quiet_pandapower():
        inputs = load_inputs(source, settings)
    work = plan_tasks(inputs, chosen, engine, verify)
    options = {"groups": chosen, "jobs": jobs, "engine": engine, "verify": verify}
    folder = None if out is None else Path(out)
    with using(folder) if folder else nullcontext():
        if folder:
            export = [schema.table_file(schema.EDCM_TABLE)] * inputs.study.pricing.edcm_export
            check_folder(folder, [*file_names(_network_files(inputs, work.tasks).values()), *export])
        kept = Checkpoints(folder)
        with clock.timing("study"):
            done = run_tasks(work.tasks, jobs, scheduler, kept, progress)
        kept.keep_only(inputs.parents)
        results = _priced(inputs, work._replace(notes=[*work.notes, *kept.notes]), done, options, clock)
        return _written(folder, results) if folder else results


def _priced(
    inputs: Inputs,
    work: Workload,
    done: Sequence[Done[Studied]],
    options: Mapping[str, Any],
    clock: Stopwatch,
) -> Results:
    tasks = work.tasks
    outcomes = list(map(GroupTask.outcome, tasks, done))
    once = _shared(inputs, work, outcomes)
    outcomes = [one.with_schemes(once.schemes.get(one.group.name, ())) for one in outcomes]
    plans = _completed_plans(inputs, work, outcomes)
    charges = price_plans(plans, work.growths, inputs.study.pricing)
    studied = {task.group.name for task in tasks}
    charges = [charge for charge in charges if charge.group in studied]

    notes = [*inputs.notes, *work.notes, *_upstream_notes(tasks), *charge_warnings(charges)]
    names = _plant_names(inputs)
    notes += sharing_notes(once, inputs.parents, names, inputs.study.pricing.horizon_years)
    export, export_notes = _edcm_table(plans, work.growths, inputs.study)
    record = describe_inputs(inputs, options) | describe_study(outcomes, [*notes, *export_notes], clock)
    results = _collect(inputs, work._replace(plans=plans), outcomes, charges, record, names)
    notes += [*export_notes, *(note for one in outcomes if one.result for note in one.result.notes)]
    asked = questions(inputs, notes, list(dict.fromkeys(names.values())), results)
    record = {**results.record, "questions": asked, "other_warnings": other_warnings(notes)}
    return replace(results, edcm_911=export, record=record)


def _shared(inputs: Inputs, work: Workload, outcomes: Sequence[Outcome]) -> Once:
    schemes = {
        one.group.name: one.result.programme.schemes
        for one in outcomes
        if one.result and one.result.programme
    }
    years = {
        plan.group: [years_until(step, plan, work.growths[plan.group]) for step in plan.steps or ()]
        for plan in _completed_plans(inputs, work, outcomes)
    }
    return each_work_once(schemes, years, inputs.parents)


def _edcm_table(
    plans: Sequence[Plan], growths: Mapping[str, Growth], study: Study
) -> tuple[pd.DataFrame | None, list[Note]]:
    if not study.pricing.edcm_export:
        return None, []
    rows, notes = edcm_rows(plans, growths, study)
    return schema.make_table(schema.EDCM_TABLE, rows), notes


def _written(out: Path, results: Results) -> Results:
    from fcpflow.reports.pages.run import run_page

    def page(record: Mapping[str, Any]) -> str:
        return run_page(replace(results, record=record))

    tables = results.tables | ({} if results.edcm_911 is None else {schema.EDCM_TABLE: results.edcm_911})
    record = publish(out, tables, results.documents, results.record, page, run_workings(results))
    return replace(results, record=record)


def _network_files(inputs: Inputs, tasks: Sequence[GroupTask]) -> dict[str, str]:
    """Named among all the groups, so that a group's file is the same whichever are chosen."""
    names = network_file_names(list(inputs.parents))
    reinforced = [task.group.name for task in tasks if task.reported and task.study.reinforcement.enabled]
    return {group: names[group] for group in reinforced}


def _upstream_notes(tasks: Sequence[GroupTask]) -> list[Note]:
    above = [task.group.name for task in tasks if not task.reported]
    text = f"Also studied, for the charge with upstream only: {listing(above)}."
    return [assumption(text)] if above else []


def _completed_plans(inputs: Inputs, work: Workload, outcomes: Sequence[Outcome]) -> list[Plan]:
    by_name, illustrative = {one.group.name: one for one in outcomes}, inputs.catalogue.illustrative
    return [
        completed(p, by_name[p.group], illustrative, inputs.study.generation.test_kind)
        if p.group in by_name
        else p
        for p in work.plans
    ]


def _plant_names(inputs: Inputs) -> dict[str, PlantNames]:
    """By group. Those of one supply area share theirs."""
    names = [PlantNames(area.grid) for area in inputs.areas]
    return {group.name: own for area, own in zip(inputs.areas, names, strict=True) for group in area.groups}


def _barriers(outcomes: Sequence[Outcome]) -> Iterator[tuple[str, dict[str, Any]]]:
    for outcome in outcomes:
        if outcome.result and (connection := outcome.result.connection):
            for barrier in dict.fromkeys(filter(None, (connection.synchronous, connection.inverter))):
                yield outcome.group.name, asdict(barrier)


def _collect(
    inputs: Inputs,
    work: Workload,
    outcomes: Sequence[Outcome],
    charges: Sequence[Charge],
    record: Mapping[str, Any],
    names: Mapping[str, PlantNames],
) -> Results:
    plans = {plan.group: plan for plan in work.plans}
    reported = [outcome for outcome in outcomes if plans[outcome.group.name].reported]
    files = _network_files(inputs, work.tasks)
    networks = {files[one.group.name]: one.reinforced_json for one in reported if one.reinforced_json}
    limits = [asdict(limit) for one in reported if one.result for limit in one.result.findings.limits]
    rows = result_tables(reported, plans, work.growths, inputs.study.pricing, files, names)
    rows["charges"] = [charge._asdict() for charge in charges if plans[charge.group].reported]
    base_year = work.plans[0].base_year
    return Results(
        **{name: schema.make_table(name, found, base_year) for name, found in rows.items()},
        record={**record, "base_year": base_year, "files": file_names(networks)},
        documents={
            schema.NETWORK_FILE: inputs.network_json,
            schema.LIMITS_FILE: json_text(limits),
            schema.BARRIERS_FILE: json_text(list(_barriers(reported))),
            schema.VIEWS_FILE: json.dumps(views(inputs.areas, reported, names)),
            schema.PLANS_FILE: plans_json(work.plans),
            **networks,
        },
    )
