"""The supervisor's side of the control channel, against small scripts that misbehave on purpose."""

import os
import sys

import pytest

from vorvel_hft.venue.ipc.messages import Listen, ListSessions
from vorvel_hft.venue.supervisor import children as module
from vorvel_hft.venue.supervisor.child import Child, ChildState, Kind
from vorvel_hft.venue.supervisor.children import Children
from vorvel_hft.venue.supervisor.loop import Loop

# It runs the plan of its assignment, which here is Python.
SCRIPT = """
import json, os, signal, sys
sys.stdout = open(0, "w", 1)
say = lambda kind: print(json.dumps({"type": kind}))
exec(json.loads(input())["plan"])
"""
OBEY = "say('Ready'); [say('Done') for line in sys.stdin]"


@pytest.fixture
def loop():
    return Loop()


@pytest.fixture
def children(monkeypatch, loop):
    monkeypatch.setattr(module, "COMMAND", [sys.executable, "-S", "-u", "-c", SCRIPT])
    children = Children(loop)
    yield children
    children.remove(list(children.by_name))


@pytest.fixture
def start(children, loop):
    def start(name, code, until_ready=True):
        child = children.start(Child(name, Kind.THREAD, lambda: code, {}, lambda: 0))
        loop.wait_for(lambda: child.is_ready or not until_ready, 60)
        return child

    return start


def test_a_plan_larger_than_the_socket_arrives_whole(children, start):
    child = start("a", "padding = '" + "x" * 2**21 + "'; " + OBEY + "; say('Stopped')")
    listening = child.ask(Listen())
    assert children.stop(10, 10) == []
    assert (bool(listening.result(0)), child.state, child.status) == (True, ChildState.STOPPED, 0)


def test_a_command_that_a_dead_child_left_unanswered_gets_none(start, loop):
    child = start("a", "say('Ready'); input(); say('Done'); input()")
    answers = [child.ask(ListSessions()) for _ in range(2)]
    assert not child.is_ready
    loop.wait_for(lambda: child.has_ended, 60)
    assert [bool(answer.result(0)) for answer in (*answers, child.ask(Listen()))] == [True, False, False]


def test_the_thread_that_died_first_is_the_one_blamed(children, start, loop):
    start("follower", OBEY + "; sys.exit(4)")
    culprit = start("culprit", "say('Ready'); input(); sys.exit(3)")
    children.tell_threads(Listen())
    loop.wait_for(lambda: children.ended_threads, 60)
    assert children.stop(10, 10)[0].fate() == f'thread "culprit" (process {culprit.pid}) exited with status 3'


def test_a_frozen_thread_is_killed_at_the_time_limit(children, start):
    frozen = start("a", "say('Ready'); signal.pause()")
    assert children.stop(0.05, 0.05) == [frozen]
    assert frozen.fate().endswith("did not stop in time, and was killed")
    assert frozen.status is not None


def test_a_stop_does_not_wait_for_a_long_replay(children, start):
    replaying = start("a", "signal.pause()", until_ready=False)
    assert children.stop(600, 600) == []
    assert replaying.status is not None


def test_a_child_that_cannot_be_spawned_leaves_no_descriptor(children, start, monkeypatch):
    monkeypatch.setattr(module, "COMMAND", ["/nonexistent"])
    before = os.listdir("/proc/self/fd")
    with pytest.raises(FileNotFoundError):
        start("a", "")
    assert (children.by_name, os.listdir("/proc/self/fd")) == ({}, before)
