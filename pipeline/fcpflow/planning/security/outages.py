"""Which outages a supply area is tested against."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fcpflow.network.cases import padded
from fcpflow.network.circuits import circuits
from fcpflow.network.model import Flags, Grid, Ints
from fcpflow.settings.study import Security

Outage = tuple[int, ...]


class Outages(NamedTuple):
    """Row 0 is always the intact network."""

    out: Ints  # [row, n] branches, padded with -1
    members: Ints  # [row, 2] for a pair, the rows of its circuits in `singly`; else 0
    singly: Ints  # [circuit + 1, n] the intact network, then each circuit alone


def added_outages(grid: Grid, security: Security) -> list[Outage]:
    """The study's own outages that touch this area, each with all that trips with its branches."""
    every = circuits(grid) if security.add_outages else []
    named = [
        [circuit for circuit in every if not set(names).isdisjoint(grid.branches.name[list(circuit)])]
        for names in security.add_outages
    ]
    return [sum(found, ()) for found in named if found]


def singles(outages: Sequence[Outage]) -> Outages:
    out = padded([(), *dict.fromkeys(outages)])
    return Outages(out, np.zeros((len(out), 2), dtype=np.int64), out)


def pairs(outages: Sequence[Outage], wanted: Flags | None = None) -> Outages:
    """Every pair, or those marked in a square table."""
    singly = padded([(), *outages])
    wanted = np.ones((len(outages), len(outages)), dtype=bool) if wanted is None else wanted
    members = np.vstack([[0, 0], np.argwhere(np.triu(wanted, 1)) + 1])
    return Outages(singly[members].reshape(len(members), 2 * singly.shape[1]), members, singly)
