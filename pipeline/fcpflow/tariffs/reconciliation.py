"""Adders that bring revenue to what is allowed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from scipy.optimize import brentq

from fcpflow.errors import InputError
from fcpflow.settings.tariff import Tariff
from fcpflow.tariffs.model import LEVELS, Bill, level_of

Adders = dict[str, float]
_PENNY_GBP = 0.01


def reconcile_demand(
    tariff: Tariff, bills: Sequence[Bill], hv_unit: Bill | None
) -> tuple[list[Bill], Adders]:
    """`hv_unit` is the yardstick of one HV customer with one kVA, if sites are capped at that tariff."""
    meav_gbp = {level: level_of(tariff, level).meav_gbp for level in LEVELS}
    kva = {level: sum(bill.adder_kva.get(level, 0.0) for bill in bills) for level in LEVELS}

    def adders(gap_gbp: float) -> Adders:
        return {
            k: gap_gbp * gbp / sum(meav_gbp.values()) / kva[k] if gbp else 0.0 for k, gbp in meav_gbp.items()
        }

    def billed(gap_gbp: float) -> list[Bill]:
        rates = adders(gap_gbp)
        return [_capped(with_adders(bill, rates), hv_unit, rates) for bill in bills]

    gap_gbp = _solve(billed, tariff.allowed_demand_revenue_gbp)
    return billed(gap_gbp), adders(gap_gbp)


def reconcile_generation(tariff: Tariff, bills: Sequence[Bill]) -> tuple[list[Bill], float]:
    """One adder for all levels, held to its yearly rise. Unless credits are allowed, no bill goes below 0."""
    rules, allowed_gbp = tariff.generation, tariff.allowed_generation_revenue_gbp
    total_kva = sum(bill.kva for bill in bills)
    if allowed_gbp is None or not total_kva:
        return list(bills), 0.0

    def billed(gap_gbp: float) -> list[Bill]:
        added = [_with_part(bill, "adder", gap_gbp * bill.kva / total_kva) for bill in bills]
        return (
            added
            if rules.allow_negative
            else [_with_part(b, "floor", max(-b.revenue_gbp, 0.0)) for b in added]
        )

    adder = _solve(billed, allowed_gbp) / total_kva
    if rules.most_rise_gbp_per_kva is not None:
        adder = min(adder, rules.last_adder_gbp_per_kva + rules.most_rise_gbp_per_kva)
    return billed(adder * total_kva), adder


def with_adders(bill: Bill, adders: Mapping[str, float]) -> Bill:
    return _with_part(bill, "adder", sum(adders[level] * kva for level, kva in bill.adder_kva.items()))


def _capped(bill: Bill, hv_unit: Bill | None, adders: Adders) -> Bill:
    if hv_unit is None or bill.kind != "site":
        return bill
    fixed_gbp = hv_unit.parts_gbp["administration"]
    at_hv_gbp = (with_adders(hv_unit, adders).revenue_gbp - fixed_gbp) * bill.kva + fixed_gbp
    return _with_part(bill, "cap", min(at_hv_gbp + bill.parts_gbp["reactive"] - bill.revenue_gbp, 0.0))


def _with_part(bill: Bill, name: str, gbp: float) -> Bill:
    return replace(bill, parts_gbp=bill.parts_gbp | {name: gbp})


def _solve(billed: Callable[[float], list[Bill]], allowed_gbp: float) -> float:
    """Caps and floors bend the line, so the gap to share out is found and not just subtracted."""

    def excess_gbp(gap_gbp: float) -> float:
        return sum(bill.revenue_gbp for bill in billed(gap_gbp)) - allowed_gbp

    reach_gbp = abs(excess_gbp(0.0)) + _PENNY_GBP
    for _ in range(60):
        if excess_gbp(-reach_gbp) * excess_gbp(reach_gbp) <= 0:
            return float(brentq(excess_gbp, -reach_gbp, reach_gbp, xtol=_PENNY_GBP / 1e4))
        reach_gbp *= 2
    raise InputError(f"no adder brings revenue to the allowed {allowed_gbp:,.0f} pounds")
