"""The figures depend only on the events: not on restarts, the number of shards, or their interleaving."""

import functools
import json
import sqlite3
from collections import Counter
from contextlib import closing
from random import Random

import pytest

from tests.model.generate import scenario
from tests.support.surveillance_scripts import (
    ISIN,
    clock,
    figures,
    instrument,
    line,
    order,
    quote,
    replayed,
    report_data_of,
    rows_of,
    share,
    text_of,
)  # fmt: skip
from vorvel_hft.errors import UserError
from vorvel_hft.scenario.reader import read_script
from vorvel_hft.scenario.runner import run_through
from vorvel_hft.storage._storage import DamagedLog
from vorvel_hft.surveillance.database import FIGURES, FORMAT_VERSION, Database
from vorvel_hft.surveillance.follower import Follower
from vorvel_hft.surveillance.memory_logs import MemoryLogs
from vorvel_hft.surveillance.report_data import ReportData, Selection
from vorvel_hft.surveillance.service import open_follower
from vorvel_hft.surveillance.settings import SupervisionSettings
from vorvel_hft.wire import internal, messages
from vorvel_hft.wire.codec import decode, frames

TOUCHY = SupervisionSettings(
    rapid_orders=3, rapid_window_ms=60_000, split_orders=2, split_value=1, stress_pct=1
)
TEMPLATES = messages.TEMPLATES | internal.TEMPLATES
KINDS = ("bonds", "equities", "rfe")


def with_conditions(lines, random):
    for text in lines:
        yield text
        if (at := json.loads(text).get("at")) and random.random() < 0.05:
            op, condition = (
                random.choice(("declare", "end_condition")),
                random.choice(("stress", "exceptional")),
            )
            yield json.dumps({"op": op, "at": at, "condition": condition})


@functools.cache
def venue_of(seed):
    lines = scenario(seed, KINDS[seed % len(KINDS)], 300)
    return run_through(read_script(with_conditions(lines, Random(seed))))


def logs_of(venue, blocks=None):
    return MemoryLogs(venue.ledger, [venue.shard.log if blocks is None else blocks], [venue.shard.commands])


def dump(database):
    database.check_whole()
    return {table: Counter(map(tuple, database.execute(f"SELECT * FROM {table}"))) for table in FIGURES}


def followed(logs):
    with closing(Database.temporary()) as database:
        Follower(logs, database, TOUCHY).catch_up()
        return dump(database)


@pytest.mark.parametrize("seed", range(6))
def test_being_killed_at_any_point_changes_no_figure(seed, tmp_path):
    random, logs = Random(seed), logs_of(venue_of(seed))
    expected, count, starts, raised = followed(logs), 1, 0, 0
    while count:
        with closing(Database.to_write(tmp_path / "figures.sqlite")) as database:
            follower, starts = Follower(logs, database, TOUCHY), starts + 1
            while (count := follower.step(random.randint(1, 30))) and random.random() > 0.15:
                if not follower.is_repeating and random.random() < 0.6:
                    follower.commit(with_checkpoint=random.random() < 0.5)
                    raised += follower.take_raised().total()
            if not count:
                follower.commit()
                assert dump(database) == expected
                assert raised + follower.take_raised().total() == len(expected["alerts"]) > 0
    assert starts > 1


@pytest.mark.parametrize("seed", range(6))
def test_the_number_of_shards_and_their_interleaving_change_no_figure(seed):
    random, venue = Random(seed), venue_of(seed)
    shards = [[] for _ in range(3)]
    for _, payload in venue.shard.log:
        for frame in frames(payload):
            event = decode(frame, TEMPLATES)
            is_for_all = isinstance(event, internal.Action)
            for blocks in shards if is_for_all else [shards[getattr(event, "instrument", 0) % 3]]:
                blocks.append((random.randrange(1, 1000), frame))
    assert followed(MemoryLogs(venue.ledger, shards, [[]] * 3)) == followed(logs_of(venue))


def test_an_instrument_keeps_its_quotes_and_figures_when_it_moves_to_a_new_shard():
    lines = share(), quote("09:00:00"), order("12:00:00", "1", qty=60, price="10"), clock("18:00:00")
    venue = run_through(read_script(text_of(*lines).splitlines()))
    cut = next(place for place, (time, _) in enumerate(venue.shard.log) if time == venue.shard.commands[1][0])
    moved = MemoryLogs(venue.ledger, [venue.shard.log[:cut], venue.shard.log[cut:]], [[], []])
    assert followed(moved) == followed(logs_of(venue))


def test_an_action_that_overtakes_the_close_does_not_lengthen_the_session():
    lines = share(), quote("09:00:00"), line("declare", "19:00:00", condition="exceptional")
    venue = run_through(read_script(text_of(*lines).splitlines()))
    log, now = venue.shard.log, venue.shard.now
    close = next(place for place, (time, _) in enumerate(log) if time == now)
    action = next(one for one in log[close:] if isinstance(decode(one[1], TEMPLATES), internal.Action))
    assert log.index(action) > close
    logs = logs_of(venue, [*log[:close], action, *log[close:]])
    with closing(Database.temporary()) as database:
        Follower(logs, database, TOUCHY).catch_up()
        found = rows_of(ReportData(database, logs, now), "obligations")
    assert figures(found, "present_s", "session_s") == [(30_600, 30_600)]


@pytest.mark.parametrize("kept", [0.2, 0.5, 0.9])
@pytest.mark.parametrize("regrown", [False, True])
def test_a_log_that_was_cut_back_takes_its_figures_with_it(kept, regrown, tmp_path, caplog):
    venue = venue_of(1)
    log, path = venue.shard.log, tmp_path / "figures.sqlite"
    for end in (len(log) // 3, len(log)):
        with closing(Database.to_write(path)) as database:
            follower = Follower(logs_of(venue, log[:end]), database, TOUCHY)
            follower.catch_up()
            follower.commit(with_checkpoint=True)
    assert not caplog.text
    cut = int(len(log) * kept)
    logs = logs_of(venue, log[:cut] + [(time + 1, events) for time, events in log[cut:] if regrown])
    with closing(Database.to_write(path)) as database:
        Follower(logs, database, TOUCHY).catch_up()
        assert dump(database) == followed(logs)
    assert "cut back" in caplog.text


def test_logs_whose_start_is_gone_give_the_later_days():
    lines = quote("09:00:00"), order("10:00:00", "1", tif="gtd", expire="2026-03-05")
    lines += (
        quote("2026-03-03T13:15:00"),
        line("modify", "2026-03-03T14:00:00", member="A", isin=ISIN, id="1"),
    )
    venue = run_through(read_script(text_of(share(), *lines, clock("2026-03-03T18:00:00")).splitlines()))
    logs = logs_of(venue, [block for block in venue.shard.log if block[0] > venue.shard.commands[1][0]])
    with closing(Database.temporary()) as database:
        Follower(logs, database, TOUCHY).catch_up()
        data = ReportData(database, logs, venue.shard.now)
        assert figures(rows_of(data, "obligations", first_day=data.today), "presence_pct") == [(50,)]
        assert figures(rows_of(data, "otr", first_day=data.today), "orders") == [(2,), (2,)]


def test_the_operators_hold_leaves_the_session_but_is_no_circuit_breaker():
    lines = share(limit2_pct="1"), quote("10:00:00", "10.2", "10.3"), order("11:00:00", "1", price="10.3")
    venue = run_through(read_script(text_of(*lines).splitlines()))
    for seconds, held in (10, True), (10, False), (100, True), (100, False):
        venue.shard.move_to(venue.shard.now + seconds * 10**9)
        venue.shard.execute(internal.Hold(held=held))
    venue.shard.move_to(venue.shard.now)
    with closing(Database.temporary()) as database:
        Follower(logs := logs_of(venue), database, TOUCHY).catch_up()
        data = ReportData(database, logs, venue.shard.now)
        assert len(rows_of(data, "halts")) == 1
        assert figures(rows_of(data, "obligations"), "session_s") == [(30_600 - 60 - 100,)]


def test_a_block_with_a_sound_checksum_and_no_whole_event_is_damage():
    venue = run_through(read_script(text_of(share(), quote("09:00:00")).splitlines()))
    with pytest.raises(DamagedLog, match="whole events"):
        followed(logs_of(venue, [*venue.shard.log, (venue.shard.now, bytes(64))]))


def test_a_damaged_database_is_set_aside_and_a_later_one_is_refused(tmp_path):
    logs, path = logs_of(venue_of(0)), tmp_path / "figures.sqlite"
    path.write_bytes(b"no database" * 1000)
    follower = open_follower(path, logs, TOUCHY)
    follower.catch_up()
    assert dump(follower.database) == followed(logs)
    assert path.with_suffix(".discarded.sqlite").read_bytes().startswith(b"no database")
    follower.database.close()
    with closing(sqlite3.connect(path)) as connection:
        connection.execute(f"PRAGMA user_version = {FORMAT_VERSION + 1}")
    with pytest.raises(UserError, match=f"version {FORMAT_VERSION + 1}.*delete it"):
        open_follower(path, logs, TOUCHY)


@pytest.mark.parametrize("kind", [*KINDS, "auction"])
def test_the_trades_are_those_of_the_replay(kind):
    events, data = replayed(scenario(3, kind, 300))
    trades = [event for event in events if event["event"] == "trade"]
    with closing(data):
        recorded = data.query("SELECT * FROM trades ORDER BY trade_id").fetchall()
    assert [(one["buyer"], one["seller"], one["qty"]) for one in trades] == figures(
        recorded, "buyer", "seller", "qty"
    )
    assert trades
    assert all(None not in (one["buy_capacity"], one["sell_capacity"]) for one in recorded)


ORIGINS = [f"{side}_{name}" for side in ("buy", "sell") for name in ("capacity", "flags", "client_code")]


def test_a_trade_keeps_both_sides_origins_and_whether_it_was_cancelled():
    buy = order("10:00:00", "mine", price="10", client_code=7, dea=True)
    with closing(
        report_data_of(share(), quote("09:00:00"), buy, line("cancel_trade", "11:00:00", trade_id=1))
    ) as data:
        (trade,) = data.query("SELECT * FROM trades")
        assert figures([trade], *ORIGINS) == [(0, 2, 7, 1, 0, 0)]
        assert (data.ref_text(trade["buy_ref"]), trade["sell_is_quote"], trade["cancelled_at"]) == (
            "mine",
            1,
            data.now,
        )


def test_the_origins_of_a_request_for_quotes_come_from_the_journal():
    bond = instrument("rfq", "BFB", "100", market_makers=["LP"], tick=None)
    terms = {"isin": ISIN, "member": "A"}
    with closing(
        report_data_of(
            bond,
            line(
                "rfq_request",
                "10:00:00",
                **terms,
                id="r",
                side="sell",
                qty=10**6,
                providers=["LP"],
                client_code=9,
            ),
            line("rfq_answer", "10:00:01", isin=ISIN, member="LP", request="r", id="a", bid="99"),
            line("rfq_accept", "10:00:02", **terms, request="r", answer="a", side="sell"),
        )
    ) as data:
        assert figures(data.query("SELECT * FROM trades"), *ORIGINS) == [(1, 0, 0, 0, 0, 9)]


def test_an_orders_life_is_read_from_the_logs_for_one_member_and_day():
    lines = quote("09:00:00"), order("10:00:00", "1", qty=150, price="10"), order("10:00:01", "2", price="1")
    with closing(report_data_of(share(), *lines, order("2026-03-03T10:00:00", "3"))) as data:
        selection = Selection(member="A", isin=ISIN, last_day=data.today.replace(day=2))
        events = [type(one.message).__name__ for one in data.order_events(selection)]
        assert events == ["OrderReport", "Fill", "Reject", "OrderReport"]
        assert [(one.member, one.message.price) for one in data.commands(selection)] == [("A", 10), ("A", 1)]
