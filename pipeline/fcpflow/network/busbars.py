"""The nodes that have switchgear, and its fault ratings."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fcpflow.network.circuits import bare_nodes, branch_ends
from fcpflow.network.model import Flags, Floats, Grid, Ints
from fcpflow.network.tables import numbers

_ABOVE_KV = 1.0
_SAME_VOLTAGE = 0.1


class Busbars(NamedTuple):
    bus: Ints  # the one that names it
    rating_ka: Floats  # [busbar, 2] make and break; NaN where there is none, even by default
    guessed: Flags  # whether the model gives no rating
    bays: Ints


def busbars(
    grid: Grid, default_break_ka: Mapping[str, float] | Mapping[float, float], make_per_break: float
) -> Busbars:
    """Every node above 1 kV but the bare joints of circuits. Its weakest switch sets its rating."""
    count, node = len(grid.nodes.held_pu), grid.buses.node
    given = np.column_stack([numbers(grid.net.bus, f"{part}_rating_ka") for part in ("make", "break")])
    given[~(given > 0)] = np.nan
    rating_ka = np.full((count, 2), np.nan)
    np.fmin.at(rating_ka, node, given)
    guessed = np.isnan(rating_ka).all(axis=1)
    ends = np.bincount(branch_ends(grid)[1], minlength=count)
    by_preference = np.lexsort((~grid.buses.occupied, np.isnan(given).all(axis=1)))
    bus = np.sort(by_preference[np.unique(node[by_preference], return_index=True)[1]])
    bus = bus[(grid.buses.kv[bus] > _ABOVE_KV) & (~guessed | ~bare_nodes(grid) | (ends > 2))[node[bus]]]
    make_ka, break_ka = rating_ka[node[bus]].T
    break_ka = np.where(np.isnan(break_ka), make_ka / make_per_break, break_ka)
    for kv, default_ka in default_break_ka.items():
        break_ka[np.isnan(break_ka) & np.isclose(grid.buses.kv[bus], float(kv), rtol=_SAME_VOLTAGE)] = (
            default_ka
        )
    make_ka = np.where(np.isnan(make_ka), break_ka * make_per_break, make_ka)
    bays = ends + np.bincount(node[grid.buses.occupied], minlength=count)
    return Busbars(bus, np.column_stack([make_ka, break_ka]), guessed[node[bus]], bays[node[bus]])
