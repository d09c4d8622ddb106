"""A case's equations as pandapower builds them, kept for the many steps on the way to a solution.

`runpp` spends nearly all its time on reading and writing tables. Here they are read once, and only demand
and taps change. The admittances, the mismatch and its test are still pandapower's own. This is the only use
of its private data and functions, and nothing found here is reported until `runpp` has solved it too.
"""

from typing import NamedTuple

import numpy as np
from pandapower.build_branch import _calc_branch_values_from_trafo_df, _trafo_df_from_trafo3w
from pandapower.pypower import idx_brch, idx_bus, idx_gen
from pandapower.pypower.bustypes import bustypes
from pandapower.pypower.makeSbus import makeSbus
from pandapower.pypower.makeYbus import makeYbus
from pandapower.pypower.newtonpf import _check_for_convergence, _evaluate_Fx
from scipy import sparse
from scipy.sparse.linalg import splu

from fcpflow.loadflow.reference.case_net import MAX_ITERATIONS, TOLERANCE_PU, CaseNet, Setting
from fcpflow.loadflow.reference.jacobian import jacobian
from fcpflow.loadflow.reference.start import WINDINGS
from fcpflow.loadflow.reference.tables import has_bus, nodes_of, tap_links, write_taps
from fcpflow.network.grid.links import TRANSFORMER_COLUMNS, quickest_form
from fcpflow.network.model import BASE_MVA, Complexes, Floats, Ints
from fcpflow.network.rows import Rows
from fcpflow.network.tables import TRANSFORMER_TABLES


class Admittances(NamedTuple):
    bus: sparse.csr_matrix  # [row, row]
    from_end: sparse.csr_matrix  # [live branch, row]
    to_end: sparse.csr_matrix


class State(NamedTuple):
    """A converged solution."""

    admittances: Admittances
    voltage_pu: Complexes  # [row]
    mismatch_pu: Complexes  # [row] supplied less asked; at a generator, the imaginary part is what it gives


class TappedEnds(NamedTuple):
    """The live windings that have a regulating tap."""

    link: Ints
    branch: Ints  # among the live branches
    end: Ints  # 0 or 1, the tap's end of that branch
    rows: Ints  # [winding, end]


class Matrices:
    """A row is one of pandapower's live buses: a node, or a point inside a transformer or a ward."""

    def __init__(self, case_net: CaseNet, first: Setting) -> None:
        case_net.run(first, max_iterations=0)
        grid, net = self.grid, self._net = case_net.grid, case_net.net
        self.injections, ppc = case_net.injections, net._ppc
        self._bus = ppc["bus"][ppc["bus"][:, idx_bus.BUS_TYPE] != idx_bus.NONE]
        self._branch, self._branch_is = ppc["branch"].copy(), ppc["internal"]["branch_is"]
        gen = ppc["gen"][ppc["internal"]["gen_is"]]
        gen[:, idx_gen.QG] = 0
        self._ref, self.pv, self.pq = bustypes(self._bus, gen)
        self.row = np.zeros(len(grid.nodes.held_pu), dtype=np.int64)  # [node]
        self.row[grid.buses.node] = net._pd2ppc_lookups["bus"][grid.buses.label]
        self.live = np.flatnonzero(has_bus(grid) & (self.row < len(self._bus)))
        self.tapped = self._tapped_ends()
        self._inner = np.setdiff1d(np.arange(len(self._bus)), self.row[self.live])
        self._fixed = np.setdiff1d(self.pv, self.row[nodes_of(grid, net.gen.bus)[case_net.holding()]])
        self._steady_pu = makeSbus(BASE_MVA, self._bus, gen) + self.drawn_pu(first)
        self._trafo = quickest_form(Rows.of(net.trafo))
        self._multiplier, self._admittances = first.tap_multiplier, self._admit()

    def solve(self, setting: Setting) -> State | None:
        """By the same steps as `runpp`."""
        self._set_taps(setting.tap_multiplier)
        admittance, injected_pu = self._admittances.bus, self._steady_pu - self.drawn_pu(setting)
        try:
            with np.errstate(all="ignore"):  # a diverging iteration overflows
                voltage_pu = self._newton(self._start_pu(setting.voltage_pu), injected_pu)
        except RuntimeError:  # or meets a singular matrix
            return None
        if voltage_pu is None:
            return None
        return State(
            self._admittances, voltage_pu, voltage_pu * np.conj(admittance @ voltage_pu) - injected_pu
        )

    def drawn_pu(self, setting: Setting) -> Complexes:
        """[row]"""
        vm_pu = np.where(setting.voltage_pu == 0, 1.0, np.abs(setting.voltage_pu))
        return self.by_row(self.injections.drawn_pu(setting.level, vm_pu))

    def by_row(self, by_node: Complexes) -> Complexes:
        by_row = np.zeros(len(self._bus), dtype=np.complex128)
        by_row[self.row[self.live]] = by_node[self.live]
        return by_row

    def by_node(self, by_row: Complexes) -> Complexes:
        """0 where a node is dead or has no bus."""
        by_node = np.zeros((len(self.row), *by_row.shape[1:]), dtype=np.complex128)
        by_node[self.live] = by_row[self.row[self.live]]
        return by_node

    def _newton(self, voltage_pu: Complexes, injected_pu: Complexes) -> Complexes | None:
        admittance, angles = self._admittances.bus, np.concatenate([self.pv, self.pq])
        for _ in range(MAX_ITERATIONS + 1):
            error_pu = _evaluate_Fx(admittance, voltage_pu, injected_pu, self._ref, self.pv, self.pq)
            if not len(error_pu) or _check_for_convergence(error_pu, TOLERANCE_PU):
                return voltage_pu
            step = splu(jacobian(admittance, voltage_pu, angles, self.pq)).solve(error_pu)
            vm_pu, angle = np.abs(voltage_pu), np.angle(voltage_pu)
            angle[angles] -= step[: len(angles)]
            vm_pu[self.pq] -= step[len(angles) :]
            voltage_pu = vm_pu * np.exp(1j * angle)
        return None

    def _start_pu(self, node_pu: Complexes) -> Complexes:
        """An inner point starts at the voltage at which no current enters it."""
        start_pu, inner = self.by_row(np.where(node_pu == 0, 1.0, node_pu)), self._inner
        set_pu, set_degree = self._bus[:, idx_bus.VM], self._bus[:, idx_bus.VA]
        start_pu[self._ref] = (set_pu * np.exp(1j * np.deg2rad(set_degree)))[self._ref]
        if len(inner):
            admittance = self._admittances.bus[inner]
            start_pu[inner] = splu(admittance[:, inner].tocsc()).solve(-admittance @ start_pu)
        start_pu[self._fixed] *= (set_pu / np.abs(start_pu))[self._fixed]
        return start_pu

    def _set_taps(self, multiplier: Floats) -> None:
        if np.array_equal(multiplier, self._multiplier):
            return
        net = self._net
        write_taps(self.grid, net, multiplier)
        for table, (first, last) in net._pd2ppc_lookups["branch"].items():
            if table not in TRANSFORMER_TABLES:
                continue
            units = self._two_winding_units() if table == "trafo" else _trafo_df_from_trafo3w(net)
            values = _calc_branch_values_from_trafo_df(net, net._ppc, units)
            for column, value in zip(TRANSFORMER_COLUMNS, values, strict=True):
                self._branch[first:last, column] = value
        self._multiplier, self._admittances = multiplier, self._admit()

    def _two_winding_units(self) -> object:
        table = self._net.trafo
        return self._trafo | {"tap_pos": table.tap_pos.to_numpy()} if isinstance(self._trafo, dict) else table

    def _admit(self) -> Admittances:
        return Admittances(
            *(one.tocsr() for one in makeYbus(BASE_MVA, self._bus, self._branch[self._branch_is]))
        )

    def _tapped_ends(self) -> TappedEnds:
        net, branches, link = self._net, self.grid.branches, tap_links(self.grid)
        transformers = self.grid.links.branch[link]
        branch, end = np.zeros((2, len(link)), dtype=np.int64)
        for table in set(branches.table[transformers]):
            here = branches.table[transformers] == table
            rows = net[table].index.get_indexer(branches.label[transformers[here]])
            winding = np.array([WINDINGS.index(side) for side in net[table].tap_side.to_numpy()[rows]])
            # Three-winding units come as all their HV legs, then all MV legs, then all LV legs.
            leg = winding * len(net[table]) if table == "trafo3w" else 0
            branch[here] = net._pd2ppc_lookups["branch"][table][0] + leg + rows
            end[here] = winding > 0
        live = self._branch_is[branch]
        ends = self._branch[branch[live]][:, [idx_brch.F_BUS, idx_brch.T_BUS]].real.astype(np.int64)
        return TappedEnds(link[live], np.cumsum(self._branch_is)[branch[live]] - 1, end[live], ends)
