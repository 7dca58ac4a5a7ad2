"""Notices to systemd, as sd_notify(3) defines them. Without its socket they go nowhere."""

import os
import socket
import time
from contextlib import suppress


class Notifier:
    """It takes the variables out of the environment, so that no child speaks for this process."""

    def __init__(self) -> None:
        address = os.environ.pop("NOTIFY_SOCKET", "")
        watchdog_us = os.environ.pop("WATCHDOG_USEC", "")
        is_watched = os.environ.pop("WATCHDOG_PID", "") in ("", str(os.getpid()))
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) if address else None
        self._feed_s = int(watchdog_us) / 4e6 if is_watched and watchdog_us.isdecimal() else None
        self._next_feed = 0.0

    def ready(self) -> None:
        self._send("READY=1", 0)

    def status(self, text: str) -> None:
        self._send(f"STATUS={' '.join(text.split())}")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def feed_watchdog(self) -> None:
        if self._feed_s is not None and (now := time.monotonic()) >= self._next_feed:
            self._next_feed = now + self._feed_s
            self._send("WATCHDOG=1")

    def _send(self, text: str, flags: int = socket.MSG_DONTWAIT) -> None:
        if self._socket:
            with suppress(OSError):
                self._socket.sendto(text.encode(errors="replace"), flags, self._address)
