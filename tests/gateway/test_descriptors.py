"""Crowds at a real venue whose processes may open few files."""

import os
import resource
import socket
import subprocess
from contextlib import ExitStack, closing

import pytest

from tests.support.fix_member import FixMember
from tests.support.operator import Operator
from tests.support.shorthand import buy, cancel
from tests.support.small_venue import write_config
from tests.support.waiting import http_get, metric, wait_until
from vorvel_hft.monitor.descriptors import REFUSAL
from vorvel_hft.venue.supervisor.interpreter import module_command
from vorvel_hft.wire.messages import LoginResponse, Logout, LogoutReason

LIMIT = 128
NAMES = [f"S{number}" for number in range(LIMIT)]


def limit(pid, count=LIMIT):
    resource.prlimit(pid, resource.RLIMIT_NOFILE, (count, count))


def crowd(stack, address):
    host, _, port = address.rpartition(":")
    return [stack.enter_context(socket.create_connection((host, int(port)), 20)) for _ in range(LIMIT)]


@pytest.mark.system
def test_logins_are_refused_with_a_reason_and_the_shard_rolls_its_logs(start_venue):
    waiting = {"pending_logins_max": 4096, "login_timeout_ms": 60_000}
    venue = start_venue(
        idle="block",
        gateways=[
            {"name": "main", "socket": "gateway.sock", "fix": {"port": 0, "ids_max": 4096}} | waiting,
            {"name": "other"} | waiting,
        ],
        sessions=[
            {"name": name, "member": "BROKER1", "gateway": "main"} for name in ("BROKER1", "F", *NAMES)
        ],
    )
    limit(*venue.endpoints.workers.values())
    with Operator(venue) as operator, ExitStack() as stack:
        silent = crowd(stack, venue.endpoints.gateways[1].address)
        assert REFUSAL.encode() in silent[LIMIT // 2].recv(1000)
        broker = operator.member()  # the crowd at the other gateway has left it room
        answers = [
            operator.attempt(name, ("tcp", "shm")[n % 2]).response for n, name in enumerate(NAMES[:12])
        ]
        refusal = Logout(reason=LogoutReason.BUSY, text=REFUSAL)
        stack.close()
        for name in NAMES[12:]:
            answers.append((member := operator.attempt(name)).response)
            if member.response == refusal:
                member.close()
        assert {type(one) for one in answers if one != refusal} == {LoginResponse}
        assert answers[-1] == refusal
        with closing(FixMember("F")) as fix:
            fix.log_on(venue.endpoints.gateways[0].fix, "|141=Y")
            assert fix.until(lambda got: got[35] == "5")[-1][58] == REFUSAL

        while metric(venue, "vorvel_shard_journal_bytes") < 3 * 2**20:
            broker.ask(*[cancel("none")] * 2000)
        operator.do("snapshot")
        wait_until(lambda: metric(venue, "vorvel_shard_snapshots_total"))
        assert operator.says(buy("after")) == ["accepted after"]
        assert metric(venue, "vorvel_process_descriptor_refusals_total") > answers.count(refusal)
        operator.close()
        wait_until(lambda: isinstance(operator.attempt(NAMES[-1]).response, LoginResponse))
    assert venue.stop() == 0
    assert f"the limit on open files is {LIMIT}" in venue.stderr
    assert "LimitNOFILE" in venue.stderr


@pytest.mark.system
def test_crowds_leave_the_services_and_the_supervisor_what_they_need(start_venue):
    venue = start_venue(idle="block", feed={}, web={}, supervision={})
    endpoints = venue.endpoints
    page = f"http://{endpoints.addresses['web.http']}/api/v1"
    http_get(f"{page}/esg.csv")
    pids = [venue.pid, endpoints.services["feed"], endpoints.services["web"]]
    for pid in pids:
        limit(pid, 72)
    with Operator(venue) as operator, ExitStack() as stack:
        crowd(stack, endpoints.addresses["feed.tcp"])
        assert b" 503 " in crowd(stack, endpoints.addresses["web.http"])[-1].recv(1000)
        for name in ("feed", "web"):
            wait_until(lambda: metric(venue, "vorvel_process_descriptor_refusals_total", process=name))  # noqa: B023
        for _ in range(32):
            stack.enter_context(socket.socket(socket.AF_UNIX)).connect(endpoints.admin)
        operator.do("kill", member="BROKER2")
        assert all(len(os.listdir(f"/proc/{pid}/fd")) < 72 - 16 for pid in pids)
    assert venue.stop() == 0


@pytest.mark.system
def test_a_shard_that_can_open_no_file_does_not_blame_the_disk(start_venue):
    venue = start_venue(idle="block")
    with Operator(venue) as operator:
        broker = operator.member()
        limit(*venue.endpoints.workers.values(), 3)

        def is_last(message):
            return isinstance(message, Logout) or message.command_seq == broker.next_seq - 1

        last = None
        while not isinstance(last, Logout):
            broker.send(*[cancel("none")] * 200)
            last = next(filter(is_last, iter(broker.receive, None)), None)
            assert last, venue.stderr
    assert last.text == "the venue has run out of open files"
    [line] = [line for line in venue.stderr.splitlines() if "accepts nothing more" in line]
    assert ("LimitNOFILE" in line, "disk" in line) == (True, False)


@pytest.mark.system
def test_a_limit_that_leaves_no_room_for_a_login_refuses_the_start(folder):
    command = ["prlimit", "--nofile=56:56", *module_command("vorvel_hft"), "run", write_config(folder)]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    assert (ended.returncode != 0, ended.stdout) == (True, "")
    assert "the limit on open files is 56" in ended.stderr
