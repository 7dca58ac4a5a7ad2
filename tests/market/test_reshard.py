"""Moving instruments to another number of shards."""

import dataclasses
from random import Random

import pytest

from tests.market.journals import SOURCES, recorded
from tests.support import segments_engine as segments
from tests.support.bare_engine import Market
from tests.support.segments_engine import BANK, LP1, RFQ, SegmentsMarket, of_kind
from tests.support.shorthand import BOND, BROKER1, BROKER2, SHARE, briefly, buy, sell
from vorvel_hft.market._engine import Engine
from vorvel_hft.market.reshard import ReshardRefused, reshard
from vorvel_hft.wire import codec, internal, snapshot
from vorvel_hft.wire import messages as m

CAPACITY = {"orders_max": 4000, "listings_max": 100}


def engine_from(records, shards):
    engine = Engine(instruments_max=64, members_max=32, sessions_max=32, shards=shards, **CAPACITY)
    engine.restore([records])
    engine.check()
    return engine


def entries_of(engines):
    """But for the place of a request's record."""
    records = (
        codec.decode(frame, snapshot.TEMPLATES) for one in engines for frame in codec.frames(one.snapshot())
    )
    entries = of_kind(snapshot.SavedEntry, records)
    return {
        e.id: dataclasses.replace(e, expiry=0) if e.kind == snapshot.EntryKind.REQUEST else e for e in entries
    }


@pytest.mark.parametrize("source", [source for source in SOURCES if source != "rfq"])
def test_the_state_survives_a_move_to_more_shards_and_back(source):
    journal, rng, moves = recorded(source, 0), Random(0), 0
    engine = journal.engine()
    for command in journal.commands:
        engine.execute(*command)
        if engine.due > engine.time and rng.random() < 20 / len(journal.commands):
            shards, moves = rng.randint(2, 4), moves + 1
            parts = reshard([engine.snapshot()], shards=shards, epoch=2, **CAPACITY)
            spread = [engine_from(part, shards) for part in parts]
            assert entries_of(spread) == entries_of([engine])
            assert min(one.due for one in spread) == engine.due
            [back] = reshard([one.snapshot() for one in spread], shards=1, epoch=3, **CAPACITY)
            [direct] = reshard([engine.snapshot()], shards=1, epoch=3, **CAPACITY)
            merged = engine_from(back, 1)
            assert merged.due == engine.due
            assert sorted(map(len, codec.frames(back))) == sorted(map(len, codec.frames(direct)))
            for id in range(1, 10):
                assert merged.book(id, 0) == engine.book(id, 0) == spread[id % shards].book(id, 0)
    assert moves


def two_shards(**options):
    markets = [Market(shard, 2, **options) for shard in range(2)]
    for market, instrument in zip(markets, (SHARE, BOND), strict=True):
        market.send(BROKER1, buy("first", instrument=instrument), buy("second", instrument=instrument))
    return markets


def test_after_a_merge_queues_are_kept_ids_take_the_new_epoch_and_sessions_start_afresh():
    markets = two_shards()
    [records] = reshard([market.engine.snapshot() for market in markets], shards=1, epoch=2, **CAPACITY)
    market = Market()
    market.engine = engine_from(records, 1)
    assert market.control(internal.Start(epoch=2, shard=0, shards=1)) == []
    [newest] = market.send(BROKER1, buy("newest"))
    assert (newest.command_seq, newest.report_seq, newest.order_id) == (1, 1, (2 << 51) + 1)
    events = market.send(BROKER2, sell("s", 30))
    assert [line for line in briefly(events) if line.startswith("fill") and line != "fill s 10"] == [
        "fill first 10",
        "fill second 10",
        "fill newest 10",
    ]
    assert {trade.trade_id >> 51 for trade in of_kind(internal.Trade, events)} == {2}


def test_open_requests_of_two_shards_can_still_be_answered_and_accepted_after_a_merge():
    markets = [SegmentsMarket(shard) for shard in range(2)]
    rfqs = [market.send(BANK, segments.request(LP1, instrument=RFQ + market.shard))[0] for market in markets]
    [records] = reshard([market.engine.snapshot() for market in markets], shards=1, epoch=2, **CAPACITY)
    market = SegmentsMarket()
    market.engine = engine_from(records, 1)
    later = market.send(BANK, segments.request(LP1, ref="later"))[0]
    assert later.rfq_id not in [rfq.rfq_id for rfq in rfqs]
    for rfq in rfqs:
        seen = market.send(LP1, segments.answer(rfq, ask=100))[-1]
        [trade] = of_kind(internal.Trade, market.send(BANK, segments.accept(seen)))
        assert trade.instrument == rfq.instrument


@pytest.mark.parametrize(
    ("share", "changes", "error"),
    [
        (
            3,
            {},
            "new shard 0 would hold 4 entries of the order pool for the member BROKER1, and has room for 3",
        ),
        (4, {"orders_max": 3}, "4 entries of the order pool, and has room for 3; raise orders_max"),
        (4, {"listings_max": 1}, "raise listings_max"),
        (4, {"epoch": 1}, "epoch 1 would not keep ids unique; choose from 2 to 4095"),
        (4, {"shards": 65}, "there cannot be 65 shards"),
    ],
)
def test_what_does_not_fit_is_refused_with_the_mend(share, changes, error):
    snapshots = [market.engine.snapshot() for market in two_shards(member_orders_max=share)]
    with pytest.raises(ReshardRefused, match=error):
        reshard(snapshots, **{"shards": 1, "epoch": 2} | CAPACITY | changes)


def test_snapshots_that_are_not_those_of_a_clean_stop_are_refused():
    markets = two_shards()
    first, second = (market.engine.snapshot() for market in markets)
    markets[1].send(BROKER1, m.MassCancel())
    for snapshots, error in [
        ([], "no snapshots"),
        ([first], "snapshot 0 is not that of shard 0 of 1"),
        ([second, first], "snapshot 0 is not that of shard 0 of 2"),
        ([first, second[:-1]], "shard 1 is not complete"),
        ([first, b"\xff" * 100], "shard 1 is damaged"),
        ([first, markets[1].engine.snapshot()], "shard 1 stopped with a mass cancel or a download under way"),
    ]:
        with pytest.raises(ReshardRefused, match=error):
            reshard(snapshots, shards=1, epoch=2, **CAPACITY)
