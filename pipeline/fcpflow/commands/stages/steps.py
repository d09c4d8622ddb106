"""Place and date each customer's step change."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import acos, copysign, tan
from typing import NamedTuple

from fcpflow.errors import InputError, Note, assumption, listing, warning
from fcpflow.pricing import lineage
from fcpflow.pricing.plan import Plan
from fcpflow.readers.site_names import Place, SiteNames
from fcpflow.settings import Study
from fcpflow.settings.study import StepChange

_ROUNDING_MW = 1e-6


class Placed(NamedTuple):
    name: str
    group: str
    substation: str
    years: int
    power_mva: complex


def place_steps(plans: Sequence[Plan], study: Study) -> tuple[list[Placed], list[Note]]:
    if not study.growth.steps:
        return [], []
    names, parents = SiteNames(plans), {plan.group: plan.parent for plan in plans}
    placed, faults, loose = list[Placed](), list[str](), list[str]()
    for step in study.growth.steps:
        try:
            place, years = _place(step, names, parents), _years(step, plans[0].base_year)
        except InputError as error:
            faults += error.within(f"growth.steps: '{step.name}'").faults
            continue
        mvar = step.mw * tan(acos(step.power_factor or study.headroom.power_factor))
        placed.append(Placed(step.name, place.group, place.substation, years, complex(step.mw, mvar)))
        if (given := step.site or step.group) not in (place.name, place.other_name):
            loose.append(f"'{given}' as {place.substation}")
    if faults := [*faults, *_too_much_lost(placed, plans)]:
        raise InputError(faults)
    text = f"In growth.steps, names that are not exact are read: {listing(dict.fromkeys(loose), 40)}."
    return placed, [assumption(text)] if loose else []


def with_blocks(plans: Sequence[Plan], steps: Sequence[Placed]) -> tuple[list[Plan], list[Note]]:
    """A step adds its MVA to its group and to those above."""
    parents = {plan.group: plan.parent for plan in plans}
    blocks = defaultdict(list)
    for step in steps:
        for name in lineage(step.group, parents):
            blocks[name].append((float(step.years), copysign(abs(step.power_mva), step.power_mva.real)))
    plans = [replace(p, forecasts=replace(p.forecasts, blocks_mva=tuple(blocks[p.group]))) for p in plans]
    empty = [plan.group for plan in plans if blocks[plan.group] and not plan.demand_mva]
    text = (
        f"Even growth cannot carry a step change in {listing(empty)}, where there is no demand to grow. "
        "Study it with growth.by_load or `fcpflow connect`."
    )
    return plans, [warning(text)] if empty else []


def as_first_release(plans: Sequence[Plan], steps: Sequence[StepChange]) -> tuple[list[Plan], list[Note]]:
    """Its folders must reprice to the charges that they hold, which had steps added to the forecast."""
    parents, changed = {plan.group: plan.parent for plan in plans}, []
    for plan in plans:
        own = [step for step in steps if plan.group in lineage(step.group or "", parents)]
        demand_mw = tuple(
            mw + sum(step.mw for step in own if (step.after_years or 0) <= year)
            for year, mw in enumerate(plan.forecasts.demand_mw)
        )
        changed.append(replace(plan, forecasts=replace(plan.forecasts, demand_mw=demand_mw)))
    text = (
        "An earlier release made this run, so its step changes only move rates that come from a forecast. "
        "To have them as blocks of load, run it again or set growth.steps."
    )
    return changed, [warning(text)] if steps else []


def _place(step: StepChange, names: SiteNames, parents: dict[str, str | None]) -> Place:
    if step.site is None:
        return names.one(step.group or "", "group")
    place = names.one(step.site)
    if step.group is not None and names.one(step.group, "group").group not in lineage(place.group, parents):
        raise InputError(f"{place.substation} is in {place.group}, not in {step.group}")
    return place


def _years(step: StepChange, base_year: int | None) -> int:
    if step.year is None:
        return step.after_years or 0
    if base_year is None:
        raise InputError(f"the year {step.year} needs growth.base_year, the year of the model's demand")
    if step.year < base_year:
        raise InputError(f"the year {step.year} is before the base year, {base_year}")
    return step.year - base_year


def _too_much_lost(steps: Sequence[Placed], plans: Sequence[Plan]) -> Iterator[str]:
    """A site has today's demand and its steps so far. A principal busbar has its whole group's."""
    by_name, parents = {plan.group: plan for plan in plans}, {plan.group: plan.parent for plan in plans}
    for step in (step for step in steps if step.power_mva.real < 0):
        plan = by_name[step.group]
        others = [one for one in steps if one is not step and one.years <= step.years]
        if step.substation == (plan.busbar or plan.group):
            mw, others = plan.demand_mw, [o for o in others if plan.group in lineage(o.group, parents)]
        else:
            mw = sum(load.mw for load in plan.loads if load.substation == step.substation)
            others = [one for one in others if one.substation == step.substation]
        mw += sum(one.power_mva.real for one in others)
        if mw + step.power_mva.real < -_ROUNDING_MW:
            lost = f"{-step.power_mva.real:g} MW cannot be lost"
            yield f"growth.steps: '{step.name}': {lost}, as {step.substation} has only {mw:.2f} MW"
