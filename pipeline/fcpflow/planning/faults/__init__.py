"""Fault duty at each busbar against its switchgear, as demand grows or a generator connects."""

from fcpflow.planning.faults.duties import Duties
from fcpflow.planning.faults.levels import PeakFaults

__all__ = ["Duties", "PeakFaults"]
