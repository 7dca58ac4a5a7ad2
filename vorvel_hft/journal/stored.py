"""A data folder as its tools see it: its names, and each shard's journal in stretches of one shard count."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from vorvel_hft.errors import UserError
from vorvel_hft.market._engine import LIMITS, Engine
from vorvel_hft.operations.ledger import Ledger
from vorvel_hft.operations.state import State
from vorvel_hft.storage._agents import DamagedLog
from vorvel_hft.storage.durable_log import END, place, scan
from vorvel_hft.storage.records import records_in
from vorvel_hft.storage.shard_folder import ShardFolder, restored_engine, shard_folders
from vorvel_hft.storage.snapshot_file import Snapshot
from vorvel_hft.transport._transport import SEGMENT_HEADER_BYTES
from vorvel_hft.venue.folders.data_folder import REGISTRY_FILE, DataFolder
from vorvel_hft.venue.folders.registry import engine_maker
from vorvel_hft.wire import internal, messages
from vorvel_hft.wire.codec import CodecError, decode

TEMPLATES = messages.TEMPLATES | internal.TEMPLATES


class Era(NamedTuple):
    """No replay can cross a change in the number of shards."""

    folder: ShardFolder
    shards: int
    base: Snapshot | None  # the first era begins with an empty engine
    snapshots: list[Snapshot]  # the others, oldest first
    end: int  # in the journal


def positions_of(snapshot: Snapshot | None) -> tuple[int, int]:
    """In the journal and the event log."""
    if snapshot is None:
        return SEGMENT_HEADER_BYTES, SEGMENT_HEADER_BYTES
    return snapshot.journal_position, snapshot.event_position


class StoredVenue:
    """It takes no lock and writes nothing."""

    def __init__(self, data_dir: Path) -> None:
        self.path = data_dir
        self._folder = DataFolder(data_dir)
        if not (registry := self._folder.read_registry()):
            raise UserError(f"{data_dir}: no venue has run here; name the folder that holds {REGISTRY_FILE}")
        self.registry = registry
        self.shards = shard_folders(data_dir, registry.segment_bytes)

    @cached_property
    def state(self) -> State:
        return State.of(Ledger(self._folder.ledger).entries)

    def instrument_ids(self, name: str, segment: str | None = None) -> list[int]:
        """An ISIN can be in several segments. A number stands for itself."""
        if name.isascii() and name.isdigit() and len(name) < 10:
            return [int(name)]
        ids = [id for key, id in self.state.ids.items() if key[0] == name and segment in (None, key[1])]
        if not ids:
            raise UserError(
                f'there is no instrument "{name}"{f" in {segment}" if segment else ""}; check the ISIN'
            )
        return ids

    def engine(self, era: Era, snapshot: Snapshot | None) -> Engine:
        engine = engine_maker(self.registry.capacity, era.shards)()
        return restored_engine(engine, snapshot) if snapshot else engine

    def eras(self, folder: ShardFolder) -> Iterator[Era]:
        snapshots = folder.snapshots()
        bases = [snapshot for snapshot in snapshots if snapshot.base]
        for base, end in zip([None, *bases], [*(base.journal_position for base in bases), END], strict=True):
            begin = positions_of(base)[0]
            own = [one for one in snapshots if not one.base and begin <= one.journal_position < end]
            if begin < end and (shards := self._shards(folder, base or next(iter(own), None))):
                yield Era(folder, shards, base, own, end)

    def _shards(self, folder: ShardFolder, snapshot: Snapshot | None) -> int | None:
        """None if nothing is left of the era to replay."""
        if snapshot:
            shards, where = snapshot.shards, f"{snapshot.path}, offset 14"
        elif (journal := folder.segments("journal")).first_position() > SEGMENT_HEADER_BYTES:
            return None
        else:
            where = place(journal, SEGMENT_HEADER_BYTES)
            with scan(journal, 0) as blocks:
                if not (first := blocks.read()):
                    return None
            try:
                commands = [decode(record.frame, internal.TEMPLATES) for record in records_in(first[2])]
            except (CodecError, ValueError, OverflowError) as error:
                raise DamagedLog(f"{where}: {error}") from None
            shards = next((one.shards for one in commands if isinstance(one, internal.Start)), 0)
        if not 0 < shards <= LIMITS["shards"]:
            raise DamagedLog(f"{where}: it does not say how many shards there were")
        return shards
