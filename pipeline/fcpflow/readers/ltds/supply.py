"""Which GSP supplies each node, where the tables' own GSP columns cannot be trusted row by row."""

import heapq
import re
from collections import Counter, defaultdict
from dataclasses import dataclass

import pandas as pd
from networkx.utils import UnionFind

from fcpflow.errors import InputError
from fcpflow.readers.ltds.free_names import Name

_End = tuple[str, Name, float]  # a node, its name and its voltage


@dataclass(frozen=True)
class Supply:
    gsp: str
    labels: list[str]  # the GSP and those that share its busbar
    group: str  # what the transformer table calls it
    sources: list[str]
    owner: dict[str, str]  # the GSP of each node that any GSP reaches
    bsp: dict[str, str]  # the substation whose transformers feed each node

    def owns(self, node: str) -> bool:
        return self.owner.get(node) in self.labels

    def ends_of(self, rows: pd.DataFrame) -> "pd.Series[int]":
        """How many of each row's two ends the GSP supplies."""
        first, second = (rows[column].map(self.owns) for column in rows.columns if column.endswith("_node"))
        return first.astype(int) + second.astype(int)


def trace_supply(circuits: pd.DataFrame, units: pd.DataFrame, gsp: str) -> Supply:
    nodes: dict[str, list[_End]] = defaultdict(list)
    at_site: dict[str, list[_End]] = defaultdict(list)
    for end in ("from", "to"):
        for label, node, name, kv in circuits[["gsp", f"{end}_node", f"{end}_name", "kv"]].to_numpy():
            nodes[label].append((node, name, kv))
            at_site[name.site].append((node, name, kv))
    sources = {label: _sources(label, own, at_site) for label, own in nodes.items()}
    if not sources.get(gsp):
        raise InputError(
            f"ltds.gsp: no node in the circuits of {gsp} has its name, so its source is unknown. "
            "Copy the layout, and give the node's substation the GSP's name under [words.same]"
        )
    merged = UnionFind(sources)
    first: dict[str, str] = {}
    for label, own in sources.items():
        merged.union(label, *(first.setdefault(node, label) for node in own))
    leader = {label: min(labels) for labels in merged.to_sets() for label in labels}
    labels = sorted(label for label in leader if leader[label] == leader[gsp])
    starts = {node: leader[label] for node, label in first.items()}
    circuits = circuits.assign(gsp=circuits["gsp"].map(leader))
    groups = _groups(circuits, units)
    owner, bsp = _spread(starts, circuits, units, groups, set())
    if barred := _unfed_bsps(nodes, units, starts, owner):
        owner, bsp = _spread(starts, circuits, units, groups, barred)
    own_sources = [node for node, label in starts.items() if label == leader[gsp]]
    return Supply(gsp, labels, groups.get(leader[gsp], ""), own_sources, owner, bsp)


def _sources(gsp: str, own: list[_End], at_site: dict[str, list[_End]]) -> list[str]:
    """Of the nodes named after the GSP: the supergrid units, else the busbars at the highest voltage."""
    words = re.findall(r"[^\W_]+", gsp.upper())
    lettered = any(len(word) == 1 and word.isalpha() for word in words)  # Ash A is not Ash B

    def likeness(name: Name) -> int:
        site = [word for word in name.site.split() if lettered or len(word) > 1]
        if site and set(site) <= set(words):
            return 2
        return int(site[:1] == words[:1] and not lettered and "TEE" not in name.text)

    ends = [end for end in own if likeness(end[1])]
    if not any(name.letters == "SGT" for _, name, _ in ends):  # they may be listed under another GSP
        ends += [end for n in range(len(words)) for end in at_site.get(" ".join(words[: n + 1]), ())]
    ranks = {node: (name.letters == "SGT", likeness(name), kv, not name.units) for node, name, kv in ends}
    if not ranks:
        return []
    best = max(ranks.values())
    found = Counter(node for node, _, _ in ends if ranks[node] == best)
    return sorted(found) if best[0] or best[1] == 2 else [min(found, key=lambda node: (-found[node], node))]


def _unfed_bsps(
    nodes: dict[str, list[_End]], units: pd.DataFrame, starts: dict[str, str], owner: dict[str, str]
) -> set[str]:
    """Busbars whose own transformers are missing. Fed from a neighbour, they would overload its circuits."""
    ends = {node: (name, kv) for own in nodes.values() for node, name, kv in own}
    place = {node: (name.site, kv) for node, (name, kv) in ends.items()}
    highest_kv = dict(sorted(place.values()))
    boards = {place[node] for node in units["lv_node"] if node in place}
    boards |= {
        (one.site, kv) for one, kv in ends.values() if one.letters == "GT" and kv < highest_kv[one.site]
    }
    fed = [*starts, *units["lv_node"][units["hv_node"].isin(owner.keys())]]
    boards -= {place.get(node) for node in fed}
    return {node for node in place if place[node] in boards}


def _groups(circuits: pd.DataFrame, units: pd.DataFrame) -> dict[str, str]:
    """The transformer table has its own names for GSPs. Each is the commonest on the GSP's circuits."""
    group = dict(zip(units["hv_node"], units["gsp"], strict=True))
    counts = Counter(
        (gsp, group[node])
        for end in ("from_node", "to_node")
        for gsp, node in zip(circuits["gsp"], circuits[end], strict=True)
        if node in group
    )
    return dict(sorted(counts, key=lambda pair: (counts[pair], pair)))


def _spread(
    starts: dict[str, str],
    circuits: pd.DataFrame,
    units: pd.DataFrame,
    groups: dict[str, str],
    barred: set[str],
) -> tuple[dict[str, str], dict[str, str]]:
    """Each node goes to the GSP whose path there disagrees least with the tables, and then is shortest.

    A circuit disagrees if it is listed under another GSP. A node counts double if its transformers are.
    """
    ways: dict[str, list[tuple[str, str, str]]] = defaultdict(list)  # to a node, by a GSP's row, into a BSP
    for first, second, gsp in circuits[["from_node", "to_node", "gsp"]].to_numpy():
        ways[first].append((second, gsp, ""))
        ways[second].append((first, gsp, ""))
    stated: dict[str, set[str]] = defaultdict(set)
    section: dict[tuple[str, float], str] = {}
    for high, low, group, site, kv in units[
        ["hv_node", "lv_node", "gsp", "lv_substation", "low_kv"]
    ].to_numpy():
        other = section.setdefault((site, kv), low)
        for first, second in ((high, low), (low, other), (other, low)):
            ways[first].append((second, "", site))
        for node in (high, low):
            stated[node].add(group)
    owner: dict[str, str] = {}
    bsp: dict[str, str] = {}
    queue = sorted((0, 0, node, gsp, "") for node, gsp in starts.items())
    while queue:
        doubts, steps, node, gsp, fed_from = heapq.heappop(queue)
        if node in owner:
            continue
        owner[node], bsp[node] = gsp, fed_from
        for beyond, listed, site in ways[node]:
            if beyond not in owner and beyond not in barred:
                more = (listed not in ("", gsp)) + 2 * (
                    beyond in stated and groups.get(gsp) not in stated[beyond]
                )
                heapq.heappush(queue, (doubts + more, steps + (not site), beyond, gsp, site or fed_from))
    return owner, bsp
