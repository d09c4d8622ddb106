"""Say what is wrong with an input, what is assumed about it, and which groups it holds."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fcpflow import planning
from fcpflow.commands.stages.group_tasks import plan_tasks
from fcpflow.commands.stages.inputs import Inputs, Source, load_inputs
from fcpflow.errors import InputError, Note
from fcpflow.planning import Firm, firm_capacities
from fcpflow.quiet import quiet_pandapower

_GROUP_COLUMNS = ["group", "parent", "kv", "demand_mw", "demand_mva", "p2_class", "branches"]


@dataclass(frozen=True, eq=False)
class Check:
    """The tables are empty where there are faults."""

    faults: tuple[str, ...]
    notes: tuple[Note, ...]
    groups: pd.DataFrame
    firm_capacity: pd.DataFrame  # published against computed, where the input gives it


def check(source: Source = None, *, settings: Mapping[str, Any] | None = None) -> Check:
    """Read an input as `run` would, and study nothing. Bad input is returned in `faults`, not raised.

    Args:
        source: A study file, a network file, a folder of LTDS tables or a pandapower network.
        settings: Study keys to set.
    """
    notes: list[Note] = []
    try:
        with quiet_pandapower():
            inputs = load_inputs(source, settings, notes)
        notes += plan_tasks(inputs, (), "native", "binding").notes
    except InputError as error:
        empty = pd.DataFrame(columns=_GROUP_COLUMNS), pd.DataFrame(columns=list(Firm._fields))
        return Check(error.faults, tuple(notes), *empty)
    firm = [row for area in inputs.areas for row in firm_capacities(area.grid, inputs.study)]
    table = pd.DataFrame(firm, columns=list(Firm._fields)).astype({"computed_mva": float})
    return Check((), tuple(notes), _groups(inputs), table)


def _groups(inputs: Inputs) -> pd.DataFrame:
    rows = [
        (
            group.name,
            group.parent or "",
            group.kv,
            group.demand_mw,
            group.demand_mva,
            planning.p2_class(group.demand_mw, inputs.study.security),
            np.count_nonzero(area.branch_group == position),
        )
        for area in inputs.areas
        for position, group in enumerate(area.groups)
    ]
    return pd.DataFrame(rows, columns=_GROUP_COLUMNS)
