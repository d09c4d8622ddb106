"""The page of `headroom`: a heat map of substations by year, which the browser draws."""

from collections.abc import Sequence
from typing import Any

from fcpflow.reports import sites
from fcpflow.reports.pages.shell import render
from fcpflow.reports.site_words import cause
from fcpflow.results import Tables
from fcpflow.results.caveats import meanings

_NOT_STUDIED = {"caveats": "failed"}


def headroom_page(tables: Tables) -> str:
    table, measures = tables["substations"], sites.measures(tables.record)
    years, scenarios = sites.year_labels(table), list(table["scenario"].unique())
    texts = {"": 0}  # each is sent once, and cells hold its number
    groups: dict[str, dict[str, Any]] = {}
    for one in sites.series(table):
        site = {"name": one.substation, "kv": one.first["kv"], "scenarios": [None] * len(scenarios)}
        site = groups.setdefault(one.group, {}).setdefault(one.substation, site)
        site["scenarios"][scenarios.index(one.scenario)] = _packed(one, list(years), list(measures), texts)
    data = {
        "years": list(years.values()),
        "scenarios": scenarios,
        "measures": {column: measure._asdict() for column, measure in measures.items()},
        "groups": [{"name": name, "sites": list(own.values())} for name, own in groups.items()],
        "texts": list(texts),
        "caveats": meanings(table["caveats"].unique()),
    }
    return render(
        "headroom.html",
        title="Headroom at every substation",
        data=data,
        record=tables.record,
        scenarios=scenarios,
        measures=measures,
    )


def _packed(
    one: sites.Series, years: Sequence[int], columns: Sequence[str], texts: dict[str, int]
) -> dict[str, Any]:
    """A list by year for each column. Figures are in hundredths."""
    own = [one.years.get(year, _NOT_STUDIED) for year in years]
    figures = {
        column: [None if (value := row.get(column)) is None else round(value * 100) for row in own]
        for column in ("demand_mw", *columns)
    }
    words = {
        f"{prefix}limit": [cause(row, prefix) for row in own] for prefix in ("", *sites.GENERATORS.values())
    }
    words["caveats"] = [row["caveats"] for row in own]
    numbered = {key: [texts.setdefault(text, len(texts)) for text in cells] for key, cells in words.items()}
    lists = {key: _trimmed(cells) for key, cells in (figures | numbered).items()}
    return lists | {"out": [sites.runs_out(one, column) for column in columns]}


def _trimmed(cells: Sequence[int | None]) -> Sequence[int | None]:
    """The last cell stands for every later year."""
    end = len(cells)
    while end > 1 and cells[end - 1] == cells[end - 2]:
        end -= 1
    return cells[:end]
