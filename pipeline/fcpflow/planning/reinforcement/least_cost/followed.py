"""The outages that a search follows. A limit that works bring in under any other is left to the programme."""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from fcpflow.network.cases import outages_alone, padded
from fcpflow.network.parts import Parts
from fcpflow.network.topology import energised
from fcpflow.planning.reinforcement.least_cost.needs import NeedId
from fcpflow.planning.search.screen import Screen
from fcpflow.planning.security.breaches import Breaches
from fcpflow.planning.security.outages import (
    added_outages,
    pairs,
    singles,
    states_of,
)
from fcpflow.planning.setup import Setup

PAIRS_KEPT = 3
_WORSE_PCT = 0.1


class Circuits(NamedTuple):
    singles: frozenset[int]
    pairs: frozenset[frozenset[int]]


class Followed:
    """The single outages in and beside the group, and any outages that are a need's worst at the start.

    They are kept as circuits of the start. A copy of a circuit goes with its original.
    """

    def __init__(self, start: Setup) -> None:
        self._circuit: dict[str, int] = dict(
            zip(start.grid.branches.name, start.circuit_of.tolist(), strict=True)
        )
        self._own = start.grid.branches.name[start.area.branch_group == start.position].tolist()
        self._beside = _beside_the_group(start)
        self._singles: dict[NeedId, set[int]] = defaultdict(set)
        self._pairs: dict[NeedId, set[frozenset[int]]] = defaultdict(set)

    def add_worst(self, need: NeedId, screen: Screen, breaches: Breaches) -> None:
        most, rows = np.nan_to_num(breaches.excess).max(axis=1), breaches.row
        if screen.scenario == "peak":
            worse = most > most[rows == 0].max(initial=-np.inf) + _WORSE_PCT  # than with no outage
            self._singles[need].update(*(self._origins(screen.outage(row)) for row in rows[worse]))
        else:
            worst = rows[np.argsort(-most, kind="stable")[:PAIRS_KEPT]]
            self._pairs[need].update(self._origins(screen.outage(row)) for row in worst)

    def in_parts(self, parts: Parts, wanted: Container[int]) -> Circuits:
        """Those that bear on these parts of the network."""
        return self._circuits(
            [name for name in self._own if parts.of_branch(name) in wanted],
            [need for need in (*self._singles, *self._pairs) if need.part(parts) in wanted],
        )

    def everywhere(self) -> Circuits:
        return self._circuits(self._own, [*self._singles, *self._pairs])

    def _circuits(self, own: list[str], needs: list[NeedId]) -> Circuits:
        return Circuits(
            self._origins(own).union(self._beside, *(self._singles.get(need, ()) for need in needs)),
            frozenset(pair for need in needs for pair in self._pairs.get(need, ())),
        )

    def screens(self, state: Setup, circuits: Circuits) -> Iterator[Screen]:
        origin = [self._origin(name) for name in state.grid.branches.name.tolist()]
        alone, together = (
            [one for one in state.circuits if not wanted.isdisjoint(map(origin.__getitem__, one))]
            for wanted in (circuits.singles, frozenset[int]().union(*circuits.pairs))
        )
        state.sections_of(alone + together)  # which is quicker for all at once
        outages = singles(states_of(state, alone) + states_of(state, added_outages(state)))
        yield Screen(state, "peak", outages, [state.position])
        if circuits.pairs:
            states = list(dict.fromkeys(states_of(state, together)))
            origins = [frozenset(map(origin.__getitem__, one.out)) for one in states]
            wanted = np.array(
                [[bool(a & b) or a | b in circuits.pairs for a in origins] for b in origins], bool
            )
            yield Screen(state, "maintenance", pairs(states, wanted), [state.position])

    def _origins(self, names: Iterable[str]) -> frozenset[int]:
        return frozenset(map(self._origin, names))

    def _origin(self, name: str) -> int:
        known = self._circuit
        return known[name] if name in known else known.get(name.partition(" new")[0], -1)


def _beside_the_group(start: Setup) -> set[int]:
    """The circuits whose demand its open points could pick up, and -1 for any new ones."""
    grid, area = start.grid, start.area
    ends = grid.links.node[grid.ties.link]
    ends = ends[area.nodes_within(start.position)[ends].any(axis=1)].ravel()
    live = energised(grid, outages_alone(padded(start.circuits)))
    cut_off = [one[0] for one, off in zip(start.circuits, ~live[:, ends], strict=True) if off.any()]
    return {*start.circuit_of[cut_off].tolist(), -1}
