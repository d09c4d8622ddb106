"""Tables of demand by group and year: forecasts, and the paths of named scenarios."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from math import isnan
from pathlib import Path

from fcpflow.errors import InputError, Note, assumption, listing
from fcpflow.readers.suggest import hint
from fcpflow.readers.tables import Table, read_table

EVERY_GROUP = "all"
Series = tuple[float, ...]
Parents = Mapping[str, str | None]


def read_forecast(path: Path, parents: Parents) -> tuple[dict[str, tuple[Series, Series]], list[Note]]:
    """Each group's demand and embedded generation. Rows of one group and year, as for substations, add up."""
    table = read_table(path, ["group", "year", "demand_mw"])
    _check_filled(table, path)
    columns = [table.numbers("demand_mw", required=True), table.numbers("generation_mw")]
    rows = _by_year(table, list(parents), named=False)
    table.check()
    found = {
        group: tuple(tuple(sum(_zero(column[row]) for row in year) for year in years) for column in columns)
        for (_, group), years in rows.items()
    }
    demand, notes = _completed({group: both[0] for group, both in found.items()}, parents, path)
    embedded, _ = _completed({group: both[1] for group, both in found.items()}, parents, path)
    given = table.has("generation_mw")
    return {group: (demand[group], embedded[group] if given else ()) for group in demand}, table.notes + notes


def read_paths(path: Path, parents: Parents) -> tuple[dict[str, dict[str, Series]], list[Note]]:
    """Group, then scenario, to demand year by year. Only its shape is used, so any unit will do."""
    table = read_table(path, ["scenario", "group", "year", "demand_mw"])
    _check_filled(table, path)
    demand = table.numbers("demand_mw", required=True)
    for row in (row for row, value in enumerate(demand) if value <= 0):
        table.fault(row, "demand_mw", "must be above 0")
    rows = _by_year(table, [*parents, EVERY_GROUP], named=True)
    table.check()
    paths: dict[str, dict[str, Series]] = defaultdict(dict)
    notes = list(table.notes)
    for scenario in dict.fromkeys(name for name, _ in rows):
        own = {
            g: tuple(float(demand[year].sum()) for year in ys) for (s, g), ys in rows.items() if s == scenario
        }
        common = None if EVERY_GROUP in parents else own.pop(EVERY_GROUP, None)
        own, summed = _completed(own, parents, path)
        notes += summed
        for group in parents:
            if series := own.get(group, common):
                paths[group][scenario] = series
    return dict(paths), list(dict.fromkeys(notes))


def check_years(table: Table, rows_by_year: Mapping[float, Sequence[int]], subject: str) -> None:
    years = sorted(rows_by_year)
    if len(years) < 2:
        table.fault(rows_by_year[years[0]][0], "year", f"{subject} needs at least two years")
    for before, year in pairwise(years):
        if year != before + 1:
            table.fault(rows_by_year[year][0], "year", f"{subject} has a gap between {before:g} and {year:g}")


def _check_filled(table: Table, path: Path) -> None:
    if len(table) == 0:
        raise InputError(f"{path}: has no rows under its header")


def _by_year(table: Table, known: list[str], named: bool) -> dict[tuple[str, str], list[list[int]]]:
    """For each scenario and group, the rows of each year in turn."""
    scenarios = table.texts("scenario", required=True) if named else [""] * len(table)
    spelling = {name.casefold(): name for name in known} | {name: name for name in known}
    rows: dict[tuple[str, str], dict[float, list[int]]] = defaultdict(lambda: defaultdict(list))
    cells = zip(
        scenarios, table.texts("group", required=True), table.numbers("year", required=True), strict=True
    )
    for row, (scenario, name, year) in enumerate(cells):
        group = spelling.get(name, spelling.get(name.casefold()))
        if name and group is None:
            table.fault(row, "group", f"there is no group '{name}'; {hint(name, known)}")
        elif group and not isnan(year):
            rows[scenario, group][year].append(row)
    today = min((year for years in rows.values() for year in years), default=0)
    for (scenario, group), years in rows.items():
        subject = f"{group} in {scenario}" if scenario else group
        check_years(table, years, subject)
        first = years[min(years)]
        if min(years) != today:
            table.fault(first[0], "year", f"{subject} must start with the table's first year, {today:g}")
        for year in (year for year in years if len(years[year]) != len(first)):
            table.fault(
                years[year][0],
                "year",
                f"{subject} has {len(years[year])} rows here, but {len(first)} at first",
            )
    return {key: [years[year] for year in sorted(years)] for key, years in rows.items()}


def _completed(
    series: dict[str, Series], parents: Parents, path: Path
) -> tuple[dict[str, Series], list[Note]]:
    """A group with no rows takes the sum of those that it feeds, if they all have some."""
    series, summed = dict(series), []
    for _ in range(3):  # a GSP, its BSPs and their primaries
        for group in parents:
            below = [child for child, parent in parents.items() if parent == group]
            if group not in series and below and all(child in series for child in below):
                series[group] = tuple(map(sum, zip(*(series[child] for child in below), strict=False)))
                summed.append(group)
    text = f"In {path.name}, these are the sum of the groups that they feed: {listing(summed)}."
    return series, [assumption(text)] if summed else []


def _zero(value: float) -> float:
    return 0.0 if isnan(value) else float(value)
