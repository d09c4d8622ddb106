"""Find a table of demand by year under the headers that operators give it, and keep its peak season."""

from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from fcpflow.errors import listing
from fcpflow.readers.site_names import Level, SiteNames
from fcpflow.readers.tables import TypedTable, has_years, header_key, read_typed

DEMAND = "demand_mw"
NEEDS = "group or substation, and either year and demand_mw, or one for each year"
_OTHER_DEMANDS = ("MW_total", "peak_demand_mw", "peak_mw", "mw")
# In order of preference, with what a bare name in each is taken for.
_NAME_COLUMNS: dict[str, Level] = {
    "substation": "",
    "substation name": "",
    "site": "",
    "ESA": "",
    "primary": "primary",
    "primary substation": "primary",
    "group": "group",
    "BSP": "bsp",
    "GSP": "gsp",
}
_COLUMNS = ("scenario", "group", "year", DEMAND)


class ForecastTable(NamedTuple):
    table: TypedTable
    column: str  # that of the names
    level: Level


def is_header(row: list[str]) -> bool:
    is_named = not set(map(header_key, _NAME_COLUMNS)).isdisjoint(map(header_key, row))
    return is_named and any(has_years(row, column) for column in (DEMAND, *_OTHER_DEMANDS))


def read_forecast_table(path: Path, names: SiteNames, optional: tuple[str, ...] = ()) -> ForecastTable:
    table = read_typed(path, is_header, [*_COLUMNS, *optional], NEEDS)
    table.alias("scenario", ["scenario name", "pathway"])
    if table.has("year"):
        table.alias(DEMAND, _OTHER_DEMANDS)
    column = _name_column(table, names)
    table.tidy(["scenario", column], shared=["year", "season"], names=names.names)
    _keep_peak_season(table)
    quantities = table.texts("Output parameter")
    if other := next((row for row, name in enumerate(quantities) if name != quantities[0]), None):
        cause = f"has {listing(dict.fromkeys(quantities))}; keep the rows of peak demand alone"
        table.fault(other, "Output parameter", cause)
    return ForecastTable(table, column, _NAME_COLUMNS[column])


def _name_column(table: TypedTable, names: SiteNames) -> str:
    """Beside a group, a substation may be only a label for a part of its demand."""
    column = next(filter(table.has, _NAME_COLUMNS))
    if column == "group" or not table.has("group"):
        return column
    cells = set(table.texts(column))
    unknown = cells - names.match(cells, _NAME_COLUMNS[column]).found.keys()
    cause = f"rows are read by group, as column '{column}' has names that are no substation's"
    table.assume(cause, sorted(f"'{name}'" for name in unknown))
    return "group" if unknown else column


def _keep_peak_season(table: TypedTable) -> None:
    """Winter, or else the season with the most demand. A row with no season is kept."""
    seasons = table.names("season", required=False)
    if not (given := list(dict.fromkeys(filter(None, seasons)))):
        return
    totals: dict[str, float] = defaultdict(float)
    for season, mw in zip(seasons, table.numbers(DEMAND).tolist(), strict=True):
        totals[season] += mw if mw > 0 else 0
    winters = [season for season in given if "winter" in season.casefold()]
    if len(winters or given) > 1 and not table.has(DEMAND):
        table.fault(0, "season", f"has {listing(given)}; keep the season of peak demand alone")
    peak = max(winters or given, key=totals.__getitem__)
    if others := [season for season in given if season != peak]:
        table.assume(f"the season '{peak}' is taken as the peak, and these are left out", others)
    elif not winters:
        table.assume("the only season is taken as the peak", given)
    table.drop([row for row, season in enumerate(seasons) if season in others])
