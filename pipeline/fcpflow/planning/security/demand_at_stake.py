"""Whose demand a second outage puts at risk. Each function gives [case, node]."""

import numpy as np
from scipy.sparse import csr_array

from fcpflow.network.cases import Cases, closed_links, one_case
from fcpflow.network.model import Flags, Ints
from fcpflow.network.topology import live
from fcpflow.planning.security.breaches import THERMAL, decode
from fcpflow.planning.setup import Setup

_MOST = 0.51  # of a node's supply; one of two equal circuits is not its whole infeed


def if_tripped_too(setup: Setup, cases: Cases, codes: Ints) -> Flags:
    """Cut off if each case's failing element tripped: a branch with its circuit, a bus with its branches."""
    grid = setup.grid
    circuit = np.append(setup.circuit_of, -1)
    distinct, member = np.unique(codes, return_inverse=True)
    tripped = [
        circuit[grid.links.branch] == circuit[element]
        if kind == THERMAL
        else (grid.links.node == grid.buses.node[element]).any(axis=1)
        for kind, _, element in zip(*decode(distinct), strict=True)
    ]
    return ~live(grid, closed_links(grid, cases) & ~np.array(tripped)[member])


def without_normal_infeed(setup: Setup, cases: Cases) -> Flags:
    """Most of its supply normally comes through the branches that are out.

    The intact flows are traced on the rule that what leaves a node is a fair mix of what enters it.
    """
    grid, links = setup.grid, setup.grid.links
    lost = np.zeros((cases.size, len(grid.nodes.held_pu)))
    if (intact := setup.engine.solve(one_case(), setup.conditions("peak"), [0.0])) is None:
        return np.asarray(lost > 0)
    near, far = intact.voltage_pu[links.node].T
    near = near * intact.tap_multiplier
    sent_pu = (near * np.conj(links.admittance_pu[:, 0] * near + links.admittance_pu[:, 1] * far)).real
    sender, receiver = np.where(sent_pu[:, None] > 0, links.node, links.node[:, ::-1]).T
    mix = np.zeros((len(sent_pu), lost.shape[1]))
    mix[np.arange(len(sent_pu)), receiver] = np.abs(sent_pu) * links.closed
    mix = csr_array(mix / mix.sum(axis=0).clip(min=1e-12) * (grid.nodes.source_pu == 0))
    is_out = links.closed & ~closed_links(grid, cases)
    for _ in range(lost.shape[1]):
        before, lost = lost, np.where(is_out, 1.0, lost[:, sender]) @ mix
        if np.allclose(before, lost, atol=1e-4):
            break
    return np.asarray(lost > _MOST)


def of_groups(setup: Setup, groups: Ints) -> Flags:
    distinct, member = np.unique(groups, return_inverse=True)
    return np.array([setup.area.nodes_within(group) for group in distinct.tolist()])[member]
