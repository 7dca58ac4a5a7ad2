"""The member's side of the session protocol. It does no I/O: the caller brings the bytes and the time."""

from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from vorvel_hft.client import commands
from vorvel_hft.wire import codec
from vorvel_hft.wire.messages import (
    TEMPLATES,
    Command,
    Done,
    Heartbeat,
    LoginRequest,
    LoginRequestPosition,
    LoginResponse,
    Logout,
    LogoutReason,
    Report,
    ReportFlags,
    Request,
)

SILENT_INTERVALS_MAX = 3
USED_BY_ANOTHER = "another program has used this session since the connection was lost"


class ProtocolError(Exception):
    """The other side broke the protocol, so the session cannot safely go on."""


class Superseded(ProtocolError):
    """The venue's epoch is older than one that the session has seen, so another has taken its place."""


@dataclass(slots=True, eq=False)
class Exchange:
    """A numbered command, and what has come back for it."""

    command: Command
    frame: bytes
    units: int
    answers_due: int
    answers: list[Report] = field(default_factory=list)
    parts: list[Report] = field(default_factory=list)
    """The reports that preceded the answers of a command that spans shards."""

    @property
    def answered(self) -> bool:
        return len(self.answers) == self.answers_due


@dataclass(frozen=True, slots=True)
class Gap:
    """The venue could not replay this many reports."""

    reports: int


# An Exchange is an event once it is settled: it is answered, or it never will be.
Event = LoginResponse | Logout | Report | Exchange | Gap


class Session:
    """One session, over any number of connections. `now_ns` is any monotonic clock."""

    def __init__(self, name: str, password: str, heartbeat_ms: int, cancel_on_disconnect: bool) -> None:
        self._login = LoginRequest(
            session_name=name,
            password=password,
            heartbeat_ms=heartbeat_ms,
            cancel_on_disconnect=cancel_on_disconnect,
        )
        self._login.encode()  # a name or a password that does not fit is refused before any connection
        self._heartbeat_ns = heartbeat_ms * 1_000_000
        self.member = ""
        self.logged_in = False
        self.unsettled: dict[int, Exchange] = {}
        self._history: deque[Exchange] = deque()  # every command from the oldest unsettled one on
        self._epoch = 0
        self._next_seq = 0
        self._applied_before_login = 0  # up to this seq, a resent command is dropped and an answer replayed
        self._positions: list[int] = []  # for each shard, the last report received
        self._window = 0
        self._units_in_flight = 0
        self._skipped_frames = 0
        self._downloaded: defaultdict[int, list[Report]] = defaultdict(list)  # by shard
        self._clock_offset_ns = 0
        self._input = bytearray()
        self._output = bytearray()
        self._sent_ns = self._received_ns = 0

    # The connection

    def connected(self) -> None:
        """Starts a connection with a LoginRequest, which resumes the session if there was one before."""
        self.disconnected()
        next_seq = self._history[0].command.seq if self._history else self._next_seq
        positions = tuple(LoginRequestPosition(last_report_seq=last) for last in self._positions)
        request = replace(self._login, epoch=self._epoch, next_seq=next_seq, positions=positions)
        self._output += request.encode()

    def disconnected(self) -> None:
        self.logged_in = False
        self._input.clear()
        self._output.clear()
        self._downloaded.clear()  # the venue sends an unfinished download's fills again

    def log_out(self) -> None:
        self._output += Logout(reason=LogoutReason.REQUESTED).encode()

    def take_output(self, now_ns: int) -> bytes:
        """The bytes to send, with a heartbeat if one is due."""
        if self.logged_in and not self._output and now_ns - self._sent_ns >= self._heartbeat_ns:
            self._output += Heartbeat().encode()
        data = bytes(self._output)
        if data:
            self._output.clear()
            self._sent_ns = now_ns
        return data

    def venue_is_silent(self, now_ns: int) -> bool:
        return now_ns - self._received_ns >= SILENT_INTERVALS_MAX * self._heartbeat_ns

    def next_check_ns(self) -> int:
        """When `take_output` or `venue_is_silent` may next give another answer."""
        silence_ns = SILENT_INTERVALS_MAX * self._heartbeat_ns
        return min(self._sent_ns + self._heartbeat_ns, self._received_ns + silence_ns)

    def venue_time_ns(self, now_ns: int) -> int:
        return now_ns + self._clock_offset_ns

    # Commands

    def has_room(self, command: Command) -> bool:
        """Whether the venue would read it at once. Past the window, it would hold up a later validation."""
        window = self._window + commands.VALIDATION_UNITS * commands.is_validation(command)
        units = commands.window_units(command, len(self._positions))
        return self.logged_in and (not self.unsettled or self._units_in_flight + units <= window)

    def submit(self, command: Command) -> Exchange:
        """Numbers a copy of the command and queues it. One that cannot be encoded uses no number."""
        assert self.logged_in
        command = replace(command, seq=self._next_seq)
        shards = len(self._positions)
        answers_due = shards if isinstance(command, commands.Spanning) else 1
        units = commands.window_units(command, shards)
        exchange = Exchange(command, commands.encode(command), units, answers_due)
        self._next_seq += 1
        self._units_in_flight += units
        self.unsettled[command.seq] = exchange
        self._history.append(exchange)
        self._output += exchange.frame
        return exchange

    def _settle(self, exchange: Exchange) -> Exchange:
        del self.unsettled[exchange.command.seq]
        self._units_in_flight -= exchange.units
        while self._history and self._history[0].command.seq not in self.unsettled:
            self._history.popleft()
        return exchange

    # What the venue sends

    def receive(self, data: bytes, now_ns: int) -> Iterator[Event]:
        """The events of the whole frames that have now arrived."""
        self._received_ns = now_ns
        self._input += data
        try:
            while length := codec.frame_length(self._input):
                message = codec.decode(self._input[:length], TEMPLATES)
                del self._input[:length]
                yield from self._on_message(message, now_ns)
        except codec.CodecError as error:
            raise ProtocolError(f"what it sent is not the Vorvel protocol ({error})") from None

    def _on_message(self, message: codec.Message | None, now_ns: int) -> Iterator[Event]:
        if isinstance(message, Report) and self.logged_in:
            yield from self._on_report(message, now_ns)
        elif isinstance(message, LoginResponse) and not self.logged_in:
            yield from self._on_login(message, now_ns)
        elif isinstance(message, Logout):
            self.disconnected()
            yield message
        elif message is None:
            self._skipped_frames += 1
        elif not isinstance(message, Heartbeat):
            raise ProtocolError(f"it sent an unexpected {type(message).__name__}")

    def _on_login(self, response: LoginResponse, now_ns: int) -> Iterator[Event]:
        resuming = bool(self._positions)
        reported = [position.last_report_seq for position in response.positions]
        applied = [position.last_command_seq for position in response.positions]
        if resuming:
            self._check_resumption(response, applied)
            self._output += b"".join(e.frame for e in self._history if e.command.seq >= response.next_seq)
        else:
            self._next_seq, self._positions = response.next_seq, reported
        self.member, self._epoch, self._window = response.member, response.epoch, response.window
        self._applied_before_login = max(applied, default=0)
        self._clock_offset_ns = response.time - now_ns
        self.logged_in = True
        yield response
        if resuming and not response.replay_complete:
            missed = sum(reported) - sum(self._positions)
            self._positions = reported
            yield Gap(missed)
            for exchange in list(self.unsettled.values()):
                if any(exchange.command.seq <= applied[shard] for shard in self._awaited_shards(exchange)):
                    yield self._settle(exchange)

    def _check_resumption(self, response: LoginResponse, applied: list[int]) -> None:
        if response.epoch < self._epoch:
            raise Superseded(f"its epoch {response.epoch} is older than the session's {self._epoch}")
        if len(applied) != len(self._positions):
            raise ProtocolError(f"it has {len(applied)} shards, and had {len(self._positions)}")
        if max(applied) >= self._next_seq:
            # The shards would drop our next commands as resent, and we would take its answers for ours.
            raise ProtocolError(USED_BY_ANOTHER)

    def _awaited_shards(self, exchange: Exchange) -> set[int]:
        shards = len(self._positions)
        if isinstance(exchange.command, commands.Spanning):
            return set(range(shards)) - {answer.shard for answer in exchange.answers}
        # Shard 0 answers for an id beyond the venue's capacity, which a member is not told.
        return {exchange.command.instrument % shards, 0}

    def _on_report(self, report: Report, now_ns: int) -> Iterator[Event]:
        if report.shard >= len(self._positions):
            raise ProtocolError(f"it sent a report from shard {report.shard} of {len(self._positions)}")
        if report.report_seq == 0:
            self._downloaded[report.shard].append(report)
            return
        self._advance(report)
        exchange = self.unsettled.get(report.command_seq)
        is_answer = ReportFlags.ANSWER in report.report_flags
        is_replayed = report.command_seq <= self._applied_before_login
        if exchange and is_answer and is_replayed and not commands.may_answer(report, exchange.command):
            raise ProtocolError(USED_BY_ANOTHER)  # ours was lost on its way, and another took its number
        # A report cannot arrive before it was stamped, so each one can only improve the estimate.
        self._clock_offset_ns = max(self._clock_offset_ns, report.time - now_ns)
        ends_download = isinstance(report, Done) and report.request == Request.DOWNLOAD
        fills = self._downloaded.pop(report.shard, []) if ends_download else []
        yield from fills
        yield report
        if exchange:
            exchange.parts += fills
            (exchange.answers if is_answer else exchange.parts).append(report)
            if exchange.answered:
                yield self._settle(exchange)

    def _advance(self, report: Report) -> None:
        expected = self._positions[report.shard] + 1
        missing = report.report_seq - expected
        # A later venue's reports of unknown templates have numbers too.
        if not 0 <= missing <= self._skipped_frames:
            raise ProtocolError(f"shard {report.shard} sent report {report.report_seq}, not {expected}")
        self._skipped_frames -= missing
        self._positions[report.shard] = report.report_seq
