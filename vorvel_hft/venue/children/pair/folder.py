"""A data folder as a pair reads, copies and cuts it."""

import logging
import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from itertools import count, product
from pathlib import Path

import msgspec
from msgspec.structs import replace

from vorvel_hft.errors import UserError
from vorvel_hft.fix.manifest import MANIFESTS_FOLDER, manifest_path
from vorvel_hft.market._engine import LIMITS
from vorvel_hft.operations.ledger import Ledger
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.replication.log_copies import LogCopies
from vorvel_hft.replication.messages import Digests, Piece
from vorvel_hft.replication.role import LEDGER, Ends, Role
from vorvel_hft.replication.role_file import read_role, write_role
from vorvel_hft.storage._storage import DamagedLog
from vorvel_hft.storage.disk import DISK, Disk
from vorvel_hft.storage.durable_log import cut_log
from vorvel_hft.storage.reader import detached_log
from vorvel_hft.storage.sealing import drain, sound_end
from vorvel_hft.storage.segments import ARCHIVE_FOLDER, MAGIC
from vorvel_hft.transport._transport import SEGMENT_HEADER_BYTES
from vorvel_hft.venue.config.plan import Layout
from vorvel_hft.venue.folders.data_folder import LEDGER_FILE, REGISTRY_FILE, DataFolder
from vorvel_hft.venue.folders.registry import REGISTRY_VERSION, Registry

SUPERSEDED_FOLDER = "superseded"
_SENT_REGISTRY_VERSION = 2  # as release 0.2.0 reads it; each host stores the version of its own folder
_COPIED = ("shard-*", "fix-*", f"{MANIFESTS_FOLDER}/*", LEDGER_FILE, REGISTRY_FILE)
_DERIVED = ("supervision",)  # it holds positions in the logs, so it goes where they go
_SENT_REGISTRY_VERSION = 2  # a copy has no log buffer, so a standby of release 0.2.0 can take it
_log = logging.getLogger(__name__)


class PairFolder:
    def __init__(self, folder: DataFolder, layout: Layout, disk: Disk = DISK) -> None:
        self._folder, self._path, self._layout, self._disk = folder, folder.path, layout, disk
        self._logs = layout.logs
        self.copies = LogCopies(folder.path, self._logs, layout.segment_bytes, disk)
        self._registry_path = folder.path / REGISTRY_FILE
        self._registry: tuple[object, Registry] | None = None  # with the identity of its file
        self._digests: dict[str, tuple[list[str], dict[int, str]]] = {}  # with the names of their files

    def read_role(self) -> Role | None:
        return read_role(self._path)

    def write_role(self, role: Role) -> None:
        write_role(self._path, role, self._disk)

    # The registry

    def epochs(self) -> tuple[int, int]:
        registry = self._stored_registry()
        return (registry.epoch, registry.resume_epoch) if registry else (0, 0)

    def raise_epoch(self, above: int, keep_positions: bool) -> None:
        registry = self._stored_registry()
        assert registry
        if (epoch := max(registry.epoch, above) + 1) > LIMITS["epoch"]:
            raise Refusal(f"epoch {epoch - 1} is the last that ids have room for; begin a new data folder")
        resume_epoch = registry.resume_epoch if keep_positions else epoch
        self._write_registry(replace(registry, epoch=epoch, resume_epoch=resume_epoch))

    def read_registry(self) -> bytes:
        registry = self._stored_registry()
        return msgspec.json.encode(registry and replace(registry, version=_SENT_REGISTRY_VERSION))

    def has_registry(self, registry: bytes) -> bool:
        own, other = self._stored_registry(), msgspec.json.decode(registry, type=Registry)
        return own is not None and replace(own, opened=other.opened, version=other.version) == other

    def write_registry(self, registry: bytes) -> None:
        self._write_registry(replace(msgspec.json.decode(registry, type=Registry), version=REGISTRY_VERSION))

    def _write_registry(self, registry: Registry) -> None:
        self._folder.write_registry(registry)
        self._registry = None

    def _stored_registry(self) -> Registry | None:
        """The supervisor writes it too, so the file is looked at each time."""
        path = self._registry_path
        try:
            status = path.stat()
            identity = status.st_ino, status.st_mtime_ns
            if not self._registry or self._registry[0] != identity:
                self._registry = identity, msgspec.json.decode(path.read_bytes(), type=Registry)
        except FileNotFoundError:
            return None
        except msgspec.DecodeError as error:
            raise UserError(f"{path}: damaged ({error}); restore the data folder from a backup") from None
        return self._registry[1]

    # The ledger

    def read_ledger(self, offset: int, size: int) -> bytes:
        with open(self._folder.ledger.name, "rb") as file:
            if not (data := os.pread(file.fileno(), size, offset)):
                raise UserError(f"{file.name}: it was cut while the venue ran; restore it from the standby")
        return data

    def write_ledger(self, offset: int, data: bytes) -> None:
        self._folder.ledger.write(offset, data)

    # The logs

    def digests(self) -> Digests:
        for log in self._logs:
            if folder := self.copies.shard_folder(log):
                names = []
                with suppress(FileNotFoundError):
                    names = os.listdir(folder.snapshot_folder)
                if log not in self._digests or self._digests[log][0] != names:
                    self._digests[log] = (
                        names,
                        {s.journal_position: s.digest.hex() for s in folder.snapshots()},
                    )
        return {log: hashes for log, (_, hashes) in self._digests.items()}

    def ends(self) -> Ends:
        ends = {LEDGER: Ledger(self._folder.ledger).size}
        for log in self._logs:
            exists = self.copies.segments(log).indexes()
            ends[log] = (
                sound_end(detached_log(self.copies.segments(log, writable=True)))
                if exists
                else SEGMENT_HEADER_BYTES
            )
        return ends

    def can_continue(self, starts: Ends, ends: Ends) -> bool:
        """Further behind than the replay window, a snapshot is quicker and the events would serve nobody."""
        window_bytes = max(self._layout.replay_window_bytes, self._layout.segment_bytes)
        return all(
            max(self.copies.segments(log).first_position(), ends[log] - window_bytes) <= starts[log]
            for log in self._logs
        )

    def copy(self, ends: Ends) -> Iterator[Piece]:
        try:
            for log in self._logs:
                if self.copies.segments(log).indexes():
                    yield from self.copies.from_snapshot(log, ends[log], self._layout.replay_window_bytes)
        except (OSError, DamagedLog) as error:
            raise Refusal(f"the standby's copy could not be read: {error}") from None

    def tails(self, starts: Ends, ends: Ends) -> Iterator[Piece]:
        for log in self._logs:
            if starts[log] < ends[log]:
                yield from self.copies.span(log, "journal", starts[log], ends[log])

    def put(self, piece: Piece) -> None:
        self.copies.put(piece)

    def sync(self) -> None:
        self.copies.sync()

    def cut(self, ends: Ends) -> None:
        """The journals first, since they must never be ahead of the ledger."""
        own = self.ends()
        for log in (log for log in self._logs if ends[log] < own[log]):
            _log.warning("cutting %d bytes of %s that were never acknowledged", own[log] - ends[log], log)
            if folder := self.copies.shard_folder(log):
                folder.cut_back(ends[log])
            else:
                manifest_path(self._path, log).unlink(missing_ok=True)  # or the cut would look like a loss
                cut_log(self.copies.segments(log, writable=True), ends[log])
        self._folder.ledger.write(ends[LEDGER], b"")
        self._digests.clear()

    def clear(self, keep_aside: bool) -> None:
        self.copies.forget()
        self._digests.clear()
        for log, kind in product(self._logs, MAGIC):
            if self.copies.segments(log, kind).indexes():
                with suppress(DamagedLog):  # a buffer in shared memory would not go where its folder goes
                    drain(self.copies.segments(log, kind, writable=True))
                self.copies.segments(log, kind).end_buffer()
        roots = [root for root in (self._path, self._path / ARCHIVE_FOLDER) if root.is_dir()]
        number = next(
            n for n in count(1) if not any((r / SUPERSEDED_FOLDER / str(n)).exists() for r in roots)
        )
        for root in roots:  # the archive may be on another disk
            names = _COPIED + _DERIVED if keep_aside else _COPIED
            paths = [path for name in names for path in sorted(root.glob(name))]
            if keep_aside and paths:
                self._move(paths, root / SUPERSEDED_FOLDER / str(number))
            for path in () if keep_aside else paths:
                shutil.rmtree(path) if path.is_dir() else path.unlink()
            self._disk.sync_folder(root)

    def _move(self, paths: list[Path], aside: Path) -> None:
        _log.warning("this host's logs cannot be continued; they are kept in %s", aside)
        self._disk.make_folder(aside)
        for path in paths:
            path.rename(aside / path.name)
        self._disk.sync_folder(aside)
