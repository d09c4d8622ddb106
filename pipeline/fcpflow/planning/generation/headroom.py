"""The largest generator that one state of the network can take."""

from dataclasses import replace

from pandapower.auxiliary import pandapowerNet

from fcpflow.loadflow.faults import Infeed
from fcpflow.planning.findings import Barrier, Limit
from fcpflow.planning.generation.fault_duty import FaultDuty
from fcpflow.planning.generation.flows import Flows
from fcpflow.planning.generation.minimum_demand import busbar, busbar_node
from fcpflow.planning.search.replay import replayed_fault, solved_network, verified, verified_fault
from fcpflow.planning.setup import Setup
from fcpflow.units import KVA_PER_MVA


class Export:
    def __init__(self, peak: Setup, flows: Flows | None = None) -> None:
        self.peak, self.flows = peak, flows or Flows(peak)
        self._faults: dict[bool, Barrier | None] = {}
        self._duty = FaultDuty(peak, busbar(peak))

    def barrier(self, synchronous: bool) -> Barrier | None:
        if synchronous not in self._faults:
            top_mva = self.flows.barrier.size_mva if self.flows.barrier else self.flows.top_mva
            self._faults[synchronous] = self._duty.barrier(top_mva, synchronous)
        found = [one for one in (self.flows.barrier, self._faults[synchronous]) if one]
        return min(found, key=lambda one: one.size_mva, default=None)

    def overstressed(self, size_mva: float, synchronous: bool) -> Limit | None:
        """A fault limit that this size breaks, or as much of it as the flows allow. It is replayed."""
        size_mva = min(size_mva, self.flows.barrier.size_mva if self.flows.barrier else self.flows.top_mva)
        barrier = self._duty.overstressed(size_mva, synchronous)
        return verified_fault(self.peak, barrier.limit, self.just_too_large(barrier)) if barrier else None

    def adds_to_overstress(self, synchronous: bool) -> bool:
        """Whether a generator that fills the headroom raises a duty that is too high today."""
        barrier = self.barrier(synchronous)
        return self._duty.adds_to_overstress(barrier.size_mva if barrier else self.flows.top_mva, synchronous)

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
