"""An instrument's terms, checked as it is made."""

from datetime import date
from decimal import Decimal
from typing import Literal

import msgspec

from vorvel_hft.reference import guide
from vorvel_hft.reference.fields import (
    EURO,
    FIRST_DAY,
    PERCENT_MAX,
    PRICE_MAX,
    QTY_MAX,
    SMALLEST,
    FieldError,
    check_currency,
    check_day,
    check_decimal,
    check_integer,
    check_order,
    check_text,
    fits_wire,
    spelt_time,
    unless_stored,
)

LISTINGS_MAX = 256
ISIN_LENGTH_MAX = 12
VALUE_MAX = 10**12
COUPON_PLACES = 8
COUPON_FREQUENCIES = (1, 2, 3, 4, 6, 12)
THRESHOLDS_PCT = tuple(map(Decimal, ("1", "1.2", "1.5", "2", "2.5", "3")))  # Equity Auction Book 2, art. 16

Segment = Literal["bonds", "equities", "certificates", "auction", "rfq"]
AgreementKind = Literal["mifid", "bid_only", "voluntary"]
DayCount = Literal["ACT/ACT", "30E/360", "ACT/360", "ACT/365"]
SettlementSegment = Literal["domestic_ccp", "domestic", "domestic_manual", "icsd_ccp", "icsd_manual"]

_OPEN, _CLOSE = "09:00", "17:30"
_BRANDED_CLASS = "BBS"  # Guide, ch. 2, s. 1
CONTINUOUS = ("bonds", "equities", "certificates")
_DEBT = ("bonds", "rfq")
# The fields that only some segments have, each with the value that it has in the others.
_RESTRICTED: list[tuple[tuple[str, ...], dict[str, object]]] = [
    (CONTINUOUS, dict.fromkeys(("tick", "limit1_pct", "limit2_pct"))),
    (_DEBT, dict.fromkeys(("convertible_until", "coupon_pct", "accrual_start", "first_coupon"))),
    (_DEBT, {"last_coupon": None, "convertible": False}),
    (("auction",), dict.fromkeys(("shares_outstanding", "free_float_pct"))),
    (("auction",), {"gate": 1, "threshold_pct": 1, "limit_pct": 8}),
]


class Instrument(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    isin: str
    segment: Segment
    macro_class: str = ""
    """Every segment but the auction has them."""
    reference_price: Decimal
    """That of the day before it first trades here."""
    name: str | None = None
    issuer: str | None = None
    issuer_lei: str | None = None
    currency: str = EURO
    lot: int = 1
    listed_from: date | None = None
    listed_until: date | None = None
    """Its last trading day."""
    listed_elsewhere: Literal["italy", "abroad", "none"] = "none"
    settlement_segment: SettlementSegment | None = None
    esg_class: str | None = None

    maturity: date | None = None
    convertible: bool = False
    convertible_until: date | None = None
    """A convertible bond's last conversion day."""
    coupon_pct: Decimal | None = None
    """A year's interest. Without it, the bond trades with no accrued interest."""
    coupon_frequency: int = 1
    day_count: DayCount = "ACT/ACT"
    accrual_start: date | None = None
    first_coupon: date | None = None
    last_coupon: date | None = None
    """The last before the maturity, where the final period is odd."""

    liquidity_band: int = 1
    leveraged: bool = False
    rfe: bool = False
    open: str = _OPEN
    close: str = _CLOSE

    specialists: tuple[str, ...] = ()
    market_makers: tuple[str, ...] = ()
    agreements: dict[str, AgreementKind] = {}
    """By member. One that is on neither list counts as a market maker."""
    min_quote_qty: int | None = None
    min_quote_value: int | None = None
    """The least countervalue of a quote's side, in whole units of its own currency."""
    branded: bool = False
    issuer_consent: bool = False
    """The issuer of a branded security lets other liquidity providers in (Book 2, art. 3)."""

    shares_outstanding: int | None = None
    gate: int = 1
    free_float_pct: Decimal | None = None
    """Given where the issuer has opted for the reduced thresholds."""
    threshold_pct: Decimal = Decimal(1)
    """The Reference Threshold in Gate 2."""
    limit_pct: Decimal = Decimal(8)
    """An auction share's limit in its first observation period."""

    tick: Decimal | None = None
    """This and the fields below replace the Guide's values, multipliers included, as a Notice does."""
    limit1_pct: Decimal | None = None
    limit2_pct: Decimal | None = None
    max_qty: int | None = None
    max_value: int | None = None
    """In whole units of its own currency."""
    max_spread_pct: Decimal | None = None
    limits_off: bool = False

    @unless_stored
    def __post_init__(self) -> None:
        if not fits_wire(self.isin, ISIN_LENGTH_MAX):
            raise FieldError(
                "isin", f'"{self.isin}" is no ISIN; write its {ISIN_LENGTH_MAX} letters and digits'
            )
        self._check_class()
        self._check_restricted()
        self._check_numbers()
        self._check_description()
        if self.is_debt:
            self._check_bond()
        elif self.segment == "auction":
            self._check_auction()
        self._check_listed()

    def __hash__(self) -> int:
        return hash(self.key)

    @property
    def key(self) -> tuple[str, str]:
        """What tells it from every other instrument."""
        return self.isin, self.segment

    @property
    def is_rfe_instrument(self) -> bool:
        return self.rfe or self.segment == "certificates"

    @property
    def is_share(self) -> bool:
        """A share of the Equities segment, as against an ETP or a fund."""
        return self.segment == "equities" and any(
            self.macro_class in edition.shares.classes for edition in guide.editions()
        )

    @property
    def is_debt(self) -> bool:
        """Its price is a percentage, and its quantity a nominal amount (Book 2, art. 12)."""
        return self.segment in _DEBT

    @property
    def section(self) -> str:
        """Its segment, but the Guide divides equities into shares, and ETPs with funds."""
        if self.segment != "equities":
            return self.segment
        return "shares" if self.is_share else "etps"

    @property
    def is_branded(self) -> bool:
        return self.branded or self.macro_class == _BRANDED_CLASS

    @property
    def listed(self) -> dict[str, bool]:
        """Each listed member, and whether it is a specialist."""
        others = dict.fromkeys((*self.market_makers, *self.agreements), False)
        return others | dict.fromkeys(self.specialists, True)

    def is_listed_on(self, day: date) -> bool:
        """By its own listing dates. The calendar knows when a bond is delisted for its maturity."""
        return (self.listed_from or day) <= day <= (self.listed_until or day)

    def _check_class(self) -> None:
        edition = guide.editions()[-1]
        opens: tuple[str, ...] = (_OPEN,)
        closes: tuple[str, ...] = (_CLOSE,)
        may_have_rfe = False
        if self.segment == "auction":
            if self.macro_class:
                raise FieldError("macro_class", "the auction segment has no classes; leave it out")
        else:
            section = self._find_section(edition)
            if self.segment in CONTINUOUS:
                opens, closes = section.hours.opens, section.hours.closes
            may_have_rfe = section is edition.etps or section is edition.certificates
        self._settle_time("open", self.open, opens)
        self._settle_time("close", self.close, closes)
        if self.rfe and not may_have_rfe:
            raise FieldError("rfe", f"{self._kind} is not a class of ETPs or funds; leave rfe out")

    @property
    def _kind(self) -> str:
        return self.macro_class or self.segment

    def _find_section(self, edition: guide.Edition) -> guide.Section:
        try:
            return edition.classes[self.segment, self.macro_class]
        except KeyError:
            known = ", ".join(name for section in edition.sections(self.segment) for name in section.classes)
            wrong = f'"{self.macro_class}" is not a class of {self.segment}'
            problem = f"{wrong if self.macro_class else 'it is missing'}; choose one of {known}"
            raise FieldError("macro_class", problem) from None

    def _settle_time(self, field: str, text: str, allowed: tuple[str, ...]) -> None:
        """Leaves the field spelt HH:MM, so that equal times are equal texts."""
        if text in allowed:
            return
        if (spelt := spelt_time(text)) not in allowed:
            choice = (
                f"choose one of {', '.join(allowed)}" if len(allowed) > 1 else f"it is always {allowed[0]}"
            )
            raise FieldError(field, f'"{text}" is not allowed for {self._kind}; {choice}')
        msgspec.structs.force_setattr(self, field, spelt)

    def _check_restricted(self) -> None:
        for segments, defaults in _RESTRICTED:
            if self.segment not in segments:
                for field, default in defaults.items():
                    if getattr(self, field) != default:
                        problem = f"it is for {', '.join(segments)}, not {self.segment}; leave it out"
                        raise FieldError(field, problem)

    def _check_numbers(self) -> None:
        check_decimal("reference_price", self.reference_price, SMALLEST, PRICE_MAX)
        check_integer("lot", self.lot, 1, QTY_MAX)
        check_integer("liquidity_band", self.liquidity_band, 1, guide.LIQUIDITY_BANDS)
        check_integer("min_quote_qty", self.min_quote_qty, 0, QTY_MAX)
        check_integer("min_quote_value", self.min_quote_value, 0, VALUE_MAX)
        check_decimal("max_spread_pct", self.max_spread_pct, SMALLEST, PERCENT_MAX)
        check_decimal("tick", self.tick, SMALLEST, PRICE_MAX)
        check_decimal("limit1_pct", self.limit1_pct, 0, PERCENT_MAX)
        check_decimal("limit2_pct", self.limit2_pct, 0, PERCENT_MAX)
        check_integer("max_qty", self.max_qty, 1, QTY_MAX)
        check_integer("max_value", self.max_value, 1, VALUE_MAX)

    def _check_description(self) -> None:
        check_text("name", self.name)
        check_text("issuer", self.issuer)
        check_text("esg_class", self.esg_class)
        check_currency("currency", self.currency)
        check_day("listed_from", self.listed_from)
        check_day("listed_until", self.listed_until)
        check_order("listed_from", self.listed_from, "listed_until", self.listed_until)
        if self.branded and self.is_share:
            raise FieldError("branded", "a share is never a branded security (Book 2, art. 3); leave it out")
        if self.segment == "equities" and not (self.settlement_segment or "manual").endswith("manual"):
            problem = "equities settle manually (Book 2, art. 13); choose domestic_manual or icsd_manual"
            raise FieldError("settlement_segment", problem)

    def _check_bond(self) -> None:
        if self.maturity is None and self.segment == "bonds":
            raise FieldError("maturity", "a bond needs one; give a date such as 2030-06-01")
        for field, day in (("maturity", self.maturity), ("convertible_until", self.convertible_until)):
            if day is not None and day < FIRST_DAY:
                raise FieldError(field, f"{day} is before {FIRST_DAY}; check the year")
        for field in ("convertible_until", "accrual_start", "first_coupon"):
            if self.maturity and (day := getattr(self, field)) and day > self.maturity:
                raise FieldError(field, f"{day} is after the maturity; give {self.maturity} or earlier")
        if self.convertible_until is not None:
            msgspec.structs.force_setattr(self, "convertible", True)
        elif self.convertible:
            problem = "a convertible is delisted by its last conversion day (Book 2, art. 20); give that day"
            raise FieldError("convertible_until", problem)
        self._check_coupon()

    def _check_coupon(self) -> None:
        check_decimal("coupon_pct", self.coupon_pct, 0, 100, COUPON_PLACES)
        if self.coupon_frequency not in COUPON_FREQUENCIES:
            mend = f"choose one of {', '.join(map(str, COUPON_FREQUENCIES))}"
            problem = f"{self.coupon_frequency} coupons do not divide a year into whole months; {mend}"
            raise FieldError("coupon_frequency", problem)
        if self.coupon_pct and self.maturity is None:
            raise FieldError("maturity", "the coupon dates are counted back from it; give a date")
        if self.first_coupon and self.accrual_start and self.first_coupon <= self.accrual_start:
            problem = f"{self.first_coupon} is not after accrual_start, {self.accrual_start}; correct one"
            raise FieldError("first_coupon", problem)
        if self.last_coupon:
            self._check_last_coupon(self.last_coupon)

    def _check_last_coupon(self, last: date) -> None:
        check_day("last_coupon", last)
        check_order("accrual_start", self.accrual_start, "last_coupon", last)
        check_order("first_coupon", self.first_coupon, "last_coupon", last)
        if self.maturity and last >= self.maturity:
            raise FieldError("last_coupon", f"{last} is not before the maturity; give the coupon before that")
        first, months = self.first_coupon or last, 12 // self.coupon_frequency
        if (last.month - first.month) % months:
            problem = f"{last} is not a whole number of {months}-month periods after first_coupon, {first}"
            raise FieldError("last_coupon", f"{problem}; correct one")

    def _check_auction(self) -> None:
        if self.shares_outstanding is None:
            raise FieldError("shares_outstanding", "an auction share's thresholds need it; give the number")
        check_integer("shares_outstanding", self.shares_outstanding, 1, QTY_MAX)
        check_integer("gate", self.gate, 1, 3)
        check_decimal("free_float_pct", self.free_float_pct, 0, 100)
        check_decimal("limit_pct", self.limit_pct, 0, PERCENT_MAX)
        check_decimal("threshold_pct", self.threshold_pct, 0, 100)
        if self.threshold_pct not in THRESHOLDS_PCT:
            mend = f"choose one of {', '.join(map(str, THRESHOLDS_PCT))} (Equity Auction Book 2, art. 16)"
            raise FieldError("threshold_pct", f"{self.threshold_pct} is no Reference Threshold; {mend}")

    def _check_listed(self) -> None:
        if self.is_rfe_instrument and len(set(self.specialists)) > 1:
            raise FieldError("specialists", "an RFE instrument has a single specialist; list only one")
        if (count := len(self.listed)) > LISTINGS_MAX:
            problem = f"with the specialists they are {count}; list at most {LISTINGS_MAX} in all"
            raise FieldError("market_makers", problem)
