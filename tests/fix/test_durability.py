"""The FIX log: crashes between any two duty cycles, what waits for the disk, and what a start reads."""

import random
import tarfile
from collections import Counter
from itertools import groupby
from operator import itemgetter
from pathlib import Path

import pytest

from tests.support.fix_member import now, values
from tests.support.fix_text import timestamp
from tests.support.memory_logs import flip_bit, lap_readers
from tests.support.rfq_listing import ON_REQUEST, rfq_listing
from tests.support.shorthand import BOND, BROKER1, BROKER2, MAKER, MILLISECOND, SHARE, buy, cancel, sell
from tests.support.stepped_fix import PRICES, SteppedFix, churn, isin, order
from tests.support.stepped_venue import CONTROL, SEGMENT_BYTES
from vorvel_hft.storage._storage import DamagedLog
from vorvel_hft.storage.retention import DAY_NS
from vorvel_hft.storage.settings import DurabilitySettings

LONG_ID = "7d1c3f0e-52b4-4a86-9c1d-0b8e6f2a9d35"


class Engine:
    """A member's FIX engine, which keeps what it sent and recovers gaps both ways."""

    def __init__(self, session):
        self.session, self.sent, self.taken, self.next_in = session, [None], [], 1

    def log_on(self, stepped):
        self.connection = stepped.log_on(self.session, len(self.sent), f"|789={self.next_in}")
        self.sent.append(None)
        self.is_up = False

    def send(self, type, body):
        self.connection.send(type, body)
        self.sent.append((type, body))

    def take(self, arrived):
        for got in arrived:
            if got[35] == "A":
                self.is_up = True
                for seq in range(int(got[789]), len(self.sent)):
                    type, body = self.sent[seq] or ("4", f"123=Y|36={seq + 1}")
                    self.connection.feed(self.connection.encode(type, f"43=Y|122={now()}|{body}", seq))
            assert got[35] in ("A", "4", "8", "9", "b"), got
            if int(got[34]) == self.next_in:
                self.next_in = int(got[36]) if got[35] == "4" else self.next_in + 1
                self.taken += [got] * (got[35] not in "A4")


@pytest.mark.parametrize("seed", range(3))
def test_whenever_the_venue_dies_each_message_takes_effect_once_and_each_fill_is_told_once(tmp_path, seed):
    chance, ids = random.Random(seed), []
    buyer, seller, maker = engines = Engine(BROKER1), Engine(BROKER2), Engine(MAKER)
    for life in range(8):
        stepped = SteppedFix(tmp_path, shards=2)
        with stepped.sockets:
            for engine in engines:
                engine.log_on(stepped)
            for step in range(chance.randrange(20, 120)):
                chance.choice(stepped.agents).work()
                engine, id = chance.choice(engines), f"{life}.{step}"
                if chance.random() < 0.5:
                    engine.take(engine.connection.arrived())
                if engine.is_up:
                    ids.append(id)
                    engine.send(*_any_message(chance, id, engines.index(engine)))
            while life == 7 and any(arrived := [engine.connection.read() for engine in engines]):
                for engine, got in zip(engines, arrived, strict=True):
                    engine.take(got)
    told = buyer.taken + seller.taken
    answered = [one[11] for one in told if one[150] != "F"] + [one[117] for one in maker.taken]
    assert sorted(answered) == sorted(ids)
    assert {one[150] for one in told} == {"0", "F"}
    assert {len(one[296]) for one in maker.taken} == {2}
    trades = Counter(one[880] for one in told if one[150] == "F")
    assert set(trades.values()) == {2}
    assert len(trades) == sum(
        min(
            sum(values(one, "150 55") == f"0 {isin(instrument)}" for one in side.taken)
            for side in (buyer, seller)
        )
        for instrument in PRICES
    )


def _any_message(chance, id, role):
    if role < 2:
        return "D", order(id, role + 1, chance.choice(list(PRICES)))
    entries = [(BOND, 99), (BOND, 1), (SHARE, 9.9), (SHARE, 1)]
    listed = "|".join(f"299=e|55={isin(instrument)}|132={bid}|134=1" for instrument, bid in entries)
    return "i", f"117={id}|296=1|302=s|295=4|{listed}"


def test_nothing_leaves_for_the_member_or_the_shard_before_the_log_is_on_the_disk(tmp_path):
    stepped = SteppedFix(tmp_path, "disk")
    with stepped.sockets:
        broker = stepped.log_on(BROKER1)
        journalled = stepped.shards[0].journal.committed
        broker.send("D", order("a"))
        assert (broker.read(), stepped.shards[0].journal.committed) == ([], journalled)
        stepped.log.sync_now()
        assert [one[35] for one in broker.read()] == ["A"]
        assert stepped.shards[0].journal.committed > journalled
        stepped.log.sync_now()
        assert [values(one, "150 11") for one in broker.read()] == ["0 a"]


def test_a_start_reads_only_the_end_of_the_log_and_still_has_old_orders_and_messages(tmp_path):
    stepped = SteppedFix(tmp_path)
    with stepped.sockets:
        early = stepped.log_on(BROKER2)
        early.send("D", order("first", side=2))
        early.send("G", f"41=first|{order('second', side=2, qty=20)}")
        _, _, replaced = early.read()
        early.drop()
        churn(stepped.log_on(BROKER1), "c", 2000)
    stepped = SteppedFix(tmp_path, ids_max=8192)
    with stepped.sockets:
        assert stepped.gateway_log.recovered_from > stepped.log.end // 3 > 3 * SEGMENT_BYTES
        broker = stepped.log_on(BROKER2, early.next_out, "|789=3")
        broker.send("F", f"41=first|11=third|55={isin(BOND)}|54=2|60={now()}")
        _, again, _, cancelled = broker.read()
        assert values(again, "43 17 122") == f"Y {replaced[17]} {replaced[52]}"
        assert values(cancelled, "150 41 38") == "4 second 20"


def test_what_only_a_resend_needs_is_archived_and_then_deleted(tmp_path):
    def resent(broker):
        broker.send("2", "7=2|16=2")
        return [one[35] for one in broker.read()]

    stepped, policy = SteppedFix(tmp_path), DurabilitySettings(archive_after_days=1, delete_after_days=3)
    with stepped.sockets:
        broker = stepped.log_on(BROKER1)
        churn(broker, "c", 600)
        stepped.gateway_log.retire(policy, stepped.clock.now() + 2 * DAY_NS, False)
        assert (0 in stepped.log.segments.indexes(archived=False), resent(broker)) == (False, ["8"])
        stepped.gateway_log.retire(policy, stepped.clock.now() + 4 * DAY_NS, True)
        assert 0 in stepped.log.segments.indexes()  # the standby does not have it
        stepped.gateway_log.retire(policy, stepped.clock.now() + 4 * DAY_NS, False)
    stepped = SteppedFix(tmp_path)
    with stepped.sockets:
        broker = stepped.log_on(BROKER1, broker.next_out)
        broker.read()
        assert resent(broker) == ["4", "B"]


def write_version_1(folder):
    """How log-version-1.tar.xz was made. It is never made again."""
    stepped = SteppedFix(folder)
    with stepped.sockets:
        broker = stepped.log_on(BROKER1)
        broker.send("D", order(LONG_ID, more="|453=1|448=7|452=3"))
        broker.send("G", f"41={LONG_ID}|{order('second', qty=20)}")
        stepped.run()
        stepped.log_in(BROKER2).ask(sell("s", 5))
        broker.read()
        churn(broker, "c", 200)
        broker.send("F", f"41={LONG_ID}|11=unanswered|55={isin(BOND)}|54=1|60={now()}")
        stepped.fix.work()


def test_a_log_of_version_1_opens_whole(tmp_path):
    with tarfile.open(Path(__file__).with_name("log-version-1.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    stepped = SteppedFix(tmp_path)
    with stepped.sockets:
        logon, *again, _, cancelled = stepped.log_on(BROKER1, 205, "|789=2").read()
        assert (values(logon, "34 789"), len(again)) == ("405 206", 403)
        assert [values(one, "150 11") for one in again[:3]] == [f"0 {LONG_ID}", "5 second", "F second"]
        assert values(cancelled, "150 11 41 38 14 6") == "4 unanswered second 20 5 100"
        assert cancelled[453][0][448] == "7"


def test_a_message_that_the_log_has_lost_is_not_passed_over_in_silence(tmp_path):
    stepped = SteppedFix(tmp_path)
    with stepped.sockets:
        broker = stepped.log_on(BROKER1)
        broker.send("D", order("damaged"))
        broker.send("D", order("whole"))
        broker.read()
        lap_readers(stepped.log.log)
        flip_bit(stepped.log.segments, stepped.log.segments.open(0).find(b"11=damaged"))
        stepped.log.segments.writer.forget()  # or its next write would mend the last sector
        broker.send("2", "7=2|16=0")
        assert [values(one, "35 34 11") for one in broker.read()] == ["4 2 -", "8 3 whole", "B 4 -"]
        stepped.log.close()
    with pytest.raises(DamagedLog, match=r"fix-main/journal/0000000000.log, offset \d+"):
        SteppedFix(tmp_path)


def test_past_the_replay_window_the_orders_and_the_days_fills_are_stated_again(tmp_path):
    stepped = SteppedFix(tmp_path, replay_window_bytes=1 << 16)
    with stepped.sockets:
        broker = stepped.log_on(BROKER1)
        for id in ("filled", "open", "cancelled"):
            broker.send("D", order(id))
        broker.read()
        broker.drop()
        stepped.log_in(5).ask(cancel("cancelled"))
        other = stepped.log_in(BROKER2)
        other.ask(sell("s", 13))
        for _ in range(30):
            other.ask(*[buy("x", price=1)] * 100)
        broker = stepped.log_on(BROKER1, broker.next_out)
        assert [values(one, "35 150 11 39 14 97") for one in broker.read()] == [
            "A - - - - -",
            "B - - - - -",
            "8 I open 1 3 -",
            "8 F filled 2 10 Y",
            "8 F open 1 3 Y",
            "8 I cancelled 3 0 -",
            "B - - - - -",
        ]


def test_a_command_whose_number_a_binary_login_took_is_refused(tmp_path):
    stepped = SteppedFix(tmp_path)
    with stepped.sockets:
        broker = stepped.log_on(BROKER1)
        broker.send("D", order("over fix"))
        stepped.fix.work()
    stepped = SteppedFix(tmp_path)
    with stepped.sockets:
        connection = stepped.log_in(BROKER1)
        connection.ask(buy("binary"))
        connection.drop()
        told = stepped.log_on(BROKER1, broker.next_out).read()[1:]
        assert [values(one, "150 11") for one in told] == ["8 over fix", "0 binary"]


@pytest.mark.parametrize(
    ("more", "away_s", "is_stale"), [("", 59, False), ("", 61, True), ("|9001=Y", 0, True)]
)
def test_what_a_crash_kept_from_the_market_is_stale_if_it_is_no_longer_wanted(
    tmp_path, more, away_s, is_stale
):
    quote = f"55={isin(BOND)}|132=99|134=1"
    stepped = SteppedFix(tmp_path)
    with stepped.sockets:
        broker, maker = stepped.log_on(BROKER1, more=more), stepped.log_on(MAKER, more=more)
        broker.read()
        broker.send("D", order("applied"))
        for agent in (stepped.fix, stepped.gateway, stepped.shards[0].agent):
            agent.work()
        broker.send("D", order("held"))
        broker.send("G", f"41=applied|{order('larger', qty=20)}")
        maker.send("S", f"117=single|{quote}")
        maker.send("i", f"117=mass|296=1|302=s|295=1|299=e|{quote}")
        stepped.fix.work()
    stepped = SteppedFix(tmp_path)
    with stepped.sockets:
        stepped.pass_time(away_s * 1000 * MILLISECOND)
        applied, *cancelled, held, larger = stepped.log_on(BROKER1, broker.next_out).read()[1:]
        single, mass = stepped.log_on(MAKER, maker.next_out).read()[1:]
    assert [values(one, "35 150 11 38") for one in (applied, held, larger)] == [
        "8 0 applied 10",
        "8 8 held 10" if is_stale else "8 0 held 10",
        "9 - larger -" if is_stale else "8 5 larger 20",
    ]
    assert [values(one, "150 11 58") for one in cancelled] == ["4 applied disconnect"] * bool(more)
    assert [one.get(58, "").startswith("It lapsed") for one in (held, single)] == [is_stale] * 2
    assert (296 in mass) == is_stale


def test_a_stale_request_for_quotes_answer_or_acceptance_is_refused(tmp_path):
    bond = f"55={isin(ON_REQUEST)}"
    request = f"146=1|{bond}|54=1|38=2000000|453=1|448=MAKER1|452=35"
    stepped = SteppedFix(tmp_path)
    for command in rfq_listing():
        stepped.shards[0].rings[CONTROL].offer(command.encode(), stepped.clock.now())
    with stepped.sockets:
        broker, maker = stepped.log_on(BROKER1), stepped.log_on(MAKER)
        broker.send("R", f"131=asked|{request}")
        answer = f"131={maker.read()[-1][131]}|117=a|{bond}|133=100.1"
        maker.send("S", answer)
        offer = broker.read()[-1]
        maker.read()
        broker.send("AJ", f"693=hit|131=asked|117={offer[117]}|694=1|{bond}|54=1")
        broker.send("R", f"131=held|{request}")
        maker.send("S", answer)
        stepped.fix.work()
    stepped = SteppedFix(tmp_path)
    with stepped.sockets:
        stepped.pass_time(61_000 * MILLISECOND)
        told = stepped.log_on(BROKER1, broker.next_out).read() + stepped.log_on(MAKER, maker.next_out).read()
    assert [one[35] for one in told if one.get(58, "").startswith("It lapsed")] == ["AG", "AI"]
    assert [one[58] for one in told if one.get(693) == "hit"] == ["unknown_rfq"]
    assert "8" not in [one[35] for one in told]


def test_a_poss_resend_is_not_taken_for_an_earlier_days_order_of_the_same_id(tmp_path):
    def resent(made_ns):
        made = timestamp(made_ns // 10**9)
        broker.send("D", f"97=Y|11=1|55={isin(BOND)}|54=1|60={made}|38=10|40=2|44=100|59=3")
        return broker.read()[-1][150]

    stepped = SteppedFix(tmp_path)
    with stepped.sockets:
        broker, yesterday = stepped.log_on(BROKER1), stepped.clock.now()
        assert resent(yesterday) == "4"
        broker.drop()
        stepped.pass_time(DAY_NS)
        broker = stepped.log_on(BROKER1, broker.next_out)
        assert resent(yesterday) == "I"
        assert resent(yesterday + DAY_NS) != "I"
        assert resent(yesterday + DAY_NS) == "I"


def test_a_long_id_is_spelled_out_after_a_restart_however_many_have_followed(tmp_path):
    first, second = "a" * 63 + "1", "a" * 63 + "2"
    stepped = SteppedFix(tmp_path)
    with stepped.sockets:
        broker = stepped.log_on(BROKER1)
        broker.send("D", order(first))
        broker.send("G", f"41={first}|{order(second, qty=20)}")
        broker.read()
        churn(broker, "b" * 30, 4200)
    stepped = SteppedFix(tmp_path)
    with stepped.sockets:
        broker = stepped.log_on(BROKER1, broker.next_out)
        stepped.log_in(BROKER2).ask(sell("s", 5))
        assert values(broker.read()[-1], "150 11") == f"F {second}"
        broker.send("D", order(first))
        assert values(broker.read()[-1], "103 11") == f"6 {first}"


def mass_quote_of_long_ids(sets):
    """100 entries that are all refused, with ids of the greatest length. Gives the ids too."""
    ids = [(str(number % sets).rjust(64, "s"), str(number).rjust(64, "e")) for number in range(100)]
    ids.sort()
    body = f"117={LONG_ID}|296={sets}"
    for set_id, entries in groupby(ids, itemgetter(0)):
        listed = [f"299={entry_id}|55={isin(BOND)}|132=99.0001|134=1" for _, entry_id in entries]
        body += f"|302={set_id}|295={len(listed)}|{'|'.join(listed)}"
    return body, ids


def test_a_mass_quotes_long_ids_are_spelled_out_after_a_restart_up_to_their_limit(tmp_path):
    largest, ids = mass_quote_of_long_ids(20)
    stepped = SteppedFix(tmp_path)
    with stepped.sockets:
        maker = stepped.log_on(MAKER)
        maker.send("i", mass_quote_of_long_ids(21)[0])
        assert "7680 in all" in maker.read()[-1][58]
        for _ in range(17):  # once round the ring of commands
            maker.send("i", largest)
            assert [(one[302], one[295][0][299]) for one in maker.read()[-1][296]] == ids
        maker.send("i", largest)
        stepped.fix.work()
    stepped = SteppedFix(tmp_path)
    with stepped.sockets:
        ack = stepped.log_on(MAKER, maker.next_out).read()[-1]
        assert [(one[302], one[295][0][299]) for one in ack[296]] == ids


def test_a_member_that_does_not_read_holds_up_nobody_and_misses_nothing(tmp_path):
    stepped = SteppedFix(tmp_path)
    with stepped.sockets:
        slow, other = stepped.log_on(BROKER1), stepped.log_in(BROKER2)
        slow.send("D", order("large", qty=5000))
        slow.read()
        for _ in range(30):
            other.send(*[sell("s", 1)] * 100)
            stepped.run()
            assert len(other.read()) == 200
        assert [int(one[14]) for one in slow.read()] == list(range(1, 3001))
