"""Which schemes could clear a limit."""

from collections import Counter
from collections.abc import Iterator

import networkx as nx
import numpy as np

from fcpflow.network.cases import closed_links
from fcpflow.network.circuits import branch_ends, circuit_of, circuits
from fcpflow.network.couplers import without_couplers
from fcpflow.network.model import Flags, Floats, Grid
from fcpflow.planning.findings import Limit
from fcpflow.planning.reinforcement import schemes
from fcpflow.planning.reinforcement.equipment import Stores
from fcpflow.planning.reinforcement.switchgear import for_busbar, new_switches, with_new_switches
from fcpflow.planning.reinforcement.works import Work
from fcpflow.planning.search.replay import case_of, solution_of
from fcpflow.planning.setup import Setup
from fcpflow.settings.study import SchemeKind

_WEAK_BRANCHES = 2


def candidates(setup: Setup, stores: Stores, limit: Limit) -> list[Work]:
    """Cheapest first. Works that would build the same thing are listed once."""
    works = [*_for_element(setup, stores, limit), *_for_outage(stores, limit)]
    distinct: dict[object, Work] = {}
    for work in (work for work in works if work.scheme in setup.study.reinforcement.schemes):
        distinct.setdefault(work.copies or (work.scheme, work.equipment, work.elements), work)
    return sorted(distinct.values(), key=lambda work: work.cost_gbp)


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
    circuit = circuit_of(grid)
    member, node = branch_ends(grid)
    visits = Counter(zip(circuit[member].tolist(), node.tolist(), strict=True))
    ends: dict[int, set[int]] = {number: set() for number in circuit.tolist()}
    for (number, at), count in visits.items():
        if count == 1:
            ends[number].add(at)
    return np.array([ends[number] == ends[circuit[branch]] for number in circuit.tolist()])


def _for_element(setup: Setup, stores: Stores, limit: Limit) -> Iterator[Work]:
    if limit.kind == "fault":
        for growth_pct in (float(setup.levels[-1]), limit.trigger_pct):
            if sizes := list(for_busbar(setup, stores, limit.element, growth_pct)):
                yield from sizes
                return
    elif limit.kind == "thermal":
        yield from _strengthen(stores, list(setup.grid.branches.name).index(limit.element), most=2)
    elif limit.kind != "supply" and (sag := _sag(setup, limit)):
        bus, weak = sag
        yield from schemes.capacitor_banks(stores, bus)
        for branch in weak:
            yield from _strengthen(stores, branch, most=1)


def _for_outage(stores: Stores, limit: Limit) -> Iterator[Work]:
    """Doubling the circuit that was lost, or the section of it."""
    for whole in circuits(stores.grid):
        if circuit := tuple(branch for branch in whole if stores.grid.branches.name[branch] in limit.outage):
            kind = "second supply" if limit.kind in ("supply", "collapse") else _kind(stores, circuit)
            yield from schemes.duplicates(stores, kind, circuit)


def _strengthen(stores: Stores, branch: int, most: int) -> Iterator[Work]:
    branches = stores.grid.branches
    table, alike = branches.table[branch], partners(stores, branch)
    if (branches.weak_switch[branch] >= 0).any():
        yield from new_switches(stores, [one for one in alike if (branches.weak_switch[one] >= 0).any()])
    if not np.isnan(branches.plate_mva[branch]) and table in ("line", "trafo", "trafo3w"):
        larger = schemes.larger_conductors if table == "line" else schemes.larger_transformers
        for work in larger(stores, alike):
            yield work
            yield from with_new_switches(stores, work, list(work.changes))
    whole = next((circuit for circuit in circuits(stores.grid) if branch in circuit), (branch,))
    for circuit in dict.fromkeys([(branch,), whole]):
        yield from schemes.duplicates(stores, _kind(stores, circuit), circuit, most)


def _kind(stores: Stores, circuit: tuple[int, ...]) -> SchemeKind:
    return "another transformer" if all(map(stores.is_transformer, circuit)) else "parallel circuit"


def _sag(setup: Setup, limit: Limit) -> tuple[int, list[int]] | None:
    """The bus whose voltage is low, and the branches on its way that lose the most."""
    grid, case = setup.grid, case_of(setup, limit)
    solution = solution_of(setup, limit, limit.exact_pct)
    if solution is None:
        return None
    vm_pu = np.abs(solution.voltage_pu)
    if limit.kind == "voltage":
        bus = list(grid.buses.name).index(limit.element)
    else:
        at_bus_pu = vm_pu[grid.buses.node]
        bus = int(np.where(grid.buses.customer & (at_bus_pu > 0), at_bus_pu, np.inf).argmin())
    first, second = grid.links.node.T
    drop_pu = np.abs(vm_pu[first] * solution.tap_multiplier - vm_pu[second])
    links = _path(grid, np.flatnonzero(closed_links(grid, case)[0]).tolist(), grid.buses.node[bus])
    return bus, _weakest(grid, links, drop_pu)


def _path(grid: Grid, closed: list[int], node: int) -> list[int]:
    """The links of least impedance from a source to a node."""
    graph: nx.Graph[int] = nx.Graph()
    impedance_pu = 1 / np.abs(grid.links.admittance_pu[:, 1])
    for link in sorted(closed, key=lambda link: -impedance_pu[link]):
        graph.add_edge(*grid.links.node[link].tolist(), link=link, weight=impedance_pu[link])
    sources = {int(source) for source in np.flatnonzero(grid.nodes.source_pu) if source in graph}
    nodes = nx.multi_source_dijkstra_path(graph, sources).get(node, []) if sources else []
    return [graph[a][b]["link"] for a, b in nx.utils.pairwise(nodes)]


def _weakest(grid: Grid, links: list[int], drop_pu: Floats) -> list[int]:
    ranked = grid.links.branch[sorted(links, key=lambda link: -drop_pu[link])]
    return list(dict.fromkeys(ranked[ranked >= 0].tolist()))[:_WEAK_BRANCHES]
