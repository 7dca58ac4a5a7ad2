"""A client with several addresses uses the one that takes its login."""

import asyncio
import socket
from contextlib import ExitStack, closing

import pytest

from tests.support.proxy import Proxy
from tests.support.reports import next_report
from tests.support.small_venue import PASSWORD, SHARE
from tests.support.waiting import wait_until
from vorvel_hft.client import Client, Disconnected, DropCopyClient, Fill, LogoutReason, Side
from vorvel_hft.gateway.login import LoginRefused, check_request
from vorvel_hft.wire.messages import LoginRequest, LoginRequestPosition


@pytest.fixture
def dead_end():
    """Makes an address that refuses, one that takes a connection and is mute, or one that never answers."""
    with ExitStack() as sockets:

        def make(kind):
            listener = sockets.enter_context(socket.socket())
            listener.bind(("127.0.0.1", 0))
            if kind != "refusing":
                listener.listen(0)
            if kind == "unanswering":  # the kernel drops calls while the backlog is full
                sockets.enter_context(socket.create_connection(listener.getsockname()))
            return f"127.0.0.1:{listener.getsockname()[1]}"

        yield make


@pytest.mark.parametrize("kind", ["refusing", "mute", "unanswering"])
def test_a_dead_address_is_passed_over(shared_venue, dead_end, kind):
    addresses = [dead_end(kind), shared_venue.address]
    with Client.connect(addresses, "BROKER1", PASSWORD, timeout_s=60, heartbeat_ms=333) as client:
        assert client.member == "BROKER1"


@pytest.mark.parametrize("kind", ["refusing", "mute", "unanswering"])
def test_a_drop_copy_passes_over_a_dead_address(shared_venue, dead_end, connect, kind):
    """Waiting out `timeout_s` on the first address would outlast the test's own limit."""
    addresses = [dead_end(kind), shared_venue.address]
    heartbeat_ms = 333 if kind == "mute" else 60_000
    with DropCopyClient(addresses, "COPY", PASSWORD, timeout_s=3600, heartbeat_ms=heartbeat_ms) as copies:
        order = connect("BROKER1").order(SHARE, Side.BUY, 1, 9)
        assert copies.next_report(20).report == order


def test_a_drop_copy_resumes_at_the_next_address_even_inside_an_event_loop(shared_venue, connect):
    async def main(first):
        with DropCopyClient([first.address, shared_venue.address], "COPY", PASSWORD) as copies:
            first.open = False
            first.cut()
            order = connect("BROKER1").order(SHARE, Side.BUY, 1, 9)
            assert copies.next_report(20).report == order

    with closing(Proxy(shared_venue)) as first:
        asyncio.run(main(first))
        assert first.connections == 1


def test_a_trading_session_is_no_drop_copy_even_if_no_heartbeat_shows_it(shared_venue):
    with pytest.raises(Disconnected, match="BROKER2 is not a drop copy"):
        DropCopyClient(shared_venue.address, "BROKER2", PASSWORD, timeout_s=2, heartbeat_ms=60_000)


def test_a_drop_copy_with_a_wrong_password_does_not_wait_for_a_dead_address(shared_venue, dead_end):
    with pytest.raises(Disconnected) as caught:
        DropCopyClient([dead_end("unanswering"), shared_venue.address], "COPY", "wrong", timeout_s=3600)
    assert caught.value.reason == LogoutReason.BAD_CREDENTIALS


def test_the_session_resumes_at_the_next_address(shared_venue, connect):
    with closing(Proxy(shared_venue)) as first, closing(Proxy(shared_venue)) as second:
        with Client.connect([first.address, second.address], "BROKER1", PASSWORD) as client:
            first.open = False
            order = client.order(SHARE, Side.BUY, 5, 10)
            first.swallow_reports = True
            connect("BROKER2").order(SHARE, Side.SELL, 5, 10)
            wait_until(lambda: first.swallowed_bytes)
            first.cut()
            assert next_report(client, Fill).ref == order.ref
        assert first.connections == 1
        assert second.connections


def test_a_first_login_names_every_address_that_failed(dead_end):
    addresses = [dead_end("refusing"), dead_end("refusing")]
    with pytest.raises(Disconnected, match=".*refused; ".join(addresses)):
        Client.connect(addresses, "BROKER1", PASSWORD)


def test_credentials_may_list_addresses(shared_venue, dead_end, folder):
    addresses = [dead_end("refusing"), shared_venue.address]
    path = folder / "credentials.toml"
    path.write_text(f'version = 1\n[sessions.BROKER1]\naddress = {addresses}\npassword = "{PASSWORD}"\n')
    with Client.from_credentials(path, "BROKER1") as client:
        assert client.connected


@pytest.mark.parametrize("count", [0, 17])
def test_the_number_of_addresses_has_limits(count):
    with pytest.raises(ValueError, match="give 1 to 16"):
        Client.connect(["127.0.0.1:1"] * count, "BROKER1", PASSWORD)


@pytest.mark.parametrize(
    ("epoch", "paired", "reason"),
    [
        (2, True, LogoutReason.WRONG_EPOCH),
        (3, True, None),
        (4, True, None),
        (5, True, None),
        (6, True, LogoutReason.SHUTDOWN),
        (6, False, LogoutReason.WRONG_EPOCH),
    ],
)
def test_positions_hold_from_the_resume_epoch_to_the_present_one(epoch, paired, reason):
    request = LoginRequest(epoch=epoch, heartbeat_ms=1000, positions=(LoginRequestPosition(),))
    refused = None
    try:
        check_request(request, 5, 1, resume_epoch=3, paired=paired)
    except LoginRefused as refusal:
        refused = refusal.reason
    assert refused == reason
