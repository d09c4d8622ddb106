"""The largest generator that one state of the network can take."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from pandapower.auxiliary import pandapowerNet

from fcpflow.loadflow.faults import Infeed
from fcpflow.network.model import Floats
from fcpflow.planning.findings import Barrier
from fcpflow.planning.generation.flows import Flows
from fcpflow.planning.generation.minimum_demand import busbar_node
from fcpflow.planning.search.fault_limits import last_passing
from fcpflow.planning.search.replay import replayed_fault, solved_network, verified, verified_fault
from fcpflow.planning.search.worsening import WORSE_PER_UNIT
from fcpflow.planning.setup import Setup
from fcpflow.units import KVA_PER_MVA

_SAME_VOLTAGE = 0.1


class Export:
    def __init__(self, peak: Setup, flows: Flows | None = None) -> None:
        self.peak, self.flows = peak, flows or Flows(peak)
        self._faults: dict[bool, Barrier | None] = {}

    def barrier(self, synchronous: bool) -> Barrier | None:
        if synchronous not in self._faults:
            self._faults[synchronous] = self._fault(synchronous)
        found = [one for one in (self.flows.barrier, self._faults[synchronous]) if one]
        return min(found, key=lambda one: one.size_mva, default=None)

    def _fault(self, synchronous: bool) -> Barrier | None:
        """Only if it is below the limit from load flow."""
        if not self.peak.faults.assessed:
            return None
        duties, flow = self.peak.duties, self.flows.barrier
        top_kva = round((flow.size_mva if flow else self.flows.top_mva) * KVA_PER_MVA)

        def excess(kva: int) -> float:
            return float((self._felt(kva / KVA_PER_MVA, synchronous) / self._ceiling).max(initial=0.0)) - 1

        if top_kva == 0 or excess(top_kva) <= 0:
            return None
        kva = 0 if excess(1) > 0 else last_passing(excess, 1, top_kva)
        shares = self._felt((kva + 1) / KVA_PER_MVA, synchronous)
        row = int((shares / self._ceiling).max(axis=1).argmax())
        limit = duties.limit(row, np.where(shares > self._ceiling, shares, 0.0))
        return Barrier(kva / KVA_PER_MVA, "fault", limit, synchronous, bool(duties.busbars.guessed[row]))

    def adds_to_overstress(self, synchronous: bool) -> bool:
        """Whether a generator that fills the headroom raises a duty that is too high today."""
        barrier = self.barrier(synchronous)
        size_mva = barrier.size_mva if barrier else self.flows.top_mva
        if not (size_mva > 0 and self.peak.faults.assessed and (self._ceiling > 1).any()):
            return False
        return bool((self._felt(size_mva, synchronous) > 1).any())

    @cached_property
    def _today(self) -> Floats:
        duties = self.peak.duties
        today = duties.shares(0.0)
        # A default that is exceeded already is plainly not the rating, and is no bar to other groups.
        today[duties.busbars.guessed & duties.failing(0.0) & ~duties.owned_by([self.peak.position])] = np.nan
        return today

    @cached_property
    def _ceiling(self) -> Floats:
        """The share that each duty may reach. Switchgear that must be changed anyway may take a little more,
        unless it is in the generator's own group and at its voltage."""
        peak, duties = self.peak, self.peak.duties
        same_kv = np.isclose(peak.grid.buses.kv[duties.busbars.bus], peak.group.kv, rtol=_SAME_VOLTAGE)
        tolerant = duties.failing(0.0) & ~(duties.owned_by([peak.position]) & same_kv)
        raised = np.fmax(self._today + peak.study.fault_level.tolerated_rise_pct / 100, 1.0)
        return np.where(tolerant[:, None], raised, 1.0)

    def _felt(self, size_mva: float, synchronous: bool) -> Floats:
        """The shares of their limits of those duties that the generator raises; 0 for the rest."""
        shares = self.peak.duties.shares(0.0, Infeed(busbar_node(self.peak), size_mva, synchronous))
        return np.where(100 * (shares - self._today) > WORSE_PER_UNIT * size_mva, shares, 0.0)

    def replayed(self, barrier: Barrier | None) -> Barrier | None:
        """Raises StudyError if pandapower does not find the same."""
        if barrier is None or barrier.limit.verified:
            return barrier
        if barrier.kind == "fault":
            limit = verified_fault(self.peak, barrier.limit, self.just_too_large(barrier))
            self._faults[barrier.synchronous] = replace(barrier, limit=limit)
            return self._faults[barrier.synchronous]
        self.flows.barrier = replace(
            barrier, limit=verified(self.flows.setup_of(barrier.limit), barrier.limit)
        )
        return self.flows.barrier

    def solved(self, barrier: Barrier) -> pandapowerNet:
        if barrier.kind == "fault":
            return replayed_fault(self.peak, barrier.limit, self.just_too_large(barrier))[1]
        # The levels are set here, since some stored limits give them in another unit.
        limit = replace(
            barrier.limit, trigger_pct=self.just_too_large(barrier).mva, exact_pct=barrier.size_mva
        )
        return solved_network(self.flows.setup_of(barrier.limit), limit)[0]

    def just_too_large(self, barrier: Barrier) -> Infeed:
        return Infeed(busbar_node(self.peak), barrier.size_mva + 1 / KVA_PER_MVA, barrier.synchronous)
