"""A scheme as changes to the model, and the supply area with them made."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pandapower.auxiliary import pandapowerNet

from fcpflow.network import rebuild_grid
from fcpflow.network.busbars import PUBLISHED_COLUMNS, RATING_COLUMNS, figures_ka
from fcpflow.network.circuits import bare_nodes, branch_ends
from fcpflow.network.model import BASE_MVA, SENSING_PU, Floats, Grid, Ints, SupplyArea
from fcpflow.network.preparation.names import branch_names, unused
from fcpflow.network.tables import BRANCH_ENDS, append_rows, shallow_copy, texts
from fcpflow.planning.findings import CostItem
from fcpflow.planning.setup import Setup
from fcpflow.settings.study import SchemeKind

_ENDS = BRANCH_ENDS | {"switch": ("bus", "element")}


@dataclass(frozen=True)
class Work:
    """Branches and buses are positions in the grid that the work was drawn up for."""

    scheme: SchemeKind
    equipment: str
    elements: tuple[str, ...]  # what it replaces, copies or connects to
    costs: tuple[CostItem, ...]
    changes: dict[int, dict[str, float]] = field(default_factory=dict)  # new values, by branch
    copies: tuple[tuple[int, ...], ...] = ()  # each becomes one new circuit
    direct: bool = False  # the copies run past the tees of their originals
    coupled: tuple[int, int] | None = None  # the buses that a new bus section joins
    capacitor: tuple[int, float] | None = None  # its bus and Mvar
    switchgear: dict[str, tuple[float, float]] = field(default_factory=dict)  # make and break kA, by bus name
    switches: tuple[
        int, ...
    ] = ()  # the labels of switches that are renewed, to carry all that their branch can

    @property
    def cost_gbp(self) -> float:
        return sum(item.cost_gbp for item in self.costs)

    @property
    def only_switchgear(self) -> bool:
        return not (self.changes or self.copies or self.capacitor or self.switches)


def built(setup: Setup, work: Work) -> Setup:
    if not work.only_switchgear:
        area = _with_plant(setup.area, work)
        after = replace(setup, area=area, path=setup.path.moved(_node_origin(setup.grid, area.grid)))
        setup = _with_duties_carried(setup, after)
    return rerated(setup, work) if work.switchgear else setup


def rerated(setup: Setup, work: Work) -> Setup:
    """With the work's switchgear alone."""
    grid = setup.grid
    rating_ka = figures_ka(grid.net.bus, RATING_COLUMNS)
    for name, new_ka in work.switchgear.items():
        joined = grid.buses.node == grid.buses.node[list(grid.buses.name).index(name)]
        rating_ka[joined] = *new_ka, np.nan, np.nan  # one pair of ratings serves both kinds of fault
    return _with_figures(setup, RATING_COLUMNS, rating_ka)


def _with_duties_carried(before: Setup, after: Setup) -> Setup:
    """Published duties move as the modelled levels do. Where that is not known, they are dropped as stale."""
    published_ka = figures_ka(after.grid.net.bus, PUBLISHED_COLUMNS)
    if np.isnan(published_ka).all():
        return after
    old = len(before.grid.buses.node)  # new buses come last
    old_ka, new_ka = (state.faults.today_ka()[state.grid.buses.node[:old]] for state in (before, after))
    change_ka = new_ka - old_ka
    published_ka[:old] += np.where(np.isnan(change_ka), np.tile(change_ka[:, :2], 2), change_ka)
    return _with_figures(after, PUBLISHED_COLUMNS, published_ka)


def _with_figures(setup: Setup, columns: tuple[str, ...], figures: Floats) -> Setup:
    net = shallow_copy(setup.grid.net)
    pairs = zip(columns, figures.T, strict=True)
    net["bus"] = net.bus.assign(**{name: ka for name, ka in pairs if name in net.bus or (ka > 0).any()})
    return setup.with_same_flows(area=replace(setup.area, grid=replace(setup.grid, net=net)))


def _with_plant(area: SupplyArea, work: Work) -> SupplyArea:
    """Groups stay as they were, and each copy belongs where its original does."""
    old, net = area.grid, shallow_copy(area.grid.net)
    for table in set(old.branches.table[list(work.changes)]):
        net[table] = net[table].copy()
    for branch, values in work.changes.items():
        for column, value in values.items():
            net[old.branches.table[branch]].at[old.branches.label[branch], column] = value
    bus_origin: dict[str, int] = {name: bus for bus, name in enumerate(old.buses.name)}
    branch_origin: dict[str, int] = {name: branch for branch, name in enumerate(old.branches.name)}
    for circuit in work.copies:
        _copy_circuit(net, old, circuit, work.direct, bus_origin, branch_origin)
    if work.coupled:
        branch_origin[_add_bus_section(net, old, *work.coupled)] = work.copies[0][0]
    if work.switches:
        net["switch"] = net.switch.assign(
            in_ka=net.switch["in_ka"].mask(net.switch.index.isin(work.switches))
        )
    if work.capacitor:
        _add_capacitor(net, old, *work.capacitor)
    grid = rebuild_grid(old, net)
    return replace(
        area,
        grid=grid,
        bus_group=area.bus_group[[bus_origin[name] for name in grid.buses.name]],
        branch_group=area.branch_group[[branch_origin[name] for name in grid.branches.name]],
    )


def _node_origin(old: Grid, new: Grid) -> Ints:
    """[new node] what it was, or -1. New buses come last."""
    origin = np.full(len(new.nodes.held_pu), -1)
    origin[new.buses.node[: len(old.buses.node)]] = old.buses.node
    return origin


def by_class(costs: tuple[CostItem, ...]) -> tuple[CostItem, ...]:
    totals: dict[CostItem, float] = {}
    for item in costs:
        kind = replace(item, cost_gbp=0.0, top_kv=item.top_kv * (item.asset_class == "transformers"))
        totals[kind] = totals.get(kind, 0.0) + item.cost_gbp
    return tuple(replace(kind, cost_gbp=total_gbp) for kind, total_gbp in totals.items())


def with_busbars_marked(area: SupplyArea) -> pandapowerNet:
    """So that groups keep their names when the reinforced network is studied in its turn."""
    net = shallow_copy(area.grid.net)
    net["bus"] = net.bus.assign(principal_busbar=net.bus.index.isin([group.busbar for group in area.groups]))
    return net


def inner_nodes(grid: Grid, circuit: tuple[int, ...], direct: bool = False) -> list[int]:
    """The joints of a circuit: nodes that hold nothing but two or more of its branches, or tees if direct."""
    branch, node = branch_ends(grid)
    count = len(grid.nodes.held_pu)
    own = np.bincount(node[np.isin(branch, circuit)], minlength=count)
    inner = (own > 1) & (direct | (own == np.bincount(node, minlength=count))) & bare_nodes(grid)
    return [int(node) for node in np.flatnonzero(inner)]


def _copy_circuit(
    net: pandapowerNet,
    grid: Grid,
    circuit: tuple[int, ...],
    direct: bool,
    bus_origin: dict[str, int],
    origin: dict[str, int],
) -> None:
    joints = {node: _copy_bus(net, grid, node, bus_origin) for node in inner_nodes(grid, circuit, direct)}
    taken = branch_names(net)
    labels = {label for table in _ENDS for label in texts(net[table], "circuit")}
    label = unused(f"{grid.branches.name[circuit[0]]} new", labels)
    for branch in circuit:
        table = grid.branches.table[branch]
        row: dict[str, Any] = net[table].loc[grid.branches.label[branch]].to_dict()
        for end, bus in zip(_ENDS[table], grid.branches.bus[branch], strict=False):
            row[end] = joints.get(grid.buses.node[bus], row[end])
        row["name"] = unused(f"{row['name']} new", taken)
        if grid.branches.circuit_label[branch]:
            net[table] = net[table].assign(circuit=texts(net[table], "circuit"))
            row["circuit"] = label
        taken.add(row["name"])
        origin[row["name"]] = branch
        append_rows(net, table, [row])


def _copy_bus(net: pandapowerNet, grid: Grid, node: int, origin: dict[str, int]) -> int:
    bus = int((grid.buses.node == node).argmax())
    name = unused(f"{grid.buses.name[bus]} new", origin)
    origin[name] = bus
    row = net.bus.loc[grid.buses.label[bus]].to_dict() | {"name": name, "principal_busbar": False}
    row |= {column: np.nan for column in (*RATING_COLUMNS, *PUBLISHED_COLUMNS) if column in row}
    return append_rows(net, "bus", [row])[0]


def _add_bus_section(net: pandapowerNet, grid: Grid, first: int, second: int) -> str:
    """It has just enough impedance to leave the nodes as they are numbered. Returns its name."""
    name = unused(f"{grid.buses.name[first]} bus section", {*branch_names(net), *texts(net.switch, "name")})
    row = {"name": name, "bus": grid.buses.label[first], "element": grid.buses.label[second], "et": "b"}
    row |= {"type": "CB", "closed": True, "z_ohm": SENSING_PU * grid.buses.kv[first] ** 2 / BASE_MVA}
    append_rows(net, "switch", [row])
    return name


def _add_capacitor(net: pandapowerNet, grid: Grid, bus: int, q_mvar: float) -> None:
    name = unused(f"{grid.buses.name[bus]} capacitor", set(texts(net.shunt, "name")))
    row = {"name": name, "bus": grid.buses.label[bus], "vn_kv": grid.buses.kv[bus], "q_mvar": -q_mvar}
    append_rows(net, "shunt", [row | {"p_mw": 0.0, "step": 1, "max_step": 1, "in_service": True}])
