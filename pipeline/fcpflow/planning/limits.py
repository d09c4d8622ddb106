"""The limits of the network as it stands."""

from collections.abc import Iterator

import numpy as np

from fcpflow.network.model import Floats, Ints
from fcpflow.planning.crossing import crossings_pct
from fcpflow.planning.results import Findings, Limit, Unsolved
from fcpflow.planning.screen import Screen, screens
from fcpflow.planning.setup import Setup
from fcpflow.planning.sweep import Failures, sweep
from fcpflow.planning.today import assets, lost_supply
from fcpflow.planning.traces import KINDS, ROUNDING, decode

# Outages this close are equally bad, and the first is named, whatever the solver's last digits.
_TIE = 1e-4


def find_limits(setup: Setup) -> Findings:
    own: list[Limit] = []
    above: list[Limit] = []
    unsolved: list[Unsolved] = []
    every = screens(setup, [setup.position, *setup.area.above(setup.position)])
    for screen in every:
        failures, collapsed = sweep(screen, setup.levels_pct)
        is_own = decode(failures.code)[1] == setup.position
        own += describe(screen, failures.take(is_own), setup.levels_pct)
        above += describe(screen, at_first_level(failures.take(~is_own)), setup.levels_pct, earliest=True)
        if setup.position in screen.groups:
            unsolved += _unsolved(screen, collapsed)
    return Findings(
        swept_to_pct=float(setup.levels_pct[-1]),
        limits=tuple(sorted(own, key=earliness)),
        upstream=min(above, key=earliness, default=None),
        assets=assets(every[0]),
        lost_supply=lost_supply(every[0]),
        unsolved=tuple(unsolved),
    )


def earliness(limit: Limit) -> tuple[float, bool, int, str]:
    return limit.exact_pct, limit.scenario != "peak", KINDS.index(limit.kind), limit.element


def at_first_level(failures: Failures) -> Failures:
    return failures.take(failures.level == failures.level.min()) if len(failures.row) else failures


def describe(
    screen: Screen, failures: Failures, levels_pct: Floats, earliest: bool = False
) -> Iterator[Limit]:
    """One limit for each element, with its worst outage at its first failing level."""
    for code, exact_pct in crossings_pct(screen, failures, levels_pct, earliest).items():
        own = failures.take(failures.code == code)
        key = screen.key(code)
        # No solution at all is worse than any low voltage.
        badness = -100 * np.nan_to_num(own.value) if key.kind == "collapse" else own.excess
        worst = int((badness >= badness.max() - _TIE).argmax())
        row, value = int(own.row[worst]), float(own.value[worst])
        yield Limit(
            *key,
            outage=screen.outage(row),
            switching=screen.switching(row),
            trigger_pct=float(levels_pct[own.level[0]]),
            exact_pct=exact_pct,
            value=None if np.isnan(value) else value,
            limit=_threshold(screen, key.kind, value, float(own.excess[worst]) + ROUNDING),
        )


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
        yield Unsolved(screen.scenario, screen.outage(row), float(setup.levels_pct[level]), names)
