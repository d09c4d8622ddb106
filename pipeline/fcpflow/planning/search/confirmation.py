"""Skipping rests on margins, so each headroom is confirmed with every case solved."""

import numpy as np

from fcpflow.planning.findings import Findings, Limit
from fcpflow.planning.search.limits import find_limits
from fcpflow.planning.search.screen import Screen, screens
from fcpflow.planning.search.sweep import sweep
from fcpflow.planning.setup import Setup


def confirmed_limits(setup: Setup) -> tuple[list[Screen], Findings]:
    """If a skipped case fails, the whole sweep is made again with nothing skipped."""
    groups = [setup.position, *setup.area.above(setup.position)]
    every = screens(setup, groups)
    findings = find_limits(setup, every)
    if not setup.study.skips_cases:
        return every, findings
    demand = setup.study.demand.model_copy(update={"exhaustive": True})
    thorough = setup.with_same_flows(study=setup.study.model_copy(update={"demand": demand}))
    unskipped = screens(thorough, groups)
    if all(_agrees(screen, findings) for screen in unskipped):
        return every, findings
    return unskipped, find_limits(thorough, unskipped)


def _agrees(screen: Screen, findings: Findings) -> bool:
    """Whatever fails at the last secure step of a headroom must be known to have failed by then."""
    setup = screen.setup
    own = _last_secure(setup, findings.binding)
    levels = np.unique([own, min(own, _last_secure(setup, findings.upstream))])
    failures, collapsed = sweep(screen, levels)
    known = {limit.key: limit.trigger_pct for limit in findings.limits if limit.sets_headroom}
    above = findings.upstream.trigger_pct if findings.upstream else np.inf
    for code, level in set(zip(failures.code.tolist(), levels[failures.level].tolist(), strict=True)):
        key = screen.key(code)
        if (known.get(key, np.inf) if key.group == setup.group.name else above) > level:
            return False
    unsolved = min((case.from_pct for case in findings.unsolved), default=np.inf)
    return setup.position not in screen.groups or bool((levels[collapsed[:, 1]] >= unsolved).all())


def _last_secure(setup: Setup, limit: Limit | None) -> float:
    """Today, for a limit that is broken today: the search downwards needs all that fails there."""
    passed = setup.levels[setup.levels < limit.trigger_pct] if limit else setup.levels
    return float(passed.max(initial=setup.levels[0]))
