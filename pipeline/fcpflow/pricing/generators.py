"""Charges by asset class, and a generator's cost less the demand charges that it offsets."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from fcpflow.pricing.marginal import annuity_per_kva
from fcpflow.pricing.methods import ByPeriod
from fcpflow.pricing.plan import ASSET_CLASSES, Export, Plan
from fcpflow.settings.study import Pricing
from fcpflow.units import FROM_132_KV, KVA_PER_MVA, PRIMARY_UP_TO_KV

ByClass = dict[str, float]


def demand_by_class(plan: Plan, whole: ByPeriod, price: Callable[[Plan], ByPeriod]) -> dict[str, ByClass]:
    """By period. What is not from a classed scheme, such as refurbishment, counts as the group's circuits."""
    split: dict[str, ByClass] = {period: dict.fromkeys(ASSET_CLASSES, 0.0) for period in whole}
    steps = plan.steps or ()
    for name in {name for step in steps for name in step.priced_by_class}:
        only = tuple(replace(step, priced_gbp=step.priced_by_class.get(name, 0.0)) for step in steps)
        for period, charge in price(replace(plan, steps=only, meav_gbp=0.0)).items():
            split[period][name] = charge or 0.0
    circuits = "circuits_132kv" if plan.kv >= FROM_132_KV else "network_33kv"
    for period, parts in split.items():
        parts[circuits] += (whole[period] or 0.0) - sum(parts[name] for name in ASSET_CLASSES)
    return split


def generation_cost(plan: Plan, export: Export, pricing: Pricing) -> ByClass:
    """A generator pays for the classes at its own busbar, over all the capacity that the schemes open up."""
    paid = [name for name in ASSET_CLASSES if name.endswith("132kv") == (plan.kv >= FROM_132_KV)]
    if PRIMARY_UP_TO_KV < plan.kv < FROM_132_KV:
        paid.remove("network_33kv")  # it lies beyond a BSP's busbar
    return {
        name: annuity_per_kva(
            export.cost_by_class.get(name, 0.0) * pricing.cost_scale * (name in paid),
            (export.headroom_mva + export.added_mva) * KVA_PER_MVA,
            discount_pct=pricing.discount_pct,
            life_years=pricing.generation_life_years,
        )
        for name in ASSET_CLASSES
    }


def generation_benefit(
    own: Mapping[str, float], above: Sequence[Mapping[str, float]], pricing: Pricing
) -> ByClass:
    """It relieves its group's transformers and the circuits that feed them; with an option, all above."""
    offset = dict.fromkeys(ASSET_CLASSES, 0.0) | {"transformers": own["transformers"]}
    for charges in above:
        for name in ASSET_CLASSES if pricing.credit_all_levels else ("circuits_132kv",):
            offset[name] += charges[name]
    return {name: pricing.f_factor * charge for name, charge in offset.items()}
