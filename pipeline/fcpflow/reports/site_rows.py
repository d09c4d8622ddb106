"""The rows of the tables of substations and of a connection."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from fcpflow.results.caveats import CAVEATS

if TYPE_CHECKING:
    from fcpflow.network.plant_names import PlantNames
    from fcpflow.planning import Room, SiteYear

Row = dict[str, Any]


def headroom_cells(year: SiteYear, names: PlantNames, extended: bool) -> Row:
    """`extended` is whether some forecast has run out by this year."""
    rooms = (year.demand, year.synchronous, year.inverter)
    return {
        "demand_mw": year.demand_mw,
        "demand_headroom_mw": year.demand.mw,
        "single_outage_headroom_mw": year.single_outage_mw,
        "site_headroom_mw": year.site_mw,
        "synchronous_headroom_mva": year.synchronous.mw,
        "inverter_headroom_mva": year.inverter.mw,
        "caveats": in_order(
            [
                *year.caveats,
                *(word for room in rooms for word in room.caveats),
                *["beyond-forecast"] * extended,
            ]
        ),
        **limit_cells(year.demand, names),
        **limit_cells(year.synchronous, names, "synchronous_"),
        **limit_cells(year.inverter, names, "inverter_"),
    }


def limit_cells(room: Room, names: PlantNames, prefix: str = "") -> Row:
    cells = {"kind": room.kind}
    if limit := room.limit:
        cells |= {
            "scenario": limit.scenario,
            "element": limit.element,
            "outage": "+".join(limit.outage),
            "switching": "+".join(limit.switching),
            "element_name": names.element(limit.element),
            "outage_name": names.outage(limit.outage),
            "switching_name": ", ".join(map(names.element, limit.switching)),
        }
    return {f"{prefix}limit_{part}": text for part, text in cells.items()}


def in_order(caveats: Iterable[str]) -> tuple[str, ...]:
    given = set(caveats)
    return tuple(word for word in CAVEATS if word in given)
