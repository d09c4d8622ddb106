"""Whose demand a second outage puts at risk. Each function gives [case, node]."""

import numpy as np

from fcpflow.network.cases import Cases, closed_links
from fcpflow.network.model import Flags, Ints
from fcpflow.network.topology import live
from fcpflow.planning.security.breaches import THERMAL, decode
from fcpflow.planning.setup import Setup

_MOST = 0.51  # of a node's supply; one of two equal circuits is not its whole infeed


def if_tripped_too(setup: Setup, cases: Cases, codes: Ints) -> Flags:
    """Cut off if each case's failing element tripped: a branch with its circuit, a bus with its branches."""
    grid = setup.grid
    circuit, (kind, _, element) = np.append(setup.circuit_of, -1), decode(codes)
    thermal, (first, second) = kind == THERMAL, grid.links.node.T
    tripped = np.empty((len(codes), len(first)), dtype=bool)
    tripped[thermal] = circuit[grid.links.branch] == circuit[element[thermal], None]
    node = grid.buses.node[element[~thermal], None]
    tripped[~thermal] = (first == node) | (second == node)
    return ~live(grid, closed_links(grid, cases) & ~tripped)


def without_normal_infeed(setup: Setup, cases: Cases) -> Flags:
    """Most of its supply normally comes through the branches that are out."""
    grid = setup.grid
    if setup.supply_mix is None:
        return np.zeros((cases.size, len(grid.nodes.held_pu)), dtype=bool)
    return setup.supply_mix.through(grid.links.closed & ~closed_links(grid, cases)) > _MOST
