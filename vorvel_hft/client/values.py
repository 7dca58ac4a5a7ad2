"""The arguments and results of the client's methods that are not messages of the protocol."""

from dataclasses import KW_ONLY, dataclass
from typing import TypedDict

from vorvel_hft.client.prices import Price
from vorvel_hft.wire.messages import (
    Fill,
    InstrumentInfo,
    OrderFlags,
    OrderReport,
    QuoteReport,
    RfeFlag,
    RfqAnswerReport,
    RfqReport,
    TradeCancelled,
)

Instrument = str | InstrumentInfo | int
"""An ISIN, an instrument's InstrumentInfo, or the id that reports carry."""


class Origin(TypedDict, total=False):
    """The regulatory keywords of an order, a quote or an RFQ (Book 2, art. 16). Each is 0 by default."""

    flags: OrderFlags
    client_code: int
    decision_code: int
    executor_code: int


@dataclass(frozen=True, slots=True)
class QuoteEntry:
    """One quote of a mass quote."""

    instrument: Instrument
    _: KW_ONLY
    bid: Price | None = None
    bid_qty: int | None = None
    ask: Price | None = None
    ask_qty: int | None = None
    slot: int = 0
    rfe: RfeFlag = RfeFlag.OFF
    phase_id: int = 0


@dataclass(frozen=True, slots=True, kw_only=True)
class DownloadResult:
    """What all the member's sessions have open, and their fills of the day."""

    orders: list[OrderReport]
    quotes: list[QuoteReport]
    rfqs: list[RfqReport]
    """The open requests that the member made, and those in which it is `asked`."""
    rfq_answers: list[RfqAnswerReport]
    """The live answers to its requests, and its own."""
    fills: list[Fill]
    """With those whose trades were cancelled."""
    cancelled_trades: list[TradeCancelled]
    fills_since: int = 0
    """Midnight, in UTC nanoseconds. It is later if the venue no longer has the fills before that time."""
