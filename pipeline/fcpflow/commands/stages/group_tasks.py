"""Which groups to study, how fast each grows, and how far to sweep it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from pydantic import ConfigDict, TypeAdapter

from fcpflow import planning
from fcpflow.batch.task import Done
from fcpflow.commands.stages.dating import forecasts_to_follow, yearly_multiples
from fcpflow.commands.stages.forecasts import with_tables
from fcpflow.commands.stages.inputs import Inputs
from fcpflow.commands.stages.options import EngineName, Verify
from fcpflow.commands.stages.plans import blank_plans
from fcpflow.errors import InputError, Note, assumption, listing
from fcpflow.network.coincident import as_studied, coincidence_notes
from fcpflow.network.forecast import Forecast
from fcpflow.network.labels import labels_of, relabelled
from fcpflow.network.model import Group, SupplyArea
from fcpflow.network.saving import network_json
from fcpflow.planning import GroupResult, p2_class, typical_size_mva
from fcpflow.pricing import lineage
from fcpflow.pricing.dates import as_run
from fcpflow.pricing.growth import Growth
from fcpflow.pricing.outlook import outlook
from fcpflow.pricing.plan import Plan
from fcpflow.readers.pandapower_json import parse_pandapower_json
from fcpflow.readers.suggest import hint
from fcpflow.reports.outcome import Outcome
from fcpflow.settings import Catalogue, Study

Studied = tuple[GroupResult, str | None]  # with the reinforced network, as JSON

MAX_SWEEP_PCT = 1000.0
# These act before or after a group's study, or only through figures that the task carries anyway.
NO_EFFECT = dict.fromkeys(("title", "network", "ltds", "growth", "pricing", "sensitivity"), True)
_SAVED: TypeAdapter[Studied] = TypeAdapter(Studied, config=ConfigDict(ser_json_inf_nan="constants"))


@dataclass(frozen=True)
class GroupTask:
    """The study of one group, as a `batch` task."""

    area: SupplyArea
    group: Group
    study: Study
    catalogue: Catalogue
    sweep_to_pct: float
    engine: EngineName
    verify: Verify
    reported: bool  # False if studied only for its part in the charges below it
    test_size_mva: float | None
    growth: Forecast | tuple[float, ...]  # or else the multiple of its demand in each year

    @property
    def name(self) -> str:
        return self.group.name

    def run(self) -> Studied:
        result = planning.study_group(
            self.area,
            self.group,
            self.study,
            self.catalogue,
            sweep_to_pct=self.sweep_to_pct,
            engine=self.engine,
            verify=self.verify,
            test_size_mva=self.test_size_mva,
            growth=self.growth,
        )
        if result.programme is None:
            return result, None
        reinforced = network_json(result.programme.network) if self.reported else None
        return replace(result, programme=replace(result.programme, network=None)), reinforced

    def fingerprint(self) -> object:
        study = self.study.model_dump_json(
            exclude={**NO_EFFECT, "headroom": True, "reinforcement": {"catalogue"}}
        )
        own = self.name, self.sweep_to_pct, self.engine, self.verify, self.reported, self.test_size_mva
        pricing, timing = self.study.pricing, None
        if isinstance(self.growth, Forecast):
            timing = [self.growth.digest(), pricing.horizon_years, pricing.discount_pct]
        elif self.study.reinforcement.enabled:
            timing = [*self.growth, pricing.discount_pct]
        return study, self.catalogue.model_dump_json(), own, timing

    def saved_form(self) -> TypeAdapter[Studied]:
        return _SAVED

    def relabelled(self, result: Studied) -> Studied:
        found, text = result
        labels = labels_of(self.area.grid.net)
        return found, text and network_json(relabelled(parse_pandapower_json(text), labels))

    def outcome(self, done: Done[Studied]) -> Outcome:
        result, reinforced = done.result or (None, None)
        size = p2_class(self.group.demand_mw, self.study.security)
        return Outcome(self.group, size, result, done.failure, reinforced, done.seconds, done.reused)


class Workload(NamedTuple):
    tasks: list[GroupTask]
    plans: list[Plan]  # one for every group, with no steps yet
    growths: dict[str, Growth]
    notes: list[Note]


def plan_tasks(inputs: Inputs, chosen: Sequence[str], engine: EngineName, verify: Verify) -> Workload:
    """The chosen groups, or all of them, and the groups above whose charges they also pay."""
    study, parents = inputs.study, inputs.parents
    if unknown := [name for name in chosen if name not in parents]:
        raise InputError(f"--group: there is no group '{name}'; {hint(name, parents)}" for name in unknown)
    reported = set(chosen or parents)
    above = {name for group in reported for name in lineage(group, parents)}
    studied = above if study.reinforcement.enabled else reported
    blank = [
        replace(plan, reported=plan.group in reported)
        for area in inputs.areas
        for plan in blank_plans(area, study)
    ]
    plans, table_notes = with_tables(blank, study)
    growths, growth_notes = outlook(plans, study.growth)
    forecasts, plans, dating_notes = forecasts_to_follow(inputs, plans, growths)
    growths = as_run(plans, growths)
    nets = [area.grid.net for area in inputs.areas]
    sizes_mva = {kv: typical_size_mva(nets, kv) for kv in {plan.kv for plan in plans}}
    tasks = [
        GroupTask(
            area,
            group,
            study,
            inputs.catalogue,
            _sweep_pct(study, growths[name]),
            engine,
            verify,
            name in reported,
            study.generation.test_size_mva.get(name, sizes_mva[group.kv]),
            forecasts.get(name) or yearly_multiples(growths[name]),
        )
        for whole in inputs.areas
        for area, group in as_studied(whole, study)
        if (name := group.name) in studied
    ]
    _check_sweeps(tasks)
    table_notes += coincidence_notes(inputs.areas, study)
    return Workload(
        tasks, plans, growths, [*table_notes, *growth_notes, *dating_notes, *_sweep_notes(study, tasks)]
    )


def _sweep_pct(study: Study, growth: Growth) -> float:
    """Steep growth is probably a slip, but a large step change in a small group is not."""
    # Rounded, or 10.000000000000009 would take the sweep one step further.
    smooth_pct, stepped_pct = (
        round(100 * one.highest_within(study.pricing.horizon_years) - 100, 9)
        for one in (replace(growth, blocks=()), growth)
    )
    return max(study.demand.max_growth_pct, smooth_pct, min(stepped_pct, MAX_SWEEP_PCT))


def _check_sweeps(tasks: list[GroupTask]) -> None:
    if runaway := [task.group.name for task in tasks if task.sweep_to_pct > MAX_SWEEP_PCT]:
        raise InputError(
            f"demand in {listing(runaway)} would grow by more than {MAX_SWEEP_PCT:g}% within the pricing "
            "horizon; lower the growth rate or pricing.horizon_years"
        )


def _sweep_notes(study: Study, tasks: list[GroupTask]) -> list[Note]:
    usual_pct = study.demand.max_growth_pct
    raised = [
        f"{task.group.name} ({task.sweep_to_pct:.1f}%)" for task in tasks if task.sweep_to_pct > usual_pct
    ]
    text = (
        f"The sweep goes past {usual_pct:g}% to cover growth within the pricing horizon: {listing(raised)}."
    )
    return [assumption(text)] if raised else []
