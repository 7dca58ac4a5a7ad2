"""A gateway host's data folder: its copies of the event logs, and the highest epoch that it has followed."""

import shutil
from pathlib import Path

import msgspec

from vorvel_hft.errors import UserError
from vorvel_hft.storage.disk import DISK
from vorvel_hft.storage.segments import Segments
from vorvel_hft.venue.children.link.protocol import Handshake
from vorvel_hft.venue.folders.data_folder import REGISTRY_FILE, DataFolder

FOLLOWING_FILE = "following.json"
FOLLOWING_VERSION = 1
_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")


class _Following(msgspec.Struct, frozen=True, kw_only=True):
    version: int = FOLLOWING_VERSION
    epoch: int = 0
    segment_bytes: int = 0
    boot: str = ""  # the copies are never synced, so they hold only until the kernel stops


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

    def prepare(self, handshake: Handshake) -> list[tuple[Segments, int]]:
        """Each shard's segments, and a position from which its copy is sound, if it has anything there."""
        following = _Following(
            epoch=handshake.epoch, segment_bytes=handshake.segment_bytes, boot=_BOOT_ID.read_text()
        )
        if following != self._following:
            self.discard()
            with DISK.writing(self._folder.path / FOLLOWING_FILE) as file:
                file.write(msgspec.json.encode(following) + b"\n")
            self._following = following
        return [self._copy(shard, first, handshake) for shard, first in enumerate(handshake.first_segments)]

    def discard(self) -> None:
        for folder in self._folder.path.glob("shard-*"):
            shutil.rmtree(folder)

    def _copy(self, shard: int, first: int, handshake: Handshake) -> tuple[Segments, int]:
        old = Segments(self._folder.path, shard, "events", handshake.segment_bytes)
        kept = [index for index in old.indexes() if index >= first]
        if kept and kept == list(range(first, first + len(kept))):
            for index in set(old.indexes()).difference(kept):
                old.path(index).unlink()
        else:
            kept = []
            shutil.rmtree(old.folder, ignore_errors=True)
        segments = Segments(
            self._folder.path, shard, "events", handshake.segment_bytes, writable=True, first=first
        )
        # A segment is made before the log reaches it, so the end may be in the one before the newest.
        return segments, max(first, first + len(kept) - 2) * handshake.segment_bytes
