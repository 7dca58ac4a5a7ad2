"""Logins, heartbeats, timeouts and the end of a session."""

import asyncio
import gc
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from pathlib import Path

import pytest

from tests.support.reports import next_report
from tests.support.small_venue import BOND, PASSWORD
from tests.support.waiting import metric, wait_until
from vorvel_hft.client import (
    AsyncClient,
    Cancel,
    CancelReason,
    Client,
    Disconnected,
    LogoutReason,
    NewOrder,
    NotSent,
    OrderReport,
    OutcomeUnknown,
    Side,
)


@pytest.fixture
def proxy(shared_venue, start_proxy):
    return start_proxy(shared_venue)


def resources():
    maps = Path("/proc/self/maps").read_text().count("memfd:")
    return threading.active_count(), len(list(Path("/proc/self/fd").iterdir())), maps


def test_a_wrong_password_fails_at_once_and_leaves_nothing_open(shared_venue, transport):
    address = shared_venue.address if transport == "tcp" else shared_venue.socket
    gc.collect()  # or what earlier tests left could be closed between the two counts
    before = resources()
    with pytest.raises(Disconnected, match="bad_credentials") as caught:
        Client.connect(address, "BROKER1", "wrong", timeout_s=1000)
    assert caught.value.reason == LogoutReason.BAD_CREDENTIALS
    assert resources() == before


def test_a_closed_client_leaves_nothing_open_and_says_so(connect, transport):
    gc.collect()  # or what earlier tests left could be closed between the two counts
    before = resources()
    client = connect("BROKER1", transport)
    client.close()
    assert resources() == before
    assert not client.connected
    with pytest.raises(Disconnected, match="the client is closed"):
        client.order(BOND, Side.BUY, 1, 99)


def test_an_address_with_no_venue_fails_with_its_cause(folder):
    with pytest.raises(Disconnected, match="absent: cannot connect: no such file"):
        Client.connect(folder / "absent", "BROKER1", PASSWORD)
    with socket.socket() as other, ThreadPoolExecutor() as pool:
        other.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{other.getsockname()[1]}"
        with pytest.raises(Disconnected, match=f"{address}: cannot connect: connection refused"):
            Client.connect(address, "BROKER1", PASSWORD)
        other.listen()
        connecting = pool.submit(Client.connect, address, "BROKER1", PASSWORD)
        with other.accept()[0] as connection:
            connection.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n")
            assert "not the Vorvel protocol" in str(connecting.exception())
        with pytest.raises(Disconnected, match=r"no answer to the login within 0\.05 s"):
            Client.connect(address, "BROKER1", PASSWORD, timeout_s=0.05)


def test_a_session_that_is_in_use_is_tried_until_the_timeout(connect):
    connect("BROKER1")
    with pytest.raises(Disconnected, match="gave up") as caught:
        connect("BROKER1", timeout_s=0.3)
    assert caught.value.reason == LogoutReason.ALREADY_LOGGED_IN


def test_heartbeats_go_on_while_the_program_computes(shared_venue, connect):
    clients = [connect("BROKER1", "tcp", heartbeat_ms=200), connect("BROKER2", "shm", heartbeat_ms=200)]
    logins = metric(shared_venue, "vorvel_gateway_logins_total")
    four_intervals_on = time.monotonic() + 0.8
    while time.monotonic() < four_intervals_on:
        pass
    assert all(client.instrument(1) for client in clients)
    assert metric(shared_venue, "vorvel_gateway_logins_total") == logins


def test_a_silent_connection_is_replaced(proxy, connect):
    client = connect("BROKER1", proxy.address, heartbeat_ms=100)
    order = client.order(BOND, Side.BUY, 1, 99)
    proxy.swallow_reports = True
    assert next_report(client, OrderReport, reason=CancelReason.DISCONNECT).ref == order.ref


def test_a_timeout_says_whether_the_command_was_sent(proxy, connect):
    client = connect("BROKER1", proxy.address, timeout_s=0.4)
    client.instruments()
    proxy.swallow_commands = True
    with pytest.raises(OutcomeUnknown, match="no answer within") as caught:
        client.order(BOND, Side.BUY, 1, 99)
    proxy.open = False
    proxy.cut()
    wait_until(lambda: not client.connected)
    with pytest.raises(NotSent, match="no connection"):
        client.order(BOND, Side.BUY, 2, 99)
    proxy.open = True
    assert next_report(client, OrderReport).ref == caught.value.command.ref
    assert [order.open_qty for order in client.download().orders] == [1]


def test_giving_up_wakes_every_caller(proxy, connect):
    client = connect("BROKER1", proxy.address, reconnect_s=0.1)
    order = client.order(BOND, Side.BUY, 1, 99)
    proxy.swallow_commands, proxy.open = True, False
    with ThreadPoolExecutor() as pool:
        cancelling = pool.submit(client.cancel, BOND, order.ref)
        wait_until(lambda: proxy.swallowed_bytes)
        proxy.cut()
        assert isinstance(cancelling.exception(), OutcomeUnknown)
    assert next(client.reports()) == order
    for call in (lambda: next(client.reports()), client.download):
        with pytest.raises(Disconnected, match=r"gave up after 0\.1 s"):
            call()
    with pytest.raises(OutcomeUnknown):
        client.flush()


def test_a_session_that_another_program_has_used_is_not_resumed(proxy, connect):
    client = connect("BROKER1", proxy.address)
    proxy.open = False
    proxy.cut()
    with connect("BROKER1") as other:
        other.order(BOND, Side.BUY, 1, 99)
    proxy.open = True
    with pytest.raises(Disconnected, match="another program"):
        list(client.reports(timeout_s=20))


def test_another_programs_answer_is_not_taken_for_that_of_a_lost_order(proxy, connect):
    client = connect("BROKER1", proxy.address)
    proxy.swallow_commands, proxy.open = True, False
    client.send(NewOrder(instrument=1, side=Side.BUY, qty=1, price=Decimal(98)))
    proxy.cut()
    with connect("BROKER1") as other:
        other.order(1, Side.BUY, 1, 99)
    proxy.open = True
    with pytest.raises(OutcomeUnknown, match="another program"):
        client.flush()
    with pytest.raises(Disconnected, match="another program"):
        next(client.reports())


def test_a_command_does_not_overtake_one_that_waits(proxy):
    async def main():
        async with AsyncClient.connect(proxy.address, "BROKER1", PASSWORD) as client:
            called, numbers = [], {}

            async def cancel(*refs):
                for ref in refs:
                    called.append(ref)
                    numbers[ref] = (await client.send(Cancel(instrument=1, ref=ref))).seq

            proxy.cut()
            while client.connected:
                await asyncio.sleep(0)
            await asyncio.gather(cancel("a", "c"), cancel("b"))
            assert called == sorted(numbers, key=numbers.get) == ["a", "b", "c"]

    asyncio.run(main())
