"""The data folder: its lock, and the small files that the supervisor keeps beside the shards' logs."""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import msgspec

from vorvel_hft.errors import UserError
from vorvel_hft.fix.manifest import prepare_manifests
from vorvel_hft.posttrade.settings import PostTradeSettings
from vorvel_hft.posttrade.stored_settings import SETTINGS_FILE, StoredSettings
from vorvel_hft.storage._storage import DamagedLog
from vorvel_hft.storage.disk import DISK
from vorvel_hft.venue.folders.endpoints import ENDPOINTS_FILE, Endpoints, read_endpoints
from vorvel_hft.venue.folders.registry import REGISTRY_VERSION, Registry
from vorvel_hft.venue.folders.resharding import check_snapshots, settle_shards, stage_shards

REGISTRY_FILE = "registry.json"
LEDGER_FILE = "ledger.log"
ORPHANS_WAIT_S = 10
_LOCK_RETRY_S = 0.02
_NO_LOCK = -1


class _Versioned(msgspec.Struct):
    version: int


class LedgerFile:
    """The ledger's file. It holds password hashes, so only its owner can read it."""

    def __init__(self, path: Path, folder_fd: int) -> None:
        self.name = str(path)
        self._folder_fd = folder_fd

    def read(self) -> bytes:
        try:
            return Path(self.name).read_bytes()
        except FileNotFoundError:
            return b""
        except OSError as error:
            raise UserError(f"{self.name}: cannot be read: {error.strerror}") from None

    def write(self, offset: int, data: bytes) -> None:
        try:
            fd = os.open(self.name, os.O_WRONLY | os.O_CREAT, 0o600)
            try:
                self._replace_tail(fd, offset, data)
            finally:
                os.close(fd)
        except OSError as error:
            raise UserError(
                f"{self.name}: cannot be written, so nothing was done: {error.strerror}"
            ) from None

    def _replace_tail(self, fd: int, offset: int, data: bytes) -> None:
        if os.fstat(fd).st_size < offset:
            raise OSError(0, "it was cut or removed while the venue ran")
        try:
            os.ftruncate(fd, offset)
            written = 0
            while written < len(data):
                written += os.pwrite(fd, memoryview(data)[written:], offset + written)
            os.fsync(fd)
            if not offset:
                os.fsync(self._folder_fd)
        except OSError:
            with suppress(OSError):  # or a later start could complete what was reported as not done
                os.ftruncate(fd, offset)
                os.fsync(fd)
            raise


class DataFolder:
    """Without the lock, it is only for reading."""

    def __init__(self, path: Path, lock_fd: int = _NO_LOCK) -> None:
        self.path = path
        self.lock_fd = lock_fd  # workers inherit it, so the lock lasts as long as any of them
        self.ledger = LedgerFile(path / LEDGER_FILE, lock_fd)

    def read_registry(self) -> Registry | None:
        """None if nothing binds the configuration yet: no start got as far as a log."""
        file = self.path / REGISTRY_FILE
        has_logs = any(self.path.glob("shard-*/*/*"))
        restore = "restore the data folder from a backup, or use a new one"
        try:
            data = file.read_bytes()
            if (version := msgspec.json.decode(data, type=_Versioned).version) > REGISTRY_VERSION:
                problem = f"its format is version {version}, and this release reads up to {REGISTRY_VERSION}"
                raise UserError(f"{file}: {problem}; run the release that wrote it, or a later one")
            registry = msgspec.json.decode(data, type=Registry)
        except FileNotFoundError:
            if has_logs:
                raise UserError(f"{file}: missing, and the logs mean nothing without it; {restore}") from None
            return None
        except OSError as error:
            raise UserError(f"{file}: cannot be read: {error.strerror}") from None
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
            raise UserError(f"{file}: damaged ({error}); {restore}") from None
        for shard in range(registry.shards if registry.opened else 0):
            if not any((journal := self.path / f"shard-{shard}" / "journal").glob("*")):
                raise UserError(f"{journal}: missing or empty, although this venue has run; {restore}")
        return registry if has_logs else None

    def registry_for_a_start(self) -> Registry | None:
        """As read_registry, but it also refuses a folder whose shards would recover to the wrong state."""
        if registry := self.read_registry():
            try:
                check_snapshots(self.path, registry)
            except DamagedLog as error:
                raise UserError(str(error)) from None
        return registry

    def write_registry(self, registry: Registry) -> None:
        """With another number of shards than before, it moves the instruments too, or raises a Fault."""
        known = self.read_registry() if (self.path / REGISTRY_FILE).exists() else None
        try:
            if known:
                settle_shards(self.path, known)
            if known and known.shards != registry.shards:
                stage_shards(self.path, known, registry)
            self._write(REGISTRY_FILE, registry)
            settle_shards(self.path, registry)
        except DamagedLog as error:
            raise UserError(str(error)) from None
        except OSError as error:
            raise UserError(f"{error.filename}: the shards cannot be changed: {error.strerror}") from None

    def store_settings(self, posttrade: PostTradeSettings) -> None:
        """The usual ones leave no file."""
        if posttrade == PostTradeSettings():
            (self.path / SETTINGS_FILE).unlink(missing_ok=True)
        else:
            self._write(SETTINGS_FILE, StoredSettings(posttrade=posttrade))

    def expect_fix_logs(self, gateways: list[str], may_have_run: bool) -> None:
        try:
            prepare_manifests(self.path, gateways, may_have_run)
        except OSError as error:
            raise UserError(f"{error.filename}: cannot be written: {error.strerror}") from None

    def publish(self, endpoints: Endpoints) -> None:
        self._write(ENDPOINTS_FILE, endpoints)

    def unpublish(self) -> None:
        with suppress(OSError):
            (self.path / ENDPOINTS_FILE).unlink()

    def _write(self, name: str, content: msgspec.Struct) -> None:
        """After a crash or a power cut, the file is the old one or the new one, whole."""
        draft = self.path / f"{name}.new"
        try:
            draft.write_bytes(msgspec.json.format(msgspec.json.encode(content)) + b"\n")
            DISK.put_in_place(draft, self.path / name)
        except OSError as error:
            with suppress(OSError):
                draft.unlink()
            raise UserError(f"{self.path / name}: cannot be written: {error.strerror}") from None


@contextmanager
def lock_data_folder(path: Path) -> Iterator[DataFolder]:
    """Makes the folder if need be. The lock is on the folder itself, so there is no lock file to delete."""
    try:
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock_fd = os.open(path, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        cause = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise UserError(f"{path}: cannot be the data folder: {cause}") from None
    try:
        _lock(path, lock_fd)
        folder = DataFolder(path, lock_fd)
        folder.unpublish()
        try:
            yield folder
        finally:
            folder.unpublish()
    finally:
        os.close(lock_fd)  # not LOCK_UN, which would also release it for a worker that is still there


def _lock(path: Path, lock_fd: int) -> None:
    """The workers of a supervisor that was killed are about to exit, so those alone are waited for."""
    deadline = time.monotonic() + ORPHANS_WAIT_S
    while True:
        try:
            fcntl.flock(lock_fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return
        except BlockingIOError:
            pass
        except OSError as error:
            raise UserError(f"{path}: cannot be locked: {error.strerror}; use a local disk") from None
        holder = "another venue"
        with suppress(OSError, ValueError):
            endpoints = read_endpoints(path)
            if os.path.exists(f"/proc/{endpoints.pid}"):
                holder += f" (process {endpoints.pid})"
            elif time.monotonic() < deadline:
                time.sleep(_LOCK_RETRY_S)
                continue
            else:
                holder += f" (its workers are processes {', '.join(map(str, endpoints.workers.values()))})"
        raise UserError(f"{path}: {holder} is using this data folder; stop it, or choose another data_dir")
