"""Members and the market's settings, each checked as it is made.

msgspec.convert makes them from TOML or JSON values. What spans several records is checked by the functions
at the end.
"""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Literal

import msgspec

from vorvel_hft.reference.fields import (
    SMALLEST,
    FieldError,
    check_day,
    check_decimal,
    check_integer,
    check_text,
    fits_wire,
    spelt_time,
    unless_stored,
)
from vorvel_hft.reference.instrument import Instrument

REFERENCE_QUOTES_MAX = 16
MEMBER_CODE_LENGTH_MAX = 32
TIMER_SECONDS_MAX = 86_400
SETTLEMENT_DAYS_MAX = 30


class Member(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    member: str
    role: Literal["order_flow_provider", "liquidity_provider"]
    name: str | None = None
    lei: str | None = None
    preferred_lp: str | None = None
    gold: bool = False

    @unless_stored
    def __post_init__(self) -> None:
        if not self.member:
            raise FieldError("member", 'it is empty; give a code such as "BANK1"')
        check_text("name", self.name)

    @property
    def is_liquidity_provider(self) -> bool:
        return self.role == "liquidity_provider"


class AuctionHours(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The Equity Auction's special hours on one day, in Rome, spelt HH:MM."""

    day: date
    open: str
    freeze: str | None = None
    """On an auction day, when the book is frozen. It uncrosses at the close."""
    close: str

    @unless_stored
    def __post_init__(self) -> None:
        check_day("day", self.day)
        before = ""
        for field in ("open", "freeze", "close"):
            if (text := getattr(self, field)) is None:
                continue
            if (spelt := spelt_time(text)) is None:
                raise FieldError(field, f'"{text}" is not a time of day; write it as "11:45"')
            if spelt <= before:
                raise FieldError(field, f"{spelt} is not after {before}; keep the three times in order")
            msgspec.structs.force_setattr(self, field, before := spelt)


class MarketSettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    bond_halt_seconds: Decimal = Decimal(120)  # Book 2, art. 19
    equity_halt_seconds: Decimal = Decimal(60)
    certificate_halt_seconds: Decimal = Decimal(60)
    equity_rfe_timeout_ms: Decimal = Decimal(600)  # Book 2, art. 15
    certificate_rfe_timeout_ms: Decimal = Decimal(600)
    rfq_request_seconds: Decimal = Decimal(60)
    rfq_answer_seconds: Decimal = Decimal(30)
    reference_quotes_max: int = 10
    """The reference price averages this many of the day's last two-sided quotes (Book 2, art. 17)."""
    reference_quotes_min: int = 5
    """With fewer than this, it comes from the day's trades."""
    closed_days: tuple[date, ...] = ()
    """Closed, besides weekends and the usual holidays."""
    open_days: tuple[date, ...] = ()
    """Open, although a weekend or a usual holiday."""
    settlement_days: int = 2
    """The n of T+n."""
    settlement_holidays: tuple[date, ...] = ()
    """Days with no settlement, besides those of TARGET."""
    auction_hours: tuple[AuctionHours, ...] = ()

    @unless_stored
    def __post_init__(self) -> None:
        for field in ("bond_halt_seconds", "equity_halt_seconds", "certificate_halt_seconds"):
            check_decimal(field, getattr(self, field), SMALLEST, TIMER_SECONDS_MAX)
        for field in ("rfq_request_seconds", "rfq_answer_seconds"):
            check_decimal(field, getattr(self, field), SMALLEST, TIMER_SECONDS_MAX)
        for field in ("equity_rfe_timeout_ms", "certificate_rfe_timeout_ms"):
            check_decimal(field, getattr(self, field), SMALLEST, TIMER_SECONDS_MAX * 1000)
        check_integer("reference_quotes_max", self.reference_quotes_max, 1, REFERENCE_QUOTES_MAX)
        check_integer("reference_quotes_min", self.reference_quotes_min, 1, self.reference_quotes_max)
        check_integer("settlement_days", self.settlement_days, 0, SETTLEMENT_DAYS_MAX)
        if both := set(self.open_days) & set(self.closed_days):
            raise FieldError("open_days", f"{min(both)} is also in closed_days; keep it in only one")
        if len({hours.day for hours in self.auction_hours}) < len(self.auction_hours):
            raise FieldError("auction_hours", "a day is given twice; keep one entry for each")


def check_member_code(member: Member) -> None:
    """For a running venue, which sends the code at login. A scenario takes any code."""
    if not fits_wire(member.member, MEMBER_CODE_LENGTH_MAX):
        mend = f"use at most {MEMBER_CODE_LENGTH_MAX} printable ASCII characters"
        raise FieldError("member", f'"{member.member}" does not fit the protocol; {mend}')


def check_preferred_lp(member: Member, members_by_code: Mapping[str, Member]) -> None:
    if member.preferred_lp is not None:
        check_liquidity_provider("preferred_lp", member.preferred_lp, members_by_code)


def check_listings(instrument: Instrument, members_by_code: Mapping[str, Member]) -> None:
    for code, specialist in instrument.listed.items():
        other = "market_makers" if code in instrument.market_makers else "agreements"
        check_liquidity_provider("specialists" if specialist else other, code, members_by_code)


def check_liquidity_provider(field: str, code: str, members_by_code: Mapping[str, Member]) -> None:
    if code not in members_by_code:
        raise FieldError(
            field, f'"{code}" is not a member; add it as a liquidity_provider, or correct the code'
        )
    if not members_by_code[code].is_liquidity_provider:
        raise FieldError(field, f'"{code}" is an order_flow_provider; name a liquidity_provider')
