"""Place demand rows that give only a primary's name."""

import re
from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from fcpflow.readers.ltds.free_names import Name, Speller
from fcpflow.readers.ltds.supply import Supply

PRIMARY_BELOW_KV = 25.0


class _Board(NamedTuple):
    """A primary's secondary busbar."""

    node: str
    name: Name
    hv_kv: float
    lv_kv: float


def locate(
    demand: pd.DataFrame, circuits: pd.DataFrame, units: pd.DataFrame, supply: Supply, spell: Speller
) -> pd.DataFrame:
    """Adds each row's `boards`. One with no supplied transformer is `direct`: on its site's circuits."""
    fed = units[units["lv_node"].isin(supply.owner.keys())]
    boards = _boards_of(demand["substation"], fed, spell)
    ends = _circuit_ends(demand["substation"], circuits, supply, spell)
    direct = (boards.map(len) == 0) & (ends.map(len) > 0)
    return demand.assign(boards=boards.where(~direct, ends), direct=direct)


def own_demand(demand: pd.DataFrame, supply: Supply) -> pd.DataFrame:
    """A row that two GSPs share counts in full in each, as the split is not published."""
    nodes = demand["boards"].map(lambda boards: ";".join(filter(supply.owns, boards)))
    # A row with a BSP and a substation is never taken for the sum of others.
    return demand.assign(nodes=nodes, bsp=demand["bsp"].mask(demand["direct"], supply.gsp))[nodes != ""]


def direct_links(demand: pd.DataFrame, circuits: pd.DataFrame, supply: Supply) -> pd.DataFrame:
    """Rows of no impedance, in place of the transformers through which each circuit would back the other."""
    pairs = dict.fromkeys(
        pair
        for boards in demand["boards"][demand["direct"]]
        for pair in pairwise(filter(supply.owns, boards))
    )
    position = {node: n for end in ("from_node", "to_node") for n, node in enumerate(circuits[end])}
    like = circuits.iloc[[position[first] for first, _ in pairs]]
    return like[["source", "row", "kv"]].assign(
        from_node=[first for first, _ in pairs],
        to_node=[second for _, second in pairs],
        r=0.0,
        x=0.0,
        **dict.fromkeys(["status", "licence", "bsp", "equipment", "from_substation", "to_substation"], ""),
    )


def _circuit_ends(
    names: "pd.Series[str]", circuits: pd.DataFrame, supply: Supply, spell: Speller
) -> "pd.Series[list[str]]":
    at: dict[str, set[_Board]] = defaultdict(set)
    for end in ("from", "to"):
        for node, name, kv in circuits[[f"{end}_node", f"{end}_name", "kv"]].to_numpy():
            if node in supply.owner:
                at[name.site].add(_Board(node, name, kv, kv))

    def find(written: str) -> list[str]:
        name = spell(written)
        high = name._replace(kv=name.kv[:-1])  # the circuits are at the first of 33/11kV
        found = [board for board in at.get(name.site, ()) if _fits(high, board)]
        lowest_kv = min((board.hv_kv for board in found), default=0)
        return sorted({board.node for board in found if board.hv_kv == lowest_kv})

    return names.map(find)


def _boards_of(names: "pd.Series[str]", units: pd.DataFrame, spell: Speller) -> "pd.Series[list[str]]":
    """The nodes of each demand row. A row such as `Ash & Elm` needs every part to be found."""
    boards: dict[tuple[str, str], dict[_Board, None]] = defaultdict(dict)
    primaries = units[units["low_kv"] < PRIMARY_BELOW_KV]
    for node, site, hv_kv, lv_kv in primaries[["lv_node", "lv_substation", "high_kv", "low_kv"]].to_numpy():
        board = _Board(node, spell(site), hv_kv, lv_kv)
        for key in (("text", board.name.text), ("site", board.name.site)):
            boards[key][board] = None

    def find(name: Name) -> list[str]:
        for key in (("text", name.text), ("site", name.site)):
            if nodes := {board.node for board in boards.get(key, ()) if _fits(name, board)}:
                return sorted(nodes)
        return []

    def find_all(written: str) -> list[str]:
        parts = [find(spell(part)) for part in re.split(r"&|(?<=[^\W\d])[/_](?=[^\W\d])", written)]
        return find(spell(written)) or [node for nodes in parts for node in nodes if all(parts)]

    return names.map(find_all)


def _fits(name: Name, board: _Board) -> bool:
    """Voltages and unit numbers must agree, where both give them."""
    stated = zip(reversed(name.kv), (board.lv_kv, board.hv_kv), strict=False)
    if not all(abs(kv - own) <= 0.15 * own for kv, own in stated):
        return False
    return not (name.units and board.name.units) or not set(name.units).isdisjoint(board.name.units)
