"""How a converged run would answer small changes, from the matrices that pandapower built for it.

This is the only use of pandapower's private data. It steers the next run and is never reported.
"""

import numpy as np
from pandapower.pypower.dSbus_dV import dSbus_dV
from pandapower.pypower.idx_brch import F_BUS, T_BUS
from scipy import sparse
from scipy.sparse.linalg import splu

from fcpflow.loadflow.reference.case_net import CaseNet, Setting
from fcpflow.loadflow.reference.injections import Level
from fcpflow.loadflow.reference.results import HeldNodes, node_voltages_pu
from fcpflow.loadflow.reference.start import WINDINGS
from fcpflow.loadflow.reference.tables import tap_links
from fcpflow.network.model import Complexes, Floats, Ints


class Sensitivity:
    """Each answer is, for every node, the change in magnitude plus j times the change in angle.

    Voltage-holding generators are taken to keep their reactive power, which is then a control like a tap.
    """

    def __init__(self, case_net: CaseNet, setting: Setting, ratio: Floats, held: HeldNodes) -> None:
        grid, net = case_net.grid, case_net.net
        self._injections = case_net.injections
        self._model = net._ppc["internal"]
        self._vm_pu = np.abs(node_voltages_pu(grid, net))
        self._live = np.flatnonzero(self._vm_pu)
        self._row = np.zeros(len(self._vm_pu), dtype=np.int64)
        self._row[grid.buses.node] = net._pd2ppc_lookups["bus"][grid.buses.label]
        self._angles = np.union1d(self._model["pv"], self._model["pq"])
        self._magnitudes = np.union1d(self._model["pq"], self._row[held.node])
        self._factors = splu(self._jacobian(setting.level))
        self._supplied_pu = self._supplied(setting, held)
        generators = np.zeros((len(self._supplied_pu), len(held.node)), dtype=np.complex128)
        generators[self._row[held.node], np.arange(len(held.node))] = 1j
        self.to_controls = self._answer(np.hstack([-self._tap_flows(case_net, ratio), generators]))

    def to_level(self, level: Level) -> Complexes:
        """The answer to a level of demand, with loads following their voltage."""
        surplus_pu = self._supplied_pu - self._by_row(self._injections.drawn_pu(level, self._vm_pu))
        return self._answer(surplus_pu[:, None])[:, 0]

    def _by_row(self, by_node: Complexes) -> Complexes:
        by_row = np.zeros(len(self._model["V"]), dtype=np.complex128)
        by_row[self._row[self._live]] = by_node[self._live]
        return by_row

    def _answer(self, injected_pu: Complexes) -> Complexes:
        change = self._factors.solve(
            np.vstack([injected_pu[self._angles].real, injected_pu[self._magnitudes].imag])
        )
        by_row = np.zeros_like(injected_pu)
        by_row[self._angles] = 1j * change[: len(self._angles)]
        by_row[self._magnitudes] += change[len(self._angles) :]
        by_node = np.zeros((len(self._row), injected_pu.shape[1]), dtype=np.complex128)
        by_node[self._live] = by_row[self._row[self._live]]
        return by_node

    def _jacobian(self, level: Level) -> sparse.csc_matrix:
        by_magnitude, by_angle = dSbus_dV(self._model["Ybus"], self._model["V"])
        # A central difference is exact, as loads are quadratic in voltage.
        above, below = (self._injections.drawn_pu(level, self._vm_pu + step) for step in (0.5, -0.5))
        by_magnitude = by_magnitude + sparse.diags(self._by_row(above - below))
        power = sparse.hstack(
            [by_angle.tocsc()[:, self._angles], by_magnitude.tocsc()[:, self._magnitudes]]
        ).tocsr()
        return sparse.vstack([power[self._angles].real, power[self._magnitudes].imag], format="csc")

    def _supplied(self, setting: Setting, held: HeldNodes) -> Complexes:
        """The net load that the solved voltages supply, which is what was asked only to a tolerance."""
        voltage_pu = self._model["V"]
        mismatch_pu = self._model["Sbus"] - voltage_pu * np.conj(self._model["Ybus"] @ voltage_pu)
        mismatch_pu.imag[self._row[held.node]] = 0
        asked_pu = self._injections.drawn_pu(setting.level, np.abs(setting.voltage_pu))
        return np.asarray(self._by_row(asked_pu) + mismatch_pu)

    def _tap_flows(self, case_net: CaseNet, ratio: Floats) -> Complexes:
        """[row, regulator] the extra power into the transformers for a unit rise in ratio."""
        model, links = self._model, case_net.grid.links
        voltage_pu = model["V"]
        flows_pu = np.zeros((len(voltage_pu), len(ratio)), dtype=np.complex128)
        tapped = tap_links(case_net.grid)
        branch, end = _tapped_ends(case_net, links.branch[tapped])
        live = model["branch_is"][branch]
        if not live.any():
            return flows_pu
        tapped, end, branch = tapped[live], end[live], np.cumsum(model["branch_is"])[branch[live]] - 1
        regulator = links.regulator[tapped]
        rate = links.tap_power[tapped] / ratio[regulator]
        rows = model["branch"][branch][:, [F_BUS, T_BUS]].real.astype(np.int64)
        tap_row = rows[np.arange(len(branch)), end]
        for side, admittance in enumerate((model["Yf"], model["Yt"])):
            # The tap scales its own end's voltage, which both currents see, and then its own end's current.
            current_pu = np.asarray(admittance[branch, tap_row]).ravel() * voltage_pu[tap_row]
            current_pu += (end == side) * (admittance @ voltage_pu)[branch]
            np.add.at(
                flows_pu, (rows[:, side], regulator), rate * voltage_pu[rows[:, side]] * current_pu.conj()
            )
        return flows_pu


def _tapped_ends(case_net: CaseNet, transformers: Ints) -> tuple[Ints, Ints]:
    """pandapower's branch for each tapped winding, and the tap's end of it."""
    net, branches = case_net.net, case_net.grid.branches
    branch, end = np.zeros((2, len(transformers)), dtype=np.int64)
    for table in set(branches.table[transformers]):
        here = branches.table[transformers] == table
        rows = net[table].index.get_indexer(branches.label[transformers[here]])
        winding = np.array([WINDINGS.index(side) for side in net[table].tap_side.to_numpy()[rows]])
        # Three-winding units come as all their HV legs, then all MV legs, then all LV legs.
        leg = winding * len(net[table]) if table == "trafo3w" else 0
        branch[here] = net._pd2ppc_lookups["branch"][table][0] + leg + rows
        end[here] = winding > 0
    return branch, end
