"""Which growth applies to each group, from the study and the forecasts."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from difflib import get_close_matches

from fcpflow.errors import InputError, Note, Subject, assumption, listing, warning
from fcpflow.pricing.chain import lineage
from fcpflow.pricing.figures import named_rows
from fcpflow.pricing.growth import Growth, along, compound_rate_pct
from fcpflow.pricing.plan import Plan
from fcpflow.settings.study import Growth as Settings

DEFAULT_GROWTH_PCT = 1.0
_DOUBLING_PCT = 100.0


def outlook(plans: Sequence[Plan], settings: Settings) -> tuple[dict[str, Growth], list[Note]]:
    """A group's own rate comes first; then the scenario's path, the study's rate, and the forecast.

    A primary with none of its own grows as the group above does.
    """
    check_scenario(plans, settings)
    by_name, parents = {plan.group: plan for plan in plans}, {plan.group: plan.parent for plan in plans}
    growths: dict[str, Growth] = {}
    sources: dict[str, str] = {}
    for plan in plans:
        chain = (_own_growth(by_name[name], settings) for name in lineage(plan.group, parents))
        growth, sources[plan.group] = next(filter(None, chain))
        blocks = plan.forecasts.blocks_mva if plan.demand_mva else ()
        growths[plan.group] = replace(growth, blocks=tuple((at, mva / plan.demand_mva) for at, mva in blocks))
    forecast, defaulted = ([name for name in growths if sources[name] == s] for s in ("forecast", "default"))
    unusable = [name for name in defaulted if len(by_name[name].forecasts.demand_mw) > 1]
    notes = [*_notes(growths, forecast, defaulted), *_doubts(growths, forecast, unusable, settings.scenario)]
    return growths, notes


def scenario_names(plans: Sequence[Plan]) -> list[str]:
    rows = (row.scenario for _, row in named_rows(plans) if row.scenario is not None)
    return list(dict.fromkeys([*(name for plan in plans for name in plan.forecasts.paths), *rows]))


def _own_growth(plan: Plan, settings: Settings) -> tuple[Growth, str] | None:
    """With where it comes from."""
    forecasts = plan.forecasts
    if plan.group in settings.by_group:
        return Growth(settings.by_group[plan.group]), "given"
    if settings.scenario in forecasts.paths:
        return along(forecasts.paths[str(settings.scenario)]), "given"
    if settings.rate_pct is not None:
        return None if plan.is_primary else (Growth(settings.rate_pct), "given")
    if forecasts.rate_pct is not None:
        return Growth(forecasts.rate_pct), "given"
    if (rate_pct := compound_rate_pct(list(_underlying_mw(plan, settings)))) is not None:
        return Growth(rate_pct), "forecast"
    return None if plan.is_primary else (Growth(DEFAULT_GROWTH_PCT), "default")


def _underlying_mw(plan: Plan, settings: Settings) -> Iterator[float]:
    """Metered demand, with embedded generation added back."""
    forecasts = plan.forecasts
    for year, demand_mw in enumerate(forecasts.demand_mw):
        embedded_mw = forecasts.embedded_mw[year] if forecasts.embedded_mw else plan.generation_mw
        yield demand_mw + settings.embedded_mw.get(plan.group, embedded_mw)


def check_scenario(plans: Sequence[Plan], settings: Settings) -> None:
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
        note = assumption(
            f"Growth a year is from the forecast, with embedded generation added back: {rates}."
        )
        yield note.about("forecast", (Subject(name, growths[name].rate_pct) for name in forecast))
    if defaulted:
        where = f" in {listing(defaulted)}" if len(defaulted) < len(growths) else ""
        yield assumption(
            f"Demand{where} grows {DEFAULT_GROWTH_PCT:g}% a year, as growth.rate_pct is not set."
        ).about("growth", (Subject(name, DEFAULT_GROWTH_PCT) for name in defaulted))
