"""Compile the kernel ahead of use, so that workers find it on disk."""

from typing import Any

import numpy as np

from fcpflow.loadflow.faults.data import Shunts
from fcpflow.loadflow.faults.impedances import Impedances, Layout
from fcpflow.loadflow.faults.series import Series
from fcpflow.loadflow.kernel.batch import solve_batch
from fcpflow.loadflow.native import NativeEngine
from fcpflow.network import topology
from fcpflow.network.cases import one_case
from fcpflow.network.model import Branches, Buses, Grid, Links, Nodes, Regulators, Ties
from fcpflow.network.rows import Tables


def is_compiled() -> bool:
    """Whether the kernel is loaded, or on disk for this source. It only decides what the user is told."""
    dispatcher: Any = solve_batch
    if dispatcher.signatures:
        return True
    try:
        cache = dispatcher._cache
        keys = cache._cache_file._load_index()
        return any(key == cache._index_key(key[0], dispatcher.targetctx.codegen()) for key in keys)
    except (AttributeError, OSError):
        return False


def can_be_kept() -> bool:
    """Whether numba found a folder that it may write the compiled kernel to."""
    dispatcher: Any = solve_batch
    return dispatcher.stats.cache_path is not None


def warm_up() -> None:
    grid = _lone_source()
    NativeEngine(grid)
    topology.energised(grid, one_case())
    topology.islands(grid, np.zeros((1, 0), dtype=bool))
    topology.regulating(grid, one_case())
    alone = Series(grid.links.node, np.zeros((0, 2), complex), np.zeros(0), np.zeros(1, bool))
    Impedances(Layout(alone), Shunts(grid.ties.link, np.zeros(0, complex)), 1).times(np.zeros(1, complex))


def _lone_source() -> Grid:
    """The least grid there is. Its arrays have the same types as any other's."""
    ints, floats, pairs = np.zeros(0, np.int64), np.zeros(0), np.zeros((0, 2), np.int64)
    flags, triples, power = np.zeros(0, bool), np.zeros((0, 3), np.int64), np.zeros((1, 3), complex)
    return Grid(
        tables=Tables(None),
        buses=Buses(ints, ints, floats, ints, flags, flags, power[:0]),
        nodes=Nodes(power, power, np.ones(1, complex), *np.zeros((4, 1))),
        branches=Branches(ints, ints, ints, triples, ints, floats, np.zeros((3, 0, 3)), floats, triples),
        links=Links(
            pairs, np.zeros((0, 4), complex), floats, ints, pairs, flags, ints, floats, ints, floats, floats
        ),
        regulators=Regulators(ints, floats, floats, floats, floats, triples),
        ties=Ties(ints, ints, ints),
    )
