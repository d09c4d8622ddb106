"""Which outages a supply area is tested against, each as it trips and once it is isolated."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fcpflow.network.cases import padded
from fcpflow.network.circuits import circuits
from fcpflow.network.model import Flags, Ints
from fcpflow.network.sections import Outage
from fcpflow.planning.setup import Setup


class State(NamedTuple):
    """For a circuit with no switch inside it, the two states have the same branches out."""

    out: Outage
    tripped: bool = True
    isolated: bool = True  # open points may now be closed, and lost supply is judged


class Outages(NamedTuple):
    """Row 0 is always the intact network."""

    out: Ints  # [row, n] branches, padded with -1
    tripped: Flags
    isolated: Flags
    members: Ints  # [row, 2] for a pair, the rows of its two parts in `singly`; else 0
    singly: Ints  # the intact network, then each part alone

    def take(self, rows: Flags | slice) -> "Outages":
        return Outages(
            self.out[rows], self.tripped[rows], self.isolated[rows], self.members[rows], self.singly
        )


def states_of(setup: Setup, some: Sequence[Outage]) -> list[State]:
    states, known = [], setup.sections_of(some)
    for circuit in some:
        sections = known.get(circuit, [circuit])
        states.append(State(circuit, isolated=circuit in sections))
        states += [State(out, tripped=False) for out in sections if out != circuit]
    return states


def added_outages(setup: Setup) -> list[Outage]:
    """The study's own outages that touch this area, each with all that trips with its branches."""
    grid, wanted = setup.grid, setup.study.security.add_outages
    every = circuits(grid) if wanted else []
    named = [
        [circuit for circuit in every if not set(names).isdisjoint(grid.branches.name[list(circuit)])]
        for names in wanted
    ]
    return [sum(found, ()) for found in named if found]


def every_single(setup: Setup) -> Outages:
    return singles(states_of(setup, [*setup.circuits, *added_outages(setup)]))


def singles(states: Sequence[State]) -> Outages:
    outs, tripped, isolated = zip(State(()), *dict.fromkeys(states), strict=True)
    out = padded(outs)
    return Outages(out, np.array(tripped), np.array(isolated), np.zeros((len(out), 2), dtype=np.int64), out)


def pairs(states: Sequence[State], wanted: Flags | None = None) -> Outages:
    """Both tripped or both isolated: every such pair, or those marked in a square table."""
    one = singles(states)
    holds = np.zeros((len(one.out), one.out.max(initial=-1) + 2), dtype=np.float32)
    holds[np.arange(len(one.out))[:, None], one.out] = 1
    apart = holds[:, :-1] @ holds[:, :-1].T == 0
    possible = (apart & (np.outer(one.tripped, one.tripped) | np.outer(one.isolated, one.isolated)))[1:, 1:]
    members = np.vstack(
        [[0, 0], np.argwhere(np.triu(possible if wanted is None else possible & wanted, 1)) + 1]
    )
    out = one.out[members].reshape(len(members), 2 * one.out.shape[1])
    return Outages(out, one.tripped[members].all(axis=1), one.isolated[members].all(axis=1), members, one.out)
