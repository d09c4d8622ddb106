"""What qualifies a group's status, and warnings of where its headroom may not be what it looks."""

from collections.abc import Iterator, Sequence

import numpy as np

from fcpflow.errors import Note, Subject, assumption, listing, warning
from fcpflow.network.circuits import branch_ends
from fcpflow.network.model import Flags, Grid
from fcpflow.network.plant_names import PlantNames
from fcpflow.network.tables import flags
from fcpflow.planning.findings import Connection, FaultLevel, Findings
from fcpflow.planning.generation.minimum_demand import busbar_node
from fcpflow.planning.search.assumed_targets import assumed_regulators
from fcpflow.planning.search.fault_limits import fault_limits
from fcpflow.planning.setup import Setup
from fcpflow.results.caveats import CAVEATS
from fcpflow.units import PRIMARY_UP_TO_KV


def find_caveats(
    setup: Setup, findings: Findings, fault_levels: Sequence[FaultLevel], export: Connection | None
) -> tuple[str, ...]:
    """In the words of `results.caveats`."""
    limit_flags = {flag for limit in findings.limits for flag in limit.flags}
    unassessed = [level.status in ("not assessed", "no rating") for level in fault_levels]
    applies = _of_the_model(setup, [setup.position]) | {
        "standing-limit": "standing" in limit_flags,
        "assumed-limit": "assumed" in limit_flags,
        "unsolved-cases": findings.unsolved,
        "fault-not-assessed": any(unassessed) or not setup.faults.assessed,
        "default-fault-ratings": any(one.default_rating and one.duty_pct is not None for one in fault_levels),
        "relies-on-transfers": any(one.relies_on_transfers for one in findings.lost_supply)
        or _eased_by_transfers(findings),
        "intertrip": export and export.intertrips,
    }
    return tuple(word for word in CAVEATS if applies.get(word))


def site_caveats(setup: Setup, bus: int) -> tuple[str, ...]:
    """What qualifies a substation's headroom in every year."""
    applies = _of_the_model(setup, [setup.position, *setup.area.above(setup.position)])
    applies["fault-not-assessed"] = not setup.faults.assessed
    if setup.faults.assessed:
        here = setup.duties.node == setup.grid.buses.node[bus]
        applies["fault-not-assessed"] = np.isnan(setup.duties.shares(0.0)[here]).all(axis=1).any()
        applies["default-fault-ratings"] = setup.duties.busbars.guessed[here].any()
    return tuple(word for word in CAVEATS if applies.get(word))


def site_notes(setup: Setup) -> Iterator[Note]:
    yield from _target_notes(setup)
    yield from setup.faults.model.notes if setup.study.fault_level.enabled else ()


def _of_the_model(setup: Setup, owners: list[int]) -> dict[str, object]:
    """For the group that is studied, and the branches of these."""
    grid, within = setup.grid, setup.area.nodes_within(setup.position)
    guessed_open = np.isin(grid.ties.label, grid.net.switch.index[flags(grid.net.switch, "assumed_open")])
    unrated = np.isnan(grid.branches.plate_mva) & np.isin(setup.area.branch_group, owners)
    return {
        "unrated-branches": (unrated & (grid.branches.table != "switch")).any(),
        "missing-demand": (within & _without_demand(grid)).any(),
        "assumed-targets": within[grid.regulators.node[assumed_regulators(grid)]].any(),
        "raised-targets": _raised(setup, within),
        "assumed-open-points": within[grid.links.node[grid.ties.link[guessed_open]]].any(),
    }


def _without_demand(grid: Grid) -> Flags:
    """[node] in published tables, a primary's busbar that feeds nothing, since it has no row."""
    branch, node = branch_ends(grid)
    secondaries = grid.branches.bus[grid.branches.table == "trafo", 1]
    empty = np.zeros(len(grid.nodes.held_pu), dtype=bool)
    empty[grid.buses.node[secondaries[grid.buses.kv[secondaries] <= PRIMARY_UP_TO_KV]]] = True
    empty[node[grid.branches.table[branch] != "trafo"]] = empty[grid.links.node[grid.ties.link]] = False
    return empty & ~grid.nodes.load_pu.any(axis=1) & bool(flags(grid.net.load, "transfers_unknown").any())


def _eased_by_transfers(findings: Findings) -> bool:
    return any(one.switching and one.transfer_mw > 0 for one in findings.lost_supply)


def _raised(setup: Setup, within: Flags) -> bool:
    names = [name for targets in setup.raised.values() for name, _ in targets]
    return bool(within[setup.grid.buses.node[np.isin(setup.grid.buses.name, names)]].any())


def demand_warnings(setup: Setup, findings: Findings) -> Iterator[Note]:
    name, first, names = setup.group.name, findings.binding, PlantNames(setup.grid)
    yield from _target_notes(setup)
    yield from _flag_warnings(findings, names)
    hidden = [case for case in findings.unsolved if first is None or case.from_pct < first.trigger_pct]
    if hidden:
        outages = listing((names.outage(case.outage) for case in hidden), most=3)
        from_pct = min(case.from_pct for case in hidden)
        cause = f"outages that collapse in other groups give no readings ({outages})"
        yield _not_secure(name, from_pct, cause, " See unsolved.csv.")
    if first is not None and first.exact_pct == setup.path.lowest:
        yield warning(
            f"The {first.kind} limit at {names.element(first.element)} is broken even with no demand in "
            f"{name}, so its headroom is shown as minus all of that demand."
        )
    if limit := findings.hidden:
        headroom_mva = setup.demand_mva(limit.exact_pct) - setup.group.demand_mva
        yield warning(
            f"{name} has less headroom than shown, {headroom_mva:.1f} MVA: the collapse with "
            f"{names.outage(limit.outage) or 'nothing'} out hides a {limit.kind} limit at "
            f"{names.element(limit.element)}."
        )
    if limit := findings.neighbour:
        cause = (
            f"restoring its demand with {names.outage(limit.outage)} out breaks a {limit.kind} limit at "
            f"{names.element(limit.element)}, in {limit.group}"
        )
        yield _not_secure(name, limit.trigger_pct, cause)


def _not_secure(group: str, from_pct: float, cause: str, advice: str = "") -> Note:
    when = f"from {from_pct:g}% growth"
    note = warning(f"{group} is not shown secure {when}: {cause}.{advice}")
    return note.about("not-secure", [Subject(group, detail=f"{when}, as {cause}")])


def _target_notes(setup: Setup) -> Iterator[Note]:
    for scenario, targets in setup.raised.items():
        if targets:
            taken = listing((f"{bus} to {target_pu:g} pu" for bus, target_pu in targets), most=40)
            yield assumption(
                f"To meet low voltage at {scenario} demand, assumed targets are raised: {taken}. "
                "Give the real ones in taps.target_pu."
            ).about("targets", (Subject(str(bus), float(target_pu)) for bus, target_pu in targets))


def _flag_warnings(findings: Findings, names: PlantNames) -> Iterator[Note]:
    for limit in (limit for limit in findings.limits if "assumed" in limit.flags):
        when = "today" if limit.trigger_pct == 0 else f"at {limit.trigger_pct:g}% growth"
        yield warning(
            f"With {names.outage(limit.outage)} out, {limit.value:.1f} MW is cut off in {limit.group} "
            f"{when}. The input gives no transfer capacity, and {limit.shortfall_mw:.1f} MW would clear it. "
            "No scheme is priced until security.transfer_mw declares a figure, which may be 0."
        ).about("transfers", [Subject(limit.group, limit.shortfall_mw or 0.0, names.outage(limit.outage))])
    if standing := [
        Subject(one.element, detail=one.kind) for one in findings.limits if not one.sets_headroom
    ]:
        limits = listing(f"{names.element(one.name)} ({one.detail})" for one in standing)
        yield warning(
            f"Limits in {findings.limits[0].group} are broken whatever its demand, so set no headroom and "
            f"trigger no scheme: {limits}."
        ).about("standing", standing)


def generation_warnings(setup: Setup, connection: Connection | None) -> Iterator[Note]:
    if connection is None:
        return
    name, barrier, names = setup.group.name, connection.inverter, PlantNames(setup.grid)
    if connection.intertrips:
        yield assumption(
            "For generation headroom, existing generators are taken to trip where an outage leaves them "
            "to export through a lower voltage, and there is no solution: "
            f"{listing(map(names.outage, connection.intertrips))}."
        )
    if setup.grid.nodes.source_pu[busbar_node(setup)]:
        yield warning(
            f"The busbar of {name} is the source itself, so its generation headroom takes no account of "
            "the transformers or the network above it."
        )
    if barrier and barrier.size_mva == 0:
        limit = barrier.limit
        when = f" with {names.outage(limit.outage)} out" if limit.outage else ""
        advice = " If an intertrip covers that outage, add it to generation.exclude_outages." if when else ""
        broken = f"a {barrier.kind} limit at {names.element(limit.element)}{when}"
        note = warning(f"{name} has no generation headroom: existing plant already breaks {broken}.{advice}")
        yield note.about("no-export", [Subject(name, detail=broken)])


def fault_warnings(setup: Setup) -> Iterator[Note]:
    faults, name = setup.faults, setup.group.name
    if not setup.study.fault_level.enabled:
        return
    yield from faults.model.notes
    if not faults.assessed:
        return
    if faults.solution(0.0) is None:
        yield warning(f"Fault levels in {name} are not assessed: the intact network has no solution.")
    if guessed := list(fault_limits(setup, [setup.position], guessed=True)):
        buses = listing(f"{one.element} (from {one.trigger_pct:g}%)" for one in guessed)
        yield warning(
            f"Fault duty in {name} is above the default switchgear rating at {buses}. "
            "No scheme is priced on a guessed rating; give break_rating_ka for these buses."
        ).about("switchgear", (one.element for one in guessed))
