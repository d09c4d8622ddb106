"""What stays out once a fault is isolated at its nearest switches, and the rest of its circuit is live."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from fcpflow.network.cases import Cases, padded
from fcpflow.network.circuits import bare_nodes, branch_ends
from fcpflow.network.couplers import is_coupler, without_couplers
from fcpflow.network.model import Grid
from fcpflow.network.tables import SWITCHED_TABLE, bus_positions, bus_switch_rows, flags, numbers, texts
from fcpflow.network.topology import fed_from_above

Outage = tuple[int, ...]
_RECENT: deque[tuple[object, list[bytes], dict[Outage, list[Outage]]]] = deque(maxlen=16)


def isolated_outages(grid: Grid, circuits: Sequence[Outage]) -> dict[Outage, list[Outage]]:
    """For each circuit, the different sets of branches that a fault somewhere on it can leave out."""
    if len(grid.tables["switch"]) == 0 or all(len(circuit) == 1 for circuit in circuits):
        return {circuit: [circuit] for circuit in circuits}
    yard = _Yard(without_couplers(grid))
    faults = [(circuit, out) for circuit in circuits if len(circuit) > 1 for out in yard.sections(circuit)]
    found: dict[Outage, dict[Outage, Outage]] = defaultdict(dict)
    for (circuit, out), unfed in zip(
        faults, _not_fed_from_above(grid, faults) if faults else (), strict=True
    ):
        effect = yard.with_idle_parts(circuit, out | unfed)
        found[circuit].setdefault(effect, circuit if effect == circuit else tuple(sorted(out | unfed)))
    return {circuit: list(found[circuit].values()) or [circuit] for circuit in circuits}


def known_sections(grid: Grid) -> dict[Outage, list[Outage]]:
    """A place to keep those answers, shared with recent grids that differ only in sizes or demand."""
    buses, links, switch = grid.buses, grid.links, grid.tables["switch"]
    parts = (buses.node, buses.kv, buses.customer, buses.occupied, grid.branches.bus, grid.branches.label)
    key = [
        part.tobytes() for part in (*parts, links.node, links.closed, grid.nodes.source_pu, is_coupler(grid))
    ]
    for other_switch, other_key, known in _RECENT:
        if other_switch is switch and other_key == key:
            return known
    _RECENT.appendleft((switch, key, {}))
    return _RECENT[0][2]


def _not_fed_from_above(grid: Grid, faults: list[tuple[Outage, set[int]]]) -> Iterator[set[int]]:
    """No one makes a healthy section live backwards, through a transformer from its lower voltage."""
    out = padded([(), *(sorted(out) for _, out in faults)])
    every_tie = np.tile(np.arange(len(grid.ties.name)), (len(out), 1))
    fed = fed_from_above(grid, Cases(out, every_tie, np.zeros(len(out), dtype=np.int64)))
    high_end = grid.buses.node[grid.branches.bus[:, 0]]
    for (circuit, _), still_fed in zip(faults, fed[1:] | ~fed[0], strict=True):
        yield {branch for branch in circuit if not still_fed[high_end[branch]]}


class _Yard:
    """Where the switches are. A load flow merges the buses that they join, but isolation parts them."""

    def __init__(self, grid: Grid) -> None:
        self._grid, self._node = grid, grid.buses.node.tolist()
        self._ends = [ends[: 3 - ends.count(-1)] for ends in grid.branches.bus.tolist()]
        self._switched = _switched_ends(grid)
        self._terminals = np.bincount(branch_ends(grid)[1], minlength=len(grid.nodes.held_pu)).tolist()
        self._bare, self._is_source = bare_nodes(grid).tolist(), (grid.nodes.source_pu != 0).tolist()
        self._kv, self._customer = grid.buses.kv.tolist(), grid.buses.customer.tolist()
        self._is_switch = (grid.branches.table == "switch").tolist()

    @cached_property
    def _solid(self) -> dict[int, list[int]]:
        """By bus: the branches on it with no switch."""
        solid = defaultdict(list)
        for branch, ends in enumerate(self._ends):
            for bus in ends:
                if (branch, bus) not in self._switched:
                    solid[bus].append(branch)
        return solid

    @cached_property
    def _couplers(self) -> dict[int, list[tuple[int, int]]]:
        """By node."""
        couplers = defaultdict(list)
        for first, second in _closed_couplers(self._grid):
            couplers[self._node[first]].append((first, second))
        return couplers

    def sections(self, circuit: Outage) -> list[set[int]]:
        """Nothing where the model has no switch within the circuit."""
        ends = [(branch, bus) for branch in circuit for bus in self._ends[branch]]
        buses = {bus for _, bus in ends}
        if self._switched.isdisjoint(ends) and len({self._node[bus] for bus in buses}) == len(buses):
            return []
        held = {bus: self._held_at(bus, circuit) for bus in buses}
        joined = _joined(held.values())
        # A section of switches alone is a busbar, and busbar faults are not studied.
        plant = (branch for branch in circuit if not self._is_switch[branch])
        parts = dict.fromkeys(joined.get(branch, frozenset([branch])) for branch in plant)
        dead = [{bus for bus in buses if not part.isdisjoint(held[bus])} for part in parts]
        return sorted(
            (self._parted(ends, off) | part for part, off in zip(parts, dead, strict=True)), key=min
        )

    def _held_at(self, bus: int, circuit: Outage) -> list[int]:
        """The branches that cannot be parted at a bus.

        Each branch at a shared busbar has a breaker, drawn or not, and so has a transformer that feeds one.
        """
        branches, node = self._solid[bus], self._node[bus]
        if self._is_source[node] or not set(branches).issubset(circuit):
            return []
        if not (from_above := [b for b in branches if self._kv[self._ends[b][0]] > self._kv[bus]]):
            return branches
        own = sum(self._node[end] == node for branch in circuit for end in self._ends[branch])
        feeds = not self._bare[node] or self._terminals[node] > own
        return [b for b in branches if not (feeds and b in from_above)]

    def _parted(self, ends: list[tuple[int, int]], dead: set[int]) -> set[int]:
        """Branches that met others only across the dead buses. The largest part of each node stays."""
        parted = {branch for branch, bus in ends if bus in dead}
        live = [(branch, bus) for branch, bus in ends if bus not in dead]
        for node in {self._node[bus] for bus in dead} & {self._node[bus] for _, bus in live}:
            parts = _joined(pair for pair in self._couplers[node] if dead.isdisjoint(pair))
            here = [(branch, parts.get(bus, bus)) for branch, bus in live if self._node[bus] == node]
            kept = [part for part, _ in Counter(part for _, part in here).most_common(1)]
            if any(self._customer[bus] for bus in dead if self._node[bus] == node):
                kept = []
            parted |= {branch for branch, part in here if part not in kept}
        return parted

    def with_idle_parts(self, circuit: Outage, out: set[int]) -> Outage:
        """A healthy part that leads nowhere brings back neither demand nor a parallel path."""
        nodes = {branch: [self._node[bus] for bus in self._ends[branch]] for branch in circuit}
        while True:
            gone = Counter(node for branch in out for node in nodes[branch])
            idle = {
                branch
                for branch in set(circuit) - out
                if sum(not self._bare[n] or self._terminals[n] - gone[n] > 1 for n in nodes[branch]) < 2
            }
            if not idle:
                return tuple(sorted(out))
            out = out | idle


def _joined(groups: Iterable[Sequence[int]]) -> dict[int, frozenset[int]]:
    """For each member, all that it is joined to once groups that overlap are merged."""
    parts: dict[int, frozenset[int]] = {}
    for group in groups:
        merged = frozenset(group).union(*[parts[member] for member in group if member in parts])
        parts |= dict.fromkeys(merged, merged)
    return parts


def _switched_ends(grid: Grid) -> set[tuple[int, int]]:
    """Each branch and bus with a switch between them. A switch with impedance opens at its far end."""
    switch, branches = grid.tables["switch"], grid.branches
    resistive = np.flatnonzero(branches.table == "switch").tolist()
    found = {(branch, int(branches.bus[branch, 1])) for branch in resistive}
    if not (on_branch := np.asarray(switch["et"] != "b")).any():
        return found
    keys = zip(branches.table, branches.label.tolist(), strict=True)
    position, buses = (
        {key: branch for branch, key in enumerate(keys)},
        bus_positions(grid.tables, switch["bus"][on_branch]),
    )
    rows = zip(switch["et"][on_branch], switch["element"][on_branch].tolist(), buses.tolist(), strict=True)
    return found | {(position.get((SWITCHED_TABLE[kind], label), -1), bus) for kind, label, bus in rows}


def _closed_couplers(grid: Grid) -> Iterator[tuple[int, int]]:
    switch = bus_switch_rows(grid.tables)
    ideal = (numbers(switch, "z_ohm", 0.0) <= 0) | (texts(switch, "circuit") == "")
    ideal &= flags(switch, "closed")
    first, second = (bus_positions(grid.tables, switch[end][ideal]) for end in ("bus", "element"))
    return zip(first.tolist(), second.tolist(), strict=True)
