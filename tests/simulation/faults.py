"""What goes wrong, and what an operator who follows the manual does about it."""

from contextlib import suppress
from functools import partial

from tests.simulation.host import LEASE_NS
from tests.support.fragile_disk import spoil_buffer
from vorvel_hft.admin.pair import Promote, Release
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.operations.records import Entry
from vorvel_hft.replication.ports import Mode
from vorvel_hft.replication.role_file import read_role
from vorvel_hft.storage._storage import FAILED
from vorvel_hft.storage.log_buffer import BUFFER_FILE
from vorvel_hft.transport._transport import BUFFER_HEADER_BYTES
from vorvel_hft.wire.internal import Action, Advance
from vorvel_hft.wire.messages import InstrumentRequest

_SIGNED = {"who": "the simulator", "why": "its seed"}


class Faults:
    def __init__(self, world):
        self._world, self._random, self._hosts = world, world.random, world.hosts
        self._weak = None  # at replica, a host that has lost data which only the other is sure to have
        self._action = None  # recorded and not yet delivered: its host, the ledger, the entry
        self._was_released = self._would_release = False
        self._stricken, self._outage_end, self._lull_end = None, 0, 0
        self.acknowledged = []
        weights = {
            self.drop_member: 3,
            self.kill_gateways: 1,
            self.kill_shards: 1,
            self.kill_host: 1.5,
            self.stop_host: 0.5,
            self.cut_power: 1.5,
            self.spoil_disk: 0.7,
            self.slow_disk: 1.5,
            self.flood: 1,
            self.lose_log_buffers: 1,
            self.take_snapshot: 3,
            self.act: 2,
        }
        if world.setup.paired:
            weights |= {
                self.partition: 1,
                self.disturb_link: 2,
                self.replace_disk: 0.5,
                self.long_outage: 3,
            }
        # Each seed leaves some out, so that the others meet in more ways.
        self._weights = {fault: weight for fault, weight in weights.items() if self._random.random() < 0.8}

    def inject(self):
        if self._weights and self._world.clock.now() >= self._lull_end:
            (fault,) = self._random.choices(list(self._weights), list(self._weights.values()))
            host = self._random.choice(self._hosts)
            if fault(host) is not False:
                self._world.note(fault.__name__, host)

    # Faults. Each gives False if it could not happen.

    def drop_member(self, _):
        self._random.choice(self._world.members).drop()

    def kill_gateways(self, host):
        return bool(host.gateways) and host.kill_gateways()

    def kill_shards(self, host):
        return bool(host.shards) and (self._tear_writes(host), host.kill_shards())

    def kill_host(self, host):
        return host.is_up and (self._tear_writes(host), host.kill())

    def stop_host(self, host):
        return host.is_up and self._world.attempt(host, host.stop)

    def cut_power(self, host, loss=None):
        if not self._may_lose_data(host):
            return False
        host.kill()
        loss() if loss else host.disk.cut_power(self._random)
        if self._world.setup.level == "process" and host is self._world.primary:
            self._forgive_losses()
            for member in self._world.members:
                member.start_afresh()
        return True

    def lose_log_buffers(self, host):
        """The files stay as they are, as when a container is replaced or a snapshot is restored."""

        def loss():
            for path in sorted(host.path.rglob(BUFFER_FILE)):
                if self._random.random() < 0.7:
                    spoil_buffer(path, self._random)

        return self.cut_power(host, loss)

    def slow_disk(self, host):
        host.disk.slow_until = self._world.clock.now() + self._random.randrange(LEASE_NS)
        if self._random.random() < 0.3:
            self.flood(host)

    def flood(self, host):
        """Of commands that change nothing: the first fills the journal, and the second the event log."""
        if not (host.gateways and host.shards and host.shards[0].agent.leading):
            return False
        frames = Advance().encode(), InstrumentRequest(instrument=1).encode()
        return self._world.attempt(
            host, partial(host.flood, self._random.randrange(len(host.shards)), frames)
        )

    def spoil_disk(self, host):
        setattr(host.disk, self._random.choice(["full", "broken"]), True)
        host.disk.has_failed = True

    def replace_disk(self, host):
        return host is not self._world.primary and self._may_lose_data(host) and host.replace_disk()

    def take_snapshot(self, _):
        shards = self._world.primary.shards
        return bool(shards) and self._random.choice(shards).agent.request_snapshot()

    def partition(self, _):
        ways = self._random.choice([(0,), (1,), (0, 1), (0, 1)])
        for ends in self._world.links:
            for way in ways:
                setattr(ends[way], self._random.choice(["cut", "cut", "held"]), True)
        if self._random.random() < 0.5:  # before the primary has noticed
            self.act(self._world.primary)

    def disturb_link(self, _):
        end = self._random.choice(self._random.choice(self._world.links))
        messages = [one for one in end.in_flight for _ in range(self._random.choice([0, 1, 1, 2]))]
        self._random.shuffle(messages)
        end.in_flight.clear()
        end.in_flight.extend(messages)

    def long_outage(self, host):
        """Of a host or of the link, with time for a lease to lapse and for the operator to act."""
        if self.is_outage:
            return False
        self._random.choice([self.kill_host, self.cut_power, self.partition, self.partition])(host)
        self._stricken, self._outage_end = (
            host,
            self._world.clock.now() + self._random.randrange(LEASE_NS, 3 * LEASE_NS),
        )
        self._would_release = self._random.random() < 0.5
        if self._random.random() < 0.5:  # with no other fault, a longer story can play out
            self._lull_end = self._outage_end + LEASE_NS

    def _tear_writes(self, host):
        """A death leaves some sectors of a log writer's write, and part of a block beyond a buffer's head."""
        host.disk.tearing = self._random
        for shard in host.shards:
            with suppress(OSError):
                self._random.choice([shard.journal_writer, shard.event_writer]).sync_now()
            self._world.counts["write torn"] += bool(shard.journal.page[FAILED] or shard.events.page[FAILED])
        host.disk.tearing = None
        for log in (shard.journal for shard in host.shards if shard.agent.leading):
            capacity = log.segments.open_buffer().capacity
            offset = log.committed % capacity
            with log.segments.buffer_path.open("r+b") as file:
                file.seek(BUFFER_HEADER_BYTES + offset)
                file.write(self._random.randbytes(min(self._random.randrange(2000), capacity - offset)))

    def _may_lose_data(self, host):
        """`replica` survives the loss of either host's memory, but not of both."""
        if self._world.setup.level == "replica":
            if self._weak not in (None, host):
                return False
            self._weak = host
        return True

    def _forgive_losses(self):
        for life in (life for member in self._world.members for life in member.lives):
            life.is_void = life.first_positions is not None

    # The operator

    @property
    def is_outage(self):
        return self._world.clock.now() < self._outage_end

    def mend_all(self):
        self._outage_end = 0
        self.mend_some(1)

    def mend_some(self, chance=0.08):
        world, random = self._world, self._random.random
        for host in self._hosts:
            if random() < chance and not (self.is_outage and host is self._stricken):
                host.disk.full = host.disk.broken = False
                if not host.is_up:
                    world.note("start", host)
                    # Below replica, a first primary that is empty and hears nobody opens a venue of its own.
                    as_primary = host is self._hosts[0] and world.setup.level == "replica"
                    world.attempt(host, partial(host.start, as_primary))
        if random() < chance / 2 and not self.is_outage:
            for end in (end for ends in world.links for end in ends):
                end.cut = end.held = False
        if (self._weak or self._was_released) and random() < 0.2:
            statuses = (host.pair and host.pair.status() for host in self._hosts)
            if all(status and status.whole and status.following for status in statuses):
                self._weak, self._was_released = None, False

    def improvise(self):
        """At any moment, so it is for the venue to refuse what is unsafe."""
        primary = self._world.primary
        chance = 0.1 if self.is_outage else 0.006
        if not self._world.setup.paired or self._random.random() > chance:
            return
        is_patient = self._would_release and not (self._was_released and self._random.random() < 0.3)
        if not is_patient and self._random.random() < 0.7:
            self.promote(self._world.other(primary))
        elif self._weak is not primary and self._ask(primary, Release(**_SIGNED)):
            self._was_released = True
            if self.is_outage:
                self._outage_end += LEASE_NS  # so that it trades alone

    def promote(self, host):
        world = self._world
        force = not world.primary.is_up and self._random.random() < 0.7
        vouches = not self._was_released and self._random.random() < 0.5
        if not (host.pair and host.pair.status().role == "standby"):
            return
        resume_epoch = host.epochs()[1]
        self._ask(host, Promote(force=force, never_released=vouches, **_SIGNED))
        if host.epochs()[1] != resume_epoch:
            world.note("forced", host)
            world.forced_epoch, self.acknowledged = host.epochs()[0], []
            self._forgive_losses()
        if read_role(host.path).primary:
            world.primary, self._weak, self._was_released = host, None, False

    def _ask(self, host, request):
        try:
            is_done = host.pair and self._world.attempt(host, lambda: host.pair.ask(request))
        except Refusal:
            self._world.counts[f"refused {request.op}"] += 1
            return False
        if is_done:
            self._world.note(request.op, host)
        return is_done

    def act(self, host):
        """As the admin service does: the entry is written, and delivered once the pair allows."""
        if self._action or not (host.is_open and host.role_state.mode == Mode.LEAD):
            return False
        what = f"action {self._random.getrandbits(32)}"
        entry = Entry(
            serial=host.ledger.next_serial, time=host.clock.now(), op="notice", what=what, **_SIGNED
        )
        host.ledger.append(entry)
        if host.pair:
            host.pair.ledger_grew(host.ledger.size)
        self._action = host, host.ledger, entry
        return True

    def deliver_action(self):
        if not self._action:
            return
        host, ledger, entry = self._action
        if host.ledger is not ledger:
            self._action = None
        elif host.role_state.ledger_bytes >= ledger.size and host.shards:
            for shard in range(host.setup.shards):
                host.control(shard, Action(serial=entry.serial, complete=True, what=entry.what))
            self.acknowledged += [(entry.serial, entry.what)] * (host is self._world.primary)
            self._action = None
