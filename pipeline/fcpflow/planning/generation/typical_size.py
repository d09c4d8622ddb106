"""The size of the test generator."""

from collections.abc import Iterable

import numpy as np
from pandapower.auxiliary import pandapowerNet

from fcpflow.network.tables import flags, numbers

PERCENTILE = 85
_SAME_VOLTAGE = 0.1


def typical_size_mva(nets: Iterable[pandapowerNet], kv: float) -> float | None:
    """From the existing and planned generators at that voltage; None if there are none."""
    sizes_mva: list[float] = []
    for net in nets:
        for table in (net.sgen, net.gen):
            counted = (flags(table, "in_service") | flags(table, "planned")) & ~flags(table, "slack")
            counted &= np.isclose(numbers(net.bus.loc[table["bus"]], "vn_kv"), kv, rtol=_SAME_VOLTAGE)
            size_mva = np.fmax(
                numbers(table, "sn_mva"), np.hypot(numbers(table, "p_mw"), numbers(table, "q_mvar", 0.0))
            )
            sizes_mva += size_mva[counted & (size_mva > 0)].tolist()
    return float(np.percentile(sizes_mva, PERCENTILE)) if sizes_mva else None
