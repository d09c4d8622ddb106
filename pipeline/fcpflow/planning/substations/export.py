"""The largest generator that a substation can take, in each of many states."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fcpflow.network.cases import one_case
from fcpflow.network.demand_paths import Demand
from fcpflow.network.topology import energised
from fcpflow.planning.findings import Room, SiteYear
from fcpflow.planning.generation.fault_duty import FaultDuty
from fcpflow.planning.generation.flows import Flows
from fcpflow.planning.generation.minimum_demand import at_minimum, busbar_node
from fcpflow.planning.search.addition import Addition, Newcomer
from fcpflow.planning.search.baseline import Baseline
from fcpflow.planning.search.largest import TICKS_PER_MW, TOP, Failing, Search
from fcpflow.planning.search.many_states import StatesScreen
from fcpflow.planning.setup import Setup
from fcpflow.planning.substations.own_plant import Sites


class _ByFlows(NamedTuple):
    rooms: list[Room]  # by state
    intertrip: bool


def with_generation(
    sites: Sites, states: Demand, found: dict[int, Sequence[SiteYear]], verify: str
) -> dict[int, list[SiteYear]]:
    """By bus. Each state's fault levels serve every substation, so the states are taken one at a time."""
    flows = {bus: _by_flows(sites.with_busbar(bus), states, verify) for bus in found}
    years: dict[int, list[SiteYear]] = {bus: [] for bus in found}
    for state in range(len(states.factor)):
        peak = sites.setup.with_faults_at(states.row(np.array([state])))
        for bus, by_flows in flows.items():
            duty = FaultDuty(peak, bus, TICKS_PER_MW)
            rooms = {kind: _room(duty, kind, by_flows, years[bus]) for kind in ("synchronous", "inverter")}
            years[bus].append(
                replace(found[bus][state], synchronous=rooms["synchronous"], inverter=rooms["inverter"])
            )
    return years


def _by_flows(peak: Setup, states: Demand, verify: str) -> _ByFlows:
    count, node = len(states.factor), busbar_node(peak)
    if not energised(peak.grid, one_case())[0, node]:
        return _ByFlows([Room(0.0, None, "supply")] * count, False)
    flows, failing, lightest = Flows(peak), [Failing()] * count, at_minimum(states, peak.study)
    every, excused = flows.outages(), np.zeros(count, dtype=bool)
    for setup, outages in every:
        screen = StatesScreen(setup, "peak", outages, range(len(setup.area.groups)))
        screen.judges_supply = False  # the outage causes that, and the generator does not
        addition = Addition(screen, Baseline(screen, lightest, screen.rows), Newcomer(node, None))
        search = Search(addition, screen.rows, np.zeros(count, dtype=np.int64), failing)
        failing = search.run(flows.likely(screen), may_recover=True).failing
        excused |= search.excused
    rooms = []
    for state, one in enumerate(failing):
        replay = verify == "all" or (state == 0 and not np.isnan(one.value))
        limit = one.in_full(state, replay) if one.addition and replay else one.limit()
        mw = max(one.ticks - 1, 0) / TICKS_PER_MW
        room = Room(mw, limit, flows.barrier_at(mw, limit).kind) if limit else Room()
        rooms.append(replace(room, caveats=("other-limits",) * bool(excused[state])))
    return _ByFlows(rooms, len(every) > 1)


def _room(duty: FaultDuty, kind: str, flows: _ByFlows, before: list[SiteYear]) -> Room:
    """In the state after these. Its fault limit mostly goes on as theirs did."""
    room, intertrip = flows.rooms[len(before)], flows.intertrip
    latest = [one.mw for year in before[-2:] if (one := getattr(year, kind)).kind == "fault"]
    near_mva = 2 * latest[-1] - latest[0] if latest else None
    if fault := duty.barrier(
        TOP / TICKS_PER_MW if room.mw is None else room.mw, kind == "synchronous", near_mva
    ):
        room = Room(fault.size_mva, fault.limit, "fault", room.caveats)
    flags = {
        "intertrip": intertrip,
        "default-fault-ratings": fault and fault.guessed,
        "no-limit": room.mw is None,
    }
    return replace(room, caveats=(*room.caveats, *(word for word, applies in flags.items() if applies)))
