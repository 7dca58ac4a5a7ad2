"""A data folder as `vorvel journal` sees it: its registry, its names and its shards."""

from functools import cached_property
from pathlib import Path

from vorvel_hft.errors import UserError
from vorvel_hft.market._engine import Engine
from vorvel_hft.operations.ledger import Ledger
from vorvel_hft.operations.state import State
from vorvel_hft.storage.history import Era
from vorvel_hft.storage.shard_folder import restored_engine, shard_folders
from vorvel_hft.storage.snapshot_file import Snapshot
from vorvel_hft.venue.folders.data_folder import REGISTRY_FILE, DataFolder
from vorvel_hft.venue.folders.registry import engine_maker
from vorvel_hft.wire import internal, messages

TEMPLATES = messages.TEMPLATES | internal.TEMPLATES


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
        return State.of(self.ledger().entries)

    def ledger(self) -> Ledger:
        """As it is now, which is as far as any log that was read before."""
        return Ledger(self._folder.ledger)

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
