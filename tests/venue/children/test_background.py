"""The thread that readies segments."""

import os

from tests.support.stepped_venue import SEGMENT_BYTES
from tests.support.waiting import wait_until
from vorvel_hft.storage._storage import BackgroundReader
from vorvel_hft.storage.segments import Segments
from vorvel_hft.venue.children.background import BackgroundWork


def test_the_next_segment_is_readied_when_a_log_moves_on(tmp_path):
    background = BackgroundWork(os.sched_getaffinity(0), BackgroundReader(print))
    segments = Segments(tmp_path, 0, "journal", SEGMENT_BYTES, writable=True, on_move=background.wake)
    background.logs.append(segments)
    background.start()
    segments.open(1)
    wait_until(segments.path(2).exists)
    background.stop()
    assert segments.indexes() == [0, 1]
