"""Faults in a tariff file that show only when its parts are seen together."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from math import isclose

from fcpflow.errors import listing
from fcpflow.settings.tariff import Customers, Site, Tariff
from fcpflow.tariffs.model import EHV_LEVELS, LEVELS, GroupRates


def tariff_faults(tariff: Tariff, groups: Mapping[str, GroupRates]) -> Iterator[str]:
    yield from _unknown("levels", "level", tariff.levels, LEVELS)
    for name, level in tariff.levels.items():
        yield from _unknown(f"levels.{name}.peaking", "period", level.peaking, tariff.periods)
        if level.peaking and not isclose(total := sum(level.peaking.values()), 1, abs_tol=1e-6):
            yield f"levels.{name}.peaking: the probabilities sum to {total:g}, not 1"
        if level.past_spend and name in EHV_LEVELS:
            yield f"levels.{name}.past_spend: marginal costs at this level come from the run"
        if len({one.year for one in level.past_spend}) < len(level.past_spend):
            yield f"levels.{name}.past_spend: a year is given twice"
    for row, customers in enumerate(tariff.customers, start=1):
        yield from _customer_faults(f"customers[{row}]", customers, tariff)
    for row, site in enumerate(tariff.sites, start=1):
        yield from _site_faults(f"sites[{row}]", site, groups)
    names = Counter([*(one.name for one in tariff.customers), *(one.name for one in tariff.sites)])
    yield from (f"the name '{name}' is used {uses} times" for name, uses in names.items() if uses > 1)
    if len(set(tariff.periods)) < len(tariff.periods):
        yield "periods: a name is given twice"


def _customer_faults(place: str, customers: Customers, tariff: Tariff) -> Iterator[str]:
    yield from _unknown(f"{place}.level", "level", [customers.level], LEVELS)
    yield from _unknown(f"{place}.mwh", "period", {**customers.mwh, **customers.kva_per_mwh}, tariff.periods)
    if missing := [period for period in customers.mwh if period not in customers.kva_per_mwh]:
        yield f"{place}.kva_per_mwh: there is no coefficient for {listing(missing)}"
    if customers.side == "generation" and customers.level in EHV_LEVELS:
        yield f"{place}: a generator at {customers.level} is a site, with its own group"
    if customers.mwh if customers.side == "generation" else customers.capacity_kva:
        yield f"{place}: demand gives mwh, and generation gives capacity_kva"


def _site_faults(place: str, site: Site, groups: Mapping[str, GroupRates]) -> Iterator[str]:
    yield from _unknown(f"{place}.group", "group", [site.group], list(groups))
    if site.funded_gbp > site.sole_use_gbp:
        yield f"{place}.funded_gbp: is more than sole_use_gbp"
    if (rates := groups.get(site.group)) and site.side == "generation":
        given = {
            "marginal": (site.marginal_gbp_per_kva, rates.generation_cost),
            "offset": (site.offset_gbp_per_kva, rates.offset),
        }
        for name in (name for name, sources in given.items() if sources == (None, None)):
            yield f"{place}: the run has no generation charge for {site.group}; give {name}_gbp_per_kva"


def _unknown(place: str, kind: str, names: Iterable[str], known: Iterable[str]) -> Iterator[str]:
    known = list(known)
    return (
        f"{place}: there is no {kind} '{name}'; choose from {listing(known)}"
        for name in names
        if name not in known
    )
