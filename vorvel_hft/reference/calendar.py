"""Rome's clock, the days on which the market opens, settles and holds auctions, and when a listing ends."""

import functools
from calendar import monthrange
from datetime import UTC, date, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from vorvel_hft.reference.instrument import Instrument
from vorvel_hft.reference.model import MarketSettings

ROME = ZoneInfo("Europe/Rome")
SECOND_NS = 10**9
ONE_DAY = timedelta(days=1)
AUCTION_OPEN = time(9)  # Equity Auction Book 2, art. 12

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_SATURDAY = 5
_WEEK_DAYS = 7
_COLLECTION_CLOSE = time(17, 30)
_AUCTION_CLOSE = time(12)
_FREEZE_LENGTH = timedelta(minutes=15)
_TARGET_HOLIDAYS = {(1, 1), (5, 1), (12, 25), (12, 26)}
_MARKET_HOLIDAYS = _TARGET_HOLIDAYS | {(8, 15), (12, 24), (12, 31)}


def to_ns(moment: datetime) -> int:
    """UTC nanoseconds. A time with no zone is Rome's; of two such in October's repeated hour, the first."""
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=ROME)
    return (moment - _EPOCH) // _MICROSECOND * 1000


def from_ns(time_ns: int) -> datetime:
    """The time in Rome, cut to the microsecond."""
    return (_EPOCH + time_ns // 1000 * _MICROSECOND).astimezone(ROME)


def time_text(time_ns: int) -> str:
    """In Rome, to the nanosecond, with its offset."""
    text = from_ns(time_ns).isoformat(timespec="seconds")
    return f"{text[:19]}.{time_ns % SECOND_NS:09}{text[19:]}"


def day_of(time_ns: int) -> date:
    return from_ns(time_ns).date()


def time_on(day: date, time_of_day: time) -> int:
    return to_ns(datetime.combine(day, time_of_day))


def midnight(day: date) -> int:
    """The instant at which the day begins."""
    return time_on(day, time())


def months_after(day: date, months: int) -> date:
    """The same day of a later month, or that month's last if it has no such day."""
    years, month = divmod(day.month - 1 + months, 12)
    year = day.year + years
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))


@functools.cache
def easter(year: int) -> date:
    """Easter Sunday, by Lichtenberg's form of Gauss's rule."""
    century, cycle = year // 100, year % 19
    leap_shift = (3 * century + 3) // 4
    seed = (19 * cycle + 15 + leap_shift - (8 * century + 13) // 25) % 30
    full_moon = date(year, 3, 21) + timedelta(seed - (seed + cycle // 11) // 29)
    return full_moon + timedelta(7 - full_moon.isoweekday() % 7)


def _is_working_day(day: date, holidays: set[tuple[int, int]]) -> bool:
    if day.weekday() >= _SATURDAY or (day.month, day.day) in holidays:
        return False
    return (day - easter(day.year)).days not in (-2, 1)


class AuctionSession(NamedTuple):
    open: time
    freeze: time | None
    """Only on an auction day."""
    close: time


class Calendar:
    def __init__(self, settings: MarketSettings) -> None:
        self._closed_days = frozenset(settings.closed_days)
        self._open_days = frozenset(settings.open_days)
        self._settlement_holidays = frozenset(settings.settlement_holidays)
        self._settlement_days = settings.settlement_days
        self._auction_hours = {hours.day: hours for hours in settings.auction_hours}

    def is_open(self, day: date) -> bool:
        if day in self._open_days:
            return True
        return day not in self._closed_days and _is_working_day(day, _MARKET_HOLIDAYS)

    def next_open_day(self, after: date) -> date:
        return self.open_day_from(after + ONE_DAY)

    def open_day_from(self, day: date) -> date:
        while not self.is_open(day):
            day += ONE_DAY
        return day

    def previous_open_day(self, before: date) -> date:
        day = before - ONE_DAY
        while not self.is_open(day):
            day -= ONE_DAY
        return day

    def auction_day_from(self, day: date) -> date:
        """The first day from this one that is the last open day of its week (Equity Auction, art. 12)."""
        first = self.open_day_from(day)
        last = first + (_WEEK_DAYS - 1 - first.weekday()) * ONE_DAY
        return last if self.is_open(last) else self.previous_open_day(last)

    def auction_session(self, day: date) -> AuctionSession:
        """The Equity Auction's hours on an open day. Special hours with no freeze get the usual length."""
        is_auction_day = self.auction_day_from(day) == day
        opens, freeze, close = AUCTION_OPEN, None, _AUCTION_CLOSE if is_auction_day else _COLLECTION_CLOSE
        if special := self._auction_hours.get(day):
            opens, close = time.fromisoformat(special.open), time.fromisoformat(special.close)
            freeze = time.fromisoformat(special.freeze) if special.freeze else None
        if not is_auction_day:
            return AuctionSession(opens, None, close)
        usual_freeze = max(datetime.combine(day, close) - _FREEZE_LENGTH, datetime.combine(day, opens))
        return AuctionSession(opens, freeze or usual_freeze.time(), close)

    def is_settlement_day(self, day: date) -> bool:
        return day not in self._settlement_holidays and _is_working_day(day, _TARGET_HOLIDAYS)

    def settlement_date(self, trade_day: date) -> date:
        return self._count_settlement_days(trade_day, self._settlement_days, ONE_DAY)

    def delisted_from(self, instrument: Instrument) -> date | None:
        """The first day on which it no longer trades, if there is one."""
        ends = [instrument.listed_until and instrument.listed_until + ONE_DAY, self._matures_from(instrument)]
        return min(filter(None, ends), default=None)

    def _matures_from(self, instrument: Instrument) -> date | None:
        """Book 2, art. 20."""
        if instrument.convertible_until is not None:
            return self._count_settlement_days(instrument.convertible_until, 1, -ONE_DAY)
        if instrument.is_debt and instrument.maturity is not None:
            return self._count_settlement_days(instrument.maturity, 2, -ONE_DAY)
        return None

    def _count_settlement_days(self, day: date, count: int, step: timedelta) -> date:
        while count:
            day += step
            count -= self.is_settlement_day(day)
        return day
