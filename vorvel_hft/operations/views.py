"""What the admin service answers. Each encodes as JSON, with its times in Rome."""

from datetime import date, datetime
from decimal import Decimal
from typing import Any

import msgspec

from vorvel_hft.operations.mistrades.records import Mistrade
from vorvel_hft.reference import Instrument
from vorvel_hft.reference.data import Agreement


class View(msgspec.Struct, frozen=True, kw_only=True):
    pass


class NoticeRow(View, frozen=True, kw_only=True):
    serial: int  # of the action that published it
    time: datetime
    kind: str
    isin: str | None
    segment: str | None
    text: str


class ActionRow(View, frozen=True, kw_only=True):
    serial: int
    time: datetime
    op: str
    who: str
    why: str
    what: str
    refusal: str | None


class Outcome(View, frozen=True, kw_only=True):
    """An action was recorded, and either refused or applied by every shard."""

    serial: int
    refusal: str | None = None
    notices: tuple[NoticeRow, ...] = ()
    cancelled_trades: tuple[int, ...] = ()


class MistradeOutcome(Outcome, frozen=True, kw_only=True):
    mistrade: Mistrade


class DifferenceRow(View, frozen=True, kw_only=True):
    table: str
    name: str
    change: str  # added, changed or removed
    field: str | None = None
    before: Any = None
    after: Any = None
    note: str | None = None


class Difference(View, frozen=True, kw_only=True):
    digest: str
    rows: tuple[DifferenceRow, ...]


class MeasureRow(View, frozen=True, kw_only=True):
    """A suspension, special hours, a condition or a block that is in force."""

    kind: str
    since: datetime
    terms: dict[str, Any]


class MemberRow(View, frozen=True, kw_only=True):
    member: str
    number: int
    role: str
    rate: int
    orders_max: int
    pool_entries: int  # on the shard where it has most
    blocked: bool


class SessionRow(View, frozen=True, kw_only=True):
    session: str
    number: int
    member: str
    gateway: str
    blocked: bool


class VenueView(View, frozen=True, kw_only=True):
    time: datetime
    is_open_day: bool
    is_held: bool  # by hold-market or a start with --halted, until release-market
    behaviour_version: int
    guide_edition: date
    coming_editions: tuple[date, ...]
    last_serial: int
    phases: dict[str, dict[str, int]]  # how many instruments, by segment and phase
    members: tuple[MemberRow, ...]
    sessions: tuple[SessionRow, ...]
    measures: tuple[MeasureRow, ...]
    room: dict[str, tuple[int, int]]  # taken, and the most


class InstrumentView(View, frozen=True, kw_only=True):
    id: int
    shard: int
    terms: Instrument
    delisted_from: date | None
    today: dict[str, Any]  # as the shard has it
    overrides: dict[str, Any]  # the operator's, by field
    agreements: tuple[Agreement, ...]
    measures: tuple[MeasureRow, ...]
    standing: dict[str, Any] | None  # an auction share's


class EntryRow(View, frozen=True, kw_only=True):
    """An order, one side of a quote, or a request for quotes."""

    kind: str
    isin: str
    segment: str
    ref: str
    id: int
    side: str
    price: Decimal | None
    open_qty: int
    validity: str | None = None
    client: int | None = None
    slot: int | None = None
    staged: bool = False


class TradeRow(View, frozen=True, kw_only=True):
    trade_id: int
    time: datetime
    isin: str
    segment: str
    price: Decimal
    qty: int
    buyer: str
    seller: str
    cancelled: bool


Answer = (
    VenueView
    | Difference
    | InstrumentView
    | list[EntryRow]
    | list[TradeRow]
    | list[NoticeRow]
    | list[ActionRow]
)
