"""Dates, times and settlement periods as half hours of UK clock time. Bad text raises ValueError."""

import re
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

HALF_HOUR = timedelta(minutes=30)

_ZONE = "Europe/London"
_DAY_FIRST = re.compile(r"(\d{1,2})[/.-](\d{1,2})[/.-](\d{4}|\d{2})(?!\d)")
_SHORT_HOUR = re.compile(r"[ T]+(\d):")
_YEARS = range(1970, 2200)


def from_timestamp(text: str) -> datetime:
    """Clock time, unless the text gives an offset from UTC."""
    given, zone = _parse(text), ZoneInfo(_ZONE)
    local = given.astimezone(zone) if given.tzinfo else given.replace(tzinfo=zone)
    if local.minute % 30 or local.second:
        raise ValueError(f"'{text}' is not on the hour or half hour")
    if local.astimezone(UTC).astimezone(zone).hour != local.hour:
        raise ValueError(f"'{text}' is in the hour that UK clocks skip; if times are UTC, end each with Z")
    return local


def from_settlement(date: str, period: str) -> datetime:
    """Periods count the half hours that have passed since midnight, whatever the clocks do."""
    day, zone = _parse(date), ZoneInfo(_ZONE)
    midnight = datetime(day.year, day.month, day.day, tzinfo=zone)
    start, end = (time.astimezone(UTC) for time in (midnight, midnight + timedelta(days=1)))
    count = (end - start) // HALF_HOUR
    found = re.fullmatch(r"(\d{1,3})(\.0*)?", period)
    if not found or not 1 <= int(found[1]) <= count:
        raise ValueError(f"there is no settlement period '{period}' on {date}, which has 1 to {count}")
    return (start + (int(found[1]) - 1) * HALF_HOUR).astimezone(zone)


def _parse(text: str) -> datetime:
    iso = text
    if found := _DAY_FIRST.match(text):
        day, month, year = found.groups()
        iso = f"{year if len(year) == 4 else '20' + year}-{month:0>2}-{day:0>2}{text[found.end() :]}"
    try:
        time = datetime.fromisoformat(_SHORT_HOUR.sub(r" 0\1:", iso))
    except ValueError:
        time = datetime.min
    if time.year not in _YEARS or "24:00" in iso[10:16]:
        raise ValueError(f"'{text}' is not a date such as 31/01/2025 or 2025-01-31, at 00:00 to 23:30")
    return time
