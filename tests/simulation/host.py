"""One host: its disk, its shards and gateways, and its part in a pair.

The supervisor's own table takes it from state to state. Only the work of each state is simulated.
"""

import errno
import os
import shutil
from dataclasses import dataclass

from tests.simulation.connections import WINDOW, Connection
from tests.support.bare_engine import INSTRUMENTS_MAX, SESSION_MEMBERS, new_engine, opening
from tests.support.fragile_disk import SECTOR_BYTES, FragileDisk
from tests.support.stepped_venue import SEGMENT_BYTES, words
from vorvel_hft.aeron._aeron import CompositeAgent
from vorvel_hft.gateway._gateway import Gateway
from vorvel_hft.operations.ledger import Ledger
from vorvel_hft.operations.records import Entry
from vorvel_hft.replication.mirrors import Journal, JournalMirrors
from vorvel_hft.replication.pair import Pair
from vorvel_hft.replication.pair_channel import PairChannel
from vorvel_hft.replication.ports import HostPorts, Mode, RoleState
from vorvel_hft.replication.primary import LISTEN_NS
from vorvel_hft.shard.durable_shard import DurableShard, ShardPorts
from vorvel_hft.storage._storage import BackgroundReader
from vorvel_hft.storage.settings import DurabilitySettings
from vorvel_hft.storage.shard_folder import ShardFolder
from vorvel_hft.transport._transport import (
    COUNTERS,
    POSITIONS,
    RELEASED,
    SYNCED,
    Log,
    Ring,
    ring_bytes,
)
from vorvel_hft.venue.children.pair.folder import PairFolder
from vorvel_hft.venue.config.plan import Layout
from vorvel_hft.venue.folders.clock import Clock
from vorvel_hft.venue.folders.data_folder import LEDGER_FILE, REGISTRY_FILE, DataFolder
from vorvel_hft.venue.folders.registry import Capacity, Registry
from vorvel_hft.venue.paired.pair_child import conditions_of
from vorvel_hft.venue.supervisor.states import Condition, State, next_state
from vorvel_hft.wire.behaviour import NEWEST_BEHAVIOUR
from vorvel_hft.wire.internal import CloseSession, Start

CHANNEL_TIMEOUT_NS = 400_000_000
LEASE_NS = 800_000_000
REPLAY_WINDOW_BYTES = 1 << 30
ORDERS_MAX = 4000
LOG_BUFFER_BYTES = _RING_BYTES = 1 << 18


@dataclass(frozen=True)
class Setup:
    level: str
    paired: bool
    shards: int
    gateways: int

    @property
    def layout(self):
        return Layout(
            shards=self.shards,
            fix_logs=[],
            segment_bytes=SEGMENT_BYTES,
            replay_window_bytes=REPLAY_WINDOW_BYTES,
        )


class HostDisk(FragileDisk):
    has_failed = False  # it was full or broken at some time since its host started
    slow_until = 0  # the log writers get no turn before this time
    tearing = None  # a Random, if its process dies during the next write

    def write(self, fd, data, offset):
        if not self.tearing:
            return super().write(fd, data, offset)
        for start in range(0, len(data), SECTOR_BYTES):
            if self.tearing.random() < 0.5:
                super().write(fd, data[start : start + SECTOR_BYTES], offset + start)
        raise OSError(errno.EIO, "its process died")

    def sync_folder(self, path):
        """A folder that was moved or removed stays so."""
        if path == self.root:
            self._names = {name: inode for name, inode in self._names.items() if name.parent.is_dir()}
        super().sync_folder(path)

    def cut_power(self, random, survival=None):
        """The ledger and the registry are synced by calls of their own, which are not simulated."""
        self.broken = False
        for path in (self.root / LEDGER_FILE, self.root / REGISTRY_FILE):
            if path.exists():
                self.sync_file(path)
        self.sync_folder(self.root)
        super().cut_power(random, survival)


class CountedFolder(PairFolder):
    """Shows how often the seeds reach each way of joining."""

    def copy(self, ends):
        self.counts["copy sent"] += 1
        return super().copy(ends)

    def tails(self, starts, ends):
        self.counts["tail given back"] += 1
        return super().tails(starts, ends)

    def cut(self, ends):
        self.counts["tail cut"] += ends != self.ends()
        super().cut(ends)

    def clear(self, keep_aside):
        self.counts["logs set aside"] += keep_aside
        super().clear(keep_aside)


class Host:
    def __init__(self, name, path, world, channels):
        self.name, self.path, self.setup = name, path, world.setup
        self.clock, self._random, self._channels = world.clock, world.random, channels
        self._counts = world.counts
        self.shape = {"capacity.orders_max": str(ORDERS_MAX)}
        self.behaviour_max = NEWEST_BEHAVIOUR
        self.skew_ns = 0  # as the pair sees it; the shards of both hosts have one clock
        self.pair = self.disk = self._folder = None
        self.shards, self.gateways, self.connections = [], [], []
        self.damage = []
        self.replace_disk()

    def replace_disk(self):
        self.close()
        shutil.rmtree(self.path, ignore_errors=True)
        self.path.mkdir()
        self.disk = HostDisk(self.path)
        self._folder = DataFolder(self.path, os.open(self.path, os.O_RDONLY))

    def close(self):
        self.kill()
        if self._folder:
            os.close(self._folder.lock_fd)
            self.disk.close()
            self._folder = None

    @property
    def is_up(self):
        return self.state is not State.STOPPED

    @property
    def role_state(self):
        if self.pair:
            return self.pair.role_state()
        return RoleState(mode=Mode.LEAD, admitting=True, ledger_bytes=1 << 62) if self.is_up else RoleState()

    @property
    def is_open(self):
        return bool(self.gateways) and self.role_state.admitting

    def released(self, shard):
        return self.shards[shard].journal.page[RELEASED]

    def synced(self, shard):
        return self.shards[shard].journal.page[SYNCED]

    def epochs(self):
        return PairFolder(self._folder, self.setup.layout).epochs()

    def start(self, first_as_primary=False):
        self.state, self.disk.has_failed = State.JOINING, self.disk.full or self.disk.broken
        if self.setup.paired:
            self._agents = CompositeAgent(self.clock)
            self._channel = PairChannel(
                self._channels["pair"], self.clock, CHANNEL_TIMEOUT_NS, lambda: None, self._random
            )
            self.pair_folder = CountedFolder(self._folder, self.setup.layout, self.disk)
            self.pair_folder.counts = self._counts
            ports = HostPorts(
                folder=self.pair_folder,
                channel=self._channel,
                now_ns=self.clock.now,
                random=self._random,
                shape=self.shape,
                at_replica=self.setup.level == "replica",
                lease_ns=LEASE_NS,
                behaviour_max=self.behaviour_max,
            )
            self.pair = self._channel.pair = Pair(ports, first_as_primary)

    def kill(self):
        """Of every process. The files stay as they are, synced or not."""
        self.kill_gateways(close_sessions=False)
        self.shards, self._shard_ports = [], []
        self.pair = self._channel = self._agents = self._mirrors = self.ledger = None
        self.state, self._is_following, self._thread_ended = State.STOPPED, False, False

    def stop(self):
        for connection in self.connections:
            connection.leave()
        for shard in self.shards:
            shard.close()
        if self.pair:
            self.pair.leave()
        self.kill()

    def kill_gateways(self, close_sessions=True):
        for connection in self.connections:
            connection.lose()
        for ports in self._shard_ports if close_sessions and self.gateways else ():
            for session in SESSION_MEMBERS:
                ring = ports.rings[1 + session % self.setup.gateways]
                assert ring.offer(CloseSession(session=session, token=0).encode(), self.clock.now())
        self.gateways, self.connections, self._thread_ended = [], [], True

    def kill_shards(self):
        """Of their worker, which takes the gateways with it. The shared memory and the pair live on."""
        self.kill_gateways()
        self.shards = []

    def connect(self, session):
        if not self.is_open:
            return None
        self.connections.append(Connection(self, self.gateways[session % self.setup.gateways]))
        return self.connections[-1]

    def step(self):
        """Each agent may or may not get a duty cycle."""
        random = self._random.random
        if self.pair and random() < 0.8:
            self._channel.work()
            self._agents.work()
        if random() < 0.4:
            self.supervise()
        for connection in self.connections:
            connection.step(self._random)
        for gateway in self.gateways:
            if random() < 0.8:
                gateway.work()
        if self.gateways and random() < 0.6:
            self._reader.work()
            assert not self.damage
        for shard in self.shards:
            if random() < 0.8:
                shard.agent.work()
            if self.clock.now() >= self.disk.slow_until:
                for writer in (shard.journal_writer, shard.event_writer):
                    if random() < 0.6:
                        writer.work()
                if random() < 0.03:
                    shard.sync_now()
                if random() < 0.1:
                    shard.tend()
            if shard.agent.error:
                raise shard.agent.error

    def flood(self, number, frames):
        """One shard runs alone until each log has gone round its buffer, or the shard is held back."""
        shard, ring = self.shards[number], self._shard_ports[number].rings[-1]
        for log, frame in zip((shard.journal, shard.events), frames, strict=True):
            buffer = log.segments.open_buffer()
            start, head = buffer.head, 0
            while head < buffer.head < start + LOG_BUFFER_BYTES:
                head = buffer.head
                for _ in range(100):
                    ring.offer(frame, self.clock.now())
                while shard.agent.work():
                    pass
                while self.clock.now() >= self.disk.slow_until and (
                    shard.journal_writer.work() | shard.event_writer.work()
                ):
                    pass
            if head == buffer.head:
                self._counts["pushed back"] += self.clock.now() < self.disk.slow_until
                return
        self._counts["readers lapped"] += bool(self.gateways)

    def supervise(self):
        while self._advance() and (self.state is State.STARTING_OVER or self._random.random() < 0.7):
            pass
        role_state = self.role_state
        for connection in self.connections if not role_state.admitting else ():
            connection.leave()
        self.connections = [connection for connection in self.connections if not connection.is_over]
        if self._mirrors:
            self._mirrors.tend()

    def open_market(self):
        """The reference data, in a new folder. No fault comes before the disk has it."""
        if self.pair:
            self.clock.hold(self.clock.now() + LISTEN_NS)
            self.pair.tend()
        while not self.shards:
            self._advance()
        ledger = Ledger(self._folder.ledger)
        ledger.append(Entry(serial=1, time=self.clock.now(), op="load", who="venue", why="new", what="load"))
        if self.pair:
            self.pair.ledger_grew(ledger.size)
        for number, shard in enumerate(self.shards):
            for command in opening(number, self.setup.shards, ORDERS_MAX // 4):
                self.control(number, command)
            while shard.agent.work():
                shard.sync_now()

    def control(self, shard, command):
        assert self._shard_ports[shard].rings[0].offer(command.encode(), self.clock.now())

    def _advance(self):
        """Takes one transition of the table, if one is due."""
        holding = conditions_of(self.role_state) | Condition.THREADS_READY
        holding |= Condition.FOLLOWING if self._is_following else holding
        holding |= Condition.THREAD_ENDED if self._thread_ended else holding
        if state := next_state(self.state, holding):
            self.state = state
            self._counts[f"state {state}"] += 1
            {
                State.JOINING: self.start,
                State.PLANNING: self._plan,
                State.RECOVERING: self._recover,
                State.WAITING: self._wait,
                State.TAKING_OVER: self._take_over,
                State.OPENING: self._read_ledger,
                State.OPEN: self._open,
                State.RESTARTING: self._clear_the_dead,
                State.STARTING_OVER: self._start_over,
            }[state]()
        return state

    def _wait(self):
        if self.pair:
            self.pair.recovered(max(shard.engine.behaviour for shard in self.shards))

    def _take_over(self):
        self.registry, self._is_following = self._folder.read_registry(), False
        self._lead()

    def _read_ledger(self):
        self.ledger = self.ledger or Ledger(self._folder.ledger)

    def _open(self):
        self._reader = BackgroundReader(self.damage.append)
        self.gateways = [self._gateway(number) for number in range(self.setup.gateways)]

    def _clear_the_dead(self):
        self._thread_ended = False

    def _start_over(self):
        self.stop()
        self.state = State.STARTING_OVER

    def _plan(self):
        setup = self.setup
        self._is_following = following = self.role_state.mode == Mode.FOLLOW
        new = Registry(shards=setup.shards, segment_bytes=SEGMENT_BYTES, capacity=Capacity(), clock=Clock())
        self.registry = self._folder.read_registry() or new
        self._folder.write_registry(self.registry)
        self._shard_ports = [
            ShardPorts(
                # The operator's, each gateway's, and one for floods.
                rings=[Ring(bytearray(ring_bytes(_RING_BYTES))) for _ in range(2 + setup.gateways)],
                journal_page=words(POSITIONS),
                events_page=words(POSITIONS),
                clock=self.clock,
                counters=words(COUNTERS),
                shards=setup.shards,
                has_standby=setup.paired,
                snapshot_buffer_bytes=1 << 20,
            )
            for _ in range(setup.shards)
        ]
        if self.pair:
            journals = {}
            for name, ports in zip(setup.layout.logs, self._shard_ports, strict=True):
                segments = self.pair_folder.copies.segments(name, writable=following)
                log, channel = Log(segments, ports.journal_page), self._channels[name]
                journals[name] = Journal(
                    segments=segments, log=log, channel=channel, doorbell=None, content="journal"
                )
            self._mirrors = JournalMirrors(
                journals, self._agents, self.clock, lambda: self.clock.now() + self.skew_ns, setup.level
            )
            self.pair.attach(self._mirrors)

    def _recover(self):
        if self.shards:  # only the gateways had died
            return
        settings = DurabilitySettings(
            level=self.setup.level, snapshots_kept=2, log_buffer_bytes=LOG_BUFFER_BYTES
        )
        self.shards = [
            DurableShard(
                ShardFolder(self.path, number, SEGMENT_BYTES, disk=self.disk),
                lambda: new_engine(self.setup.shards, ORDERS_MAX),
                ports,
                settings,
                follow=self._is_following,
            )
            for number, ports in enumerate(self._shard_ports)
        ]
        if not self._is_following:
            self._lead()

    def _lead(self):
        for number, shard in enumerate(self.shards):
            shard.lead(Start(epoch=self.registry.epoch, shard=number, shards=self.setup.shards))

    def _gateway(self, number):
        gateway = Gateway(
            [ports.rings[1 + number] for ports in self._shard_ports],
            [shard.events for shard in self.shards],
            [None] * self.setup.shards,
            self.clock,
            words(COUNTERS),
            reader=self._reader,
            stored_logs=[shard.folder.log("events", shard.events.page) for shard in self.shards],
            instruments_max=INSTRUMENTS_MAX,
            replay_window_bytes=REPLAY_WINDOW_BYTES,
        )
        gateway.set_members(SESSION_MEMBERS)
        for session in SESSION_MEMBERS:
            if session % self.setup.gateways == number:
                gateway.set_session(session, WINDOW, 0)
        gateway.follow_logs()
        return gateway
