"""What each customer group costs the network, before any scaling to allowed revenue."""

from typing import NamedTuple

from fcpflow.settings.tariff import Customers, Tariff
from fcpflow.tariffs.model import LEVELS, Bill, ByLevel, level_of, levels_used, loss_factors


class Usage(NamedTuple):
    """Of the demand customer groups together. Sites pay their own way."""

    peak_kva: dict[str, float]  # through each level at system peak
    customers: int


def usage_of(tariff: Tariff) -> Usage:
    demand = [one for one in tariff.customers if one.side == "demand"]
    peaks = [_through_levels_kva(tariff, one, tariff.periods[0]) for one in demand]
    return Usage(
        {level: sum(peak.get(level, 0.0) for peak in peaks) for level in LEVELS},
        sum(one.count for one in demand),
    )


def demand_yardstick(tariff: Tariff, customers: Customers, marginal: ByLevel, usage: Usage) -> Bill:
    peak_kva, costs = _through_levels_kva(tariff, customers, tariff.periods[0]), tariff.costs
    share = {level: kva / usage.peak_kva[level] if kva else 0.0 for level, kva in peak_kva.items()}
    each_gbp = costs.by_number_gbp / usage.customers if usage.customers else 0.0
    parts_gbp = {
        "marginal": sum(
            marginal[level][period] * kva
            for period in tariff.periods
            for level, kva in _through_levels_kva(tariff, customers, period).items()
        ),
        "transmission_exit": costs.transmission_exit_gbp * share[LEVELS[0]],
        "upkeep": sum(level_of(tariff, level).upkeep_gbp * part for level, part in share.items()),
        "refurbishment": sum(
            level_of(tariff, level).refurbishment_gbp * part for level, part in share.items()
        ),
        "administration": each_gbp * customers.count,
    }
    own_kva, mwh = peak_kva[customers.level], sum(customers.mwh.values())
    return Bill(
        customers.name, "demand", "group", customers.level, own_kva, customers.count, mwh, parts_gbp, peak_kva
    )


def generation_yardstick(tariff: Tariff, customers: Customers, marginal: ByLevel) -> Bill:
    cost = tariff.generation.hv_cost_gbp_per_kva if customers.level == "HV" else 0.0
    offset = sum(sum(marginal[level].values()) for level in levels_used(customers.level)[:-1])
    parts_gbp = net_of_benefit(tariff, customers.capacity_kva, cost, customers.f_factor * offset)
    return Bill(
        customers.name,
        "generation",
        "group",
        customers.level,
        customers.capacity_kva,
        customers.count,
        None,
        parts_gbp,
    )


def net_of_benefit(tariff: Tariff, kva: float, cost: float, benefit: float) -> dict[str, float]:
    credit = benefit if tariff.generation.allow_negative else min(benefit, cost)
    return {"marginal": cost * kva, "benefit": -credit * kva}


def _through_levels_kva(tariff: Tariff, customers: Customers, period: str) -> dict[str, float]:
    kva = customers.mwh.get(period, 0.0) * customers.kva_per_mwh.get(period, 0.0)
    factors = loss_factors(tariff, customers.level)
    return {level: kva * factor for level, factor in factors.items()}
