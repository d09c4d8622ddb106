"""What a group's diagram is made of: busbars and points, the circuits between them, and their substations."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

Row = dict[str, Any]
K = TypeVar("K", bound=Hashable)


class Edge(NamedTuple):
    name: str
    kind: str  # line, transformer or open
    nodes: tuple[int, ...]
    group: str | None = None


@dataclass(eq=False)
class Part:
    """A `bar` or a `point`, or what joins them: a `line`, a `transformer` or an `open` circuit."""

    kind: str
    branches: list[str]  # with any open points. A bar's are the links between its sections.
    nodes: list[Row]  # a line's are its joints
    ends: list["Part"] = field(default_factory=list)
    site: int | None = None
    title: str = ""
    hops: int = 0  # from the supply

    @property
    def kv(self) -> float:
        return float(self.nodes[0]["kv"])

    @property
    def buses(self) -> list[str]:
        return [name for node in self.nodes for name in node["names"]]


class Area:
    """A supply area's connections, as `views.json` holds them."""

    def __init__(self, view: Row) -> None:
        self.names: dict[str, str] = dict(view.get("names", ()))
        self.is_complete = "site" in view["nodes"][0]  # older results name no sites or generators
        self.nodes: list[Row] = [
            {"site": "" if node["bare"] else node["names"][0], "generation_mw": None} | node
            for node in view["nodes"]
        ]
        self.edges = [
            Edge(
                one["name"],
                "transformer" if "trafo" in one["table"] else "line",
                (*one["nodes"],),
                one["group"],
            )
            for one in view["branches"]
        ] + [Edge(one["name"], "open", (*one["nodes"],)) for one in view["open_points"]]
        self.at: dict[int, list[Edge]] = defaultdict(list)
        for edge in self.edges:
            for node in edge.nodes:
                self.at[node].append(edge)
        sources = [index for index, node in enumerate(self.nodes) if node["source"]]
        self.hops = hops_from(sources, (edge.nodes for edge in self.edges if edge.kind != "open"))
        self.codes = {edge.name for edge in self.edges} | {name for n in self.nodes for name in n["names"]}


def hops_from(roots: Iterable[K], joined: Iterable[Collection[K]]) -> dict[K, int]:
    beside: dict[K, list[K]] = defaultdict(list)
    for ends in joined:
        for end in ends:
            beside[end] += ends
    hops = dict.fromkeys(roots, 0)
    queue = list(hops)
    for one in queue:
        for other in beside[one]:
            if other not in hops:
                hops[other] = hops[one] + 1
                queue.append(other)
    return hops


def parts_of(area: Area, group: str, wanted: Collection[str]) -> list[Part]:
    """Those of the group, and of any `wanted` plant outside it."""
    nodes, edges = _shown(area, group, wanted)
    stops = _stops(area, nodes, edges)
    inner = {name for stop in stops.values() for name in stop.branches}
    joins = [
        Part(edge.kind, [edge.name], [], [stops[node] for node in edge.nodes])
        for edge in edges
        if edge.name not in inner
    ]
    kept, joins = _without_joints(list(dict.fromkeys(stops.values())), joins)
    _name_sites(kept, joins)
    return [*kept, *joins]


def _shown(area: Area, group: str, wanted: Collection[str]) -> tuple[list[int], list[Edge]]:
    """Plant outside the group is followed towards the supply, as far as a group's busbar."""
    own = {index for index, node in enumerate(area.nodes) if node["group"] == group}
    edges = {e for e in area.edges if e.group == group or e.name in wanted or not own.isdisjoint(e.nodes)}
    nodes = own | {node for edge in edges for node in edge.nodes}
    nodes |= {index for index, node in enumerate(area.nodes) if any(n in wanted for n in node["names"])}
    queue = sorted(nodes - own)
    for node in queue:
        if area.nodes[node]["busbar"] or node not in area.hops:
            continue
        for edge in area.at[node]:
            if edge.kind != "open" and min(area.hops[end] for end in edge.nodes) < area.hops[node]:
                edges.add(edge)
                queue += [end for end in edge.nodes if end not in nodes]
                nodes.update(edge.nodes)
    return sorted(nodes), [edge for edge in area.edges if edge in edges]


def _sets(members: Iterable[K], joined: Iterable[Collection[K]]) -> Iterator[list[K]]:
    """The members that are joined to one another, directly or not."""
    found = {member: [member] for member in members}
    for first, *others in joined:
        for other in others:
            if found[other] is not found[first]:
                found[first] += found[other]
                found |= dict.fromkeys(found[other], found[first])
    yield from {id(one): one for one in found.values()}.values()


def _stops(area: Area, nodes: list[int], edges: list[Edge]) -> dict[int, Part]:
    """By node. Sections of one substation's busbar that are closed together are one bar."""

    def is_link(edge: Edge) -> bool:
        places = {(area.nodes[node]["site"], area.nodes[node]["kv"]) for node in edge.nodes}
        return edge.kind == "line" and len(places) == 1 and bool(area.nodes[edge.nodes[0]]["site"])

    stops: dict[int, Part] = {}
    for members in _sets(nodes, (edge.nodes for edge in edges if is_link(edge))):
        rows = sorted((area.nodes[node] for node in members), key=lambda n: (not n["busbar"], n["bare"]))
        is_bar = any(row["busbar"] or row["source"] or not row["bare"] for row in rows)
        hops = min(area.hops.get(node, len(area.nodes)) for node in members)
        stops |= dict.fromkeys(members, Part("bar" if is_bar else "point", [], rows, hops=hops))
    for edge in edges:
        if edge.kind == "line" and stops[edge.nodes[0]] is stops[edge.nodes[1]]:
            stops[edge.nodes[0]].branches.append(edge.name)
    return stops


def _without_joints(stops: list[Part], joins: list[Part]) -> tuple[list[Part], list[Part]]:
    """Sections of line in series become one."""
    at: dict[Part, list[Part]] = defaultdict(list)
    for join in joins:
        for end in join.ends:
            at[end].append(join)
    gone = set()
    for stop in stops:
        if stop.kind == "bar" or len(at[stop]) != 2 or any(one.kind == "transformer" for one in at[stop]):
            continue
        first, second = at[stop]
        ends = [end for end in (*first.ends, *second.ends) if end is not stop]
        if len(set(ends)) < 2:
            continue
        first.kind = "open" if "open" in (first.kind, second.kind) else "line"
        first.branches += stop.branches + second.branches
        first.nodes += stop.nodes + second.nodes
        first.ends = ends
        at[ends[1]] = [first if one is second else one for one in at[ends[1]]]
        gone |= {stop, second}
    for stop in stops:
        if len(at[stop]) > 2 and any(one.kind == "transformer" for one in at[stop]):
            stop.kind = "bar"
    return [one for one in stops if one not in gone], [one for one in joins if one not in gone]


def _name_sites(stops: list[Part], joins: list[Part]) -> None:
    """A substation is all that shares a name or a transformer. Its name goes on its main busbar."""
    named: dict[str, list[Part]] = defaultdict(list)
    for stop in stops:
        if stop.nodes[0]["site"]:
            named[stop.nodes[0]["site"]].append(stop)
    units = [join.ends for join in joins if join.kind == "transformer"]
    for site, members in enumerate(_sets(stops, [*named.values(), *units])):
        bars = [one for one in members if one.kind == "bar"]
        if len(members) == 1 and not bars:
            continue
        titles = {""}
        for stop in sorted(members, key=lambda one: (one.kind != "bar", not one.nodes[0]["busbar"], one.kv)):
            stop.site, name = site, stop.nodes[0]["site"]
            if name not in titles and (stop.kind == "bar" or len(titles) == 1):
                stop.kind, stop.title = "bar", name
                titles.add(name)
    for join in joins:
        if len({end.site for end in join.ends}) == 1:
            join.site = join.ends[0].site
