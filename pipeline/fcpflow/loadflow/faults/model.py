"""Fault levels of one grid, at any pre-fault state."""

from functools import cached_property, lru_cache

import numpy as np
from pandapower.auxiliary import pandapowerNet

from fcpflow.errors import Note
from fcpflow.loadflow.engine import Solution
from fcpflow.loadflow.faults.data import Infeed, Levels, Study
from fcpflow.loadflow.faults.earthing import earthing_notes
from fcpflow.loadflow.faults.g74 import Factorised
from fcpflow.loadflow.faults.iec_60909 import iec_60909
from fcpflow.loadflow.faults.infeeds import InfeedReader
from fcpflow.loadflow.faults.replay import passive_network, replay_g74
from fcpflow.loadflow.faults.zero_sequence import ZeroSequence, has_earth_data
from fcpflow.network.model import Complexes, Floats, Grid
from fcpflow.network.tables import solvable_copy
from fcpflow.settings.fault_level import FaultLevel

_REPLAYS_KEPT = 4


class FaultModel:
    """The intact network, with all in-service generation whatever its F factor.

    Each `solution` must be of the intact network. `load_factor` is by node, and scales motor infeed;
    a second row, if it has one, holds the MVA of new demand.
    """

    def __init__(self, grid: Grid, settings: FaultLevel, reader: InfeedReader | None = None) -> None:
        self.grid, self.settings = grid, settings
        self._infeeds = (reader or InfeedReader()).read(grid, settings)
        self._factorised: list[Factorised] = []  # the latest first
        self._passive = lru_cache(1)(lambda taps: passive_network(grid, np.frombuffer(taps)))
        self._replays: dict[object, tuple[Floats, pandapowerNet]] = {}
        self.assessed: bool = self._infeeds.assessed

    @property
    def notes(self) -> list[Note]:
        """Where nothing is assessed, nothing rests on an assumption."""
        notes = [*self._infeeds.notes, *earthing_notes(self.grid.net)]
        return [note for note in notes if self.assessed or note.level == "warning"]

    @property
    def has_earth_data(self) -> bool:
        """If not, no node has a single-phase level."""
        return has_earth_data(self.grid.net)

    def levels(self, solution: Solution, load_factor: Floats, extra: Infeed | None = None) -> Levels:
        """Three-phase. Quickest when the taps and load factors are those of one of the two calls before."""
        if not self.assessed:
            return self._unknown()
        return _where_live(self._study(solution, load_factor, extra).levels, solution)

    def single_phase(self, solution: Solution, load_factor: Floats) -> Levels:
        """Phase to earth. NaN also where zero-sequence data are missing."""
        if not self.assessed:
            return self._unknown()
        (make_ka, break_ka), *positive_pu = self._study(solution, load_factor, None)
        at_make, at_break = (3 * abs(z) / abs(2 * z + self._zero_sequence_pu) for z in positive_pu)
        return _where_live(Levels(make_ka * at_make, break_ka * at_break), solution)

    def replay(
        self, solution: Solution, load_factor: Floats, extra: Infeed | None = None, at_break: bool = False
    ) -> tuple[Floats, pandapowerNet]:
        """The three-phase make or break level again, through `calc_sc`, and the network that it ran on.

        With the G74 additions, `res_bus_sc` is at IEC 60909's 1.1 pu before the fault.
        """
        key = solution.voltage_pu.tobytes(), load_factor.tobytes(), extra, at_break
        if key not in self._replays:  # one run serves every busbar
            self._replays = dict(list(self._replays.items())[1 - _REPLAYS_KEPT :])
            self._replays[key] = self._replay(solution, load_factor, extra, at_break)
        return self._replays[key]

    def _replay(
        self, solution: Solution, load_factor: Floats, extra: Infeed | None, at_break: bool
    ) -> tuple[Floats, pandapowerNet]:
        if not self.assessed:
            return self._unknown()[at_break], solvable_copy(self.grid.net)
        if self.settings.g74:
            passive = self._passive(solution.tap_multiplier.tobytes())
            levels, net = replay_g74(self._infeeds, passive, solution, load_factor, extra, at_break)
            return levels[at_break], net
        study, net = iec_60909(self._infeeds, extra)
        return _where_live(study.levels, solution)[at_break], net

    def _study(self, solution: Solution, load_factor: Floats, extra: Infeed | None) -> Study:
        if not self.settings.g74:
            return self._iec if extra is None else iec_60909(self._infeeds, extra)[0]
        known = next((one for one in self._factorised if one.serves(solution, load_factor)), None)
        known = known or Factorised(self._infeeds, solution, load_factor)
        self._factorised = [known, *[one for one in self._factorised if one is not known][:1]]
        return known.study(solution, extra)

    @cached_property
    def _iec(self) -> Study:
        return iec_60909(self._infeeds, None)[0]

    @cached_property
    def _zero_sequence_pu(self) -> Complexes:
        return ZeroSequence(self._infeeds).impedance_pu()

    def _unknown(self) -> Levels:
        return Levels(*np.full((2, len(self.grid.nodes.held_pu)), np.nan))


def _where_live(levels: Levels, solution: Solution) -> Levels:
    return Levels(*(np.where(solution.voltage_pu != 0, ka, np.nan) for ka in levels))
