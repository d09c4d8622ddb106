"""Split a prepared network into independent supply areas."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from difflib import get_close_matches

import numpy as np
from pandapower.auxiliary import pandapowerNet

from fcpflow.errors import InputError, Note, listing, warning
from fcpflow.network.couplers import is_coupler
from fcpflow.network.grid import build_grid
from fcpflow.network.groups import find_groups
from fcpflow.network.model import Ints, SupplyArea
from fcpflow.network.tables import BUS_COLUMNS, SWITCHED_TABLE, components, shallow_copy
from fcpflow.settings import Study
from fcpflow.settings.study import Grouping


def supply_areas(net: pandapowerNet, study: Study) -> tuple[list[SupplyArea], list[Note]]:
    """Every connected network that has a branch, with its groups."""
    grid = build_grid(net)
    part = components(len(grid.nodes.held_pu), *grid.links.node.T)[grid.buses.node]
    areas = [
        find_groups(build_grid(_subnet(net, grid.buses.label[part == number])), study.grouping)
        for number in np.unique(part[grid.branches.bus[~is_coupler(grid), 0]])
    ]
    if not areas:
        raise InputError("the network has no line or transformer in service, so there is nothing to study")
    if faults := list(_unknown_names(areas, study)):
        raise InputError(faults)
    grouped = np.concatenate([area.grid.buses.label[area.bus_group >= 0] for area in areas])
    loose = grid.buses.name[grid.buses.demand_mva.any(axis=1) & ~np.isin(grid.buses.label, grouped)]
    found = (
        (loose, "Demand that no branch feeds is in no group, and is not studied, at buses"),
        (study.security.exclude_outages, "The study excludes the outages of"),
        (study.generation.exclude_outages, "Generation headroom leaves out the outages of"),
    )
    return areas, [warning(f"{text}: {listing(names)}.") for names, text in found if len(names)]


def _subnet(source: pandapowerNet, buses: Ints) -> pandapowerNet:
    net = shallow_copy(source)
    net["bus"] = source.bus[source.bus.index.isin(buses)]
    for table, columns in BUS_COLUMNS.items():
        if len(source[table]):
            net[table] = source[table][np.isin(source[table][list(columns)].to_numpy(), buses).all(axis=1)]
    if len(switch := source.switch) == 0:
        return net
    kept = np.zeros(len(switch), dtype=bool)
    for kind, table in SWITCHED_TABLE.items():
        kept |= (switch["et"].to_numpy() == kind) & np.isin(switch["element"].to_numpy(), net[table].index)
    net["switch"] = switch[kept & np.isin(switch["bus"].to_numpy(), buses)]
    return net


def _unknown_names(areas: list[SupplyArea], study: Study) -> Iterator[str]:
    groups = [group.name for area in areas for group in area.groups]
    branches = {name for area in areas for name in area.grid.branches.name}
    buses = {name for area in areas for name in area.grid.buses.name}
    grouping, security = study.grouping, study.security
    if grouping.rename or grouping.merge:
        yield from _unknown_in_grouping(areas, grouping)
    yield from _unknown("security.transfer_mw", "group or bus", security.transfer_mw, {*groups, *buses})
    yield from _unknown("security.exclude_outages", "branch", security.exclude_outages, branches)
    yield from _unknown("generation.exclude_outages", "branch", study.generation.exclude_outages, branches)
    added = [name for outage in security.add_outages for name in outage]
    outaged = {name for area in areas for name in area.grid.branches.name[~is_coupler(area.grid)]}
    yield from _unknown("security.add_outages", "branch", added, outaged)
    overridden = [override.element for override in study.reinforcement.overrides]
    yield from _unknown("reinforcement.overrides", "branch or bus", overridden, branches | buses)
    for name, uses in Counter(groups).items():
        if uses > 1:
            yield f"grouping: {uses} groups in different supply areas would be named {name!r}"


def _unknown_in_grouping(areas: list[SupplyArea], grouping: Grouping) -> Iterator[str]:
    """Renames apply to the groups as found, and each merge to the groups as they then stand."""
    as_found = grouping.model_copy(update={"rename": {}, "merge": {}})
    known = {group.name for area in areas for group in find_groups(area.grid, as_found).groups}
    yield from _unknown("grouping.rename", "group", grouping.rename, known)
    known = {grouping.rename.get(name, name) for name in known}
    for name, members in grouping.merge.items():
        yield from _unknown("grouping.merge", "group", members, known)
        known = known - set(members) | {name}


def _unknown(key: str, kind: str, names: Iterable[str], known: Collection[str]) -> Iterator[str]:
    for name in names:
        if name not in known:
            nearest = get_close_matches(name, sorted(known), n=1)
            advice = f"; did you mean {nearest[0]!r}?" if nearest else ""
            yield f"{key}: there is no {kind} {name!r}{advice}"
