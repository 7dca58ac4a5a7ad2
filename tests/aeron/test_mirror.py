"""A log's mirror, over a simulated network."""

from random import Random

import pytest

from tests.support.aeron_endpoints import Mirror
from tests.support.memory_logs import SEGMENT_BYTES, FileLog, MemoryLog
from vorvel_hft.monitor.counters import slot_of


@pytest.mark.parametrize("seed", range(12))
def test_the_copy_ends_up_equal_whatever_the_network_and_the_ends_do(seed):
    mirror, random = Mirror(), Random(seed)
    for _ in range(600):
        if random.random() < 0.3:
            mirror.source.append(random.randbytes(random.choice([1, 9, 300, 300, 20_000, 65_536])))
        end = random.choice(mirror.ends)
        fault = random.randrange(40)
        if fault == 0:
            random.choice([mirror.start_sender, mirror.start_receiver, end.reconnect])()
        elif fault < 5:
            end.cut, end.held, end.up = random.random() < 0.3, random.random() < 0.3, random.random() < 0.8
        elif fault < 15 and end.in_flight:
            message = bytearray(end.in_flight[0])
            message[random.randrange(min(len(message), random.choice([64, 2**20])))] ^= 1
            random.shuffle(end.in_flight)
            end.in_flight.append(bytes(random.choice([message, message[:-5], end.in_flight[0]])))
        mirror.clock.hold(mirror.clock.now() + 10_000_000)
        random.choice([mirror.sender, mirror.receiver]).work()
        assert mirror.replicated <= mirror.copy.log.committed <= max(mirror.source.log.committed, 64)
    for end in mirror.ends:
        end.cut, end.held, end.up = False, False, True
    mirror.run(300)
    assert mirror.copy.blocks() == mirror.source.blocks()
    assert mirror.replicated == mirror.source.log.committed > 3 * SEGMENT_BYTES


def test_a_lost_last_block_is_noticed_and_filled_from_the_log():
    mirror = Mirror()
    mirror.run()
    mirror.source.append(b"last")
    mirror.sender.work()
    mirror.ends[0].reconnect()
    mirror.run()
    assert mirror.copy.blocks() == [(1, b"last")]
    assert mirror.counters[slot_of("gap_fills")] == 1


def test_a_late_receiver_can_start_in_the_middle():
    mirror = Mirror()
    for number in range(30):
        if number == 21:
            start = mirror.source.log.committed
        mirror.source.append(bytes([number]) * 30_000)
    mirror.copy = FileLog(start=start)
    mirror.start_receiver(start=start)
    mirror.run()
    assert mirror.copy.blocks(start) == mirror.source.blocks()[21:]
    assert min(mirror.copy.segments.indexes()) == start // SEGMENT_BYTES > 0


@pytest.mark.parametrize("own", [[b"one", b"TWO"], [b"one", b"two", b"three", b"four"]])
def test_a_copy_with_another_history_is_refused_and_confirms_nothing(own):
    mirror = Mirror()
    for payload in (b"one", b"two", b"three"):
        mirror.source.append(payload)
    other = MemoryLog()
    for payload in own:
        other.append(payload)
    mirror.copy = FileLog(source=other)
    mirror.start_receiver()
    mirror.run()
    assert (mirror.sender.refusal, mirror.receiver.refusal, mirror.replicated) == ("diverged", "diverged", 0)
    assert [payload for _, payload in mirror.copy.blocks()] == own


def test_a_receiver_learns_that_its_segment_is_gone_or_of_another_size():
    mirror = Mirror()
    for _ in range(10):
        mirror.source.append(bytes(60_000))
    del mirror.source.segments.all[0]
    mirror.run()
    assert mirror.receiver.refusal == "gone"
    mirror.copy = FileLog(2 * SEGMENT_BYTES)
    mirror.start_receiver()
    mirror.run()
    assert mirror.receiver.refusal == "segment_bytes"


def test_an_older_epoch_is_refused_and_learns_of_the_newer():
    mirror = Mirror(epoch=2)
    mirror.source.append(b"stale")
    mirror.run()
    assert (mirror.copy.blocks(), mirror.replicated, mirror.sender.peer_epoch) == ([], 0, 2)


def test_another_token_is_ignored():
    mirror = Mirror(token=7)
    mirror.source.append(b"not for this pairing")
    mirror.run()
    assert (mirror.copy.blocks(), mirror.replicated, mirror.sender.heard) == ([], 0, 0)


@pytest.mark.parametrize("content", ["journal", "events"])
def test_a_block_that_would_lead_a_reader_astray_is_not_written(content):
    mirror = Mirror(content=content)
    mirror.source.append(bytes(64))
    mirror.run()
    assert mirror.copy.blocks() == []


def test_a_full_disk_stops_the_receiver_with_the_cause():
    mirror = Mirror()
    mirror.copy.disk.full = True
    for _ in range(10):
        mirror.source.append(bytes(60_000))
    with pytest.raises(OSError, match="No space"):
        mirror.run()
    assert mirror.replicated < SEGMENT_BYTES
