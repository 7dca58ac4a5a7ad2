"""Snapshots that are cut anywhere, written while trading goes on, and restored.

VORVEL_SNAPSHOT_SEEDS=50 tries more seeds.
"""

import functools
import os
import re
from collections import Counter
from pathlib import Path
from random import Random

import pytest

from tests.market.journals import SOURCES, Command, disturbed, recorded
from tests.support.bare_engine import Market, new_engine
from tests.support.shorthand import BOND, BROKER1, BROKER2, SHARE, briefly, buy, cancel, sell
from vorvel_hft.market._engine import BadSnapshot, Engine
from vorvel_hft.wire import codec, internal, snapshot
from vorvel_hft.wire.messages import MassCancel

SEEDS = int(os.environ.get("VORVEL_SNAPSHOT_SEEDS", "2"))
SOURCE = Path(__file__).parents[2] / "cython_src"
RECORDS = snapshot.TEMPLATES | internal.TEMPLATES
CUT = internal.TakeSnapshot(snapshot_id=7)


def records_in(data):
    return [codec.decode(frame, RECORDS) for frame in codec.frames(data)]


@functools.cache
def run_with_cuts(source, seed):
    """The commands and their events, the state at the end, and for each cut its place, state and records."""
    journal, rng = recorded(source, seed), Random(seed)
    engine, twin = journal.engine(), journal.engine()
    commands, events, cuts = [], [], []
    engine.write_snapshots_to(lambda records: cuts[-1][2].extend(records))

    def apply(command):
        commands.append(command)
        events.append(engine.execute(*command))
        assert twin.execute(*command) == events[-1], "a snapshot changes no event"

    for command in disturbed(journal, rng):
        apply(command)
        is_busy = engine.due <= engine.time
        if not engine.snapshot_running and rng.random() < (120 if is_busy else 20) / len(journal.commands):
            cuts.append((len(commands), twin.snapshot(), bytearray()))
            apply(Command(CUT.encode(), command.time))
    while engine.snapshot_running:
        apply(Command(internal.Advance(budget=128).encode(), engine.time))
    return commands, events, twin.snapshot(), cuts


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("source", SOURCES)
def test_an_engine_restored_at_any_cut_gives_the_same_events_and_records(source, seed):
    journal = recorded(source, seed)
    commands, events, last_state, cuts = run_with_cuts(source, seed)
    assert cuts
    for number, (place, state, records) in enumerate(cuts):
        restored, again = journal.engine(larger=number % 2), bytearray()
        restored.restore(codec.frames(records) if number % 3 else [records])
        restored.check()
        assert restored.snapshot() == state
        restored.write_snapshots_to(again.extend)
        end, later_state, _ = [*cuts, (None, last_state, None)][min(number + 5, len(cuts))]
        assert [restored.execute(*command) for command in commands[place:end]] == events[place:end]
        assert again == b"".join(later for _, _, later in cuts[number : number + 5])
        assert restored.snapshot() == later_state


def test_the_scenarios_put_every_field_of_every_record_to_use():
    """Or the test above would not show that the field is restored."""
    used = set()
    for source in SOURCES:
        journal = recorded(source, 0)
        engine, seen = journal.engine(), set()
        for command in disturbed(journal, Random(0)):
            engine.execute(*command)
            if len(seen) >= 3000:
                break
            seen.update(codec.frames(engine.snapshot()))
        for record in records_in(b"".join(seen)):
            used |= {(type(record), name) for name in record.LAYOUT.fields if getattr(record, name)}
    unused = {
        f"{kind.__name__}.{name}"
        for kind in snapshot.TEMPLATES.values()
        for name in kind.LAYOUT.fields
        if (kind, name) not in used
    }
    assert unused == {
        "SnapshotStart.shard",  # the tests of resharding have it
        "SnapshotStart.snapshot_id",
        "SavedInstrument.intraday_reference_time",
        "SavedInstrument.price_sum_high",
    }


def deep_market(orders=2000):
    market = Market()
    market.send(BROKER1, *(buy(str(number), price=95 + number % 5) for number in range(orders)))
    return market


def test_a_command_on_a_deep_book_writes_only_what_it_changes_and_a_slice_keeps_to_its_budget():
    market, writes = deep_market(), []
    before = market.engine.snapshot()
    market.engine.write_snapshots_to(writes.append)
    market.control(CUT)
    market.send(BROKER1, cancel("1000"), buy("new"), buy("elsewhere", instrument=SHARE))
    market.send(BROKER2, sell("taker", 25, 99))
    entries = [[r.ref for r in records_in(data) if isinstance(r, snapshot.SavedEntry)] for data in writes]
    assert entries == [[], ["1000"], [], ["4", "9"]]
    market.settle()
    assert max(len(records_in(data)) for data in writes) <= 128 + 1
    restored = new_engine()
    restored.restore(writes)
    assert restored.snapshot() == before


def test_a_mass_cancel_under_way_at_the_cut_goes_on_after_a_restore():
    market = deep_market(10)
    market.send(BROKER1, MassCancel(instrument=BOND))
    begun = market.advance(3)
    market.engine, original = new_engine(), market.engine
    market.engine.restore([original.snapshot()])
    assert briefly(begun + market.settle()) == [
        *(f"cancelled {number} member" for number in reversed(range(10))),
        "done mass_cancel 10",
    ]


def test_with_no_sink_a_cut_leaves_no_work_and_taking_the_sink_away_ends_a_snapshot():
    market, writes = deep_market(10), []
    assert market.control(CUT) == []
    assert market.engine.due > market.now
    market.engine.write_snapshots_to(writes.append)
    market.control(CUT)
    assert market.engine.due <= market.now
    market.engine.write_snapshots_to(None)
    market.settle()
    assert (len(writes), market.engine.snapshot_running) == (1, False)


def test_a_second_cut_begins_anew():
    market, writes = deep_market(10), []
    market.engine.write_snapshots_to(writes.append)
    market.control(CUT)
    market.send(BROKER1, cancel("3"))
    writes.clear()
    market.control(CUT)
    market.settle()
    restored = new_engine()
    restored.restore(writes)
    assert restored.snapshot() == market.engine.snapshot()


@pytest.mark.parametrize(
    "setting", ["orders_max", "members_max", "sessions_max", "instruments_max", "listings_max"]
)
def test_a_capacity_that_is_too_small_is_named(setting):
    capacity = dict.fromkeys(["members_max", "sessions_max", "instruments_max", "listings_max"], 32)
    engine = Engine(**capacity | {"orders_max": 32, setting: 2})
    with pytest.raises(BadSnapshot, match=f"needs more than 2 for {setting}; raise it"):
        engine.restore([deep_market(10).engine.snapshot()])


def test_a_snapshot_that_lacks_any_record_or_is_of_other_shards_is_refused():
    frames = list(codec.frames(deep_market(3).engine.snapshot()))
    for missing in range(len(frames)):
        with pytest.raises(BadSnapshot):
            new_engine().restore(frames[:missing] + frames[missing + 1 :])
    with pytest.raises(BadSnapshot, match="one of 1 shards, and this engine one of 2"):
        new_engine(shards=2).restore(frames)
    with pytest.raises(RuntimeError, match="fresh"):
        Market().engine.restore(frames)


def damaged(records, rng):
    frames = [bytearray(frame) for frame in codec.frames(records)]
    for _ in range(rng.randint(1, 3)):
        frame, donor = rng.choice(frames), rng.choice(frames)
        at, how = rng.randrange(0 if rng.random() < 0.1 else 13, len(frame)), rng.random()
        if how < 0.6:
            frame[at] = rng.choice([0, 1, 2, 3, 4, 0x7F, 0xFF, frame[at] ^ 1 << rng.randrange(8)])
        elif how < 0.9:
            filler = rng.choice([bytes(8), b"\xff" * 8, b"\xff" * 7 + b"\x7f", bytes(donor[at : at + 8])])
            frame[at : at + len(filler)] = filler[: len(frame) - at]
        else:
            frame[:], donor[:] = bytes(donor), bytes(frame)
    return [bytes(frame) for frame in frames]


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("source", SOURCES)
def test_a_damaged_snapshot_is_refused_or_gives_an_engine_that_runs(source, seed):
    journal, rng, outcomes = recorded(source, seed), Random(seed), Counter()
    commands, _, _, cuts = run_with_cuts(source, seed)
    for _ in range(150):
        place, _, records = rng.choice(cuts)
        engine = journal.engine()
        try:
            engine.restore(damaged(records, rng))
        except BadSnapshot:
            outcomes["refused"] += 1
            continue
        outcomes["ran"] += 1
        for command in commands[place : place + 100]:
            engine.execute(*command)
        engine.execute(internal.Advance(budget=10**6).encode(), 2**62)
        engine.snapshot()
    assert min(outcomes["refused"], outcomes["ran"]) > 10


# What a snapshot leaves out of each struct, because restoring works it out or it does not outlive a command.
NOT_SAVED = {
    "Order": "next previous next_in_bucket next_of_member previous_of_member link",
    "Rfq": "request",
    "RfeState": "staged_count",
    "Instrument": "fast fast_quotes fast_known due book place staging saved_in has_depth depth_credit",
    "Session": "fast_member fast_known hash_key report_word owner_word",
    "Listing": "first_order",
    "Member": "heads entries rfqs",
    "Market": "now cause_seq ref_hash cause_session index instruments by_id counters instruments_max "
    "listings_max last_place listing_count jobs auctions auction_count "
    "urgent routine fast_end fast_path_off general_count lookaheads tails moved_rfqs",
}
# Each struct, and what the code that writes a snapshot calls it.
STATE = {
    name: name.lower()
    for name in ("Answer", "Rfq", "Schedule", "Instrument", "Listing", "Member", "Session", "Market")
}
STATE |= {
    "Order": "(?:order|entry)",
    "RfeState": "rfe",
    "AuctionState": "auction",
    "TickTable": "table",
    "BulkJob": "job",
}


@pytest.mark.parametrize("struct", STATE)
def test_each_field_of_the_state_is_in_a_snapshot_or_is_known_not_to_be(struct):
    declarations = "".join(
        path.read_text() for path in [*SOURCE.glob("market/state/*.pxi"), SOURCE / "book/pool.pxi"]
    )
    body = re.search(rf"^cdef struct {struct}:\n((?:    .*\n)+)", declarations, re.M)[1]
    fields = set(re.findall(r"^    [^#\s]+ (\w+)", body, re.M))
    writing = "".join(
        (SOURCE / f"market/core/snapshot_{name}.pxi").read_text() for name in ("fields", "writing")
    )
    written = set(re.findall(rf"\b{STATE[struct]}(?:s\[\w+\]|_of\([^)]*\))?\.(?=(\w+))", writing))
    assert fields - written == set(NOT_SAVED.get(struct, "").split())
