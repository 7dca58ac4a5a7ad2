"""A shard's stored logs, into its recovery. It recovers, or stops with a DamagedLog that names the place.

An input is a byte of options, and then blocks: a byte that says which log, a length, and the payload.
Checksums are made after the mutation, so that damage gets past them; a block may bring its own instead.
A recovery trusts the fields of a command whose checksum is right, so those alone are not forged.
"""

import functools
import struct
import tempfile
from pathlib import Path

from tests.fuzz.stories import STORIES
from tests.support.bare_engine import START, new_engine
from tests.support.rfq_listing import rfq_listing
from tests.support.stepped_venue import CONTROL, GATEWAY, SEGMENT_BYTES, SteppedShard, held_clock, words
from vorvel_hft.shard._shard import Shard
from vorvel_hft.storage._storage import DamagedLog
from vorvel_hft.storage.segments import Segments
from vorvel_hft.transport._transport import (
    COUNTERS,
    POSITIONS,
    SEGMENT_HEADER_BYTES,
    Log,
    LogReader,
    checksum,
)
from vorvel_hft.wire.codec import HEADER_BYTES
from vorvel_hft.wire.internal import Start

EXTENSIONS = ["vorvel_hft.storage._storage", "vorvel_hft.shard._shard", "vorvel_hft.market._engine"]

ENVELOPE = struct.Struct("<qHHI")  # time, size, session, marks
SEGMENTS_MAX = 100
ORDERS_MAX = 500  # a small engine is quicker to make
KINDS = "journal", "events"
IS_EVENTS, AS_IT_IS = 1, 2  # a block's first byte; with the second, its bytes go to the file with no header
WITH_EVENTS, SYNCED, UNMARKED = 1, 2, 4  # the options


@functools.cache
def _honest():
    found = []
    for story in STORIES:
        with tempfile.TemporaryDirectory() as folder:
            stepped = SteppedShard(Path(folder))
            for command in rfq_listing():
                stepped.rings[CONTROL].offer(command.encode(), START)
            for session, command in story:
                stepped.offer(session, command, ring=GATEWAY)
                stepped.run()
            logs = [
                [payload for _, payload in iter(LogReader(log).read, None)]
                for log in (stepped.journal, stepped.events)
            ]
        journal, events = (b"".join(_record(kind, one) for one in logs[kind]) for kind in (0, IS_EVENTS))
        framed = b"".join(_record(AS_IT_IS, _block(one)) for one in logs[0])
        found += [
            b"\0" + journal,
            bytes([WITH_EVENTS | SYNCED]) + journal + events,
            bytes([UNMARKED]) + framed,
        ]
    return found


def seeds():
    for data in _honest():
        with tempfile.TemporaryDirectory() as folder:
            assert run(data, Path(folder)), "a seed that is refused tests nothing"
    return _honest()


def split(data):
    records, data = [data[:1]], data[1:]
    while data:
        size = 3 + int.from_bytes(data[1:3], "little")
        records.append(data[:size])
        data = data[size:]
    return records


def run(data, folder):
    """True if it recovered."""
    options, *records = split(data or b"\0")
    stored = [b"", b""]
    for record in records:
        if not record[0] & (IS_EVENTS | AS_IT_IS) and not _known_frames().issuperset(_frames(record[3:])):
            continue
        if options[0] & WITH_EVENTS or not record[0] & IS_EVENTS:
            stored[record[0] & IS_EVENTS] += record[3:] if record[0] & AS_IT_IS else _block(record[3:])
    logs = [_log(folder, kind, content, options[0]) for kind, content in zip(KINDS, stored, strict=True)]
    shard = Shard(new_engine(orders_max=ORDERS_MAX), [], *logs, [], held_clock(), words(COUNTERS))
    try:
        shard.recover(Start(epoch=1, shard=0, shards=1).encode())
    except DamagedLog as error:
        assert ", offset " in str(error)  # noqa: PT017
        return False
    LogReader(logs[1]).read_frames(0, range(1 << 16))
    return True


def _frames(payload):
    """Those of a journal's block; none if it is not whole records, for then it must be refused."""
    frames = []
    while len(payload) >= ENVELOPE.size + HEADER_BYTES:
        _, size, _, _ = ENVELOPE.unpack_from(payload)
        length = int.from_bytes(payload[ENVELOPE.size : ENVELOPE.size + 4])
        if length < HEADER_BYTES or size != ENVELOPE.size + length + -length % 8 or size > len(payload):
            break
        frames.append(payload[ENVELOPE.size : ENVELOPE.size + length])
        payload = payload[size:]
    return [] if payload else frames


@functools.cache
def _known_frames():
    return {frame for data in _honest() for record in split(data) for frame in _frames(record[3:])}


def _record(kind, payload):
    return bytes([kind]) + len(payload).to_bytes(2, "little") + payload


def _block(payload):
    body = START.to_bytes(8, "little") + payload
    head = len(payload).to_bytes(4, "little") + checksum(body).to_bytes(4, "little")
    return head + body + bytes(-len(payload) % 8)


class _FewSegments(Segments):
    def create(self, index):
        assert index < SEGMENTS_MAX, "the recovery makes events without end"
        return super().create(index)


def _log(folder, kind, content, options):
    segments = _FewSegments(folder, 0, kind, SEGMENT_BYTES, writable=True)
    content = content[: SEGMENT_BYTES - SEGMENT_HEADER_BYTES]
    segments.write(SEGMENT_HEADER_BYTES, content)
    if options & SYNCED:
        segments.keep_mark(SEGMENT_HEADER_BYTES + len(content) // 8 * 8)
    if options & UNMARKED:
        segments.mark_path.unlink()
    return Log(segments, words(POSITIONS))
