"""The standard schemes, each drawn up in every size that the catalogue offers."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import isfinite, nan
from typing import Any

from fcpflow.planning.findings import CostItem
from fcpflow.planning.reinforcement.equipment import Stores, drawn_up_once
from fcpflow.planning.reinforcement.works import Work, inner_nodes
from fcpflow.settings.catalogue import Conductor, Transformer
from fcpflow.settings.study import SchemeKind

_WINDINGS = ("hv", "mv", "lv")


def larger_conductors(stores: Stores, lines: Sequence[int]) -> Iterator[Work]:
    """The first line is the one at its limit. The others run beside it, and are relaid too if smaller."""
    for conductor in stores.conductors(lines[0]):
        smaller = [line for line in lines if stores.row(line)["max_i_ka"] < conductor.max_i_ka]
        if lines[0] in smaller:
            km = {line: stores.length_km(line, conductor) for line in smaller}
            costs = [
                stores.item("circuits", stores.kv(n), km[n] * conductor.cost_gbp_per_km) for n in smaller
            ]
            changes = {line: _relaid(stores.row(line), conductor, km[line]) for line in smaller}
            parts = _each_for(stores, smaller, costs)
            yield Work(
                "larger conductor", conductor.name, _names(stores, smaller), parts, changes, grid=stores.grid
            )


def larger_transformers(stores: Stores, units: Sequence[int]) -> Iterator[Work]:
    """The first unit is the one at its limit. The others share its load, and are changed too if smaller."""
    rows = {unit: stores.row(unit) for unit in units}
    for size in stores.transformers(units[0]):
        smaller = [u for u in units if _plate_mva(rows[u]) < size.sn_mva]
        if units[0] in smaller:
            costs = [stores.item("transformers", stores.kv(unit), size.cost_gbp) for unit in smaller]
            changes = {unit: _uprated(rows[unit], size) for unit in smaller}
            parts = _each_for(stores, smaller, costs)
            yield Work(
                "larger transformers", size.name, _names(stores, smaller), parts, changes, grid=stores.grid
            )


@drawn_up_once
def duplicates(
    stores: Stores, scheme: SchemeKind, circuit: tuple[int, ...], most: int = 1, direct: bool = False
) -> Iterator[Work]:
    """Copies that match the original, so that they share its load equally, with a bay at each end."""
    plant = [item for branch in circuit if (item := stores.like_for_like(branch))]
    if len(plant) < len(circuit):
        return
    grid, joints = stores.grid, inner_nodes(stores.grid, circuit, direct)
    ends = {
        grid.buses.node[bus]: (branch, float(grid.buses.kv[bus]))
        for branch in circuit
        for bus in grid.branches.bus[branch]
        if bus >= 0 and grid.buses.node[bus] not in joints
    }
    costs = _each_for(stores, circuit, plant)
    for branch, kv in ends.values():
        costs += _each_for(stores, [branch], stores.bay(kv, stores.kv(branch)[0]))
    for count in range(1, most + 1):
        equipment = "like for like" if count == 1 else f"{count} x like for like"
        yield Work(
            scheme,
            equipment,
            _names(stores, circuit),
            costs * count,
            copies=(circuit,) * count,
            direct=direct,
            grid=grid,
        )


def with_smaller_units(stores: Stores, copy: Work) -> Iterator[Work]:
    """The same new circuit, with each smaller and cheaper transformer, largest first.

    It has the percent impedance of its original, so that each takes load in proportion to its rating.
    """
    units = [branch for circuit in copy.copies for branch in circuit if stores.is_transformer(branch)]
    if len(units) != 1 or stores.grid.branches.table[units[0]] != "trafo":
        return
    row, like = stores.row(units[0]), stores.like_for_like(units[0])
    sizes = [
        one
        for one in stores.transformers(units[0])
        if like and one.sn_mva < row["sn_mva"] and one.cost_gbp < like.cost_gbp
    ]
    for size in sorted(sizes, key=lambda one: -one.sn_mva):
        scale = size.sn_mva / row["sn_mva"]
        values = {
            k: v
            for column in ("sn_mva", "reverse_mva", "pfe_kw")
            for k, v in _rerated(row, column, scale).items()
        }
        costs = tuple(
            replace(item, cost_gbp=size.cost_gbp) if item.asset_class == "transformers" else item
            for item in copy.costs
        )
        equipment = copy.equipment.replace("like for like", size.name)
        yield replace(copy, equipment=equipment, costs=costs, resized={units[0]: values})


def stronger_copies(stores: Stores, line: int) -> Iterator[Work]:
    """Each conductor that would carry more on a new line, for what it adds to that line's cost."""
    row, like = stores.row(line), stores.like_for_like(line)
    for conductor in stores.conductors(line):
        if like and conductor.max_i_ka > row["max_i_ka"] * row["df"]:
            km = stores.length_km(line, conductor)
            more = replace(like, cost_gbp=max(km * conductor.cost_gbp_per_km - like.cost_gbp, 0.0))
            changes = {line: _relaid(row, conductor, km) | {"df": 1.0}}
            yield Work("larger conductor", conductor.name, _names(stores, [line]), (more,), changes)


def built_stronger(copy: Work, original: str, size: Work) -> Work:
    """The new circuit, with one of those conductors from the first on its copy of this line."""
    assert copy.grid is not None
    line, [values], [more] = list(copy.grid.branches.name).index(original), size.changes.values(), size.costs
    named = [] if copy.equipment == "like for like" else copy.equipment.split(", ")
    return replace(
        copy,
        equipment=", ".join(dict.fromkeys([*named, size.equipment])),
        costs=(*copy.costs, replace(more, element=original)),
        resized=copy.resized | {line: values},
    )


def with_bus_section(stores: Stores, unit: int, other_bus: int) -> Iterator[Work]:
    """Another transformer between two feeders. It takes a second bay, so that either can be cut away."""
    kv, own_bus = stores.kv(unit)[0], int(stores.grid.branches.bus[unit, 0])
    for work in duplicates(stores, "another transformer", (unit,)):
        costs = (*work.costs, *stores.bay(kv, kv))
        yield replace(
            work, equipment="like for like, with a bus section", costs=costs, coupled=(own_bus, other_bus)
        )


def capacitor_banks(stores: Stores, bus: int) -> Iterator[Work]:
    kv, name = float(stores.grid.buses.kv[bus]), stores.grid.buses.name[bus]
    for bank in stores.capacitors(kv):
        costs = (stores.item("circuits", [kv], bank.cost_gbp), *stores.bay(kv, kv))
        yield Work("capacitor bank", bank.name, (name,), costs, capacitor=(bus, bank.q_mvar))


def _relaid(row: dict[str, Any], conductor: Conductor, km: float) -> dict[str, float]:
    """A larger conductor never has more impedance than the one that it replaces."""
    stretch = row["length_km"] / km
    return _rerated(row, "max_i_ka", conductor.max_i_ka / row["max_i_ka"]) | {
        "length_km": km,
        "r_ohm_per_km": min(conductor.r_ohm_per_km, row["r_ohm_per_km"] * stretch),
        "x_ohm_per_km": min(conductor.x_ohm_per_km, row["x_ohm_per_km"] * stretch),
        "c_nf_per_km": conductor.c_nf_per_km,
    }


def _plate_mva(row: dict[str, Any]) -> float:
    return float(row["sn_mva"] if "sn_mva" in row else row["sn_hv_mva"])


def _uprated(row: dict[str, Any], size: Transformer) -> dict[str, float]:
    """Ratio, taps and vector group stay. The catalogue has no three-winding units, so those are scaled."""
    if "sn_mva" not in row:
        scale = size.sn_mva / row["sn_hv_mva"]
        return {k: v for side in _WINDINGS for k, v in _rerated(row, f"sn_{side}_mva", scale).items()}
    scale = size.sn_mva / row["sn_mva"]
    share = min(1.0, abs(row["vk_percent"]) * scale / size.vk_percent)
    impedance = {"vk_percent": size.vk_percent * share, "vkr_percent": size.vkr_percent * share}
    return _rerated(row, "sn_mva", scale) | _rerated(row, "reverse_mva", scale) | impedance


def _rerated(row: dict[str, Any], column: str, scale: float) -> dict[str, float]:
    """Emergency and summer ratings keep their proportion to the normal one."""
    columns = [column + suffix for suffix in ("", "_emergency", "_summer")]
    return {name: round(row[name] * scale, 9) for name in columns if isfinite(row.get(name, nan))}


def _each_for(stores: Stores, branches: Sequence[int], costs: Sequence[CostItem]) -> tuple[CostItem, ...]:
    names = stores.grid.branches.name
    return tuple(item.at(names[branch]) for branch, item in zip(branches, costs, strict=False))


def _names(stores: Stores, branches: Sequence[int]) -> tuple[str, ...]:
    return tuple(stores.grid.branches.name[sorted(branches)])
