"""A member that plays commands through outages, resuming as the protocol says, and keeps every report."""

import itertools
import socket
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from bench.live_venue import WINDOW
from vorvel_hft.errors import UserError
from vorvel_hft.wire import codec, messages
from vorvel_hft.wire.messages import LoginRequest, LoginResponse, Logout, LogoutReason, Report, ReportFlags

OUTAGE_MAX_S = 60
_LOGIN_S = 10
_BATCH = 512  # commands; small enough that sending never waits for the reading
_RETRY_S = 0.002
_PASSING = (LogoutReason.SHUTDOWN, LogoutReason.BUSY, LogoutReason.ALREADY_LOGGED_IN)


class ResumingMember:
    """One session on a venue of one shard. It fails at a report that is repeated, missing or out of turn."""

    def __init__(self, name: str, password: str, addresses: Callable[[], Sequence[str]]) -> None:
        self.reports: list[Report] = []
        self.sent = self.answered = self.epoch = 0
        self.resumed_ns: list[int] = []  # when the first answer after each login came
        self._name, self._password, self._addresses = name, password, addresses
        self._socket: socket.socket | None = None
        self._unread = b""
        self._is_resuming = False
        self._applied = 0  # by the venue, as of the last login

    def play(self, commands: Sequence[bytes], until: int, then: Callable[[], None] | None = None) -> None:
        """Until that many are answered. Or it calls `then` as soon as the last of them is sent."""
        while self.answered < until:
            try:
                if not (connection := self._socket):
                    self._log_in()
                    continue
                end = min(until, self.sent + _BATCH, self.answered + WINDOW // 2)
                if end > self.sent:
                    connection.sendall(b"".join(commands[self.sent : end]))
                    self.sent = end
                if then and end == until:
                    return then()
                for message in self._receive(connection):
                    self._take(message)
            except TimeoutError:
                raise UserError(f"no answer came for {OUTAGE_MAX_S} s") from None
            except ConnectionError:
                self.close()
        return None

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket, self._unread = None, b""

    def _log_in(self) -> None:
        positions = (messages.LoginRequestPosition(last_report_seq=len(self.reports)),)
        request = LoginRequest(
            session_name=self._name,
            password=self._password,
            heartbeat_ms=60_000,
            epoch=self.epoch,
            next_seq=self.answered + 1,
            positions=positions if self.epoch else (),
        )
        deadline = time.monotonic() + OUTAGE_MAX_S
        for turn in itertools.takewhile(lambda _: time.monotonic() < deadline, itertools.count()):
            addresses = self._addresses()
            host, _, port = addresses[turn % len(addresses)].rpartition(":")
            with suppress(OSError):
                self._socket = connection = socket.create_connection((host, int(port)), _LOGIN_S)
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
                connection.sendall(request.encode())
                while not (heard := self._receive(connection)):
                    pass
                self._is_resuming = True
                for message in heard:
                    self._take(message)
                connection.settimeout(OUTAGE_MAX_S)
                return
            self.close()
            time.sleep(_RETRY_S)
        raise UserError(f"the venue did not come back within {OUTAGE_MAX_S} s")

    def _receive(self, connection: socket.socket) -> list[codec.Message]:
        if not (data := connection.recv(1 << 20)):
            raise ConnectionError
        frames = list(codec.frames(data := self._unread + data))
        self._unread = data[sum(map(len, frames)) :]
        return [message for frame in frames if (message := codec.decode(frame, messages.TEMPLATES))]

    def _take(self, message: codec.Message) -> None:
        if isinstance(message, Report):
            if message.report_seq != len(self.reports) + 1:
                raise UserError(f"report {message.report_seq} came after report {len(self.reports)}")
            self.reports.append(message)
            self.answered += bool(message.report_flags & ReportFlags.ANSWER)
            if self._is_resuming and self.answered > self._applied:  # not one that is only replayed
                self._is_resuming = False
                self.resumed_ns.append(time.monotonic_ns())
        elif isinstance(message, LoginResponse):
            if not message.replay_complete or message.epoch < self.epoch:
                raise UserError(f"the session cannot be resumed: {message}")
            self.epoch, self.sent = message.epoch, message.next_seq - 1
            self._applied = message.positions[0].last_command_seq
        elif isinstance(message, Logout):
            if message.reason not in _PASSING:
                raise UserError(f"the venue ended the session: {message.text}")
            raise ConnectionError
