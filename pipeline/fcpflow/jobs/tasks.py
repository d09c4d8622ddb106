"""Which groups to study, how fast each grows, and how far to sweep it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from fcpflow.errors import InputError, Note, assumption, listing
from fcpflow.jobs.inputs import Inputs
from fcpflow.network.model import Group, SupplyArea
from fcpflow.pricing import growth_reached_pct, lineage
from fcpflow.readers.suggest import hint
from fcpflow.settings import Catalogue, Study

EngineName = Literal["native", "pandapower"]
Verify = Literal["binding", "all"]

DEFAULT_GROWTH_PCT = 1.0
MAX_SWEEP_PCT = 1000.0


@dataclass(frozen=True)
class Task:
    """All that a worker needs to study one group. It reads no files."""

    area: SupplyArea
    group: Group
    study: Study
    catalogue: Catalogue
    growth_pct: float
    engine: EngineName
    verify: Verify
    reported: bool  # False if studied only for its part in the charges below it

    @property
    def horizon_growth_pct(self) -> float:
        # Rounded, or 10.000000000000009 would take the sweep one step further.
        return round(growth_reached_pct(self.growth_pct, self.study.pricing.horizon_years), 9)

    @property
    def sweep_to_pct(self) -> float:
        return max(self.study.demand.max_growth_pct, self.horizon_growth_pct)


def plan_tasks(
    inputs: Inputs, chosen: Sequence[str], engine: EngineName, verify: Verify
) -> tuple[list[Task], list[Note]]:
    """The chosen groups, or all of them, and the groups above whose charges they also pay."""
    study, parents = inputs.study, inputs.parents
    _check_names(study, chosen, list(parents))
    reported = set(chosen or parents)
    above = {name for group in reported for name in lineage(group, parents)}
    studied = above if study.reinforcement.enabled else reported
    tasks = [
        Task(area, group, study, inputs.catalogue, _rate_pct(study, name), engine, verify, name in reported)
        for area in inputs.areas
        for group in area.groups
        if (name := group.name) in studied
    ]
    _check_sweeps(tasks)
    return tasks, _growth_notes(study, tasks) + _sweep_notes(study, tasks)


def _rate_pct(study: Study, group: str) -> float:
    default_pct = DEFAULT_GROWTH_PCT if study.growth.rate_pct is None else study.growth.rate_pct
    return study.growth.by_group.get(group, default_pct)


def _check_names(study: Study, chosen: Sequence[str], known: list[str]) -> None:
    if not known:
        raise InputError("the network has no group to study: it needs a line or a transformer in service")
    faults = [
        f"{place}: there is no group '{name}'; {hint(name, known)}"
        for place, names in (("growth.by_group", study.growth.by_group), ("--group", chosen))
        for name in names
        if name not in known
    ]
    if faults:
        raise InputError(faults)


def _check_sweeps(tasks: list[Task]) -> None:
    if runaway := [task.group.name for task in tasks if task.sweep_to_pct > MAX_SWEEP_PCT]:
        raise InputError(
            f"demand in {listing(runaway)} would grow by more than {MAX_SWEEP_PCT:g}% within the pricing "
            "horizon; lower the growth rate or pricing.horizon_years"
        )


def _growth_notes(study: Study, tasks: list[Task]) -> list[Note]:
    unset = [task.group.name for task in tasks if task.group.name not in study.growth.by_group]
    if study.growth.rate_pct is not None or not unset:
        return []
    where = f" in {listing(unset)}" if study.growth.by_group else ""
    return [assumption(f"Demand{where} grows {DEFAULT_GROWTH_PCT:g}% a year, as growth.rate_pct is not set.")]


def _sweep_notes(study: Study, tasks: list[Task]) -> list[Note]:
    usual_pct = study.demand.max_growth_pct
    raised = [
        f"{task.group.name} ({task.sweep_to_pct:.1f}%)" for task in tasks if task.sweep_to_pct > usual_pct
    ]
    text = (
        f"The sweep goes past {usual_pct:g}% to cover growth within the pricing horizon: {listing(raised)}."
    )
    return [assumption(text)] if raised else []
