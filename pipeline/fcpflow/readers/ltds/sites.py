"""Say which substation each node is at, and number its transformers, so that results can name them."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd
from pandapower.auxiliary import pandapowerNet

from fcpflow.network.model import Array
from fcpflow.network.plant_names import unit_letters
from fcpflow.network.tables import TRANSFORMER_TABLES, components
from fcpflow.readers.ltds.loading import Tables
from fcpflow.readers.ltds.spelling import site_name
from fcpflow.readers.ltds.wiring import Wiring

_UNITS = re.compile(r"\s\(?G?T\d{1,2}[A-Z]?(?:[ ,/]+G?T\d{1,2}[A-Z]?)*\)?$", re.IGNORECASE)
_STATED_UNIT = re.compile(r"(?<![A-Z0-9])(?:S?G)?T([1-9]\d?[A-Z]?)(?: [\d.]+KV)?$", re.IGNORECASE)
_BAY = re.compile(r"_\D*([1-9])")
_PREFIX = re.compile(r"(?:.*:)?[A-Z]{3,}(?=\d)")


def add_sites(net: pandapowerNet, wiring: Wiring, tables: Tables) -> None:
    """The names in the model hold codes, which study files rely on. These columns give better ones."""
    nodes = wiring.nodes
    code, site = nodes["code"].to_numpy(), _sites(wiring, tables)
    net.bus["substation"] = site
    net.bus["name_is_code"] = nodes["title"].to_numpy() != nodes["name"].to_numpy()
    for table in ("line", "switch", *TRANSFORMER_TABLES):
        net[table]["name_is_code"] = np.ones(len(net[table]), dtype=bool)
    high = np.concatenate([net.trafo["hv_bus"], net.trafo3w["hv_bus"]]).astype(np.int64)
    low = np.concatenate([net.trafo["lv_bus"], net.trafo3w["mv_bus"]]).astype(np.int64)
    letters = np.array([unit_letters(kv) for kv in nodes["kv"].to_numpy()[high]], dtype=object)
    units = np.full(len(high), "", dtype=object)
    for rows in pd.Series(units).groupby([site[low], letters]).indices.values():
        numbers = _unit_numbers(list(code[high[rows]]), list(code[low[rows]]))
        units[rows] = [number and letters[rows[0]] + number for number in numbers]
    net.trafo["unit"], net.trafo3w["unit"] = np.split(units, [len(net.trafo)])


def _sites(wiring: Wiring, tables: Tables) -> Array:
    """[node] Nodes that switches or transformers join are at one site. A joint in a line has none."""
    switched = [end[~wiring.is_line] for end in wiring.ends]
    part = components(len(wiring.nodes), *np.hstack([switched, wiring.windings]))
    known: dict[int, str] = {}
    for node, name in _stated(wiring, tables):
        known.setdefault(part[node], name)
    prefix = [found[0] if (found := _PREFIX.match(code)) else "" for code in wiring.nodes["code"]]
    sharing: dict[str, set[str]] = defaultdict(set)  # the substations that use each prefix
    prefixes = defaultdict(list)
    for node in (node for node in range(len(part)) if prefix[node]):
        prefixes[part[node]].append(prefix[node])
        sharing[prefix[node]] |= {known[part[node]]} if part[node] in known else set()
    lines = np.bincount(part[np.concatenate(wiring.ends)[np.tile(wiring.is_line, 2)]], minlength=len(part))
    breakers = wiring.ends[0][wiring.links["kind"].to_numpy() == "breaker"]
    is_station = wiring.marked(part[np.r_[breakers, wiring.windings[0]]])
    code = wiring.nodes["code"].to_numpy()
    for one, first in zip(*np.unique(part, return_index=True), strict=True):
        if one in known or (lines[one] == 2 and not is_station[one]):
            continue
        own = min(prefixes[one], key=lambda text: (-prefixes[one].count(text), text), default="")
        name = next(iter(sharing[own])) if len(sharing[own]) == 1 else own
        known[one] = name or code[first] if is_station[one] else name and name + " tee" * int(lines[one] > 2)
    return np.array([known.get(one, "") for one in part], dtype=object)


def _stated(wiring: Wiring, tables: Tables) -> list[tuple[int, str]]:
    """Nodes that the tables place, the most trusted first."""
    nodes, levels = wiring.nodes, tables.rows["fault_levels"]
    titled = nodes[nodes["site"].notna()].sort_values("site_rank")
    found = [
        *zip(titled.index, titled["site"], strict=True),
        *enumerate(nodes["substation"].fillna("")),
        *sorted(zip(wiring.find(levels["node"]), levels["substation"], strict=True)),
    ]
    return [(node, _UNITS.sub("", site_name(name))) for node, name in found if node >= 0 and name]


def _unit_numbers(high: Sequence[str], low: Sequence[str]) -> list[str]:
    """Of the transformers at one site, from their nodes' codes. Blank where the codes do not tell them apart.

    A code that ends in `T2` says so. Otherwise it is the first digit after the underscore, on the side
    that gives the lower numbers: on the other side that digit counts the bays of a switchboard.
    """

    def read(pattern: re.Pattern[str], codes: Sequence[str]) -> list[str]:
        return [found[1].upper() if (found := pattern.search(code)) else "" for code in codes]

    def usable(numbers: list[str]) -> bool:
        return all(numbers) and len(set(numbers)) == len(numbers)

    stated = [read(_STATED_UNIT, codes) for codes in (high, low)]
    bays = sorted(
        filter(usable, (read(_BAY, codes) for codes in (high, low))), key=lambda n: sum(map(int, n))
    )
    return next(filter(usable, [*stated, *bays]), [""] * len(high))
