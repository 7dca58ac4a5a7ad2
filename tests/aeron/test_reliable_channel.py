"""The reliable channel, over a simulated network."""

from random import Random

import pytest

from tests.support.memory_channel import memory_pair
from vorvel_hft.aeron.reliable_channel import MESSAGE_BYTES_MAX, ReliableChannel
from vorvel_hft.transport._transport import Clock

TIMEOUT_NS = 3_000_000_000


class Pair:
    def __init__(self, seed=0):
        self.clock, self.random = Clock(), Random(seed)
        self.clock.hold(1)
        self.ends = memory_pair(capacity=8)
        self.heard = [[], []]
        self.channels = [self.start(0), self.start(1)]
        self.run(5)

    def start(self, side):
        note = self.heard[side].append
        return ReliableChannel(
            self.ends[side],
            self.clock,
            TIMEOUT_NS,
            on_message=note,
            on_connect=lambda: note("up"),
            on_disconnect=lambda: note("down"),
            epoch=side + 1,
            random=self.random,
        )

    def run(self, steps):
        for _ in range(steps):
            self.clock.hold(self.clock.now() + 50_000_000)
            for channel in self.channels:
                channel.work()


@pytest.mark.parametrize("seed", range(5))
def test_messages_arrive_once_and_in_order_through_loss_repeats_and_damage(seed):
    pair = Pair(seed)
    random = pair.random
    messages = [random.randbytes(random.choice([0, 5, 2**15, 100_000])) for _ in range(60)]
    for message in messages:
        pair.channels[0].send(message)
        flying = random.choice(pair.ends).in_flight
        if flying and random.random() < 0.5:
            first = flying.popleft()
            flying.extend(random.choice([[], [first, first], [first[:-1]], [b"\0" + first[1:]]]))
        pair.run(1)
    pair.run(100)
    assert pair.heard == [["up"], ["up", *messages]]
    assert pair.channels[0].unconfirmed_bytes == 0
    assert [channel.peer_epoch for channel in pair.channels] == [2, 1]


def test_silence_ends_the_connection_and_nothing_of_it_turns_up_later():
    pair = Pair()
    first = pair.channels[0].connection
    for end in pair.ends:
        end.held = True
    pair.channels[0].send(b"late")
    pair.run(55)
    assert pair.heard == [["up"], ["up"]]
    pair.run(10)
    for end in pair.ends:
        end.held = False
    pair.run(10)
    assert pair.heard == [["up", "down", "up"]] * 2
    assert pair.channels[0].connection == pair.channels[1].connection != first


def test_a_restart_of_the_other_end_is_seen_before_the_timeout():
    pair = Pair()
    pair.channels[1] = pair.start(1)
    pair.run(8)
    pair.channels[1].send(b"back")
    pair.run(1)
    assert pair.heard[0] == ["up", "down", "up", b"back"]


def test_a_message_over_the_limit_is_refused():
    with pytest.raises(ValueError, match="at most"):
        Pair().channels[0].send(bytes(MESSAGE_BYTES_MAX + 1))
