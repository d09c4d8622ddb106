"""Each group's maximum demand in each time period, from a table of maxima or half-hourly readings."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime
from functools import cache
from math import isnan
from pathlib import Path

from fcpflow.errors import InputError, Note, assumption, listing, warning
from fcpflow.readers.clock import HALF_HOUR, from_settlement, from_timestamp
from fcpflow.readers.tables import Table, find_table, read_sheets
from fcpflow.settings.periods import Period

_FORMS = (
    "group, demand_mva or demand_mw, and one of: period (for maxima); timestamp; date and settlement_period"
)


def read_maxima(
    path: Path, periods: Sequence[Period], groups: Mapping[str, float]
) -> tuple[dict[str, dict[str, float]], list[Note]]:
    """Group -> period -> MVA. `groups` holds power factors; those not in the file are left out."""
    names = [period.name for period in periods]
    if not names or len(set(map(_key, names))) < len(names):
        raise InputError("pricing.periods: needs at least one period, and a different name for each")
    table = _table(path)
    is_readings = table.has("timestamp") or table.has("settlement_period") or _has_numbered_periods(table)
    owners = _known(table, "group", groups)
    demands = _demands_mva(table, owners, groups, required=not is_readings)
    slots = _periods_of_readings(table, owners, periods) if is_readings else _listed(table, owners, names)
    table.check()

    highest: dict[tuple[str, str], float] = {}
    for owner, slot, mva in zip(owners, slots, demands, strict=True):
        if not isnan(mva):
            highest[owner, slot] = max(mva, highest.get((owner, slot), mva))
    present = set(owners)
    given = [group for group in groups if group in present]
    for group in given:
        if missing := [f"'{name}'" for name in names if (group, name) not in highest]:
            table.faults.append(f"{table.source}: group '{group}' has no demand for {listing(missing)}")
    table.check()
    _warn(table, "has no rows for these groups", (group for group in groups if group not in present))
    exporting = (f"{group} ({name})" for (group, name), mva in highest.items() if name and mva < 0)
    _warn(table, "maxima below zero are taken as zero", exporting)
    return {group: {name: max(highest[group, name], 0.0) for name in names} for group in given}, table.notes


def _is_header(keys: set[str]) -> bool:
    timed = bool(keys & {"period", "timestamp"}) or {"date", "settlementperiod"} <= keys
    return "group" in keys and bool(keys & {"demandmva", "demandmw"}) and timed


def _table(path: Path) -> Table:
    found = [table for sheet in read_sheets(path) if (table := find_table(sheet, _is_header))]
    if len(found) != 1:
        raise InputError(f"{path}: needs one table, and has {len(found)}, with the columns {_FORMS}")
    if not len(found[0]):
        raise InputError(f"{found[0].source}: has no rows under its header")
    return found[0]


def _has_numbered_periods(table: Table) -> bool:
    """Beside a date, `period` may be a settlement period, or the name of one whose maximum is dated."""
    return table.has("date") and all(cell[:1].isdigit() for cell in table.texts("period") if cell)


def _key(name: str) -> str:
    return " ".join(name.casefold().split())


def _warn(table: Table, text: str, names: Iterable[str]) -> None:
    if listed := list(dict.fromkeys(names)):
        table.notes.append(warning(f"{table.source}: {text}: {listing(listed)}."))


def _known(table: Table, column: str, known: Iterable[str]) -> list[str]:
    """The usual spelling of each cell, or empty. An unknown name is reported at its first row only."""
    names = list(known)
    alike = Counter(map(_key, names))
    loose = {_key(name): name for name in names if alike[_key(name)] == 1}
    usual = {"": ""} | {name: name for name in names}
    cells = table.texts(column, required=True)
    for row, cell in enumerate(cells):
        if cell not in usual:
            usual[cell] = loose.get(_key(cell), "")
            if not usual[cell]:
                table.fault(row, column, f"'{cell}' is not one of the {column}s: {listing(names)}")
    return [usual[cell] for cell in cells]


def _demands_mva(table: Table, owners: list[str], groups: Mapping[str, float], required: bool) -> list[float]:
    in_mva = table.has("demand_mva")
    values: list[float] = table.numbers("demand_mva" if in_mva else "demand_mw", required).tolist()
    blank = (f"row {number}" for number, value in zip(table.row_numbers, values, strict=True) if isnan(value))
    _warn(table, "blank readings are left out, so maxima may be too low", blank)
    if in_mva:
        return values
    for group in dict.fromkeys(filter(None, owners)):
        if not 0 < groups[group] <= 1:
            table.faults.append(
                f"{table.source}: group '{group}' has no usable power factor; give demand_mva"
            )
    table.notes.append(assumption(f"{table.source}: MW become MVA at each group's power factor."))
    return [mw / (groups.get(owner) or 1.0) for owner, mw in zip(owners, values, strict=True)]


def _listed(table: Table, owners: list[str], names: list[str]) -> list[str]:
    slots = _known(table, "period", names)
    first: dict[tuple[str, str], int] = {}
    for row, pair in enumerate(zip(owners, slots, strict=True)):
        if all(pair) and first.setdefault(pair, row) != row:
            table.fault(row, None, f"repeats the group and period of row {table.row_numbers[first[pair]]}")
    return slots


def _periods_of_readings(table: Table, owners: list[str], periods: Sequence[Period]) -> list[str]:
    @cache
    def taker(month: int, weekday: int, minute: int) -> str:
        return next((period.name for period in periods if period.covers(month, weekday, minute)), "")

    times = _times(table)
    slots = [taker(t.month, t.weekday(), 60 * t.hour + t.minute) if t else "" for t in times]
    untaken = (f"row {number}" for number, slot in zip(table.row_numbers, slots, strict=True) if not slot)
    _warn(table, "readings that fall in no period are left out", untaken)
    _note_coverage(table, owners, times)
    return slots


def _times(table: Table) -> list[datetime | None]:
    read: Callable[..., datetime]
    if table.has("timestamp"):
        columns, read = ["timestamp"], cache(from_timestamp)
        cause = "a timestamp starts its half hour, and is UK clock time unless it has an offset"
        table.notes.append(assumption(f"{table.source}: {cause}."))
    else:
        columns = ["date", "settlement_period" if table.has("settlement_period") else "period"]
        read = cache(from_settlement)
    times: list[datetime | None] = [None] * len(table)
    for row, cells in enumerate(zip(*(table.texts(name, required=True) for name in columns), strict=True)):
        try:
            times[row] = read(*cells) if all(cells) else None
        except ValueError as error:
            table.fault(row, None, str(error))
    return times


def _note_coverage(table: Table, owners: list[str], times: list[datetime | None]) -> None:
    seen: dict[str, set[float]] = {owner: set() for owner in owners}
    repeated = []
    for number, owner, time in zip(table.row_numbers, owners, times, strict=True):
        if time:
            instant = time.timestamp()
            if instant in seen[owner]:
                instant = time.replace(fold=1).timestamp()  # differs only in the hour that autumn repeats
            if instant in seen[owner]:
                repeated.append(f"row {number}")
            seen[owner].add(instant)
    _warn(table, "a group's readings for one half hour are not added; the highest is taken", repeated)
    year = 365 * 48
    short = []
    for owner, instants in seen.items():
        span = round((max(instants, default=0) - min(instants, default=0)) / HALF_HOUR.total_seconds()) + 1
        if len(instants) < max(span, year):
            short.append(f"{owner} ({len(instants):,} of {max(span, year):,} half hours)")
    _warn(table, "readings have gaps or cover less than a year, so maxima may be too low", short)
