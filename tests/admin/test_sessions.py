"""Sessions that come, change and go while the venue runs."""

import os

from tests.support.shorthand import briefly, buy, cancel
from tests.support.small_venue import MEMBERS, PASSWORD, write_config
from tests.support.waiting import wait_until
from vorvel_hft.venue.config import hash_password

HASH = hash_password(PASSWORD, cheap=True)


def test_each_session_is_shown_with_its_transport_and_its_peer(operator):
    by_tcp, by_memory = operator.log_in("BROKER1"), operator.log_in("BROKER2", via="shm")
    fields = ("logged_in", "transport", "peer", "in_flight", "behind_bytes", "window", "rate")
    rows = operator.sessions()
    assert [[rows[name][field] for field in fields] for name in ("BROKER1", "BROKER2")] == [
        [True, "tcp", "{}:{}".format(*by_tcp.socket.getsockname()), 0, 0, 256, 0],
        [True, "shared_memory", f"process {os.getpid()} of user {os.geteuid()}", 0, 0, 256, 0],
    ]
    by_memory.close()
    wait_until(lambda: not operator.sessions()["BROKER2"]["logged_in"])


def test_a_load_changes_a_rate_at_once_and_logs_out_a_session_that_moves_or_goes(operate, folder):
    def session(name, **more):
        return {"name": name, "member": "BROKER1", "password_hash": HASH, **more}

    threads = [{"name": "x", "gateways": ["a"], "shards": [0]}, {"name": "y", "gateways": ["b"]}]
    terms = {"gateways": [{"name": "a"}, {"name": "b"}], "threads": threads}
    operator = operate(sessions=[session(name) for name in ("STAYS", "MOVES", "GOES")], **terms)
    stays, moves, goes = map(operator.log_in, ("STAYS", "MOVES", "GOES"))
    moves.ask(buy("a"))

    sessions = [session("STAYS", window=512), session("MOVES", gateway="b")]
    write_config(folder, members=[MEMBERS[0] | {"rate": 2}, *MEMBERS[1:]], sessions=sessions, **terms)
    operator.load()
    assert [briefly(member.rest()) for member in (moves, goes)] == [["logout bad_credentials"]] * 2
    assert briefly(stays.ask(buy("b"), buy("c"))) == ["accepted b", "reject c throttled"]
    assert (
        briefly(operator.attempt(name).response for name in ("MOVES", "GOES"))
        == ["logout bad_credentials"] * 2
    )
    assert briefly(operator.resume(moves, gateway=1).ask(cancel("a"))) == ["cancelled a member"]
    assert (operator.sessions()["STAYS"]["window"], operator.resume(stays).response.window) == (256, 512)


def test_a_session_that_a_gateway_could_not_serve_is_refused(operator):
    terms = {"session": "X", "member": "BROKER1", "password_hash": HASH}
    assert 'did you mean "other"?' in operator.refusal("add_session", **terms, gateway="othre")
    refusal = operator.refusal("add_session", **terms | {"password_hash": "hunter2"})
    assert refusal == "session X: its password_hash is not an argon2 hash"
    assert "hunter2" not in str(operator.show("show_history"))


def test_sessions_are_added_only_while_the_rings_hold_all_their_windows(operator):
    terms = {"member": "MAKER1", "password_hash": HASH, "gateway": "other", "window": 4096}
    operator.do("add_session", session="WIDE", **terms)
    assert "the rings of gateway other have no room" in operator.refusal(
        "add_session", session="WIDER", **terms
    )
    assert operator.log_in("WIDE", gateway=1).response.window == 4096
