"""Real shards and a real gateway on one held clock, with each duty cycle called by the test."""

import contextlib
import errno
import functools
import socket

import numpy as np

from tests.support.bare_engine import INSTRUMENTS_MAX, SESSION_MEMBERS, START, new_engine, opening
from tests.support.fragile_disk import QuickDisk
from tests.support.memory_logs import lap_readers
from tests.support.shorthand import MILLISECOND, SECOND, buy, decoded
from vorvel_hft.gateway._gateway import Connection, Gateway
from vorvel_hft.shard._shard import Shard
from vorvel_hft.storage._storage import BackgroundReader, LogWriter
from vorvel_hft.storage.segments import Segments
from vorvel_hft.storage.shard_folder import ShardFolder
from vorvel_hft.transport._transport import COUNTERS, POSITIONS, Clock, Log, LogReader, Ring, ring_bytes
from vorvel_hft.wire.codec import HEADER_BYTES, frames
from vorvel_hft.wire.internal import Start
from vorvel_hft.wire.messages import LoginRequest, Logout, LogoutReason

SEGMENT_BYTES = 1 << 17  # the least that holds a block
CONTROL, GATEWAY = range(2)


def words(count=1):
    return np.zeros(count, np.int64)


def held_clock(time=START):
    clock = Clock()
    clock.hold(time)
    return clock


def numbered(command, seq):
    """The frame of a command, which may be encoded already, with this sequence number."""
    frame = command if isinstance(command, bytes) else command.encode()
    return frame[:HEADER_BYTES] + seq.to_bytes(8, "little") + frame[HEADER_BYTES + 8 :]


@functools.cache
def encoded_buy(ref):
    """For tests that fill logs with orders, where encoding would take most of the time."""
    return buy(ref).encode()


class FillableSegments(Segments):
    """Segments that stop growing once the disk is declared full."""

    full = False

    def create(self, index):
        if self.full:
            raise OSError(errno.ENOSPC, "No space left on device", str(self.path(index)))
        return super().create(index)


class SteppedShard:
    """A second one on the same folder is a restart."""

    def __init__(self, folder, clock=None, shard=0, shards=1, ring_capacity=1 << 20):
        self.clock = clock or held_clock()
        self.engine = new_engine(shards)
        self.rings = [Ring(bytearray(ring_bytes(size))) for size in (1 << 20, ring_capacity, 1 << 20)]
        self.journal, self.events = (
            Log(
                FillableSegments(folder, shard, kind, SEGMENT_BYTES, writable=True, disk=QuickDisk()),
                words(POSITIONS),
            )
            for kind in ("journal", "events")
        )
        self.counters = words(COUNTERS)
        self.agent = Shard(self.engine, self.rings, self.journal, self.events, [], self.clock, self.counters)
        self.agent.recover(Start(epoch=1, shard=shard, shards=shards).encode())
        self.seqs = dict.fromkeys(SESSION_MEMBERS, 0)
        self._reader = LogReader(self.events)
        if not self.new_events():
            for command in opening(shard, shards):
                self.rings[CONTROL].offer(command.encode(), self.clock.now())
            self.run()

    def offer(self, session, *commands, time=None, ring=GATEWAY):
        for command in commands:
            self.seqs[session] += 1
            frame = numbered(command, self.seqs[session])
            assert self.rings[ring].offer(frame, time or self.clock.now(), session)

    def run(self):
        while self.agent.work():
            pass
        return self.new_events()

    def sync(self):
        for log in (self.journal, self.events):
            LogWriter(log).sync_now()

    def write_out(self):
        """Leaves the logs in their files alone, unsynced, as a power cut that tore nothing would."""
        for log in (self.journal, self.events):
            log.segments.close()

    def lap_readers(self):
        lap_readers(self.events)

    def new_events(self):
        return decoded(payloads(self._reader))


def payloads(reader):
    return b"".join(payload for _, payload in iter(reader.read, None))


class SteppedVenue:
    def __init__(
        self,
        folder,
        shards=1,
        window=128,
        rate=0,
        replay_window_bytes=1 << 30,
        **options,
    ):
        self.clock = held_clock()
        self.shards = [SteppedShard(folder, self.clock, shard, shards, **options) for shard in range(shards)]
        self.damage = []
        self.reader = BackgroundReader(self.damage.append)
        self.gateway = Gateway(
            [shard.rings[GATEWAY] for shard in self.shards],
            [shard.events for shard in self.shards],
            [None] * shards,
            self.clock,
            words(COUNTERS),
            reader=self.reader,
            stored_logs=[
                ShardFolder(folder, number, SEGMENT_BYTES).log("events", shard.events.page)
                for number, shard in enumerate(self.shards)
            ],
            instruments_max=INSTRUMENTS_MAX,
            replay_window_bytes=replay_window_bytes,
        )
        self.gateway.set_members(SESSION_MEMBERS)
        for session in SESSION_MEMBERS:
            self.gateway.set_session(session, window, rate)
        self.gateway.follow_logs()
        self.sockets = contextlib.ExitStack()

    def pass_time(self, duration_ns):
        self.clock.hold(self.clock.now() + duration_ns)

    def run(self, shards=True):
        agents = [self.gateway, self.reader, *(shard.agent for shard in self.shards if shards)]
        while sum(agent.work() for agent in agents):
            pass

    def log_in(self, session, last_reports=(), next_seq=0, heartbeat_ns=10**6 * SECOND):
        connection = MemberConnection(self)
        connection.feed(LoginRequest().encode())
        self.gateway.open(connection, session, last_reports, False)
        self.run()
        connection.next_seq = next_seq or max(command for command, _ in connection.positions) + 1
        self.gateway.admit(
            connection, connection.venue_end.fileno(), b"", connection.next_seq, heartbeat_ns, None
        )
        self.run()
        return connection


class MemberConnection(Connection):
    """Stands in for the event loop, the Python half of a connection, and the member."""

    def __init__(self, stepped):
        super().__init__(None)
        self.stepped = stepped
        self.venue_end, self.member_end = map(stepped.sockets.enter_context, socket.socketpair())
        self.venue_end.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 15)
        self.member_end.setblocking(False)
        self.logins, self.pauses, self.closing = [], [], None
        self._unread = b""

    def feed(self, data):
        with memoryview(self.get_buffer(-1)) as room:
            room[: len(data)] = data
        self.buffer_updated(len(data))

    def frame(self, command):
        self.next_seq += 1
        return numbered(command, self.next_seq - 1)

    def send(self, *commands):
        self.feed(b"".join(map(self.frame, commands)))

    def trade(self, *commands):
        """Any number of commands, with no reading. One that is repeated is encoded once."""
        encoded = {key: one.encode() for key, one in {id(one): one for one in commands}.items()}
        for start in range(0, len(commands), 100):
            self.send(*(encoded[id(one)] for one in commands[start : start + 100]))
            self.stepped.run()

    def ask(self, *commands):
        self.trade(*commands)
        return self.read()

    def read(self):
        """All that the gateway has for it. Only a socket that was full costs time: its retry's."""
        self.stepped.run()
        while size := self._receive():
            if size > 1 << 14:
                self.stepped.pass_time(MILLISECOND)
            self.stepped.run()
        return self.arrived()

    def _receive(self):
        try:
            self._unread += (data := self.member_end.recv(1 << 20))
        except BlockingIOError:
            return 0
        return len(data)

    def arrived(self):
        self._receive()
        whole = b"".join(frames(self._unread))
        self._unread = self._unread[len(whole) :]
        return decoded(whole)

    def drop(self):
        self.stepped.gateway.leave(self)
        self.stepped.run()

    def on_login_request(self, frame):
        self.logins.append(frame)

    def on_positions(self, positions, replay_complete):
        self.positions, self.replay_complete = positions, replay_complete

    def on_pause(self, paused):
        self.pauses.append(paused)

    def on_closing(self, reason, text, settled):
        self.closing = LogoutReason(reason)
        if settled:
            self.stepped.gateway.finish(self, Logout(reason=self.closing, text=text).encode())

    def on_flushed(self):
        self.stepped.gateway.leave(self)
