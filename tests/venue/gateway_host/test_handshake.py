"""What a gateway host accepts from the shards' host, and what it keeps of the event logs."""

from types import SimpleNamespace

import msgspec
import numpy as np
import pytest
from msgspec.structs import replace

from tests.support.memory_channel import memory_pair
from tests.support.memory_logs import MemoryLog
from tests.support.small_venue import PASSWORD
from vorvel_hft.aeron._aeron import LogSender
from vorvel_hft.storage.settings import DurabilitySettings
from vorvel_hft.transport._transport import COUNTERS, POSITIONS, Clock
from vorvel_hft.venue.children.link import protocol
from vorvel_hft.venue.config import hash_password
from vorvel_hft.venue.config.plan import SessionPlan
from vorvel_hft.venue.folders.data_folder import lock_data_folder
from vorvel_hft.venue.folders.registry import Capacity
from vorvel_hft.venue.gateway_host.copies import Copies
from vorvel_hft.venue.gateway_host.link_client import LinkClient
from vorvel_hft.venue.ipc.messages import SessionTable
from vorvel_hft.wire.messages import Cancel

SEGMENT_BYTES = 2**20
SESSION = SessionPlan(
    name="A",
    number=1,
    member="M",
    member_number=1,
    password_hash=hash_password(PASSWORD, cheap=True),
    gateway=0,
    window=256,
    rate=0,
)
HANDSHAKE = protocol.Handshake(
    epoch=1,
    resume_epoch=1,
    paired=False,
    now=1,
    segment_bytes=SEGMENT_BYTES,
    replay_window_bytes=2**16,
    capacity=Capacity(),
    committed=[64],
    first_segments=[0],
    gateways=["far"],
    table=SessionTable(sessions=[SESSION], session_members={1: 1}),
)


def with_session(**changes):
    return {"table": replace(HANDSHAKE.table, sessions=[replace(SESSION, **changes)])}


def test_a_sound_handshake_is_read_as_it_was_written():
    assert protocol.decode(protocol.encode(handshake=HANDSHAKE)).handshake == HANDSHAKE


@pytest.mark.parametrize(
    "changes",
    [
        {"committed": [64] * 65, "first_segments": [0] * 65},
        {"first_segments": []},
        {"segment_bytes": SEGMENT_BYTES + 8},
        {"epoch": 2**32},
        {"table": replace(HANDSHAKE.table, listings="IT000VRVB0151" * 2001)},
        {"table": replace(HANDSHAKE.table, listings="no ISIN")},
        with_session(number=2),
        with_session(gateway=1),
        with_session(window=2**20),
        with_session(password_hash="plain"),
    ],
)
def test_a_handshake_that_a_gateway_could_not_work_under_is_refused(changes):
    with pytest.raises(ValueError, match=r"^its "):
        protocol.decode(protocol.encode(handshake=replace(HANDSHAKE, **changes)))


def test_the_keys_on_the_wire_are_those_of_version_1():
    request = protocol.Request(serial=1, table=HANDSHAKE.table)
    sent = msgspec.msgpack.decode(protocol.encode(handshake=HANDSHAKE, request=request))
    assert (list(sent), list(sent["order"])) == (["version", "terms", "order"], ["serial", "seating"])
    assert sent["terms"]["seating"] == sent["order"]["seating"]


def test_another_version_is_refused_by_name():
    with pytest.raises(ValueError, match="it speaks version 2, and this host 1"):
        protocol.decode(msgspec.msgpack.encode({"version": 2, "terms": "of another shape"}))


def follow(folder, source, offered):
    """One link, until it has caught up. It also gives the position that the copy had at the start."""
    clock, (near, far) = Clock(), memory_pair()
    page = np.zeros(POSITIONS, np.int64)
    plan = SimpleNamespace(epoch=offered.epoch, segment_bytes=SEGMENT_BYTES, threads=[], gateways=[])
    plan.durability = DurabilitySettings(log_buffer_bytes=1 << 20)
    host = SimpleNamespace(plan=plan, log=lambda shard, kind: SimpleNamespace(page=page))
    offered = replace(offered, committed=[source.log.committed])
    client = LinkClient("core", offered, SimpleNamespace(connection=7), lambda topic: far, clock)
    with lock_data_folder(folder) as locked, Copies(locked).opened(offered, host) as copies:
        client.start(host, copies, np.zeros(COUNTERS, np.int64))
        had = page[0]
        sender = LogSender(near, source.log, clock, offered.epoch, token=7)
        while not client.has_caught_up:
            assert not client.refusal
            sender.work()
            client.agents.work()
    return client, had


def test_copies_are_kept_from_link_to_link_pruned_and_begun_afresh_in_a_new_epoch(folder):
    def indexes():
        return sorted(int(path.stem) for path in folder.glob("shard-0/events/*.log"))

    source = MemoryLog(SEGMENT_BYTES)
    while source.log.committed < 4 * SEGMENT_BYTES:
        source.append(Cancel(seq=1, instrument=1, ref="a").encode() * 500)
    follow(folder, source, HANDSHAKE)
    client, had = follow(folder, source, replace(HANDSHAKE, first_segments=[1]))
    assert (had, indexes()) == (source.log.committed, [1, 2, 3, 4])

    client.prune([3])
    assert indexes() == [3, 4]

    _, had = follow(folder, source, replace(HANDSHAKE, epoch=2, first_segments=[3]))
    assert had == 3 * SEGMENT_BYTES + 64
