"""Dates, times and settlement periods as half hours of UK clock time. Bad text raises ValueError."""

import re
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

HALF_HOUR = timedelta(minutes=30)

_ZONE = "Europe/London"
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {name[:size]: n for n, name in enumerate(_MONTHS.split(), 1) for size in (3, 4, 9)}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", re.IGNORECASE)
_DAY, _YEAR = r"(?P<day>\d{1,2})(?:st|nd|rd|th)?", r"(?P<year>\d{4}|\d{2})(?!\d)"
_DATES = [
    re.compile(form, re.IGNORECASE | re.ASCII)
    for form in (
        rf"{_DAY}[/.-](?P<month>\d{{1,2}})[/.-]{_YEAR}",
        r"(?P<year>\d{4})[/.-](?P<month>\d{1,2})[/.-](?P<day>\d{1,2})(?!\d)",
        rf"{_DAY}[ /.-]?(?P<month>[a-z]{{3,9}})[.,]?[ /-]?{_YEAR}(?!:\d\d$)",
        rf"(?P<month>[a-z]{{3,9}})\.? {_DAY},? (?P<year>\d{{4}})",
    )
]
_TIME = re.compile(r"[ T,:]+(\d{1,2})(:\d\d(?::\d\d(?:\.\d+)?)?) ?([AP]M)? ?(.*)", re.ASCII)
_OFFSETS = {"UTC": "Z", "GMT": "Z", "BST": "+01:00"}
_YEARS = range(1970, 2200)


def parse_half_hour(text: str) -> datetime:
    """With a time zone only if the text gives one."""
    # A spreadsheet's times are fractions of a day, and drift a little when filled down.
    given = (_parse(text) + timedelta(seconds=0.5)).replace(microsecond=0)
    if given.minute % 30 or given.second or (given.utcoffset() or timedelta()) % HALF_HOUR:
        raise ValueError(f"'{text}' is not on the hour or half hour")
    return given


def on_clock(given: datetime) -> datetime:
    """A time with no zone is clock time already."""
    return given.astimezone(ZoneInfo(_ZONE)) if given.tzinfo else given.replace(tzinfo=ZoneInfo(_ZONE))


def is_skipped(given: datetime) -> bool:
    """Whether it is a clock time in the hour that spring leaves out."""
    return not given.tzinfo and on_clock(on_clock(given).astimezone(UTC)).hour != given.hour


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
    try:
        iso = _iso(_WEEKDAY.sub("", " ".join(text.split())))
        time = datetime.fromisoformat(iso)
    except (ValueError, KeyError):
        iso, time = "", datetime.min
    if time.year not in _YEARS or "24:00" in iso[10:16]:
        if re.fullmatch(r"\d{5}(\.\d*)?", text):
            raise ValueError(f"'{text}' is a spreadsheet's day number; format the column as dates")
        forms = "31/01/2025, 31 Jan 2025 or 2025-01-31"
        raise ValueError(f"'{text}' is not a date such as {forms}, at 00:00 to 23:30")
    return time


def _iso(text: str) -> str:
    found = next(filter(None, (form.match(text) for form in _DATES)), None)
    if not found:
        return text
    year, month, day = found.group("year", "month", "day")
    number = int(month) if month.isdigit() else _MONTH_NUMBERS[month.lower()]
    date, rest = (
        f"{year if len(year) == 4 else '20' + year}-{number:02}-{day:0>2}",
        text[found.end() :].upper(),
    )
    if not (clock := _TIME.fullmatch(rest)):
        return date + rest
    hour, minutes, half, zone = clock.groups()
    if half and not 1 <= int(hour) <= 12:
        raise ValueError(text)
    hours = int(hour) % 12 + 12 * (half == "PM") if half else int(hour)
    return f"{date} {hours:02}{minutes}{_OFFSETS.get(zone, zone)}"
