"""Tables of demand by year, for substations or groups: a forecast, and the paths of named scenarios."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal, NamedTuple

from fcpflow.errors import InputError, Note, assumption, listing
from fcpflow.pricing.figures import is_dated
from fcpflow.pricing.plan import Figures
from fcpflow.readers.forecast_table import DEMAND, NEEDS, ForecastTable, is_header, read_forecast_table
from fcpflow.readers.site_names import Place, Places, SiteNames
from fcpflow.readers.suggest import name_key
from fcpflow.readers.tables import TypedTable, Yearly, read_yearly, read_years
from fcpflow.readers.tables.archives import gather_sheets, table_files
from fcpflow.readers.tables.table import TITLE_ROWS

EVERY_GROUP = "all"
_MOST_HINTS = 20  # each searches every name
_MOST_LISTED = 40


class Row(NamedTuple):
    places: Places  # none for every group
    figures: Figures


_Subject = tuple[str, Places]  # with its scenario


def read_forecast(path: Path, names: SiteNames) -> tuple[list[Row], list[Note]]:
    """Demand and embedded generation in one scenario."""
    source = read_forecast_table(path, names, ("generation_mw",))
    rows = _rows(source, names, source.table.names("scenario", required=False), is_path=False)
    return [Row(places, replace(one, scenario=None)) for places, one in rows], source.table.notes


def read_paths(paths: Sequence[Path], names: SiteNames, explain: bool = True) -> tuple[list[Row], list[Note]]:
    """From files and folders. A table with no scenario column is named after its file."""
    rows: list[Row] = []
    notes: list[Note] = []
    seen: dict[tuple[str | None, Place | None], Path] = {}
    for path in [file for given in paths for file in _files(given, notes)]:
        source = read_forecast_table(path, names)
        table = source.table
        scenarios = table.names("scenario") if table.has("scenario") else [path.stem] * len(table)
        for row in _rows(source, names, scenarios, is_path=True, explain=explain):
            for place in row.places or [None]:
                if (other := seen.setdefault((row.figures.scenario, place), path)) != path:
                    whose = place.name or place.other_name if place else EVERY_GROUP
                    raise InputError(f"{path}: {whose} has a path in '{row.figures.scenario}' in {other} too")
            rows.append(row)
        notes += table.notes
    return rows, notes


def _files(path: Path, notes: list[Note]) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = table_files(path)
    kept = [f for f in files if any(is_header(row) for s in gather_sheets(f) for row in s.rows[:TITLE_ROWS])]
    if not kept:
        raise InputError(f"{path}: holds no table with the columns {NEEDS}")
    if others := [file.name for file in files if file not in kept]:
        notes.append(assumption(f"{path}: these hold no table of paths, and are skipped: {listing(others)}."))
    return kept


def _rows(
    source: ForecastTable, names: SiteNames, scenarios: list[str], is_path: bool, explain: bool = True
) -> list[Row]:
    table = source.table
    is_baseline = _baseline_rows(table, scenarios)
    later = {row: name for row, name in enumerate(scenarios) if not is_baseline[row]}
    if not is_path and (other := next((r for r in later if later[r] != later[min(later)]), None)):
        cause = f"a forecast is one scenario, but this has {listing(dict.fromkeys(later.values()))}"
        table.fault(other, "scenario", f"{cause}; keep one, or name the file in growth.paths")
    subjects = _subjects(source, names, scenarios, is_path)
    baselines = _baselines(table, subjects, is_baseline, set(later.values()))
    scopes = {subject: _scope(subject[1], source) for subject in subjects if subject}
    found = read_yearly(
        table,
        [None if skipped else subject for subject, skipped in zip(subjects, is_baseline, strict=True)],
        DEMAND,
        optional=[] if is_path else ["generation_mw"],
        positive={subject for subject, scope in scopes.items() if is_path and scope != "site"},
        started=baselines,
        explain=explain,
    )
    first = 0 if any(is_baseline) else min((one.first_year for one in found.values()), default=0)
    for subject, one in found.items():
        if scopes[subject] != "site" and one.first_year != first and not any(is_baseline):
            name = table.texts(source.column)[one.row]
            table.fault(one.row, "year", f"{name} must start with the table's first year, {first}")
    table.finish()
    if not found:
        raise InputError(f"{table.source}: has no figures for any substation or group in the network")
    return [
        Row(subject[1], _figures(subject[0], one, first, baselines.get(subject), scopes[subject]))
        for subject, one in found.items()
    ]


def _figures(
    scenario: str, one: Yearly, today: int, baseline_mw: float | None, scope: Literal["site", "group", "all"]
) -> Figures:
    year = one.first_year if is_dated(one.first_year) else one.first_year - today
    embedded_mw = one.figures.get("generation_mw", ())
    return Figures(scenario, year, one.figures[DEMAND], embedded_mw, baseline_mw, scope)


def _scope(places: Places, source: ForecastTable) -> Literal["site", "group", "all"]:
    if not places:
        return "all"
    return "group" if source.level == "group" and all(place.is_bulk for place in places) else "site"


def _baseline_rows(table: TypedTable, scenarios: list[str]) -> list[bool]:
    """Year 0 stands apart if the other years are dated, or if it has a scenario to itself."""
    if not (table.has("year") and table.has(DEMAND)):
        return [False] * len(table)
    years = read_years(table)
    later = {scenario for scenario, year in zip(scenarios, years, strict=True) if year}
    if later and (any(is_dated(year or 0) for year in years) or not later.issuperset(scenarios)):
        table.assume("year 0 stands for the model's demand, in every scenario", _named(scenarios, years))
        return [year == 0 for year in years]
    return [False] * len(table)


def _named(scenarios: list[str], years: list[int | None]) -> Iterator[str]:
    return (f"'{scenario}'" for scenario, year in zip(scenarios, years, strict=True) if year == 0)


def _baselines(
    table: TypedTable, subjects: list[_Subject | None], is_baseline: list[bool], scenarios: set[str]
) -> dict[_Subject, float]:
    """A scenario with no year 0 of its own takes the first that is given."""
    if not any(is_baseline):
        return {}
    figures = table.numbers(DEMAND).tolist()
    own: dict[_Subject, float] = defaultdict(float)
    for subject, mw, counts in zip(subjects, figures, is_baseline, strict=True):
        if subject and counts:
            own[subject] += mw
    return {(name, places): mw for (_, places), mw in reversed(own.items()) for name in scenarios} | own


def _subjects(
    source: ForecastTable, names: SiteNames, scenarios: list[str], is_path: bool
) -> list[_Subject | None]:
    """Whose each row is. Names vie for a place only within one scenario."""
    table, cells = source.table, source.table.names(source.column)
    given: dict[str, dict[str, None]] = defaultdict(dict)
    for scenario, cell in zip(scenarios, cells, strict=True):
        given[scenario][cell] = None
    matches = {key: names.match(key, source.level) for key in dict.fromkeys(map(tuple, given.values()))}
    found = {scenario: matches[tuple(own)].found for scenario, own in given.items()}
    for scenario, cell in zip(scenarios, cells, strict=True):
        if is_path and name_key(cell) == EVERY_GROUP:
            found[scenario].setdefault(cell, ())
    unclear = {name: places for one in matches.values() for name, places in one.unclear.items()}
    rows = list(zip(scenarios, cells, strict=True))
    lost: dict[str, int] = {}
    for row, (scenario, cell) in enumerate(rows):
        if cell and cell not in found[scenario]:
            lost.setdefault(cell, row)
    _report(source, names, lost, unclear, any(found.values()))
    loose = (
        f"'{name}' as {' and '.join(dict.fromkeys(place.name or place.other_name for place in places))}"
        for own in found.values()
        for name, places in own.items()
        if any(name not in (place.name, place.other_name) for place in places)
    )
    table.assume("names that are not exact are read", loose, _MOST_LISTED)
    return [(scenario, found[scenario][cell]) if cell in found[scenario] else None for scenario, cell in rows]


def _report(
    source: ForecastTable, names: SiteNames, lost: dict[str, int], unclear: dict[str, Places], any_found: bool
) -> None:
    """A table by substation may cover a whole licence area, but one by group is made for this network."""
    table, column = source.table, source.column
    doubts = {
        name: f"'{name}' could be {listing(dict.fromkeys(place.substation for place in unclear[name]))}"
        for name in lost
        if name in unclear
    }
    if source.level == "group":
        for count, (name, row) in enumerate(lost.items()):
            advice = f"; {names.hint(name)}" if count < _MOST_HINTS else ""
            table.fault(row, column, doubts.get(name, f"there is no group '{name}'{advice}"))
    elif lost and not any_found:
        name, row = next(iter(lost.items()))
        cause = doubts.get(name, f"for '{name}', {names.hint(name)}")
        table.fault(row, column, f"no name in this column matches the network: {cause}")
    else:
        table.warn("rows are left out where a name fits several places, or shares one", doubts.values())
        table.assume(
            "names that match nothing in the network are left out", (n for n in lost if n not in doubts)
        )
