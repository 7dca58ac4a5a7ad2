"""The supervisor's side of the workers' protocol, against small scripts that misbehave on purpose."""

import sys

import pytest

from vorvel_hft.venue.supervisor import children as module
from vorvel_hft.venue.supervisor.children import Workers
from vorvel_hft.venue.supervisor.stop_request import StopRequest

# It runs its second line, which therefore stands in for the plan.
SCRIPT = "import os, signal, sys; sys.stdout = open(0, 'w', 1); input(); exec(input())"
OBEY = "print('recovered'); [print('drained') for line in sys.stdin if line == 'drain\\n']"


@pytest.fixture
def stop_request():
    return StopRequest([])


@pytest.fixture
def workers(monkeypatch, stop_request):
    monkeypatch.setattr(module, "COMMAND", [sys.executable, "-S", "-u", "-c", SCRIPT])
    workers = Workers(stop_request)
    yield workers
    for worker in workers.all:
        worker.kill()


def test_a_plan_larger_than_a_pipe_arrives_whole(workers):
    workers.start("a", ("padding = '" + "x" * 2**21 + "'; " + OBEY).encode(), {})
    workers.await_recovery()
    workers.listen()
    assert workers.stop(10, 10) == []
    assert workers.all[0].said == {"recovered", "drained"}


def test_the_worker_that_died_first_is_the_one_blamed(workers):
    workers.start("follower", (OBEY + "; sys.exit(4)").encode(), {})
    culprit = workers.start("culprit", b"print('recovered'); input(); sys.exit(3)", {})
    workers.await_recovery()
    workers.listen()
    while workers.keep_running(10):
        pass
    assert workers.stop(10, 10)[0].fate() == f'thread "culprit" (process {culprit.pid}) exited with status 3'


def test_a_frozen_worker_is_killed_at_the_time_limit(workers):
    frozen = workers.start("a", b"print('recovered'); signal.pause()", {})
    workers.await_recovery()
    workers.listen()
    assert workers.stop(0.05, 0.05) == [frozen]
    assert frozen.fate().endswith("did not stop in time, and was killed")
    assert frozen.status is not None


def test_a_stop_does_not_wait_for_a_long_replay(workers, stop_request):
    replaying = workers.start("a", b"signal.pause()", {})
    stop_request.make()
    with pytest.raises(InterruptedError):
        workers.await_recovery()
    assert workers.stop(600, 600) == []
    assert replaying.status is not None
