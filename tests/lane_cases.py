"""Seeded batches that take every path through the kernel. As a script, it saves their readings."""

import sys
from functools import cache

import numpy as np

from fcpflow import network
from fcpflow.loadflow.engine import Conditions
from fcpflow.loadflow.kernel.lanes import WIDTH
from fcpflow.loadflow.native import NativeEngine
from fcpflow.network.cases import Cases
from fcpflow.network.demand_paths import EvenGrowth
from fcpflow.settings import Study
from random_networks import random_network

SEEDS = (0, 1, 2)
LEVELS = np.arange(0.0, 301, 20).tolist()


@cache
def stressed(seed):
    """The intact network, then outages of one to three branches, half of them with an open point closed."""
    grid = network.build_grid(network.prepare(random_network(seed, bsps=2, primaries=3), Study())[0])
    rng = np.random.default_rng(seed)
    out = rng.integers(-1, len(grid.branches.name), (61, 3))
    closed = rng.integers(-1, 1, (61, 1))
    out[0] = closed[0] = -1
    return grid, Cases(out, closed, rng.integers(0, 3, 61))


def read(grid, cases, round_taps=False):
    nodes = np.arange(len(grid.nodes.held_pu))
    conditions = Conditions(EvenGrowth(nodes >= 0), round_taps=round_taps)
    return NativeEngine(grid).read(cases, conditions, LEVELS, np.arange(len(grid.branches.name)), nodes)


if __name__ == "__main__":
    np.savez(sys.argv[1], width=WIDTH, **{str(seed): read(*stressed(seed)).values for seed in SEEDS})
