"""Say what is wrong with an input, what is assumed about it, and which groups it holds."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fcpflow import planning
from fcpflow.commands.stages.group_tasks import plan_tasks
from fcpflow.commands.stages.inputs import Inputs, Source, given_keys, load_inputs
from fcpflow.commands.stages.questions import questions
from fcpflow.errors import InputError, Note
from fcpflow.network.plant_names import PlantNames
from fcpflow.planning import Firm, firm_capacities
from fcpflow.quiet import quiet_pandapower
from fcpflow.reports.questions.asking import Question
from fcpflow.reports.questions.study_file import write_study_file

_GROUP_COLUMNS = ["group", "parent", "kv", "demand_mw", "demand_mva", "p2_class", "branches"]


@dataclass(frozen=True, eq=False)
class Check:
    """The tables are empty where the input has faults."""

    faults: tuple[str, ...]
    notes: tuple[Note, ...]
    groups: pd.DataFrame
    firm_capacity: pd.DataFrame  # published against computed, where the input gives it
    questions: tuple[Question, ...] = ()  # those that need no load flow


def check(
    source: Source = None,
    *,
    settings: Mapping[str, Any] | None = None,
    write_study: str | os.PathLike[str] | None = None,
) -> Check:
    """Read an input as `run` would, and study nothing. Bad input is returned in `faults`, not raised.

    Args:
        source: A study file, a network file, a folder of LTDS tables or a pandapower network.
        settings: Study keys to set.
        write_study: A new `.toml` file, to hold a commented study of this input. A file that is
            already there is a fault, and is left alone. Nothing is written if the input has faults.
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
    asked = questions(inputs, notes, [PlantNames(area.grid) for area in inputs.areas])
    checked = Check((), tuple(notes), _groups(inputs), table, tuple(asked))
    if write_study is not None:
        try:
            write_study_file(Path(write_study), given_keys(source, settings), inputs.study, asked)
        except InputError as error:
            return replace(checked, faults=error.faults)
    return checked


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
