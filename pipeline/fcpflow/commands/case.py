"""The solved network behind a limit."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, TypeVar

from pandapower.auxiliary import pandapowerNet
from pandapower.file_io import to_json
from pydantic import TypeAdapter, ValidationError

from fcpflow import planning
from fcpflow.commands.read_results import read_results
from fcpflow.commands.stages.inputs import find_areas
from fcpflow.errors import InputError, Note, assumption, warning
from fcpflow.network.coincident import as_studied
from fcpflow.network.model import Group, SupplyArea
from fcpflow.network.plant_names import PlantNames
from fcpflow.planning import Barrier, Limit
from fcpflow.quiet import quiet_pandapower
from fcpflow.readers.pandapower_json import parse_pandapower_json
from fcpflow.readers.suggest import hint
from fcpflow.readers.validation import validate
from fcpflow.reports.folder import write_network
from fcpflow.results import Results, schema
from fcpflow.settings import Study

T = TypeVar("T")


@dataclass(frozen=True)
class Case:
    """`net` has the outage out of service, loads scaled, taps set and its `res_` tables filled."""

    net: pandapowerNet
    limit: Limit
    growth_pct: float  # at which it was solved
    notes: tuple[Note, ...]
    generator_mva: float | None = None  # for a generation limit: the new generator, just too large
    element_name: str = ""  # these three as people read them
    outage_name: str = ""
    switching_name: str = ""


class _Entry(NamedTuple):
    group: str
    scenario: str
    kind: str
    element: str
    limit: Limit
    barrier: Barrier | None


def case(
    results: str | os.PathLike[str] | Results,
    element: str,
    out: str | os.PathLike[str] | None = None,
    *,
    group: str | None = None,
    kind: str | None = None,
    scenario: str | None = None,
) -> Case:
    """Solve the case behind a row of limits.csv or generation.csv.

    Args:
        results: A results folder, or what `run` returned.
        element: The element whose limit it is, as in the `element` or the `element_name` column.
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
    entry = _choose(_by_name(_entries(results), results, element), wanted)
    study = validate(Study, results.record["settings"], lambda _: schema.RECORD_FILE)
    with quiet_pandapower():
        area, place = _locate(results, study, entry.group)
        notes = _fault_notes(entry.limit, study)
        if entry.barrier:
            net = planning.solved_export(area, place, study, entry.barrier)
            solved = Case(net, entry.limit, 0.0, notes, round(entry.barrier.size_mva + 0.001, 3))
        else:
            net, growth_pct = planning.solved_case(area, place, study, entry.limit)
            solved = Case(net, entry.limit, growth_pct, notes + _notes(entry.limit, growth_pct))
        if out is not None:
            kept = write_network(Path(out), to_json(net))
            solved = replace(solved, notes=(*solved.notes, *map(warning, kept)))
    return _named(solved, PlantNames(area.grid))


def _named(solved: Case, names: PlantNames) -> Case:
    limit = solved.limit
    return replace(
        solved,
        element_name=names.element(limit.element),
        outage_name=names.outage(limit.outage),
        switching_name=", ".join(map(names.element, limit.switching)),
    )


def _by_name(entries: list[_Entry], results: Results, element: str) -> list[_Entry]:
    """The entries again under their people's names, unless the model has the name asked for."""
    if any(entry.element == element for entry in entries):
        return entries
    columns = [(results.limits, "element")]
    columns += [(results.generation, f"{prefix}limit_element") for prefix in ("", "inverter_")]
    names = {
        (group, code): name
        for table, key in columns
        for group, code, name in zip(table["group"], table[key], table[f"{key}_name"], strict=True)
    }
    named = [one._replace(element=names.get((one.group, one.element), one.element)) for one in entries]
    # Few keyboards have the dash that joins two substations.
    typed = element.replace("–", "-")
    return [
        *(one._replace(element=element) if one.element.replace("–", "-") == typed else one for one in named),
        *entries,
    ]


def _check_out(out: str | os.PathLike[str] | None, folder: Path, results: Results) -> None:
    own = [(folder / name).resolve() for name in filter(schema.is_result_name, results.record["files"])]
    if out is not None and Path(out).resolve() in own:
        raise InputError(f"{out}: is part of the results; choose another name")


def _document(results: Results, name: str) -> str:
    if name not in results.documents:
        raise InputError(f"{schema.RECORD_FILE}: is damaged: it does not list {name}")
    return results.documents[name]


def _entries(results: Results) -> list[_Entry]:
    """Demand limits from the earliest, then generation limits from the smallest."""
    limits = _parsed(results, schema.LIMITS_FILE, TypeAdapter(list[Limit]))
    barriers = _parsed(results, schema.BARRIERS_FILE, TypeAdapter(list[tuple[str, Barrier]]))
    limits.sort(key=lambda limit: (limit.trigger_pct, limit.exact_pct))
    barriers.sort(key=lambda pair: pair[1].size_mva)
    return [
        *(_Entry(one.group, one.scenario, one.kind, one.element, one, None) for one in limits),
        *(
            _Entry(group, "generation", one.kind, one.limit.element, one.limit, one)
            for group, one in barriers
        ),
    ]


def _parsed(results: Results, name: str, adapter: TypeAdapter[T]) -> T:
    try:
        return adapter.validate_json(_document(results, name))
    except ValidationError as error:
        raise InputError(f"{name}: is damaged: {error.errors()[0]['msg']}") from None


def _choose(limits: list[_Entry], wanted: Mapping[str, str | None]) -> _Entry:
    asked = []
    for field, value in wanted.items():
        if value is None:
            continue
        asked.append(f"{field} '{value}'")
        choices = [getattr(limit, field) for limit in limits]
        if value not in choices:
            raise InputError(f"no limit has {' and '.join(asked)}; {hint(value, choices)}")
        limits = [limit for limit in limits if getattr(limit, field) == value]
    return limits[0]


def _locate(results: Results, study: Study, name: str) -> tuple[SupplyArea, Group]:
    text = _document(results, schema.NETWORK_FILE)
    try:
        areas, _ = find_areas(parse_pandapower_json(text), study)
    except InputError as error:
        raise error.within(schema.NETWORK_FILE) from None
    for area in areas:
        for state, group in as_studied(area, study):
            if group.name == name:
                return state, group
    raise InputError(f"{schema.NETWORK_FILE}: has no group '{name}'; it has changed since the run")


def _fault_notes(limit: Limit, study: Study) -> tuple[Note, ...]:
    if limit.kind != "fault" or not study.fault_level.g74:
        return ()
    text = (
        "This is an equivalent network for calc_sc, which takes the voltage before the fault as 1.1 pu. "
        f"At the load flow's voltage the duty is {limit.value:.3f} kA. Where a duty is published, that is "
        "the published figure plus the change in this network's level since today."
    )
    return (assumption(text),)


def _notes(limit: Limit, growth_pct: float) -> tuple[Note, ...]:
    if growth_pct >= limit.trigger_pct:
        return ()
    text = (
        f"There is no solution at {limit.trigger_pct:g}% growth. "
        f"This is the last level that solves, {growth_pct:g}%."
    )
    return (warning(text),)
