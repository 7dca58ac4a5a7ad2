"""Requests for quotes over real connections, through the public client."""

import asyncio
import socket
import struct
import tempfile
from contextlib import ExitStack, closing
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import pytest

from tests.support.proxy import Proxy
from tests.support.reports import next_report
from tests.support.segments_venue import BOND_ON_RFQ, CORPORATE_ON_RFQ, MEMBERS, PROVIDERS, RFQ_ONLY_BOND
from tests.support.small_venue import BOND, INSTRUMENTS, PASSWORD, SHARE, write_config
from vorvel_hft.client import (
    AsyncClient,
    Client,
    Fill,
    LogoutReason,
    OrderReport,
    Rejected,
    RejectReason,
    RfqAnswerReport,
    RfqAnswerStatus,
    RfqReport,
    RfqRequest,
    RfqRequestProvider,
    RfqSides,
    RfqStatus,
    Segment,
    Side,
    UnknownInstrument,
)
from vorvel_hft.venue.launch import launch
from vorvel_hft.wire import codec
from vorvel_hft.wire.messages import TEMPLATES, LoginRequest, Logout

MILLION = 1_000_000


@pytest.fixture(scope="module", params=[1, 2], ids=["1 shard", "2 shards"])
def rfq_venue(request):
    """With two shards, the bond's book is on one and its RFQ listing on the other."""
    tables = {"members": MEMBERS, "instruments": [*INSTRUMENTS, BOND_ON_RFQ, CORPORATE_ON_RFQ]}
    with (
        tempfile.TemporaryDirectory(prefix="vorvel-test-", dir="/tmp") as name,
        launch(write_config(Path(name), shards=request.param, idle="block", **tables)) as venue,
    ):
        yield venue
        assert venue.stop() == 0, venue.stderr


@pytest.fixture
def connect(rfq_venue):
    with ExitStack() as clients:
        yield lambda session, address=rfq_venue.address: clients.enter_context(
            Client.connect(address, session, PASSWORD, cancel_on_disconnect=True)
        )


def refusal(method, *arguments, **keywords):
    with pytest.raises(Rejected) as caught:
        method(*arguments, **keywords)
    return caught.value.reason


def on_the_wire(price):
    return struct.pack("<q", codec.to_fixed(Decimal(price)))


def test_a_request_trades_and_no_other_provider_receives_a_byte_of_the_price(rfq_venue, connect):
    with closing(Proxy(rfq_venue)) as to_loser, closing(Proxy(rfq_venue)) as to_unasked:
        broker, winner = connect("BROKER1"), connect("MAKER1", rfq_venue.socket)
        with (
            connect("MAKER2", to_loser.address) as loser,
            connect("SPECIALIST1", to_unasked.address) as unasked,
        ):
            request = broker.rfq_request(
                BOND, RfqSides.BUY, 2 * MILLION, ["MAKER1", "MAKER2"], ref="secret-ref"
            )
            loser.rfq_answer(next_report(loser, RfqReport), ask="100.3217")
            winner.rfq_answer(
                winner.rfq_answer(next_report(winner, RfqReport), ask="100.2913"), ask="100.1739"
            )
            stale, best = (next_report(broker, RfqAnswerReport, provider="MAKER1") for _ in range(2))
            assert [answer.ask for answer in loser.download().rfq_answers] == [Decimal("100.3217")]
            assert unasked.download().rfqs == []
            assert refusal(unasked.rfq_answer, request, ask=100) == RejectReason.UNKNOWN_RFQ

            assert refusal(broker.rfq_accept, stale, Side.BUY) == RejectReason.UNKNOWN_ANSWER
            assert broker.rfq_accept(best, Side.BUY).status == RfqStatus.TRADED
            bought, sold = next_report(broker, Fill), next_report(winner, Fill)
            assert (bought.ref, bought.qty, bought.price) == (request.ref, 2 * MILLION, Decimal("100.1739"))
            assert (sold.trade_id, sold.side, sold.order_id) == (bought.trade_id, Side.SELL, best.answer_id)
            assert next_report(loser, RfqReport).status == RfqStatus.OVER
            for other in (loser, unasked):
                assert sold.trade_id not in [fill.trade_id for fill in other.download().fills]
            assert [fill.trade_id for fill in winner.download().fills] == [sold.trade_id]

    assert on_the_wire("100.3217") in to_loser.from_venue  # so a leak would be found too
    assert on_the_wire("100.3217") not in to_unasked.from_venue
    for secret in (on_the_wire("100.2913"), on_the_wire("100.1739"), b"BROKER1", b"MAKER1", b"secret-ref"):
        assert secret not in to_loser.from_venue + to_unasked.from_venue


def test_the_async_client_withdraws_declines_and_cancels(rfq_venue):
    async def main():
        async with (
            AsyncClient.connect(rfq_venue.address, "BROKER2", PASSWORD) as broker,
            AsyncClient.connect(rfq_venue.socket, "MAKER2", PASSWORD) as maker,
        ):
            request = await broker.rfq_request(BOND, RfqSides.BOTH, MILLION, PROVIDERS)
            asked = await anext(maker.reports(20))
            assert (asked.rfq_id, asked.asked, asked.sides) == (request.rfq_id, True, RfqSides.BOTH)
            await maker.rfq_withdraw(await maker.rfq_answer(asked, bid=99, ask=101))
            await maker.rfq_decline(asked)
            await broker.rfq_cancel(BOND, request.ref)
            return [str(report.status) async for report in broker.reports(0)]

    assert asyncio.run(main()) == ["open", "live", "withdrawn", "declined", "cancelled"]


def test_an_isin_means_the_segment_that_suits_the_method(connect):
    broker, maker = connect("BROKER1"), connect("MAKER1")
    book, on_rfq = broker.instrument(BOND), broker.instrument(BOND, segment=Segment.RFQ)
    assert (book.segment, on_rfq.segment) == (Segment.BONDS, Segment.RFQ)
    assert broker.instrument(RFQ_ONLY_BOND).segment == Segment.RFQ
    assert broker.order(BOND, Side.BUY, 1000, 99, ref="same").instrument == book.instrument
    request = broker.rfq_request(BOND, RfqSides.SELL, MILLION, ["MAKER1"], ref="same")
    assert request.instrument == on_rfq.instrument
    with pytest.raises(UnknownInstrument, match="on the rfq segment"):
        broker.rfq_request(SHARE, RfqSides.BUY, MILLION, PROVIDERS)
    with pytest.raises(UnknownInstrument, match="order book"):
        broker.order(RFQ_ONLY_BOND, Side.BUY, MILLION, 99)
    assert refusal(broker.order, on_rfq, Side.BUY, MILLION, 99) == RejectReason.NOT_PERMITTED

    answer = maker.rfq_answer(next_report(maker, RfqReport), bid=99)
    download = broker.download()
    assert [len(part) for part in (download.orders, download.rfqs, download.rfq_answers)] == [1, 1, 1]
    [withdrawn] = maker.mass_cancel(BOND)
    assert (withdrawn.answer_id, withdrawn.status) == (answer.answer_id, RfqAnswerStatus.WITHDRAWN)
    assert [type(report) for report in broker.mass_cancel(BOND)] == [OrderReport, RfqReport]


def test_the_minimum_size_is_the_classs_rounded_up_to_the_denomination(connect):
    broker = connect("BROKER1")
    for isin, least, lot in [(BOND, MILLION, 1000), (RFQ_ONLY_BOND, 225_000, 75_000)]:
        assert broker.instrument(isin, segment=Segment.RFQ).min_qty == least
        for qty, reason in [(least - lot, "min_quantity"), (150 * MILLION + lot, "max_quantity")]:
            assert str(refusal(broker.rfq_request, isin, RfqSides.BUY, qty, PROVIDERS)) == reason
        for qty in (least, 150 * MILLION):
            assert broker.rfq_request(isin, RfqSides.BUY, qty, PROVIDERS).status == RfqStatus.OPEN


def test_the_client_keeps_back_a_request_that_would_cost_the_session(connect):
    broker = connect("BROKER1")
    with pytest.raises(TypeError, match="a list of member codes"):
        broker.rfq_request(BOND, RfqSides.BUY, MILLION, "MAKER1")
    for sides, providers in [(0, []), (0, list("ABCDEFGHI")), (0, ["é"]), (3, PROVIDERS)]:
        with pytest.raises(ValueError, match="RfqRequest"):
            broker.rfq_request(BOND, sides, MILLION, providers)
    instrument = broker.instrument(BOND, segment=Segment.RFQ).instrument
    sent = broker.send(replace(GOOD, instrument=instrument, ref=""))
    assert next_report(broker, RfqReport, command_seq=sent.seq).ref == sent.ref != ""


GOOD = RfqRequest(instrument=6, ref="r", qty=MILLION, providers=(RfqRequestProvider(member="MAKER1"),))
GROUP = codec.HEADER_BYTES + RfqRequest.LAYOUT.struct.size


def patched(offset, data):
    def frame(good):
        whole = good.encode()
        return whole[:offset] + data + whole[offset + len(data) :]

    return frame


MALFORMED = {
    "no ref": (lambda good: replace(good, ref="").encode(), LogoutReason.MALFORMED),
    "unknown sides": (lambda good: replace(good, sides=3).encode(), LogoutReason.MALFORMED),
    "nine providers": (
        lambda good: replace(good, providers=good.providers * 9).encode(),
        LogoutReason.OVERSIZED,
    ),
    "short entries": (patched(GROUP, struct.pack("<H", 31)), LogoutReason.MALFORMED),
    "missing entry": (patched(GROUP + 2, struct.pack("<H", 2)), LogoutReason.MALFORMED),
    "unprintable code": (patched(GROUP + 4, b"\x07"), LogoutReason.MALFORMED),
}


@pytest.mark.parametrize(("spoil", "reason"), MALFORMED.values(), ids=MALFORMED)
def test_a_malformed_request_gets_a_logout(rfq_venue, spoil, reason):
    host, port = rfq_venue.address.split(":")
    with socket.create_connection((host, int(port)), timeout=20) as line, line.makefile("rb") as incoming:

        def receive():
            head = incoming.read(4)
            return codec.decode(head + incoming.read(int.from_bytes(head) - 4), TEMPLATES)

        line.sendall(LoginRequest(session_name="BROKER2", password=PASSWORD, heartbeat_ms=60_000).encode())
        line.sendall(spoil(replace(GOOD, seq=receive().next_seq)))
        logout = receive()
        assert (type(logout), logout.reason, incoming.read()) == (Logout, reason, b"")
