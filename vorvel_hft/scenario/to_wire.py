"""Turns a script's commands into the protocol's.

A script can hold values that the protocol cannot. Each gets a stand-in that fails the same entry check as the
value would, so that the engine still decides every refusal, in its own order.
"""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from vorvel_hft.market._engine import OFF_GRID_PRICE
from vorvel_hft.scenario import commands
from vorvel_hft.scenario.times import Moment, TimeOfDay
from vorvel_hft.wire import messages
from vorvel_hft.wire.codec import SCALE, from_day, from_fixed
from vorvel_hft.wire.messages import OrderFlags, QtyKind

QUOTE_REF = "quote"

_HUGE = 2**62  # past every limit on prices and quantities, with room above it in an int64
_BAD_SLOT = 255
_TOO_MANY_PROVIDERS = 9
_EARLIEST_DATE, _LATEST_DATE = from_day(0), from_day(2**16 - 2)


class Target(NamedTuple):
    """The instrument of a command."""

    id: int
    lot: int = 1
    top_tick: int = 1
    """The tick of its highest prices, in ten-thousandths."""


def new_order(order: commands.Order, target: Target, ref: str) -> messages.NewOrder:
    expire = order.expire
    return messages.NewOrder(
        instrument=target.id,
        ref=ref,
        side=order.side,
        qty=_fit(order.qty, target.lot),
        price=_price(order.price, target),
        order_type=order.type,
        validity=order.tif,
        capacity=order.capacity,
        flags=_flags(order),
        client_code=order.client_code,
        decision_code=order.decision_code,
        executor_code=order.executor_code,
        expire_date=min(max(expire, _EARLIEST_DATE), _LATEST_DATE) if isinstance(expire, date) else None,
        expire_time=Moment(order.at.day, expire).to_ns() if isinstance(expire, TimeOfDay) else None,
    )


def modify(command: commands.Modify, target: Target, ref: str) -> messages.Modify:
    is_total = command.open_qty is None
    return messages.Modify(
        instrument=target.id,
        ref=ref,
        price=_price(command.price, target),
        qty=_qty(command.qty if is_total else command.open_qty, target),
        qty_kind=QtyKind.TOTAL if is_total else QtyKind.OPEN,
    )


def cancel(target: Target, ref: str) -> messages.Cancel:
    return messages.Cancel(instrument=target.id, ref=ref)


def quote(command: commands.Quote, target: Target) -> messages.Quote:
    bid, ask = _two_prices(command.bid, command.ask, target)
    return messages.Quote(
        instrument=target.id,
        ref=QUOTE_REF,
        slot=_slot(command.slot),
        rfe=command.rfe,
        phase_id=command.phase_id,
        bid=bid,
        bid_qty=_qty(command.bid_qty, target),
        ask=ask,
        ask_qty=_qty(command.ask_qty, target),
    )


def cancel_quote(command: commands.CancelQuote, target: Target) -> messages.CancelQuote:
    return messages.CancelQuote(instrument=target.id, slot=_slot(command.slot))


def rfq_request(
    command: commands.RfqRequest, target: Target, ref: str, providers: Sequence[str]
) -> messages.RfqRequest:
    return messages.RfqRequest(
        instrument=target.id,
        ref=ref,
        sides=command.side,
        qty=_fit(command.qty, target.lot),
        capacity=command.capacity,
        flags=_flags(command),
        client_code=command.client_code,
        decision_code=command.decision_code,
        executor_code=command.executor_code,
        providers=tuple(messages.RfqRequestProvider(member=code) for code in providers[:_TOO_MANY_PROVIDERS]),
    )


def rfq_answer(command: commands.RfqAnswer, target: Target, ref: str, rfq_id: int) -> messages.RfqAnswer:
    bid, ask = _two_prices(command.bid, command.ask, target)
    return messages.RfqAnswer(instrument=target.id, ref=ref, rfq_id=rfq_id, bid=bid, ask=ask)


def _flags(command: commands.Order | commands.RfqRequest) -> OrderFlags:
    return OrderFlags(OrderFlags.ALGO * command.algo | OrderFlags.DEA * command.dea)


def _two_prices(
    bid: Decimal | None, ask: Decimal | None, target: Target
) -> tuple[Decimal | None, Decimal | None]:
    wire_bid, wire_ask = _price(bid, target), _price(ask, target)
    if bid is None or ask is None or wire_bid is None or wire_ask is None:
        return wire_bid, wire_ask
    if bid >= ask:
        return wire_bid, wire_bid
    # If the stand-ins lost the order, either the ask is off the grid, or the bid is refused before it.
    return wire_bid, from_fixed(OFF_GRID_PRICE) if wire_bid >= wire_ask else wire_ask


def _fit(value: int, step: int) -> int:
    """A huge value stays huge, and a multiple of the step only if it was one."""
    return max(value, 0) if value < _HUGE else _HUGE + (value - _HUGE) % step


def _qty(qty: int | None, target: Target) -> int | None:
    return None if qty is None else _fit(qty, target.lot)


def _price(price: Decimal | None, target: Target) -> Decimal | None:
    """One with more than 4 decimals becomes zero, which is on no grid either."""
    if price is None:
        return None
    numerator, denominator = price.as_integer_ratio()
    fixed, rest = divmod(numerator * SCALE, denominator)
    return from_fixed(0 if rest else _fit(fixed, target.top_tick))


def _slot(slot: int) -> int:
    return slot if 0 <= slot < _BAD_SLOT else _BAD_SLOT
