"""What P2 asks of a group of a given size."""

from bisect import bisect_left

import numpy as np

from fcpflow.network.model import Floats
from fcpflow.settings.study import Security


def p2_class(demand_mw: float, security: Security) -> str:
    return "ABCDEF"[bisect_left(security.class_limits_mw, demand_mw)]


def asked_after_two_mw(demand_mw: Floats, security: Security) -> Floats:
    """How much of this peak demand must still be met after a second outage."""
    class_d_mw = np.minimum(demand_mw - security.second_outage_above_mw, demand_mw / 3).clip(min=0)
    return np.where(demand_mw > security.class_limits_mw[3], 2 * demand_mw / 3, class_d_mw)


def allowed_after_two_mw(transfer_mw: Floats, security: Security) -> Floats:
    """The most peak demand that a second outage may cut off, given how much of it can be met some other way.

    This is `asked_after_two_mw`, solved for demand.
    """
    class_d_mw = np.maximum(security.second_outage_above_mw + transfer_mw, 3 * transfer_mw)
    return np.maximum(np.minimum(class_d_mw, security.class_limits_mw[3]), 1.5 * transfer_mw)
