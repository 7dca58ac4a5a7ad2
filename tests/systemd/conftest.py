"""Processes started as the units start them, each with a notify socket of the test's own."""

import queue
import socket
import subprocess
import sys
import threading
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest

from vorvel_hft.venue.supervisor.interpreter import child_environment, module_command

WAIT_S = 60


class Unit:
    """Like systemd, it reads each notice as it comes."""

    def __init__(self, stack, address, arguments, sandbox):
        self.history, self._unread = [], queue.SimpleQueue()
        notices = stack.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        notices.bind(address.replace("@", "\0"))
        reader = threading.Thread(target=self._read, args=(notices,))
        reader.start()
        stack.callback(reader.join)
        stack.callback(notices.shutdown, socket.SHUT_RD)
        self._address = notices.getsockname()
        environment = child_environment() | {"NOTIFY_SOCKET": address, "WATCHDOG_USEC": "400000"}
        confined = [sys.executable, Path(__file__).with_name("sandbox.py"), sandbox] if sandbox else []
        command = [*confined, *module_command("vorvel_hft"), *arguments]
        self.process = stack.enter_context(
            subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL)
        )
        stack.callback(self.process.kill)

    def _read(self, notices):
        while text := notices.recv(4096).decode():
            self.history.append(text)
            self._unread.put(text)

    def await_notice(self, text):
        """Returns those before it."""
        before = []
        for _ in range(WAIT_S * 10):
            with suppress(queue.Empty):
                is_gone = self.process.poll() is not None
                while (notice := self._unread.get(timeout=5 if is_gone else 0.1)) != text:
                    before.append(notice)
                    assert len(before) < 1000, f"no {text}"
                return before
            assert not is_gone, f"status {self.process.returncode} before {text}"
        raise AssertionError(f"no {text}, but {before}")

    def take_notices(self):
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as marker:
            marker.sendto(b"the end", self._address)
        return self.await_notice("the end")

    def stop(self):
        self.process.terminate()
        self.await_notice("STOPPING=1")
        return self.process.wait(WAIT_S)


@pytest.fixture
def start(folder):
    with ExitStack() as stack:
        names = (f"{'@' * (number % 2)}{folder}/notify-{number}" for number in range(99))
        yield lambda *arguments, sandbox=None: Unit(stack, next(names), arguments, sandbox)
