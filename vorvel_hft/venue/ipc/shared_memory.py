"""What the processes of one host share: rings, doorbells, committed positions and counters."""

import mmap
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from vorvel_hft.monitor.counters import slot_of
from vorvel_hft.storage.history import event_blocks_backwards
from vorvel_hft.storage.segments import Segments
from vorvel_hft.transport._transport import (
    COUNTERS,
    Clock,
    Doorbell,
    Log,
    Ring,
    ring_bytes,
)
from vorvel_hft.venue.config.plan import Plan, ThreadPlan
from vorvel_hft.venue.config.services import services_of

CONTROL = "control"  # the producer that is not a gateway
_PAGE_WORDS = 512
_CONTROL_RING_BYTES = 1 << 18
_WINDOW_UNIT_BYTES = 352  # of a ring, at most: an RfqRequest to every provider that it may name
_WINDOW_OVERSHOOT_BYTES = 1 << 15  # a mass quote, the validations' reserve, and an opening and closing
_SPARE_WINDOWS = (256,) * 16  # for sessions that are added, or widened, while the venue runs


def ring_need(windows: Iterable[int]) -> int:
    """The bytes of a ring that sessions with these windows can fill."""
    return sum(window * _WINDOW_UNIT_BYTES + _WINDOW_OVERSHOOT_BYTES for window in windows)


def make_bell(folder: Path, name: str) -> None:
    (folder / f"{name}.asleep").write_bytes(bytes(_PAGE_WORDS * 8))
    os.mkfifo(folder / f"{name}.bell", 0o600)


def open_bell(folder: Path, name: str) -> tuple[Doorbell, int]:
    """With the descriptor that it uses, which is the caller's to close."""
    # Open both ways, a FIFO neither waits for its other end nor breaks without it.
    fd = os.open(folder / f"{name}.bell", os.O_RDWR | os.O_NONBLOCK)
    with (folder / f"{name}.asleep").open("r+b") as file:
        return Doorbell(np.frombuffer(mmap.mmap(file.fileno(), 0), np.int64), fd), fd


class SharedMemory:
    """The run folder is made afresh at each start and only one release uses it, so it needs no version."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.clock = Clock(plan.clock_offset_ns)
        self._folder = Path(plan.run_dir)
        self._doorbells: dict[str, Doorbell] = {}
        self._pages: dict[str, NDArray[np.int64]] = {}
        self._descriptors: list[int] = []

    @classmethod
    def create(cls, plan: Plan) -> Self:
        memory = cls(plan)
        for name in memory.process_names():
            make_bell(memory._folder, name)
        for gateway in (gateway for gateway in plan.gateways if gateway.fix):
            memory._make(f"fix-{gateway.name}.journal", _PAGE_WORDS * 8)
        for kind, name in memory._counted():
            memory._make(f"{kind}-{name}.counters", COUNTERS * 8)
        for shard in range(plan.shards):
            memory._make(f"shard-{shard}.journal", _PAGE_WORDS * 8)
            memory._make(f"shard-{shard}.events", _PAGE_WORDS * 8)
            for producer in memory.producers():
                memory._make(f"{producer}-to-{shard}.ring", ring_bytes(memory.ring_capacity(producer)))
        return memory

    def close(self) -> None:
        """For a process that outlives the shared memory. Nothing may ring its doorbells afterwards."""
        while self._descriptors:
            os.close(self._descriptors.pop())

    def now(self) -> int:
        return self.clock.now()

    def producers(self) -> list[int | str]:
        return [CONTROL, *range(len(self.plan.gateways))]

    def ring(self, producer: int | str, shard: int) -> Ring:
        return Ring(self._map(f"{producer}-to-{shard}.ring"))

    def process_names(self) -> list[str]:
        return [*(thread.name for thread in self.plan.threads), *services_of(self.plan)]

    def doorbell(self, thread: ThreadPlan) -> Doorbell:
        return self.bell(thread.name)

    def bell(self, name: str) -> Doorbell:
        """That of a thread or a service."""
        if name not in self._doorbells:
            self._doorbells[name], fd = open_bell(self._folder, name)
            self._descriptors.append(fd)
        return self._doorbells[name]

    def thread_of(self, shard: int) -> ThreadPlan:
        return next(thread for thread in self.plan.threads if shard in thread.shards)

    def log(self, shard: int, kind: str, segments: Segments | None = None) -> Log:
        """A shard's journal or events; by default, to read."""
        segments = segments or Segments(Path(self.plan.data_dir), shard, kind, self.plan.segment_bytes)
        return Log(segments, self._words(f"shard-{shard}.{kind}"))

    def fix_page(self, gateway: str) -> NDArray[np.int64]:
        """The positions of a FIX gateway's log."""
        return self._words(f"fix-{gateway}.journal")

    def event_blocks_backwards(self, shard: int) -> Iterator[tuple[int, bytes]]:
        """What is committed now, with the time of each block."""
        plan, end = self.plan, self.log(shard, "events").committed
        return event_blocks_backwards(Path(plan.data_dir), plan.segment_bytes, shard, plan.shards, end)

    def counters(self, kind: str, name: str) -> NDArray[np.int64]:
        return self._words(f"{kind}-{name}.counters")

    def all_counters(self) -> dict[str, dict[str, NDArray[np.int64]]]:
        found: dict[str, dict[str, NDArray[np.int64]]] = {}
        for kind, name in self._counted():
            found.setdefault(kind, {})[name] = self.counters(kind, name)
        return found

    def shard_counters(self, shard: int) -> NDArray[np.int64]:
        return self.counters("shard", str(shard))

    def behaviour(self, shard: int) -> int:
        """The behaviour version of a shard that has recovered."""
        return int(self.shard_counters(shard)[slot_of("behaviour_version")])

    def gateway_counters(self, gateway: int) -> NDArray[np.int64]:
        return self.counters("gateway", self.plan.gateways[gateway].name)

    def ring_capacity(self, producer: int | str) -> int:
        """A gateway's ring holds all its sessions' windows at once, so no session finds it full."""
        if producer == CONTROL:
            return _CONTROL_RING_BYTES
        windows = [session.window for session in self.plan.sessions if session.gateway == producer]
        return 1 << (ring_need([*windows, *_SPARE_WINDOWS]) - 1).bit_length()

    def _counted(self) -> list[tuple[str, str]]:
        """Each agent's kind in the catalogue, and its name."""
        return [
            *(("shard", str(shard)) for shard in range(self.plan.shards)),
            *(("gateway", gateway.name) for gateway in self.plan.local_gateways),
            *(("process", name) for name in self.process_names()),
            *((kind, "main") for kind in ("venue", *services_of(self.plan))),
        ]

    def _make(self, name: str, size: int) -> None:
        with (self._folder / name).open("xb") as file:
            os.posix_fallocate(file.fileno(), 0, size)

    def _map(self, name: str) -> mmap.mmap:
        with (self._folder / name).open("r+b") as file:
            return mmap.mmap(file.fileno(), 0, flags=mmap.MAP_SHARED | mmap.MAP_POPULATE)

    def _words(self, name: str) -> NDArray[np.int64]:
        """Mapped once, since each mapping holds a descriptor."""
        if name not in self._pages:
            self._pages[name] = np.frombuffer(self._map(name), np.int64)
        return self._pages[name]
