"""Each group's maximum demand in each time period, from a table of maxima or half-hourly readings."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from math import isnan
from pathlib import Path

from fcpflow.errors import InputError, Note, assumption, listing
from fcpflow.readers.readings import Reading, half_hours, keep_demand_rows
from fcpflow.readers.suggest import name_key
from fcpflow.readers.tables import TypedTable, header_key, read_typed
from fcpflow.settings.periods import Period

_FORMS = (
    "group, demand_mva or demand_mw, and one of: period (for maxima); timestamp; date and time; "
    "date and settlement_period"
)
_ALIASES = {
    "group": ("substation name", "substation"),
    "demand_mva": ("mva",),
    "demand_mw": ("mw",),
    "timestamp": ("datetime",),
    "date": ("settlement date",),
}
_COLUMNS = (*_ALIASES, "period", "time", "settlement_period", "transformer", "reading_type")


def read_maxima(
    path: Path, periods: Sequence[Period], groups: Mapping[str, float]
) -> tuple[dict[str, dict[str, float]], list[Note]]:
    """Group -> period -> MVA. `groups` holds power factors; those not in the file are left out."""
    names = [period.name for period in periods]
    if not names or len(set(map(name_key, names))) < len(names):
        raise InputError("pricing.periods: needs at least one period, and a different name for each")
    table = read_typed(path, _is_header, _COLUMNS, _FORMS)
    for column, others in _ALIASES.items():
        table.alias(column, others)
    table.tidy(["group"], shared=["date", "transformer", "reading_type"], names=[*groups, *names])
    keep_demand_rows(table)
    is_readings = _is_readings(table)
    owners = table.names("group", groups)
    demands = _demands_mva(table, owners, groups, required=not is_readings)
    if is_readings:
        figures = list(_by_period(table, half_hours(table, owners, demands), periods))
    else:
        figures = list(zip(owners, _listed(table, owners, names), demands, strict=True))
    table.finish()

    highest: dict[tuple[str, str], float] = {}
    for owner, slot, mva in figures:
        highest[owner, slot] = max(mva, highest.get((owner, slot), mva))
    present = set(owners)
    given = [group for group in groups if group in present]
    for group in given:
        if missing := [f"'{name}'" for name in names if (group, name) not in highest]:
            table.faults.append(f"{table.source}: group '{group}' has no demand for {listing(missing)}")
    table.check()
    table.warn("has no rows for these groups", (group for group in groups if group not in present))
    exporting = (f"{group} ({name})" for (group, name), mva in highest.items() if name and mva < 0)
    table.warn("maxima below zero are taken as zero", exporting)
    return {group: {name: max(highest[group, name], 0.0) for name in names} for group in given}, table.notes


def _is_header(row: list[str]) -> bool:
    keys = set(map(header_key, row))
    keys |= {header_key(name) for name, others in _ALIASES.items() if keys & set(map(header_key, others))}
    timed = keys & {"period", "timestamp"} or ("date" in keys and keys & {"settlementperiod", "time"})
    return "group" in keys and bool(keys & {"demandmva", "demandmw"}) and bool(timed)


def _is_readings(table: TypedTable) -> bool:
    """Beside a date, `period` may be a settlement period, or the name of one whose maximum is dated."""
    if table.has("timestamp") or table.has("settlement_period"):
        return True
    return table.has("date") and all(cell[:1].isdigit() for cell in table.texts("period") if cell)


def _demands_mva(
    table: TypedTable, owners: list[str], groups: Mapping[str, float], required: bool
) -> list[float]:
    in_mva = table.has("demand_mva")
    values: list[float] = table.numbers("demand_mva" if in_mva else "demand_mw", required).tolist()
    blank = table.numbered(row for row, value in enumerate(values) if isnan(value))
    table.warn("blank readings are left out, so maxima may be too low", blank)
    if in_mva:
        exports = (
            (table.numbers("demand_mw") < 0).tolist() if table.has("demand_mw") else [False] * len(table)
        )
        unsigned = (row for row, mva in enumerate(values) if exports[row] and mva > 0)
        table.assume("where MW are below zero, the MVA are export and not demand", table.numbered(unsigned))
        return [-abs(mva) if export else mva for mva, export in zip(values, exports, strict=True)]
    for group in dict.fromkeys(filter(None, owners)):
        if not 0 < groups[group] <= 1:
            table.faults.append(
                f"{table.source}: group '{group}' has no usable power factor; give demand_mva"
            )
    table.notes.append(assumption(f"{table.source}: MW become MVA at each group's power factor."))
    return [mw / (groups.get(owner) or 1.0) for owner, mw in zip(owners, values, strict=True)]


def _listed(table: TypedTable, owners: list[str], names: list[str]) -> list[str]:
    slots = table.names("period", names)
    first: dict[tuple[str, str], int] = {}
    for row, pair in enumerate(zip(owners, slots, strict=True)):
        if all(pair) and first.setdefault(pair, row) != row:
            table.fault(row, None, f"repeats the group and period of row {table.row_numbers[first[pair]]}")
    return slots


def _by_period(
    table: TypedTable, readings: list[Reading], periods: Sequence[Period]
) -> Iterator[tuple[str, str, float]]:
    @cache
    def taker(month: int, weekday: int, minute: int) -> str:
        return next((period.name for period in periods if period.covers(month, weekday, minute)), "")

    untaken = []
    for row, group, start, mva in readings:
        if name := taker(start.month, start.weekday(), 60 * start.hour + start.minute):
            yield group, name, mva
        else:
            untaken.append(row)
    table.warn("readings that fall in no period are left out", table.numbered(untaken))
