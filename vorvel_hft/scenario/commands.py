"""A script's commands, with their values as written. Each annotation tells the reader how to read a field."""

from datetime import date
from decimal import Decimal
from typing import NewType

import msgspec

from vorvel_hft.reference.instrument import Segment
from vorvel_hft.scenario.times import Moment, TimeOfDay
from vorvel_hft.wire.messages import Capacity, OrderType, RfeFlag, RfqSides, Side, Validity

OrderId = NewType("OrderId", str)
Uint32 = NewType("Uint32", int)

_NONE = Uint32(0)


class Command(msgspec.Struct, kw_only=True):
    at: Moment


class Clock(Command, kw_only=True):
    pass


class Query(Command, kw_only=True):
    isin: str
    segment: Segment | None = None


class Book(Query, kw_only=True):
    pass


class Params(Query, kw_only=True):
    pass


class Indicative(Query, kw_only=True):
    pass


class ShareStatus(Query, kw_only=True):
    pass


class MemberCommand(Command, kw_only=True):
    member: str
    isin: str


class OrderCommand(MemberCommand, kw_only=True):
    id: OrderId


class Order(OrderCommand, kw_only=True):
    side: Side
    qty: int
    price: Decimal | None = None
    type: OrderType = OrderType.LIMIT
    tif: Validity = Validity.DAY
    expire: date | TimeOfDay | None = None
    capacity: Capacity = Capacity.AGENCY
    algo: bool = False
    dea: bool = False
    client_code: Uint32 = _NONE
    decision_code: Uint32 = _NONE
    executor_code: Uint32 = _NONE


class Modify(OrderCommand, kw_only=True):
    price: Decimal | None = None
    qty: int | None = None
    open_qty: int | None = None

    def __post_init__(self) -> None:
        if self.qty is not None and self.open_qty is not None:
            raise ValueError("it has both qty and open_qty; give the new total or the new unfilled quantity")


class Cancel(OrderCommand, kw_only=True):
    pass


class QuoteCommand(MemberCommand, kw_only=True):
    slot: int = 0


class Quote(QuoteCommand, kw_only=True):
    bid: Decimal | None = None
    bid_qty: int | None = None
    ask: Decimal | None = None
    ask_qty: int | None = None
    rfe: RfeFlag = RfeFlag.OFF
    phase_id: Uint32 = _NONE


class CancelQuote(QuoteCommand, kw_only=True):
    pass


class RfqCommand(MemberCommand, kw_only=True):
    pass


class RfqRequest(RfqCommand, kw_only=True):
    id: OrderId
    side: RfqSides
    qty: int
    providers: tuple[str, ...]
    capacity: Capacity = Capacity.AGENCY
    algo: bool = False
    dea: bool = False
    client_code: Uint32 = _NONE
    decision_code: Uint32 = _NONE
    executor_code: Uint32 = _NONE


class OnRequest(RfqCommand, kw_only=True):
    request: OrderId


class ProviderCommand(OnRequest, kw_only=True):
    requester: str | None = None


class RfqAnswer(ProviderCommand, kw_only=True):
    id: OrderId
    bid: Decimal | None = None
    ask: Decimal | None = None


class RfqWithdraw(ProviderCommand, kw_only=True):
    pass


class RfqDecline(ProviderCommand, kw_only=True):
    pass


class RfqAccept(OnRequest, kw_only=True):
    answer: OrderId
    side: Side
    provider: str | None = None


class RfqCancel(OnRequest, kw_only=True):
    pass


COMMANDS: dict[str, type[Command]] = {
    "order": Order,
    "modify": Modify,
    "cancel": Cancel,
    "quote": Quote,
    "cancel_quote": CancelQuote,
    "rfq_request": RfqRequest,
    "rfq_answer": RfqAnswer,
    "rfq_withdraw": RfqWithdraw,
    "rfq_decline": RfqDecline,
    "rfq_accept": RfqAccept,
    "rfq_cancel": RfqCancel,
    "book": Book,
    "params": Params,
    "indicative": Indicative,
    "standing": ShareStatus,
    "clock": Clock,
}
