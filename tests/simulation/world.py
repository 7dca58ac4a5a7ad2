"""One run: trading under faults, then calm until all is settled, then the checks. A seed fixes all of it."""

import logging
import os
import tempfile
import traceback
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from random import Random

from tests.simulation import checks
from tests.simulation.checks import Violation
from tests.simulation.faults import Faults
from tests.simulation.host import Host, Setup
from tests.simulation.members import INSTRUMENTS, Member
from tests.support.bare_engine import SESSION_MEMBERS, START
from tests.support.memory_channel import memory_pair
from tests.support.shorthand import MILLISECOND, SECOND, decoded
from tests.support.stepped_venue import held_clock, payloads
from vorvel_hft.transport._transport import RELEASED, LogReader

TRADING_STEPS = 300
CALM_STEPS_MAX = 3000
_QUIET_NS = 700 * MILLISECOND  # longer than an RFE phase
_MEMORY = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None


def simulate(seed, trace=False):
    """Raises a Violation. Otherwise it gives a count of all that happened."""
    with ExitStack() as stack:
        stack.callback(logging.disable, logging.root.manager.disable)
        logging.disable(logging.NOTSET if trace else logging.CRITICAL)
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="vorvel-simulation-", dir=_MEMORY))
        world = World(seed, Path(folder), trace)
        stack.callback(world.close)
        try:
            world.run()
        except Violation:
            raise
        except Exception as error:
            if trace:
                traceback.print_exc()
            raise Violation("error", f"{type(error).__name__}: {error}") from error
    return world.counts


class World:
    def __init__(self, seed, folder, trace=False, setup=None):
        self.random = random = Random(seed)
        self.clock, self.counts, self._trace = held_clock(), Counter(), trace
        level = random.choice(["process", "disk", "replica", "replica"])
        paired = level == "replica" or random.random() < 0.6
        self.setup = setup or Setup(
            level, paired, shards=random.choice([1, 2]), gateways=random.choice([1, 2])
        )
        links = {name: memory_pair(random.choice([8, 64])) for name in ("pair", *self.setup.layout.logs)}
        self.links = list(links.values())
        self.hosts = [
            Host(name, folder / name, self, {topic: ends[side] for topic, ends in links.items()})
            for side, name in enumerate("ab" if self.setup.paired else "a")
        ]
        self.primary, self.forced_epoch = self.hosts[0], 0
        self.members = [Member(number, self) for number in SESSION_MEMBERS]
        self.faults = Faults(self)
        self.eagerness = random.choice([0.1] * 7 + [0.5])  # the busy seeds fill segments

    def close(self):
        for member in self.members:
            member.drop()
        for host in self.hosts:
            host.close()

    def other(self, host):
        return self.hosts[1 - self.hosts.index(host)]

    def note(self, what, host):
        self.counts[what.replace("_", " ")] += 1
        if self._trace:
            print(f"{(self.clock.now() - START) / SECOND:.3f} s: {what} on {host.name}")

    def attempt(self, host, action):
        """A disk that fails stops its host. With a sound one, an OSError is a fault of the venue's."""
        try:
            action()
        except OSError:
            if not host.disk.has_failed:
                raise
            self.note("disk stops host", host)
            host.kill()
            return False
        return True

    def run(self):
        random = self.random.random
        self.note(f"level {self.setup.level}", self.primary)
        self.primary.start(first_as_primary=True)
        self.primary.open_market()
        fault_chance = self.random.choice([0.02, 0.04, 0.08])
        for number in range(2 * TRADING_STEPS):
            if number >= TRADING_STEPS and not self.faults.is_outage:
                break
            self.faults.mend_some()
            if random() < fault_chance:
                self.faults.inject()
            self.faults.improvise()
            self.step(trading=True)
        self.finish()

    def finish(self):
        self._calm_down()
        self._check()

    def step(self, trading):
        random = self.random
        self.clock.hold(self.clock.now() + random.choice([1, 100, 10_000, 50_000]) * 1000)
        for host in self.hosts:
            if host.is_up:
                self.attempt(host, host.step)
        for member in self.members:
            if random.random() < (self.eagerness if trading else 0.6):
                member.step(trading)
        self.faults.deliver_action()

    def _calm_down(self):
        """Until nothing has been written or been owed for a while."""
        last, since = None, 0
        for _ in range(CALM_STEPS_MAX):
            self.faults.mend_all()
            self.step(trading=False)
            told = [sum(map(len, member.life.reports.values())) for member in self.members]
            state = (
                told,
                [
                    (one.journal.committed, one.journal.page[RELEASED])
                    for host in self.hosts
                    for one in host.shards
                ],
            )
            if state != last:
                last, since = state, self.clock.now()
            elif self.clock.now() - since > _QUIET_NS and self._is_settled():
                return
        states = [host.pair.status() if host.pair else host.role_state for host in self.hosts]
        raise Violation(
            "stuck", f"{[one.number for one in self.members if not one.is_settled]} wait; {states}"
        )

    def _is_settled(self):
        if not (self.primary.is_open and all(member.is_settled for member in self.members)):
            return False
        statuses = [host.pair.status() for host in self.hosts if host.pair and host.shards]
        return len(statuses) == 2 * self.setup.paired and all(
            one.following and (one.whole or one.mismatch or self.setup.level != "replica") for one in statuses
        )

    def _check(self):
        shards = self.primary.shards
        events = [decoded(payloads(LogReader(shard.events))) for shard in shards]
        checks.check_commands(events)
        checks.check_reports(events, self.members)
        checks.check_ledger(events, self.primary.ledger.entries, self.faults.acknowledged)
        books = {
            ref: qty
            for instrument in INSTRUMENTS
            for side in (0, 1)
            for _, qty, _, ref, slot in shards[instrument % len(shards)].engine.book(instrument, side)
            if slot is None
        }
        checks.check_quantities(events, books)
        for shard in shards:
            shard.engine.check()
        if self.setup.paired:
            self._check_standby(self.other(self.primary))
        self.counts["reports"] += sum(
            len(some) for m in self.members for life in m.lives for some in life.reports.values()
        )

    def _check_standby(self, standby):
        if mismatch := standby.pair.status().mismatch:
            raise Violation("standby", mismatch)
        for own, other in zip(standby.shards, self.primary.shards, strict=True):
            own.engine.write_snapshots_to(None)  # one that the primary gave up in a crash may still be open
            if own.engine.snapshot() != other.engine.snapshot():
                raise Violation("standby", f"shard {own.folder.number} does not end in the primary's state")
        self.counts["hashes compared"] += standby.pair.status().checks
