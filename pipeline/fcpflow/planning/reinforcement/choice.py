"""Choose among the schemes for one limit."""

from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fcpflow.errors import StudyError, listing
from fcpflow.planning.findings import Key, Limit, Option
from fcpflow.planning.reinforcement.building import rerated
from fcpflow.planning.reinforcement.candidates import candidates, sharing_duty
from fcpflow.planning.reinforcement.equipment import Stores, stores_for
from fcpflow.planning.reinforcement.switchgear import with_switchgear
from fcpflow.planning.reinforcement.trial import Trial
from fcpflow.planning.reinforcement.works import Work
from fcpflow.planning.setup import Setup
from fcpflow.settings import Catalogue
from fcpflow.settings.study import Override

_LEAST_GAIN_PCT = 5.0


class Choice(NamedTuple):
    trial: Trial | None  # None where no scheme helps
    rejected: tuple[Option, ...]
    override: Override | None = None


def choose(
    setup: Setup,
    catalogue: Catalogue,
    limit: Limit,
    ignored: Container[Key],
    overrides: Sequence[Override],
    spared: Container[str] = (),
) -> Choice:
    """The cheapest scheme that clears the limit to the end of the sweep, else the most headroom per pound.

    It replaces none of the `spared` branches.
    """
    if limit.kind == "voltage" and limit.exact_pct == setup.path.lowest:
        return Choice(None, ())  # it is out of band with no demand at all, so demand is not the cause
    stores = stores_for(setup, catalogue)
    shared = sharing_duty(stores, limit)
    override = override_for(stores, limit, overrides)
    works = [
        work for work in candidates(setup, stores, limit) if not any(name in spared for name in work.replaced)
    ]
    works = _as_asked(works, override)
    built = (_with_fault_check(setup, stores, Trial(setup, work, limit, shared, ignored)) for work in works)
    chosen, trials = _try(setup, limit, works, built)
    reasons = [*(_reason(setup, limit, trial) for trial in trials), *["costs more"] * len(works)]
    works = [*(trial.work for trial in trials), *works[len(trials) :]]
    rejected = tuple(
        Option(work.scheme, f"{work.equipment}: {'+'.join(work.elements)}", work.cost_gbp, reason)
        for work, reason in zip(works, reasons, strict=False)
        if chosen is None or work is not chosen.work
    )
    if chosen and override:
        chosen.work = _at_own_cost(chosen.work, override)
    return Choice(chosen, rejected, override)


def override_for(stores: Stores, limit: Limit, overrides: Sequence[Override]) -> Override | None:
    names = (limit.element, *sharing_duty(stores, limit))
    return next((one for name in names for one in overrides if one.element == name), None)


def _with_fault_check(setup: Setup, stores: Stores, trial: Trial) -> Trial:
    """A scheme that lowers impedance carries the cost of any switchgear that it overstresses."""
    work = with_switchgear(setup, trial.setup, stores, trial.work, trial.limit.trigger_pct)
    if work is None:
        trial.overstresses = True
    elif work is not trial.work:
        trial.work, trial.setup = work, rerated(trial.setup, work)
    return trial


def _try(
    setup: Setup, limit: Limit, works: Sequence[Work], built: Iterator[Trial]
) -> tuple[Trial | None, list[Trial]]:
    """Cheapest first. Switchgear can add to a cost, so go on until the next is dearer without any."""
    tried: list[Trial] = []
    lasting: list[Trial] = []
    for work in works:
        if any(trial.work.cost_gbp <= work.cost_gbp for trial in lasting):
            break
        tried.append(trial := next(built))
        lasting += [trial] if trial.reach_in_case == len(setup.levels) == trial.reach else []
    if lasting:
        return min(lasting, key=lambda trial: trial.work.cost_gbp), tried
    chosen = _best_value(setup, limit, tried, lambda trial: trial.reach)
    # Several outages may each break the limit, and one deep breach may need several schemes.
    chosen = chosen or _best_value(setup, limit, tried, lambda trial: trial.reach_in_case)
    return chosen or _best_first_step(limit, tried), tried


def _best_first_step(limit: Limit, trials: Sequence[Trial]) -> Trial | None:
    if limit.trigger_pct - limit.exact_pct <= _LEAST_GAIN_PCT:
        return None
    ladder_pct = np.linspace(limit.exact_pct + _LEAST_GAIN_PCT, limit.trigger_pct, 10)
    gains = {t: ladder_pct[n - 1] - limit.exact_pct for t in trials if (n := t.reach_along(ladder_pct))}
    return max(gains, key=lambda trial: gains[trial] / trial.work.cost_gbp, default=None)


def _best_value(
    setup: Setup, limit: Limit, trials: Sequence[Trial], reach: Callable[[Trial], int]
) -> Trial | None:
    trigger = int(np.searchsorted(setup.levels, limit.trigger_pct))
    helpful = [trial for trial in trials if trial.reach_in_case > trigger and reach(trial) > trigger]

    def pct_per_gbp(trial: Trial) -> float:
        return float(setup.levels[reach(trial) - 1] - limit.exact_pct) / trial.work.cost_gbp

    return max(helpful, key=pct_per_gbp, default=None)


def _reason(setup: Setup, limit: Limit, trial: Trial) -> str:
    if trial.overstresses:
        return "raises the fault level past any switchgear in the catalogue"
    levels = setup.levels
    reach = trial.reach_in_case if trial.reach_in_case < len(levels) else trial.reach
    if reach == len(levels):
        return "costs more"
    if levels[reach] <= limit.trigger_pct:
        return "does not clear the limit"
    return f"fails again at {setup.path.in_words(levels[reach])}"


def _as_asked(works: list[Work], override: Override | None) -> list[Work]:
    if override is None or not (override.scheme or override.equipment):
        return works
    asked = [
        work
        for work in works
        if override.scheme in (None, work.scheme) and override.equipment in (None, work.equipment)
    ]
    if not asked:
        offered = listing(dict.fromkeys(f"{work.scheme} ({work.equipment})" for work in works)) or "none"
        raise StudyError(
            f"reinforcement.overrides: no such scheme for {override.element}; those that apply are {offered}"
        )
    return asked


def _at_own_cost(work: Work, override: Override) -> Work:
    """The planner's cost is split between asset classes as the catalogue's was."""
    scale = 1.0 if override.cost_gbp is None else override.cost_gbp / work.cost_gbp
    return replace(work, costs=tuple(replace(i, cost_gbp=i.cost_gbp * scale) for i in work.costs))
