"""When a scheme falls due: on the date that a run found for it, or else when growth reaches its trigger."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import expm1, inf, log
from typing import NamedTuple

from fcpflow.pricing.growth import Growth, compound_rate_pct
from fcpflow.pricing.plan import Plan, Step

_STAND_IN_PCT = 1.0


@dataclass(frozen=True)
class AsRun(Growth):
    """The growth along which a run found its dates, so that they hold. Under any other, they move."""

    elapsed_years: float = 0.0

    def after(self, years: float) -> "AsRun":
        return AsRun(**vars(super().after(years)) | {"elapsed_years": self.elapsed_years + years})


class Timing(NamedTuple):
    """What the formulas take: a trigger, and the compound rate that reaches it on the scheme's date."""

    trigger_mva: float
    rate_pct: float


def as_run(plans: Sequence[Plan], growths: Mapping[str, Growth]) -> dict[str, Growth]:
    """For a study whose growth is still that of the run."""
    found = dict(growths)
    for plan in plans:
        if plan.dating is not None:
            growth, path = growths[plan.group], plan.dating.multiples
            if path:
                growth = replace(growth, path=path, rate_pct=compound_rate_pct(path[-2:]) or 0.0)
            found[plan.group] = AsRun(**vars(growth))
    return found


def years_until(step: Step, plan: Plan, growth: Growth, demand_mva: float | None = None) -> float:
    years = _date(step, plan, growth)
    if years is None:
        return growth.years_to(due_at_mva(step), plan.demand_mva if demand_mva is None else demand_mva)
    return years


def timing(step: Step, plan: Plan, growth: Growth, demand_mva: float) -> Timing:
    """`demand_mva` is the group's, or the maximum of one of its periods."""
    years, today_mva = _date(step, plan, growth), plan.demand_mva
    if years is None:
        return _by_growth(step, growth, demand_mva)
    if years == 0 or today_mva == 0:
        return Timing(min(step.trigger_mva, today_mva), growth.rate_to(0.0, today_mva))
    if step.trigger_mva <= today_mva * (1 + 1e-6):
        # One site can outgrow its plant while its group does not grow. FCP rests on the date alone.
        return Timing(today_mva * (1 + _STAND_IN_PCT / 100) ** years, _STAND_IN_PCT)
    return _reaching(step.trigger_mva, today_mva, years)


def due_at_mva(step: Step) -> float:
    """Under other growth, a step change must still set off what it overloads."""
    return step.trigger_mva if step.reached_mva is None else step.reached_mva


def _by_growth(step: Step, growth: Growth, demand_mva: float) -> Timing:
    due_mva = due_at_mva(step)
    if step.reached_mva is not None and 0 < (years := growth.years_to(due_mva, demand_mva)) < inf:
        return _reaching(demand_mva * growth.multiple_at(years), demand_mva, years)
    return Timing(due_mva, growth.rate_to(due_mva, demand_mva))


def _reaching(trigger_mva: float, today_mva: float, years: float) -> Timing:
    return Timing(trigger_mva, 100 * expm1(min(log(trigger_mva / today_mva) / years, 700)))


def limit_years(plan: Plan, growth: Growth) -> float | None:
    """Until the first limit of the network as it stands; None if none was found."""
    if plan.dating and isinstance(growth, AsRun):
        return plan.dating.limit_years
    return None if plan.capacity_mva is None else growth.years_to(plan.capacity_mva, plan.demand_mva)


def _date(step: Step, plan: Plan, growth: Growth) -> float | None:
    if step.years is not None and isinstance(growth, AsRun):
        return max(step.years - growth.elapsed_years, 0.0)
    # The group's growth cannot date a scheme that falls due without any.
    return step.years if step.years and (due_at_mva(step) <= plan.demand_mva or not plan.demand_mva) else None
