"""A command that is wrong for a segment is refused, and changes nothing."""

from dataclasses import replace
from decimal import Decimal

import pytest

from tests.support.segments_engine import (
    AUCTION,
    BANK,
    BOND,
    LP1,
    MIN_QTY,
    RFQ,
    Floor,
    accept,
    answer,
    order,
    request,
    withdraw,
)
from vorvel_hft.wire import messages as m


@pytest.fixture
def floor():
    """BANK has something named "r" on each segment."""
    floor = Floor()
    floor.send(BANK, order("r", m.Side.BUY, 10, 100))
    floor.send(BANK, order("r", m.Side.BUY, MIN_QTY, 100, BOND, m.Validity.DAY))
    floor.seen = floor.send(LP1, answer(floor.send(BANK, request(LP1))[0], 100))[-1]
    return floor


@pytest.mark.parametrize("instrument", [AUCTION, RFQ])
def test_quotes_belong_to_the_continuous_segments(floor, instrument):
    terms = {"instrument": instrument, "ask": Decimal(100), "ask_qty": MIN_QTY}
    assert floor.refusal(LP1, m.Quote(**terms)) == "not_permitted"
    assert floor.refusal(LP1, m.CancelQuote(instrument=instrument)) == "unknown_quote"
    before = floor.state()
    reject, _ = floor.send(LP1, m.MassQuote(entries=(m.MassQuoteEntry(**terms),)))
    assert (reject.reason, floor.state()) == (m.RejectReason.NOT_PERMITTED, before)


@pytest.mark.parametrize("session", [BANK, LP1])
def test_rfq_takes_no_order(floor, session):
    assert (
        floor.refusal(session, order("o", m.Side.BUY, MIN_QTY, 100, RFQ, m.Validity.DAY)) == "not_permitted"
    )


def test_a_request_is_no_order_to_modify_or_cancel(floor):
    assert floor.refusal(BANK, m.Modify(instrument=RFQ, ref="r", qty=2 * MIN_QTY)) == "unknown_order"
    assert floor.refusal(BANK, m.Cancel(instrument=RFQ, ref="r")) == "unknown_order"


@pytest.mark.parametrize("instrument", [BOND, AUCTION])
def test_rfq_commands_belong_to_rfq(floor, instrument):
    for session, command in [
        (BANK, request(LP1, ref="s")),
        (BANK, accept(floor.seen)),
        (BANK, m.RfqCancel(ref="r")),
        (LP1, answer(floor.seen, 99)),
        (LP1, withdraw(floor.seen)),
    ]:
        assert floor.refusal(session, replace(command, instrument=instrument)) == "not_permitted"


def test_the_auction_takes_only_limit_orders_for_an_auction(floor):
    good = order("o", m.Side.SELL, 10, 100)
    for validity in (m.Validity.DAY, m.Validity.IOC, m.Validity.FOK, m.Validity.GTT):
        assert floor.refusal(BANK, replace(good, validity=validity)) == "invalid_validity"
    for order_type in (m.OrderType.MARKET, m.OrderType.MARKET_TO_LIMIT):
        assert floor.refusal(BANK, replace(good, order_type=order_type, price=None)) == "invalid_order_type"
    assert floor.refusal(BANK, replace(good, instrument=BOND, qty=MIN_QTY)) == "invalid_validity"
