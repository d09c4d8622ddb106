"""What P2 asks of a group of a given size."""

from bisect import bisect_left

import numpy as np

from fcpflow.network.model import Floats
from fcpflow.settings.study import Security


def p2_class(demand_mw: float, security: Security) -> str:
    return "ABCDEF"[bisect_left(security.class_limits_mw, demand_mw)]


def allowed_after_two_mw(transfer_mw: Floats, security: Security) -> Floats:
    """The most peak demand that a second outage may cut off, given its transfer capacity.

    Class D must secure the smaller of a third of demand and the part above 100 MW; classes E and F,
    two thirds. This is those rules solved for demand.
    """
    class_d_mw = np.maximum(security.second_outage_above_mw + transfer_mw, 3 * transfer_mw)
    return np.maximum(np.minimum(class_d_mw, security.class_limits_mw[3]), 1.5 * transfer_mw)
