"""The G3 tariff model, step by step."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from fcpflow.errors import InputError, Note, listing, warning
from fcpflow.settings.tariff import Customers, Tariff
from fcpflow.tariffs.checks import tariff_faults
from fcpflow.tariffs.marginal import marginal_costs
from fcpflow.tariffs.model import LEVELS, Bill, ByLevel, GroupRates, level_of
from fcpflow.tariffs.reconciliation import Adders, reconcile_demand, reconcile_generation
from fcpflow.tariffs.sites import site_bill
from fcpflow.tariffs.yardsticks import Usage, demand_yardstick, generation_yardstick, usage_of


class Tariffs(NamedTuple):
    bills: list[Bill]
    marginal: ByLevel
    adders: Adders
    generation_adder: float
    unrecovered_gbp: float  # of allowed generation revenue
    notes: list[Note]


def build_tariffs(tariff: Tariff, groups: Mapping[str, GroupRates]) -> Tariffs:
    _refuse(tariff_faults(tariff, groups))
    usage = usage_of(tariff)
    sites = [site_bill(tariff, site, groups[site.group]) for site in tariff.sites]
    _refuse(_unpaid(tariff, usage, sites))
    marginal = marginal_costs(tariff, groups, usage.peak_kva)
    demand = [
        demand_yardstick(tariff, one, marginal, usage) for one in tariff.customers if one.side == "demand"
    ]
    export = [generation_yardstick(tariff, one, marginal) for one in tariff.customers if one.side != "demand"]
    hv_unit = _hv_unit(tariff, marginal, usage) if tariff.site_rules.cap_at_hv else None
    demand, adders = reconcile_demand(
        tariff, demand + [one for one in sites if one.side == "demand"], hv_unit
    )
    export, adder = reconcile_generation(tariff, export + [one for one in sites if one.side != "demand"])
    allowed_gbp = tariff.allowed_generation_revenue_gbp
    unrecovered_gbp = 0.0 if allowed_gbp is None else allowed_gbp - sum(bill.revenue_gbp for bill in export)
    return Tariffs(
        demand + export, marginal, adders, adder, unrecovered_gbp, list(_notes(demand, unrecovered_gbp))
    )


def _refuse(faults: Iterator[str]) -> None:
    if found := list(faults):
        raise InputError(found)


def _unpaid(tariff: Tariff, usage: Usage, sites: Sequence[Bill]) -> Iterator[str]:
    for name in LEVELS:
        level, on_sites = level_of(tariff, name), any(name in site.adder_kva for site in sites)
        has_costs = level.upkeep_gbp or level.refurbishment_gbp or level.past_spend
        if not usage.peak_kva[name] and (has_costs or (level.meav_gbp and not on_sites)):
            yield f"levels.{name}: has costs, but no customer group has demand there in '{tariff.periods[0]}'"
    costs = tariff.costs
    if costs.transmission_exit_gbp and not usage.peak_kva[LEVELS[0]]:
        yield f"costs.transmission_exit_gbp: no customer group has demand in '{tariff.periods[0]}' to bear it"
    if costs.by_number_gbp and not usage.customers:
        yield "costs: licence, billing and service go by numbers, but no demand customer group has a count"
    if not any(level.meav_gbp for level in tariff.levels.values()):
        yield "levels: give meav_gbp for at least one level, to share out the gap to allowed revenue"
    if tariff.site_rules.cap_at_hv and not usage.peak_kva["HV"]:
        yield "site_rules.cap_at_hv: there is no demand at HV, so no HV tariff"


def _hv_unit(tariff: Tariff, marginal: ByLevel, usage: Usage) -> Bill:
    ones = dict.fromkeys(tariff.periods, 1.0)
    return demand_yardstick(
        tariff, Customers(name="", level="HV", mwh=ones, kva_per_mwh=ones), marginal, usage
    )


def _notes(demand: Sequence[Bill], unrecovered_gbp: float) -> Iterator[Note]:
    if unrecovered_gbp >= 1:
        yield warning(f"£{unrecovered_gbp:,.0f} of allowed generation revenue is unrecovered.")
    if names := [bill.customer for bill in demand if bill.revenue_gbp < 0]:
        yield warning(
            f"Allowed revenue is so far below cost that these pay less than nothing: {listing(names)}."
        )
