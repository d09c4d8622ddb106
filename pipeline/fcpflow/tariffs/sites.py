"""An EHV site's own bill, before its adder."""

from fcpflow.pricing.annuity import annuity_factor
from fcpflow.settings.tariff import Site, SiteRules, Tariff
from fcpflow.tariffs.model import Bill, GroupRates, levels_used
from fcpflow.tariffs.yardsticks import net_of_benefit

_HOURS_A_YEAR = 8760


def site_bill(tariff: Tariff, site: Site, rates: GroupRates) -> Bill:
    rules, kva = tariff.site_rules, site.capacity_kva
    unfunded_gbp = site.sole_use_gbp - site.funded_gbp
    life_left = max(1 - site.age_years / rules.life_years, 0.0)
    pays_upkeep = site.side == "demand" or rules.generator_upkeep
    parts_gbp = _marginal_parts(tariff, site, rates) | {
        "upkeep": site.sole_use_gbp * rules.upkeep_pct / 100 * pays_upkeep,
        "depreciation": unfunded_gbp / rules.life_years * (life_left > 0),
        "return": unfunded_gbp * life_left * rules.return_pct / 100,
        "administration": rules.administration_gbp,
        "reactive": site.reactive_kvarh * reactive_p_per_kvarh(rules) / 100,
    }
    adder_kva = dict.fromkeys(levels_used(rates.level), kva) if site.side == "demand" else {}
    return Bill(site.name, site.side, "site", rates.level, kva, parts_gbp=parts_gbp, adder_kva=adder_kva)


def reactive_p_per_kvarh(rules: SiteRules) -> float:
    yearly_share = annuity_factor(rules.return_pct, rules.reactive_life_years) + rules.upkeep_pct / 100
    return 100 * rules.reactive_plant_gbp * yearly_share / (rules.reactive_plant_kvar * _HOURS_A_YEAR)


def _marginal_parts(tariff: Tariff, site: Site, rates: GroupRates) -> dict[str, float]:
    if site.side == "demand":
        from_run = sum(sum(charges.values()) for charges in (rates.demand or {}).values())
        return {"marginal": _given(site.marginal_gbp_per_kva, from_run) * site.capacity_kva}
    cost = _given(site.marginal_gbp_per_kva, rates.generation_cost)
    benefit = site.f_factor * _given(site.offset_gbp_per_kva, rates.offset)
    return net_of_benefit(tariff, site.capacity_kva, cost, benefit)


def _given(own: float | None, from_run: float | None) -> float:
    return (from_run or 0.0) if own is None else own
