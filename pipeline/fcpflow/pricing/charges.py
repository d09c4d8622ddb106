"""Every group's charge, chained through its parents, with flags where it cannot be trusted."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from fcpflow.errors import Note, listing, warning
from fcpflow.pricing.chain import lineage
from fcpflow.pricing.dates import AsRun, years_until
from fcpflow.pricing.generators import ByClass, demand_by_class, generation_benefit, generation_cost
from fcpflow.pricing.growth import Growth
from fcpflow.pricing.methods import PEAK, ByPeriod, marginal_generation, own_charges, periods_of
from fcpflow.pricing.plan import ASSET_CLASSES, Plan, Step
from fcpflow.pricing.timing import is_within
from fcpflow.settings.study import Pricing

Chain = dict[str, float | None]  # what a customer pays to each group, its own first; None is not known
_ROUNDING = 1e-8
_WARNINGS = {
    "understated": "The charge is too low in {}: a limit within the horizon has no scheme to price.",
    "beyond-sweep": "Demand in {} grows past the end of the sweep within the horizon, so no charge is given. "
    "Run again with a higher demand.max_growth_pct.",
    "upstream-unknown": "There is no charge with upstream for {}: that of a group above is not known.",
    "no-demand": "Schemes in {} are not charged: there is no demand to pay for them.",
    "undefined": "The charge in {} is undefined: the method would divide by a growth or an added "
    "headroom that is zero or not given.",
}


class Charge(NamedTuple):
    """A row of charges.csv. A charge is None where it is not known."""

    group: str
    method: str
    side: str
    period: str
    charge_gbp_per_kva_year: float | None
    with_upstream_gbp_per_kva_year: float | None
    flags: tuple[str, ...]
    at_least_gbp_per_kva_year: float | None = None  # from the schemes found, where the sweep fell short
    cost_gbp_per_kva_year: float | None = None  # these two make up a generation charge
    benefit_gbp_per_kva_year: float | None = None
    switchgear_132kv: float | None = None  # these five make up a group's own charge, before any floor
    circuits_132kv: float | None = None
    transformers: float | None = None
    switchgear_33kv: float | None = None
    network_33kv: float | None = None


class Own(NamedTuple):
    by_period: ByPeriod
    flags: tuple[str, ...]
    by_class: dict[str, ByClass]  # for each period
    highest: str = PEAK  # the period of highest demand


def price_plans(plans: Sequence[Plan], growths: Mapping[str, Growth], pricing: Pricing) -> list[Charge]:
    parents = {plan.group: plan.parent for plan in plans}
    own = {plan.group: _own(plan, growths[plan.group], pricing) for plan in plans}
    charges: list[Charge] = []
    for plan in plans:
        above = [own[name] for name in lineage(plan.group, parents)[1:]]
        charges += _chained(plan.group, pricing.method, own[plan.group], above)
        charges += _generation(plan, growths[plan.group], pricing, own[plan.group], above)
    return charges


def demand_chains(
    plans: Sequence[Plan], growths: Mapping[str, Growth], pricing: Pricing
) -> Iterator[tuple[Plan, dict[str, Chain], tuple[str, ...]]]:
    """Each group, the parts of its charge with upstream by period, and the flags of its own charge."""
    parents = {plan.group: plan.parent for plan in plans}
    own = {plan.group: _own(plan, growths[plan.group], pricing) for plan in plans}
    for plan in plans:
        names, below = lineage(plan.group, parents), own[plan.group]
        chains = {
            period: {name: _known(own[name], period, below) for name in names} for period in below.by_period
        }
        yield plan, chains, below.flags


def highest_mva(plan: Plan, pricing: Pricing) -> float:
    return max(periods_of(plan, pricing).values())


def due_steps(plan: Plan, growth: Growth, pricing: Pricing) -> list[Step]:
    years = ((step, years_until(step, plan, growth, highest_mva(plan, pricing))) for step in plan.steps or ())
    return [step for step, due in years if is_within(due, pricing.horizon_years)]


def outgrows_sweep(plan: Plan, growth: Growth, pricing: Pricing) -> bool:
    if plan.dating and isinstance(growth, AsRun):
        return plan.dating.known_to_years < pricing.horizon_years * (1 - _ROUNDING)
    reached_mva = highest_mva(plan, pricing) * growth.highest_within(pricing.horizon_years)
    return plan.known_to_mva is not None and reached_mva > plan.known_to_mva * (1 + _ROUNDING)


def charge_warnings(charges: Sequence[Charge]) -> list[Note]:
    return [
        warning(text.format(listing(names)))
        for flag, text in _WARNINGS.items()
        if (names := dict.fromkeys(charge.group for charge in charges if flag in charge.flags))
    ]


def _own(plan: Plan, growth: Growth, pricing: Pricing) -> Own:
    if plan.steps is None:
        return Own(dict.fromkeys(periods_of(plan, pricing)), (), {})
    by_period, due = own_charges(plan, growth, pricing), due_steps(plan, growth, pricing)
    outgrown, stopped = outgrows_sweep(plan, growth, pricing), "stopped" in plan.flags
    priced = [
        step for step in (plan.steps if pricing.method in ("lric", "sp-marginal") else due) if step.priced_gbp
    ]
    flags = {
        "understated": (outgrown and stopped) or any("unresolved" in step.flags for step in due),
        "beyond-sweep": outgrown and not stopped,
        "incomplete": "incomplete" in plan.flags,
        "no-demand": bool(priced) and plan.demand_mva == 0,
        "undefined": None in by_period.values(),
        "illustrative": any("illustrative" in step.flags for step in priced)
        or (pricing.method == "sp-marginal" and "illustrative" in plan.flags),
    }
    maxima_mva = periods_of(plan, pricing)
    unsplit = pricing.model_copy(update={"recent_spend_gbp": {}})
    by_class = demand_by_class(plan, by_period, lambda part: own_charges(part, growth, unsplit))
    return Own(
        by_period,
        tuple(flag for flag, applies in flags.items() if applies),
        by_class,
        max(maxima_mva, key=maxima_mva.__getitem__),
    )


def _chained(group: str, method: str, own: Own, above: list[Own]) -> Iterator[Charge]:
    for period, found in own.by_period.items():
        charge = _known(own, period)
        parts = [charge, *(_known(other, period, own) for other in above)]
        total = None if None in parts else sum(part or 0.0 for part in parts)
        inherited = {
            "illustrative": any("illustrative" in other.flags for other in above),
            "upstream-understated": any("understated" in other.flags for other in above),
            "upstream-unknown": total is None,
        }
        added = [flag for flag, applies in inherited.items() if applies and charge is not None]
        flags = tuple(dict.fromkeys([*own.flags, *added]))
        row = Charge(group, method, "demand", period, charge, total, flags, found if charge is None else None)
        yield (
            row
            if charge is None
            else Charge._make((*row[: -len(ASSET_CLASSES)], *own.by_class[period].values()))
        )


def _known(own: Own, period: str, below: Own | None = None) -> float | None:
    """Where only one of the groups has periods, the charge above falls in the highest period below."""
    if "beyond-sweep" in own.flags or None in own.by_period.values():
        return None
    if below is None or list(own.by_period) == list(below.by_period):
        return own.by_period[period]
    return sum(charge or 0.0 for charge in own.by_period.values()) * (period == below.highest)


def _generation(plan: Plan, growth: Growth, pricing: Pricing, own: Own, above: list[Own]) -> list[Charge]:
    """The sixteen-step method has a benefit of its own. The others credit a share of their demand charges."""
    if plan.export is None or plan.steps is None or "no-test-size" in plan.export.flags:
        return []
    classes: dict[str, Any] = {}
    if pricing.method == "sp-marginal":
        cost, benefit = marginal_generation(plan, plan.export, growth, pricing)
        sources = [own]
    else:
        costs = generation_cost(plan, plan.export, pricing)
        benefits = generation_benefit(_whole(own), [_whole(other) for other in above], pricing)
        cost, benefit, sources = sum(costs.values()), sum(benefits.values()), [own, *above]
        classes = {name: costs[name] - benefits[name] for name in ASSET_CLASSES}
    flags = [
        *plan.export.flags,
        *(["illustrative"] if benefit and any("illustrative" in s.flags for s in sources) else []),
    ]
    unknown = Charge(
        group=plan.group,
        method=pricing.method,
        side="generation",
        period=PEAK,
        charge_gbp_per_kva_year=None,
        with_upstream_gbp_per_kva_year=None,
        flags=tuple(dict.fromkeys(flags)),
        cost_gbp_per_kva_year=cost,
    )
    if any(_known(source, next(iter(source.by_period))) is None for source in sources):
        return [unknown._replace(flags=(*unknown.flags, "benefit-unknown"))]
    net = cost - benefit if pricing.allow_credits else max(cost - benefit, 0.0)
    priced = unknown._replace(
        charge_gbp_per_kva_year=net, with_upstream_gbp_per_kva_year=net, benefit_gbp_per_kva_year=benefit
    )
    return [priced._replace(**classes)]


def _whole(own: Own) -> dict[str, float]:
    return {name: sum(parts[name] for parts in own.by_class.values()) for name in ASSET_CLASSES}
