"""Each method of the client against a real venue with two shards."""

import asyncio
from datetime import date
from decimal import Decimal

import pytest

from tests.support.reports import next_report
from tests.support.small_venue import BOND, CLOCK_START, ETP, ISINS, PASSWORD, SHARE
from vorvel_hft.client import (
    AsyncClient,
    Cancel,
    CancelScope,
    Client,
    Fill,
    NewOrder,
    OrderFlags,
    OrderReport,
    OrderStatus,
    OrderType,
    Phase,
    QuoteEntry,
    QuoteReport,
    QuoteStatus,
    Reject,
    Rejected,
    RejectReason,
    ReportFlags,
    ReportsLost,
    Side,
    UnknownInstrument,
    Validity,
)
from vorvel_hft.reference.calendar import to_ns
from vorvel_hft.wire.messages import Download


def test_an_order_is_entered_filled_modified_and_cancelled(connect, transport):
    buyer, seller = connect("BROKER1", transport), connect("BROKER2", transport)
    order = buyer.order(BOND, Side.BUY, 1000, "99.5")
    assert (order.status, order.price, order.open_qty) == (OrderStatus.ACCEPTED, Decimal("99.5"), 1000)
    seller.order(BOND, Side.SELL, 400, order_type=OrderType.MARKET)
    assert next(buyer.reports()) == order
    fill = next(buyer.reports())
    assert (fill.ref, fill.qty, fill.trade_id) == (order.ref, 400, next_report(seller, Fill).trade_id)
    assert buyer.modify(BOND, order.ref, qty=900).open_qty == 500
    assert buyer.modify(BOND, order.ref, open_qty=900, price=99).open_qty == 900
    cancelled = buyer.cancel(order.instrument, order.ref)
    assert (cancelled.status, cancelled.price, cancelled.cum_qty) == (OrderStatus.CANCELLED, 99, 400)


def test_every_term_of_an_order_reaches_the_venue(connect):
    fields = {"ref": "mine", "validity": Validity.GTD, "expire_date": date(2026, 3, 9)}
    fields |= {"flags": OrderFlags.DEA, "client_code": 1, "decision_code": 2, "executor_code": 3}
    order = connect("BROKER1").order(BOND, Side.SELL, 1, 101, **fields)
    assert {name: getattr(order, name) for name in fields} == fields


def test_a_newcomers_mistakes_come_with_their_mends(connect):
    client = connect("BROKER1")
    with pytest.raises(Rejected) as caught:
        client.order(BOND, Side.BUY, 1, 200, ref="dear")
    assert str(caught.value) == "new_order 'dear' was rejected: price_limit"
    assert caught.value.__notes__ == ["a price lies from info.low to info.high"]
    with pytest.raises(ValueError, match=r"NewOrder\.side: 'buy' is not one of Side\.BUY, Side\.SELL$"):
        client.order(BOND, "buy", 1, 99)
    with pytest.raises(ValueError, match="is a URL; write HOST:PORT"):
        Client.connect("tcp://127.0.0.1:1", "BROKER1", "secret")


def test_a_refusal_raises_and_the_session_goes_on(connect):
    client = connect("BROKER1")
    with pytest.raises(Rejected, match="new_order 'dear' was rejected: price_limit") as caught:
        client.order(BOND, Side.BUY, 1, 200, ref="dear")
    assert caught.value.reason == caught.value.reject.reason == RejectReason.PRICE_LIMIT
    for error, call in [
        (UnknownInstrument, lambda: client.order("IT0000000000", Side.BUY, 1, 99)),
        (UnknownInstrument, lambda: client.mass_cancel(0)),
        (Rejected, lambda: client.mass_cancel(9)),
        (Rejected, lambda: client.instrument(10**6)),
        (TypeError, lambda: client.order(BOND, Side.BUY, 1, 99.5)),
        (TypeError, lambda: client.send(Download())),
        (ValueError, lambda: client.order(BOND, "buy", 1, 99)),
        (ValueError, lambda: client.order(BOND, Side.BUY, 1, 99, ref="x" * 21)),
        (ValueError, lambda: client.modify(BOND, "x", qty=1, open_qty=1)),
    ]:
        with pytest.raises(error):
            call()
    assert client.order(BOND, Side.BUY, 1, 99).status == OrderStatus.ACCEPTED


def test_generated_refs_differ_from_one_run_to_the_next(connect):
    refs = set()
    for _ in range(2):
        with connect("BROKER1") as client:
            refs |= {client.order(BOND, Side.BUY, 1, 99).ref for _ in range(2)}
    assert len(refs) == 4


def test_the_instruments_and_the_clock_are_the_venues(connect):
    client = connect("MAKER1")
    instruments = client.instruments()
    assert tuple(info.isin for info in instruments) == ISINS
    share = client.instrument(instruments[1])
    assert (share.isin, share.phase, client.member) == (SHARE, Phase.CONTINUOUS, "MAKER1")
    assert to_ns(CLOCK_START) <= share.time <= client.now_ns() < share.time + 10**9


def test_a_quote_is_entered_and_cancelled(connect):
    client = connect("MAKER1")
    quote = client.quote(SHARE, bid="9.9", bid_qty=10, slot=2)
    assert (quote.status, quote.bid, quote.ask) == (QuoteStatus.ACCEPTED, Decimal("9.9"), None)
    assert client.cancel_quote(SHARE, slot=2).status == QuoteStatus.REMOVED


def test_a_mass_quote_gives_each_entry_its_result_in_order_across_shards(connect, transport):
    client = connect("MAKER1", transport)
    prices = [(BOND, 99), (SHARE, 1), (SHARE, 9), (ETP, 49), (10**6, 1), (BOND, 1)]
    results = client.mass_quote(QuoteEntry(isin, bid=bid, bid_qty=10) for isin, bid in prices)
    assert [result.bid if isinstance(result, QuoteReport) else str(result.reason) for result in results] == [
        *(99, "price_limit", 9, 49, "unknown_instrument", "price_limit")
    ]
    order = client.order(BOND, Side.BUY, 1, 98)
    assert [report.ref for report in client.mass_cancel(scope=CancelScope.ORDERS)] == [order.ref]
    assert [report.bid for report in client.mass_cancel(SHARE)] == [9]
    assert sorted(report.bid for report in client.mass_cancel()) == [49, 99]


def test_a_download_covers_the_members_sessions_and_stays_out_of_the_stream(connect, transport):
    first, second, other = connect("BROKER1"), connect("BROKER1-B", transport), connect("BROKER2")
    orders = [first.order(isin, Side.BUY, 10, price) for isin, price in [(BOND, "99.5"), (SHARE, 10)]]
    for order in orders:
        other.order(order.instrument, Side.SELL, 4, order.price)
    download = second.download()
    assert {(order.ref, order.open_qty) for order in download.orders} == {(order.ref, 6) for order in orders}
    assert [fill.ref for fill in download.fills[-2:]] == [order.ref for order in orders]
    assert list(second.reports(timeout_s=0)) == []
    second.cancel(BOND, orders[0].ref)
    assert next_report(first, OrderReport, status=OrderStatus.CANCELLED).report_flags == ReportFlags.COPY


def test_pipelined_commands_pass_through_a_smaller_window_in_order(connect, transport):
    client = connect("BROKER1", transport)
    bond = client.instrument(BOND).instrument
    order = NewOrder(instrument=bond, side=Side.BUY, qty=1, price=Decimal(99))
    commands = []
    for _ in range(150):
        commands.append(client.send(order))
        commands.append(client.send(Cancel(instrument=bond, ref=commands[-1].ref)))
    commands.append(client.send(Cancel(instrument=bond, ref="unknown")))
    client.flush()
    reports = list(client.reports(timeout_s=0))
    assert [(r.command_seq, r.ref) for r in reports] == [(c.seq, c.ref) for c in commands]
    assert [type(report) for report in reports] == [OrderReport] * 300 + [Reject]
    assert (order.seq, order.ref) == (0, "")


def test_reports_past_the_bound_are_dropped_aloud(connect):
    client = connect("BROKER1", reports_max=3)
    orders = [client.order(BOND, Side.BUY, 1, 99) for _ in range(5)]
    with pytest.raises(ReportsLost, match="2 unread reports were dropped"):
        next(client.reports())
    assert list(client.reports(timeout_s=0)) == orders[2:]


def test_many_tasks_share_one_async_client(shared_venue, transport):
    async def main():
        address = shared_venue.address if transport == "tcp" else shared_venue.socket
        async with await AsyncClient.connect(address, "BROKER1", PASSWORD) as client:
            orders = await asyncio.gather(*(client.order(BOND, Side.BUY, n, 99) for n in range(1, 601)))
            assert [order.open_qty for order in orders] == list(range(1, 601))
            assert len(await client.mass_cancel()) == 600
        assert len([report async for report in client.reports()]) == 600 + 600 + 2
        assert asyncio.all_tasks() == {asyncio.current_task()}

    asyncio.run(main())
