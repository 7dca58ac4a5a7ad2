"""What the log writer's threads do for an appender: they write its buffer out, and sync the files."""

from tests.support.durable_shard import SteppedDurableShard
from tests.support.stepped_venue import SEGMENT_BYTES
from tests.support.waiting import wait_until
from vorvel_hft.storage.disk import Disk


def test_the_background_syncs_both_logs_across_segments(tmp_path):
    durable = SteppedDurableShard(tmp_path, Disk(), sync_interval_ms=10)
    logs = durable.shard.journal, durable.shard.events
    durable.shard.start()
    while durable.shard.journal.committed < 2 * SEGMENT_BYTES:
        durable.trade(rounds=3)
        wait_until(lambda: all(log.segments.read_mark() == log.committed for log in logs))
    published = durable.blocks()
    durable.shard.close()
    assert SteppedDurableShard(tmp_path).blocks()[: len(published)] == published
