"""All of a venue's reference data as one value, and what it says about a given day."""

import functools
from bisect import bisect_right
from collections import defaultdict
from datetime import date
from decimal import Decimal
from typing import Annotated, Literal

from msgspec import Meta
from msgspec.structs import replace

from vorvel_hft.reference.calendar import Calendar
from vorvel_hft.reference.fields import (
    EURO,
    FieldError,
    as_stored,
    check_currency,
    check_day,
    check_decimal,
    check_integer,
    check_order,
    check_text,
    unless_stored,
)
from vorvel_hft.reference.instrument import AgreementKind, Instrument, Segment
from vorvel_hft.reference.model import MarketSettings, Member
from vorvel_hft.tables import Table

ORDERS_MAX = 50_000_000
RATE_MAX = 100_000_000
EXCHANGE_RATE_PLACES = 10
EXCHANGE_RATE_MIN, EXCHANGE_RATE_MAX = Decimal("0.000001"), 10**9

HolidayKind = Literal["closed", "open", "no_settlement"]
HOLIDAY_SETTINGS: dict[HolidayKind, str] = {
    "closed": "closed_days",
    "open": "open_days",
    "no_settlement": "settlement_holidays",
}


class MemberSettings(Member, frozen=True, kw_only=True):
    orders_max: Annotated[int, Meta(ge=0, le=ORDERS_MAX)] = 20_000
    """Its share of each shard's pool."""
    rate: Annotated[int, Meta(ge=0, le=RATE_MAX)] | None = None
    """Transactions per second; 0 for no limit. Without it, the Guide's tables decide."""

    @unless_stored
    def __post_init__(self) -> None:
        super().__post_init__()
        check_integer("orders_max", self.orders_max, 0, ORDERS_MAX)
        check_integer("rate", self.rate, 0, RATE_MAX)


class Agreement(Table, frozen=True, kw_only=True):
    """A liquidity provider's obligations on one instrument (Book 2, art. 8)."""

    member: str
    isin: str
    segment: Segment
    role: Literal["specialist", "market_maker"]
    kind: AgreementKind
    start: date | None = None
    end: date | None = None
    """Its last day."""

    @unless_stored
    def __post_init__(self) -> None:
        check_day("start", self.start)
        check_day("end", self.end)
        check_order("start", self.start, "end", self.end)

    @property
    def instrument_key(self) -> tuple[str, str]:
        return self.isin, self.segment

    def is_in_force(self, day: date) -> bool:
        return (self.start or day) <= day <= (self.end or day)

    def overlaps(self, other: "Agreement") -> bool:
        first = max(self.start or date.min, other.start or date.min)
        return first <= min(self.end or date.max, other.end or date.max)


def listed_agreement(instrument: Instrument, member: str) -> Agreement:
    """What a place on an instrument's own lists stands for. It has no dates, and by default is MiFID 2's."""
    return Agreement(
        member=member,
        isin=instrument.isin,
        segment=instrument.segment,
        role="specialist" if instrument.listed[member] else "market_maker",
        kind=instrument.agreements.get(member, "mifid"),
    )


class ExchangeRate(Table, frozen=True, kw_only=True):
    currency: str
    day: date
    units_per_euro: Decimal

    @unless_stored
    def __post_init__(self) -> None:
        check_currency("currency", self.currency)
        check_day("day", self.day)
        check_decimal(
            "units_per_euro", self.units_per_euro, EXCHANGE_RATE_MIN, EXCHANGE_RATE_MAX, EXCHANGE_RATE_PLACES
        )
        if self.currency == EURO and self.units_per_euro != 1:
            raise FieldError("currency", "a rate is the price of one euro; name the other currency")


class Holiday(Table, frozen=True, kw_only=True):
    """A day that departs from the usual calendar."""

    day: date
    kind: HolidayKind = "closed"
    name: str | None = None

    @unless_stored
    def __post_init__(self) -> None:
        check_day("day", self.day)
        check_text("name", self.name)


class ReferenceData(Table, frozen=True, kw_only=True, dict=True):
    members: tuple[MemberSettings, ...] = ()
    instruments: tuple[Instrument, ...] = ()
    agreements: tuple[Agreement, ...] = ()
    rates: tuple[ExchangeRate, ...] = ()
    holidays: tuple[Holiday, ...] = ()

    def agreements_on(self, instrument: Instrument) -> tuple[Agreement, ...]:
        """Past, present and future."""
        return self._agreements.get(instrument.key, ())

    def with_listings(self, instrument: Instrument, day: date) -> Instrument:
        """The instrument, with the holders of the agreements in force added to its own two lists."""
        in_force = [agreement for agreement in self.agreements_on(instrument) if agreement.is_in_force(day)]
        if not in_force:
            return instrument

        def holders(listed: tuple[str, ...], role: str) -> tuple[str, ...]:
            return tuple(dict.fromkeys([*listed, *(one.member for one in in_force if one.role == role)]))

        with as_stored():  # each agreement was checked as it was made
            return replace(
                instrument,
                specialists=holders(instrument.specialists, "specialist"),
                market_makers=holders(instrument.market_makers, "market_maker"),
            )

    def rate(self, currency: str, day: date) -> Decimal:
        """Units per euro: the previous trading day's rate (Guide, ch. 2, s. 7), or the latest before it.

        Raises FieldError if there is none.
        """
        if currency == EURO:
            return Decimal(1)
        previous = self._calendar.previous_open_day(day)
        rates = self._rates.get(currency, [])
        if not (count := bisect_right(rates, previous, key=lambda rate: rate.day)):
            problem = f"{currency} has no exchange rate dated {previous} or earlier; add one to the rates"
            raise FieldError("currency", problem)
        return rates[count - 1].units_per_euro

    def settings(self, base: MarketSettings) -> MarketSettings:
        """With the holidays in its calendar. Where the two differ about a day, the holidays stand."""
        days = {kind: {one.day for one in self.holidays if one.kind == kind} for kind in HOLIDAY_SETTINGS}
        return replace(
            base,
            closed_days=tuple(sorted(set(base.closed_days) - days["open"] | days["closed"])),
            open_days=tuple(sorted(set(base.open_days) - days["closed"] | days["open"])),
            settlement_holidays=tuple(sorted({*base.settlement_holidays, *days["no_settlement"]})),
        )

    @functools.cached_property
    def _calendar(self) -> Calendar:
        return Calendar(self.settings(MarketSettings()))

    @functools.cached_property
    def _agreements(self) -> dict[tuple[str, str], tuple[Agreement, ...]]:
        found = defaultdict(list)
        for agreement in self.agreements:
            found[agreement.instrument_key].append(agreement)
        return {key: tuple(agreements) for key, agreements in found.items()}

    @functools.cached_property
    def _rates(self) -> dict[str, list[ExchangeRate]]:
        found = defaultdict(list)
        for rate in sorted(self.rates, key=lambda rate: rate.day):
            found[rate.currency].append(rate)
        return dict(found)
