"""Give a prepared network's rows other labels, leaving the network itself as it is."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from pandapower.auxiliary import pandapowerNet

from fcpflow.network.model import Array
from fcpflow.network.tables import BUS_COLUMNS, SWITCHED_TABLE, shallow_copy

LABELLED_TABLES = ("bus", "switch", *BUS_COLUMNS)


def labels_of(net: pandapowerNet) -> dict[str, list[int]]:
    return {name: net[name].index.tolist() for name in LABELLED_TABLES}


def relabelled(source: pandapowerNet, labels: Mapping[str, Sequence[int]]) -> pandapowerNet:
    """Each table's first rows take these labels. The rest follow on, as `append_rows` numbers them."""
    net = shallow_copy(source)
    new = {name: _mapping(source[name].index, labels.get(name, ())) for name in LABELLED_TABLES}
    for name in (name for name in LABELLED_TABLES if len(source[name])):
        table = source[name].set_axis(new[name].to_numpy())
        ends = ("bus",) if name == "switch" else BUS_COLUMNS.get(name, ())
        net[name] = table.assign(**{end: _mapped(table[end], new["bus"]) for end in ends})
    if len(switch := net.switch):
        element = switch["element"].to_numpy().copy()
        for kind, name in SWITCHED_TABLE.items():
            rows = switch["et"].to_numpy() == kind
            element[rows] = _mapped(switch["element"][rows], new[name])
        net["switch"] = switch.assign(element=element)
    return net


def _mapping(old: "pd.Index[int]", labels: Sequence[int]) -> "pd.Series[int]":
    first = max(labels, default=-1) + 1
    return pd.Series([*labels, *range(first, first + len(old) - len(labels))], index=old, dtype=np.int64)


def _mapped(column: "pd.Series[int]", mapping: "pd.Series[int]") -> Array:
    return np.asarray(mapping.loc[column].to_numpy(), dtype=column.to_numpy().dtype)
