"""Digests of the code and the network, which every saved result depends on."""

import hashlib
import json
from importlib.metadata import version

import numpy as np
from pandapower.auxiliary import pandapowerNet

from fcpflow.network.labels import LABELLED_TABLES, relabelled
from fcpflow.network.saving import network_json
from fcpflow.network.tables import texts
from fcpflow.source import PACKAGE_DIGEST

_SOLVER_VERSIONS = [version(name) for name in ("pandapower", "numba", "numpy", "scipy")]


def code_digest() -> str:
    return digest(json.dumps([PACKAGE_DIGEST, _SOLVER_VERSIONS]))


def network_digest(net: pandapowerNet) -> str:
    """Whatever its row labels, which shift when rows are added to another supply area."""
    tables = [net[name] for name in LABELLED_TABLES if len(net[name])]
    # Notes give an unnamed row's label, and the JSON form has one null for both blank and infinite cells.
    unnamed = [table.index[texts(table, "name") == ""].tolist() for table in tables]
    cells = [table.select_dtypes("floating").to_numpy(np.float64, na_value=np.nan) for table in tables]
    infinite = [np.flatnonzero(values == sign * np.inf).tolist() for values in cells for sign in (1, -1)]
    return digest(json.dumps([network_json(relabelled(net, {})), unnamed, infinite]))


def digest(text: str) -> str:
    return hashlib.sha256(text.encode("utf-8", "backslashreplace")).hexdigest()
