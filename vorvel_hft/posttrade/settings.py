"""The [posttrade] table of the configuration."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from vorvel_hft.reference.fields import PRICE_MAX, FieldError, check_day, check_decimal, check_order
from vorvel_hft.reference.instrument import Segment, SettlementSegment
from vorvel_hft.tables import Name, Table

ENTRIES_MAX = 10_000

_Code = Annotated[str, Meta(min_length=1, max_length=256, description="a code of 1 to 256 characters")]
_Codes = Annotated[tuple[_Code, ...], Meta(max_length=ENTRIES_MAX)]
_Mic = Annotated[str, Meta(pattern=r"\A[A-Z0-9]{4}\Z", description="four capitals or digits")]


class _Dated(Table, frozen=True, kw_only=True):
    isin: _Code
    first_day: date | None = None
    last_day: date | None = None

    def __post_init__(self) -> None:
        check_day("first_day", self.first_day)
        check_day("last_day", self.last_day)
        check_order("first_day", self.first_day, "last_day", self.last_day)

    def has_day(self, day: date) -> bool:
        return (self.first_day or day) <= day <= (self.last_day or day)


class Distribution(_Dated, frozen=True, kw_only=True):
    """The terms that its organizer has notified (Book 2, art. 25)."""

    organizer: _Code
    distributors: _Codes
    fee_pct: Decimal = Decimal(0)
    fee_on: Literal["countervalue", "nominal"] = "countervalue"
    rebate_per_trade: Decimal = Decimal(0)
    side: Literal["buy", "sell"] = "buy"  # the distributors'

    def __post_init__(self) -> None:
        super().__post_init__()
        check_decimal("fee_pct", self.fee_pct, 0, 100)
        check_decimal("rebate_per_trade", self.rebate_per_trade, 0, PRICE_MAX)
        if not self.distributors:
            raise FieldError("distributors", "it is empty; list the members that have signed the agreement")
        if self.organizer in self.distributors:
            raise FieldError("distributors", f"{self.organizer} is the organizer; leave it out")


class Programme(_Dated, frozen=True, kw_only=True):
    """An issuer's own support of its share, through a member (Equity Auction Book 2, art. 8)."""

    member: _Code
    client_code: Annotated[int, Meta(ge=1, le=2**32 - 1)]


class PostTradeSettings(Table, frozen=True, kw_only=True):
    self_trade_filter: _Codes = ()
    ccp: Name = "CCG"
    bond_settlement_segment: SettlementSegment = "domestic"  # for a bond that states none
    mics: dict[Segment, _Mic] = msgspec.field(default_factory=dict)
    distributions: Annotated[tuple[Distribution, ...], Meta(max_length=ENTRIES_MAX)] = ()
    programmes: Annotated[tuple[Programme, ...], Meta(max_length=ENTRIES_MAX)] = ()
