"""The time periods that charges are set for."""

import re
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from fcpflow.settings.section import Section

_CLOCK = re.compile(r"([01]?[0-9]|2[0-3]):[03]0|24:00")
_SATURDAY = 5


class Period(Section):
    """The first period that matches a half hour takes it. An end before the start runs over midnight."""

    name: str = Field(min_length=1)
    months: list[Annotated[int, Field(ge=1, le=12)]] = Field(default=list(range(1, 13)), min_length=1)
    days: Literal["all", "weekdays", "weekends"] = "all"
    start: str = "00:00"
    end: str = "24:00"

    @field_validator("start", "end", mode="before")
    @classmethod
    def _is_clock_time(cls, value: object) -> str:
        if not isinstance(value, str) or not _CLOCK.fullmatch(value):
            raise ValueError('must be a time on the hour or half hour, in quotes, such as "16:30"')
        return value.zfill(5)

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        if self.start in (self.end, "24:00"):
            raise ValueError("start must be before 24:00 and differ from end; leave both out for a whole day")
        return self

    def covers(self, month: int, weekday: int, minute: int) -> bool:
        """`weekday` is 0 on Monday, and `minute` counts from midnight by the clock."""
        start, end = (60 * int(time[:2]) + int(time[3:]) for time in (self.start, self.end))
        in_hours = start <= minute < end if start < end else not end <= minute < start
        day = "weekends" if weekday >= _SATURDAY else "weekdays"
        return in_hours and month in self.months and self.days in ("all", day)


_WINTER = [11, 12, 1, 2]

DEFAULT_PERIODS: list[Period] = [
    Period(name="winter peak", months=_WINTER, days="weekdays", start="16:00", end="19:00"),
    Period(name="winter weekday", months=_WINTER, days="weekdays", start="07:00"),
    Period(name="winter weekend", months=_WINTER, days="weekends", start="07:00"),
    Period(name="summer", months=list(range(3, 11)), start="07:00"),
    Period(name="night", end="07:00"),
]
