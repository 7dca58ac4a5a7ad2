"""Reads a drop copy. It takes reports only as fast as its caller does, so none is ever dropped for room."""

import contextlib
import dataclasses
import socket
import ssl
import time
from collections import deque
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Self

from vorvel_hft.client.errors import ClientError, Disconnected, ReportsLost
from vorvel_hft.client.link import CLOSED, PASSING_REASONS
from vorvel_hft.client.session import SILENT_INTERVALS_MAX
from vorvel_hft.client.settings import Addresses, Settings, parse_addresses
from vorvel_hft.client.tls import tls_failure
from vorvel_hft.client.transport import CLOSED_BY_VENUE, READ_BYTES_MAX, describe
from vorvel_hft.wire import codec
from vorvel_hft.wire import messages as m

RETRY_S = 0.1
_RESUMABLE_REASONS = {None, m.LogoutReason.SHUTDOWN, m.LogoutReason.TIMEOUT, m.LogoutReason.TOO_SLOW}


@dataclass(frozen=True)
class Copied:
    session: str  # that the report was for
    report: m.Report


@dataclass(frozen=True)
class Bookmark:
    """Where a drop copy has got to. Store it together with what was done with the reports."""

    epoch: int
    positions: tuple[int, ...]  # by shard


class _Line:
    """One connection, as a series of messages."""

    def __init__(self, address: tuple[str, int], tls: ssl.SSLContext | None, settings: Settings) -> None:
        self._name = "{}:{}".format(*address)
        self._settings = settings
        self._unread = b""
        self._frames: deque[bytes] = deque()
        self._silent_s = 0.0  # while it was listened to
        self._beat_time_s = float("inf")  # nothing may be sent during the login
        with self._failures():
            self._socket = socket.create_connection(address, settings.timeout_s)
            if tls:
                self._socket = tls.wrap_socket(self._socket, server_hostname=address[0])

    def close(self) -> None:
        self._socket.close()

    def log_in(self, request: m.LoginRequest) -> m.LoginResponse:
        with self._failures():
            self._socket.sendall(request.encode())
        if not isinstance(
            response := self.receive(time.monotonic() + self._settings.timeout_s), m.LoginResponse
        ):
            raise Disconnected(f"{self._name}: no answer to the login within {self._settings.timeout_s:g} s")
        self._beat_time_s = self._silent_s = 0
        return response

    def send(self, message: codec.Message) -> None:
        """A failure is left to the reading side, which may find a Logout that explains it."""
        self._beat_time_s = time.monotonic() + self._settings.heartbeat_ms / 1000
        with contextlib.suppress(OSError):
            self._socket.settimeout(self._settings.timeout_s)
            self._socket.sendall(message.encode())

    def receive(self, deadline_s: float) -> codec.Message | None:
        """None at the deadline. A message of a later release comes as a Heartbeat."""
        with self._failures():
            while True:
                if time.monotonic() >= self._beat_time_s:
                    self.send(m.Heartbeat())
                if self._frames:
                    break
                if not self._read(min(deadline_s, self._beat_time_s)) and time.monotonic() >= deadline_s:
                    return None
            message = codec.decode(self._frames.popleft(), m.TEMPLATES) or m.Heartbeat()
        if isinstance(message, m.Logout):
            raise Disconnected(f"{self._name}: {message.reason}: {message.text}", message.reason)
        return message

    def _read(self, deadline_s: float) -> bool:
        self._socket.settimeout(wait_s := max(deadline_s - time.monotonic(), 0.001))
        try:
            data = self._socket.recv(READ_BYTES_MAX)
        except TimeoutError:
            self._silent_s += wait_s
            if self._silent_s * 1000 > SILENT_INTERVALS_MAX * self._settings.heartbeat_ms:
                raise ConnectionError("the venue has stopped sending heartbeats") from None
            return False
        if not data:
            raise ConnectionError(CLOSED_BY_VENUE)
        self._silent_s = 0
        self._unread += data
        self._frames += codec.frames(self._unread)
        self._unread = self._unread[sum(map(len, self._frames)) :]
        return True

    @contextlib.contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = tls_failure(error) if isinstance(error, ssl.SSLError) else error
            raise Disconnected(f"{self._name}: {describe(cause)}") from None
        except codec.CodecError as error:
            raise Disconnected(f"{self._name}: {error}", m.LogoutReason.MALFORMED) from None


class DropCopyClient:
    """A drop-copy session over TCP, for one thread. It resumes by itself, at any of the addresses.

    It begins after the bookmark; or with `from_start` at the oldest report that is kept; or else now.
    """

    def __init__(
        self,
        addresses: Addresses,
        session: str,
        password: str,
        *,
        bookmark: Bookmark | None = None,
        from_start: bool = False,
        tls: ssl.SSLContext | None = None,
        timeout_s: float = 10.0,
        reconnect_s: float = 60.0,
        heartbeat_ms: int = 5000,
        reports_max: int = 100_000,
    ) -> None:
        self._settings = Settings(
            timeout_s=timeout_s, reconnect_s=reconnect_s, heartbeat_ms=heartbeat_ms, reports_max=reports_max
        )
        given = parse_addresses(addresses)
        self._addresses = deque(address for address in given if isinstance(address, tuple))
        if len(self._addresses) < len(given):
            raise ValueError("a DropCopyClient connects by TCP; give HOST:PORT")
        self._request = m.LoginRequest(session_name=session, password=password, heartbeat_ms=heartbeat_ms)
        self._tls = tls
        self._line: _Line | None = None
        self._closed = False
        self._epoch, self._received = (bookmark.epoch, list(bookmark.positions)) if bookmark else (0, [])
        self._waiting: deque[tuple[int, int, Copied | None] | ReportsLost] = deque()
        self._connect(timeout_s, PASSING_REASONS)
        self._taken = list(bookmark.positions if bookmark else self._received)
        if from_start and not bookmark:  # only a login tells how many shards there are
            self._hang_up()
            self._waiting.clear()
            self._received, self._taken = [0] * len(self._taken), [0] * len(self._taken)
            self._connect(timeout_s, PASSING_REASONS)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[Copied]:
        return iter(self.next_report, None)

    def close(self) -> None:
        self._closed = True
        if self._line:
            self._line.send(m.Logout())
        self._hang_up()

    @property
    def bookmark(self) -> Bookmark:
        """It covers exactly the reports that have been returned."""
        return Bookmark(self._epoch, tuple(self._taken))

    def next_report(self, timeout_s: float | None = None) -> Copied | None:
        """None if the time runs out. Raises ReportsLost at a gap, after which the stream goes on."""
        deadline_s = float("inf") if timeout_s is None else time.monotonic() + timeout_s
        while True:
            while self._waiting:
                if isinstance(item := self._waiting.popleft(), ReportsLost):
                    raise item
                shard, self._taken[shard], copied = item
                if copied:
                    return copied
            try:
                if not self._receive(deadline_s):
                    return None
            except Disconnected as error:
                self._resume(error)

    def instruments(self) -> dict[int, m.InstrumentInfo]:
        """By the ids that reports use."""
        infos = self._ask(m.InstrumentRequest())
        return {info.instrument: info for info in infos if isinstance(info, m.InstrumentInfo)}

    def download(self) -> list[m.Report]:
        """The member's open orders, quotes and requests, and the day's fills."""
        return self._ask(m.Download())

    def _ask(self, query: m.InstrumentRequest | m.Download) -> list[m.Report]:
        while True:
            try:
                return self._gather(query)
            except Disconnected as error:
                self._resume(error)
            except BaseException:
                self._hang_up()  # or the rest of this answer would pass for the next one
                raise

    def _gather(self, query: m.InstrumentRequest | m.Download) -> list[m.Report]:
        self._connected().send(dataclasses.replace(query, seq=self._next_seq))
        self._next_seq += 1
        reports: list[m.Report] = []
        owed, deadline_s = len(self._received), time.monotonic() + self._settings.timeout_s
        while owed:
            if len(self._waiting) > self._settings.reports_max:
                raise ClientError(f"{len(self._waiting)} reports come before the answer; read them first")
            if not (message := self._receive(deadline_s)):
                raise ClientError(f"no answer within {self._settings.timeout_s:g} s")
            if isinstance(message, m.Reject):
                raise ClientError(f"{message.request} was rejected: {message.reason}")
            if isinstance(message, m.Done):
                owed -= 1
            elif isinstance(message, m.Report):
                reports.append(message)
        return reports

    def _receive(self, deadline_s: float) -> codec.Message | None:
        """Queues a copy or a position. Only the answer to a query is returned as a report."""
        line = self._connected()
        message = line.receive(deadline_s)
        if isinstance(message, m.DropCopy | m.DropCopyPosition):
            if message.shard >= len(self._received):
                raise Disconnected(f"there is no shard {message.shard}", m.LogoutReason.MALFORMED)
            copied = None
            if isinstance(message, m.DropCopy):
                if not (report := line.receive(time.monotonic() + self._settings.timeout_s)):
                    raise Disconnected("a report did not follow its DropCopy")
                copied = Copied(message.session_name, report) if isinstance(report, m.Report) else None
            self._received[message.shard] = message.position
            self._waiting.append((message.shard, message.position, copied))
        return message

    def _connected(self) -> _Line:
        if not self._line:
            raise Disconnected(CLOSED if self._closed else "there is no connection")
        return self._line

    def _hang_up(self) -> None:
        if self._line:
            self._line.close()
        self._line = None

    def _resume(self, cause: Disconnected) -> None:
        self._hang_up()
        if self._closed or cause.reason not in _RESUMABLE_REASONS or not self._settings.reconnect_s:
            raise cause
        self._connect(self._settings.reconnect_s, _RESUMABLE_REASONS | PASSING_REASONS)

    def _connect(self, limit_s: float, passing: Collection[m.LogoutReason | None]) -> None:
        deadline_s = time.monotonic() + limit_s
        while True:
            failures = []
            for _ in range(len(self._addresses)):
                try:
                    return self._log_in(self._addresses[0])
                except Disconnected as error:
                    self._hang_up()
                    self._addresses.rotate(-1)
                    failures.append(error)
            if time.monotonic() >= deadline_s or not any(error.reason in passing for error in failures):
                raise next((error for error in failures if error.reason is not None), failures[0])
            if final := [e for e in failures if e.reason == m.LogoutReason.BAD_CREDENTIALS]:
                raise final[0]
            time.sleep(RETRY_S)

    def _log_in(self, address: tuple[str, int]) -> None:
        positions = tuple(m.LoginRequestPosition(last_report_seq=position) for position in self._received)
        self._line = line = _Line(address, self._tls, self._settings)
        response = line.log_in(dataclasses.replace(self._request, epoch=self._epoch, positions=positions))
        firsts = [line.receive(time.monotonic() + self._settings.timeout_s) for _ in response.positions]
        starts = [first.position for first in firsts if isinstance(first, m.DropCopyPosition)]
        if len(starts) < len(firsts):
            problem = f"session {self._request.session_name} is not a drop copy; use a Client for it"
            raise Disconnected(problem, m.LogoutReason.BAD_CREDENTIALS)
        if not response.replay_complete and any(self._received):
            self._waiting.append(
                ReportsLost("reports are past the venue's replay window; download the state")
            )
        self._waiting += ((shard, position, None) for shard, position in enumerate(starts))
        self._epoch, self._next_seq, self._received = response.epoch, response.next_seq, starts
