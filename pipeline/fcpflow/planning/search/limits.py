"""The limits of the network as it stands."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fcpflow.network.model import Flags, Floats, Ints
from fcpflow.planning.findings import Findings, Kept, Limit, Unsolved
from fcpflow.planning.search.crossing import crossings
from fcpflow.planning.search.fault_limits import fault_limits
from fcpflow.planning.search.present_peak import assets, lost_supply
from fcpflow.planning.search.screen import Screen
from fcpflow.planning.search.shortlist import first_failures
from fcpflow.planning.search.sweep import Failures, sweep
from fcpflow.planning.security.breaches import COLLAPSE, KINDS, ROUNDING, THERMAL, VOLTAGE, decode
from fcpflow.planning.security.transfers import dead_demand
from fcpflow.planning.setup import Setup

# Outages this close are equally bad, and the first is named, whatever the solver's last digits.
TIE = 1e-4


def find_limits(setup: Setup, every: list[Screen]) -> Findings:
    """`every` holds the peak screen, then that of the pairs if there is one."""
    own: list[Limit] = []
    above: list[Limit] = []
    unsolved: list[Unsolved] = []
    hidden: list[Limit] = []
    for screen in every:
        if setup.position not in screen.groups:  # of the groups above, only the first limit is wanted
            first = first_failures(screen, setup.levels, 0, len(setup.levels), ())
            above += describe(screen, first, setup.levels, earliest=True) if first else ()
            continue
        failures, collapsed = sweep(screen, setup.levels)
        is_own = decode(failures.code)[1] == setup.position
        own += describe(screen, failures.take(is_own), setup.levels)
        above += describe(screen, failures.take(~is_own).at_first_level(), setup.levels, earliest=True)
        unsolved += _unsolved(screen, collapsed)
        hidden += _behind_collapses(screen, own)
        own += _standing(screen)
    own += (
        replace(one, targets_pu=setup.raised.get("peak", ())) for one in fault_limits(setup, [setup.position])
    )
    above += (one for one in fault_limits(setup, every[0].groups[1:]) if one.sets_headroom)
    own.sort(key=lambda limit: (not limit.sets_headroom, earliness(limit)))
    neighbours = _in_neighbours(every[0])
    return Findings(
        swept_to_pct=float(setup.levels[-1]),
        limits=tuple(own),
        upstream=min(above + neighbours, key=earliness, default=None),
        assets=assets(every[0]),
        lost_supply=lost_supply(every[0]),
        unsolved=tuple(unsolved),
        neighbour=min(neighbours, key=earliness, default=None),
        hidden=min((one for one in hidden if one.exact_pct < own[0].exact_pct), key=earliness, default=None),
    )


def _standing(screen: Screen) -> Iterator[Limit]:
    shown, rows = screen.standing_only()
    levels = screen.setup.levels
    failures = sweep(shown, levels, rows).failures
    found = describe(shown, failures.take(decode(failures.code)[1] == screen.setup.position), levels)
    return (replace(limit, flags=("standing",)) for limit in found)


def _behind_collapses(screen: Screen, limits: list[Limit]) -> Iterator[Limit]:
    """An outage that collapses today gives no other readings, but they show again at lower demand."""
    for limit in limits:
        if (limit.scenario, limit.kind, limit.trigger_pct) == (screen.scenario, "collapse", 0):
            level_pct = np.array([limit.exact_pct])
            failures = sweep(screen, level_pct, screen.rows_with(limit.outage)).failures
            kind, group, _ = decode(failures.code)
            own = failures.take((kind != COLLAPSE) & (group == screen.setup.position))
            yield from describe(screen, own, level_pct, earliest=True)


def _in_neighbours(peak: Screen) -> list[Limit]:
    """Restoring this group's demand through another group may overload that one."""
    setup, cases = peak.setup, peak.cases
    related = {
        *peak.groups,
        *setup.area.above(setup.position),
        *(k for k in range(len(setup.area.groups)) if setup.position in setup.area.above(k)),
    }
    others = set(range(len(setup.area.groups))) - related
    if not (others and cases.closed.size):
        return []
    restored = dead_demand(setup, cases.unswitched()) & ~dead_demand(setup, cases)
    rows = np.flatnonzero((restored & setup.area.nodes_within(setup.position)).any(axis=1))
    screen = peak.watching(sorted(others))
    failures = sweep(screen, setup.levels, rows).failures
    anyway = screen.breaches(np.array([0]), setup.levels[:1]).code
    strained = np.isin(decode(failures.code)[0], (THERMAL, VOLTAGE)) & ~np.isin(failures.code, anyway)
    return list(describe(screen, failures.take(strained).at_first_level(), setup.levels, earliest=True))


def earliest_limit(screen: Screen, failures: Failures, levels: Floats) -> Limit | None:
    found = describe(screen, failures.at_first_level(), levels, earliest=True)
    return min(found, key=earliness, default=None)


def earliness(limit: Limit) -> tuple[float, bool, int, str]:
    return limit.exact_pct, limit.scenario != "peak", KINDS.index(limit.kind), limit.element


def describe(screen: Screen, failures: Failures, levels: Floats, earliest: bool = False) -> Iterator[Limit]:
    """One limit for each element, with its worst outage at its first failing level."""
    for code, exact_pct in crossings(screen, failures, levels, earliest).items():
        own = failures.take(failures.code == code)
        key = screen.key(code)
        # No solution at all is worse than any low voltage.
        badness = -100 * np.nan_to_num(own.value) if key.kind == "collapse" else own.excess
        worst = int((badness >= badness.max() - TIE).argmax())
        found = int(own.row[worst]), code, float(own.value[worst]), float(own.excess[worst])
        yield limit_in_case(screen, *found, float(levels[own.level[0]]), exact_pct, in_full=True)


def limit_in_case(
    screen: Screen,
    row: int,
    code: int,
    value: float,
    excess: float,
    trigger: float,
    crossing: float,
    in_full: bool = False,
) -> Limit:
    """`in_full` adds what takes more load flows to find, at those two levels of the screen's path."""
    key = screen.key(code)
    limit = Limit(
        *key,
        outage=screen.outage(row),
        switching=screen.switching(row),
        trigger_pct=trigger,
        exact_pct=crossing,
        value=None if np.isnan(value) else value,
        limit=_threshold(screen, key.kind, value, excess + ROUNDING),
        targets_pu=screen.setup.raised.get(screen.scenario, ()),
    )
    if not in_full:
        return limit
    if key.kind == "supply":
        return screen.supply.completed(limit, screen.cases.take([row]), screen.sizes_shortfalls)
    return replace(limit, kept=_kept(screen, row, code, limit))


def _kept(screen: Screen, row: int, code: int, limit: Limit) -> tuple[Kept, ...]:
    """The crossing matters only for a collapse, whose case is shown there."""
    buses, at_trigger = screen.setup.grid.buses, screen.kept(row, code, limit.trigger_pct)
    at_crossing = screen.kept(row, code, limit.exact_pct) if limit.kind == "collapse" else at_trigger
    shares = np.column_stack([at_trigger, at_crossing])[buses.node]
    cut = np.flatnonzero(
        (shares < 1).any(axis=1) & (buses.demand_mva.any(axis=1) | _takes_new_demand(screen))
    )
    return tuple(Kept(buses.name[bus], *shares[bus].tolist()) for bus in cut)


def _takes_new_demand(screen: Screen) -> Flags:
    """[bus]"""
    setup = screen.setup
    return np.asarray((setup.has_demand & ~setup.grid.nodes.load_pu.any(axis=1))[setup.grid.buses.node])


def _threshold(screen: Screen, kind: str, value: float, excess: float) -> float:
    if kind == "collapse":
        return screen.setup.study.limits.collapse_pu
    if kind == "voltage":
        return round(value - float(np.sign(value - 1)) * excess / 100, 9)
    return round(value - excess, 9)


def _unsolved(screen: Screen, collapsed: Ints) -> Iterator[Unsolved]:
    setup = screen.setup
    for row, level in collapsed.tolist():
        out = screen.cases.out[row]
        owners = np.unique(setup.area.branch_group[out[out >= 0]]).tolist() or [setup.position]
        names = tuple(setup.area.groups[owner].name for owner in owners)
        yield Unsolved(screen.scenario, screen.outage(row), float(setup.levels[level]), names)
