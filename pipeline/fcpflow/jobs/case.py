"""The solved network behind a limit."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from pandapower.auxiliary import pandapowerNet
from pandapower.file_io import to_json
from pydantic import TypeAdapter, ValidationError

from fcpflow import planning
from fcpflow.errors import InputError, Note, warning
from fcpflow.jobs.inputs import find_areas
from fcpflow.jobs.quiet import quiet_pandapower
from fcpflow.jobs.saved import read_results
from fcpflow.network.model import Group, SupplyArea
from fcpflow.planning.results import Limit
from fcpflow.readers.pandapower_json import parse_pandapower_json
from fcpflow.readers.suggest import hint
from fcpflow.readers.validation import validate
from fcpflow.reports.folder import write_file
from fcpflow.results import Results, schema
from fcpflow.settings import Study


@dataclass(frozen=True)
class Case:
    """`net` has the outage out of service, loads scaled, taps set and its `res_` tables filled."""

    net: pandapowerNet
    limit: Limit
    growth_pct: float  # at which it was solved
    notes: tuple[Note, ...]


def case(
    results: str | os.PathLike[str] | Results,
    element: str,
    out: str | os.PathLike[str] | None = None,
    *,
    group: str | None = None,
    kind: str | None = None,
    scenario: str | None = None,
) -> Case:
    """Solve the case behind a row of limits.csv.

    Args:
        results: A results folder, or what `run` returned.
        element: The element whose limit it is.
        out: The pandapower JSON file to write. None writes nothing.
        group, kind, scenario: Pick among the element's limits. The default is the earliest.

    Raises:
        InputError: If no limit matches, or the results cannot be read.
    """
    if not isinstance(results, Results):
        folder = Path(results)
        results = read_results(folder)
        _check_out(out, folder, results)
    wanted = {"element": element, "group": group, "kind": kind, "scenario": scenario}
    limit = _choose(_limits(results), wanted)
    study = validate(Study, results.record["settings"], lambda _: schema.RECORD_FILE)
    with quiet_pandapower():
        net, growth_pct = planning.solved_case(*_locate(results, study, limit.group), study, limit)
        if out is not None:
            write_file(Path(out), to_json(net))
    return Case(net, limit, growth_pct, _notes(limit, growth_pct))


def _check_out(out: str | os.PathLike[str] | None, folder: Path, results: Results) -> None:
    own = [(folder / name).resolve() for name in filter(schema.is_result_name, results.record["files"])]
    if out is not None and Path(out).resolve() in own:
        raise InputError(f"{out}: is part of the results; choose another name")


def _document(results: Results, name: str) -> str:
    if name not in results.documents:
        raise InputError(f"{schema.RECORD_FILE}: is damaged: it does not list {name}")
    return results.documents[name]


def _limits(results: Results) -> list[Limit]:
    try:
        return TypeAdapter(list[Limit]).validate_json(_document(results, schema.LIMITS_FILE))
    except ValidationError as error:
        raise InputError(f"{schema.LIMITS_FILE}: is damaged: {error.errors()[0]['msg']}") from None


def _choose(limits: list[Limit], wanted: Mapping[str, str | None]) -> Limit:
    asked = []
    for field, value in wanted.items():
        if value is None:
            continue
        asked.append(f"{field} '{value}'")
        choices = [getattr(limit, field) for limit in limits]
        if value not in choices:
            raise InputError(f"no limit has {' and '.join(asked)}; {hint(value, choices)}")
        limits = [limit for limit in limits if getattr(limit, field) == value]
    return min(limits, key=lambda limit: (limit.trigger_pct, limit.exact_pct))


def _locate(results: Results, study: Study, name: str) -> tuple[SupplyArea, Group]:
    text = _document(results, schema.NETWORK_FILE)
    try:
        areas, _ = find_areas(parse_pandapower_json(text), study)
    except InputError as error:
        raise error.within(schema.NETWORK_FILE) from None
    for area in areas:
        for group in area.groups:
            if group.name == name:
                return area, group
    raise InputError(f"{schema.NETWORK_FILE}: has no group '{name}'; it has changed since the run")


def _notes(limit: Limit, growth_pct: float) -> tuple[Note, ...]:
    if growth_pct >= limit.trigger_pct:
        return ()
    text = (
        f"There is no solution at {limit.trigger_pct:g}% growth. "
        f"This is the last level that solves, {growth_pct:g}%."
    )
    return (warning(text),)
