"""Real media drivers, each in a process of its own so that a test can kill it."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Self

import pytest

from bench.hosts import free_channel as free_channel
from vorvel_hft.aeron.library import is_available
from vorvel_hft.transport._transport import Agent

needs_aeron = pytest.mark.skipif(not is_available(), reason="Aeron needs Python 3.12 or later on x86-64")

_PROGRAM = """
import sys
from vorvel_hft.aeron.driver import embedded_driver
from vorvel_hft.aeron.settings import AeronSettings
with embedded_driver(AeronSettings(), sys.argv[1]):
    print(flush=True)
    sys.stdin.read()
"""


class DriverProcess:
    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.directory = folder, folder / "aeron"
        self.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.communicate(timeout=30)

    def start(self) -> None:
        command = [sys.executable, "-c", _PROGRAM, str(self.folder)]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert self._process.stdout.readline(), "the driver did not start"

    def kill(self) -> None:
        self._process.kill()
        self._process.communicate()


def work_until(agents: Iterable[Agent], condition: Callable[[], object], timeout_s: float = 60) -> None:
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, "it did not come about in time"
        if not sum(agent.work() for agent in agents):
            time.sleep(0.001)
