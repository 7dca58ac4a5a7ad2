"""Allow-lists, limits on failed logins and on waiting connections, and what reaches the log."""

import asyncio
import contextlib
import logging
import socket
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
import uvloop

from tests.support.raw_member import login_request
from tests.support.shorthand import BROKER1, BROKER2, briefly, buy, decoded
from tests.support.small_venue import PASSWORD, write_config
from tests.support.stepped_venue import SteppedVenue, words
from vorvel_hft.addresses import allow_fault
from vorvel_hft.errors import UserError
from vorvel_hft.gateway.acceptor import Acceptor, AcceptorSettings, Account
from vorvel_hft.gateway.connection import MemberConnection
from vorvel_hft.gateway.connection_log import LINES_MAX, RateLimitedLog, one_line
from vorvel_hft.gateway.local import LocalSession
from vorvel_hft.gateway.login_limiter import Failures
from vorvel_hft.gateway.peer import Peer, choose_eviction
from vorvel_hft.transport._transport import Clock, Doorbell, Runner
from vorvel_hft.venue.config import hash_password, load_config
from vorvel_hft.wire.messages import LogoutReason

HASH = hash_password(PASSWORD, cheap=True)
PIPE_HEADER_BYTES, PIPE_STREAM_BYTES, MEMBER_WRITTEN, VENUE_WRITTEN = 4096, 1 << 18, 128, 512


@pytest.mark.parametrize(
    ("host", "entry", "allowed"),
    [
        ("192.0.2.7", "192.0.2.7", True),
        ("192.0.2.7", "192.0.2.8", False),
        ("::ffff:192.0.2.7", "192.0.2.0/24", True),
        ("192.0.2.7", "::ffff:192.0.2.0/120", True),
        ("192.0.3.7", "::ffff:192.0.2.0/120", False),
        ("::ffff:192.0.2.7", "::/0", False),
        ("::ffff:0.0.0.0", "0.0.0.0", True),
        ("2001:db8::1", "2001:DB8::/32", True),
        ("2001:db9::1", "2001:db8::/32", False),
        ("2001:db8::1", "0.0.0.0/0", False),
        ("fe80::1%eth0", "fe80::/64", True),
    ],
)
def test_an_allow_list_holds_addresses_however_they_are_written(host, entry, allowed):
    assert allow_fault([entry]) is None
    assert Peer.at(host, 1).is_within(["203.0.113.1", entry]) == allowed


@pytest.mark.parametrize(
    ("entry", "mend"),
    [
        ("192.0.2.7/24", 'write "192.0.2.7" or "192.0.2.0/24"'),
        ("192.0.2.07", "no IP address"),
        ("venue.example", "no IP address"),
        ("", "no IP address"),
        ("fe80::1%eth0", "leave out the %"),
    ],
)
def test_a_doubtful_entry_is_refused_with_its_mend(entry, mend):
    assert mend in allow_fault(["::1", entry])


@pytest.mark.parametrize(("allow", "problem"), [([], "it is empty"), (["10.0.0.256"], "no IP address")])
def test_a_configuration_names_the_session_whose_list_is_bad(folder, allow, problem):
    with pytest.raises(UserError, match=rf"sessions\[0\]\.allow: .*{problem}"):
        load_config(write_config(folder, sessions=[{"name": "A", "member": "BROKER1", "allow": allow}]))


def test_a_whole_ipv6_site_is_one_source():
    sources = [Peer.at(host, 1).source for host in ("2001:db8::1", "2001:db8::f:2", "2001:db8:0:1::1")]
    assert sources[0] == sources[1] != sources[2]


def test_failures_bar_one_source_for_one_name_and_run_off_with_time():
    failures = Failures(3, 60)
    for _ in range(3):
        assert failures.wait_s("here", "A", 100) == 0
        failures.failed("here", "A", 100)
    assert [failures.wait_s("here", "A", now_s) for now_s in (100, 119, 120)] == [20, 1, 0]
    assert failures.wait_s("elsewhere", "A", 100) == failures.wait_s("here", "B", 100) == 0


def test_a_source_that_tries_many_names_is_barred_but_for_sessions_that_have_logged_in_there():
    failures = Failures(3, 60)
    failures.succeeded("here", "KNOWN")
    for number in range(30):
        failures.failed("here", str(number), 0)
    assert (failures.wait_s("here", "NEW", 0), failures.wait_s("here", "KNOWN", 0)) == (2, 0)


def test_the_source_that_holds_most_places_gives_one_up():
    waiting = {name: Peer.at(f"192.0.2.{name[0]}", 1) for name in ("1 old", "2 old", "2 new", "3 new")}
    assert choose_eviction(waiting, lambda _: False) == "2 old"
    assert choose_eviction(waiting, lambda name: name[0] == "2") == "2 new"


def test_a_members_text_stays_on_its_line():
    assert one_line("a\nb\r\x1b[2J\u2028\x85\ud800" + "x" * 999).isprintable()


def test_refused_connections_cannot_fill_the_log(caplog):
    log = RateLimitedLog()
    for _ in range(3 * LINES_MAX):
        log.note(logging.WARNING, "refused")
    assert len(caplog.records) == LINES_MAX


class Logins:
    """A real acceptor on loopback, where 127.0.0.2 and its neighbours are other sources."""

    def __init__(self, acceptor, port, stack):
        self.acceptor, self._port, self._stack = acceptor, port, stack

    async def attempt(self, source, name="ONE", password=PASSWORD):
        reader, writer = await asyncio.open_connection("127.0.0.1", self._port, local_addr=(source, 0))
        self._stack.callback(writer.close)
        writer.write(login_request(name, password=password).encode())
        self.reader = reader
        return await self.next_message(reader)

    async def next_message(self, reader):
        head = await reader.readexactly(4)
        return briefly(decoded(head + await reader.readexactly(int.from_bytes(head) - 4)))[0]


@pytest.fixture
def with_acceptor(tmp_path):
    async def run(story, allow):
        stepped = SteppedVenue(tmp_path)
        bell, other_end = socket.socketpair()
        runner = Runner(
            [stepped.gateway, stepped.shards[0].agent], Clock(), Doorbell(words(), bell.fileno()), "block"
        )
        runner.start(asyncio.get_running_loop(), print)
        listener = socket.create_server(("127.0.0.1", 0))
        with bell, other_end, ThreadPoolExecutor(1) as checker:
            acceptor = Acceptor(
                stepped.gateway,
                runner,
                stepped.clock,
                AcceptorSettings(1, 1, 60_000, 64, failed_logins_max=3),
                checker,
            )
            acceptor.set_accounts(accounts(allow))
            with contextlib.ExitStack() as stack:
                logins = Logins(acceptor, listener.getsockname()[1], stack)
                await acceptor.listen(listener, lambda: MemberConnection(acceptor, False))
                await asyncio.wait_for(story(logins), 20)
            await acceptor.drain()
            runner.stop()

    return lambda story, allow=(): uvloop.run(run(story, allow))


def accounts(allow):
    return {
        "ONE": Account(BROKER1, "BROKER1", HASH, 128, 0, allow),
        "TWO": Account(BROKER2, "BROKER2", HASH, 128, 0),
    }


def test_guesses_sent_all_at_once_are_limited_and_lock_out_no_member_elsewhere(with_acceptor, caplog):
    async def story(logins):
        answers = await asyncio.gather(*(logins.attempt("127.0.0.2", password="guess") for _ in range(8)))
        assert sorted(answers) == ["logout bad_credentials"] * 3 + ["logout busy"] * 5
        assert await logins.attempt("127.0.0.2") == "logout busy"
        assert await logins.attempt("127.0.0.3") == "LoginResponse"
        assert await logins.attempt("127.0.0.2", "TWO") == "LoginResponse"
        assert await logins.attempt("127.0.0.2", PASSWORD, "ONE") == "logout bad_credentials"

    caplog.set_level(logging.INFO)
    with_acceptor(story)
    assert "127.0.0.2 has reached the limit of failed logins" in caplog.messages
    assert any(line.startswith("session ONE logged in from 127.0.0.3:") for line in caplog.messages)
    assert not any(secret in line for line in caplog.messages for secret in ("guess", PASSWORD))


def test_an_allow_list_refuses_the_right_password_and_a_change_of_it_holds_at_once(with_acceptor):
    async def story(logins):
        assert await logins.attempt("127.0.0.4") == "logout bad_credentials"
        assert await logins.attempt("127.0.0.3") == "LoginResponse"
        logins.acceptor.set_accounts(accounts(("127.0.0.4",)))
        assert await logins.next_message(logins.reader) == "logout bad_credentials"

    with_acceptor(story, allow=("127.0.0.2/31",))


def test_a_local_session_trades_through_its_pipe_and_cancels_when_it_ends(with_acceptor):
    async def story(logins):
        acceptor, ended = logins.acceptor, asyncio.get_running_loop().create_future()
        local = LocalSession(acceptor.gateway, acceptor.runner, lambda *cause: ended.set_result(cause))
        assert await local.open(acceptor.accounts["ONE"], (), True) == ([(0, 0)], True)
        local.admit(1)
        assert await logins.attempt("127.0.0.1") == "logout already_logged_in"
        frame = replace(buy("a"), seq=1).encode()
        local.memory[PIPE_HEADER_BYTES : PIPE_HEADER_BYTES + len(frame)] = frame
        local.memory[MEMBER_WRITTEN : MEMBER_WRITTEN + 8] = len(frame).to_bytes(8, "little")
        acceptor.runner.run_now()
        local.log_out(LogoutReason.SHUTDOWN, "closing")
        assert await ended == (LogoutReason.SHUTDOWN, "closing")
        written = int.from_bytes(local.memory[VENUE_WRITTEN : VENUE_WRITTEN + 8], "little")
        reports = local.memory[PIPE_HEADER_BYTES + PIPE_STREAM_BYTES :][:written]
        assert briefly(decoded(reports)) == ["accepted a", "cancelled a disconnect", "logout shutdown"]
        assert await logins.attempt("127.0.0.1") == "LoginResponse"

    with_acceptor(story)
