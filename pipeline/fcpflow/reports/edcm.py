"""Input table 911 of the EDCM charging model."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from fcpflow.errors import Note, assumption, listing, warning
from fcpflow.pricing import lineage
from fcpflow.pricing.charges import due_steps
from fcpflow.pricing.comparison import summed
from fcpflow.pricing.growth import Growth
from fcpflow.pricing.methods import step_fcp
from fcpflow.pricing.plan import Plan, Step
from fcpflow.settings.study import Pricing, Study
from fcpflow.units import FROM_132_KV, KW_PER_MW, PRIMARY_UP_TO_KV

Row = Mapping[str, Any]
Location = Sequence[Plan]  # a group, or the sections of one primary, with the one of most demand first
_CHARGE = "charge_gbp_per_kva_year"
_PRIMARY = 3


def edcm_rows(
    plans: Sequence[Plan], growths: Mapping[str, Growth], study: Study
) -> tuple[list[Row], list[Note]]:
    """Every parent has a row, even if it was not asked for: the model gives 0 for one that it cannot find."""
    parents = {plan.group: plan.parent for plan in plans}
    every = _locations(plans)
    names = _names(every)
    once = [plan for location in every for plan in _each_work_once(location, growths, study.pricing)]
    charges = {group: row[_CHARGE] for group, row in summed(once, growths, study.pricing).items()}
    above = {names[location[0].group]: names.get(location[0].parent or "") for location in every}
    needed = {name for plan in plans if plan.reported for name in lineage(names[plan.group], above)}
    kept = [location for location in every if names[location[0].group] in needed]
    rows = [_row(location, names, _level(location[0], parents), charges) for location in kept]
    notes = [*_level_notes(plans, study), *_row_notes(rows)]
    return rows, [*notes, *_section_notes(kept, names, once, growths, study.pricing)]


def _locations(plans: Sequence[Plan]) -> list[Location]:
    """Each stands where its largest section does, and so after its parent."""
    by_name = {plan.group: plan for plan in plans}
    found = [
        sorted(map(by_name.__getitem__, plan.sections or (plan.group,)), key=lambda one: -one.demand_mva)
        for plan in plans
    ]
    return [location for plan, location in zip(plans, found, strict=True) if location[0] is plan]


def _names(locations: Sequence[Location]) -> dict[str, str]:
    """Each group's row. Where two would have one name, they go by their groups' names."""
    wanted = [location[0].location or location[0].group for location in locations]
    uses = Counter(wanted)
    return {
        plan.group: name if uses[name] == 1 else " + ".join(one.group for one in location)
        for name, location in zip(wanted, locations, strict=True)
        for plan in location
    }


def _each_work_once(location: Location, growths: Mapping[str, Growth], pricing: Pricing) -> Iterator[Plan]:
    """Sections that call for the same work build it once. It stays with the one that would pay most."""

    def paid_gbp(plan: Plan, label: str) -> float:
        steps = [step for step in plan.steps or () if step.label == label]
        return plan.demand_mva * sum(step_fcp(one, plan, growths[plan.group], pricing) for one in steps)

    def is_own(plan: Plan, step: Step) -> bool:
        wanting = [one for one in location if any(other.label == step.label for other in one.steps or ())]
        return not step.priced_gbp or max(wanting, key=lambda one: paid_gbp(one, step.label)) is plan

    for plan in location:
        if plan.steps and location[1:]:
            yield replace(plan, steps=tuple(step for step in plan.steps if is_own(plan, step)))
        else:
            yield plan


def _row(
    location: Location, names: Mapping[str, str], level: int, charges: Mapping[str, float | None]
) -> Row:
    return {
        "location": names[location[0].group],
        "level": level,
        "parent": names.get(location[0].parent or ""),
        "charge_1_gbp_per_kva_year": _weighted(location, [charges[plan.group] for plan in location]),
        "load_kw": -sum(plan.demand_mw for plan in location) * KW_PER_MW,
        "load_kvar": -sum(plan.demand_mvar for plan in location) * KW_PER_MW,
        "generation_kw": sum(plan.generation_mw for plan in location) * KW_PER_MW,
        "generation_kvar": sum(plan.generation_mvar for plan in location) * KW_PER_MW,
    }


def _weighted(location: Location, charges: Sequence[float | None]) -> float | None:
    total_mva = sum(plan.demand_mva for plan in location)
    if None in charges:
        return None
    if not location[1:] or not total_mva:
        return charges[0]
    return (
        sum(plan.demand_mva * (one or 0.0) for plan, one in zip(location, charges, strict=True)) / total_mva
    )


def _level(plan: Plan, parents: Mapping[str, str | None]) -> int:
    if not plan.kv:
        return min(len(lineage(plan.group, parents)), _PRIMARY)
    return 1 if plan.kv >= FROM_132_KV else 2 if plan.kv > PRIMARY_UP_TO_KV else _PRIMARY


def _level_notes(plans: Sequence[Plan], study: Study) -> Iterator[Note]:
    parents = {plan.group: plan.parent for plan in plans}
    if any(not plan.kv for plan in plans):
        yield assumption(
            "With no kv given, EDCM levels follow the chain of parents, and load is at unity power factor."
        )
    if any(_level(plan, parents) == _PRIMARY and (plan.parent or study.grouping.primaries) for plan in plans):
        return
    advice = 'Run with grouping.primaries = true, as preset = "edcm" does'
    if study.grouping.primaries:
        advice = "grouping.primaries is set, but the network has no primary that is a group"
    yield warning(f"edcm_911.csv is missing level 3, the primaries. {advice}.")


def _row_notes(rows: Sequence[Row]) -> Iterator[Note]:
    names = [row["location"] for row in rows]
    uses = Counter(name.strip().casefold() for name in names)
    # A spreadsheet's lookup ignores case, and reads these marks as wildcards.
    if unsafe := [name for name in names if uses[name.strip().casefold()] > 1 or set(name) & set("*?~")]:
        yield warning(f"The EDCM model could match these names wrongly; rename them: {listing(unsafe)}.")
    if blank := [row["location"] for row in rows if row["charge_1_gbp_per_kva_year"] is None]:
        yield warning(f"edcm_911.csv has no charge for {listing(blank)}; the model would read that as 0.")


def _section_notes(
    locations: Sequence[Location],
    names: Mapping[str, str],
    once: Sequence[Plan],
    growths: Mapping[str, Growth],
    pricing: Pricing,
) -> Iterator[Note]:
    split = {names[location[0].group]: location for location in locations if location[1:]}
    counted = {plan.group: plan for plan in once}

    def pays(plan: Plan) -> bool:
        return any(step.priced_gbp for step in due_steps(counted[plan.group], growths[plan.group], pricing))

    if split:
        yield assumption(
            "In edcm_911.csv a primary that runs in sections has one row, under the parent that supplies "
            f"most, with its sections' charges weighted by demand: {listing(split, 30)}."
        )
    if shared := [
        name for name, found in split.items() if any(counted[p.group].steps != p.steps for p in found)
    ]:
        yield assumption(f"Work that several sections call for is counted once at {listing(shared)}.")
    if twice := [name for name, found in split.items() if sum(map(pays, found)) > 1]:
        yield warning(
            f"Each section of {listing(twice)} has a scheme of its own. If one would serve both, the charge "
            "in edcm_911.csv is too high; set the other's cost to 0 in reinforcement.overrides."
        )
