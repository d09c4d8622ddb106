"""One work's changes, made by name in the tables of a prepared network."""

from collections.abc import Iterable
from difflib import get_close_matches
from math import isclose
from typing import Any

import numpy as np
from pandapower.auxiliary import pandapowerNet

from fcpflow.errors import InputError
from fcpflow.network.preparation.branches import separate_open_ends
from fcpflow.network.preparation.names import branch_names, unused
from fcpflow.network.preparation.switches import watch_rated
from fcpflow.network.tables import (
    BRANCH_ENDS,
    SWITCHED_TABLE,
    append_rows,
    bus_positions,
    busbar_nodes,
    in_service,
    numbers,
    shallow_copy,
    texts,
)
from fcpflow.settings.own_works import BranchEnd, Change, LoadMove, NewLine, NewTransformer, OwnWork, figures

Row = dict[str, Any]

_SAME_VOLTAGE = 0.1
_OF_THE_SITE = ("firm_capacity_mva", "transfer_mw")  # columns of a load that stay behind when it moves
_RATINGS = ("max_i_ka", "sn_mva")
_PLAIN: dict[str, Row] = {
    "line": {"c_nf_per_km": 0.0, "g_us_per_km": 0.0},
    "trafo": {"vkr_percent": 0.0, "pfe_kw": 0.0, "i0_percent": 0.0, "shift_degree": 0.0}
    | {"regulated_side": "lv", "leakage_resistance_ratio_hv": 0.5, "leakage_reactance_ratio_hv": 0.5},
}
_IN_SERVICE = {"in_service": True, "parallel": 1, "df": 1.0}
_OF_THE_DESIGN = ("tap", "target_", "regulated_side", "shift_degree", "vector_group", "vn_")


def no_such(kind: str, name: str, known: Iterable[str]) -> InputError:
    nearest = get_close_matches(name, sorted(known), n=1, cutoff=0)
    return InputError(f"there is no {kind} {name!r}" + "".join(f"; the nearest is {n!r}" for n in nearest))


def fault_in(work: OwnWork, error: InputError) -> InputError:
    return error.within(f"reinforcement.works {work.name!r}")


class Editor:
    """It leaves the given network alone. `touched` holds the labels of the buses where work is done."""

    def __init__(self, source: pandapowerNet, work: OwnWork) -> None:
        self.net, self.touched = shallow_copy(source), set[int]()
        for table in ("bus", "switch", "load", *BRANCH_ENDS):
            self.net[table] = source[table].copy()
        for bus in work.buses:
            self._add_bus(bus.name, bus.kv)
        for line in work.lines:
            self._add_branch("line", line)
        for unit in work.transformers:
            self._add_branch("trafo", unit)
        for change in work.change:
            self._change(change)
        for name in work.remove:
            table, label = self._branch(name)
            self.net[table].at[label, "in_service"] = False
        self._switch_over(work)
        for move in work.move_load:
            self._move(move)

    def _label(self, table: str, kind: str, name: str) -> int:
        rows = self.net[table] if table == "switch" else in_service(self.net[table])
        if not len(found := rows.index[rows["name"] == name]):
            raise no_such(kind, name, rows["name"])
        return int(found[0])

    def _bus(self, name: str) -> int:
        self.touched.add(label := self._label("bus", "bus", name))
        return label

    def _branch(self, name: str) -> tuple[str, int]:
        tables = {one: table for table in BRANCH_ENDS for one in in_service(self.net[table])["name"]}
        if name not in tables:
            raise no_such("branch", name, tables)
        table, label = tables[name], self._label(tables[name], "branch", name)
        self.touched.update(int(self.net[table].at[label, end]) for end in BRANCH_ENDS[table])
        return table, label

    def _kv(self, bus: int) -> float:
        return float(self.net.bus.at[bus, "vn_kv"])

    def _add_bus(self, name: str, kv: float) -> None:
        if name in set(self.net.bus["name"]):
            raise InputError(f"there is already a bus {name!r}")
        append_rows(self.net, "bus", [{"name": name, "vn_kv": kv, "type": "b", "in_service": True}])

    def _add_branch(self, table: str, new: NewLine | NewTransformer) -> None:
        if new.name in branch_names(self.net):
            raise InputError(f"there is already a branch or switch {new.name!r}")
        row = _PLAIN[table] | _IN_SERVICE
        if new.like is not None:
            label = self._label(table, "line" if table == "line" else "two-winding transformer", new.like)
            row = self.net[table].loc[label].to_dict() | {"circuit": None}
        row |= {end: self._bus(name) for end in BRANCH_ENDS[table] if (name := getattr(new, end)) is not None}
        first, second = (int(row[end]) for end in BRANCH_ENDS[table])
        self.touched |= {first, second}
        if table == "trafo" and new.like is None:
            row |= self._design(first, second)
        row |= _with_ratings(row, figures(new)) | {"name": new.name}
        self._check(table, row)
        append_rows(self.net, table, [row])

    def _design(self, high: int, low: int) -> Row:
        """The ratio, taps and vector group of a unit on the same busbar, or else of the same voltages."""
        net, units = self.net, in_service(self.net.trafo)
        kv, node = numbers(net.bus, "vn_kv"), busbar_nodes(net)
        highs, lows = (bus_positions(net, units[end]) for end in BRANCH_ENDS["trafo"])
        alike = np.flatnonzero((kv[highs] == self._kv(high)) & (kv[lows] == self._kv(low)))
        if not len(alike):
            return {"vn_hv_kv": self._kv(high), "vn_lv_kv": self._kv(low)}
        beside = node[lows[alike]] == node[bus_positions(net, [low])[0]]
        row = units.iloc[alike[beside.argmax()]].to_dict()
        design = {str(key): value for key, value in row.items() if str(key).startswith(_OF_THE_DESIGN)}
        return design | {"tap_dependency_table": False}

    def _check(self, table: str, row: Row) -> None:
        name, ends = row["name"], [row[end] for end in BRANCH_ENDS[table]]
        first_kv, second_kv = map(self._kv, ends)
        if ends[0] == ends[1]:
            raise InputError(f"{name!r} has both ends at one bus")
        if table == "line":
            if not isclose(first_kv, second_kv):
                raise InputError(f"line {name!r} would join {first_kv:g} kV to {second_kv:g} kV")
        elif first_kv < second_kv:
            raise InputError(f"transformer {name!r} has its hv_bus at a lower voltage than its lv_bus")
        elif (
            max(abs(row["vn_hv_kv"] / first_kv - 1), abs(row["vn_lv_kv"] / second_kv - 1)) > 2 * _SAME_VOLTAGE
        ):
            raise InputError(
                f"transformer {name!r} is wound for {row['vn_hv_kv']:g}/{row['vn_lv_kv']:g} kV, "
                f"but would join {first_kv:g} kV to {second_kv:g} kV"
            )
        elif row["vkr_percent"] >= abs(row["vk_percent"]):
            raise InputError(f"transformer {name!r} needs vkr_percent below vk_percent")

    def _change(self, change: Change) -> None:
        table, label = self._branch(change.name)
        if table not in _PLAIN:
            raise InputError(f"{change.name!r} is no line or two-winding transformer; remove it and add one")
        own = (NewLine if table == "line" else NewTransformer).model_fields
        if wrong := [key for key in figures(change) if key not in own]:
            kind = "line" if table == "line" else "transformer"
            raise InputError(f"{change.name!r} is a {kind}, which has no {', '.join(wrong)}")
        row = self.net[table].loc[label].to_dict()
        values = _with_ratings(row, figures(change))
        if table == "trafo":
            self._check(table, row | values)
        for column, value in values.items():
            self.net[table].at[label, column] = value

    def _switch_over(self, work: OwnWork) -> None:
        for names, closed in ((work.close, True), (work.open, False)):
            for name in names:
                self._operate(name, closed)
        for end in work.open_ends:
            self._open_end(end)
        if work.close or work.open or work.open_ends:
            separate_open_ends(self.net)
            watch_rated(self.net)

    def _operate(self, name: str, closed: bool) -> None:
        switch, label = self.net.switch, self._label("switch", "switch", name)
        if switch.at[label, "closed"] == closed:
            raise InputError(f"switch {name!r} is already {'closed' if closed else 'open'}")
        switch.at[label, "closed"] = closed
        ends = ("bus", "element") if switch.at[label, "et"] == "b" else ("bus",)
        self.touched.update(int(switch.at[label, end]) for end in ends)

    def _open_end(self, end: BranchEnd) -> None:
        """With the switch that is there, so that its rating still counts, or else with a new one."""
        (table, label), bus, switch = self._branch(end.branch), self._bus(end.bus), self.net.switch
        ends = [self.net[table].at[label, one] for one in BRANCH_ENDS[table]]
        if bus not in ends:
            names = " and ".join(map(repr, self.net.bus["name"].loc[ends]))
            raise InputError(f"{end.branch!r} has no end at {end.bus!r}; its ends are at {names}")
        kind = next((kind for kind, switched in SWITCHED_TABLE.items() if switched == table), None)
        if kind is None:
            raise InputError(f"{end.branch!r} is an impedance, which has no end to open; remove it instead")
        if (there := (switch["et"] == kind) & (switch["element"] == label) & (switch["bus"] == bus)).any():
            switch.loc[there, "closed"] = False
        else:
            name = unused(f"{end.branch} at {end.bus}", branch_names(self.net))
            row = {"name": name, "bus": bus, "element": label, "et": kind, "closed": False, "z_ohm": 0.0}
            append_rows(self.net, "switch", [row])

    def _move(self, move: LoadMove) -> None:
        load, origin, to = self.net.load, self._bus(move.from_bus), self._bus(move.to_bus)
        if not (here := (load["bus"] == origin) & load["in_service"]).any():
            loaded = self.net.bus["name"].loc[in_service(load)["bus"]]
            raise no_such("load at a bus", move.from_bus, loaded)
        moved = load[here].assign(bus=to, scaling=load["scaling"][here] * move.share)
        moved = moved.assign(**{column: np.nan for column in _OF_THE_SITE if column in load})
        if move.share < 1:
            moved["name"] = [f"{name or move.from_bus} moved" for name in texts(moved, "name")]
            load.loc[here, "scaling"] *= 1 - move.share
        else:
            load.loc[here, "in_service"] = False
        append_rows(self.net, "load", moved.to_dict("records"))


def _with_ratings(row: Row, new: dict[str, float]) -> Row:
    """Emergency, summer and reverse ratings keep their proportion to the normal one."""
    values: Row = dict(new)
    for column in (column for column in _RATINGS if column in new and row.get(column, 0) > 0):
        for other in (key for key in row if key.startswith((f"{column}_", "reverse_mva"))):
            values[other] = (row[other] or np.nan) * new[column] / row[column]
        values |= {"unrated": False} if "unrated" in row else {}
    return values
