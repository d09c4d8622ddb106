"""Say where a group's headroom may be less than it looks."""

from collections.abc import Iterator

import numpy as np

from fcpflow.errors import Note, listing, warning
from fcpflow.planning.results import Findings, Limit
from fcpflow.planning.screen import screens
from fcpflow.planning.setup import Setup


def doubts(setup: Setup, findings: Findings) -> Iterator[Note]:
    name = setup.group.name
    first = findings.limits[0] if findings.limits else None
    hidden = [case for case in findings.unsolved if first is None or case.from_pct < first.trigger_pct]
    if hidden:
        outages = listing(("+".join(case.outage) for case in hidden), most=3)
        from_pct = min(case.from_pct for case in hidden)
        yield warning(
            f"{name} is not shown secure from {from_pct:g}% growth: outages that collapse in other groups "
            f"give no readings ({outages}). See unsolved.csv."
        )
    if first is not None and first.kind == "collapse" and (others := _failing_below(setup, first)):
        yield warning(
            f"{name} has less headroom than shown: just short of its collapse, "
            f"limits are still broken at {listing(others, most=3)}."
        )


def _failing_below(setup: Setup, collapse: Limit) -> list[str]:
    """A collapse hides its outage's other readings, which show again at lower demand."""
    screen = next(one for one in screens(setup, [setup.position]) if one.scenario == collapse.scenario)
    rows = [row for row in screen.rows.tolist() if screen.outage(row) == collapse.outage]
    traces = screen.traces(np.array(rows), np.array([collapse.exact_pct]))
    return [key.element for key in map(screen.key, np.unique(traces.code)) if key.kind != "collapse"]
