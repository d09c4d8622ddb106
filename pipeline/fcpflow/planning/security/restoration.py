"""Close open points to restore the demand that an outage cuts off."""

from collections.abc import Iterator
from itertools import accumulate, pairwise

import numpy as np

from fcpflow.network.cases import Cases, padded
from fcpflow.network.model import EMERGENCY, SUMMER, Flags, Floats, Ints
from fcpflow.planning.findings import Scenario
from fcpflow.planning.security.breaches import ROUNDING
from fcpflow.planning.security.ratings_and_bands import Bounds, bounds_of
from fcpflow.planning.security.single_loss import is_too_much
from fcpflow.planning.security.switchings import Switching, switchings
from fcpflow.planning.security.transfers import (
    dead_demand,
    kept_after_transfers,
    read_restored,
)
from fcpflow.planning.setup import Setup

_CASES_AT_ONCE = 2000
_LEVELS_AT_ONCE = 600
# Switchings are compared only where they differ by this share of a limit, so that a limit
# broken elsewhere does not hide the choice.
_AFFECTED = 0.005
_SAME = 1e-6


def outage_cases(setup: Setup, scenario: Scenario, out: Ints, wanted: Flags) -> Cases:
    """The `wanted` ones each get the switching that leaves the most headroom.

    Pairs get none under P2, which asks for only a part of the demand: see `partial_restoration`.
    """
    cases = _unswitched(setup, scenario, out)
    if not restores(setup, scenario):
        return cases
    setup, bounds = setup.giving_up, every_bound(setup)
    chosen: list[Switching] = []
    for start in range(0, cases.size, _CASES_AT_ONCE):
        rows = slice(start, start + _CASES_AT_ONCE)
        found = zip(switchings(setup, cases.take(rows)), wanted[rows], strict=True)
        chosen += _choose(
            setup, scenario, bounds, cases.take(rows), [some if on else [()] for some, on in found]
        )
    cases = _unless_left_off(setup, scenario, cases._replace(closed=padded(chosen)))
    return _unless_it_collapses(setup, scenario, cases)


def every_switching(setup: Setup, scenario: Scenario, out: Ints, wanted: Flags) -> tuple[Cases, Ints]:
    """A case for each way to restore a `wanted` outage, and last one that leaves it off. Also its outage."""
    cases = _unswitched(setup, scenario, out)
    if not restores(setup, scenario):
        return cases, np.arange(cases.size)
    parts = (
        cases.take(slice(start, start + _CASES_AT_ONCE)) for start in range(0, cases.size, _CASES_AT_ONCE)
    )
    found = zip((some for part in parts for some in switchings(setup, part)), wanted, strict=True)
    options = [list(dict.fromkeys([*some, ()])) if on else [()] for some, on in found]
    outage = np.repeat(np.arange(cases.size), [len(some) for some in options])
    return cases.take(outage)._replace(closed=padded([one for some in options for one in some])), outage


def _unswitched(setup: Setup, scenario: Scenario, out: Ints) -> Cases:
    at_peak = np.where((out >= 0).any(axis=1), EMERGENCY, setup.intact_rating)
    return Cases(out, out[:, :0], at_peak if scenario == "peak" else np.full(len(out), SUMMER))


def restores(setup: Setup, scenario: Scenario) -> bool:
    security = setup.study.security
    return (
        security.restoration and len(setup.grid.ties.name) > 0 and (scenario == "peak" or security.n2 != "p2")
    )


def every_bound(setup: Setup) -> Bounds:
    return bounds_of(setup.area, range(len(setup.area.groups)), setup.study.limits)


def within_limits(setup: Setup, scenario: Scenario, cases: Cases, levels: Floats, kept: Floats) -> Flags:
    """[case, level] whether its switching breaks nothing anywhere, nor worsens what is broken without it."""
    setup, bounds = setup.giving_up, every_bound(setup)
    unswitched = cases.unswitched().take(slice(1) if (cases.out == cases.out[:1]).all() else slice(None))
    before = bounds.strain(setup.read(unswitched, scenario, levels, *bounds[:2]).values)
    after = setup.read(cases, scenario, levels, *bounds[:2], kept)
    allowed = np.where(
        before > bounds.allowed, before + _AFFECTED * bounds.allowed, bounds.allowed + ROUNDING
    )
    broken = bounds.strain(after.values) > allowed
    broken[:, :, len(bounds.branches) :] &= kept[:, :, bounds.nodes] > 0  # the rest are switched off
    return np.asarray(~broken.any(axis=2) & (np.arange(len(levels)) < after.solved_levels[:, None]))


def _unless_it_collapses(setup: Setup, scenario: Scenario, cases: Cases) -> Cases:
    """No one would close onto a collapse. The demand stays off instead, and counts as lost."""
    rows = np.flatnonzero((cases.closed >= 0).any(axis=1))
    rows = rows[setup.read(cases.take(rows), scenario, setup.levels[:1]).solved_levels == 0]
    cases.closed[rows[~_saved_by_transfers(setup, scenario, cases.take(rows))]] = -1
    return cases


def _saved_by_transfers(setup: Setup, scenario: Scenario, cases: Cases) -> Flags:
    """Whether picking up what transfers leave holds for longer than leaving it off."""
    kept = kept_after_transfers(setup, scenario, cases, setup.levels)
    if kept is None or scenario != "peak":
        return np.zeros(cases.size, dtype=bool)
    off_mw = (kept * setup.peak_mw(setup.levels).T * dead_demand(setup, cases.unswitched())[:, None]).sum(
        axis=2
    )
    holds_off = (off_mw <= setup.study.security.single_outage_loss_mw).sum(axis=1)
    return np.asarray(
        within_limits(setup, scenario, cases, setup.levels, kept).cumprod(axis=1).sum(axis=1) > holds_off
    )


def _choose(
    setup: Setup, scenario: Scenario, bounds: Bounds, cases: Cases, options: list[list[Switching]]
) -> list[Switching]:
    """The two ends of the sweep settle most choices. The rest are followed step by step."""
    chosen = [some[0] for some in options]
    rows = [row for row, some in enumerate(options) if len(some) > 1]
    steps = _telling_levels(setup, scenario) if rows else setup.levels
    for levels in (steps[[0, -1]], steps)[len(steps) <= 2 :]:
        stresses = _stresses(setup, scenario, bounds, cases.take(rows), [options[r] for r in rows], levels)
        undecided = []
        for row, stress in zip(rows, stresses, strict=True):
            best, holds = _best(stress)
            usual = _usual(setup, scenario, cases.out[row])
            if holds < len(levels) and usual in options[row] and stress[options[row].index(usual), 0] > 1:
                best, holds = options[row].index(usual), 0
            chosen[row] = options[row][best]
            undecided += [row] if 0 < holds < len(levels) else []
        rows = undecided
    return chosen


def _telling_levels(setup: Setup, scenario: Scenario) -> Floats:
    """Once the intact network has collapsed, so has every option."""
    ends = setup.levels[[0, -1]].tolist()
    if setup.engine_in(scenario).intact_solves(setup.conditions(scenario), ends)[-1]:
        return setup.levels
    return setup.levels[: max(1, int(setup.intact_solves(scenario).argmin()))]


def _usual(setup: Setup, scenario: Scenario, out: Ints) -> Switching | None:
    """What is done for this outage today, if that is known.

    Where that breaks a limit, a scheme changes it only for a way that holds to the end. Otherwise a small
    scheme could move the outage to another route, and both routes would be reinforced for it.
    """
    if not setup.practice:
        return None
    today = setup.practice.get((scenario, frozenset(setup.grid.branches.name[out[out >= 0]])))
    ties = tuple(tie for tie, name in enumerate(setup.grid.ties.name) if name in (today or ()))
    return ties if today is not None and len(ties) == len(today) else None


def _unless_left_off(setup: Setup, scenario: Scenario, cases: Cases) -> Cases:
    """Where today's loss of supply is a limit, it stays one until picking the demand up breaks no other.

    A loss that is allowed is always picked up, since leaving it off would pass a network that then fails.
    """
    if scenario != "peak" or frozenset() not in setup.practice.values():
        return cases
    switched = np.flatnonzero((cases.closed >= 0).any(axis=1)).tolist()
    rows, start = [row for row in switched if _usual(setup, scenario, cases.out[row]) == ()], setup.levels[:1]
    off = zip(rows, dead_demand(setup, cases.take(rows).unswitched()), strict=True)
    if rows := [row for row, dead in off if is_too_much(setup, dead, float(start[0]))]:
        new = cases.take(rows)
        kept = kept_after_transfers(setup, scenario, new, start)
        kept = np.ones((len(rows), 1, len(setup.grid.nodes.held_pu))) if kept is None else kept
        cases.closed[np.array(rows)[~within_limits(setup, scenario, new, start, kept)[:, 0]]] = -1
    return cases


def _best(stress: Floats) -> tuple[int, int]:
    """The option that fails last, and then the least strained; and how many levels it holds for."""
    options = stress.tolist()
    holds = [next((level for level, share in enumerate(one) if share > 1), len(one)) for one in options]
    most, last = max(holds), stress.shape[1] - 1
    there = {option: one[min(most, last)] for option, one in enumerate(options) if holds[option] == most}
    least = min(there.values()) + _SAME
    return next(option for option, share in there.items() if share <= least), most


def _stresses(
    setup: Setup,
    scenario: Scenario,
    bounds: Bounds,
    cases: Cases,
    options: list[list[Switching]],
    levels: Floats,
) -> Iterator[Floats]:
    size = max(1, _LEVELS_AT_ONCE // len(levels))
    for start in range(0, len(options), size):
        batch = options[start : start + size]
        counts = [len(some) for some in batch]
        tried = cases.take(start + np.repeat(np.arange(len(batch)), counts))
        tried = tried._replace(closed=padded([one for some in batch for one in some]))
        readings = read_restored(setup, scenario, tried, levels, bounds.branches, bounds.nodes)
        share = bounds.strain(readings.values) / bounds.allowed
        stress = _stress(share, readings.solved_levels, counts)
        yield from (stress[first:last] for first, last in pairwise(accumulate(counts, initial=0)))


def _stress(share: Floats, solved_levels: Ints, counts: list[int]) -> Floats:
    """[option, level] the worst share of a limit among the readings that its outage's switching affects."""
    first, outage = np.cumsum(counts) - counts, np.repeat(np.arange(len(counts)), counts)
    highest, lowest = share[first], share[first]
    for option in range(1, max(counts)):
        other = share[first + np.minimum(option, np.array(counts) - 1)]
        highest, lowest = np.fmax(highest, other), np.fmin(lowest, other)
    affected = (highest - lowest > _AFFECTED).any(axis=1)[outage, None]
    worst = np.fmax.reduce(share * affected, axis=2, initial=0.0)
    return np.where(np.arange(share.shape[1]) < solved_levels[:, None], worst, np.inf)
