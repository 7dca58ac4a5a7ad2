"""Joins the admin service to a running venue: its configuration, its clock, its shards and their logs."""

import time
from collections.abc import Callable, Iterator
from pathlib import Path

from vorvel_hft.operations.ports import Channel, Files
from vorvel_hft.reference.calendar import day_of
from vorvel_hft.surveillance import database
from vorvel_hft.venue.config.admin_inputs import files_of
from vorvel_hft.venue.config.load import load_config
from vorvel_hft.venue.config.settings import Config
from vorvel_hft.venue.folders.registry import Registry
from vorvel_hft.venue.ipc.shard_channel import ShardChannel
from vorvel_hft.venue.ipc.shared_memory import SharedMemory


class LiveEnvironment:
    """It tells the time from the first, and reaches the shards once it has been given the shared memory."""

    memory: SharedMemory

    def __init__(self, config: Config, registry: Registry, keep_waiting: Callable[[], bool]) -> None:
        self._config_path = config.path
        self._clock_offset_ns = registry.clock.offset_ns()
        self._keep_waiting = keep_waiting

    def attach(self, memory: SharedMemory) -> None:
        self.memory = memory
        self._clock_offset_ns = memory.plan.clock_offset_ns

    def now(self) -> int:
        return time.monotonic_ns() + self._clock_offset_ns

    def open_channel(self, shard: int) -> Channel:
        return ShardChannel(self.memory, shard, self._keep_waiting)

    def behaviour(self, shard: int) -> int:
        return self.memory.behaviour(shard)

    def blocks(self, shard: int) -> Iterator[tuple[int, bytes]]:
        return self.memory.event_blocks_backwards(shard)

    def has_alert(self, id: str) -> bool:
        return database.has_alert(Path(self.memory.plan.data_dir), id)

    def read_files(self) -> Files:
        return files_of(load_config(self._config_path, day_of(self.now())))
