"""Both endpoints of a ring's bridge, and of a log's mirror, on a simulated network and a held clock."""

import struct

import numpy as np

from tests.support.memory_channel import memory_pair
from tests.support.memory_logs import FileLog, MemoryLog
from vorvel_hft.aeron._aeron import SESSION_TABLE_BYTES, LogReceiver, LogSender, RingReceiver, RingSender
from vorvel_hft.transport._transport import COUNTERS, REPLICATED, Clock, Ring, ring_bytes
from vorvel_hft.wire.internal import OpenSession
from vorvel_hft.wire.messages import Cancel

CAPACITY = 1 << 14
OPEN = OpenSession(session=1, token=5, cancel_on_disconnect=True).encode()


def command(seq):
    return Cancel(seq=seq, instrument=1, ref="a").encode()


class Bridge:
    def __init__(self):
        self.clock = Clock()
        self.clock.hold(1000)
        self.ends = memory_pair(capacity=4)
        self.far = bytearray(ring_bytes(CAPACITY))
        self.open_sessions = np.zeros(SESSION_TABLE_BYTES, np.uint8)
        self.start_receiver()
        self.begin(token=1)

    def start_receiver(self):
        self.receiver = RingReceiver(self.ends[1], Ring(self.far), None, self.clock, 1, self.open_sessions)

    def begin(self, token):
        self.near = Ring(bytearray(ring_bytes(CAPACITY)))
        self.sender = RingSender(self.ends[0], self.near, self.clock, 1, token=token)
        self.receiver.begin(token)
        self.receiver.allow([1])

    def run(self, steps=20):
        for _ in range(steps):
            self.clock.hold(self.clock.now() + 20_000_000)
            self.sender.work()
            self.receiver.work()

    def take(self):
        """As the shard does: each record's stamp and frame."""
        (written,), (taken,) = struct.unpack_from("<q", self.far), struct.unpack_from("<q", self.far, 128)
        records = []
        while taken < written:
            start = 256 + taken % CAPACITY
            time, size = struct.unpack_from("<qH", self.far, start)
            frame = self.far[start + 16 : start + size]
            records.append((time, bytes(frame[: int.from_bytes(frame[:4])])))
            taken += size
        struct.pack_into("<q", self.far, 128, taken)
        return records

    def frames(self):
        return [frame for _, frame in self.take()]


class Mirror:
    def __init__(self, **receiving):
        self.clock = Clock()
        self.clock.hold(1)
        self.counters = np.zeros(COUNTERS, np.int64)
        self.source, self.copy = MemoryLog(), FileLog()
        self.ends = memory_pair(capacity=4)
        self.start_sender()
        self.start_receiver(**receiving)

    def start_sender(self, epoch=1):
        self.sender = LogSender(
            self.ends[0], self.source.log, self.clock, epoch, replicates=True, counters=self.counters
        )

    def start_receiver(self, epoch=1, **options):
        self.receiver = LogReceiver(self.ends[1], self.copy.log, self.clock, epoch, **options)

    def run(self, steps=100):
        for _ in range(steps):
            self.clock.hold(self.clock.now() + 20_000_000)
            self.sender.work()
            self.receiver.work()

    @property
    def replicated(self):
        return self.source.positions[REPLICATED]
