"""A gateway's ring carried to the shard's host, over a simulated network."""

from random import Random

import pytest

from tests.support.aeron_endpoints import OPEN, Bridge, command
from vorvel_hft.wire.internal import CloseSession, OpenSession, Start

CLOSED_FOR_IT = CloseSession(session=1, token=0).encode()


@pytest.mark.parametrize("seed", range(8))
def test_each_command_arrives_once_and_in_order_whatever_the_network_and_the_shard_do(seed):
    bridge, random = Bridge(), Random(seed)
    bridge.near.offer(OPEN, 0)
    sent, arrived = [OPEN], []
    for step in range(1500):
        for _ in range(random.randrange(20) * (step < 1000)):
            if bridge.near.offer(frame := command(len(sent)), 0, session=1):
                sent.append(frame)
        end = random.choice(bridge.ends)
        if step >= 1000:
            end.cut = end.held = False
        elif random.random() < 0.1:
            end.cut, end.held = random.random() < 0.3, random.random() < 0.3
        elif end.in_flight and random.random() < 0.3:
            message = bytearray(end.in_flight[0])
            message[random.randrange(len(message))] ^= random.randrange(2)
            end.in_flight.append(bytes(message))
            random.shuffle(end.in_flight)
        bridge.run(1)
        if random.random() < 0.05:
            arrived += bridge.frames()
    assert len(sent) > 1000
    assert arrived + bridge.frames() == sent


def test_a_command_is_stamped_on_receipt_whatever_the_gateway_wrote():
    bridge = Bridge()
    bridge.run()
    bridge.near.offer(OPEN, 7)
    bridge.run(1)
    assert bridge.take() == [(bridge.clock.now(), OPEN)]


@pytest.mark.parametrize("end", [lambda bridge: bridge.receiver.finish(), Bridge.start_receiver])
def test_open_sessions_are_closed_when_the_link_ends_or_the_receiver_restarts(end):
    bridge = Bridge()
    bridge.near.offer(OPEN, 0)
    bridge.run()
    end(bridge)
    bridge.near.offer(command(1), 0, session=1)
    bridge.run()
    assert bridge.frames() == [OPEN, CLOSED_FOR_IT]


def test_a_new_link_takes_nothing_that_was_in_flight_from_the_old():
    bridge = Bridge()
    bridge.run()
    bridge.near.offer(OPEN, 0)
    bridge.sender.work()
    bridge.begin(token=2)
    bridge.run()
    assert bridge.frames() == []


@pytest.mark.parametrize(
    ("frame", "session"),
    [
        (command(1), 2),
        (OpenSession(session=2, token=1, cancel_on_disconnect=False).encode(), 0),
        (CloseSession(session=2, token=1).encode(), 0),
        (Start(epoch=9, shard=0, shards=1).encode(), 0),
        (command(1), 0),
        (OPEN, 1),
        (command(1)[:-8], 1),
    ],
    ids=["command", "opening", "closing", "control", "as the operator", "internal", "short"],
)
def test_what_is_not_the_gateways_to_send_never_reaches_the_shard(frame, session):
    bridge = Bridge()
    bridge.near.offer(OPEN, 0)
    bridge.run()
    bridge.near.offer(frame, 0, session)
    bridge.near.offer(command(1), 0, session=1)
    bridge.run()
    assert bridge.receiver.refused
    assert bridge.frames() == [OPEN]
