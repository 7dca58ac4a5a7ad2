"""Members, instruments and the market's settings, each checked as it is made.

msgspec.convert makes them from TOML or JSON values. What spans several records is checked by the functions
at the end.
"""

import re
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Literal

import msgspec

from vorvel_hft.reference import guide
from vorvel_hft.wire.codec import CodecError, to_fixed

PRICE_MAX = Decimal(10**8)
QTY_MAX = 10**12
PERCENT_MAX = Decimal(10**6)
REFERENCE_QUOTES_MAX = 16
LISTINGS_MAX = 256
MEMBER_CODE_LENGTH_MAX = 32
ISIN_LENGTH_MAX = 12
TIMER_SECONDS_MAX = 86_400
SETTLEMENT_DAYS_MAX = 30
FIRST_DAY = date(1971, 1, 1)
LAST_DAY = date(2148, 12, 31)  # the protocol's dates end in June 2149

_SMALLEST = Decimal("0.0001")
_TIME_OF_DAY = re.compile(r"([0-9]{1,2}):([0-9]{2})(:00)?")


class FieldError(ValueError):
    """One field is wrong. The text is "field: cause; mend"."""

    def __init__(self, field: str, problem: str) -> None:
        super().__init__(f"{field}: {problem}")
        self.field = field
        self.problem = problem


class Member(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    member: str
    role: Literal["order_flow_provider", "liquidity_provider"]
    preferred_lp: str | None = None
    gold: bool = False

    def __post_init__(self) -> None:
        if not self.member:
            raise FieldError("member", 'it is empty; give a code such as "BANK1"')

    @property
    def is_liquidity_provider(self) -> bool:
        return self.role == "liquidity_provider"


class Instrument(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    isin: str
    segment: Literal["bonds", "equities", "certificates"]
    macro_class: str
    reference_price: Decimal
    """That of the day before it first trades here."""
    lot: int = 1
    maturity: date | None = None
    convertible_until: date | None = None
    """A convertible bond's last conversion day."""
    liquidity_band: int = 1
    leveraged: bool = False
    rfe: bool = False
    specialists: tuple[str, ...] = ()
    market_makers: tuple[str, ...] = ()
    open: str = "09:00"
    close: str = "17:30"
    tick: Decimal | None = None
    """This and the two limits replace the Guide's values, multipliers included, as a Notice does."""
    limit1_pct: Decimal | None = None
    limit2_pct: Decimal | None = None

    def __post_init__(self) -> None:
        if not fits_wire(self.isin, ISIN_LENGTH_MAX):
            raise FieldError(
                "isin", f'"{self.isin}" is no ISIN; write its {ISIN_LENGTH_MAX} letters and digits'
            )
        edition = guide.editions()[-1]
        section = self._find_section(edition)
        self._check_numbers()
        self._check_dates()
        self._settle_time("open", self.open, section.hours.opens)
        self._settle_time("close", self.close, section.hours.closes)
        if self.rfe and section is not edition.etps and section is not edition.certificates:
            raise FieldError("rfe", f"{self.macro_class} is not a class of ETPs or funds; leave rfe out")
        self._check_listed()

    @property
    def is_rfe_instrument(self) -> bool:
        return self.rfe or self.segment == "certificates"

    @property
    def listed(self) -> dict[str, bool]:
        """Each listed member, and whether it is a specialist."""
        return dict.fromkeys(self.market_makers, False) | dict.fromkeys(self.specialists, True)

    def _find_section(self, edition: guide.Edition) -> guide.Section:
        try:
            return edition.section(self.segment, self.macro_class)
        except KeyError:
            known = ", ".join(name for section in edition.sections(self.segment) for name in section.classes)
            problem = f'"{self.macro_class}" is not a class of {self.segment}; choose one of {known}'
            raise FieldError("macro_class", problem) from None

    def _check_numbers(self) -> None:
        _check_decimal("reference_price", self.reference_price, _SMALLEST, PRICE_MAX)
        _check_integer("lot", self.lot, 1, QTY_MAX)
        _check_integer("liquidity_band", self.liquidity_band, 1, guide.LIQUIDITY_BANDS)
        _check_decimal("tick", self.tick, _SMALLEST, PRICE_MAX)
        _check_decimal("limit1_pct", self.limit1_pct, 0, PERCENT_MAX)
        _check_decimal("limit2_pct", self.limit2_pct, 0, PERCENT_MAX)

    def _check_dates(self) -> None:
        if self.segment != "bonds":
            if self.convertible_until is not None:
                raise FieldError("convertible_until", "only a bond converts; leave it out")
            return
        if self.maturity is None:
            raise FieldError("maturity", "a bond needs one; give a date such as 2030-06-01")
        for field, day in (("maturity", self.maturity), ("convertible_until", self.convertible_until)):
            if day is not None and day < FIRST_DAY:
                raise FieldError(field, f"{day} is before {FIRST_DAY}; check the year")
        if self.convertible_until is not None and self.convertible_until > self.maturity:
            problem = f"{self.convertible_until} is after the maturity; give {self.maturity} or earlier"
            raise FieldError("convertible_until", problem)

    def _settle_time(self, field: str, text: str, allowed: tuple[str, ...]) -> None:
        """Leaves the field spelt HH:MM, so that equal times are equal texts."""
        match = _TIME_OF_DAY.fullmatch(text)
        if not match or (spelt := f"{match[1]:0>2}:{match[2]}") not in allowed:
            choice = (
                f"choose one of {', '.join(allowed)}" if len(allowed) > 1 else f"it is always {allowed[0]}"
            )
            raise FieldError(field, f'"{text}" is not allowed for {self.macro_class}; {choice}')
        msgspec.structs.force_setattr(self, field, spelt)

    def _check_listed(self) -> None:
        if self.is_rfe_instrument and len(set(self.specialists)) > 1:
            raise FieldError("specialists", "an RFE instrument has a single specialist; list only one")
        if (count := len(self.listed)) > LISTINGS_MAX:
            problem = f"with the specialists they are {count}; list at most {LISTINGS_MAX} in all"
            raise FieldError("market_makers", problem)


class MarketSettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    bond_halt_seconds: Decimal = Decimal(120)  # Book 2, art. 19
    equity_halt_seconds: Decimal = Decimal(60)
    certificate_halt_seconds: Decimal = Decimal(60)
    equity_rfe_timeout_ms: Decimal = Decimal(600)  # Book 2, art. 15
    certificate_rfe_timeout_ms: Decimal = Decimal(600)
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

    def __post_init__(self) -> None:
        for field in ("bond_halt_seconds", "equity_halt_seconds", "certificate_halt_seconds"):
            _check_decimal(field, getattr(self, field), _SMALLEST, TIMER_SECONDS_MAX)
        for field in ("equity_rfe_timeout_ms", "certificate_rfe_timeout_ms"):
            _check_decimal(field, getattr(self, field), _SMALLEST, TIMER_SECONDS_MAX * 1000)
        _check_integer("reference_quotes_max", self.reference_quotes_max, 1, REFERENCE_QUOTES_MAX)
        _check_integer("reference_quotes_min", self.reference_quotes_min, 1, self.reference_quotes_max)
        _check_integer("settlement_days", self.settlement_days, 0, SETTLEMENT_DAYS_MAX)
        if both := set(self.open_days) & set(self.closed_days):
            raise FieldError("open_days", f"{min(both)} is also in closed_days; keep it in only one")


def check_member_code(member: Member) -> None:
    """For a running venue, which sends the code at login. A scenario takes any code."""
    if not fits_wire(member.member, MEMBER_CODE_LENGTH_MAX):
        mend = f"use at most {MEMBER_CODE_LENGTH_MAX} printable ASCII characters"
        raise FieldError("member", f'"{member.member}" does not fit the protocol; {mend}')


def check_preferred_lp(member: Member, members_by_code: Mapping[str, Member]) -> None:
    if member.preferred_lp is not None:
        _check_liquidity_provider("preferred_lp", member.preferred_lp, members_by_code)


def check_listings(instrument: Instrument, members_by_code: Mapping[str, Member]) -> None:
    for code, specialist in instrument.listed.items():
        _check_liquidity_provider("specialists" if specialist else "market_makers", code, members_by_code)


def _check_liquidity_provider(field: str, code: str, members_by_code: Mapping[str, Member]) -> None:
    if code not in members_by_code:
        raise FieldError(
            field, f'"{code}" is not a member; add it as a liquidity_provider, or correct the code'
        )
    if not members_by_code[code].is_liquidity_provider:
        raise FieldError(field, f'"{code}" is an order_flow_provider; name a liquidity_provider')


def fits_wire(text: str, length_max: int) -> bool:
    return 0 < len(text) <= length_max and text.isascii() and text.isprintable()


def _check_integer(field: str, value: int, least: int, most: int) -> None:
    if not least <= value <= most:
        raise FieldError(field, f"{value} is out of range; give a whole number from {least} to {most}")


def _check_decimal(field: str, value: Decimal | None, least: Decimal | int, most: Decimal | int) -> None:
    if value is None:
        return
    if not Decimal(value).is_finite() or not least <= value <= most:
        raise FieldError(field, f"{value} is out of range; give a number from {least} to {most}")
    try:
        to_fixed(value)
    except CodecError:
        raise FieldError(field, f"{value} has more than 4 decimals; round it") from None
