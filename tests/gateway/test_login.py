"""The beginning and the end of a session."""

import os
import resource
import signal

import pytest

from tests.support.raw_member import by_shard, login_request
from tests.support.shorthand import BOND, briefly, buy, cancel
from tests.support.waiting import metric, wait_until
from vorvel_hft.wire.messages import Heartbeat, LoginResponse, Logout, LogoutReason, MassCancel


def test_a_login_tells_the_session_where_it_stands(floor):
    name = next(floor.venue.spare_members)
    member = floor.log_in(name)
    first = member.response
    assert (first.member, first.next_seq, first.window, first.replay_complete) == (name, 1, 256, True)
    member.ask(buy("a"), cancel("a"))
    assert member.log_out() == [Logout()]
    second = floor.log_in(name).response
    positions = [(position.last_command_seq, position.last_report_seq) for position in second.positions]
    assert positions == [(0, 0), (2, 2)][-floor.venue.shards :]
    assert (second.next_seq, second.epoch, second.session) == (3, first.epoch, first.session)


def test_a_wrong_password_and_an_unknown_name_get_the_same_answer(floor):
    refusal = Logout(reason=LogoutReason.BAD_CREDENTIALS, text="no such session here, or the wrong password")
    for name, terms in (("BROKER1", {"password": "wrong"}), ("BROKER1", {"password": ""}), ("NOBODY", {})):
        member = floor.connect()
        assert [member.log_in(name, **terms), *member.rest()] == [refusal]


def test_a_second_connection_is_refused_and_the_first_goes_on(floor):
    first = floor.log_in("BROKER1", cancel_on_disconnect=True)
    first.ask(buy("a"))
    second = floor.connect()
    assert briefly([second.log_in("BROKER1"), *second.rest()]) == ["logout already_logged_in"]
    assert briefly(first.ask(cancel("a"))) == ["cancelled a member"]


def test_a_login_with_impossible_terms_is_refused_and_cancels_nothing(floor):
    member = floor.log_in("BROKER1")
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
        refused = floor.attempt("BROKER1", **good | change)
        assert briefly([refused.response, *refused.rest()]) == [f"logout {reason}"]
        assert words in refused.response.text
    assert briefly(floor.resume(member).ask(cancel("a"))) == ["cancelled a member"]


def test_a_silent_member_hears_heartbeats_and_is_then_logged_out(floor):
    *heartbeats, logout = floor.log_in("BROKER1", heartbeat_ms=100).rest()
    assert heartbeats == [Heartbeat()] * len(heartbeats) != []
    assert logout == Logout(reason=LogoutReason.TIMEOUT, text="no whole frame for 300 ms")


def test_a_logout_comes_after_the_answers_to_all_that_was_sent_before_it(floor):
    member = floor.log_in("BROKER1")
    member.send(*(buy(str(number)) for number in range(600)), MassCancel(instrument=BOND))
    *reports, logout = member.log_out()
    assert briefly(by_shard(reports)) == [
        *["done mass_cancel 0"] * (floor.venue.shards - 1),
        *(f"accepted {number}" for number in range(600)),
        *(f"cancelled {number} member" for number in reversed(range(600))),
        "done mass_cancel 600",
    ]
    assert logout == Logout()


def test_connections_that_come_and_go_leave_no_descriptor_behind(floor):
    def descriptors():
        folders = [f"/proc/{pid}/fd" for pid in floor.venue.endpoints.workers.values()]
        return sum(len(os.listdir(folder)) for folder in folders)

    before = descriptors()
    for number in range(30):
        member = floor.log_in("BROKER1") if number % 3 else floor.connect()
        if not number % 3:
            member.write(login_request("BROKER1").encode())
        member.close()
    wait_until(lambda: descriptors() <= before + 2)
    wait_until(lambda: metric(floor.venue, "vorvel_gateway_sessions") == 0)


def test_a_low_soft_limit_on_descriptors_does_not_bind_a_worker(open_floor):
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard - 1, hard))
    try:
        [worker] = open_floor().venue.endpoints.workers.values()
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))
    assert resource.prlimit(worker, resource.RLIMIT_NOFILE) == (hard, hard)


def test_a_connection_that_does_not_log_in_in_time_is_told_so(open_floor):
    floor = open_floor(gateways=[{"name": "main", "socket": "gateway.sock", "login_timeout_ms": 100}])
    silent, halting = floor.connect("tcp"), floor.connect("shm")
    halting.write(login_request("BROKER1").encode()[:-1])
    refusal = Logout(reason=LogoutReason.TIMEOUT, text="no login within 100 ms")
    assert [silent.rest(), halting.rest()] == [[refusal]] * 2


def test_at_the_pending_limit_the_oldest_silent_connection_gives_way(open_floor):
    floor = open_floor(gateways=[{"name": "main", "login_timeout_ms": 60_000, "pending_logins_max": 2}])
    early = floor.log_in("BROKER1")
    silent = [floor.connect() for _ in range(4)]
    late = floor.log_in("BROKER2")
    assert [briefly(member.rest()) for member in silent[:3]] == [["logout busy"]] * 3
    assert isinstance(silent[3].log_in("MAKER1"), LoginResponse)
    assert briefly(early.ask(buy("a")) + late.ask(buy("b"))) == ["accepted a", "accepted b"]


@pytest.mark.parametrize("shards", [1, 2])
def test_a_stop_logs_everyone_out_after_their_last_reports(open_floor, shards):
    floor = open_floor(shards=shards)
    stranger, sessions = floor.connect(), [("BROKER1", "tcp"), ("BROKER2", "shm")]
    members = [floor.log_in(name, via=via, cancel_on_disconnect=True) for name, via in sessions]
    for member in members:
        member.ask(buy("a"))
    floor.venue.process.send_signal(signal.SIGTERM)
    assert briefly(stranger.rest()) == ["logout shutdown"]
    assert [briefly(one.rest()) for one in members] == [["cancelled a disconnect", "logout shutdown"]] * 2
    for member in floor.members:
        member.close()
    assert (floor.venue.stop(), floor.venue.stderr) == (0, "")
