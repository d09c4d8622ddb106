"""Three-phase levels with the G74 additions, from bus impedance matrices."""

import numpy as np

from fcpflow.loadflow.engine import Solution
from fcpflow.loadflow.faults.data import Infeed, Levels, Shunts, Study, base_ka
from fcpflow.loadflow.faults.impedances import Impedances, Layout
from fcpflow.loadflow.faults.infeeds import Infeeds
from fcpflow.loadflow.faults.series import at_frequency, read_series
from fcpflow.network.model import Complexes, Floats

# IEC 60909 finds the peak of a meshed network from its R/X at 20 Hz in 50, or 24 Hz in 60.
_PEAK_FREQUENCY_SHARE = 0.4


class _Thevenin:
    """One impedance matrix, to which a shunt at one node is a rank-one update."""

    def __init__(self, layout: Layout, shunts: Shunts, count: int, share: float = 1.0) -> None:
        self._share, self._matrix = share, Impedances(layout, shunts, count, share)

    def seen(self, node: int, added_pu: complex, inverter_pu: Floats | None) -> tuple[Complexes, Floats]:
        """The impedance behind each node, and the current that inverters feed into a fault there."""
        matrix, own = self._matrix, self._matrix.diagonal
        column = np.zeros(len(own), dtype=complex)
        if added_pu:
            added, column[node] = complex(at_frequency(np.array(added_pu), self._share)), 1
            column, row = matrix.times(column) * (added / (1 + added * own[node])), matrix.times(column, True)
            own = own - column * row
        if inverter_pu is None or not inverter_pu.any():
            return own, np.zeros(len(own))
        # Each inverter is in phase with the rest of the current into a fault at its own terminals.
        voltage = matrix.times(inverter_pu * abs(own) / own)
        return own, abs((voltage - column * voltage[node]) / own)


class Factorised:
    """The network at one set of taps and motor infeeds."""

    def __init__(self, infeeds: Infeeds, solution: Solution, load_factor: Floats) -> None:
        self.infeeds = infeeds
        self._base_ka = base_ka(infeeds.grid)
        self._key = [np.array(part) for part in _key(solution, load_factor)]
        self._live = (solution.voltage_pu != 0) & ~np.isnan(self._base_ka)
        layout = Layout(read_series(infeeds.grid, solution.tap_multiplier, self._live))
        (initial, decayed), count = infeeds.shunts(load_factor), len(self._live)
        self._make = _Thevenin(layout, initial, count)
        self._peak = _Thevenin(layout, initial, count, _PEAK_FREQUENCY_SHARE)
        self._break = _Thevenin(layout, decayed, count)

    def serves(self, solution: Solution, load_factor: Floats) -> bool:
        return all(map(np.array_equal, self._key, _key(solution, load_factor)))

    def study(self, solution: Solution, extra: Infeed | None) -> Study:
        extra = extra or Infeed(0, 0.0, False)
        added_pu, current_pu = self.infeeds.of_extra(extra)
        inverter_pu = self.infeeds.inverter_pu.copy()
        inverter_pu[extra.node] += current_pu
        make_pu, inverters_at_make = self._make.seen(extra.node, added_pu, inverter_pu)
        break_pu, inverters_at_break = self._break.seen(extra.node, added_pu, inverter_pu)
        slow_pu, _ = self._peak.seen(extra.node, added_pu, None)
        kappa = 1.02 + 0.98 * np.exp(-3 * _PEAK_FREQUENCY_SHARE * slow_pu.real / slow_pu.imag)
        vm_pu, ka = abs(solution.voltage_pu), np.where(self._live, self._base_ka, np.nan)
        levels = Levels(
            np.sqrt(2) * (kappa * vm_pu / abs(make_pu) + inverters_at_make) * ka,
            (vm_pu / abs(break_pu) + inverters_at_break) * ka,
        )
        return Study(levels, make_pu, break_pu)


def _key(solution: Solution, load_factor: Floats) -> tuple[Floats, Floats, Floats]:
    return solution.tap_multiplier, load_factor, np.sign(abs(solution.voltage_pu))
