"""Works out each instrument's day, as the StartDay command that the engine takes at midnight."""

from collections.abc import Sequence
from datetime import date, time
from decimal import Decimal
from typing import NamedTuple

from vorvel_hft.reference import guide
from vorvel_hft.reference.calendar import SECOND_NS, Calendar, midnight, time_on
from vorvel_hft.reference.model import PRICE_MAX, Instrument, MarketSettings
from vorvel_hft.reference.parameters import Tables
from vorvel_hft.reference.ticks import fixed_grid
from vorvel_hft.wire.codec import SCALE, to_day, to_fixed
from vorvel_hft.wire.internal import StartDay, StartDayUpdate

NO_NEXT_DAY = 2**31 - 1

_GTD_DAYS = 2**31 - 1  # today and the next 30 (Guide, ch. 2, s. 3)
_HUNDRED_PCT = 100 * SCALE
_CEILING_MAX = to_fixed(PRICE_MAX)


class _Session(NamedTuple):
    pre_open_time: int | None = None
    open_time: int | None = None
    close_time: int | None = None
    intraday_reference_time: int | None = None
    updates: tuple[StartDayUpdate, ...] = ()


class _Day:
    """What all instruments share on one day."""

    def __init__(self, day: date, calendar: Calendar, tables: Tables) -> None:
        self.date = day
        self.start = midnight(day)
        self.is_open = calendar.is_open(day)
        self.next_open = calendar.next_open_day(day)
        self.tables = tables
        self._sessions: dict[tuple[str, str, str, str], _Session] = {}

    def session(self, instrument: Instrument) -> _Session:
        key = instrument.segment, instrument.macro_class, instrument.open, instrument.close
        if key not in self._sessions:
            self._sessions[key] = self._plan_session(*key)
        return self._sessions[key]

    def _plan_session(self, segment: str, macro_class: str, opens: str, closes: str) -> _Session:
        section = self.tables.edition.section(segment, macro_class)
        updates = {at: self._instant(at) for at in section.hours.updates if opens <= at < closes}
        intraday_reference_time = None
        if isinstance(section, guide.Certificates) and macro_class in section.intraday_reference.types:
            intraday_reference_time = updates.get(section.intraday_reference.at)
        return _Session(
            pre_open_time=self._instant(opens) - section.hours.pre_trading_minutes * 60 * SECOND_NS,
            open_time=self._instant(opens),
            close_time=self._instant(closes),
            intraday_reference_time=intraday_reference_time,
            updates=tuple(StartDayUpdate(time=instant) for instant in updates.values()),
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
        self._tables = {edition.applies_from: Tables(edition) for edition in self._editions}
        self._last_day: _Day | None = None

    def start_day(self, instrument: Instrument, id: int, day: date, reference_price: Decimal) -> StartDay:
        today = self._day(day)
        delisted_from = self.calendar.delisted_from(instrument) or date.max
        session = today.session(instrument) if today.is_open and day < delisted_from else _Session()
        static_price = to_fixed(reference_price)  # Book 2, art. 18
        parameters = today.tables.parameters(instrument, day, static_price)
        reach = static_price * parameters.limit1_pct // _HUNDRED_PCT  # rounded down, so both bounds go inward
        floor, ceiling = max(static_price - reach, 1), min(static_price + reach, _CEILING_MAX)
        return StartDay(
            instrument=id,
            day=to_day(day),
            next_day=to_day(today.next_open) if today.next_open < delisted_from else NO_NEXT_DAY,
            day_start=today.start,
            pre_open_time=session.pre_open_time,
            open_time=session.open_time,
            close_time=session.close_time,
            intraday_reference_time=session.intraday_reference_time,
            static_price=static_price,
            limit1_pct=parameters.limit1_pct,
            limit2_pct=parameters.limit2_pct,
            floor=floor,
            ceiling=ceiling,
            low=parameters.grid.round_up(floor),
            high=parameters.grid.round_down(ceiling),
            max_qty=parameters.max_qty,
            max_value=parameters.max_value,
            gtd_days=_GTD_DAYS,
            ticks=parameters.grid.rows,
            updates=session.updates,
        )

    def withdrawn(self, id: int, day: date, reference_price: Decimal) -> StartDay:
        """The day of an instrument that left the reference data: no session, and its orders expire."""
        price = to_fixed(reference_price)
        return StartDay(
            instrument=id,
            day=to_day(day),
            next_day=NO_NEXT_DAY,
            day_start=self._day(day).start,
            static_price=price,
            floor=price,
            ceiling=price,
            low=price,
            high=price,
            ticks=fixed_grid(Decimal("0.0001")).rows,
        )

    def _day(self, day: date) -> _Day:
        if self._last_day is None or self._last_day.date != day:
            tables = self._tables[guide.in_force(self._editions, day).applies_from]
            self._last_day = _Day(day, self.calendar, tables)
        return self._last_day
