"""Gather zones into groups, name them, and say which group owns each bus and branch."""

from dataclasses import replace

import numpy as np

from fcpflow.errors import InputError, listing
from fcpflow.network.model import Grid, Group, Ints, SupplyArea
from fcpflow.network.tables import flags
from fcpflow.network.zones import Zones, find_zones
from fcpflow.settings.study import Grouping

LOW_VOLTAGE_KV = 1.0


def find_groups(grid: Grid, settings: Grouping) -> SupplyArea:
    """The groups of one supply area, with the study's names and merges where they apply to it."""
    zones = find_zones(grid)
    head = _heads(zones, LOW_VOLTAGE_KV if settings.primaries else settings.above_kv)
    branch_head = head[_owning_zones(grid, zones)]
    # A third winding may feed a zone that owns nothing. Its demand must still be in a group.
    for infeed in zones.infeeds:
        if head[zone := zones.of_bus[infeed.fed_bus]] not in branch_head:
            head[zone] = branch_head[infeed.branch]
    heads = np.unique(branch_head).tolist()
    busbar = {zone: _principal_bus(grid, zones, zone) for zone in heads}
    name = {
        zone: settings.rename.get(grid.buses.name[bus], grid.buses.name[bus]) for zone, bus in busbar.items()
    }
    if len(set(name.values())) < len(name):
        raise InputError(
            "grouping.rename: two groups would have the same name; use grouping.merge to join them"
        )
    groups = {
        name[zone]: Group(
            name=name[zone],
            parent=name.get(head[zones.parent[zone]]) if zones.parent[zone] >= 0 else None,
            kv=float(zones.kv[zone]),
            busbar=int(grid.buses.label[busbar[zone]]),
            demand_mw=0.0,
            demand_mvar=0.0,
        )
        for zone in heads
    }
    merged_into = _merge(groups, settings.merge)
    ordered = _parents_first(groups, None)
    position = np.full(len(head), -1)
    for zone in heads:
        position[zone] = [group.name for group in ordered].index(merged_into.get(name[zone], name[zone]))
    return with_demand(SupplyArea(grid, tuple(ordered), position[head[zones.of_bus]], position[branch_head]))


def _heads(zones: Zones, above_kv: float) -> Ints:
    """For each zone, the zone whose group it is in."""
    head = np.arange(len(zones.kv))
    while (joins := (zones.kv[head] <= above_kv) & (zones.parent[head] >= 0)).any():
        head[joins] = zones.parent[head[joins]]
    return head


def _owning_zones(grid: Grid, zones: Zones) -> Ints:
    """A line belongs to its own zone, and a transformer to the highest zone that it feeds."""
    owner = zones.of_bus[grid.branches.bus[:, 0]]
    for infeed in sorted(zones.infeeds, key=lambda infeed: grid.buses.kv[infeed.fed_bus]):
        owner[infeed.branch] = zones.of_bus[infeed.fed_bus]
    return owner


def _principal_bus(grid: Grid, zones: Zones, zone: int) -> int:
    """A `principal_busbar` mark comes first, so that a group keeps its name once reinforced."""
    own = zones.of_bus == zone
    infeeds = [infeed for infeed in zones.leading if own[infeed.fed_bus]]
    infeeds.sort(key=lambda infeed: -np.nan_to_num(grid.branches.rating_mva[infeed.branch]))
    sources = own & grid.buses.occupied & (grid.nodes.source_pu[grid.buses.node] != 0)
    choices = [
        *np.flatnonzero(own & flags(grid.net.bus, "principal_busbar")),
        *(infeed.fed_bus for infeed in infeeds),
        *np.flatnonzero(sources & np.isin(grid.buses.label, grid.net.ext_grid["bus"])),
        *np.flatnonzero(sources),
        *np.flatnonzero(own),
    ]
    return int(min(choices, key=lambda bus: bool(zones.stub[bus])))


def _merge(groups: dict[str, Group], merges: dict[str, list[str]]) -> dict[str, str]:
    """Replace members with their merged group, and return each member's new name."""
    merged_into: dict[str, str] = {}
    for name, members in merges.items():
        here = [groups[member] for member in dict.fromkeys(members) if member in groups]
        if not here:
            continue
        if absent := [member for member in members if member not in groups]:
            raise InputError(
                f"grouping.merge: {listing(absent)} is not a group in the area of {here[0].name}"
            )
        tops = [group for group in here if group.parent not in members]
        if len({group.parent for group in tops}) > 1:
            raise InputError(f"grouping.merge: the groups of {name} must share a parent, or feed one another")
        if name in groups and name not in members:
            raise InputError(f"grouping.merge: there is already a group named {name}")
        for group in here:
            del groups[group.name]
        groups[name] = replace(tops[0], name=name)
        groups.update({key: replace(g, parent=name) for key, g in groups.items() if g.parent in members})
        merged_into = {old: name if new in members else new for old, new in merged_into.items()}
        merged_into |= dict.fromkeys(members, name)
    return merged_into


def _parents_first(groups: dict[str, Group], parent: str | None) -> list[Group]:
    children = sorted((group for group in groups.values() if group.parent == parent), key=lambda g: g.name)
    return [group for child in children for group in (child, *_parents_first(groups, child.name))]


def with_demand(area: SupplyArea) -> SupplyArea:
    node = area.grid.buses.node
    demand = area.grid.buses.demand_mva.sum(axis=1)
    totals = [demand[area.nodes_within(position)[node]].sum() for position in range(len(area.groups))]
    groups = [
        replace(group, demand_mw=float(total.real), demand_mvar=float(total.imag))
        for group, total in zip(area.groups, totals, strict=True)
    ]
    return replace(area, groups=tuple(groups))
