"""Reads and writes a script's times, which are Rome's, to the nanosecond."""

import re
from datetime import date, datetime, time
from typing import NamedTuple

from vorvel_hft.reference import calendar

_DATE = r"[0-9]{4}-[0-9]{2}-[0-9]{2}"
_TIME = (
    r"(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{2})(?::(?P<second>[0-9]{2})(?:[.,](?P<fraction>[0-9]{1,9}))?)?"
)
_TIME_OF_DAY = re.compile(_TIME)
_MOMENT = re.compile(rf"(?P<date>{_DATE})[Tt ]{_TIME}(?P<offset>Z|[+-][0-9]{{2}}:?[0-9]{{2}})?")


class TimeOfDay(NamedTuple):
    whole: time
    fraction_ns: int


class Moment(NamedTuple):
    """A reading of Rome's clocks."""

    day: date
    time_of_day: TimeOfDay

    def to_ns(self) -> int:
        return calendar.time_on(self.day, self.time_of_day.whole) + self.time_of_day.fraction_ns

    def __str__(self) -> str:
        whole, fraction_ns = self.time_of_day
        fraction = f".{fraction_ns:09}".removesuffix("000") if fraction_ns else ""
        return f"{self.day}T{whole}{fraction}"


def from_ns(time_ns: int) -> Moment:
    fraction_ns = time_ns % calendar.SECOND_NS
    local = calendar.from_ns(time_ns - fraction_ns)
    return Moment(local.date(), TimeOfDay(local.time(), fraction_ns))


def parse_time_of_day(text: str) -> TimeOfDay:
    """Raises ValueError if the text is no time of day."""
    if not (match := _TIME_OF_DAY.fullmatch(text)):
        raise ValueError(text)
    return _time_of_day(match)


def parse_moment(text: str) -> Moment:
    """Raises ValueError if the text is no date and time. One that states its offset is converted."""
    if not (match := _MOMENT.fullmatch(text)):
        raise ValueError(text)
    day, time_of_day = date.fromisoformat(match["date"]), _time_of_day(match)
    if not match["offset"]:
        return Moment(day, time_of_day)
    try:
        aware = datetime.fromisoformat(f"{day}T{time_of_day.whole}{match['offset']}")
        return from_ns(calendar.to_ns(aware) + time_of_day.fraction_ns)
    except OverflowError:
        raise ValueError(text) from None


def _time_of_day(match: re.Match[str]) -> TimeOfDay:
    whole = time(int(match["hour"]), int(match["minute"]), int(match["second"] or 0))
    return TimeOfDay(whole, int((match["fraction"] or "").ljust(9, "0")))
