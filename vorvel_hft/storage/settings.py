"""The [durability] table of the configuration."""

from typing import Annotated, Literal

from msgspec import Meta

from vorvel_hft.storage.log_buffer import BufferSettings
from vorvel_hft.tables import MIB, Table

Level = Literal["process", "disk", "replica"]
_Days = Annotated[int, Meta(ge=1, le=36_500)]


class DurabilitySettings(Table, frozen=True, kw_only=True):
    level: Level = "process"
    sync_interval_ms: Annotated[int, Meta(ge=10, le=60_000)] = 1000
    backlog_bytes_max: Annotated[int, Meta(ge=2**16, le=1024 * MIB)] = 8 * MIB  # per shard
    snapshot_bytes: Annotated[int, Meta(ge=2**16, le=2**40)] = 256 * MIB  # of a shard's journal
    snapshot_interval_s: Annotated[int, Meta(ge=1, le=31 * 86_400)] = 3600
    snapshots_kept: Annotated[int, Meta(ge=2, le=10_000)] = 3
    archive_after_days: _Days = 7
    delete_after_days: _Days | None = None
    log_buffer: Literal["data_folder", "shared_memory"] = "data_folder"
    log_buffer_bytes: Annotated[int, Meta(ge=MIB, le=1024 * MIB)] = 16 * MIB  # per log

    @property
    def buffer(self) -> BufferSettings:
        return BufferSettings(self.log_buffer_bytes, self.log_buffer == "shared_memory")
