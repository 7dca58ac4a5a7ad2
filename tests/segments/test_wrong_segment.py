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
    SegmentsMarket,
    accept,
    answer,
    order,
    request,
    withdraw,
)
from vorvel_hft.wire import messages as m


@pytest.fixture
def market():
    """BANK has something named "r" on each segment."""
    market = SegmentsMarket()
    market.send(BANK, order("r", m.Side.BUY, 10, 100))
    market.send(BANK, order("r", m.Side.BUY, MIN_QTY, 100, BOND, m.Validity.DAY))
    market.seen = market.send(LP1, answer(market.send(BANK, request(LP1))[0], 100))[-1]
    return market


@pytest.mark.parametrize("instrument", [AUCTION, RFQ])
def test_quotes_belong_to_the_continuous_segments(market, instrument):
    terms = {"instrument": instrument, "ask": Decimal(100), "ask_qty": MIN_QTY}
    assert market.refusal(LP1, m.Quote(**terms)) == "not_permitted"
    assert market.refusal(LP1, m.CancelQuote(instrument=instrument)) == "unknown_quote"
    before = market.state()
    reject, _ = market.send(LP1, m.MassQuote(entries=(m.MassQuoteEntry(**terms),)))
    assert (reject.reason, market.state()) == (m.RejectReason.NOT_PERMITTED, before)


@pytest.mark.parametrize("session", [BANK, LP1])
def test_rfq_takes_no_order(market, session):
    assert (
        market.refusal(session, order("o", m.Side.BUY, MIN_QTY, 100, RFQ, m.Validity.DAY)) == "not_permitted"
    )


def test_a_request_is_no_order_to_modify_or_cancel(market):
    assert market.refusal(BANK, m.Modify(instrument=RFQ, ref="r", qty=2 * MIN_QTY)) == "unknown_order"
    assert market.refusal(BANK, m.Cancel(instrument=RFQ, ref="r")) == "unknown_order"


@pytest.mark.parametrize("instrument", [BOND, AUCTION])
def test_rfq_commands_belong_to_rfq(market, instrument):
    for session, command in [
        (BANK, request(LP1, ref="s")),
        (BANK, accept(market.seen)),
        (BANK, m.RfqCancel(ref="r")),
        (LP1, answer(market.seen, 99)),
        (LP1, withdraw(market.seen)),
    ]:
        assert market.refusal(session, replace(command, instrument=instrument)) == "not_permitted"


def test_the_auction_takes_only_limit_orders_for_an_auction(market):
    good = order("o", m.Side.SELL, 10, 100)
    for validity in (m.Validity.DAY, m.Validity.IOC, m.Validity.FOK, m.Validity.GTT):
        assert market.refusal(BANK, replace(good, validity=validity)) == "invalid_validity"
    for order_type in (m.OrderType.MARKET, m.OrderType.MARKET_TO_LIMIT):
        assert market.refusal(BANK, replace(good, order_type=order_type, price=None)) == "invalid_order_type"
    assert market.refusal(BANK, replace(good, instrument=BOND, qty=MIN_QTY)) == "invalid_validity"
