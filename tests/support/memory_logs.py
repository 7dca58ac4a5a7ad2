"""Logs in memory, written as a shard would write them, and the layout of a segment file."""

import os
import struct
import tempfile
from pathlib import Path

import numpy as np

from tests.support.fragile_disk import QuickDisk
from vorvel_hft.storage.segments import Segments
from vorvel_hft.transport._transport import (
    COMMITTED,
    POSITIONS,
    SEGMENT_HEADER_BYTES,
    Log,
    LogReader,
    checksum,
)

BLOCK = struct.Struct("<IIq")  # size, checksum, time
NEXT_SEGMENT = 2**32 - 1
SEGMENT_BYTES = 1 << 18
_OLDEST_OFFSET = 256  # in a log buffer's header
_PAYLOAD_BYTES_MAX = 1 << 16


def block_offsets(path):
    data, offset, offsets = path.read_bytes(), SEGMENT_HEADER_BYTES, []
    while (size := BLOCK.unpack_from(data, offset)[0]) not in (0, NEXT_SEGMENT):
        offsets.append(offset)
        offset += BLOCK.size + (size + 7) // 8 * 8
    return offsets


class MemorySegments:
    def __init__(self, segment_bytes: int = SEGMENT_BYTES) -> None:
        self.segment_bytes = segment_bytes
        self.all: dict[int, bytearray] = {}

    def path(self, index: int) -> str:
        return f"segment {index}"

    def open(self, index: int) -> bytearray:
        return self.all[index]

    def open_buffer(self) -> None:
        return None

    def create(self, index: int) -> bytearray:
        if index not in self.all:
            self.all[index] = bytearray(self.segment_bytes)
        return self.all[index]


class MemoryLog:
    def __init__(self, segment_bytes: int = SEGMENT_BYTES) -> None:
        self.segments = MemorySegments(segment_bytes)
        self.positions = np.zeros(POSITIONS, np.int64)
        self.log = Log(self.segments, self.positions)

    def append(self, payload: bytes, time: int = 1) -> None:
        size = self.segments.segment_bytes
        index, offset = divmod(max(self.log.committed, SEGMENT_HEADER_BYTES), size)
        if size - offset < _PAYLOAD_BYTES_MAX + 32:
            struct.pack_into("<I", self.segments.open(index), offset, NEXT_SEGMENT)
            index, offset = index + 1, SEGMENT_HEADER_BYTES
        sealed = struct.pack("<q", time) + payload
        block = struct.pack("<II", len(payload), checksum(sealed)) + sealed + bytes(-len(payload) % 8)
        self.segments.create(index)[offset : offset + len(block)] = block
        self.positions[COMMITTED] = index * size + offset + len(block)

    def blocks(self, start: int = 0) -> list[tuple[int, bytes]]:
        return list(iter(LogReader(self.log, start).read, None))


class FileLog:
    """One that a receiver can append to. It begins with the blocks of `source`, or else at `start`."""

    def __init__(self, segment_bytes=SEGMENT_BYTES, source=None, start=SEGMENT_HEADER_BYTES):
        self._folder, self.disk = tempfile.TemporaryDirectory(), QuickDisk()
        first = start // segment_bytes
        self.segments = Segments(
            Path(self._folder.name), 0, "events", segment_bytes, writable=True, disk=self.disk, first=first
        )
        if source:
            start = write_files(self.segments, source)
        self.log = Log(self.segments, np.zeros(POSITIONS, np.int64))
        self.log.page[COMMITTED] = start
        self.log.begin_buffer(start)

    blocks = MemoryLog.blocks

    def __del__(self):
        self._folder.cleanup()


def write_files(segments, source):
    """Gives the end of the log."""
    for index, data in source.segments.all.items():
        segments.write(index * len(data) + SEGMENT_HEADER_BYTES, bytes(data[SEGMENT_HEADER_BYTES:]))
    return source.log.committed


def flip_bit(segments, position):
    index, offset = divmod(int(position), segments.segment_bytes)
    with segments.path(index).open("r+b") as file:
        byte = os.pread(file.fileno(), 1, offset)[0]
        os.pwrite(file.fileno(), bytes([byte ^ 1]), offset)


def lap_readers(log):
    """Whoever reads the log so far must now go to the files, as if its buffer had gone round."""
    log.segments.write_out(buffer := log.segments.open_buffer())
    os.pwrite(buffer.fd, buffer.head.to_bytes(8, "little"), _OLDEST_OFFSET)
