"""The callback for RFE notices, in both clients."""

import asyncio
from dataclasses import replace
from decimal import Decimal
from queue import SimpleQueue

import pytest

from tests.support.reports import next_report
from tests.support.small_venue import CERTIFICATE, PASSWORD, RFE_ETP
from tests.support.waiting import wait_until
from vorvel_hft.client import (
    AsyncClient,
    CallbackFailed,
    Fill,
    Rejected,
    RfeClosed,
    RfeFlag,
    RfeNotice,
    RfeOutcome,
    Side,
)

QUOTE = {"bid": "24.9", "bid_qty": 10, "ask": "25.1", "ask_qty": 10}


def open_phase(specialist, broker):
    specialist.quote(RFE_ETP, rfe=RfeFlag.ON, **QUOTE)
    return broker.order(RFE_ETP, Side.BUY, 4, "25.2")


def test_a_blocking_callback_can_validate_and_read_the_answer(connect, transport):
    answers = SimpleQueue()

    def on_rfe(client, notice):
        answers.put((notice.deadline - client.now_ns(), client.validate(notice, **QUOTE | {"ask": "25.15"})))

    specialist, broker = connect("SPECIALIST1", transport, on_rfe=on_rfe), connect("BROKER1")
    open_phase(specialist, broker)
    left_ns, quote = answers.get(timeout=20)
    assert 0 < left_ns <= 600_000_000
    assert quote.ask == next_report(broker, Fill).price == Decimal("25.15")
    assert next_report(specialist, RfeClosed).outcome == RfeOutcome.VALIDATED


def test_a_validation_names_its_phase(connect):
    specialist = connect("SPECIALIST1")
    open_phase(specialist, connect("BROKER1"))
    notice = next_report(specialist, RfeNotice)
    with pytest.raises(Rejected, match="rfe_not_validated"):
        specialist.validate(replace(notice, phase_id=notice.phase_id + 1), **QUOTE)


def test_a_failed_callback_is_logged_and_wakes_the_reader(connect, caplog):
    specialist = connect("SPECIALIST1", on_rfe=lambda client, notice: 1 / 0)
    open_phase(specialist, connect("BROKER1"))
    with pytest.raises(CallbackFailed) as caught:
        list(specialist.reports(timeout_s=20))
    assert isinstance(caught.value.__cause__, ZeroDivisionError)
    assert "ZeroDivisionError" in caplog.text
    assert specialist.cancel_quote(RFE_ETP)


def test_close_raises_a_failure_that_nobody_has_read(connect, caplog):
    async def never_awaited(client, notice):
        pass

    specialist = connect("SPECIALIST1", on_rfe=never_awaited)
    open_phase(specialist, connect("BROKER1"))
    wait_until(lambda: caplog.text)
    with pytest.raises(CallbackFailed, match="needs AsyncClient"):
        specialist.close()


def test_a_callback_can_close_its_client(connect):
    specialist = connect("SPECIALIST1", on_rfe=lambda client, notice: client.close())
    open_phase(specialist, connect("BROKER1"))
    assert any(isinstance(report, RfeNotice) for report in list(specialist.reports()))


def test_async_callbacks_run_side_by_side_and_their_failures_surface(shared_venue, connect):
    broker = connect("BROKER1")

    async def main():
        both_open = asyncio.Barrier(2)

        async def on_rfe(client, notice):
            await both_open.wait()
            await client.validate(notice, **QUOTE)  # far outside the certificate's limits

        connecting = AsyncClient.connect(
            shared_venue.socket, "SPECIALIST1", PASSWORD, on_rfe=on_rfe, cancel_on_disconnect=True
        )
        async with connecting as client:
            await client.quote(RFE_ETP, rfe=RfeFlag.ON, **QUOTE)
            await client.quote(CERTIFICATE, rfe=RfeFlag.ON, bid=100, bid_qty=10)
            broker.order(RFE_ETP, Side.BUY, 4, "25.1")
            broker.order(CERTIFICATE, Side.SELL, 4, 100)
            with pytest.raises(CallbackFailed, match="PRICE_LIMIT"):
                _ = [report async for report in client.reports(timeout_s=20)]

    asyncio.run(main())
    assert next_report(broker, Fill).price == Decimal("25.1")
