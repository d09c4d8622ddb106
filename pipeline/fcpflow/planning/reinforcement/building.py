"""The supply area with some works built."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pandapower.auxiliary import pandapowerNet

from fcpflow.network import rebuild_grid
from fcpflow.network.busbars import PUBLISHED_COLUMNS, RATING_COLUMNS, figures_ka
from fcpflow.network.derived import per_grid
from fcpflow.network.grid.branches import branch_row
from fcpflow.network.model import BASE_MVA, SENSING_PU, Floats, Grid, Ints, SupplyArea
from fcpflow.network.preparation.names import unused
from fcpflow.network.rows import Rows
from fcpflow.network.tables import BRANCH_ENDS, shallow_copy, texts
from fcpflow.planning.reinforcement.own_works import with_own_work
from fcpflow.planning.reinforcement.works import Work, inner_nodes
from fcpflow.planning.setup import Setup

_ENDS = BRANCH_ENDS | {"switch": ("bus", "element")}


def built(setup: Setup, *works: Work, flows_only: bool = False) -> Setup:
    """`flows_only` saves a fault study, but leaves published duties stale until `with_duties_carried`."""

    def carried(before: Setup, after: Setup) -> Setup:
        return after if flows_only else with_duties_carried(before, after)

    for own in (work.own for work in works if work.own):
        setup = carried(setup, with_own_work(setup, own))
    if plant := [work for work in works if not (work.only_switchgear or work.own)]:
        area = _Builder(setup.area).with_works(plant)
        after = replace(setup, area=area, path=setup.path.moved(_node_origin(setup.grid, area.grid)))
        setup = carried(setup, after)
    for work in works:
        setup = rerated(setup, work) if work.switchgear else setup
    return setup


def rerated(setup: Setup, work: Work) -> Setup:
    """With the work's switchgear alone."""
    grid = setup.grid
    rating_ka = figures_ka(grid.tables["bus"], RATING_COLUMNS)
    for name, new_ka in work.switchgear.items():
        joined = grid.buses.node == grid.buses.node[list(grid.buses.name).index(name)]
        rating_ka[joined] = *new_ka, np.nan, np.nan  # one pair of ratings serves both kinds of fault
    return _with_figures(setup, RATING_COLUMNS, rating_ka)


def with_duties_carried(before: Setup, after: Setup) -> Setup:
    """Published duties move as the modelled levels do. Where that is not known, they are dropped as stale."""
    published_ka = figures_ka(after.grid.tables["bus"], PUBLISHED_COLUMNS)
    if np.isnan(published_ka).all():
        return after
    old = len(before.grid.buses.node)  # new buses come last
    old_ka, new_ka = (state.faults.today_ka()[state.grid.buses.node[:old]] for state in (before, after))
    change_ka = new_ka - old_ka
    published_ka[:old] += np.where(np.isnan(change_ka), np.tile(change_ka[:, :2], 2), change_ka)
    return _with_figures(after, PUBLISHED_COLUMNS, published_ka)


def _with_figures(setup: Setup, columns: tuple[str, ...], figures: Floats) -> Setup:
    grid, bus, pairs = setup.grid, setup.grid.tables["bus"], zip(columns, figures.T, strict=True)
    new = {name: ka.copy() for name, ka in pairs if name in bus.columns or (ka > 0).any()}
    tables = grid.tables.with_rows({"bus": Rows(bus.index, {**bus.columns, **new})})
    return setup.with_same_flows(area=replace(setup.area, grid=replace(grid, tables=tables)))


def _node_origin(old: Grid, new: Grid) -> Ints:
    """[new node] what it was, or -1. New buses come last."""
    origin = np.full(len(new.nodes.held_pu), -1)
    origin[new.buses.node[: len(old.buses.node)]] = old.buses.node
    return origin


def with_busbars_marked(area: SupplyArea) -> pandapowerNet:
    """So that groups keep their names when the reinforced network is studied in its turn."""
    net = shallow_copy(area.grid.net)
    net["bus"] = net.bus.assign(principal_busbar=net.bus.index.isin([group.busbar for group in area.groups]))
    return net


@per_grid
def names_taken(grid: Grid) -> frozenset[str]:
    return frozenset().union(*(texts(grid.tables[table], "name") for table in (*_ENDS, "shunt")))


class _Builder:
    """New rows are gathered first, since tables are slow to lengthen. Each is in its original's group."""

    def __init__(self, area: SupplyArea) -> None:
        self._area = area
        self._changes: dict[str, dict[int, dict[str, float]]] = defaultdict(dict)  # by table and label
        self._rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self._bus_group = dict(zip(area.grid.buses.name, area.bus_group, strict=True))
        self._branch_group = dict(zip(area.grid.branches.name, area.branch_group, strict=True))
        self._taken: set[str] = set()

    def with_works(self, works: Sequence[Work]) -> SupplyArea:
        old = self._area.grid
        if any(work.copies or work.capacitor for work in works):
            self._taken = set(names_taken(old))
        for work in works:
            self._add(work, work.grid or old)
        tables = {name: self._table(name) for name in dict.fromkeys([*self._changes, *self._rows])}
        grid = rebuild_grid(old, old.tables.with_rows(tables))
        return replace(
            self._area,
            grid=grid,
            bus_group=np.array([self._bus_group[name] for name in grid.buses.name]),
            branch_group=np.array([self._branch_group[name] for name in grid.branches.name]),
        )

    def _add(self, work: Work, grid: Grid) -> None:
        for branch, values in work.changes.items():
            self._change(grid.branches.table[branch], grid.branches.label[branch], values)
        for label in work.switches:
            self._change("switch", label, {"in_ka": np.nan})
        for circuit in work.copies:
            self._copy_circuit(grid, circuit, work)
        if work.coupled:
            self._add_bus_section(grid, *work.coupled, grid.branches.name[work.copies[0][0]])
        if work.capacitor:
            self._add_capacitor(grid, *work.capacitor)

    def _change(self, table: str, label: int, values: dict[str, float]) -> None:
        self._changes[table].setdefault(label, {}).update(values)

    def _table(self, name: str) -> Rows:
        table, rows = self._area.grid.tables[name], self._rows.get(name, [])
        if any(isinstance(row.get("circuit"), str) for row in rows):
            table = Rows(table.index, {**table.columns, "circuit": texts(table, "circuit")})
        table = table.with_numbers(self._changes.get(name, {}))
        return table.with_rows(rows) if rows else table

    def _name(self, wanted: str) -> str:
        self._taken.add(name := unused(wanted, self._taken))
        return name

    def _copy_circuit(self, grid: Grid, circuit: tuple[int, ...], work: Work) -> None:
        joints = {node: self._copy_bus(grid, node) for node in inner_nodes(grid, circuit, work.direct)}
        names = [self._name(f"{name} new") for name in grid.branches.name[list(circuit)]]
        label = unused(names[0], set(self._area.grid.branches.circuit_label))
        for branch, name in zip(circuit, names, strict=True):
            table = grid.branches.table[branch]
            row = branch_row(grid, branch) | {"name": name} | work.resized.get(branch, {})
            for end, bus in zip(_ENDS[table], grid.branches.bus[branch], strict=False):
                row[end] = joints.get(grid.buses.node[bus], row[end])
            self._rows[table].append(row | {"circuit": label} if grid.branches.circuit_label[branch] else row)
            # The planner's works may have removed the original.
            beside = self._bus_group[grid.buses.name[grid.branches.bus[branch, 1]]]
            self._branch_group[name] = self._branch_group.get(grid.branches.name[branch], beside)

    def _copy_bus(self, grid: Grid, node: int) -> int:
        """Returns the label that it will have."""
        bus = int((grid.buses.node == node).argmax())
        name = unused(f"{grid.buses.name[bus]} new", self._bus_group)
        self._bus_group[name] = self._bus_group[grid.buses.name[bus]]
        row = grid.tables["bus"].row(grid.buses.label[bus]) | {"name": name, "principal_busbar": False}
        self._rows["bus"].append(row | dict.fromkeys((*RATING_COLUMNS, *PUBLISHED_COLUMNS), np.nan))
        return int(self._area.grid.buses.label.max()) + len(self._rows["bus"])

    def _add_bus_section(self, grid: Grid, first: int, second: int, beside: str) -> None:
        """It has just enough impedance to leave the nodes as they are numbered."""
        name = self._name(f"{grid.buses.name[first]} bus section")
        row = {"name": name, "bus": grid.buses.label[first], "element": grid.buses.label[second], "et": "b"}
        row |= {"type": "CB", "closed": True, "z_ohm": SENSING_PU * grid.buses.kv[first] ** 2 / BASE_MVA}
        self._rows["switch"].append(row)
        self._branch_group[name] = self._branch_group[beside]

    def _add_capacitor(self, grid: Grid, bus: int, q_mvar: float) -> None:
        row = {"name": self._name(f"{grid.buses.name[bus]} capacitor"), "bus": grid.buses.label[bus]}
        row |= {"vn_kv": grid.buses.kv[bus], "q_mvar": -q_mvar, "p_mw": 0.0}
        self._rows["shunt"].append(row | {"step": 1, "max_step": 1, "in_service": True})
