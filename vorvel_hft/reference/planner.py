"""Works out each instrument's day, as the StartDay command that the engine takes at midnight."""

import functools
from collections.abc import Sequence
from datetime import date, time
from decimal import Decimal
from typing import NamedTuple

from vorvel_hft.reference import guide
from vorvel_hft.reference.auction import first_period
from vorvel_hft.reference.auction.tables import GTD_DAYS_MAX
from vorvel_hft.reference.band import band_around
from vorvel_hft.reference.calendar import ONE_DAY, SECOND_NS, Calendar, midnight, time_on
from vorvel_hft.reference.instrument import Instrument
from vorvel_hft.reference.model import MarketSettings
from vorvel_hft.reference.parameters import Tables, auction_parameters
from vorvel_hft.wire.codec import to_day, to_fixed
from vorvel_hft.wire.internal import Period, StartDay, StartDayUpdate

NO_NEXT_DAY = 2**31 - 1

_GTD_DAYS = 2**31 - 1  # today and the next 30 (Guide, ch. 2, s. 3)


class _Session(NamedTuple):
    pre_open_time: int | None = None
    open_time: int | None = None
    freeze_time: int | None = None
    close_time: int | None = None
    intraday_reference_time: int | None = None
    updates: tuple[StartDayUpdate, ...] = ()


class _Day:
    """What all instruments share on one day."""

    def __init__(self, day: date, calendar: Calendar, editions: Sequence[guide.Edition]) -> None:
        self.date = day
        self.start = midnight(day)
        self.is_open = calendar.is_open(day)
        self.next_open = calendar.next_open_day(day)
        self._editions = editions
        self._tables: dict[tuple[str, str], Tables] = {}
        self._calendar = calendar
        self._sessions: dict[tuple[str, str, str, str], _Session] = {}

    @functools.cached_property
    def auction_days(self) -> int:
        """Bit n is set if an auction is n days away, within a gtd order's reach (Equity Auction, art. 17)."""
        bits, day = 0, self._calendar.auction_day_from(self.date)
        while (ahead := (day - self.date).days) <= GTD_DAYS_MAX:
            bits |= 1 << ahead
            day = self._calendar.auction_day_from(day + ONE_DAY)
        return bits

    def tables(self, segment: str, macro_class: str) -> Tables:
        if (key := (segment, macro_class)) not in self._tables:
            self._tables[key] = Tables(guide.for_class(self._editions, *key, self.date))
        return self._tables[key]

    def session(self, instrument: Instrument, hours: tuple[str, str] | None) -> _Session:
        key = instrument.segment, instrument.macro_class, *(hours or (instrument.open, instrument.close))
        if key not in self._sessions:
            self._sessions[key] = self._plan_session(*key)
        return self._sessions[key]

    def _plan_session(self, segment: str, macro_class: str, opens: str, closes: str) -> _Session:
        if segment == "auction":
            return self._plan_auction_session()
        section = self.tables(segment, macro_class).edition.classes[segment, macro_class]
        pre_trading_ns = section.hours.pre_trading_minutes * 60 * SECOND_NS
        updates = {at: self._instant(at) for at in section.hours.updates if opens <= at < closes}
        intraday_reference_time = None
        if isinstance(section, guide.Certificates) and macro_class in section.intraday_reference.types:
            intraday_reference_time = updates.get(section.intraday_reference.at)
        return _Session(
            pre_open_time=self._instant(opens) - pre_trading_ns if pre_trading_ns else None,
            open_time=self._instant(opens),
            close_time=self._instant(closes),
            intraday_reference_time=intraday_reference_time,
            updates=tuple(StartDayUpdate(time=instant) for instant in updates.values()),
        )

    def _plan_auction_session(self) -> _Session:
        opens, freeze, close = self._calendar.auction_session(self.date)
        return _Session(
            open_time=time_on(self.date, opens),
            freeze_time=None if freeze is None else time_on(self.date, freeze),
            close_time=time_on(self.date, close),
        )

    def _instant(self, time_of_day: str) -> int:
        return time_on(self.date, time.fromisoformat(time_of_day))


class Planner:
    """Every instrument needs a StartDay on every calendar day, open or not.

    A reference price is that of the instrument's last close: a Decimal, as InstrumentInfo gives it.
    """

    def __init__(self, settings: MarketSettings, editions: Sequence[guide.Edition] = ()) -> None:
        self.calendar = Calendar(settings)
        self._editions = editions or guide.editions()
        self._last_day: _Day | None = None

    def start_day(
        self,
        instrument: Instrument,
        id: int,
        day: date,
        reference_price: Decimal,
        rate: Decimal = Decimal(1),
        period: Period | None = None,
        hours: tuple[str, str] | None = None,
    ) -> StartDay:
        """The rate is the previous trading day's, in units of the instrument's currency per euro.

        An auction share takes its price and limits from its period: by default, its first. The hours, an
        open and a close, replace those of any other instrument.
        """
        today = self._day(day)
        delisted_from = self.calendar.delisted_from(instrument) or date.max
        if instrument.segment == "auction":
            period = period or first_period(instrument, id, day, self.calendar)
            delisted_from = day if period.delisted else delisted_from
            static_price = period.reference_price
            parameters = auction_parameters(instrument, period.limit_pct, rate)
        else:
            static_price = to_fixed(reference_price)  # Book 2, art. 18
            tables = today.tables(instrument.segment, instrument.macro_class)
            parameters = tables.parameters(instrument, day, static_price, rate)
        trades = today.is_open and (instrument.listed_from or day) <= day < delisted_from
        session = today.session(instrument, hours) if trades else _Session()
        band = band_around(static_price, parameters.limit1_pct, parameters.grid)
        return StartDay(
            instrument=id,
            day=to_day(day),
            next_day=to_day(today.next_open) if today.next_open < delisted_from else NO_NEXT_DAY,
            day_start=today.start,
            pre_open_time=session.pre_open_time,
            open_time=session.open_time,
            freeze_time=session.freeze_time,
            close_time=session.close_time,
            intraday_reference_time=session.intraday_reference_time,
            static_price=static_price,
            limit1_pct=parameters.limit1_pct,
            limit2_pct=parameters.limit2_pct,
            floor=band.floor,
            ceiling=band.ceiling,
            low=band.low,
            high=band.high,
            max_qty=parameters.max_qty,
            max_value=parameters.max_value,
            min_qty=parameters.min_qty,
            gtd_days=today.auction_days if instrument.segment == "auction" else _GTD_DAYS,
            ticks=parameters.grid.rows,
            updates=session.updates,
        )

    def _day(self, day: date) -> _Day:
        if self._last_day is None or self._last_day.date != day:
            self._last_day = _Day(day, self.calendar, self._editions)
        return self._last_day
