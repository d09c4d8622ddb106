"""Faults and doubts that show only once elements are seen together."""

from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np

from fcpflow.errors import Note, Topic, listing, warning
from fcpflow.network.grid.branches import is_notional
from fcpflow.network.model import Grid
from fcpflow.network.tables import bus_positions, flags, in_service, numbers

# Vector groups differ by multiples of 30 degrees. A smaller shift round a loop may be a phase shifter.
LOOP_SHIFT_DEGREE = 25.0


def find(grid: Grid) -> list[str]:
    return [*_phase_conflicts(grid), *_tap_conflicts(grid), *_set_point_conflicts(grid)]


def warnings(grid: Grid) -> list[Note]:
    branches, load = grid.branches, in_service(grid.net.load)
    negative = load["bus"][numbers(load, "p_mw") * numbers(load, "scaling") < 0]
    unrated = np.isnan(branches.plate_mva) & ~is_notional(grid.net, branches)
    found: tuple[tuple[Any, str, Topic | None], ...] = (
        (branches.name[unrated], "Branches with no rating are unwatched", "unrated"),
        (
            grid.buses.name[bus_positions(grid.net, negative)],
            "Negative loads grow like any other, at buses",
            None,
        ),
    )
    return [
        warning(f"{text}: {listing(names)}.").about(topic, names)
        for names, text, topic in found
        if len(names)
    ]


def _phase_conflicts(grid: Grid) -> Iterator[str]:
    links = grid.links
    if not links.shift_rad.any():
        return
    closed = np.flatnonzero(links.closed)
    graph: nx.Graph[int] = nx.Graph()
    graph.add_edges_from((*map(int, links.node[link]), {"link": link}) for link in closed)
    tree: nx.Graph[int] = nx.Graph()
    angle = np.zeros(len(grid.nodes.held_pu))
    for parent, child in nx.dfs_edges(graph):
        link = graph[parent][child]["link"]
        angle[child] = angle[parent] + links.shift_rad[link] * (-1 if links.node[link, 0] == parent else 1)
        tree.add_edge(parent, child, link=link)
    gap = np.angle(
        np.exp(1j * (angle[links.node[:, 0]] - links.shift_rad - angle[links.node[:, 1]])), deg=True
    )
    for link in closed[abs(gap[closed]) > LOOP_SHIFT_DEGREE]:
        first, second = map(int, links.node[link])
        path = nx.utils.pairwise(nx.shortest_path(tree, first, second)) if first != second else []
        loop = np.unique(links.branch[[link, *(tree[a][b]["link"] for a, b in path)]])
        names = [grid.branches.name[b] for b in loop if grid.branches.table[b].startswith("trafo")]
        yield (
            f"transformers {listing(names)} run in parallel, but their phase shifts differ by "
            f"{abs(gap[link]):.0f} degrees; correct shift_degree or open the loop"
        )


def _tap_conflicts(grid: Grid) -> Iterator[str]:
    regulators, links = grid.regulators, grid.links
    usable = (regulators.ratio_min <= regulators.ratio_max) & (regulators.ratio_min > 0)
    for regulator in np.flatnonzero(~usable):
        names = grid.branches.name[np.unique(links.branch[links.regulator == regulator])]
        yield f"transformers {listing(names)} regulate one bus, but share no usable range of ratio"


def _set_point_conflicts(grid: Grid) -> Iterator[str]:
    gen, supply = in_service(grid.net.gen), in_service(grid.net.ext_grid)
    gen = gen[flags(gen, "slack") | (numbers(gen, "f_factor") > 0)]
    buses = bus_positions(grid.net, [*supply["bus"], *gen["bus"]])
    held: dict[int, float] = {}
    for bus, vm_pu in zip(buses, [*supply["vm_pu"], *gen["vm_pu"]], strict=True):
        first = held.setdefault(grid.buses.node[bus], vm_pu)
        if abs(first - vm_pu) > 1e-8:
            name = grid.buses.name[bus]
            yield f"bus {name}: its sources hold different voltages, {first:g} and {vm_pu:g} pu"
