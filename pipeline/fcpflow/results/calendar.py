"""The calendar year beside each number of years ahead."""

from collections.abc import Iterable, Mapping
from math import floor
from typing import Any

from fcpflow.results.columns import YEARS

Row = Mapping[str, Any]

_MOST_YEARS = 1000  # further off is no date at all; a typed table's years are calendar years already
# By table, each column of years ahead and the one that dates it.
_DATED = {
    "groups": {"limit_years": "limit_year"},
    "reinforcements": {"years": "year"},
    "deferral": {"until_years": "until_year"},
    "incremental": {"first_year": "first_calendar_year", "last_year": "last_calendar_year"},
    "sensitivity": {"trigger_years": "trigger_year"},
    "monte_carlo": {f"trigger_years_p{percent}": f"trigger_year_p{percent}" for percent in (10, 50, 90)},
    "headroom": {"year": "calendar_year"},
}


def _calendar_year(years: float | None, base_year: int) -> int | None:
    """From the years as a table shows them, so that 2.99999 is not a year earlier than 3."""
    if years is None or not years <= _MOST_YEARS:
        return None
    return base_year + floor(round(years, YEARS.digits))


def with_calendar_years(table: str, rows: Iterable[Row], base_year: int) -> list[Row]:
    columns = _DATED.get(table, {}).items()
    return [
        {**row, **{dated: _calendar_year(row.get(ahead), base_year) for ahead, dated in columns}}
        for row in rows
    ]
