"""Which growth applies to each group, from the study and the forecasts."""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches

from fcpflow.errors import InputError, Note, assumption, listing, warning
from fcpflow.pricing.chain import lineage
from fcpflow.pricing.growth import Growth, along, compound_rate_pct
from fcpflow.pricing.plan import Plan
from fcpflow.settings.study import Growth as Settings

DEFAULT_GROWTH_PCT = 1.0
_DOUBLING_PCT = 100.0


def outlook(plans: Sequence[Plan], settings: Settings) -> tuple[dict[str, Growth], list[Note]]:
    """A group's own rate comes first; then the scenario's path, the study's rate, and the forecast."""
    _check_scenario(plans, settings)
    parents = {plan.group: plan.parent for plan in plans}
    growths: dict[str, Growth] = {}
    forecast: list[str] = []
    defaulted: list[str] = []
    for plan in plans:
        given = (settings.by_group.get(plan.group), settings.rate_pct, plan.forecasts.rate_pct)
        rate_pct = next((rate for rate in given if rate is not None), None)
        if settings.scenario in plan.forecasts.paths and plan.group not in settings.by_group:
            growths[plan.group] = along(plan.forecasts.paths[str(settings.scenario)])
            continue
        if rate_pct is None:
            rate_pct = compound_rate_pct(list(_underlying_mw(plan, settings, parents)))
            (defaulted if rate_pct is None else forecast).append(plan.group)
        growths[plan.group] = Growth(DEFAULT_GROWTH_PCT if rate_pct is None else rate_pct)
    unusable = [plan.group for plan in plans if plan.group in defaulted and len(plan.forecasts.demand_mw) > 1]
    notes = [*_notes(growths, forecast, defaulted), *_doubts(growths, forecast, unusable, settings.scenario)]
    return growths, notes


def scenario_names(plans: Sequence[Plan]) -> list[str]:
    return list(dict.fromkeys(name for plan in plans for name in plan.forecasts.paths))


def _underlying_mw(plan: Plan, settings: Settings, parents: dict[str, str | None]) -> Iterator[float]:
    """Metered demand, with embedded generation added back and customers' step changes added on."""
    forecasts = plan.forecasts
    steps = [step for step in settings.steps if plan.group in lineage(step.group, parents)]
    for year, demand_mw in enumerate(forecasts.demand_mw):
        embedded_mw = forecasts.embedded_mw[year] if forecasts.embedded_mw else plan.generation_mw
        stepped_mw = sum(step.mw for step in steps if step.after_years <= year)
        yield demand_mw + settings.embedded_mw.get(plan.group, embedded_mw) + stepped_mw


def _check_scenario(plans: Sequence[Plan], settings: Settings) -> None:
    names = scenario_names(plans)
    if settings.scenario is not None and settings.scenario not in names:
        near = get_close_matches(settings.scenario, names) or names
        advice = f"choose from {listing(near)}" if near else "name a table of paths in growth.paths"
        raise InputError(f"growth.scenario: there is no path for '{settings.scenario}'; {advice}")


def _doubts(
    growths: dict[str, Growth], forecast: list[str], unusable: list[str], scenario: str | None
) -> Iterator[Note]:
    if unusable:
        yield warning(
            f"The forecast gives no growth rate for {listing(unusable)}, as demand is not above 0 in its "
            "first or last year. Set a rate in growth.by_group."
        )
    if steep := [name for name in forecast if growths[name].rate_pct > _DOUBLING_PCT]:
        yield warning(f"The forecast for {listing(steep)} more than doubles each year; check its units.")
    if scenario is not None and (left := [name for name, one in growths.items() if len(one.path) == 1]):
        yield assumption(f"These follow no path in '{scenario}', and grow at a rate: {listing(left)}.")


def _notes(growths: dict[str, Growth], forecast: list[str], defaulted: list[str]) -> Iterator[Note]:
    if forecast:
        rates = listing(f"{name} {growths[name].rate_pct:.2f}%" for name in forecast)
        yield assumption(f"Growth a year is from the forecast, with embedded generation added back: {rates}.")
    if defaulted:
        where = f" in {listing(defaulted)}" if len(defaulted) < len(growths) else ""
        yield assumption(
            f"Demand{where} grows {DEFAULT_GROWTH_PCT:g}% a year, as growth.rate_pct is not set."
        )
