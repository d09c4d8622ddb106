"""What the loads and generators of a pandapower network draw, at a given level of demand."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from pandapower.auxiliary import pandapowerNet

from fcpflow.loadflow.engine import Conditions
from fcpflow.loadflow.reference.tables import nodes_of
from fcpflow.network.model import BASE_MVA, Complexes, Floats, Grid
from fcpflow.network.tables import append_rows, numbers

ZIP_COLUMNS = ("const_i_p_percent", "const_z_p_percent", "const_i_q_percent", "const_z_q_percent")


class Level(NamedTuple):
    """A `Demand`, and a multiplier on the model's generation."""

    load: Floats  # [node]
    added_pu: Complexes
    generation: float = 1.0  # less than 1 only on the way up from light load

    def towards(self, other: "Level", share: float) -> "Level":
        if share >= 1:
            return other
        return Level(
            self.load + share * (other.load - self.load),
            self.added_pu + share * (other.added_pu - self.added_pu),
            self.generation + share * (other.generation - self.generation),
        )


def level_of(conditions: Conditions, level: float) -> Level:
    """For one case."""
    demand = conditions.demand([level])
    return Level(conditions.factors(demand)[-1, 0], conditions.added(demand)[-1, 0])


class Injections:
    """Read from the element tables, so that they owe nothing to `Grid.nodes`."""

    def __init__(self, grid: Grid) -> None:
        net = grid.net
        self._net, self._buses = net, grid.buses
        tables = ("load", "motor", "sgen", "storage", "gen")
        self._node = {table: nodes_of(grid, net[table].bus) for table in tables}
        self._weight = {
            table: numbers(net[table], "scaling", 1.0) * numbers(net[table], "in_service") for table in tables
        }
        self._f_factor = {table: numbers(net[table], "f_factor", 0.0) for table in ("sgen", "storage", "gen")}
        self._power_mva = {table: _power_mva(net[table]) for table in ("load", "sgen", "storage", "gen")}
        self._power_mva["motor"] = np.nan_to_num(_motor_mva(net.motor))
        self._zip_shares = [numbers(net.load, name, 0.0) / 100 for name in ZIP_COLUMNS]

    def hand_over(self, net: pandapowerNet) -> None:
        """Ready a copy of the network for `write`, which applies F factors and voltage dependence."""
        f_factor = self._f_factor["gen"]
        slack = numbers(net.gen, "slack", 0.0) > 0
        net.gen["in_service"] = net.gen.in_service.to_numpy(dtype=bool) & (slack | (f_factor > 0))
        for name in ("min_q_mvar", "max_q_mvar"):
            limit_mvar = numbers(net.gen, name)
            net.gen[name] = np.where(np.isfinite(limit_mvar), limit_mvar, np.nan) * np.where(
                slack, 1, f_factor
            )
        for table in self._f_factor:
            net[table]["f_factor"] = 1.0
        for name in ZIP_COLUMNS:
            net.load[name] = 0.0

    def write(self, net: pandapowerNet, level: Level, vm_pu: Floats) -> None:
        """Set every element to the constant power that it has at these node voltages."""
        if len(net.load) > len(self._net.load):
            net["load"] = net.load.iloc[: len(self._net.load)].copy()
        for table in ("load", "sgen", "storage"):
            if len(net[table]):
                power_mva = self._element_mva(table, level, vm_pu)
                net[table]["p_mw"], net[table]["q_mvar"] = power_mva.real, power_mva.imag
        net.gen["p_mw"] = self._element_mva("gen", level, vm_pu).real
        net.motor["scaling"] = numbers(self._net.motor, "scaling", 1.0) * level.load[self._node["motor"]]
        append_rows(
            net, "load", [self._added(node, level) for node in np.flatnonzero(level.added_pu).tolist()]
        )

    def _added(self, node: int, level: Level) -> dict[str, object]:
        power_mva = BASE_MVA * level.added_pu[node]
        name = "New generator" if power_mva.real < 0 else "New demand"
        row = {"name": name, "bus": self._buses.label[self._buses.node == node][0], "in_service": True}
        power = {"p_mw": power_mva.real, "q_mvar": power_mva.imag, "scaling": 1.0}
        return row | power | dict.fromkeys(ZIP_COLUMNS, 0.0)

    def drawn_pu(self, level: Level, vm_pu: Floats) -> Complexes:
        """[node] load less generation, leaving out the reactive power of voltage-holding generators."""
        drawn_mva = np.zeros(len(vm_pu), dtype=np.complex128)
        for table, nodes in self._node.items():
            sign = -1 if table in ("sgen", "gen") else 1
            np.add.at(drawn_mva, nodes, sign * self._weight[table] * self._element_mva(table, level, vm_pu))
        return drawn_mva / BASE_MVA + level.added_pu

    def _element_mva(self, table: str, level: Level, vm_pu: Floats) -> Complexes:
        power_mva, nodes = self._power_mva[table], self._node[table]
        if table == "load":
            return self._voltage_dependent(power_mva, vm_pu[nodes]) * level.load[nodes]
        if table == "motor":
            return power_mva * level.load[nodes]
        output = self._f_factor[table] * level.generation
        if table == "storage":
            return power_mva * np.where(power_mva.real > 0, level.load[nodes], output)
        return power_mva * output

    def _voltage_dependent(self, power_mva: Complexes, vm_pu: Floats) -> Complexes:
        current_p, impedance_p, current_q, impedance_q = self._zip_shares
        p_mw = power_mva.real * (1 + current_p * (vm_pu - 1) + impedance_p * (vm_pu**2 - 1))
        q_mvar = power_mva.imag * (1 + current_q * (vm_pu - 1) + impedance_q * (vm_pu**2 - 1))
        return np.asarray(p_mw + 1j * q_mvar, dtype=np.complex128)


def _power_mva(table: pd.DataFrame) -> Complexes:
    return np.asarray(numbers(table, "p_mw", 0.0) + 1j * numbers(table, "q_mvar", 0.0), dtype=np.complex128)


def _motor_mva(motor: pd.DataFrame) -> Complexes:
    p_mw = (
        numbers(motor, "pn_mech_mw")
        * numbers(motor, "loading_percent")
        / numbers(motor, "efficiency_percent")
    )
    return np.asarray(p_mw * (1 + 1j * np.tan(np.arccos(numbers(motor, "cos_phi")))), dtype=np.complex128)
