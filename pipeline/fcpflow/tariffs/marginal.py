"""Each level's marginal cost by period: from the run at EHV, and from past spend below."""

from collections.abc import Mapping, Sequence
from statistics import linear_regression

from fcpflow.settings.tariff import PastSpend, Tariff
from fcpflow.tariffs.model import EHV_LEVELS, LEVELS, ByLevel, GroupRates, level_of


def marginal_costs(
    tariff: Tariff, groups: Mapping[str, GroupRates], peak_kva: Mapping[str, float]
) -> ByLevel:
    costs = {level: by_period(tariff, level, found) for level, found in ehv_average(groups).items()}
    for level in LEVELS[len(EHV_LEVELS) :]:
        spend_gbp = trend_gbp(level_of(tariff, level).past_spend)
        costs[level] = by_period(tariff, level, {"": spend_gbp / peak_kva[level] if spend_gbp else 0.0})
    return costs


def ehv_average(groups: Mapping[str, GroupRates]) -> ByLevel:
    """Weighted by the demand that goes on down, which is that of the groups below 132 kV if there are any."""
    passing = [one for one in groups.values() if one.level != LEVELS[0]] or list(groups.values())
    total_kva = sum(one.demand_kva for one in passing)
    average: ByLevel = {level: {} for level in EHV_LEVELS}
    for group in (one for one in passing if one.demand_kva):
        for level, charges in (group.demand or {}).items():
            for period, charge in charges.items():
                average[level][period] = (
                    average[level].get(period, 0.0) + charge * group.demand_kva / total_kva
                )
    return average


def by_period(tariff: Tariff, level: str, charges: Mapping[str, float]) -> dict[str, float]:
    """A run's own periods stand if they are the tariff's. Anything else is spread by peaking probability."""
    if set(charges) == set(tariff.periods):
        return {period: charges[period] for period in tariff.periods}
    peaking = level_of(tariff, level).peaking or {tariff.periods[0]: 1.0}
    return {period: sum(charges.values()) * peaking.get(period, 0.0) for period in tariff.periods}


def trend_gbp(history: Sequence[PastSpend]) -> float:
    """Next year's spend on the straight line through past years, all at the latest year's prices."""
    if not history:
        return 0.0
    latest = max(history, key=lambda one: one.year)
    indexed_gbp = [one.spend_gbp * latest.rpi / one.rpi for one in history]
    if len(history) == 1:
        return indexed_gbp[0]
    _, next_year_gbp = linear_regression([one.year - latest.year - 1 for one in history], indexed_gbp)
    return max(next_year_gbp, 0.0)
