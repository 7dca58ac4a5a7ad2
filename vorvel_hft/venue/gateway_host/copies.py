"""A gateway host's data folder: its copies of the event logs, and the highest epoch that it has followed."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import msgspec

from vorvel_hft.errors import UserError
from vorvel_hft.storage._storage import DamagedLog
from vorvel_hft.storage.disk import DISK
from vorvel_hft.storage.durable_log import DurableLog
from vorvel_hft.storage.log_buffer import remove_buffer
from vorvel_hft.storage.segments import Segments
from vorvel_hft.venue.children.link.protocol import Handshake
from vorvel_hft.venue.folders.data_folder import REGISTRY_FILE, DataFolder
from vorvel_hft.venue.ipc.shared_memory import SharedMemory

FOLLOWING_FILE = "following.json"
FOLLOWING_VERSION = 1
_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")


class _Following(msgspec.Struct, frozen=True, kw_only=True):
    version: int = FOLLOWING_VERSION
    epoch: int = 0
    segment_bytes: int = 0
    boot: str = ""  # release 0.2.0 never synced its copies, so they hold only until the kernel stops


class Copies:
    def __init__(self, folder: DataFolder) -> None:
        self._folder = folder
        file = folder.path / FOLLOWING_FILE
        if (folder.path / REGISTRY_FILE).exists() or (not file.exists() and any(folder.path.glob("shard-*"))):
            raise UserError(f"{folder.path}: it is the data folder of shards; give a gateway host its own")
        try:
            self._following = msgspec.json.decode(file.read_bytes(), type=_Following)
        except FileNotFoundError:
            self._following = _Following()
        except (OSError, msgspec.DecodeError, UnicodeDecodeError) as error:
            raise UserError(f"{file}: cannot be read ({error}); empty the data folder") from None
        if (version := self._following.version) > FOLLOWING_VERSION:
            raise UserError(f"{file}: its format is version {version}; run the release that wrote it")

    @property
    def epoch(self) -> int:
        return self._following.epoch

    @property
    def segment_bytes(self) -> int:
        return self._following.segment_bytes

    @contextmanager
    def opened(self, handshake: Handshake, memory: SharedMemory) -> Iterator[list[DurableLog]]:
        """Each shard's copy, ready for a receiver to append to, with its log writer running."""
        following = _Following(
            epoch=handshake.epoch, segment_bytes=handshake.segment_bytes, boot=_BOOT_ID.read_text()
        )
        if following != self._following:
            self.discard()
            with DISK.writing(self._folder.path / FOLLOWING_FILE) as file:
                file.write(msgspec.json.encode(following) + b"\n")
            self._following = following
        with ExitStack() as stack:
            copies = []
            for shard, first in enumerate(handshake.first_segments):
                copies.append(copy := self._copy(shard, first, memory))
                stack.callback(_close, copy)
                copy.start()
            yield copies

    def discard(self) -> None:
        for folder in self._folder.path.glob("shard-*"):
            _remove(folder / "events")
            shutil.rmtree(folder)

    def _copy(self, shard: int, first: int, memory: SharedMemory) -> DurableLog:
        path, size, buffer = self._folder.path, memory.plan.segment_bytes, memory.plan.durability.buffer
        page, old = memory.log(shard, "events").page, Segments(path, shard, "events", size)
        kept = [index for index in old.indexes() if index >= first]
        if kept and kept == list(range(first, first + len(kept))):
            for index in set(old.indexes()).difference(kept):
                old.path(index).unlink()
            with suppress(DamagedLog):  # it is only a copy, and is fetched again
                return DurableLog(path, shard, size, page, [], "process", buffer=buffer, kind="events")
        _remove(old.folder)
        return DurableLog(path, shard, size, page, [], "process", buffer=buffer, kind="events", first=first)


def _close(copy: DurableLog) -> None:
    with suppress(OSError):  # the receiver has reported it
        copy.close()


def _remove(folder: Path) -> None:
    remove_buffer(folder)
    shutil.rmtree(folder, ignore_errors=True)
