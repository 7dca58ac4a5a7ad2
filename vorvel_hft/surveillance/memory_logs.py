"""A script's logs, laid out in memory as a shard would have written them."""

from collections.abc import Iterable

from vorvel_hft.operations.ports import Store
from vorvel_hft.storage.durable_log import block_of
from vorvel_hft.storage.reader import StoredLog, page_ending_at
from vorvel_hft.storage.records import ENVELOPE
from vorvel_hft.surveillance._accumulator import BLOCK_BYTES_MAX
from vorvel_hft.surveillance.logs import Kind
from vorvel_hft.transport._transport import SEGMENT_HEADER_BYTES
from vorvel_hft.wire.codec import frames


class _Segment:
    """The only one of its log."""

    def __init__(self, blocks: Iterable[tuple[int, bytes]]) -> None:
        self._data = bytearray(SEGMENT_HEADER_BYTES)
        for time, payload in blocks:
            for part in [payload] if len(payload) <= BLOCK_BYTES_MAX else frames(payload):
                self._data += block_of(time, part)
        self.end = len(self._data)
        self.segment_bytes = 1 << (self.end + 2 * BLOCK_BYTES_MAX).bit_length()  # so that it is never full

    def path(self, index: int) -> str:
        return "a log in memory"

    def indexes(self) -> list[int]:
        return [0]

    def read_mark(self) -> int:
        return self.end

    def open(self, index: int) -> bytearray:
        return self._data

    def open_buffer(self) -> None:
        return None


class MemoryLogs:
    def __init__(
        self,
        ledger: Store,
        events: Iterable[Iterable[tuple[int, bytes]]],
        commands: Iterable[Iterable[tuple[int, int, bytes]]],
    ) -> None:
        """For each shard: runs of events with their times, and commands with their times and sessions."""
        self.ledger = ledger
        self._logs = {
            "events": [_Segment(blocks) for blocks in events],
            "journal": [_Segment((one[0], _record(*one)) for one in each) for each in commands],
        }

    def shards(self) -> list[int]:
        return list(range(len(self._logs["events"])))

    def open(self, shard: int, kind: Kind) -> StoredLog:
        segment = self._logs[kind][shard]
        return StoredLog(segment, page_ending_at(segment.end))


def _record(time: int, session: int, frame: bytes) -> bytes:
    padding = bytes(-len(frame) % 8)
    return ENVELOPE.pack(time, ENVELOPE.size + len(frame) + len(padding), session, 0) + frame + padding
