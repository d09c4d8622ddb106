"""How to read substations.csv, for the terminal, the page and the workbook."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

Row = Mapping[str, Any]


class Measure(NamedTuple):
    name: str
    unit: str
    meaning: str


DEMAND = "demand_headroom_mw"
MEASURES = {
    DEMAND: Measure(
        "Demand",
        "MW",
        "The most extra demand at this one substation that breaks no limit anywhere, with the rest of the "
        "area at that year's demand. It allows for second outages where the security standard asks.",
    ),
    "single_outage_headroom_mw": Measure(
        "Demand, single outages only", "MW", "As demand headroom, but with second outages left out."
    ),
    "site_headroom_mw": Measure(
        "Demand, site's transformers only",
        "MW",
        "The extra demand that the site's own transformers could carry, as operators publish it. "
        "The network around them may allow less. A site with no transformers has no figure.",
    ),
    "synchronous_headroom_mva": Measure(
        "Synchronous generation", "MVA", "The largest synchronous generator that breaks no limit."
    ),
    "inverter_headroom_mva": Measure(
        "Inverter generation",
        "MVA",
        "The largest inverter, such as solar or a battery, that breaks no limit.",
    ),
}
GENERATORS = {"synchronous_headroom_mva": "synchronous_", "inverter_headroom_mva": "inverter_"}


class Series(NamedTuple):
    """One substation in one scenario."""

    substation: str
    group: str
    scenario: str
    years: dict[int, Row]  # by years ahead, in order

    @property
    def first(self) -> Row:
        return next(iter(self.years.values()))


def rows(table: pd.DataFrame) -> list[Row]:
    """An empty figure is None."""
    names = list(map(str, table))
    cells = table.astype(object).where(table.notna(), None).to_numpy().tolist()
    return [dict(zip(names, row, strict=True)) for row in cells]


def series(table: pd.DataFrame) -> list[Series]:
    found: dict[tuple[str, str, str], dict[int, Row]] = {}
    for row in rows(table):
        found.setdefault((row["substation"], row["group"], row["scenario"]), {})[row["years_ahead"]] = row
    return [Series(*key, dict(sorted(years.items()))) for key, years in found.items()]


def year_labels(table: pd.DataFrame) -> dict[int, str]:
    """By years ahead, in order."""
    dates = table[["years_ahead", "year"]].drop_duplicates().sort_values("years_ahead")
    return {row["years_ahead"]: year_label(row) for row in rows(dates)}


def year_label(row: Row) -> str:
    """As `--year` takes it."""
    return f"+{row['years_ahead']}" if row["year"] is None else str(row["year"])


def measures(record: Row) -> dict[str, Measure]:
    """Those that were studied."""
    has_generation = record["settings"].get("generation", {}).get("enabled", True)
    return {column: one for column, one in MEASURES.items() if has_generation or column not in GENERATORS}


def has_failed(row: Row) -> bool:
    return "failed" in row["caveats"].split()


def first_without_room(one: Series, column: str = DEMAND) -> Row | None:
    return next((row for row in one.years.values() if row[column] is not None and row[column] <= 0), None)


def runs_out(one: Series, column: str = DEMAND) -> str:
    """The first year with no headroom, or "by" it if the year before has no figure. Empty if none does."""
    row = first_without_room(one, column)
    if row is None:
        return "not known" if any(map(has_failed, one.years.values())) else ""
    before = one.years.get(row["years_ahead"] - 1)
    is_exact = row["years_ahead"] == 0 or (before is not None and not has_failed(before))
    return year_label(row) if is_exact else f"by {year_label(row)}"


def caveat_words(years: Sequence[Row]) -> list[str]:
    """Those of any of these years."""
    cells = dict.fromkeys(row["caveats"] for row in years)
    return list(dict.fromkeys(word for cell in cells for word in cell.split()))
