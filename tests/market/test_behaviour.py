"""The behaviour version as part of an engine's state."""

import struct
from dataclasses import replace
from itertools import takewhile

import pytest

from tests.market.journals import recorded
from tests.support.bare_engine import START, Market, new_engine
from tests.support.shorthand import BOND, BROKER1, SHARE, buy
from vorvel_hft.market._engine import BadSnapshot, LaterSnapshot
from vorvel_hft.market.reshard import ReshardRefused, reshard
from vorvel_hft.wire import codec, internal, snapshot
from vorvel_hft.wire.behaviour import FIRST_BEHAVIOUR, NEWEST_BEHAVIOUR
from vorvel_hft.wire.internal import SetBehaviour

KNOWN = range(FIRST_BEHAVIOUR, NEWEST_BEHAVIOUR + 1)
CAPACITY = {"orders_max": 100, "listings_max": 32}


def restored(*chunks):
    engine = new_engine()
    engine.restore(chunks)
    return engine


def versions_in(records):
    """Those in the headers of the snapshot schema's records."""
    headers = (struct.unpack_from("<HH", frame, 10) for frame in codec.frames(records))
    return {version for schema, version in headers if schema == snapshot.SCHEMA_ID}


def with_start(records, version, **changes):
    start, *rest = codec.frames(records)
    return b"".join([replace(codec.decode(start, snapshot.TEMPLATES), **changes).encode(version), *rest])


def test_an_engine_starts_at_the_first_version_and_rises_only_to_one_that_it_knows():
    market = Market(behaviour=FIRST_BEHAVIOUR)
    refused = [internal.ControlRefused(time=START, template=SetBehaviour.HEADER.template)]
    assert new_engine().behaviour == market.engine.behaviour == 1
    assert market.control(SetBehaviour(version=NEWEST_BEHAVIOUR + 1)) == refused
    for _ in range(2):
        assert market.control(SetBehaviour(version=NEWEST_BEHAVIOUR)) == []
    assert market.control(SetBehaviour(version=FIRST_BEHAVIOUR)) == refused
    assert market.engine.behaviour == NEWEST_BEHAVIOUR == snapshot.SCHEMA_VERSION


@pytest.mark.parametrize("version", KNOWN)
def test_a_snapshot_has_the_records_of_its_version_and_restores_it(version):
    market = Market(behaviour=version)
    market.send(BROKER1, buy("rests"))
    records = market.engine.snapshot()
    engine = restored(records)
    assert (versions_in(records), engine.behaviour, engine.snapshot()) == ({version}, version, records)


def test_a_snapshot_keeps_the_version_of_its_cut():
    market, writes = Market(behaviour=FIRST_BEHAVIOUR), []
    market.send(BROKER1, buy("rests"))
    before = market.engine.snapshot()
    market.engine.write_snapshots_to(writes.append)
    market.control(internal.TakeSnapshot())
    market.control(SetBehaviour(version=NEWEST_BEHAVIOUR))
    market.settle()
    assert (versions_in(b"".join(writes)), restored(*writes).snapshot()) == ({FIRST_BEHAVIOUR}, before)


@pytest.mark.parametrize("versions", [(1, 1), (1, 2), (2, 1), (2, 2)])
def test_a_change_of_shards_keeps_the_highest_version(versions):
    markets = [Market(shard, 2, behaviour=version) for shard, version in enumerate(versions)]
    for market, instrument in zip(markets, (SHARE, BOND), strict=True):
        market.send(BROKER1, buy("rests", instrument=instrument))
    [records] = reshard([market.engine.snapshot() for market in markets], shards=1, epoch=2, **CAPACITY)
    assert restored(records).behaviour == max(versions_in(records)) == max(versions)


def test_a_snapshot_of_a_later_version_is_refused_as_such():
    later = NEWEST_BEHAVIOUR + 1
    records = with_start(Market().engine.snapshot(), later, behaviour=later)
    with pytest.raises(LaterSnapshot, match=f"behaviour version {later} needs a later release"):
        restored(records)
    with pytest.raises(ReshardRefused, match=f"behaviour version {later}, which needs a later release"):
        reshard([records], shards=2, epoch=2, **CAPACITY)


def test_a_snapshot_whose_versions_disagree_is_refused():
    with pytest.raises(BadSnapshot, match="not its header's"):
        restored(with_start(Market().engine.snapshot(), NEWEST_BEHAVIOUR, behaviour=NEWEST_BEHAVIOUR + 1))


def test_a_replay_of_a_script_runs_the_newest_version():
    journal = recorded("operator", 0)
    engine = journal.engine()
    for command in takewhile(lambda command: not command.session, journal.commands):
        engine.execute(*command)
    assert engine.behaviour == NEWEST_BEHAVIOUR
