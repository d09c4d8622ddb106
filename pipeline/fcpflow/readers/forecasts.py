"""Tables of demand by group and year: forecasts, and the paths of named scenarios."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

from fcpflow.errors import Note, assumption, listing
from fcpflow.readers.tables import Series, TypedTable, has_years, header_key, read_typed, read_yearly

EVERY_GROUP = "all"
Parents = Mapping[str, str | None]
_COLUMNS = ("scenario", "group", "year", "demand_mw")


def read_forecast(path: Path, parents: Parents) -> tuple[dict[str, tuple[Series, Series]], list[Note]]:
    """Each group's demand and embedded generation. Rows of one group and year, as for substations, add up."""
    table = _table(path, ["group"], [*_COLUMNS, "generation_mw"], list(parents))
    scenarios = table.names("scenario", required=False)
    if other := next((row for row, name in enumerate(scenarios) if name != scenarios[0]), None):
        cause = f"a forecast is one scenario, but this has {listing(dict.fromkeys(scenarios))}"
        table.fault(other, "scenario", f"{cause}; keep one, or name the file in growth.paths")
    found = _figures(table, scenarios, list(parents), ["generation_mw"])
    table.finish()
    demand, notes = _completed({group: one["demand_mw"] for (_, group), one in found.items()}, parents, path)
    generation = {group: one.get("generation_mw", ()) for (_, group), one in found.items()}
    embedded, _ = _completed(generation, parents, path)
    return {group: (demand[group], embedded[group]) for group in demand}, table.notes + notes


def read_paths(path: Path, parents: Parents) -> tuple[dict[str, dict[str, Series]], list[Note]]:
    """Group, then scenario, to demand year by year. Only its shape is used, so any unit will do."""
    known = [*parents, EVERY_GROUP]
    table = _table(path, ["scenario", "group"], _COLUMNS, known)
    scenarios: dict[str, dict[str, Series]] = defaultdict(dict)
    for (scenario, group), one in _figures(table, table.names("scenario"), known, positive=True).items():
        scenarios[scenario][group] = one["demand_mw"]
    table.finish()
    paths: dict[str, dict[str, Series]] = defaultdict(dict)
    notes = list(table.notes)
    for scenario, own in scenarios.items():
        common = None if EVERY_GROUP in parents else own.pop(EVERY_GROUP, None)
        own, summed = _completed(own, parents, path)
        notes += summed
        for group in parents:
            if series := own.get(group, common):
                paths[group][scenario] = series
    return dict(paths), list(dict.fromkeys(notes))


def _table(path: Path, labels: list[str], columns: Sequence[str], known: list[str]) -> TypedTable:
    def is_header(row: list[str]) -> bool:
        return set(labels) <= set(map(header_key, row)) and has_years(row, "demand_mw")

    needs = f"{listing(labels)}, and either year and demand_mw, or one for each year"
    table = read_typed(path, is_header, columns, needs)
    table.tidy(labels, shared=["scenario", "year"], names=known)
    return table


def _figures(
    table: TypedTable,
    scenarios: list[str],
    known: list[str],
    optional: Sequence[str] = (),
    positive: bool = False,
) -> dict[tuple[str, str], dict[str, Series]]:
    """By scenario and group, from the table's first year, which is today."""
    pairs = zip(scenarios, table.names("group", known), strict=True)
    found = read_yearly(table, [pair if pair[1] else None for pair in pairs], "demand_mw", optional, positive)
    today = min((one.first_year for one in found.values()), default=0)
    for (_, group), one in found.items():
        if one.first_year != today:
            table.fault(one.row, "year", f"{group} must start with the table's first year, {today}")
    return {pair: one.figures for pair, one in found.items()}


def _completed(
    series: dict[str, Series], parents: Parents, path: Path
) -> tuple[dict[str, Series], list[Note]]:
    """A group with no rows takes the sum of those that it feeds, if they all have some."""
    series, summed = dict(series), []
    children = defaultdict(list)
    for child, parent in parents.items():
        children[parent].append(child)
    for _ in range(3):  # a GSP, its BSPs and their primaries
        for group in parents:
            below = children[group]
            if group not in series and below and all(child in series for child in below):
                series[group] = tuple(map(sum, zip(*(series[child] for child in below), strict=False)))
                summed.append(group)
    text = f"In {path.name}, these are the sum of the groups that they feed: {listing(summed)}."
    return series, [assumption(text)] if summed else []
