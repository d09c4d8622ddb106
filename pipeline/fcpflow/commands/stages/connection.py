"""The programme of schemes with a connection, set against the programme without it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from fcpflow.batch.checkpoints import Checkpoints
from fcpflow.batch.progress import Progress
from fcpflow.batch.task import Task
from fcpflow.batch.workers import run_tasks
from fcpflow.commands.stages.inputs import Inputs
from fcpflow.commands.stages.shared_works import each_work_once
from fcpflow.commands.stages.site_tasks import GeneratorTask, ProgrammeTask, states_of
from fcpflow.commands.stages.years import Calendar
from fcpflow.errors import Note
from fcpflow.network.forecast import Block, Forecast
from fcpflow.network.model import BASE_MVA, Group, SupplyArea
from fcpflow.network.own_works.epochs import by_epoch
from fcpflow.network.plant_names import PlantNames
from fcpflow.network.substations import Substation
from fcpflow.planning import Planned, Room, Scheme
from fcpflow.pricing.changes import Change, Due, changes, present_cost_gbp
from fcpflow.reports.site_rows import Row

ConnectionKind = Literal["demand", "synchronous", "inverter"]
_Due = Due[tuple[str, Scheme]]  # with its group
_GENERATOR = "the generator's schemes"


@dataclass(frozen=True)
class Request:
    area: SupplyArea
    site: Substation
    kind: ConnectionKind
    mw: float
    scenario: str
    forecast: Forecast
    calendar: Calendar
    years_ahead: range  # from the year in which it connects

    @property
    def group(self) -> Group:
        return self.area.groups[int(self.area.bus_group[self.site.bus])]

    def fits(self, room: Room) -> bool:
        return room.mw is None or self.mw <= room.mw + 1e-9


@dataclass(frozen=True)
class Costs:
    """Empty where reinforcement is off."""

    cells: Row = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)
    caveats: tuple[str, ...] = ()
    notes: tuple[Note, ...] = ()
    failures: Mapping[str, str | None] = field(default_factory=dict)


def connection_costs(
    inputs: Inputs, request: Request, rooms: Sequence[Room], jobs: int | None, progress: Progress
) -> Costs:
    """`rooms` holds its headroom in each year."""
    if not inputs.study.reinforcement.enabled:
        return Costs()
    groups = _groups_affected(request, rooms)
    done = run_tasks(
        list(_tasks(inputs, request, groups)), jobs, None, Checkpoints(None), progress, "programmes"
    )
    if failures := {one.name: one.failure for one in done if one.result is None}:
        return Costs(caveats=("failed",), failures=failures)
    found = {one.name: one.result for one in done if one.result}
    before = _due(inputs, {group.name: found[_name(group, "without")] for group in groups})
    if request.kind == "demand":
        after = _due(inputs, {group.name: found[_name(group, "with")] for group in groups})
    else:
        after = _with_generator(
            before, _due(inputs, {request.group.name: found[_GENERATOR]}), request.years_ahead[0]
        )
    return _costs(inputs, request, before, after, list(found.values()))


def _groups_affected(request: Request, rooms: Sequence[Room]) -> list[Group]:
    """Its own and those above, and any other whose limit it meets, as through an open point."""
    area, own = request.area, request.area.position(request.group.name)
    met = {
        room.limit.group
        for room in rooms
        if room.limit and not request.fits(room) and request.kind == "demand"
    }
    return [group for k, group in enumerate(area.groups) if k in (own, *area.above(own)) or group.name in met]


def _tasks(inputs: Inputs, request: Request, groups: Sequence[Group]) -> Iterator[Task[Planned]]:
    study, catalogue, area, first = inputs.study, inputs.catalogue, request.area, request.years_ahead[0]
    sides = {"without": request.forecast}
    if request.kind == "demand":
        power_pu = request.mw * study.headroom.mva_per_mw / BASE_MVA
        block = Block(first, int(area.grid.buses.node[request.site.bus]), power_pu)
        sides["with"] = replace(request.forecast, blocks=(*request.forecast.blocks, block))
    else:
        [(epoch, _)] = by_epoch(area, study, [first])
        state, synchronous = (
            epoch.carried(states_of([request.forecast], [first])),
            request.kind == "synchronous",
        )
        yield GeneratorTask(
            _GENERATOR, epoch.area, request.site, study, catalogue, state, request.mw, synchronous
        )
    least_years = first + max(study.pricing.horizon_years, 1)
    for group in groups:
        for side, forecast in sides.items():
            yield ProgrammeTask(_name(group, side), area, group, study, catalogue, forecast, least_years)


def _name(group: Group, side: str) -> str:
    return f"{group.name}, {side} the connection"


def _due(inputs: Inputs, by_group: Mapping[str, Planned]) -> list[_Due]:
    schemes = {group: planned.schemes for group, planned in by_group.items()}
    years = {group: [one.years or 0.0 for one in own] for group, own in schemes.items()}
    return [
        Due(
            (one.scheme, one.equipment, one.elements),
            one.years or 0.0,
            (one.counted_cost_gbp or 0.0) * inputs.study.pricing.cost_scale,
            (group, one),
        )
        for group, rows in each_work_once(schemes, years, inputs.parents).schemes.items()
        for one in rows
        # The rest are listed for another group.
        if one.counted_cost_gbp or not (one.cost_gbp or {"upstream", "shared"}.intersection(one.flags))
    ]


def _with_generator(before: list[_Due], needed: list[_Due], years: float) -> list[_Due]:
    """Demand cannot rely on it, so its own schemes stay. One that the generator needs too is built once."""
    after = list(before)
    for one in needed:
        same = next((other for other in after if other.work == one.work and other in before), None)
        if same is not None:
            after.remove(same)
        after.append((same or one)._replace(years=min(years, same.years) if same else years))
    return after


def _costs(
    inputs: Inputs, request: Request, before: list[_Due], after: list[_Due], parts: list[Planned]
) -> Costs:
    discount_pct, names = inputs.study.pricing.discount_pct, PlantNames(request.area.grid)
    without_gbp, with_gbp = (present_cost_gbp(side, discount_pct) for side in (before, after))
    found = changes(before, after)
    unmet = any(one.word in ("new", "sooner") and "unresolved" in one.latest.scheme[1].flags for one in found)
    return Costs(
        cells={
            "present_cost_without_gbp": without_gbp,
            "present_cost_with_gbp": with_gbp,
            "added_present_cost_gbp": with_gbp - without_gbp,
        },
        rows=[_row(one, request.calendar, names, discount_pct) for one in found],
        caveats=("incomplete",) * any(not part.complete for part in parts) + ("no-scheme",) * unmet,
        notes=tuple(note for part in parts for note in part.notes),
    )


def _row(change: Change[tuple[str, Scheme]], dates: Calendar, names: PlantNames, discount_pct: float) -> Row:
    group, scheme = change.latest.scheme
    row: Row = {
        "group": group,
        "change": change.word,
        "scheme": scheme.scheme,
        "equipment": scheme.equipment,
        "elements": "+".join(scheme.elements),
        "elements_name": ", ".join(map(names.element, scheme.elements)),
        "cost_gbp": None if scheme.cost_gbp is None else change.latest.cost_gbp,
        "added_present_cost_gbp": change.added_gbp(discount_pct),
        "flags": scheme.flags,
    }
    for side, due in zip(("without", "with"), change, strict=True):
        row |= {f"years_{side}": due.years, f"year_{side}": dates.year(due.years)} if due else {}
    return row
