"""What is known of one order at a moment, and how a report changes that."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any

from vorvel_hft.reference.calendar import day_of
from vorvel_hft.wire import messages
from vorvel_hft.wire.messages import CancelReason, OrderStatus, RfqSides, Side

RFQ_SIDES = {RfqSides.BUY: Side.BUY, RfqSides.SELL: Side.SELL}


@dataclass
class Life:
    """What is not known is None: the entry of an order may be older than the logs that are kept."""

    kind: str  # order, quote, rfq_request or rfq_answer
    terms: Any = None  # the last report or command that gave its origin, type and validity
    id: int | None = None
    ref: str = ""
    side: Side | None = None
    price: Decimal | None = None
    initial_qty: int | None = None
    open_qty: int | None = None
    received: date | None = None
    priority_time: int | None = None
    slot: int | None = None
    is_staged: bool = False
    is_indicative: bool = False
    expires: int | None = None  # a request for quotes, or an answer


Happening = tuple[Life, str, str | None]  # with the code of the event, and its reason


def refused(reject: messages.Reject, command: Any) -> list[Life]:
    """What the command said, with a life for each side."""
    request = str(reject.request)
    kind = "quote" if "quote" in request else "order"
    if request.startswith("rfq"):
        kind = "rfq_answer" if request in ("rfq_answer", "rfq_withdraw") else "rfq_request"
    life = Life(kind, command, ref=reject.ref, received=day_of(reject.time))
    life.slot = reject.slot if kind == "quote" else None
    quoted = [one for one in getattr(command, "entries", [command]) if hasattr(one, "bid")]
    for one in quoted:
        if kind != "quote" or (one.instrument, one.slot) == (reject.instrument, reject.slot):
            sides = (
                (Side.BUY, one.bid, getattr(one, "bid_qty", None)),
                (Side.SELL, one.ask, getattr(one, "ask_qty", None)),
            )
            found = [
                replace(life, side=s, price=price, initial_qty=qty)
                for s, price, qty in sides
                if (price, qty) != (None, None)
            ]
            return found or [life]
    side = RFQ_SIDES.get(command.sides) if hasattr(command, "sides") else getattr(command, "side", None)
    return [
        replace(
            life, side=side, price=getattr(command, "price", None), initial_qty=getattr(command, "qty", None)
        )
    ]


def entered(report: messages.OrderReport) -> Life:
    return Life(
        "order", report, report.order_id, report.ref, report.side, report.price, report.open_qty,
        report.open_qty, day_of(report.time), report.time, is_staged=report.staged,
    )  # fmt: skip


def follow(life: Life, report: messages.OrderReport) -> None:
    if report.status == OrderStatus.MODIFIED:
        life.initial_qty = report.open_qty + report.cum_qty
        if report.price != life.price or report.open_qty > (life.open_qty or 0):  # Book 2, art. 3
            life.priority_time = report.time
    life.terms, life.price, life.open_qty, life.is_staged = (
        report,
        report.price,
        report.open_qty,
        report.staged,
    )


def ended(life: Life, reason: CancelReason) -> Happening:
    life.open_qty = 0
    event = "CAME" if reason == CancelReason.MEMBER else "EXPI" if reason == CancelReason.EXPIRED else "CAMO"
    return life, event, str(reason)
