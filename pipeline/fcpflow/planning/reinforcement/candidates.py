"""Which schemes could clear a limit."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fcpflow.loadflow.engine import Solution
from fcpflow.network.circuits import circuit_ends, circuit_of, circuits
from fcpflow.network.couplers import without_couplers
from fcpflow.network.model import Flags, Grid
from fcpflow.planning.findings import Limit
from fcpflow.planning.reinforcement import routes, schemes
from fcpflow.planning.reinforcement.equipment import Stores, drawn_up_once
from fcpflow.planning.reinforcement.low_voltage import Sag, sag_of
from fcpflow.planning.reinforcement.own_options import options
from fcpflow.planning.reinforcement.switchgear import for_busbar, new_switches, with_new_switches
from fcpflow.planning.reinforcement.tails import second_tails
from fcpflow.planning.reinforcement.works import Work
from fcpflow.planning.search.replay import case_of, solution_of
from fcpflow.planning.setup import Setup
from fcpflow.settings.study import SchemeKind

_WEAK_BRANCHES = 2


def candidates(setup: Setup, stores: Stores, limit: Limit) -> list[Work]:
    """Cheapest first. Works that would build the same thing are listed once.

    Copies of one price come in the model's order, so that groups with a need in common choose the same.
    """
    sag = sag_of(setup, limit) if limit.kind in ("voltage", "collapse") else None
    works = [*_for_element(setup, stores, limit, sag), *_for_outage(setup, stores, limit, sag)]
    distinct: dict[object, Work] = {}
    for work in (work for work in works if work.scheme in setup.study.reinforcement.schemes):
        if (key := (work.copies, work.coupled) if work.copies else work.identity) not in distinct:
            distinct[key] = work if work.grid is stores.grid else replace(work, grid=stores.grid)
    return sorted([*distinct.values(), *options(setup)], key=lambda work: (work.cost_gbp, work.copies))


@drawn_up_once
def partners(stores: Stores, branch: int) -> list[int]:
    """A branch, then those that share its duty: units that feed its busbar, or lines beside or after it."""
    branches = stores.grid.branches
    grid = stores.grid if branches.table[branch] == "switch" else without_couplers(stores.grid)
    ends = grid.buses.node[branches.bus[:, :2]]
    high_kv = stores.grid.buses.kv[branches.bus[:, 0]]
    if stores.is_transformer(branch):
        alike = (ends[:, 1] == ends[branch, 1]) & (high_kv == high_kv[branch])
    else:
        as_small = (branches.rating_mva <= branches.rating_mva[branch]) & (high_kv == high_kv[branch])
        alike = (np.sort(ends) == np.sort(ends[branch])).all(axis=1)
        alike |= as_small & _on_same_route(grid, branch)
    alike &= (branches.table == branches.table[branch]) & ~np.isnan(branches.plate_mva)
    return [branch, *(other for other in np.flatnonzero(alike).tolist() if other != branch)]


def sharing_duty(stores: Stores, limit: Limit) -> list[str]:
    names = stores.grid.branches.name
    return list(names[partners(stores, list(names).index(limit.element))]) if limit.kind == "thermal" else []


def _on_same_route(grid: Grid, branch: int) -> Flags:
    """[branch] whether its circuit has the same ends as this branch's."""
    circuit, ends = circuit_of(grid).tolist(), circuit_ends(grid)
    own = ends[circuit[branch]]
    return np.array([ends[number] == own for number in circuit])


def _for_element(setup: Setup, stores: Stores, limit: Limit, sag: Sag | None) -> Iterator[Work]:
    if limit.kind == "fault":
        for growth_pct in (float(setup.levels[-1]), limit.trigger_pct):
            if sizes := list(for_busbar(setup, stores, limit.element, growth_pct)):
                yield from sizes
                return
    elif limit.kind == "thermal":
        branch = list(setup.grid.branches.name).index(limit.element)
        yield from second_tails(stores, partners(stores, branch))
        yield from _uprate(stores, branch)
        yield from _relieve(setup, stores, limit, branch)
    elif sag:
        for bus in () if limit.kind == "voltage" and (limit.value or 0.0) > 1 else sag.sites:
            yield from schemes.capacitor_banks(stores, bus)
        yield from _strengthen(stores, sag.way)


def _strengthen(stores: Stores, way: list[int]) -> Iterator[Work]:
    """Works on the way to a low voltage, where most of it is lost."""
    for branch in way[:_WEAK_BRANCHES]:
        yield from _uprate(stores, branch)
        yield from schemes.duplicates(stores, _kind(stores, (branch,)), (branch,))
        yield from _along(stores, tuple(one for one in _circuit(stores, branch) if one in way), most=1)
    lines = [branch for branch in way if stores.grid.branches.table[branch] == "line"]
    if set(lines).intersection(way[:_WEAK_BRANCHES]):
        kv, sizes = stores.kv(lines[0]), stores.conductors(lines[0])
        alike = [line for line in lines if stores.kv(line) == kv and stores.conductors(line) == sizes]
        yield from (work for work in schemes.larger_conductors(stores, alike) if len(work.changes) > 1)


def _for_outage(setup: Setup, stores: Stores, limit: Limit, sag: Sag | None) -> Iterator[Work]:
    """Doubling the circuit that was lost, or the part of it that is needed."""
    out = set(map(stores.grid.branches.name.tolist().index, limit.outage))
    for whole in (whole for whole in circuits(stores.grid) if not out.isdisjoint(whole)):
        circuit = tuple(branch for branch in whole if branch in out)
        if limit.kind != "thermal":
            route = _needed(setup, stores, limit, circuit, sag)
            yield from _along(stores, route, 1, None if limit.kind == "voltage" else "second supply")
        elif solution := _to_follow(setup, limit, circuit):
            branch = list(stores.grid.branches.name).index(limit.element)
            route = routes.relieving(stores.grid, solution, case_of(setup, limit), circuit, branch)
            yield from _along(stores, route, most=1)
        else:
            yield from schemes.duplicates(stores, _kind(stores, circuit), circuit)


def _needed(setup: Setup, stores: Stores, limit: Limit, lost: routes.Route, sag: Sag | None) -> routes.Route:
    """The part of a lost circuit that leads to the demand that is cut off, or to the low voltage."""
    buses = setup.grid.buses
    if sag:
        bus = sag.bus
    elif limit.kind == "collapse":
        within = setup.area.nodes_within(setup.position)[buses.node]
        bus = int((buses.demand_mva.sum(axis=1).real * within).argmax())
    else:
        bus = list(buses.name).index(limit.element)
    route = routes.restoring(setup.grid, case_of(setup, limit), lost, bus)
    if route or routes.is_teed(setup.grid, lost) or any(map(stores.is_transformer, lost)):
        return route
    return lost  # a plain line elsewhere in a mesh still takes load off the way


def _to_follow(setup: Setup, limit: Limit, circuit: tuple[int, ...]) -> Solution | None:
    """The flows of an overload, where they must show the way through a circuit's tees."""
    if limit.kind == "thermal" and routes.is_teed(setup.grid, circuit):
        return solution_of(setup, limit, limit.exact_pct)
    return None


def _relieve(setup: Setup, stores: Stores, limit: Limit, branch: int) -> Iterator[Work]:
    """New plant beside an overloaded branch."""
    whole = _circuit(stores, branch)
    if solution := _to_follow(setup, limit, whole):
        yield from schemes.duplicates(stores, _kind(stores, (branch,)), (branch,), most=2)
        route = routes.along_flow(stores.grid, solution, case_of(setup, limit), whole, branch)
        yield from _along(stores, route, most=2)
    else:
        yield from _copy(stores, branch, most=2)
    if stores.is_transformer(branch) and "larger transformers" not in setup.study.reinforcement.schemes:
        yield from _on_both_feeders(setup, stores, branch)


def _on_both_feeders(setup: Setup, stores: Stores, unit: int) -> Iterator[Work]:
    """Where each unit has its own feeder, one more on either would be lost with that feeder."""
    high, node = stores.grid.branches.bus[:, 0], without_couplers(stores.grid).buses.node
    for other in high[partners(stores, unit)].tolist():
        if node[other] != node[high[unit]] and len(set(setup.area.bus_group[[other, high[unit]]])) == 1:
            yield from schemes.with_bus_section(stores, unit, other)


def _along(stores: Stores, route: routes.Route, most: int, kind: SchemeKind | None = None) -> Iterator[Work]:
    """With the transformer at its end, and without."""
    lines = tuple(branch for branch in route if not stores.is_transformer(branch))
    for part in filter(None, dict.fromkeys([lines, route])):
        yield from schemes.duplicates(stores, kind or _kind(stores, part), part, most, direct=True)


@drawn_up_once
def _uprate(stores: Stores, branch: int) -> Iterator[Work]:
    branches = stores.grid.branches
    table, alike = branches.table[branch], partners(stores, branch)
    if (branches.weak_switch[branch] >= 0).any():
        yield from new_switches(stores, [one for one in alike if (branches.weak_switch[one] >= 0).any()])
    if not np.isnan(branches.plate_mva[branch]) and table in ("line", "trafo", "trafo3w"):
        larger = schemes.larger_conductors if table == "line" else schemes.larger_transformers
        for work in larger(stores, alike):
            yield work
            yield from with_new_switches(stores, work, list(work.changes))


def _circuit(stores: Stores, branch: int) -> tuple[int, ...]:
    return next((circuit for circuit in circuits(stores.grid) if branch in circuit), (branch,))


def _copy(stores: Stores, branch: int, most: int) -> Iterator[Work]:
    for circuit in dict.fromkeys([(branch,), _circuit(stores, branch)]):
        yield from schemes.duplicates(stores, _kind(stores, circuit), circuit, most)


def _kind(stores: Stores, circuit: tuple[int, ...]) -> SchemeKind:
    return "another transformer" if all(map(stores.is_transformer, circuit)) else "parallel circuit"
