"""What the ledger holds. An entry states its effects, so no rule has to run again to fold it."""

from datetime import date
from decimal import Decimal
from typing import Any, Generic, Literal, TypeVar

import msgspec

from vorvel_hft.operations.mistrades.records import Mistrade
from vorvel_hft.operations.ports import Session
from vorvel_hft.reference import Instrument, MarketSettings
from vorvel_hft.reference.data import Agreement, ExchangeRate, Holiday, MemberSettings

Key = tuple[str, str]  # an instrument's ISIN and segment
Record = TypeVar("Record", bound=msgspec.Struct)


class _Stored(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    pass


class Overridden(_Stored, Generic[Record], frozen=True, kw_only=True):
    """A member, session, instrument or agreement as it was given, with the operator's overrides."""

    given: Record  # as the files last had it, or as the operator added it
    amended: Record | None = None
    filed: bool = True  # the files have it
    removed: bool = False  # they had it, and dropped it

    @property
    def now(self) -> Record:
        return self.given if self.amended is None else self.amended


class Scoped(_Stored, frozen=True, kw_only=True):
    """With no ISIN it covers a segment, and with neither the whole market."""

    isin: str | None = None
    segment: str | None = None

    def covers(self, instrument: Instrument) -> bool:
        return self.isin in (None, instrument.isin) and self.segment in (None, instrument.segment)


class Suspension(Scoped, frozen=True, kw_only=True, tag="suspension"):
    cause: Literal["operator", "termination", "rights_issue"] = "operator"


class Hours(Scoped, frozen=True, kw_only=True, tag="hours"):
    day: date | None = None
    open: str
    freeze: str | None = None
    close: str


class Condition(Scoped, frozen=True, kw_only=True, tag="condition"):
    condition: Literal["stress", "exceptional"]
    member: str | None = None


class Delisted(Scoped, frozen=True, kw_only=True, tag="delisted"):
    """Its delisting has been published."""


class Block(_Stored, frozen=True, kw_only=True, tag="block"):
    member: str
    session: str | None = None
    client: int | None = None


Measure = Suspension | Hours | Condition | Delisted | Block


class Prices(_Stored, frozen=True, kw_only=True):
    key: Key
    static: Decimal | None = None
    dynamic: Decimal | None = None
    reference: Decimal | None = None


class Cancellation(_Stored, frozen=True, kw_only=True):
    """Of one trade, or of all an instrument's trades from a time on."""

    key: Key
    trade_id: int | None = None
    since: int | None = None


class Request(_Stored, frozen=True, kw_only=True):
    """An issuer's. It is stored as asked, since an auction can come before a shard applies it."""

    key: Key
    name: str
    terms: dict[str, Any]


class Notice(_Stored, frozen=True, kw_only=True):
    kind: str
    text: str
    key: Key | None = None


class OutsidePrice(_Stored, frozen=True, kw_only=True):
    """A trade on another venue, with the prices that were possible here (Book 2, art. 24)."""

    key: Key
    venue: str
    price: Decimal
    qty: int
    value_euro: Decimal
    low: Decimal
    high: Decimal


class Change(_Stored, frozen=True, kw_only=True):
    """The first fields change the admin service's state, and those from `prices` on only the shards'."""

    members: tuple[Overridden[MemberSettings], ...] = ()
    sessions: tuple[Overridden[Session], ...] = ()
    instruments: tuple[Overridden[Instrument], ...] = ()
    agreements: tuple[Overridden[Agreement], ...] = ()
    rates: tuple[ExchangeRate, ...] = ()
    dropped_rates: tuple[ExchangeRate, ...] = ()
    holidays: tuple[Holiday, ...] | None = None
    market: MarketSettings | None = None
    edition: str | None = None  # as TOML
    imposed: tuple[Measure, ...] = ()
    lifted: tuple[Measure, ...] = ()

    prices: tuple[Prices, ...] = ()
    end_halt: Key | None = None
    hold: bool | None = None  # of the whole market
    snapshot: bool = False
    cancellation: Cancellation | None = None
    mistrade: Mistrade | None = None
    request: Request | None = None
    lapsed: int | None = None  # the serial of an issuer's request that its shard could no longer grant
    notices: tuple[Notice, ...] = ()

    # Only supervision reads these.
    acknowledged: str | None = None  # an alert's id
    outside_price: OutsidePrice | None = None

    @property
    def cancellations(self) -> list[Cancellation]:
        if self.mistrade and self.mistrade.decision == "cancel":
            return [
                Cancellation(key=(f.isin, f.segment), trade_id=f.trade_id) for f in self.mistrade.to_cancel
            ]
        return [self.cancellation] if self.cancellation else []


class Entry(_Stored, frozen=True, kw_only=True):
    serial: int
    time: int
    op: str
    who: str
    why: str
    what: str  # the action as it was asked, without its secrets
    refusal: str | None = None
    change: Change = Change()
