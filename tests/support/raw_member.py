"""A member made of a socket and the codec, which does only what the test tells it to."""

import contextlib
import dataclasses
import select
import socket
from collections import deque

from tests.support.shorthand import decoded
from tests.support.small_venue import PASSWORD
from vorvel_hft.client._pipe import MemberPipe
from vorvel_hft.wire.codec import frames
from vorvel_hft.wire.messages import (
    Download,
    InstrumentRequest,
    LoginRequest,
    LoginRequestPosition,
    LoginResponse,
    Logout,
    MassCancel,
    MassQuote,
    Report,
    ReportFlags,
)

TIMEOUT_S = 20
_SPANNING = (MassQuote, MassCancel, Download, InstrumentRequest)


def login_request(name, last_reports=(), **fields):
    positions = tuple(LoginRequestPosition(last_report_seq=seq) for seq in last_reports)
    defaults = {"session_name": name, "password": PASSWORD, "heartbeat_ms": 60_000, "positions": positions}
    return LoginRequest(**defaults | fields)


class RawMember:
    def __init__(self, endpoint, via):
        if via == "shm":
            self.socket, address = socket.socket(socket.AF_UNIX), endpoint.socket
        else:
            host, _, port = endpoint.address.rpartition(":")
            self.socket, address = socket.socket(), (host, int(port))
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 16)
        self.socket.connect(address)
        self.socket.settimeout(TIMEOUT_S)
        self.pipe = self.memory_file = None
        self._unread, self._messages = b"", deque()

    def close(self):
        self.socket.close()
        if self.memory_file:
            self.memory_file.close()

    def log_in(self, name, last_reports=(), **fields):
        """Returns the LoginResponse or the Logout."""
        self.write(login_request(name, last_reports, **fields).encode())
        self.name, self.response = name, self.receive()
        if isinstance(self.response, LoginResponse):
            self.next_seq = self.response.next_seq
            self.last_reports = list(last_reports) or [p.last_report_seq for p in self.response.positions]
        return self.response

    def resumption(self, next_seq=None):
        """The fields of a login that carries on from this one."""
        fields = {"epoch": self.response.epoch, "last_reports": self.last_reports}
        return fields | {"next_seq": next_seq or self.next_seq}

    def frame(self, command):
        self.next_seq += 1
        return dataclasses.replace(command, seq=self.next_seq - 1).encode()

    def send(self, *commands):
        self.write(b"".join(map(self.frame, commands)))

    def ask(self, *commands):
        """The reports up to the last answer, shard by shard, since the shards keep no order between them."""
        shards, first_seq = len(self.response.positions), self.next_seq
        owed = sum(shards if isinstance(command, _SPANNING) else 1 for command in commands)
        self.send(*commands)
        reports = []
        while owed:
            reports.append(report := self.receive())
            assert isinstance(report, Report), report
            owed -= bool(report.report_flags & ReportFlags.ANSWER and report.command_seq >= first_seq)
        return by_shard(reports)

    def news(self):
        """The reports that the shards have made so far."""
        return [report for report in self.ask(MassQuote()) if report.command_seq != self.next_seq - 1]

    def log_out(self):
        self.write(Logout().encode())
        return self.rest()

    def take(self, count):
        return [self.receive() for _ in range(count)]

    def rest(self):
        """Everything until the venue ends the connection."""
        return list(iter(self.receive, None))

    def receive(self):
        """The next message, or None at the end of the connection."""
        while not self._messages:
            if not (data := self._read_pipe() if self.pipe else self._read_socket()):
                return None
            self._unread += data
            whole = b"".join(frames(self._unread))
            self._unread = self._unread[len(whole) :]
            self._messages += decoded(whole)
        message = self._messages.popleft()
        if isinstance(message, Report) and message.report_seq:
            self.last_reports[message.shard] += 1
            assert message.report_seq == self.last_reports[message.shard], "a report was lost or repeated"
        return message

    def write(self, data):
        if not self.pipe:
            self.socket.sendall(data)
            return
        while data := data[self.pipe.write(data) :]:
            self._wake_venue()
            select.select([], [], [], 0.001)  # for room; a member that is not reading cannot use wake-ups
        self._wake_venue()

    def _read_socket(self):
        try:
            data, fds, _, _ = socket.recv_fds(self.socket, 1 << 16, 1)
        except ConnectionResetError:
            return b""
        if fds:
            self.memory_file = open(fds[0], "r+b", buffering=0)  # noqa: SIM115
            self.pipe = MemberPipe(fds[0])
        return data

    def _read_pipe(self):
        while not (data := self.pipe.read()):
            if self.pipe.prepare_to_sleep(False) and not self._read_socket():
                return self.pipe.read()
        self._wake_venue()
        return data

    def _wake_venue(self):
        if self.pipe.venue_needs_waking():
            with contextlib.suppress(ConnectionError):  # a read will find that the venue has gone
                self.socket.send(b"!")


def by_shard(reports):
    return sorted(reports, key=lambda report: report.shard)
