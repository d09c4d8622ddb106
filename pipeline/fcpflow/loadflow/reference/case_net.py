"""One switching state as a pandapower network of its own."""

import warnings
from typing import NamedTuple

import numpy as np
import pandapower as pp
from pandapower.auxiliary import LoadflowNotConverged, pandapowerNet
from pandapower.results import init_results
from scipy.sparse.linalg import MatrixRankWarning

from fcpflow.loadflow.reference.injections import Injections, Level
from fcpflow.loadflow.reference.start import write_start
from fcpflow.loadflow.reference.tables import nodes_of, write_taps
from fcpflow.network.cases import Cases
from fcpflow.network.model import BASE_MVA, TIE_IMPEDANCE_PU, TIE_RX_RATIO, Complexes, Flags, Floats, Grid
from fcpflow.network.tables import numbers, shallow_copy, solvable_copy

MAX_ITERATIONS = 15
# pandapower reads `tolerance_mva` as per unit. Rounding across a closed open point is a tenth of this.
TOLERANCE_PU = 1e-8
SAME_VOLTAGE_PU = 1e-12


class Setting(NamedTuple):
    """All that pandapower is told before a run."""

    level: Level
    voltage_pu: Complexes  # [node] the start; generators hold its magnitude, and loads are frozen at it
    tap_multiplier: Floats  # [link]


class CaseNet:
    """A copy of a grid's network with the case's switching done, to be run at one setting or many."""

    def __init__(self, grid: Grid, injections: Injections, case: Cases) -> None:
        self.grid = grid
        self.injections = injections
        self.rating = int(case.rating[0])
        self.net = solvable_copy(grid.net)
        init_results(self.net)
        injections.hand_over(self.net)
        _switch(grid, self.net, case)
        self._gen_node = nodes_of(grid, self.net.gen.bus)

    def run(self, setting: Setting, max_iterations: int = MAX_ITERATIONS) -> bool:
        """Whether pandapower converged. If so, the result tables of `net` are filled."""
        start_pu = np.where(setting.voltage_pu == 0, 1.0, setting.voltage_pu)
        self.injections.write(self.net, setting.level, np.abs(start_pu))
        write_taps(self.grid, self.net, setting.tap_multiplier)
        self._write_set_points(np.abs(setting.voltage_pu))
        write_start(self.net, start_pu[self.grid.buses.node])
        return _run_pandapower(self.net, max_iterations)

    def holding(self) -> Flags:
        """[gen] whether the generator holds a voltage within reactive limits, as no grid supply does."""
        in_service = self.net.gen.in_service.to_numpy(dtype=bool)
        holding: Flags = in_service & (self.grid.nodes.source_pu[self._gen_node] == 0)
        return holding

    def _write_set_points(self, vm_pu: Floats) -> None:
        own_pu, given_pu = numbers(self.grid.net.gen, "vm_pu"), vm_pu[self._gen_node]
        moved = self.holding() & (given_pu > 0) & (np.abs(given_pu - own_pu) > SAME_VOLTAGE_PU)
        self.net.gen["vm_pu"] = np.where(moved, given_pu, own_pu)


def switched(grid: Grid, case: Cases) -> pandapowerNet:
    """Only to be read, since it shares the tables that the switching leaves alone."""
    net = shallow_copy(grid.net)
    for table in {"switch", *grid.branches.table[case.out[0][case.out[0] >= 0]]}:
        net[table] = net[table].copy()
    _switch(grid, net, case)
    return net


def _switch(grid: Grid, net: pandapowerNet, case: Cases) -> None:
    for branch in case.out[0][case.out[0] >= 0]:
        table = grid.branches.table[branch]
        net[table].at[grid.branches.label[branch], "closed" if table == "switch" else "in_service"] = False
    for label in grid.ties.label[case.closed[0][case.closed[0] >= 0]]:
        kv = net.bus.vn_kv.at[net.switch.bus.at[label]]
        net.switch.at[label, "closed"] = True
        net.switch.at[label, "z_ohm"] = TIE_IMPEDANCE_PU * kv**2 / BASE_MVA


def _run_pandapower(net: pandapowerNet, max_iterations: int) -> bool:
    # A diverging iteration overflows and meets singular matrices, and dead buses divide by NaN.
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", MatrixRankWarning)
        try:
            pp.runpp(
                net,
                init="results",
                max_iteration=max_iterations,
                tolerance_mva=TOLERANCE_PU,
                voltage_depend_loads=False,
                switch_rx_ratio=TIE_RX_RATIO,
                numba=False,  # compiling takes longer than hundreds of runs save
                lightsim2grid=False,
            )
        except LoadflowNotConverged:
            return False
    return True
