"""Half-hourly readings as meters and operators export them, to each group's demand in each half hour."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, time
from functools import cache
from math import isnan
from typing import NamedTuple

from fcpflow.errors import InputError, assumption, listing
from fcpflow.readers.clock import HALF_HOUR, from_settlement, is_skipped, on_clock, parse_half_hour
from fcpflow.readers.suggest import name_key
from fcpflow.readers.tables import TypedTable

_YEAR = 365 * 48
_PADDING_SHARE = 0.01  # of the highest reading


class Reading(NamedTuple):
    row: int
    group: str
    start: datetime
    mva: float


def keep_demand_rows(table: TypedTable) -> None:
    """An operator's export repeats each half hour for demand, import, volts and so on."""
    cells = table.texts("reading_type")
    kinds = {cell: name_key(cell) for cell in dict.fromkeys(cells)}
    if len(set(kinds.values())) < 2:
        return
    if "demand" not in kinds.values():
        raise InputError(
            f"{table.source}: column 'reading_type' mixes {listing(kinds)}; keep only the demand"
        )
    others = (f"'{cell}'" for cell, kind in kinds.items() if kind != "demand")
    table.assume("only readings of the type 'Demand' are used, and not", others)
    table.drop([row for row, cell in enumerate(cells) if kinds[cell] != "demand"])


def half_hours(table: TypedTable, owners: Sequence[str], demands_mva: Sequence[float]) -> list[Reading]:
    """A group's transformers add up. Of one meter's readings for one half hour, the highest is taken."""
    starts = _starts(table, demands_mva)
    parts = table.names("transformer", required=False)
    table.check()
    meters: dict[tuple[str, str], dict[float, Reading]] = defaultdict(dict)
    repeated = []
    for row, (owner, part, start, mva) in enumerate(zip(owners, parts, starts, demands_mva, strict=True)):
        if start:
            seen, instant = meters[owner, part], start.timestamp()
            if instant in seen:
                instant = start.replace(fold=1).timestamp()  # differs only in the hour that autumn repeats
            if instant in seen:
                repeated.append(row)
            if instant not in seen or mva > seen[instant].mva or isnan(seen[instant].mva):
                seen[instant] = Reading(row, owner, start, mva)
    table.warn(
        "a group's readings for one half hour are not added; the highest is taken", table.numbered(repeated)
    )
    _note_coverage(table, meters)
    totals: dict[tuple[str, float], Reading] = {}
    added = []
    for (owner, _), seen in meters.items():
        for instant, reading in ((at, one) for at, one in seen.items() if not isnan(one.mva)):
            if earlier := totals.get((owner, instant)):
                reading = earlier._replace(mva=earlier.mva + reading.mva)
                added.append(owner)
            totals[owner, instant] = reading
    table.assume("the MVA of a group's transformers are added in each half hour", added)
    alone = (f"{owner} ({part})" for owner, part in meters if part)
    table.assume("these transformers are taken to carry all of their group's demand", alone)
    return list(totals.values())


def _note_coverage(table: TypedTable, meters: dict[tuple[str, str], dict[float, Reading]]) -> None:
    short = []
    for meter, instants in meters.items():
        span = max(round((max(instants) - min(instants)) / HALF_HOUR.total_seconds()) + 1, _YEAR)
        if len(instants) < span:
            short.append(f"{' '.join(meter).strip()} ({len(instants):,} of {span:,} half hours)")
    table.warn("readings have gaps or cover less than a year, so maxima may be too low", short)


def _starts(table: TypedTable, demands_mva: Sequence[float]) -> list[datetime | None]:
    if table.has("timestamp") or not (table.has("settlement_period") or table.has("period")):
        columns = ["timestamp"] if table.has("timestamp") else ["date", "time"]
        stamps = _parsed(table, columns, lambda *cells: parse_half_hour(" ".join(cells)))
        return _on_clock(table, _as_starts(table, stamps), demands_mva, columns[-1])
    number = "settlement_period" if table.has("settlement_period") else "period"
    return _parsed(table, ["date", number], from_settlement)


def _parsed(table: TypedTable, columns: list[str], read: Callable[..., datetime]) -> list[datetime | None]:
    read = cache(read)
    times: list[datetime | None] = [None] * len(table)
    for row, cells in enumerate(zip(*(table.texts(name, required=True) for name in columns), strict=True)):
        try:
            times[row] = read(*cells) if all(cells) else None
        except ValueError as error:
            table.fault(row, "' and '".join(columns), str(error))
    return times


def _as_starts(table: TypedTable, stamps: list[datetime | None]) -> list[datetime | None]:
    """Whole days that run from 00:30 to 00:00 are stamped at the end of each half hour."""
    given = {stamp.replace(tzinfo=None) for stamp in stamps if stamp}
    if len(given) >= 48 and (min(given).time(), max(given).time()) == (time(0, 30), time(0)):
        text = "times run from 00:30 to 00:00, so a timestamp is taken to end its half hour"
        stamps = [stamp and stamp - HALF_HOUR for stamp in stamps]
    else:
        text = "a timestamp starts its half hour"
    table.notes.append(assumption(f"{table.source}: {text}."))
    return stamps


def _on_clock(
    table: TypedTable, stamps: list[datetime | None], demands_mva: Sequence[float], column: str
) -> list[datetime | None]:
    """Readings that run on through the hour that clocks skip are padding if empty, and otherwise UTC."""
    given = {stamp for stamp in stamps if stamp}
    missing = set(filter(is_skipped, given))
    skipped = [row for row, stamp in enumerate(stamps) if stamp in missing]
    least_mva = _PADDING_SHARE * max((abs(mva) for mva in demands_mva if not isnan(mva)), default=0.0)
    text = "times are UK clock time unless they have an offset"
    if not all({stamp - HALF_HOUR, stamp + HALF_HOUR} <= given for stamp in missing):
        for row in skipped:
            table.fault(row, column, "is in the hour that UK clocks skip; if times are UTC, end each with Z")
    elif any(abs(demands_mva[row]) > least_mva for row in skipped):
        text = "readings run through the hour that UK clocks skip, so times are taken as UTC"
        stamps = [stamp and stamp.replace(tzinfo=stamp.tzinfo or UTC) for stamp in stamps]
    else:
        table.assume("empty readings in the hour that UK clocks skip are left out", table.numbered(skipped))
        stamps = [None if stamp in missing else stamp for stamp in stamps]
    table.notes.append(assumption(f"{table.source}: {text}."))
    return [stamp and on_clock(stamp) for stamp in stamps]
