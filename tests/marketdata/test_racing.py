"""A reader against a writer in another process that never waits for it."""

import mmap
import subprocess
import sys

import pytest

from tests.support.feed_scripts import ROOT, crossing, listed
from tests.support.stepped_feed import Follower, decoded, play
from vorvel_hft.marketdata._subscriber import Subscription
from vorvel_hft.wire import feed

# Every message agrees with itself, so one that was copied while it was being overwritten would not.
WRITER = """
import itertools, os
from tests.support.stepped_feed import play, record
from tests.support.feed_scripts import crossing, listed
from vorvel_hft.wire import internal

stepped = play(listed() + crossing(1, 1, "50"), ring_bytes=1 << 13)
blocks = [
    b"".join(
        record(internal.SetPrice(instrument=1, kind=kind, price=price).encode(), stepped.time)
        for kind in (0, 1)
    )
    for price in range(400_000, 600_000, 1001)
]
parent = os.getppid()
for turn in itertools.count():
    for block in blocks:
        stepped.builder.apply(0, block, stepped.time)
    for step in range(20 * turn, 20 * turn + 20):
        notice = internal.Notice(step=2**40 + step, text=str(step % 10) * 400)
        stepped.builder.apply(0, record(notice.encode(), stepped.time), stepped.time)
    if not turn:
        print(stepped.memory_fd, flush=True)
    if os.getppid() != parent:
        break
"""


@pytest.mark.system
def test_it_never_gets_a_torn_message_or_misses_one_unawares():
    with subprocess.Popen([sys.executable, "-c", WRITER], stdout=subprocess.PIPE, cwd=ROOT) as writer:
        try:
            with open(f"/proc/{writer.pid}/fd/{int(writer.stdout.readline())}", "rb") as file:
                subscription = Subscription(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
            chunks, seq, gaps = [], None, 0
            while sum(map(len, chunks)) < 4_000_000:
                chunks += filter(None, [subscription.read(2048) for _ in range(1000)])
        finally:
            writer.kill()
    for message in decoded(b"".join(chunks)):
        if isinstance(message, feed.Gap | feed.SnapshotStart):
            seq, gaps = message.seq, gaps + isinstance(message, feed.Gap)
        elif isinstance(message, feed.State | feed.Event) and not message.restated:
            assert message.seq == (seq := seq + 1)
        if isinstance(message, feed.Status):
            assert message.limit2_low < message.dynamic_price == message.reference_price < message.limit2_high
        elif isinstance(message, feed.Notice):
            assert message.text == str((message.notice_id - 2**40) % 10) * 400
    assert gaps


def test_a_reader_is_lapped_once_the_writers_next_frame_could_reach_it():
    """Bytes that still look like frames must not be trusted, and often they do."""
    ring_bytes, size = 1 << 13, len(feed.Heartbeat().encode())
    stepped = play(listed() + crossing(1, 1, "50"), ring_bytes=ring_bytes)
    follower = Follower(stepped.memory)
    most = (ring_bytes - 1024) // size
    for count, gaps in ((most, 0), (most + 1, 1), (ring_bytes, 2)):  # the last ends on a frame's boundary
        follower.catch_up()
        for _ in range(count):
            stepped.builder.beat(stepped.time)
        assert follower.catch_up().gaps == gaps
