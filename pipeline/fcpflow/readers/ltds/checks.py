"""Values that cannot be right, in the rows that will be used."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from fcpflow.readers.ltds.findings import Findings
from fcpflow.readers.ltds.layout import Layout
from fcpflow.readers.ltds.loading import Tables
from fcpflow.readers.ltds.spelling import is_one_of

Rule = tuple[str, Any, str]  # a field, the rows that break the rule, and the cause


def check_values(tables: Tables, findings: Findings) -> None:
    """A cell that could not be read is blank by now, and is not reported twice."""
    reported = {fault.partition("': ")[0] for fault in findings.faults}
    found = Findings()
    for kind, rows in tables.rows.items():
        headers = tables.layout.headers(kind)
        for field, bad, cause in _rules(kind, rows, tables.layout):
            found.refuse(rows, bad, headers.get(field, field), cause)
    findings.faults += [fault for fault in found.faults if fault.partition("': ")[0] not in reported]


def check_ends(tables: Tables, findings: Findings) -> None:
    """Before rows are joined by name, when it is not yet known which will be used."""
    for kind in ("circuits", "two_winding"):
        rows = tables.rows[kind]
        for field, bad, cause in _end_rules(rows) if not findings.faults else ():
            if field != "lv_node":
                findings.refuse(rows, bad, tables.layout.headers(kind).get(field, field), cause)


def _rules(kind: str, rows: pd.DataFrame, layout: Layout) -> Iterator[Rule]:
    for field in rows.columns:
        if field.endswith(("rating", "_ka", "length_km", "capacity", "export_mw")) or field[:2] in (
            "r",
            "r_",
        ):
            yield field, rows[field] < 0, "is negative"
    if kind == "demand":
        factor = rows["power_factor"]
        yield (
            "power_factor",
            ~rows["removed"] & (factor != 0) & ((factor < 0.1) | (factor > 1)),
            "must be from 0.1 to 1",
        )
        yield "minimum_pct", (rows["minimum_pct"] < 0) | (rows["minimum_pct"] > 100), "must be from 0 to 100"
    elif kind == "circuits":
        yield from _end_rules(rows)
        is_switch = is_one_of(rows["equipment"], [*layout.words.breakers, *layout.words.switches])
        yield "x", rows["x"].isna() & ~is_switch, "is blank, and the row is not a switch"
    elif kind.endswith("winding"):
        yield from _end_rules(rows)
        for field in (field for field in rows.columns if field[:2] in ("x", "x_")):
            yield field, ~(rows[field] > 0), "must be above 0"
        yield "tap_min", rows["tap_min"] > rows["tap_max"], "is above the highest tap"


def _end_rules(rows: pd.DataFrame) -> Iterator[Rule]:
    for field in rows.columns:
        if field.endswith("node"):
            yield field, rows[field] == "", "is blank"
        elif field.endswith("kv"):
            yield field, ~rows[field].between(0.1, 1000), "must be from 0.1 to 1000 kV"
