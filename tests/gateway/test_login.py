"""The beginning and the end of a session."""

import os
import resource
import signal
from contextlib import ExitStack

import pytest

from tests.support.connections import BinaryConnections
from tests.support.raw_member import by_shard, login_request
from tests.support.shorthand import BOND, briefly, buy, cancel
from tests.support.small_venue import short_folder, write_config
from tests.support.waiting import metric, wait_until
from vorvel_hft.venue.launch import launch
from vorvel_hft.wire.messages import Heartbeat, LoginResponse, Logout, LogoutReason, MassCancel


def test_a_login_tells_the_session_where_it_stands(connections):
    name = next(connections.venue.spare_members)
    member = connections.log_in(name)
    first = member.response
    assert (first.member, first.next_seq, first.window, first.replay_complete) == (name, 1, 256, True)
    member.ask(buy("a"), cancel("a"))
    assert member.log_out() == [Logout()]
    second = connections.log_in(name).response
    positions = [(position.last_command_seq, position.last_report_seq) for position in second.positions]
    assert positions == [(0, 0), (2, 2)][-connections.venue.shards :]
    assert (second.next_seq, second.epoch, second.session) == (3, first.epoch, first.session)


def test_a_wrong_password_and_an_unknown_name_get_the_same_answer(connections):
    refusal = Logout(reason=LogoutReason.BAD_CREDENTIALS, text="no such session here, or the wrong password")
    for name, fields in (("BROKER1", {"password": "wrong"}), ("BROKER1", {"password": ""}), ("NOBODY", {})):
        member = connections.connect()
        assert [member.log_in(name, **fields), *member.rest()] == [refusal]


def test_a_second_connection_is_refused_and_the_first_goes_on(connections):
    first = connections.log_in("BROKER1", cancel_on_disconnect=True)
    first.ask(buy("a"))
    second = connections.connect()
    assert briefly([second.log_in("BROKER1"), *second.rest()]) == ["logout already_logged_in"]
    assert briefly(first.ask(cancel("a"))) == ["cancelled a member"]


def test_a_login_with_impossible_fields_is_refused_and_cancels_nothing(connections):
    member = connections.log_in("BROKER1")
    member.ask(buy("a"))
    member.log_out()
    good = member.resumption() | {"cancel_on_disconnect": True}
    ahead = [*good["last_reports"][:-1], good["last_reports"][-1] + 1]
    for change, reason, words in (
        ({"epoch": good["epoch"] + 1}, "wrong_epoch", "epoch"),
        ({"epoch": 0}, "wrong_epoch", "epoch 0"),
        ({"last_reports": ahead}, "out_of_sequence", f"last_report_seq is {ahead[-1]}"),
        ({"last_reports": [2**64 - 1] * len(ahead)}, "out_of_sequence", "last_report_seq"),
        ({"next_seq": good["next_seq"] + 1}, "out_of_sequence", f"the next is {good['next_seq']}"),
        ({"last_reports": [0, 0, 0]}, "malformed", "3 positions"),
        ({"heartbeat_ms": 99}, "malformed", "heartbeat_ms is 99"),
        ({"heartbeat_ms": 60_001}, "malformed", "heartbeat_ms is 60001"),
    ):
        refused = connections.attempt("BROKER1", **good | change)
        assert briefly([refused.response, *refused.rest()]) == [f"logout {reason}"]
        assert words in refused.response.text
    assert briefly(connections.resume(member).ask(cancel("a"))) == ["cancelled a member"]


def test_a_silent_member_hears_heartbeats_and_is_then_logged_out(connections):
    *heartbeats, logout = connections.log_in("BROKER1", heartbeat_ms=100).rest()
    assert heartbeats == [Heartbeat()] * len(heartbeats) != []
    assert logout == Logout(reason=LogoutReason.TIMEOUT, text="no whole frame for 300 ms")


def test_a_logout_comes_after_the_answers_to_all_that_was_sent_before_it(connections):
    member = connections.log_in("BROKER1")
    member.send(*(buy(str(number)) for number in range(600)), MassCancel(instrument=BOND))
    *reports, logout = member.log_out()
    assert briefly(by_shard(reports)) == [
        *["done mass_cancel 0"] * (connections.venue.shards - 1),
        *(f"accepted {number}" for number in range(600)),
        *(f"cancelled {number} member" for number in reversed(range(600))),
        "done mass_cancel 600",
    ]
    assert logout == Logout()


def test_connections_that_come_and_go_leave_no_descriptor_behind(connections):
    def descriptors():
        folders = [f"/proc/{pid}/fd" for pid in connections.venue.endpoints.workers.values()]
        return sum(len(os.listdir(folder)) for folder in folders)

    before = descriptors()
    for number in range(30):
        member = connections.log_in("BROKER1") if number % 3 else connections.connect()
        if not number % 3:
            member.write(login_request("BROKER1").encode())
        member.close()
    wait_until(lambda: descriptors() <= before + 2)
    wait_until(lambda: metric(connections.venue, "vorvel_gateway_sessions") == 0)


@pytest.fixture(scope="module")
def limited_venue():
    """It starts under a low soft limit on descriptors. Its second gateway waits 100 ms for a login."""
    gateways = [
        {"name": "main", "login_timeout_ms": 60_000, "pending_logins_max": 2},
        {"name": "hasty", "socket": "gateway.sock", "login_timeout_ms": 100},
    ]
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with short_folder() as folder, ExitStack() as stack:
        resource.setrlimit(resource.RLIMIT_NOFILE, (hard - 1, hard))
        try:
            venue = stack.enter_context(launch(write_config(folder, gateways=gateways, idle="block")))
        finally:
            resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))
        yield venue


@pytest.fixture
def limited(limited_venue):
    with BinaryConnections(limited_venue) as connections:
        yield connections


def test_a_low_soft_limit_on_descriptors_does_not_bind_a_worker(limited_venue):
    [worker] = limited_venue.endpoints.workers.values()
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    assert resource.prlimit(worker, resource.RLIMIT_NOFILE) == (hard, hard)


def test_a_connection_that_does_not_log_in_in_time_is_told_so(limited):
    silent, halting = limited.connect("tcp", gateway=1), limited.connect("shm", gateway=1)
    halting.write(login_request("BROKER1").encode()[:-1])
    refusal = Logout(reason=LogoutReason.TIMEOUT, text="no login within 100 ms")
    assert [silent.rest(), halting.rest()] == [[refusal]] * 2


def test_at_the_pending_limit_the_oldest_silent_connection_gives_way(limited):
    early = limited.log_in("BROKER1")
    silent = [limited.connect() for _ in range(4)]
    late = limited.log_in("BROKER2")
    assert [briefly(member.rest()) for member in silent[:3]] == [["logout busy"]] * 3
    assert isinstance(silent[3].log_in("MAKER1"), LoginResponse)
    assert briefly(early.ask(buy("a")) + late.ask(buy("b"))) == ["accepted a", "accepted b"]


@pytest.mark.parametrize("shards", [1, 2])
def test_a_stop_logs_everyone_out_after_their_last_reports(start_and_connect, shards):
    connections = start_and_connect(shards=shards)
    anonymous, sessions = connections.connect(), [("BROKER1", "tcp"), ("BROKER2", "shm")]
    members = [connections.log_in(name, via=via, cancel_on_disconnect=True) for name, via in sessions]
    for member in members:
        member.ask(buy("a"))
    connections.venue.process.send_signal(signal.SIGTERM)
    assert briefly(anonymous.rest()) == ["logout shutdown"]
    assert [briefly(one.rest()) for one in members] == [["cancelled a disconnect", "logout shutdown"]] * 2
    for member in connections.members:
        member.close()
    assert (connections.venue.stop(), connections.venue.stderr) == (0, "")
