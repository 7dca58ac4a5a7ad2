"""Joins the operator's desk to a running venue: its configuration, its clock, its shards and their logs."""

import time
from collections.abc import Callable, Iterator
from pathlib import Path

from msgspec.structs import asdict, replace

from vorvel_hft.operations.ports import Channel, EngineSizes, Files, Session
from vorvel_hft.reference.calendar import day_of
from vorvel_hft.surveillance import database
from vorvel_hft.venue.config import load_config
from vorvel_hft.venue.config.settings import Config
from vorvel_hft.venue.folders.registry import Capacity, Registry
from vorvel_hft.venue.ipc.shard_channel import ShardChannel
from vorvel_hft.venue.ipc.shared_memory import SharedMemory


def files_of(config: Config) -> Files:
    sessions = tuple(Session(**asdict(replace(one, allow=one.allow or ()))) for one in config.sessions)
    return Files(reference=config.reference, market=config.market, sessions=sessions, places=config.places)


def sizes_of(capacity: Capacity, shards: int) -> EngineSizes:
    return EngineSizes(shards=shards, **asdict(capacity))


class LiveWorld:
    """It tells the time from the first, and reaches the shards once it has been given their host."""

    host: SharedMemory

    def __init__(self, config: Config, registry: Registry, keep_waiting: Callable[[], bool]) -> None:
        self._config_path = config.path
        self._clock_offset_ns = registry.clock.offset_ns()
        self._keep_waiting = keep_waiting

    def attach(self, host: SharedMemory) -> None:
        self.host = host
        self._clock_offset_ns = host.plan.clock_offset_ns

    def now(self) -> int:
        return time.monotonic_ns() + self._clock_offset_ns

    def open_channel(self, shard: int) -> Channel:
        return ShardChannel(self.host, shard, self._keep_waiting)

    def blocks(self, shard: int) -> Iterator[tuple[int, bytes]]:
        return self.host.event_blocks_backwards(shard)

    def has_alert(self, id: str) -> bool:
        return database.has_alert(Path(self.host.plan.data_dir), id)

    def read_files(self) -> Files:
        return files_of(load_config(self._config_path, day_of(self.now())))
