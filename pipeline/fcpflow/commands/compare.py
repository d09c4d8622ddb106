"""Set two finished runs side by side."""

import os

from fcpflow.commands.read_results import read_results
from fcpflow.commands.stages.charge_causes import charge_causes
from fcpflow.commands.stages.repricing import make_tables, write_tables
from fcpflow.errors import InputError
from fcpflow.reports.changes import change_notes, change_rows
from fcpflow.reports.heading import study_title
from fcpflow.results import Results, Tables


def compare(
    old: str | os.PathLike[str] | Results,
    new: str | os.PathLike[str] | Results,
    out: str | os.PathLike[str] | None = None,
) -> Tables:
    """Return what changed, as `group_changes` and a table each for limits, schemes and the rest.

    `charge_causes` splits each change in a demand charge among demand, growth, network, costs and settings.

    Args:
        old: A results folder, or what `run` returned.
        new: The same for the later run. Every change is new less old.
        out: The folder to write to. None writes nothing.
    """
    runs: list[Results] = []
    faults: list[str] = []
    for source in (old, new):
        try:
            runs.append(source if isinstance(source, Results) else read_results(source))
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(list(dict.fromkeys(faults)))
    names = {
        side: f"the {side} run" if isinstance(source, Results) else os.fspath(source)
        for side, source in (("old", old), ("new", new))
    }
    rows = change_rows(*runs)
    rows["charge_causes"], notes = charge_causes(*runs)
    tables = make_tables(
        "compare", rows, names, [*change_notes(*runs), *notes], title=study_title(runs[1].record)
    )
    return write_tables(out, tables, _page)


def _page(tables: Tables) -> str:
    from fcpflow.reports.pages.compare import compare_page

    return compare_page(tables)
