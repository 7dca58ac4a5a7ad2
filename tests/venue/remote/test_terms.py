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
from vorvel_hft.transport._transport import COUNTERS, POSITIONS, Clock, Log
from vorvel_hft.venue.children.link import handshake as terms
from vorvel_hft.venue.config import hash_password
from vorvel_hft.venue.config.plan import SessionPlan
from vorvel_hft.venue.folders.data_folder import lock_data_folder
from vorvel_hft.venue.folders.registry import Capacity
from vorvel_hft.venue.gateway_host.copies import Copies
from vorvel_hft.venue.gateway_host.link_client import Tenure
from vorvel_hft.venue.ipc.session_table import Seating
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
TERMS = terms.Terms(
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
    seating=Seating(sessions=[SESSION], session_members={1: 1}),
)


def seated(**changes):
    return {"seating": replace(TERMS.seating, sessions=[replace(SESSION, **changes)])}


def test_sound_terms_are_read_as_they_were_written():
    assert terms.decode(terms.encode(terms=TERMS)).terms == TERMS


@pytest.mark.parametrize(
    "changes",
    [
        {"committed": [64] * 65, "first_segments": [0] * 65},
        {"first_segments": []},
        {"segment_bytes": SEGMENT_BYTES + 8},
        {"epoch": 2**32},
        {"seating": replace(TERMS.seating, listings="IT000VRVB0151" * 2001)},
        {"seating": replace(TERMS.seating, listings="no ISIN")},
        seated(number=2),
        seated(gateway=1),
        seated(window=2**20),
        seated(password_hash="plain"),
    ],
)
def test_terms_that_a_gateway_could_not_work_under_are_refused(changes):
    with pytest.raises(ValueError, match=r"^its "):
        terms.decode(terms.encode(terms=replace(TERMS, **changes)))


def test_another_version_is_refused_by_name():
    with pytest.raises(ValueError, match="it speaks version 2, and this host 1"):
        terms.decode(msgspec.msgpack.encode({"version": 2, "terms": "of another shape"}))


def follow(folder, source, offered):
    """One lease, until it has caught up. It also gives the position that the copy had at the start."""
    clock, (near, far) = Clock(), memory_pair()
    page = np.zeros(POSITIONS, np.int64)
    plan = SimpleNamespace(epoch=offered.epoch, segment_bytes=SEGMENT_BYTES, threads=[], gateways=[])
    host = SimpleNamespace(plan=plan, log=lambda shard, kind, segments: Log(segments, page))
    offered = replace(offered, committed=[source.log.committed])
    tenure = Tenure("core", offered, SimpleNamespace(connection=7), lambda topic: far, clock)
    with lock_data_folder(folder) as locked:
        tenure.start(host, Copies(locked).prepare(offered), np.zeros(COUNTERS, np.int64))
    had = page[0]
    sender = LogSender(near, source.log, clock, offered.epoch, token=7)
    while not tenure.has_caught_up:
        assert not tenure.refusal
        sender.work()
        tenure.crew.work()
    return tenure, had


def test_copies_are_kept_from_lease_to_lease_pruned_and_begun_afresh_in_a_new_epoch(folder):
    def indexes():
        return sorted(int(path.stem) for path in folder.glob("shard-0/events/*.log"))

    source = MemoryLog(SEGMENT_BYTES)
    while source.log.committed < 4 * SEGMENT_BYTES:
        source.append(Cancel(seq=1, instrument=1, ref="a").encode() * 500)
    follow(folder, source, TERMS)
    tenure, had = follow(folder, source, replace(TERMS, first_segments=[1]))
    assert (had, indexes()) == (source.log.committed, [1, 2, 3, 4])

    tenure.prune([3])
    assert indexes() == [3, 4]

    _, had = follow(folder, source, replace(TERMS, epoch=2, first_segments=[3]))
    assert had == 3 * SEGMENT_BYTES + 64
