"""Skipping rests on margins, so each headroom is confirmed with every case solved."""

from collections.abc import Iterator

import numpy as np

from fcpflow.network.model import Flags, Floats, Grid, Ints
from fcpflow.network.parts import branch_parts
from fcpflow.network.topology import live
from fcpflow.planning.findings import Findings, Limit
from fcpflow.planning.search.limits import find_limits
from fcpflow.planning.search.screen import Screen, screens
from fcpflow.planning.search.skipping_pairs import other_pairs
from fcpflow.planning.search.sweep import sweep
from fcpflow.planning.setup import Setup


def confirmed_limits(setup: Setup, upstream: bool = True) -> tuple[list[Screen], Findings]:
    """If a skipped case fails, the whole sweep is made again with nothing skipped."""
    groups = [setup.position, *setup.area.above(setup.position) * upstream]
    every = screens(setup, groups)
    findings = find_limits(setup, every)
    if not setup.study.skips_cases:
        return every, findings
    own = _last_secure(setup, findings.binding)
    above = min(own, _last_secure(setup, findings.upstream))
    if _faults_agree(setup, findings, own) and all(
        _agrees(one, findings, np.unique([own, above] if setup.position in one.groups else above))
        for one in with_skipped_pairs(every, _bearing_on(every[-1]))
    ):
        setup.swept[:] = every if setup.study.reinforcement.enabled else []
        return every, findings
    demand = setup.study.demand.model_copy(update={"exhaustive": True})
    thorough = setup.with_same_flows(study=setup.study.model_copy(update={"demand": demand}))
    unskipped = screens(thorough, groups)
    return unskipped, find_limits(thorough, unskipped)


def with_skipped_pairs(every: list[Screen], among: Flags | None = None) -> Iterator[Screen]:
    """These screens, and then the pairs of outages that they leave out."""
    setup = every[0].setup
    yield from every
    for screen in every[1:]:
        yield Screen(setup, screen.scenario, other_pairs(setup, screen.members, among), screen.groups)


def _bearing_on(screen: Screen) -> Flags | None:
    """[branch] where only groups above have pairs: all but the plain spurs of groups to the side.

    A spur hangs from one busbar, so its outages mostly take load off there. The groups above confirm those
    pairs at their own growth, and solving them all again for each group below would take most of a run.
    """
    setup = screen.setup
    if setup.position in screen.groups:
        return None
    area, part = setup.area, branch_parts(setup.grid)
    below = [one for one in range(len(area.groups)) if setup.position in area.above(one)]
    related = np.isin(area.branch_group, [*area.above(setup.position), setup.position, *below])
    return np.isin(part, part[related]) | _in_supporting_spur(setup.grid, part)


def _in_supporting_spur(grid: Grid, part: Ints) -> Flags:
    """[branch] in a part at or above a generator or a capacitor, whose loss would add to the load."""
    nodes = grid.nodes
    supports = (nodes.held_pu > 0) | ((nodes.fixed_pu.real < 0) | (nodes.fixed_pu.imag < 0)).any(axis=1)
    supports |= nodes.load_pu.sum(axis=1).real < 0
    if not supports.any():
        return np.zeros(len(part), dtype=bool)
    parts, member = np.unique(part, return_inverse=True)
    without = grid.links.closed & (np.append(part, -1)[grid.links.branch] != parts[:, None])
    return np.asarray((~live(grid, without) & supports).any(axis=1))[member]


def _agrees(screen: Screen, findings: Findings, levels: Floats) -> bool:
    """Whatever fails at the last secure step of a headroom must be known to have failed by then."""
    setup = screen.setup
    failures, collapsed = sweep(screen.giving_up(), levels)
    known = {limit.key: limit.trigger_pct for limit in findings.limits if limit.sets_headroom}
    above = findings.upstream.trigger_pct if findings.upstream else np.inf
    for code, level in set(zip(failures.code.tolist(), levels[failures.level].tolist(), strict=True)):
        key = screen.key(code)
        if (known.get(key, np.inf) if key.group == setup.group.name else above) > level:
            return False
    unsolved = min((case.from_pct for case in findings.unsolved), default=np.inf)
    return setup.position not in screen.groups or bool((levels[collapsed[:, 1]] >= unsolved).all())


def _faults_agree(setup: Setup, findings: Findings, level: float) -> bool:
    if not setup.study.fault_level.enabled:
        return True
    duties = setup.duties
    rated = duties.owned_by([setup.position]) & ~duties.busbars.guessed
    known = [
        limit.element for limit in findings.limits if limit.kind == "fault" and limit.trigger_pct <= level
    ]
    return not rated.any() or set(duties.name[rated & duties.failing(level)]) <= set(known)


def _last_secure(setup: Setup, limit: Limit | None) -> float:
    """Today, for a limit that is broken today: the search downwards needs all that fails there."""
    passed = setup.levels[setup.levels < limit.trigger_pct] if limit else setup.levels
    return float(passed.max(initial=setup.levels[0]))
