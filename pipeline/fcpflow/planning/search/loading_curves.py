"""Loading against growth for the branches that are nearest their ratings."""

import numpy as np

from fcpflow.planning.findings import Curve, Findings
from fcpflow.planning.search.screen import Screen

_MOST = 6


def loading_curves(every: list[Screen], findings: Findings) -> tuple[Curve, ...]:
    """Each under the outage that sets its limit, or else under its worst one today."""
    setup = every[0].setup
    loaded = sorted(
        (one for one in findings.assets if one.worst_loading_pct),
        key=lambda one: -(one.worst_loading_pct or 0),
    )
    cases = [
        (one.element, one.scenario, one.outage)
        for one in findings.limits
        if one.kind == "thermal" and not (one.kept and one.scenario != "peak")
    ]
    cases += [(one.element, "peak", one.worst_outage) for one in loaded]
    first: dict[str, tuple[str, tuple[str, ...]]] = {}
    for element, scenario, outage in cases:
        first.setdefault(element, (scenario, outage))
    curves = []
    for element, (scenario_name, outage) in list(first.items())[:_MOST]:
        screen = next(one for one in every if one.scenario == scenario_name)
        branch = np.flatnonzero(setup.grid.branches.name == element)
        loading_pct = np.fmax.reduce(screen.read(screen.rows_with(outage), setup.levels, branch))[:, 0]
        solved = ~np.isnan(loading_pct)
        points = tuple(setup.levels[solved].tolist()), tuple(loading_pct[solved].round(2).tolist())
        curves.append(Curve(element, screen.scenario, outage, *points))
    return tuple(curves)
