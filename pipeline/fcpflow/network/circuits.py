"""Which branches trip together."""

from collections import Counter
from collections.abc import Collection

import numpy as np

from fcpflow.network.couplers import is_coupler, without_couplers
from fcpflow.network.derived import per_grid
from fcpflow.network.model import Flags, Grid, Ints
from fcpflow.network.tables import components


@per_grid
def circuit_of(grid: Grid) -> Ints:
    """[branch] its circuit: branches that share a label, or else unlabelled branches in series."""
    grid = without_couplers(grid)
    label = grid.branches.circuit_label
    branch, node = branch_ends(grid)
    in_series = (np.bincount(node, minlength=len(grid.nodes.held_pu)) == 2) & bare_nodes(grid)
    through = in_series[node]
    pairs = branch[through][np.argsort(node[through], kind="stable")].reshape(-1, 2)
    pairs = pairs[(label[pairs] == "").all(axis=1)]
    # Three-winding units that share an idle winding run in parallel, not in series.
    pairs = pairs[(grid.branches.table[pairs] != "trafo3w").any(axis=1)]
    first_with: dict[str, int] = {}
    shared = [(first_with.setdefault(label[b], int(b)), b) for b in np.flatnonzero(label != "")]
    pairs = np.vstack([pairs, np.array(shared, dtype=np.int64).reshape(-1, 2)])
    return components(len(label), pairs[:, 0], pairs[:, 1])


def circuits(grid: Grid, without: Collection[str] = ()) -> list[tuple[int, ...]]:
    """The branches of each circuit, in the order of `circuit_of`, less those that hold a named branch."""
    names, barred, every = grid.branches.name, set(without), _every_circuit(grid)
    return [one for one in every if barred.isdisjoint(names[list(one)])] if barred else every.copy()


@per_grid
def _every_circuit(grid: Grid) -> list[tuple[int, ...]]:
    members: dict[int, list[int]] = {}
    circuit = circuit_of(grid).tolist()
    for branch in np.flatnonzero(~is_coupler(grid)).tolist():
        members.setdefault(circuit[branch], []).append(branch)
    return [tuple(members[number]) for number in sorted(members)]


@per_grid
def branch_ends(grid: Grid) -> tuple[Ints, Ints]:
    """The branch and the node of every terminal."""
    branch, terminal = np.nonzero(grid.branches.bus >= 0)
    return branch, grid.buses.node[grid.branches.bus[branch, terminal]]


@per_grid
def bare_nodes(grid: Grid) -> Flags:
    """Nodes with nothing on them but branches: no load, plant, source or open point."""
    bare = np.ones(len(grid.nodes.held_pu), dtype=bool)
    bare[grid.buses.node[grid.buses.occupied]] = False
    bare[grid.links.node[grid.ties.link]] = False
    return bare


@per_grid
def circuit_ends(grid: Grid) -> dict[int, frozenset[int]]:
    """The nodes at which each circuit ends, by its number in `circuit_of`."""
    circuit, (branch, node) = circuit_of(grid), branch_ends(grid)
    ends: dict[int, frozenset[int]] = dict.fromkeys(circuit.tolist(), frozenset())
    for (number, at), count in Counter(zip(circuit[branch].tolist(), node.tolist(), strict=True)).items():
        if count == 1:
            ends[number] |= {at}
    return ends
