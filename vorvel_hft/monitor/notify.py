"""Notices to systemd, as sd_notify(3) defines them. Without its socket they go nowhere."""

import os
import socket
import time
from contextlib import suppress
from functools import cache


class Notifier:
    """A process's first Notifier removes systemd's variables from the environment, so no child inherits them.

    The class keeps their values for later Notifiers, such as that of a pair's host that starts over.
    """

    _address = ""
    _watchdog_us = 0
    _is_idle = False

    def __init__(self) -> None:
        address = os.environ.pop("NOTIFY_SOCKET", "")
        watchdog_us = os.environ.pop("WATCHDOG_USEC", "")
        is_watched = os.environ.pop("WATCHDOG_PID", "") in ("", str(os.getpid()))
        if address:
            Notifier._address = "\0" + address[1:] if address.startswith("@") else address
            Notifier._watchdog_us = int(watchdog_us) if is_watched and watchdog_us.isdecimal() else 0
        self._next_feed = 0.0

    def idle(self, text: str) -> None:
        """Its unit counts as started, and is not watched until `ready`, however long a replay then takes."""
        Notifier._is_idle = True
        self._send("WATCHDOG_USEC=0", 0)
        self.status(text)
        self._send("READY=1", 0)

    def ready(self) -> None:
        if self._is_idle:
            Notifier._is_idle = False
            self._send(f"WATCHDOG_USEC={self._watchdog_us}", 0)
            self.status("running")
        self._send("READY=1", 0)

    def status(self, text: str) -> None:
        self._send(f"STATUS={' '.join(text.split())}")

    def stopping(self) -> None:
        """Only for a process that is about to exit: systemd kills one that lingers after it."""
        self._send("STOPPING=1")

    def feed_watchdog(self) -> None:
        if self._watchdog_us and (now := time.monotonic()) >= self._next_feed:
            self._next_feed = now + self._watchdog_us / 4e6
            self._send("WATCHDOG=1")

    def _send(self, text: str, flags: int = socket.MSG_DONTWAIT) -> None:
        if self._address:
            with suppress(OSError):
                _socket().sendto(text.encode(errors="replace"), flags, self._address)


@cache
def _socket() -> socket.socket:
    """Opened once, so that a process at its limit of descriptors can still feed its watchdog."""
    return socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
