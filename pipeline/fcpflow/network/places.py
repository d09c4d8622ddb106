"""Where each node is, in words, and how far it lies from the supply."""

import re
import textwrap
from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from fcpflow.network.model import Flags, Grid
from fcpflow.network.tables import flags, texts

_BLANK = re.compile(r"(bus|line|trafo|trafo3w|impedance|switch):\d+(#\d+| open end)?")
_LONGEST_SITE = 24
_OPEN_PU = 1e3  # what is behind an open point lies beyond all that is live


class Places(NamedTuple):
    site: list[str]  # [node] its substation or tee; "" for a joint that has no name
    brief: list[str]  # [node] the same, with a long name cut to its first words
    distance_pu: list[float]  # [node] the impedance of the shortest path from a source


def is_code(table: pd.DataFrame) -> Flags:
    """Which rows have a name that tells a person nothing."""
    blank = np.array([bool(_BLANK.fullmatch(name)) for name in texts(table, "name")], dtype=bool)
    return blank | flags(table, "name_is_code")


def busbar_names(grid: Grid) -> dict[int, str]:
    """By node, the name of its best-known bus."""
    buses = grid.buses
    best_last = np.lexsort((~buses.customer, ~flags(grid.net.bus, "principal_busbar")))[::-1]
    return dict(zip(buses.node[best_last], buses.name[best_last], strict=True))


def places(grid: Grid) -> Places:
    sites = _sites(grid)
    brief = {site: _brief(site) for site in sites}
    uses = Counter(brief.values())
    return Places(
        sites, [brief[site] if uses[brief[site]] == 1 else site for site in sites], _distances_pu(grid)
    )


def _brief(site: str) -> str:
    name = site.removesuffix(" tee")
    if len(name) <= _LONGEST_SITE:
        return site
    words = textwrap.wrap(name, _LONGEST_SITE, break_long_words=False, break_on_hyphens=False)[0]
    return (words.rstrip(" -&,") or name) + site[len(name) :]


def _sites(grid: Grid) -> list[str]:
    """A node goes by a stated substation, else by the name of one of its buses."""
    table, buses = grid.net.bus, grid.buses
    stated, coded, marked = texts(table, "substation"), is_code(table), flags(table, "name_is_code")
    site = [""] * len(grid.nodes.held_pu)
    order = sorted(
        range(len(table)), key=lambda b: (not stated[b], coded[b], not buses.occupied[b], buses.name[b])
    )
    for bus in order:
        own = stated[bus].strip() or ("" if marked[bus] else _without_voltage(buses.name[bus], buses.kv[bus]))
        site[buses.node[bus]] = site[buses.node[bus]] or own
    return site


def _without_voltage(name: str, kv: float) -> str:
    """`Oak 33 kV A` and `Oak 33` are both at `Oak`."""
    level = re.escape(f"{kv:g}")
    return re.sub(rf"[ _]{level}( ?kV\b.*)?$", "", name, flags=re.IGNORECASE).strip() or name


def _distances_pu(grid: Grid) -> list[float]:
    links, count = grid.links, len(grid.nodes.held_pu)
    impedance_pu = 1 / np.maximum(abs(links.admittance_pu[:, 1]), 1 / _OPEN_PU)
    weights = pd.Series(np.where(links.closed, impedance_pu, _OPEN_PU))
    edges = weights.groupby([links.node[:, 0], links.node[:, 1]]).min()
    ends = [edges.index.get_level_values(end).to_numpy(np.int32) for end in (0, 1)]
    graph = coo_array((edges.to_numpy(), ends), shape=(count, count)).tocsr()
    found = dijkstra(graph, False, np.flatnonzero(grid.nodes.source_pu), min_only=True)
    # Rounded, so that the order in which impedances were added cannot break a tie.
    return [round(value, 9) for value in found.tolist()]
