"""Square-cornered wires between the columns of a diagram."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from fcpflow.reports.pages.drawing.parts import Part
from fcpflow.reports.pages.drawing.placing import Leg, Spot

_TRACK_PX = 7
_CLEAR_PX = 9  # between a column and the nearest track
_APART_PX = 10  # between wires on one side of a part
_NEAR_PX = 4  # wires closer than this would seem to join


@dataclass(eq=False)
class _Hop:
    """A wire's way from one column to the next. It changes height on an upright track between them."""

    left: Spot
    right: Spot
    start: float = 0.0
    end: float = 0.0
    track: int | None = None  # None for a straight line


def route(
    legs: Sequence[Leg], reach_px: Mapping[Part, float], widths_px: Sequence[float]
) -> tuple[list[float], dict[Part, str]]:
    """The middle of each column, and the SVG path of each line or transformer.

    A wire may meet a part up to `reach_px` above or below its middle.
    """
    hops = {leg: [_Hop(a, b) for a, b in pairwise(leg.spots)] for leg in legs}
    every = [hop for own in hops.values() for hop in own]
    _attach(every, reach_px)
    middles, edges, x = [], [], 14.0
    for column, width in enumerate(widths_px):
        middles.append(x + width // 2)
        edges.append(x + width + _CLEAR_PX)
        last_track = _lay_tracks([hop for hop in every if hop.left.column == column])
        x += width + 2 * _CLEAR_PX + _TRACK_PX * last_track
    paths: dict[Part, str] = defaultdict(str)
    for leg, own in hops.items():
        first, last = own[0], own[-1]
        path = f"M{middles[first.left.column]:g} {_meeting(first.left, first.start):g}V{first.start:g}"
        for hop in own:
            edge, column = edges[hop.left.column], hop.right.column
            if hop.track is not None:
                path += f"H{edge + _TRACK_PX * hop.track:g}V{hop.end:g}"
            elif hop.start != hop.end:
                path += f"H{edge - _CLEAR_PX:g}L{middles[column] - widths_px[column] // 2:g} {hop.end:g}"
        paths[leg.join] += f"{path}H{middles[last.right.column]:g}V{_meeting(last.right, last.end):g}"
    return middles, paths


def _meeting(spot: Spot, y: float) -> float:
    """Wires end anywhere on a bar, and at the middle of anything else."""
    return y if spot.part and spot.part.kind == "bar" else spot.y


def _attach(hops: Sequence[_Hop], reach_px: Mapping[Part, float]) -> None:
    leaving, arriving = defaultdict(list), defaultdict(list)
    for hop in hops:
        leaving[hop.left].append(hop)
        arriving[hop.right].append(hop)
    for spot, own in leaving.items():
        own.sort(key=lambda hop: hop.right.y)
        for hop, y in zip(own, _spread(spot, [hop.right.y for hop in own], reach_px), strict=True):
            hop.start = y
    for spot, own in arriving.items():
        own.sort(key=lambda hop: hop.start)
        for hop, y in zip(own, _spread(spot, [hop.start for hop in own], reach_px), strict=True):
            hop.end = y


def _spread(spot: Spot, wanted: Sequence[float], reach_px: Mapping[Part, float]) -> list[float]:
    """The heights nearest to those wanted that are on the part, and apart."""
    is_free = spot.part and (len(wanted) > 1 or spot.part.kind == "bar")
    reach = reach_px[spot.part] if spot.part and is_free else 0
    found, least = [], spot.y - reach
    for index, y in enumerate(wanted, start=1):
        found.append(max(least, min(y, spot.y + reach - _APART_PX * (len(wanted) - index))))
        least = found[-1] + _APART_PX
    return found


def _lay_tracks(hops: Sequence[_Hop]) -> int:
    """Wires that fan out turn outermost first, so they do not cross. Returns the last track taken."""
    turning = [hop for hop in hops if hop.start != hop.end]
    turning.sort(key=lambda hop: (hop.end > hop.start, -hop.start if hop.end > hop.start else hop.start))
    laid: list[tuple[float, float, int]] = []
    for index, hop in enumerate(turning):
        if any(abs(hop.end - later.start) < _NEAR_PX for later in turning[index + 1 :]):
            continue  # it would run along the other, so it slants
        low, high = sorted((hop.start, hop.end))
        hop.track = 1 + max((t for a, b, t in laid if a < high + _NEAR_PX and low < b + _NEAR_PX), default=-1)
        laid.append((low, high, hop.track))
    return max((track for *_, track in laid), default=0)
