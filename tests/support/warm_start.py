"""Forks a test venue's supervisor from a process that has imported it, which halves a start's cost.

Its children are spawned as they always are. The tests of the supervisor itself do without this.
"""

import multiprocessing
import os
import signal
import subprocess
import sys
from contextlib import suppress
from multiprocessing.connection import Connection

from vorvel_hft.cli.main import main
from vorvel_hft.venue.supervisor.interpreter import module_command
from vorvel_hft.venue.supervisor.stop_request import LIFELINE_VARIABLE

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload([__name__, "vorvel_hft.venue.run"])


def spawn(command, **options):
    """It stands in for Popen in `launch`. A command that a test has altered is run as it is."""
    usual = module_command("vorvel_hft")
    return (_ForkedSupervisor if command[: len(usual)] == usual else subprocess.Popen)(command, **options)


class _ForkedSupervisor:
    """As much of Popen as the tests use."""

    def __init__(self, command, *, stderr, pass_fds, env, **_):
        self.args = command
        reading, writing = os.pipe()
        self.stdout = open(reading, "rb")  # noqa: SIM115
        ends = [Connection(end) for end in (writing, os.dup(stderr.fileno()), os.dup(pass_fds[0]))]
        words = command[command.index("run") :]
        self._process = _FORKS.Process(target=_run, args=(words, env, os.sched_getaffinity(0), *ends))
        self._process.start()
        self.pid = self._process.pid
        for end in ends:
            end.close()

    @property
    def returncode(self):
        return self._process.exitcode

    def poll(self):
        return self.returncode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.returncode is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.returncode

    def send_signal(self, number):
        if self.returncode is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def _run(words, environment, cores, output, errors, lifeline):
    os.setsid()
    os.sched_setaffinity(0, cores)
    for end, descriptor in ((output, 1), (errors, 2)):
        os.dup2(end.fileno(), descriptor)
        end.close()
    os.environ.clear()
    os.environ.update(environment | {LIFELINE_VARIABLE: str(lifeline.fileno())})
    sys.argv[1:] = words
    main()
