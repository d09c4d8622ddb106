"""An empty pandapower network. pandapower takes half a second over its many tables, so one is copied."""

from copy import deepcopy
from functools import cache
from typing import Any

import pandas as pd
from pandapower.auxiliary import pandapowerNet
from pandapower.create import create_empty_network


def empty_network(with_types: bool = True, **values: Any) -> pandapowerNet:
    """`values` are such as `name`, `f_hz` and `sn_mva`. The types are pandapower's standard ones."""
    first = _first()
    net = pandapowerNet(
        {k: v.copy() if isinstance(v, pd.DataFrame) else deepcopy(v) for k, v in first.items()}
    )
    net.update(values if with_types else values | {"std_types": {kind: {} for kind in first.std_types}})
    return net


@cache
def _first() -> pandapowerNet:
    return create_empty_network()
