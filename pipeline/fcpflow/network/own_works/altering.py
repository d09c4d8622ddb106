"""A network or a supply area with a work made, once it is known to leave a sound network."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fcpflow.errors import InputError, listing
from fcpflow.network.grid import build_grid
from fcpflow.network.groups import find_groups, with_demand
from fcpflow.network.model import Flags, Grid, Ints, SupplyArea
from fcpflow.network.own_works.editing import Editor, fault_in
from fcpflow.network.preparation import conflicts
from fcpflow.network.preparation.names import branch_names
from fcpflow.network.tables import bus_positions, bus_switches, components, shallow_copy
from fcpflow.network.topology import live
from fcpflow.settings.own_works import OwnWork
from fcpflow.settings.study import Grouping


class Altered(NamedTuple):
    grid: Grid  # its old buses keep their positions
    touched: Ints  # the positions of the buses where work is done


def altered(old: Grid, work: OwnWork) -> Altered:
    try:
        editor = Editor(old.net, work)
        new = Altered(build_grid(editor.net), bus_positions(editor.net, sorted(editor.touched)))
        if faults := [*_unsound(old, *new), *conflicts.find(new.grid)]:
            raise InputError(faults)
    except InputError as error:
        raise fault_in(work, error) from None
    return new


def _unsound(old: Grid, new: Grid, touched: Ints) -> Iterator[str]:
    count, names = len(old.buses.node), new.buses.name
    was_live, part = _is_live(old), _parts(old)
    if len(first := {part[bus]: names[bus] for bus in touched if bus < count and was_live[bus]}) > 1:
        yield f"it would join separate supply areas, those of buses {listing(first.values())}"
    was_off = np.zeros(len(names), dtype=bool)
    was_off[:count] = ~was_live & (old.buses.demand_mva == new.buses.demand_mva[:count]).all(axis=1)
    if (cut_off := new.buses.demand_mva.any(axis=1) & ~_is_live(new) & ~was_off).any():
        yield f"it leaves demand unsupplied at {listing(names[cut_off])}"
    part = _parts(new)
    if (loose := ~np.isin(part, part[:count])).any():
        yield f"nothing joins {listing(names[loose])} to the network"


def _is_live(grid: Grid) -> Flags:
    """[bus]"""
    return np.asarray(live(grid, grid.links.closed[None])[0][grid.buses.node])


def _parts(grid: Grid) -> Ints:
    """[bus] counting open points as closed."""
    return np.asarray(components(len(grid.nodes.held_pu), *grid.links.node.T)[grid.buses.node])


def area_with(area: SupplyArea, grid: Grid) -> SupplyArea:
    """On an altered grid. Old plant stays in its group, and new plant joins the group that it adjoins."""
    bus_group = _bus_groups(area, grid)
    known = dict(zip(area.grid.branches.name, area.branch_group.tolist(), strict=True))
    owning_bus = np.where(grid.branches.table == "trafo", grid.branches.bus[:, 1], grid.branches.bus[:, 0])
    owners = [
        known.get(name, bus_group[bus]) for name, bus in zip(grid.branches.name, owning_bus, strict=True)
    ]
    return replace(area, grid=grid, bus_group=bus_group, branch_group=np.array(owners, dtype=np.int64))


def _bus_groups(area: SupplyArea, grid: Grid) -> Ints:
    """A neighbour at the same voltage counts before one across a transformer."""
    switch, kv = bus_switches(grid.net), grid.buses.kv
    switched = np.column_stack([bus_positions(grid.net, switch[end]) for end in ("bus", "element")])
    pairs = np.vstack(
        [grid.branches.bus[:, :2], switched, grid.branches.bus[grid.branches.bus[:, 2] >= 0, 1:]]
    )
    pairs = np.vstack([pairs, pairs[:, ::-1]])
    pairs = pairs[np.argsort(kv[pairs[:, 0]] != kv[pairs[:, 1]], kind="stable")]
    group, known = np.full(len(kv), -1), np.arange(len(kv)) < len(area.bus_group)
    group[known] = area.bus_group
    while len(reaching := pairs[known[pairs[:, 0]] & ~known[pairs[:, 1]]]):
        old, new = reaching[0]
        group[new], known[new] = group[old], True
    return group


def regrouped(area: SupplyArea, grouping: Grouping) -> SupplyArea:
    """With its groups as the network now makes them, under the same names."""
    net = shallow_copy(area.grid.net)
    net["bus"] = net.bus.assign(principal_busbar=net.bus.index.isin([group.busbar for group in area.groups]))
    return with_demand(find_groups(replace(area.grid, tables=area.grid.tables.of_copy(net)), grouping))


def is_in(grid: Grid, work: OwnWork) -> bool:
    """Whether a work names anything in this grid."""
    buses, others = _named(work)
    return not (buses.isdisjoint(grid.buses.name) and others.isdisjoint(branch_names(grid.net)))


def _named(work: OwnWork) -> tuple[set[str | None], set[str | None]]:
    """Buses, and branches and switches. A branch that is copied to another place does not count."""
    ends = [(one.from_bus, one.to_bus, one.like) for one in work.lines]
    ends += [(one.hv_bus, one.lv_bus, one.like) for one in work.transformers]
    ends += [(one.from_bus, one.to_bus, None) for one in work.move_load]
    others = {*work.remove, *work.close, *work.open, *(one.name for one in work.change)}
    return (
        {bus for *buses, _ in ends for bus in buses} | {one.bus for one in work.open_ends},
        {*others, *(like for *buses, like in ends if None in buses)},
    )


def committed_later(works: Iterable[OwnWork]) -> list[OwnWork]:
    """In order of date. Calendar years must have been turned into years ahead."""
    return sorted((one for one in works if one.after_years), key=lambda one: one.after_years or 0)
