"""A diagram as `diagram.js` draws it. Each part has a box of its own that holds its text, so none overlap."""

import re
import textwrap
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from fcpflow.reports.pages.drawing.parts import Area, Part, Row, parts_of
from fcpflow.reports.pages.drawing.placing import GAP_PX, Spot, in_columns, set_heights
from fcpflow.reports.pages.drawing.wires import route

_LINE_PX, _LETTER_PX, _TITLE_LETTERS = 13, 6.6, 15
_MOST_PARTS = 1000
_JOIN_PX = 42  # a symbol, with a loading above it and a transformer's number below
_GENERATOR = "~  "  # the script draws the symbol in its place
_UNIT = re.compile(r"\b(S?G?T\d+[A-Z]?)$")


class _Box(NamedTuple):
    width: int
    height: int
    reach: int  # half the length of a bar
    above: Sequence[str] = ()
    below: Sequence[str] = ()


def sheet(area: Area, group: str, wanted: Collection[str]) -> Row | None:
    """None if it is too large to read, or to lay out in good time."""
    parts = parts_of(area, group, wanted)
    if len(parts) > _MOST_PARTS:
        return None
    spots, legs = in_columns(parts)
    leaving, arriving = (Counter(leg.spots[end].part for leg in legs) for end in (0, -1))
    boxes = {part: _box(part, max(leaving[part], arriving[part], 1), area.names) for part in parts}
    set_heights(spots, legs, {part: box.height for part, box in boxes.items()})
    widths = [0] * (1 + max(spot.column for spot in spots.values()))
    for part, spot in spots.items():
        widths[spot.column] = max(widths[spot.column], boxes[part].width)
    middles, paths = route(legs, {part: box.reach for part, box in boxes.items()}, widths)
    every = [*spots.values(), *(spot for leg in legs for spot in leg.spots)]
    return {
        "width": middles[-1] + widths[-1] // 2 + 2 * GAP_PX,
        "height": max(_extent(spot, boxes, middles)[3] for spot in every) + 2 * GAP_PX,
        "sites": _outlines(list(spots.values()), boxes, middles),
        "parts": [
            _drawn(part, boxes[part], group) | {"x": middles[spot.column], "y": spot.y, "path": paths[part]}
            for part, spot in spots.items()
        ],
    }


def _box(part: Part, wires: int, names: Mapping[str, str]) -> _Box:
    reach = max(6, (_JOIN_PX + GAP_PX) * (wires - 1) // 2)
    if part.kind == "point":
        return _Box(8, 2 * reach + 12, reach)
    if part.kind != "bar":
        unit = part.kind == "transformer" and _UNIT.search(names.get(part.branches[0], part.branches[0]))
        return _Box(44, _JOIN_PX, 5, below=[unit[1]] if unit else [])
    above = textwrap.wrap(part.title, _TITLE_LETTERS, max_lines=4, placeholder="…")
    below = [f"{part.kv:g} kV"]
    if (demand_mw := sum(node["demand_mw"] for node in part.nodes)) >= 0.05:
        below[0] += f", {demand_mw:.1f} MW"
    if any(node["source"] for node in part.nodes):
        below.append("grid supply")
    if sizes_mw := [node["generation_mw"] for node in part.nodes if node["generation_mw"] is not None]:
        below.append(f"{_GENERATOR}{sum(sizes_mw):.1f} MW")
    width = max(44, round(_LETTER_PX * max(map(len, above + below))) + 6)
    return _Box(width, 2 * (reach + 8 + _LINE_PX * max(len(above), len(below))), reach, above, below)


def _extent(spot: Spot, boxes: Mapping[Part, _Box], middles: Sequence[float]) -> tuple[float, ...]:
    """Left, top, right and bottom."""
    x, (width, height, *_) = middles[spot.column], boxes[spot.part] if spot.part else _Box(0, 0, 0)
    return x - width // 2, spot.y - height // 2, x + width // 2, spot.y + height // 2


def _outlines(
    spots: Sequence[Spot], boxes: Mapping[Part, _Box], middles: Sequence[float]
) -> list[list[float]]:
    """Each substation's left, top, right and bottom."""
    sites = defaultdict(list)
    for spot in spots:
        if spot.site is not None:
            sites[spot.site].append(_extent(spot, boxes, middles))
    sides = (zip(*extents, strict=True) for extents in sites.values())
    return [[min(left) - 3, min(top) - 2, max(right) + 3, max(low) + 2] for left, top, right, low in sides]


def _drawn(part: Part, box: _Box, group: str) -> Row:
    others = (node["group"] for node in part.nodes if node["busbar"] and node["group"] != group)
    drawn = {"kind": part.kind, "branches": part.branches, "buses": part.buses, "group": next(others, None)}
    drawn |= {"width": box.width, "reach": box.reach, "above": box.above, "below": box.below}
    return {key: value for key, value in drawn.items() if value}
