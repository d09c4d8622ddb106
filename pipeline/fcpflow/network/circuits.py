"""Which branches trip together."""

from collections.abc import Collection

import numpy as np

from fcpflow.network.couplers import is_coupler, without_couplers
from fcpflow.network.model import Flags, Grid, Ints
from fcpflow.network.tables import components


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
    members: dict[int, list[int]] = {}
    circuit = circuit_of(grid).tolist()
    for branch in np.flatnonzero(~is_coupler(grid)).tolist():
        members.setdefault(circuit[branch], []).append(branch)
    found = [members[number] for number in sorted(members)]
    return [tuple(one) for one in found if not without or set(without).isdisjoint(grid.branches.name[one])]


def branch_ends(grid: Grid) -> tuple[Ints, Ints]:
    """The branch and the node of every terminal."""
    branch, terminal = np.nonzero(grid.branches.bus >= 0)
    return branch, grid.buses.node[grid.branches.bus[branch, terminal]]


def bare_nodes(grid: Grid) -> Flags:
    """Nodes with nothing on them but branches: no load, plant, source or open point."""
    bare = np.ones(len(grid.nodes.held_pu), dtype=bool)
    bare[grid.buses.node[grid.buses.occupied]] = False
    bare[grid.links.node[grid.ties.link]] = False
    return bare
