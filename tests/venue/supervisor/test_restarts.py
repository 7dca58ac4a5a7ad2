"""What `vorvel run` does itself where there is no systemd."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest

from tests.support.real_pair import Pair
from tests.support.small_venue import write_config
from tests.support.waiting import kill_and_await_restart, wait_until
from vorvel_hft.venue.folders.endpoints import read_endpoints
from vorvel_hft.venue.supervisor.interpreter import child_environment

PREAMBLE = "from vorvel_hft.venue.supervisor import child, children; from vorvel_hft.cli import main\n"
DYING_FEED = (
    "spawn = child.Child.spawn\n"
    "child.Child.spawn = lambda one, command: spawn(one, ['false'] if one.name == 'feed' else command)"
)


@contextmanager
def altered_venue(config, change):
    command = [sys.executable, "-c", f"{PREAMBLE}{change}\nmain.main()", "run", config]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, env=child_environment(), **pipes) as venue:
        try:
            yield venue
        finally:
            venue.terminate()


def replace_worker(folder, number):
    os.kill(victim := read_endpoints(folder / "data").workers["main"], number)
    wait_until(lambda: read_endpoints(folder / "data").workers["main"] != victim, 60, every_s=0.05)


@pytest.mark.system
def test_a_frozen_thread_is_killed_and_replaced(folder):
    with altered_venue(write_config(folder), "child.FROZEN_TICKS = 4") as venue:
        assert venue.stdout.readline().startswith("ready:")
        replace_worker(folder, signal.SIGSTOP)
        venue.terminate()
        assert "finished no duty cycle for 4 s, and was killed" in venue.stderr.read()
        assert venue.wait() == 0


def test_a_thread_that_keeps_crashing_waits_and_a_stop_does_not_wait_with_it(folder):
    with altered_venue(
        write_config(folder),
        "children.DELAY_FIRST_S = children.THREAD_DELAY_MAX_S = children.CHRONIC_S = 600",
    ) as venue:
        assert venue.stdout.readline().startswith("ready:")
        replace_worker(folder, signal.SIGUSR1)
        os.kill(read_endpoints(folder / "data").workers["main"], signal.SIGUSR1)
        assert any("the next start is in 600.00 s" in line for line in venue.stderr)
        venue.terminate()
        assert venue.wait(60) == 0


@pytest.mark.system
def test_a_service_that_keeps_dying_does_not_undo_a_promotion(folder):
    pytest.importorskip("pyaeron")
    with Pair(folder, feed={}) as pair, altered_venue(pair.b.config, DYING_FEED) as standby:
        pair.a.start()
        assert standby.stdout.readline().startswith("ready as standby:")
        wait_until(lambda: pair.b.do("show_standby")["whole"], 60, every_s=0.1)
        pair.b.do("promote")
        assert standby.stdout.readline().startswith("ready:")
        assert pair.b.do("show_standby")["state"] == "trading"


def test_a_service_that_keeps_dying_at_the_first_start_stops_the_venue(folder):
    with altered_venue(write_config(folder, feed={}), DYING_FEED) as venue:
        assert venue.wait(60) == 1
        assert venue.stderr.read().endswith('vorvel: the service "feed" cannot start\n')


@pytest.mark.system
def test_restarts_leave_the_supervisor_no_descriptor(start_venue):
    venue = start_venue(feed={})

    def descriptors():
        return len(os.listdir(f"/proc/{venue.pid}/fd"))

    counts = []
    for _ in range(3):
        for name in ("main", "feed"):
            kill_and_await_restart(venue, name)
        counts.append(descriptors())
    wait_until(lambda: descriptors() <= counts[0])
