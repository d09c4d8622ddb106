"""All that a group's outcome depends on, as one digest."""

import hashlib
import json
from importlib.metadata import version

import numpy as np
from pandapower.auxiliary import pandapowerNet

from fcpflow.jobs.tasks import Task
from fcpflow.network.labels import LABELLED_TABLES, relabelled
from fcpflow.network.saving import network_json
from fcpflow.network.tables import texts
from fcpflow.source import PACKAGE_DIGEST

# These act before or after a group's study, or only through figures that the task carries anyway.
_NO_EFFECT = {"network": True, "ltds": True, "growth": True, "pricing": True, "sensitivity": True}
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


def task_digest(task: Task, area_digest: str) -> str:
    parts = [
        code_digest(),
        area_digest,
        task.study.model_dump_json(exclude={**_NO_EFFECT, "reinforcement": {"catalogue"}}),
        task.catalogue.model_dump_json(),
        [task.group.name, task.sweep_to_pct, task.engine, task.verify, task.reported, task.test_size_mva],
    ]
    return digest(json.dumps(parts))


def digest(text: str) -> str:
    return hashlib.sha256(text.encode("utf-8", "backslashreplace")).hexdigest()
