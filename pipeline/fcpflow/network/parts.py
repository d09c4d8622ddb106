"""Parts of a network that meet at one node at most. Works in one part hardly move the flows in another."""

from collections.abc import Iterable

import networkx as nx
import numpy as np

from fcpflow.network.circuits import circuits
from fcpflow.network.derived import per_grid
from fcpflow.network.model import Grid, Ints

_SOURCES = -1


class Parts:
    """Open points count as closed, since an outage may close them."""

    def __init__(self, grid: Grid) -> None:
        node = np.where(grid.nodes.source_pu != 0, _SOURCES, np.arange(len(grid.nodes.source_pu)))
        ends = node[grid.links.node].tolist()
        graph: nx.Graph[int] = nx.Graph((a, b) for a, b in ends if a != b)
        graph.add_node(_SOURCES)
        block = {
            frozenset(edge): k
            for k, edges in enumerate(nx.biconnected_component_edges(graph))
            for edge in edges
        }
        names = np.append(grid.branches.name, "")[grid.links.branch]
        self._of_branch = {
            name: block.get(frozenset(pair), 0) for name, pair in zip(names, ends, strict=True)
        }
        feeding = {fed: block[frozenset((fed, by))] for fed, by in nx.bfs_predecessors(graph, _SOURCES)}
        self._of_bus = {
            name: feeding.get(at, 0)
            for name, at in zip(grid.buses.name, node[grid.buses.node].tolist(), strict=True)
        }
        self._merged: nx.utils.UnionFind[int] = nx.utils.UnionFind(range(len(block) + 1))
        for circuit in circuits(grid):
            self.merge(grid.branches.name[list(circuit)])

    def of_branch(self, name: str) -> int:
        """A scheme's copy of a branch is in the same part."""
        known = self._of_branch
        while name not in known and " new" in name:
            name = name.rpartition(" new")[0]
        return (
            int(self._merged[known[name]])
            if name in known
            else self.of_bus(name.removesuffix(" bus section"))
        )

    def of_bus(self, name: str) -> int:
        """The part that supplies it."""
        return int(self._merged[self._of_bus.get(name, 0)])

    def merge(self, branches: Iterable[str], buses: Iterable[str] = ()) -> None:
        self._merged.union(*map(self.of_branch, branches), *map(self.of_bus, buses))

    def merge_all(self) -> None:
        self._merged.union(*self._merged)


@per_grid
def branch_parts(grid: Grid) -> Ints:
    """[branch] its part."""
    parts = Parts(grid)
    return np.array([parts.of_branch(name) for name in grid.branches.name], dtype=np.int64)
