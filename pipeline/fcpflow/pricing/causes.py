"""Why a demand charge moved between two runs: reprice after each change, so that the parts add up."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from math import inf
from typing import Literal, NamedTuple, get_args

from fcpflow.pricing.chain import lineage
from fcpflow.pricing.dates import due_at_mva
from fcpflow.pricing.growth import Growth
from fcpflow.pricing.methods import own_charges
from fcpflow.pricing.plan import Plan, Step
from fcpflow.settings.study import Pricing

Cause = Literal["demand", "growth", "network", "costs", "settings"]
CAUSES: tuple[Cause, ...] = get_args(Cause)
_COST_KEYS = ("cost_scale", "recent_spend_gbp", "per_mw", "inflation_pct")


@dataclass(frozen=True)
class State:
    """All that the charges rest on, by group."""

    plans: Mapping[str, Plan]
    growths: Mapping[str, Growth]
    pricing: Pricing


class Move(NamedTuple):
    old: float
    new: float
    parts: dict[Cause, float] | None  # None if the charge is undefined on the way


def moves(
    old: State, new: State, *, replanned_by: Cause, new_prices: bool, digits: int
) -> dict[tuple[str, bool], Move]:
    """By group, and whether the groups above are added. Charges are summed over their periods.

    Args:
        old: The earlier run.
        new: The later run.
        replanned_by: What is held to account for a change in the schemes or their triggers.
        new_prices: Whether the price list changed. If not, a scheme that costs more is a bigger scheme.
        digits: Each charge on the way is rounded, so that the parts add up as they are written.
    """
    causes: tuple[Cause, ...] = ("demand", "growth", replanned_by, "costs", "settings")
    path = [dict(_charges(state, digits)) for state in _states(old, new, new_prices)]
    found = {}
    for key in (key for key in path[-1] if key in path[0]):
        charges = [one[key] for one in path if key in one]
        parts = dict.fromkeys(CAUSES, 0.0)
        for cause, (before, after) in zip(causes, pairwise(charges), strict=False):
            parts[cause] += after - before
        found[key] = Move(charges[0], charges[-1], parts if len(charges) == len(path) else None)
    return found


def _states(old: State, new: State, new_prices: bool) -> Iterator[State]:
    yield old
    shared = [name for name in old.plans if name in new.plans]
    demands = {name: _with_demand(old.plans[name], new.plans[name], old.growths[name]) for name in shared}
    yield replace(old, plans={**old.plans, **demands})
    grown = {
        name: _with_growth(plan, new.plans[name], old.growths[name], new.growths[name])
        for name, plan in demands.items()
    }
    yield State({**old.plans, **grown}, {**old.growths, **new.growths}, old.pricing)
    built = {name: _at_old_costs(old.plans[name], new.plans[name]) for name in shared if new_prices}
    yield State({**new.plans, **built}, new.growths, old.pricing)
    yield replace(
        new, pricing=old.pricing.model_copy(update={k: getattr(new.pricing, k) for k in _COST_KEYS})
    )
    yield new


def _charges(state: State, digits: int) -> Iterator[tuple[tuple[str, bool], float]]:
    """Those that are defined."""
    own = {}
    for name, plan in state.plans.items():
        by_period = own_charges(plan, state.growths[name], state.pricing).values()
        if plan.steps is not None and None not in by_period:
            own[name] = sum(charge or 0.0 for charge in by_period)
    parents = {name: plan.parent for name, plan in state.plans.items()}
    for name, charge in own.items():
        yield (name, False), round(charge, digits)
        chain = lineage(name, parents)
        if all(one in own for one in chain):
            yield (name, True), round(sum(own[one] for one in chain), digits)


def _with_demand(old: Plan, new: Plan, growth: Growth) -> Plan:
    if (old.demand_mva, old.forecasts.maxima_mva) == (new.demand_mva, new.forecasts.maxima_mva):
        return old
    return replace(
        _redated(_with_unsought(old, new), growth, growth, new.demand_mva),
        demand_mva=new.demand_mva,
        demand_mw=new.demand_mw,
        forecasts=replace(old.forecasts, maxima_mva=new.forecasts.maxima_mva),
    )


def _with_growth(plan: Plan, new: Plan, was: Growth, now: Growth) -> Plan:
    return plan if was == now else _redated(_with_unsought(plan, new), was, now, plan.demand_mva)


def _with_unsought(old: Plan, new: Plan) -> Plan:
    """More demand or growth may reach schemes that the old run never looked far enough to find."""
    if old.steps is None or old.known_to_mva is None:
        return old
    known = {step.label for step in old.steps}
    beyond = [one for one in new.steps or () if one.trigger_mva > old.known_to_mva and one.label not in known]
    return replace(old, steps=(*old.steps, *(replace(one, years=None) for one in beyond)))


def _redated(plan: Plan, was: Growth, now: Growth, now_mva: float) -> Plan:
    """A date that was found site by site moves as far as the group's own growth would move it."""

    def moved(step: Step) -> Step:
        if step.years is None or (before := was.years_to(due_at_mva(step), plan.demand_mva)) == inf:
            return step
        after = now.years_to(due_at_mva(step), now_mva)
        return replace(step, years=None if after == inf else max(step.years + (after - before), 0.0))

    return replace(plan, steps=plan.steps and tuple(map(moved, plan.steps)))


def _at_old_costs(old: Plan, new: Plan) -> Plan:
    """Schemes of one kind on the same plant are matched in their order."""
    left, steps = list(old.steps or ()), []
    for step in new.steps or ():
        match = next((one for one in left if one.label == step.label), None)
        if match and step.cost_gbp:
            left.remove(match)
            priced_gbp = step.priced_gbp * (match.cost_gbp / step.cost_gbp)
            step = replace(step, cost_gbp=match.cost_gbp, priced_gbp=priced_gbp)
        steps.append(step)
    return replace(new, steps=new.steps and tuple(steps), meav_gbp=old.meav_gbp)
