"""The level of demand at which each busbar reaches its fault rating."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from fcpflow.network.busbars import has_fault_ratings
from fcpflow.network.cases import one_case
from fcpflow.network.model import Flags, Floats, Ints
from fcpflow.planning.findings import Limit
from fcpflow.planning.search.skipping import MARGIN_PCT
from fcpflow.planning.setup import Setup


def fault_limits(setup: Setup, groups: Sequence[int], guessed: bool = False) -> Iterator[Limit]:
    """At busbars with a real rating. With `guessed`, at those with a default one, and only to the step."""
    if not (setup.study.fault_level.enabled and (guessed or has_fault_ratings(setup.grid))):
        return
    duties = setup.duties
    rows = np.flatnonzero(duties.owned_by(groups) & (duties.busbars.guessed == guessed))
    if not (len(rows) and setup.faults.assessed):
        return
    levels, vm_pu = _solved_levels(setup, rows)
    for row, step in _first_failures(setup, rows, levels, vm_pu):
        trigger_pct = float(levels[step])
        if duties.is_standing(row):
            limit = duties.limit(row, duties.shares(trigger_pct), trigger_pct, setup.path.lowest)
            yield replace(limit, flags=("standing",))
            continue
        low_pct = float(levels[step - 1]) if step else setup.path.lowest
        exact_pct = low_pct if guessed else _crossing_pct(setup, row, low_pct, trigger_pct)
        yield duties.limit(row, duties.shares(trigger_pct), trigger_pct, exact_pct)


def last_passing(excess: Callable[[int], float], low: int, high: int) -> int:
    """Where `excess` is not above 0 at `low`, and is at `high`. Duties are so nearly straight lines that
    interpolation needs a few tries where bisection needs twenty."""
    at_low, at_high, failed = excess(low), excess(high), None
    while high - low > 1:
        share = at_low / (at_low - at_high) if at_low < 0 else 0.5
        middle = min(max(low + int(share * (high - low)), low + 1), high - 1)
        found = excess(middle)
        # An end that stays put twice has its weight halved, or a curve would be crept along.
        weight, failed = 0.5 if (found > 0) == failed else 1.0, found > 0
        if failed:
            high, at_high, at_low = middle, found, at_low * weight
        else:
            low, at_low, at_high = middle, found, at_high * weight
    return low


def _excess(setup: Setup, row: int, growth_pct: float) -> float:
    return float(np.fmax.reduce(setup.duties.shares(growth_pct)[row])) - 1


def _solved_levels(setup: Setup, rows: Ints) -> tuple[Floats, Floats]:
    """The levels before the intact network collapses, and [level, busbar] the voltage at each."""
    readings = setup.read(one_case(), "peak", setup.levels, nodes=setup.duties.node[rows])
    reach = readings.solved_levels[0]
    return setup.levels[:reach], readings.values[0, :reach]


def _first_failures(setup: Setup, rows: Ints, levels: Floats, vm_pu: Floats) -> Iterator[tuple[int, int]]:
    """Each busbar that fails, and its first failing step."""
    if len(levels) == 0:
        return
    duties, top = setup.duties, len(levels) - 1
    first, last = (np.fmax.reduce(duties.shares(float(levels[step]))[rows], axis=1) for step in (0, top))
    suspect = _near_the_rating(setup, rows, levels, vm_pu) | (not setup.skips_steps)
    for column, row in enumerate(rows.tolist()):

        def excess(step: int, row: int = row) -> float:
            return _excess(setup, row, float(levels[step]))

        steps = np.flatnonzero(suspect[:, column]).tolist()
        if first[column] <= 1 < last[column] and setup.skips_steps:
            yield row, 1 + last_passing(excess, 0, top)
        elif (step := next((k for k in steps if excess(k) > 0), None)) is not None:
            yield row, step


def _near_the_rating(setup: Setup, rows: Ints, levels: Floats, vm_pu: Floats) -> Flags:
    """[level, busbar]. Duty rises with motor infeed, but can fall again with the voltage once taps run out.

    Per unit of voltage, the modelled level keeps close to the straight line between the ends of the sweep.
    """
    duties, vm_pu = setup.duties, vm_pu[:, :, None]
    first_ka, last_ka = (duties.three_phase_ka(float(levels[end]))[rows] / vm_pu[end] for end in (0, -1))
    estimate_ka = np.linspace(first_ka, last_ka, len(vm_pu)) * vm_pu
    return np.asarray((duties.shares_at(estimate_ka, rows) > 1 - MARGIN_PCT / 100).any(axis=2))


def _crossing_pct(setup: Setup, row: int, low_pct: float, high_pct: float) -> float:
    if _excess(setup, row, low_pct) > 0:
        return low_pct
    ticks = setup.path.ticks
    ends = round(ticks * low_pct), round(ticks * high_pct)
    return last_passing(lambda tick: _excess(setup, row, tick / ticks), *ends) / ticks
