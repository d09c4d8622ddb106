"""Dates and charges under uncertain growth."""

from collections.abc import Iterator, Mapping, Sequence
from math import inf, sqrt
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from fcpflow.pricing.chain import lineage
from fcpflow.pricing.charges import outgrows_sweep
from fcpflow.pricing.comparison import Row
from fcpflow.pricing.growth import Growth
from fcpflow.pricing.methods import own_charges
from fcpflow.pricing.plan import Plan
from fcpflow.pricing.sensitivity import finite, first_trigger_years
from fcpflow.pricing.timing import is_within
from fcpflow.settings import Study
from fcpflow.settings.study import Pricing, Sensitivity

PERCENTILES = (10, 50, 90)
_LOWEST_RATE_PCT = -99.0


def monte_carlo(plans: Sequence[Plan], base: Mapping[str, Growth], study: Study) -> Iterator[Row]:
    """A draw that outgrows the sweep has an unknown charge. It ranks above all the rest."""
    pricing, parents = study.pricing, {plan.group: plan.parent for plan in plans}
    mean_pct = {name: growth.mean_rate_pct(pricing.horizon_years) for name, growth in base.items()}
    drawn = {
        p.group: _outcomes(
            p, base[p.group], _rates_pct(p.group, mean_pct[p.group], study.sensitivity), pricing
        )
        for p in plans
    }
    doubts = {plan.group: _doubts(plan) for plan in plans}
    for plan in plans:
        years, charge, outgrown = drawn[plan.group].T
        above = lineage(plan.group, parents)[1:]
        total = sum((drawn[name][:, 1] for name in above), charge)
        inherited = ("upstream-understated",) * any("understated" in doubts[name] for name in above)
        own = doubts[plan.group] + inherited
        due = np.array([is_within(one, pricing.horizon_years) for one in years])
        # Past the sweep with no limit found, there is no telling whether one comes.
        undecided = plan.steps is None or (outgrown.astype(bool) & ~due).any()
        yield {
            "group": plan.group,
            "growth_pct": mean_pct[plan.group],
            "chance_pct": None if plan.steps is None else 100 * due.mean(),
            "beyond_sweep_pct": 100 * outgrown.mean(),
            "flags": ("chance-at-least",) * bool(undecided and plan.steps is not None) + own,
            **_percentiles("trigger_years", years),
            **_percentiles("charge", charge),
            **_percentiles("with_upstream", total),
        }


def _rates_pct(group: str, mean_pct: float, settings: Sensitivity) -> list[float]:
    """Each group has its own stream, so its draws do not depend on which others are present."""
    shared = np.random.default_rng([settings.seed, 0]).standard_normal(settings.draws)
    own = np.random.default_rng([settings.seed, 1, crc32(group.encode())]).standard_normal(settings.draws)
    mixed = sqrt(settings.correlation) * shared + sqrt(1 - settings.correlation) * own
    return list(np.maximum(mean_pct + settings.spread_pct * mixed, _LOWEST_RATE_PCT).tolist())


def _outcomes(plan: Plan, base: Growth, rates_pct: list[float], pricing: Pricing) -> NDArray[np.float64]:
    """[draw, 3] years to the first trigger, the charge, and whether demand outgrows the sweep."""
    rows = []
    for growth in (base.tilted(rate, pricing.horizon_years) for rate in rates_pct):
        outgrown = outgrows_sweep(plan, growth, pricing)
        parts = (
            [None] if outgrown or plan.steps is None else list(own_charges(plan, growth, pricing).values())
        )
        charge = inf if None in parts else sum(part or 0.0 for part in parts)
        rows.append((first_trigger_years(plan, growth), charge, outgrown))
    return np.array(rows)


def _percentiles(name: str, values: NDArray[np.float64]) -> Row:
    found = np.percentile(values, PERCENTILES, method="inverted_cdf")
    return {f"{name}_p{percent}": finite(value) for percent, value in zip(PERCENTILES, found, strict=True)}


def _doubts(plan: Plan) -> tuple[str, ...]:
    unresolved = any("unresolved" in step.flags for step in plan.steps or ())
    return ("understated",) * unresolved + tuple(f for f in ("incomplete", "illustrative") if f in plan.flags)
