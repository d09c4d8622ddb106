"""Trace a solution's flows, on the rule that what leaves a node is a fair mix of what enters it."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from fcpflow.loadflow.engine import Solution
from fcpflow.network.model import Flags, Floats, Grid, Ints

_SETTLED = 1e-4


class SupplyMix(NamedTuple):
    sender: Ints  # [link] a node
    share: csr_array  # [node, link] of all that enters the node

    def through(self, links: Flags) -> Floats:
        """[case, node] the share of its supply that has come through any of the case's links."""
        marked, traced = np.nonzero(links.T), np.zeros((self.share.shape[0], len(links)))
        for _ in range(len(traced)):
            sent = traced[self.sender]
            sent[marked] = 1.0
            before, traced = traced, self.share @ sent
            if (traced - before).max(initial=0.0) <= _SETTLED:
                break
        return traced.T


def supply_mix(grid: Grid, solution: Solution) -> SupplyMix:
    links, count = grid.links, len(grid.nodes.held_pu)
    near, far = solution.voltage_pu[links.node].T
    near = near * solution.tap_multiplier
    sent_pu = (near * np.conj(links.admittance_pu[:, 0] * near + links.admittance_pu[:, 1] * far)).real
    sender, receiver = np.where(sent_pu[:, None] > 0, links.node, links.node[:, ::-1]).T
    power_pu = np.abs(sent_pu) * links.closed * (grid.nodes.source_pu[receiver] == 0)
    share = power_pu / np.bincount(receiver, power_pu, count).clip(min=1e-12)[receiver]
    order = np.argsort(receiver, kind="stable")
    starts = np.searchsorted(receiver[order], np.arange(count + 1))
    return SupplyMix(sender, csr_array((share[order], order, starts), (count, len(order))))
