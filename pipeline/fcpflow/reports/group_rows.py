"""Each group of a run with all its rows, for the page and the workbook's summary."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import pandas as pd

from fcpflow.results.run_tables import TABLES

Row = dict[str, Any]

# What is not known comes before what is known to be years away.
_URGENCY = ("exceeded", "failed", "incomplete", "limited", "secure")


def rows(table: pd.DataFrame) -> list[Row]:
    """An empty figure is None, which a chart leaves out."""
    columns = {name: [None if pd.isna(cell) else cell for cell in table[name].tolist()] for name in table}
    return [dict(zip(map(str, columns), row, strict=True)) for row in zip(*columns.values(), strict=True)]


def group_rows(tables: Mapping[str, pd.DataFrame]) -> list[Row]:
    """Each row of the groups table, with its rows of every other table under that table's name."""
    found: dict[str, dict[str, list[Row]]] = {}
    for name in TABLES:
        found[name] = defaultdict(list)
        for row in rows(tables[name]):
            found[name][row["group"]].append(row)
    groups = []
    for name, (row,) in found.pop("groups").items():
        group = row | {table: own[name] for table, own in found.items()}
        groups.append(
            group | {"state": row["status"].partition(":")[0], "charge": _dearest(group["charges"])}
        )
    return groups


def urgency(group: Row) -> tuple[int, bool, float, float]:
    years = group["limit_years"]
    return _URGENCY.index(group["state"]), years is None, years or 0, -(group["spend_in_horizon_gbp"] or 0)


def _dearest(charges: list[Row]) -> Row | None:
    """The demand charge of the dearest period. One that is not known could be the dearest."""
    total = "with_upstream_gbp_per_kva_year"
    demand = [row for row in charges if row["side"] == "demand"]
    return max(demand, key=lambda row: (row[total] is None, row[total] or 0), default=None)
