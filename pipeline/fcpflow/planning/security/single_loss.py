"""How much demand one outage may leave off."""

import numpy as np

from fcpflow.network.model import Flags, Floats
from fcpflow.planning.security import transfers
from fcpflow.planning.security.breaches import ROUNDING
from fcpflow.planning.setup import Setup


def excess_after_one_mw(setup: Setup, position: int, dead: Flags, levels: Floats) -> tuple[Floats, Floats]:
    """[case, level] over what any outage may leave off, and over the firm capacity of a site that is off.

    A site with one supply is firm by transfers alone, so its published figure takes the place of the
    general allowance. Only one site in a loss is given that, since they may transfer to each other.
    """
    sites, peak_mw = setup.firm_sites, setup.peak_mw(levels)
    by_node_mw, by_group_mw = (
        transfers.of_nodes_mw(setup, peak_mw),
        transfers.of_group_mw(setup, position),
    )
    excess_mw = dead @ (peak_mw - by_node_mw) - by_group_mw - setup.study.security.single_outage_loss_mw
    over_firm_mw, covered_mw = np.full_like(excess_mw, -np.inf), np.zeros_like(excess_mw)
    for site in np.flatnonzero((sites.nodes & dead.any(axis=0)).any(axis=1)):
        off = dead & sites.nodes[site]
        off_mw, declared_mw = off @ peak_mw, off @ by_node_mw + by_group_mw
        over_firm_mw = np.maximum(over_firm_mw, off_mw - np.maximum(sites.firm_mw[site], declared_mw))
        if sites.one_supply[site]:
            covered_mw = np.maximum(covered_mw, np.minimum(off_mw, sites.firm_mw[site]) - declared_mw)
    return excess_mw - covered_mw, over_firm_mw


def is_too_much(setup: Setup, dead: Flags, level: float) -> bool:
    """Whether the loss of these nodes is a limit of any group."""
    for position in range(len(setup.area.groups)):
        own = dead[None] & setup.area.nodes_within(position)
        excess_mw = np.max(excess_after_one_mw(setup, position, own, np.array([level])))
        if excess_mw > ROUNDING and transfers.belongs_to(setup, position, own)[0]:
            return True
    return False
