"""Checksums, and readers at the edges of segments."""

import random

import pytest

from tests.support.shorthand import BROKER1, BROKER2, buy, decoded
from tests.support.stepped_venue import CONTROL, SEGMENT_BYTES, SteppedShard
from vorvel_hft.transport._transport import SEGMENT_HEADER_BYTES, LogReader, checksum
from vorvel_hft.wire.internal import Advance
from vorvel_hft.wire.messages import OrderReport

KNOWN_ANSWERS = [
    (b"", 0),
    (b"a", 0xC1D04330),
    (b"123456789", 0xE3069283),
    (bytes(32), 0x8A9136AA),
    (b"\xff" * 32, 0x62A8AB43),
    (bytes(range(32)), 0x46DD794E),
    (bytes(reversed(range(32))), 0x113FDB5C),
]


@pytest.mark.parametrize("portable", [False, True])
def test_the_checksum_is_crc_32c(portable):
    assert [(data, checksum(data, portable)) for data, _ in KNOWN_ANSWERS] == KNOWN_ANSWERS


def test_both_checksums_agree_at_every_length():
    data = random.Random(1).randbytes(2500)
    assert all(checksum(data[:n]) == checksum(data[:n], portable=True) for n in range(len(data)))


def test_a_reader_stops_where_the_log_ends_at_the_start_of_a_segment_and_goes_on_from_there(tmp_path):
    shard = SteppedShard(tmp_path)
    reader, wanted = LogReader(shard.events), {OrderReport.HEADER.template}
    while shard.events.committed < SEGMENT_BYTES:
        shard.offer(BROKER1, buy(str(shard.seqs[BROKER1])))
        shard.run()
        shard.rings[CONTROL].offer(Advance().encode(), shard.clock.now())  # it makes no event
        shard.run()
    assert shard.events.committed == SEGMENT_BYTES + SEGMENT_HEADER_BYTES
    assert len(reader.read_frames(BROKER1, wanted)) == shard.seqs[BROKER1]
    assert reader.read() is None
    shard.offer(BROKER2, buy("next"))
    events = shard.run()
    assert [decoded(frame) for _, frame in reader.read_frames(BROKER2, wanted)] == [events]
