"""Search every part of a group's network at once, and hand out the works as their limits are reached.

The search works from a few steps of the sweep, so it gives no dates. The programme finds those exactly.
"""

from collections.abc import Callable, Collection, Container, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from fcpflow.network.parts import Parts
from fcpflow.planning.findings import Key, Limit, Option
from fcpflow.planning.reinforcement.building import names_taken
from fcpflow.planning.reinforcement.least_cost.needs import Need, NeedId, by_part
from fcpflow.planning.reinforcement.least_cost.remedies import Remedies, Remedy
from fcpflow.planning.reinforcement.least_cost.search import Asking, Search
from fcpflow.planning.reinforcement.least_cost.series import Copy, Series, Step
from fcpflow.planning.reinforcement.least_cost.sizes import resized, with_stronger_copies
from fcpflow.planning.reinforcement.least_cost.survey import APART_PCT, Surveyor
from fcpflow.planning.reinforcement.own_options import options
from fcpflow.planning.reinforcement.projects import TOGETHER_PCT, Places
from fcpflow.planning.reinforcement.timeline import Timeline
from fcpflow.planning.reinforcement.works import Work
from fcpflow.planning.setup import Setup
from fcpflow.settings import Catalogue

_SEARCHES = 3


class Planned(NamedTuple):
    step: Step  # the first of those that are built in one go
    works: tuple[Work, ...]
    meets: Collection[NeedId]
    rejected: tuple[Option, ...]

    def is_for(self, limit: Limit) -> bool:
        """If other works come first, the collapse that it is meant for may show only as a low voltage."""
        key = self.step.need.id.key
        is_its_outage = key.kind == "collapse" and key.element in limit.outage
        is_due = self.step.level <= limit.trigger_pct
        return NeedId.of(limit.key, limit.outage) in self.meets or (
            limit.kind == "voltage" and is_its_outage and is_due
        )


class Plan:
    def __init__(self, planned: list[Planned], start_pct: float = 0.0) -> None:
        self._planned, self._start_pct = planned, start_pct

    def foresees(self, limit: Limit) -> bool:
        """Works that are meant for much later were not chosen for this, and may do little for it."""
        return any(
            one.is_for(limit) and one.step.level <= limit.trigger_pct + APART_PCT for one in self._planned
        )

    def take(self, limit: Limit, replaced: Container[str]) -> Planned | None:
        """The first of the works left that is meant for this limit."""
        for number, one in enumerate(self._planned):
            if one.is_for(limit) and not any(
                name in replaced for work in one.works for name in work.replaced
            ):
                return self._planned.pop(number)
        return None

    def take_overdue(self, limits: Collection[Limit]) -> list[tuple[Limit, Planned]]:
        """Those for these limits that are due at the start. Voltages wait, as larger sizes may lift them."""
        known = {
            one.key: one
            for one in limits
            if one.kind in ("thermal", "supply") and one.trigger_pct <= self._start_pct
        }
        is_overdue = [
            one.step.level <= self._start_pct + TOGETHER_PCT and one.step.need.id.key in known
            for one in self._planned
        ]
        overdue = [one for one, now in zip(self._planned, is_overdue, strict=True) if now]
        self._planned = [one for one, now in zip(self._planned, is_overdue, strict=True) if not now]
        return [(known[one.step.need.id.key], one) for one in overdue]


def least_cost_plan(
    start: Setup,
    catalogue: Catalogue,
    timeline: Timeline,
    places: Places,
    ignored: Container[Key],
    replaced: Collection[str] = (),
) -> Plan:
    """It leaves alone the branches that are `replaced` already."""
    surveyor, remedies = Surveyor(start, ignored), Remedies(start, catalogue, places)
    parts, level = _parts(start, surveyor.at_start, remedies), float(start.levels[0])
    most_schemes = start.study.reinforcement.max_schemes
    earlier = {name: Copy(-1, name) for name in names_taken(start.grid) if " new" in name}
    first = Series(level, upratings=dict.fromkeys(replaced, 1.0), copies=earlier)
    for _ in range(_SEARCHES):
        searches = {
            part: Search(first, needs, remedies, timeline, most_schemes)
            for part, needs in by_part(surveyor.at_start, parts).items()
        }
        left: list[Need] = []
        for run in (Search.run, Search.run_with_conductors_solved):
            before = _works_chosen(searches)
            _search_together(surveyor, parts, searches, run)
            if _works_chosen(searches) != before:
                left = _check_sizes(surveyor, parts, searches, remedies)
        planned = [one for search in searches.values() for one in _planned(search, remedies)]
        if not (harmful := _raising_too_far(planned, left, surveyor.at_start, parts)):
            break
        remedies.barred |= harmful
    return Plan(planned, level)


def _works_chosen(searches: dict[int, Search]) -> list[object]:
    steps = (step for search in searches.values() if search.best for step in search.best.steps)
    return [step.remedy.work.identity for step in steps]


def _check_sizes(
    surveyor: Surveyor, parts: Parts, searches: dict[int, Search], remedies: Remedies
) -> list[Need]:
    """Build each part's best series with its larger sizes. Returns the needs that are left."""
    found = {part: search.best for part, search in searches.items() if search.best}
    sized, left = resized(list(found.values()), surveyor, remedies)
    for part, series in zip(found, sized, strict=True):
        searches[part].correct_best(series)
    return left


def _raising_too_far(
    planned: list[Planned], left: list[Need], at_start: list[Need], parts: Parts
) -> set[object]:
    """Larger sizes lift the voltage too, unseen by the search. If too far, a part's last capacitor goes."""
    known = {need.id for need in at_start if need.is_too_high}
    high = {need.id.part(parts) for need in left if need.is_too_high and need.id not in known}
    banks = {one.step.need.id.part(parts): work for one in planned for work in one.works if work.capacitor}
    return {work.identity for part, work in banks.items() if part in high}


def _parts(start: Setup, needs: list[Need], remedies: Remedies) -> Parts:
    """A need and the works for it must be in one part. An intact collapse would hide every other need."""
    parts, branches = Parts(start.grid), set(start.grid.branches.name)
    for need in needs:
        key = need.id.key
        if (key.kind == "collapse" and not need.outage) or any(options(need.state)):
            parts.merge_all()
        elif key.kind in ("voltage", "supply"):
            names = {
                key.element,
                *need.outage,
                *(name for one in remedies.works(need) for name in one.work.elements),
            }
            names -= {key.element} if key.kind == "supply" else set()
            parts.merge(names & branches, names - branches)
    return parts


def _search_together(
    surveyor: Surveyor, parts: Parts, searches: dict[int, Search], run: Callable[[Search], Asking]
) -> None:
    """One state of the model tries a set of works for every part."""
    running: dict[int, Asking] = {part: run(search) for part, search in searches.items()}
    answers: dict[int, list[Need]] | None = None
    while True:
        asked: dict[int, tuple[Remedy, ...]] = {}
        for part, asking in running.items():
            with suppress(StopIteration):
                asked[part] = next(asking) if answers is None else asking.send(answers.get(part, []))
        if not (running := {part: running[part] for part in asked}):
            return
        settled = {part: search.best.solved for part, search in searches.items() if search.best}
        works = [one.work for some in (settled | asked).values() for one in some]
        answers = surveyor.needs_in(parts, asked, works)


def _planned(search: Search, remedies: Remedies) -> Iterator[Planned]:
    """Switchgear is left to the programme, which sizes it after the works that raise the fault level."""
    steps = with_stronger_copies(search.best, remedies) if search.best else []
    for together in _in_one_go([step for step in steps if step.need.id.key.kind != "fault"], remedies):
        works = tuple(step.remedy.work for step in together)
        meets = {need for step in together for need in _meets(search, step)}
        yield Planned(together[0], works, meets, tuple(_rejected(together[0], works, remedies)))


def _meets(search: Search, step: Step) -> set[NeedId]:
    if step.is_solved:
        return search.met_by(step)
    return {
        NeedId(step.need.id.key._replace(element=name, scenario=scenario), ())
        for name in step.remedy.work.elements
        for scenario in ("peak", "maintenance")
    }


def _in_one_go(steps: Sequence[Step], remedies: Remedies) -> list[list[Step]]:
    """A step joins others of its level and place if it was brought forward, or all are larger sizes.

    One that is overridden stays apart, since the override takes effect only when its own limit is reached.
    """
    found: list[list[Step]] = []
    for step in steps:
        follows_sizes = bool(found) and not (found[-1][0].is_solved or step.is_solved)
        hosts = [
            together
            for together in (found if step.is_early else found[-1:] * follows_sizes)
            if step.level - together[0].level <= TOGETHER_PCT
            and any(step.place & one.place for one in together)
        ]
        if hosts and not any(remedies.is_overridden(one.need) for one in (step, hosts[-1][0])):
            hosts[-1].append(step)
        else:
            found.append([step])
    return found


def _rejected(step: Step, works: Sequence[Work], remedies: Remedies) -> Iterator[Option]:
    need, chosen = step.need, {work.identity for work in works}
    sizes = [one for one in remedies.sizes(need) if not one.of_copy]
    for one in (*sizes, *(one for one in remedies.works(need) if not (sizes and one.work.changes))):
        if one.work.identity not in chosen:
            clears = one.uprating == 1 or need.crossing(one.uprating) > step.level
            reason = "is in no cheaper series" if clears else "does not clear the limit"
            yield Option(
                one.work.scheme, f"{one.work.equipment}: {'+'.join(one.work.elements)}", one.cost_gbp, reason
            )
