"""What the commands that need no load flow start from, and how they are written."""

import json
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from pydantic import TypeAdapter, ValidationError

from fcpflow import __version__
from fcpflow.commands.read_results import read_results
from fcpflow.commands.stages.forecasts import with_tables
from fcpflow.commands.stages.origins import Origins, origins_of
from fcpflow.commands.stages.writing import written
from fcpflow.errors import InputError, Note, listing, warning
from fcpflow.pricing.dates import as_run
from fcpflow.pricing.growth import Growth
from fcpflow.pricing.outlook import outlook
from fcpflow.pricing.plan import Plan
from fcpflow.readers.overrides import flatten
from fcpflow.readers.plans import read_plans
from fcpflow.readers.study import set_over
from fcpflow.reports.explanation import Workings
from fcpflow.reports.files import json_text
from fcpflow.reports.folder import using
from fcpflow.reports.heading import stamped, study_title
from fcpflow.results import Results, Tables, schema
from fcpflow.settings import Study

Priceable: TypeAlias = str | os.PathLike[str] | Results
_FREE_SECTIONS = ("growth", "pricing", "sensitivity", "title")
_REDATED = (
    "The run dated the schemes of {} site by site. Each now falls due when its group's new growth reaches "
    "the same demand, which is only an estimate; a fresh run would date them exactly."
)
_PLANS = TypeAdapter(list[Plan])


@dataclass(frozen=True)
class Basis:
    plans: list[Plan]
    growths: dict[str, Growth]
    study: Study
    notes: list[Note]
    origins: Origins = field(default_factory=dict)
    run: Results | None = None  # None for a typed table

    @property
    def title(self) -> str | None:
        return study_title(self.run.record) if self.run else None

    @property
    def base_year(self) -> int | None:
        return next((plan.base_year for plan in self.plans), None)

    def reported(self, rows: Iterable[Mapping[str, Any]]) -> list[Mapping[str, Any]]:
        """The rows of the groups that were asked for, in the groups' own order."""
        order = {plan.group: position for position, plan in enumerate(self.plans) if plan.reported}
        return sorted((row for row in rows if row["group"] in order), key=lambda row: order[row["group"]])

    def unplanned(self) -> list[Note]:
        names = [plan.group for plan in self.plans if plan.reported and plan.steps is None]
        text = f"There are no charges for {listing(names)}: the run planned no reinforcement there."
        return [warning(text)] if names else []


def plans_json(plans: list[Plan]) -> str:
    return _PLANS.dump_json(plans).decode()


def load_basis(source: Priceable, settings: Mapping[str, Any] | None) -> Basis:
    keys = [".".join(key[:2]) for key in flatten(settings or {})]
    results = None
    if isinstance(source, Results) or not Path(source).is_file():
        results = source if isinstance(source, Results) else read_results(source)
        plans, stored, notes = _stored_plans(results), results.record["settings"], list[Note]()
    else:
        (plans, notes), stored = read_plans(Path(source)), {}
    study = set_over(stored, settings, schema.RECORD_FILE, notes)
    if fixed := [key for key in keys if not key.startswith(_FREE_SECTIONS)]:
        raise InputError(
            f"--set {key}: this could move the triggers, so it needs a fresh run" for key in fixed
        )
    plans, table_notes = with_tables(plans, study, keys)
    read = None if isinstance(source, Results) else Path(source)
    read = read / schema.PLANS_FILE if read and read.is_dir() else read
    # The run's own files are not read again; its figures are in the plans.
    named = origins_of({"plans": read}, study)
    origins = {key: one for key, one in named.items() if key.partition("[")[0] in ("plans", *keys)}
    growths, growth_notes = outlook(plans, study.growth)
    if not any(key.startswith("growth") for key in keys):
        growths = as_run(plans, growths)
    elif dated := [plan.group for plan in plans if plan.dating]:
        growth_notes.append(warning(_REDATED.format(listing(dated))))
    return Basis(plans, growths, study, [*notes, *table_notes, *growth_notes], origins, results)


def make_tables(
    command: str,
    rows: Mapping[str, Any],
    settings: Mapping[str, Any],
    notes: Iterable[Note],
    origins: Origins | None = None,
    base_year: int | None = None,
    title: str | None = None,
) -> Tables:
    unique = list(dict.fromkeys(notes))
    record = {
        "program": schema.PROGRAM,
        "command": command,
        "format_version": schema.FORMAT_VERSION,
        "versions": {"fcpflow": __version__},
        "inputs": origins or {},
        "base_year": base_year,
        "settings": json.loads(json_text(settings)),
        "assumptions": [note.text for note in unique if note.level == "assumption"],
        "warnings": [note.text for note in unique if note.level == "warning"],
    }
    tables = {name: schema.make_table(name, found, base_year) for name, found in rows.items()}
    return Tables(tables, stamped(record, title))


def write_tables(
    out: str | os.PathLike[str] | None,
    tables: Tables,
    page: Callable[[Tables], str],
    workings: Workings | None = None,
) -> Tables:
    """Returns the tables with their record as written. `page` is called only if there is a folder."""
    if out is None:
        return tables
    with using(Path(out)):
        return written(Path(out), tables, page, workings)


def _stored_plans(results: Results) -> list[Plan]:
    if schema.PLANS_FILE not in results.documents:
        raise InputError(f"{schema.RECORD_FILE}: is damaged: it does not list {schema.PLANS_FILE}")
    try:
        return _PLANS.validate_json(results.documents[schema.PLANS_FILE])
    except ValidationError as error:
        raise InputError(f"{schema.PLANS_FILE}: is damaged: {error.errors()[0]['msg']}") from None
