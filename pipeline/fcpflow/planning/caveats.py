"""Say where a group's headroom may be less than it looks."""

from collections.abc import Iterator

from fcpflow.errors import Note, listing, warning
from fcpflow.planning.findings import Connection, Findings
from fcpflow.planning.generation.minimum_demand import busbar_node
from fcpflow.planning.search.fault_limits import fault_limits
from fcpflow.planning.setup import Setup


def demand_warnings(setup: Setup, findings: Findings) -> Iterator[Note]:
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
    if first is not None and first.exact_pct == setup.path.lowest:
        yield warning(
            f"The {first.kind} limit at {first.element} is broken even with no demand in {name}, "
            "so its headroom is shown as minus all of that demand."
        )
    if limit := findings.hidden:
        headroom_mva = setup.demand_mva(limit.exact_pct) - setup.group.demand_mva
        yield warning(
            f"{name} has less headroom than shown, {headroom_mva:.1f} MVA: the collapse with "
            f"{'+'.join(limit.outage) or 'nothing'} out hides a {limit.kind} limit at {limit.element}."
        )
    if limit := findings.neighbour:
        yield warning(
            f"{name} is not shown secure from {limit.trigger_pct:g}% growth: restoring its demand with "
            f"{'+'.join(limit.outage)} out breaks a {limit.kind} limit at {limit.element}, in {limit.group}."
        )


def generation_warnings(setup: Setup, connection: Connection | None) -> Iterator[Note]:
    if connection is None:
        return
    name, barrier = setup.group.name, connection.inverter
    if setup.grid.nodes.source_pu[busbar_node(setup)]:
        yield warning(
            f"The busbar of {name} is the source itself, so its generation headroom takes no account of "
            "the transformers or the network above it."
        )
    if barrier and barrier.size_mva == 0:
        limit = barrier.limit
        when = f" with {'+'.join(limit.outage)} out" if limit.outage else ""
        advice = " If an intertrip covers that outage, add it to generation.exclude_outages." if when else ""
        yield warning(
            f"{name} has no generation headroom: existing plant already breaks a {barrier.kind} limit at "
            f"{limit.element}{when}.{advice}"
        )


def fault_warnings(setup: Setup) -> Iterator[Note]:
    faults, name = setup.faults, setup.group.name
    if not setup.study.fault_level.enabled:
        return
    yield from faults.model.notes
    if not faults.assessed:
        return
    if faults.solution(0.0) is None:
        yield warning(f"Fault levels in {name} are not assessed: the intact network has no solution.")
    if guessed := [
        f"{one.element} (from {one.trigger_pct:g}%)"
        for one in fault_limits(setup, [setup.position], guessed=True)
    ]:
        yield warning(
            f"Fault duty in {name} is above the default switchgear rating at {listing(guessed)}. "
            "No scheme is priced on a guessed rating; give break_rating_ka for these buses."
        )
