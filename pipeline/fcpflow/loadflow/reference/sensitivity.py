"""How a solution would answer small changes. This steers the next step and is never reported."""

import numpy as np
from scipy.sparse.linalg import splu

from fcpflow.loadflow.reference.case_net import Setting
from fcpflow.loadflow.reference.injections import Level
from fcpflow.loadflow.reference.jacobian import jacobian
from fcpflow.loadflow.reference.matrices import Matrices, State
from fcpflow.network.model import Complexes, Floats, Ints


class Sensitivity:
    """Each answer is, for every node, the change in magnitude plus j times the change in angle.

    Generators at `held` nodes are taken to keep their reactive power, which is then a control like a tap.
    """

    def __init__(self, matrices: Matrices, state: State, setting: Setting, ratio: Floats, held: Ints) -> None:
        self._matrices, held_rows = matrices, matrices.row[held]
        self._vm_pu = np.abs(matrices.by_node(state.voltage_pu))
        self._angles = np.union1d(matrices.pv, matrices.pq)
        self._magnitudes = np.union1d(matrices.pq, held_rows)
        # A central difference is exact, as loads are quadratic in voltage.
        slope_pu = self._drawn_pu(setting.level, 0.5) - self._drawn_pu(setting.level, -0.5)
        self._factors = splu(
            jacobian(state.admittances.bus, state.voltage_pu, self._angles, self._magnitudes, slope_pu)
        )
        # The solved voltages supply what was asked only to a tolerance.
        mismatch_pu = state.mismatch_pu.copy()
        mismatch_pu.imag[held_rows] = 0
        self._supplied_pu = matrices.drawn_pu(setting) - mismatch_pu
        generators = np.zeros((len(mismatch_pu), len(held)), dtype=np.complex128)
        generators[held_rows, np.arange(len(held))] = 1j
        self.to_controls = self._answer(np.hstack([-_tap_flows(matrices, state, ratio), generators]))

    def to_level(self, level: Level) -> Complexes:
        """The answer to a level of demand, with loads following their voltage."""
        return self._answer((self._supplied_pu - self._drawn_pu(level))[:, None])[:, 0]

    def _drawn_pu(self, level: Level, rise_pu: float = 0.0) -> Complexes:
        return self._matrices.by_row(self._matrices.injections.drawn_pu(level, self._vm_pu + rise_pu))

    def _answer(self, injected_pu: Complexes) -> Complexes:
        change = self._factors.solve(
            np.vstack([injected_pu[self._angles].real, injected_pu[self._magnitudes].imag])
        )
        by_row = np.zeros_like(injected_pu)
        by_row[self._angles] = 1j * change[: len(self._angles)]
        by_row[self._magnitudes] += change[len(self._angles) :]
        return self._matrices.by_node(by_row)


def _tap_flows(matrices: Matrices, state: State, ratio: Floats) -> Complexes:
    """[row, regulator] the extra power into the transformers for a unit rise in ratio."""
    links, voltage_pu, (tapped, branch, end, rows) = matrices.grid.links, state.voltage_pu, matrices.tapped
    flows_pu = np.zeros((len(voltage_pu), len(ratio)), dtype=np.complex128)
    if not len(tapped):
        return flows_pu
    regulator = links.regulator[tapped]
    rate = links.tap_power[tapped] / ratio[regulator]
    tap_row = rows[np.arange(len(branch)), end]
    for side, admittance in enumerate((state.admittances.from_end, state.admittances.to_end)):
        # The tap scales its own end's voltage, which both currents see, and then its own end's current.
        current_pu = np.asarray(admittance[branch, tap_row]).ravel() * voltage_pu[tap_row]
        current_pu += (end == side) * (admittance @ voltage_pu)[branch]
        np.add.at(flows_pu, (rows[:, side], regulator), rate * voltage_pu[rows[:, side]] * current_pu.conj())
    return flows_pu
