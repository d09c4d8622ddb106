"""The substation that each primary group is at. One that runs split is a group for each section."""

import re
from typing import NamedTuple

from fcpflow.network.model import SupplyArea
from fcpflow.network.places import is_code, places
from fcpflow.network.tables import bus_positions
from fcpflow.units import PRIMARY_UP_TO_KV

_UNIT = re.compile(r" \(?T\d{1,2}[A-Z]?\)?$")


class PrimarySite(NamedTuple):
    name: str
    groups: tuple[str, ...]


def primary_sites(area: SupplyArea) -> dict[str, PrimarySite]:
    """By group. A site keeps its one group's name, unless that is a code or names a single transformer."""
    primaries = [group for group in area.groups if group.kv <= PRIMARY_UP_TO_KV]
    if not primaries:
        return {}
    grid = area.grid
    sites, coded = places(grid).site, is_code(grid.net.bus)
    members: dict[str, list[str]] = {}
    unclear = set()
    for group, bus in zip(primaries, bus_positions(grid.net, [one.busbar for one in primaries]), strict=True):
        site = sites[grid.buses.node[bus]]
        name = f"{_UNIT.sub('', site)} {group.kv:g} kV" if site else group.name
        members.setdefault(name, []).append(group.name)
        if group.name == grid.buses.name[bus] and (coded[bus] or re.search(r"\(T\d+\w?\)", group.name)):
            unclear.add(group.name)
    return {
        group: PrimarySite(name if groups[1:] or group in unclear else group, tuple(groups))
        for name, groups in members.items()
        for group in groups
    }
