"""A durable shard on a held clock, with each duty cycle and each sync called by the test."""

from tests.support.bare_engine import SESSION_MEMBERS, new_engine, opening
from tests.support.fragile_disk import QuickDisk
from tests.support.memory_channel import memory_pair
from tests.support.shorthand import BROKER1, BROKER2, decoded, sell
from tests.support.stepped_venue import (
    CONTROL,
    GATEWAY,
    SEGMENT_BYTES,
    encoded_buy,
    held_clock,
    numbered,
    words,
)
from vorvel_hft.aeron._aeron import LogReceiver, LogSender
from vorvel_hft.monitor.counters import slot_of
from vorvel_hft.shard.durable_shard import DurableShard, ShardPorts
from vorvel_hft.storage.settings import DurabilitySettings
from vorvel_hft.storage.shard_folder import ShardFolder
from vorvel_hft.transport._transport import COUNTERS, POSITIONS, Log, LogReader, Ring, ring_bytes
from vorvel_hft.wire.internal import Start


def new_ports(**overrides):
    return ShardPorts(
        **{
            "rings": [Ring(bytearray(ring_bytes(1 << 19))) for _ in range(2)],
            "journal_page": words(POSITIONS),
            "events_page": words(POSITIONS),
            "clock": held_clock(),
            "counters": words(COUNTERS),
            "snapshot_buffer_bytes": 1 << 20,
        }
        | overrides
    )


class SteppedDurableShard:
    """A second one on the same folder is a restart: of the worker alone if it is given the same ports."""

    def __init__(
        self, data_dir, disk=None, ports=None, follow=False, halted=False, engine=new_engine, **settings
    ):
        self.ports = ports = ports or new_ports()
        self.page, self.clock = ports.journal_page, ports.clock
        self.folder = ShardFolder(
            data_dir, 0, settings.pop("segment_bytes", SEGMENT_BYTES), disk=disk or QuickDisk()
        )
        settings = DurabilitySettings(**{"log_buffer_bytes": 1 << 20} | settings)
        self.shard = DurableShard(self.folder, engine, ports, settings, follow)
        self.engine = self.shard.engine
        is_new = self.engine.time < 0
        # Above any that an earlier life of this folder used.
        self.seqs = dict.fromkeys(SESSION_MEMBERS, self.shard.journal.committed)
        if not follow:
            self.shard.lead(Start(epoch=1, shard=0, shards=1), halted)
            if is_new:
                self.control(*opening())

    def control(self, *commands):
        for command in commands:
            assert self.ports.rings[CONTROL].offer(command.encode(), self.clock.now())
        self.run()

    def offer(self, session, *commands):
        for command in commands:
            self.seqs[session] += 1
            frame = numbered(command, self.seqs[session])
            assert self.ports.rings[GATEWAY].offer(frame, self.clock.now(), session)

    def ask(self, session, *commands):
        """The events that are published by the time that the shard has nothing to do."""
        start = self.shard.events.committed
        self.offer(session, *commands)
        self.run()
        return self.events(start)

    def trade(self, rounds=1, orders=100):
        for _ in range(rounds):
            self.offer(BROKER1, *(encoded_buy(f"{self.seqs[BROKER1]}.{number}") for number in range(orders)))
            self.offer(BROKER2, sell("s", 3))
            self.run()

    def run(self):
        while self.shard.agent.work():
            pass

    def snapshot(self):
        self.shard.agent.request_snapshot()
        self.run()
        while self.engine.snapshot_running:
            self.shard.tend()
            self.pass_time(10**6)
        self.shard.tend()

    def pass_time(self, duration_ns):
        self.clock.hold(self.clock.now() + duration_ns)
        self.run()

    def blocks(self, start=0):
        """The published blocks of events, each with the position at which it ends."""
        reader = LogReader(self.shard.events, start)
        return [(reader.position, payload) for _, payload in iter(reader.read, None)]

    def events(self, start=0):
        return decoded(b"".join(payload for _, payload in self.blocks(start)))

    def metric(self, name):
        return self.ports.counters[slot_of(name)]

    def mirror(self, primary):
        """Copies a primary's journal, as a standby's link does."""
        near, far = memory_pair()
        own = Log(self.folder.segments("journal", True), self.page)
        sender = LogSender(near, primary.shard.journal, self.clock, 1)
        receiver = LogReceiver(far, own, self.clock, 1, start=own.committed)
        while own.committed < primary.shard.journal.committed:
            assert not sender.refusal
            receiver.work()
            sender.work()
        self.run()
