"""Headroom laid out as in a Network Headroom Report: a row for each substation and scenario, by year."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

import pandas as pd

from fcpflow.reports import sites
from fcpflow.results.columns import COUNT, POWER, TEXT, Column

_SHEETS = {
    sites.DEMAND: "demand headroom",
    "inverter_headroom_mva": "inverter headroom",
    "synchronous_headroom_mva": "synchronous headroom",
}
_LEADING = {"Substation": TEXT, "Group": TEXT, "Voltage (kV)": COUNT, "Scenario": TEXT, "Unit": TEXT}


class Sheet(NamedTuple):
    name: str
    headings: list[str]
    rows: list[list[Any]]
    columns: list[Column]


def headroom_sheets(table: pd.DataFrame, record: sites.Row) -> Iterator[Sheet]:
    found, years, measures = sites.series(table), sites.year_labels(table), sites.measures(record)
    headings = [*_LEADING, *years.values(), "Runs out", "Caveats"]
    columns = [*_LEADING.values(), *[POWER] * len(years), TEXT, TEXT]
    caveats = list(map(_dated_caveats, found))
    for column in (column for column in _SHEETS if column in measures):
        rows = [
            [
                *(one.substation, one.group, one.first["kv"], one.scenario, measures[column].unit),
                *(one.years.get(year, {}).get(column) for year in years),
                sites.runs_out(one, column),
                words,
            ]
            for one, words in zip(found, caveats, strict=True)
        ]
        yield Sheet(_SHEETS[column], headings, rows, columns)


def headroom_notes(record: sites.Row) -> Iterator[str]:
    for measure in sites.measures(record).values():
        yield f"{measure.name} ({measure.unit}): {measure.meaning}"
    if power_factor := record["settings"].get("headroom", {}).get("power_factor"):
        yield f"New demand is at a power factor of {power_factor:g}."
    yield "Headroom is before any reinforcement but committed works."
    yield "Each figure is for one substation alone. Neighbours share circuits, so figures cannot be added."
    yield "A negative figure is marked in red. Demand there must fall by that much."
    yield "An empty cell is not zero, and not a pass. Read the caveats beside it."
    yield 'Runs out is the first year with no headroom. It says "by" if the year before was not studied.'
    yield "The substations sheet has every figure, with the limit and the outage that set it."
    if record.get("base_year") is None:
        yield "The calendar year of the model is not known, so +3 means three years ahead."


def _dated_caveats(one: sites.Series) -> str:
    """Such as "intertrip; not-cleared-here (2031 to 2035, 2050)"."""
    years, parts = list(one.years.values()), []
    for word in sites.caveat_words(years):
        has_word = [word in row["caveats"].split() for row in years]
        runs = groupby(zip(has_word, years, strict=True), key=lambda pair: pair[0])
        labels = [[sites.year_label(row) for _, row in run] for has, run in runs if has]
        spans = ", ".join(f"{run[0]} to {run[-1]}" if run[1:] else run[0] for run in labels)
        parts.append(word if all(has_word) else f"{word} ({spans})")
    return "; ".join(parts)
