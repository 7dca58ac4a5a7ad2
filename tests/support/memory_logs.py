"""Logs in memory, written as a shard would write them, and the layout of a segment file."""

import struct

import numpy as np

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
        self.full = False

    def path(self, index: int) -> str:
        return f"segment {index}"

    def open(self, index: int) -> bytearray:
        return self.all[index]

    def create(self, index: int) -> bytearray:
        if index not in self.all:
            if self.full:
                raise OSError(28, "No space left on device")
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
