"""The one finding that planning hands to pricing just as it is."""

from typing import NamedTuple


class Use(NamedTuple):
    """How demand at one bus loads one branch, under that branch's worst outage."""

    bus: str
    branch: str
    owner: str
    flow_mva: float
    capacity_mva: float
    cost_gbp: float
    mva_per_mva: float
