"""The figures behind each demand charge, so that a reader can work it out again."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from fcpflow.pricing.charges import Chain, demand_chains
from fcpflow.pricing.dates import Timing, due_at_mva, timing
from fcpflow.pricing.growth import Growth
from fcpflow.pricing.methods import step_fcp
from fcpflow.pricing.plan import Plan, Step
from fcpflow.pricing.timing import is_within, years_to
from fcpflow.settings.study import Pricing


class Term(NamedTuple):
    """One scheme's part in its group's FCP charge."""

    name: str
    step: Step
    trigger_mva: float
    years: float  # infinite if it never falls due
    is_dated: bool  # along a forecast, so that no one rate of growth gives its date
    in_horizon: bool
    charge_gbp_per_kva_year: float


class Working(NamedTuple):
    plan: Plan
    growth_pct: float  # the mean over the horizon
    terms: tuple[Term, ...]  # for the method `fcp` only
    chains: dict[str, Chain]  # by period
    flags: tuple[str, ...]  # of the group's own charge

    @property
    def sum_gbp_per_kva_year(self) -> float:
        return sum(term.charge_gbp_per_kva_year for term in self.terms)


def workings(
    plans: Sequence[Plan],
    growths: Mapping[str, Growth],
    pricing: Pricing,
    names: Mapping[tuple[str, int], str],
) -> dict[str, Working]:
    """For the reported groups and those above them. `names` are of schemes, by group and order."""
    found = {}
    for plan, chains, flags in demand_chains(plans, growths, pricing):
        growth = growths[plan.group]
        terms = tuple(_terms(plan, growth, pricing, names)) if pricing.method == "fcp" else ()
        found[plan.group] = Working(plan, growth.mean_rate_pct(pricing.horizon_years), terms, chains, flags)
    needed = {name for one in found.values() if one.plan.reported for name in next(iter(one.chains.values()))}
    return {name: one for name, one in found.items() if name in needed}


def total(chain: Chain) -> float | None:
    return None if None in chain.values() else sum(part or 0.0 for part in chain.values())


def _terms(
    plan: Plan, growth: Growth, pricing: Pricing, names: Mapping[tuple[str, int], str]
) -> Iterator[Term]:
    is_steady = len(growth.path) == 1 and not growth.blocks
    for order, step in enumerate(plan.steps or (), start=1):
        due = timing(step, plan, growth, plan.demand_mva)
        years = years_to(due.trigger_mva, plan.demand_mva, due.rate_pct)
        yield Term(
            name=names.get((plan.group, order)) or step.label or f"scheme {order}",
            step=step,
            trigger_mva=due_at_mva(step),
            years=years,
            is_dated=not is_steady or due != Timing(due_at_mva(step), growth.rate_pct),
            in_horizon=is_within(years, pricing.horizon_years),
            charge_gbp_per_kva_year=step_fcp(step, plan, growth, pricing),
        )
