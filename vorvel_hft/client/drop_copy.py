"""Reads a drop copy. It takes reports only as fast as its caller does, so none is ever dropped for room."""

import asyncio
import contextlib
import dataclasses
import socket
import ssl
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self, cast

from vorvel_hft.client.blocking import LoopThread
from vorvel_hft.client.dialer import PASSING_REASONS, Dialer
from vorvel_hft.client.errors import ClientError, Disconnected, ReportsLost
from vorvel_hft.client.link import CLOSED
from vorvel_hft.client.session import SILENT_INTERVALS_MAX
from vorvel_hft.client.settings import Addresses, Settings, parse_addresses
from vorvel_hft.client.tls import tls_failure
from vorvel_hft.client.transport import CLOSED_BY_VENUE, READ_BYTES_MAX, describe
from vorvel_hft.wire import codec
from vorvel_hft.wire import messages as m

_PAST_REPLAY_WINDOW = "reports are past the venue's replay window; download the state"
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


class _Connection:
    """One blocking connection, as a series of messages."""

    def __init__(self, connection: socket.socket, name: str, settings: Settings) -> None:
        self._socket, self._name, self._settings = connection, name, settings
        self._unread = b""
        self._frames: deque[bytes] = deque()
        self._silent_s = 0.0  # while it was listened to
        self._beat_time_s = float("inf")  # nothing may be sent during the login

    def close(self) -> None:
        self._socket.close()

    def log_in(self, host: str, request: m.LoginRequest) -> tuple[m.LoginResponse, list[int]]:
        """Gives the response, and the position at which each shard's copies start. A failure closes it."""
        timeout_s = self._settings.timeout_s
        with contextlib.ExitStack() as on_failure:
            on_failure.callback(self.close)
            with self._failures():
                self._socket.settimeout(timeout_s)
                if self._settings.tls:
                    self._socket = self._settings.tls.wrap_socket(self._socket, server_hostname=host)
                self._socket.sendall(request.encode())
            if not isinstance(response := self.receive(time.monotonic() + timeout_s), m.LoginResponse):
                raise Disconnected(f"{self._name}: no answer to the login within {timeout_s:g} s")
            self._beat_time_s = self._silent_s = 0
            starts, deadline_s = [], time.monotonic() + timeout_s / 2  # ahead of the dialer's own timeout
            for _ in response.positions:
                if not isinstance(first := self.receive(deadline_s), m.DropCopyPosition):
                    problem = f"session {request.session_name} is not a drop copy; use a Client for it"
                    raise Disconnected(problem, m.LogoutReason.BAD_CREDENTIALS)
                starts.append(first.position)
            on_failure.pop_all()
        return response, starts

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
            timeout_s=timeout_s,
            reconnect_s=reconnect_s,
            heartbeat_ms=heartbeat_ms,
            reports_max=reports_max,
            tls=tls,
        )
        given = parse_addresses(addresses)
        if not all(isinstance(address, tuple) for address in given):
            raise ValueError("a DropCopyClient connects by TCP; give HOST:PORT")
        self._request = m.LoginRequest(session_name=session, password=password, heartbeat_ms=heartbeat_ms)
        self._dialer = Dialer(given, self._settings)
        self._connection: _Connection | None = None
        self._closed = False
        self._epoch, self._received = (bookmark.epoch, list(bookmark.positions)) if bookmark else (0, [])
        self._waiting: deque[tuple[int, int, Copied | None] | ReportsLost] = deque()
        self._connect(timeout_s, self._dialer.may_retry_first_login)
        self._taken = list(bookmark.positions if bookmark else self._received)
        if from_start and not bookmark:  # only a login tells how many shards there are
            self._hang_up()
            self._waiting.clear()
            self._received, self._taken = [0] * len(self._taken), [0] * len(self._taken)
            self._connect(timeout_s, self._dialer.may_retry_first_login)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[Copied]:
        return iter(self.next_report, None)

    def close(self) -> None:
        self._closed = True
        if self._connection:
            self._connection.send(m.Logout())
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
        connection = self._connected()
        message = connection.receive(deadline_s)
        if isinstance(message, m.DropCopy | m.DropCopyPosition):
            if message.shard >= len(self._received):
                raise Disconnected(f"there is no shard {message.shard}", m.LogoutReason.MALFORMED)
            copied = None
            if isinstance(message, m.DropCopy):
                if not (report := connection.receive(time.monotonic() + self._settings.timeout_s)):
                    raise Disconnected("a report did not follow its DropCopy")
                copied = Copied(message.session_name, report) if isinstance(report, m.Report) else None
            self._received[message.shard] = message.position
            self._waiting.append((message.shard, message.position, copied))
        return message

    def _connected(self) -> _Connection:
        if not self._connection:
            raise Disconnected(CLOSED if self._closed else "there is no connection")
        return self._connection

    def _hang_up(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None

    def _resume(self, cause: Disconnected) -> None:
        self._hang_up()
        if self._closed or cause.reason not in _RESUMABLE_REASONS or not self._settings.reconnect_s:
            raise cause
        passing = _RESUMABLE_REASONS | PASSING_REASONS
        self._connect(self._settings.reconnect_s, lambda errors: any(e.reason in passing for e in errors))

    def _connect(self, limit_s: float, may_retry: Callable[[list[Disconnected]], bool]) -> None:
        """The dialer needs an event loop, and the caller's thread may already be running one."""

        def check_round(errors: list[Disconnected]) -> bool:
            for error in errors:
                if error.reason == m.LogoutReason.BAD_CREDENTIALS:
                    raise error
            return may_retry(errors)

        with contextlib.closing(LoopThread()) as thread:
            thread.run(self._dialer.log_in(self._log_in, limit_s, check_round))

    async def _log_in(self, connected: socket.socket) -> None:
        positions = tuple(m.LoginRequestPosition(last_report_seq=position) for position in self._received)
        request = dataclasses.replace(self._request, epoch=self._epoch, positions=positions)
        host, _ = cast(tuple[str, int], self._dialer.address)
        connection = _Connection(connected, self._dialer.name, self._settings)
        with connected.dup() as handle:  # TLS detaches the socket itself
            try:
                response, starts = await asyncio.to_thread(connection.log_in, host, request)
            except asyncio.CancelledError:
                with contextlib.suppress(OSError):
                    handle.shutdown(socket.SHUT_RDWR)  # wakes the thread
                raise
        if not response.replay_complete and any(self._received):
            self._waiting.append(ReportsLost(_PAST_REPLAY_WINDOW))
        self._waiting += ((shard, position, None) for shard, position in enumerate(starts))
        self._epoch, self._next_seq, self._received = response.epoch, response.next_seq, starts
        self._connection = connection
