"""A ring, with a real shard as its consumer."""

import dataclasses
import random
import time

import msgspec
import pytest

from tests.support.shorthand import BOND, MAKER, mass_quote, request_for_quotes, validation
from tests.support.small_venue import write_config
from tests.support.stepped_venue import GATEWAY, SteppedShard
from vorvel_hft.operations.ports import Access
from vorvel_hft.transport._transport import Ring, ring_bytes
from vorvel_hft.venue.config import load_config
from vorvel_hft.venue.config.planning import make_plan
from vorvel_hft.venue.config.reconcile import reconcile
from vorvel_hft.venue.ipc.shared_memory import SharedMemory
from vorvel_hft.wire.codec import HEADER_BYTES
from vorvel_hft.wire.messages import TEMPLATES, Command, Done, MassQuote, RfqRequest


def test_records_of_every_size_survive_many_turns_of_a_ring_that_is_kept_full(tmp_path):
    shard, draw = SteppedShard(tmp_path, ring_capacity=1 << 14), random.Random(1)
    sizes, events, refusals = [draw.choice([0, 1, 2, 7, 100]) for _ in range(200)], [], 0
    for seq, size in enumerate(sizes, 1):
        frame = dataclasses.replace(mass_quote(*[BOND] * size), seq=seq).encode()
        while not shard.rings[GATEWAY].offer(frame, shard.clock.now(), MAKER):
            refusals += 1
            events += shard.run()
    answers = [(e.command_seq, e.count) for e in events + shard.run() if isinstance(e, Done)]
    assert answers == list(enumerate(sizes, 1))
    assert refusals > 10


def test_a_gateways_ring_holds_every_sessions_window_of_the_largest_commands(folder):
    config = load_config(write_config(folder))
    plan = make_plan(
        config, reconcile(None, config, time.time_ns()), Access(sessions=(), rates={}, session_members={})
    )
    largest = request_for_quotes(*"12345678").encode()
    commands = [kind for kind in TEMPLATES.values() if issubclass(kind, Command)]
    assert {kind for kind in commands if kind.LAYOUT.groups} == {MassQuote, RfqRequest}
    assert max(HEADER_BYTES + kind.LAYOUT.struct.size for kind in commands) < len(largest)

    ring = SharedMemory.create(msgspec.structs.replace(plan, run_dir=str(folder))).ring(0, 0)
    overshoot = [validation().encode()] * 16 + [mass_quote(*[BOND] * 100).encode()] * 3
    for _ in range(16):  # the sessions that can be added while the venue runs
        assert all(ring.offer(frame, 1) for frame in [largest] * 256 + overshoot)


@pytest.mark.parametrize("capacity", [0, 1 << 13, 3 << 14])
def test_a_capacity_that_is_too_small_or_no_power_of_two_is_refused(capacity):
    with pytest.raises(ValueError, match="power of two"):
        Ring(bytearray(ring_bytes(capacity)))
