"""The admin socket: who may use it, what it makes of bad requests, and its limits."""

import json
import os
import pwd
import queue
import socket
import stat
from concurrent.futures import Future
from contextlib import ExitStack, suppress

import pytest

from vorvel_hft.admin import client, protocol, server
from vorvel_hft.admin.protocol import Status, reply
from vorvel_hft.venue.ipc.listeners import listen_privately

USER = pwd.getpwuid(os.geteuid()).pw_name


def connect(path):
    connection = socket.socket(socket.AF_UNIX)
    connection.settimeout(20)
    connection.connect(path)
    return connection


def heard(connection):
    with connection, connection.makefile("rb") as lines:
        answer = json.loads(lines.readline())
    return answer["status"], answer["error"]


def said_to(path, data):
    connection = connect(path)
    with suppress(ConnectionError):
        connection.sendall(data)
        connection.shutdown(socket.SHUT_WR)
    return heard(connection)


def line(**request):
    return json.dumps({"version": 1, "request": request}).encode() + b"\n"


def test_only_its_own_user_can_open_it(shared_venue):
    path = shared_venue.endpoints.admin
    assert [stat.S_IMODE(os.stat(one).st_mode) for one in (path, os.path.dirname(path))] == [0o600, 0o700]


BAD_REQUESTS = {
    "nothing": (b"", "cut short"),
    "no line feed": (line(op="status")[:-1], "cut short"),
    "not JSON": (b"\xff\x00GET /\n", "malformed"),
    "not an object": (b"[1]\n", "malformed"),
    "no version": (b'{"request": {"op": "status"}}\n', "version"),
    "a later version": (b'{"version": 2, "ask": 1}\n', "speaks version 1, not 2"),
    "no op": (line(), "op"),
    "an unknown op": (line(op="suspnd"), 'did you mean "suspend"?'),
    "an unknown field": (line(op="kill", why="x", membre="BROKER1"), "unknown field `membre`"),
    "a wrong type": (line(op="cancel_trade", why="x", trade_id="one"), "trade_id"),
    "a huge number": (line(op="cancel_trade", why="x", trade_id=10**30), "trade_id"),
    "no why": (line(op="kill", member="BROKER1"), "why"),
    "a long why": (line(op="kill", member="BROKER1", why="x" * 1001), "why"),
    "a long who": (line(op="kill", member="BROKER1", why="x", who="x" * 64), "who: it has 64 characters"),
    "half a character": (line(op="kill", member="BROKER1", why="\ud800"), "malformed"),
    "a bad instrument": (
        line(op="admit", why="x", instruments=[{"isin": "X", "segment": "bonds", "reference_price": 1}]),
        "macro_class",
    ),
    "deep nesting": (b'{"version": 1, "request": {"op": ' + b"[" * 10**5 + b"\n", "malformed"),
    "too much": (b" " * (protocol.REQUEST_BYTES_MAX + 1), "more than 16 MiB"),
}


@pytest.mark.parametrize("name", BAD_REQUESTS)
def test_a_bad_request_is_told_why_and_leaves_no_trace(operator, name):
    data, cause = BAD_REQUESTS[name]
    history = operator.show("show_history")
    status, error = said_to(operator.venue.endpoints.admin, data)
    assert (status, cause in error) == ("invalid", True), error
    assert operator.show("show_history") == history


def test_the_record_has_the_peers_user_whatever_it_calls_itself(operator):
    for who in ({}, {"who": "desk [someone]"}):
        operator.refusal("unblock", member="BROKER1", **who)
    rows = operator.show("show_history", limit=2)
    assert [row["who"] for row in rows] == [f"desk [someone] [{USER}]", f"[{USER}]"]


def test_silent_connections_keep_no_operator_out(operator):
    with ExitStack() as stack:
        silent = [stack.enter_context(connect(operator.venue.endpoints.admin)) for _ in range(40)]
        assert operator.show("status")["members"]
        assert heard(silent[0])[0] == "busy"


@pytest.fixture
def slow_service(folder):
    """The socket's path, and the future of each request that reaches the service, which begins none."""
    path, jobs = str(folder / "admin.sock"), queue.SimpleQueue()

    def submit(request):
        jobs.put(job := Future())
        return job

    with ExitStack() as stack:
        stack.enter_context(server.serve_admin(stack.enter_context(listen_privately(path)), submit))
        yield path, jobs, stack


def test_another_user_is_refused_whatever_the_sockets_mode(slow_service, monkeypatch):
    path, jobs, _ = slow_service
    monkeypatch.setattr(server, "peer_user", lambda connection: os.geteuid() + 1)
    assert (client.ask(path, {"op": "status"}).status, jobs.empty()) == (Status.REFUSED, True)


def test_nothing_is_sent_to_another_users_socket(slow_service):
    path, jobs, _ = slow_service
    with pytest.raises(client.NoVenue, match="is served by user"):
        client.ask(path, {"op": "status"}, owner=os.geteuid() + 1)
    assert jobs.empty()


def test_a_request_must_come_in_time(slow_service, monkeypatch):
    monkeypatch.setattr(protocol, "TRANSFER_S", 0.05)
    assert heard(connect(slow_service[0])) == ("invalid", "no whole request came within 0.05 s")


def test_a_request_that_waited_too_long_is_never_begun(slow_service, monkeypatch):
    path, jobs, _ = slow_service
    monkeypatch.setattr(protocol, "QUEUE_S", 0.01)
    assert client.ask(path, {"op": "status"}).status == Status.BUSY
    assert jobs.get().cancelled()


def test_at_a_stop_those_that_wait_are_told_so_and_one_that_was_served_gets_its_answer(slow_service):
    path, jobs, stack = slow_service
    connections, futures = [], []
    for _ in range(protocol.CONNECTIONS_MAX):
        connections.append(connect(path))
        connections[-1].sendall(line(op="status"))
        futures.append(jobs.get(timeout=20))
    assert client.ask(path, {"op": "status"}).error == "16 other requests are waiting; try again"
    futures[0].set_result(reply(Status.DONE))
    stack.close()
    assert [heard(connection)[0] for connection in connections] == ["done"] + ["busy"] * 15


def test_an_answer_that_does_not_come_leaves_the_outcome_unknown(slow_service):
    assert client.ask(slow_service[0], {"op": "status"}, timeout_s=0.05).status == Status.UNKNOWN


def test_the_socket_works_in_a_folder_too_deep_for_a_sockets_address(folder):
    (deep := folder / ("x" * 200)).mkdir()
    (done := Future()).set_result(reply(Status.DONE))
    path = str(deep / "admin.sock")
    with listen_privately(path) as listener, server.serve_admin(listener, lambda request: done):
        assert client.ask(path, {"op": "status"}).status == Status.DONE
