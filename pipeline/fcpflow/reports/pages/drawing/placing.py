"""Columns and heights for a diagram's parts, from Graphviz's layered layout. Supply runs left to right."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from pygraphviz import AGraph

from fcpflow.reports.pages.drawing.parts import Part, hops_from

GAP_PX = 8
_PX_PER_INCH = 72
# No text reaches Graphviz, so the layout does not depend on the fonts that are installed.
_HEAD = (
    f"digraph {{ rankdir=LR; newrank=true; splines=none; nslimit=4; nodesep={GAP_PX / _PX_PER_INCH:.4f};"
    'node [shape=box, fixedsize=true, label="", width=0.1, height=0.02];'
)


@dataclass(eq=False)
class Spot:
    """The place of a part, or of a wire as it passes through a column."""

    part: Part | None
    column: int
    site: int | None
    y: float = 0.0


@dataclass(eq=False)
class Leg:
    """A wire from a line or transformer to one of its ends, with a spot in every column."""

    join: Part
    spots: list[Spot]  # left to right


def in_columns(parts: Sequence[Part]) -> tuple[dict[Part, Spot], list[Leg]]:
    number = {part: index for index, part in enumerate(parts)}
    pairs = _flow(parts)
    lines = [*map(str, number.values())]
    lines += [f"{number[a]} -> {number[b]} [weight={_weight(join)}]" for join, a, b in pairs]
    graph = _laid_out(["phase=1", *lines])  # only as far as the ranks
    spots = {part: Spot(part, int(graph.get_node(i).attr["rank"]), part.site) for part, i in number.items()}
    legs = []
    for join, left, right in pairs:
        between = range(spots[left].column + 1, spots[right].column)
        legs.append(Leg(join, [spots[left], *(Spot(None, c, join.site) for c in between), spots[right]]))
    return spots, legs


def set_heights(spots: Mapping[Part, Spot], legs: Sequence[Leg], heights_px: Mapping[Part, float]) -> None:
    """Few wires cross, and nothing else comes among the parts of a substation."""
    every = dict.fromkeys([*spots.values(), *(spot for leg in legs for spot in leg.spots)])
    number = {spot: index for index, spot in enumerate(every)}
    lines = []
    for spot, index in number.items():
        node = f"{index} [height={heights_px[spot.part] / _PX_PER_INCH:.4f}]" if spot.part else str(index)
        lines.append(node if spot.site is None else f"subgraph cluster{spot.site} {{ margin=9; {node} }}")
    for leg in legs:
        lines += [
            f"{number[a]} -> {number[b]} [weight={_stiffness(a, b, leg.join)}]"
            for a, b in pairwise(leg.spots)
        ]
    graph = _laid_out(lines)
    top = float(graph.graph_attr["bb"].split(",")[3])
    for spot, index in number.items():
        spot.y = round(top - float(graph.get_node(index).attr["pos"].split(",")[1])) + GAP_PX
    _centre_bars(list(every), legs, heights_px)


def _centre_bars(spots: Sequence[Spot], legs: Sequence[Leg], heights_px: Mapping[Part, float]) -> None:
    """Graphviz lines a bar up with one of its wires. It moves to their middle if its substation has room."""
    half = {spot: heights_px[spot.part] // 2 if spot.part else 1 for spot in spots}
    beside, sites = defaultdict(list), defaultdict(list)
    for leg in legs:
        beside[leg.spots[0]].append(leg.spots[1].y)
        beside[leg.spots[-1]].append(leg.spots[-2].y)
    for spot in spots:
        sites[spot.site].append(spot)
    for bar, wires in beside.items():
        if bar.part and bar.part.kind == "bar":
            own = sites[bar.site]
            column = [one for one in own if one.column == bar.column]
            top = [
                min(one.y - half[one] for one in own),
                *(one.y + half[one] for one in column if one.y < bar.y),
            ]
            foot = [
                max(one.y + half[one] for one in own),
                *(one.y - half[one] for one in column if one.y > bar.y),
            ]
            bar.y = max(max(top) + half[bar], min((min(wires) + max(wires)) // 2, min(foot) - half[bar]))


def _flow(parts: Sequence[Part]) -> list[tuple[Part, Part, Part]]:
    """Each leg, and its left and right end. A ring turns back where it is farthest from the supply."""
    closed = [part.ends for part in parts if part.kind in ("line", "transformer")]
    depth: dict[Part, int] = {}
    for stop in sorted((part for part in parts if not part.ends), key=lambda part: part.hops):
        if stop not in depth:
            depth |= hops_from([stop], closed)
    pairs = []
    for join in parts:
        order = {end: (-end.kv, depth[end]) for end in join.ends}
        for end in join.ends:
            is_coupler = join.kind == "open" and join.site is not None
            is_left = is_coupler or order[end] == min(order.values())
            pairs.append((join, end, join) if is_left else (join, join, end))
    return pairs


def _weight(join: Part) -> int:
    """How much it matters that it is short."""
    return 8 if join.kind == "transformer" else 1


def _stiffness(left: Spot, right: Spot, join: Part) -> int:
    """A wire can meet a bar anywhere along it, so it need not be level with the bar's middle."""
    return _weight(join) if any(one.part and one.part.kind == "bar" for one in (left, right)) else 24


def _laid_out(lines: Sequence[str]) -> AGraph:
    graph = AGraph(string=f"{_HEAD}{';'.join(lines)}}}")
    graph.layout("dot")
    return graph
