"""The list of instruments, statuses, market data and the drop copy over FIX, in a real venue."""

import random

from tests.support.fix_member import new_id, now, values
from tests.support.fix_sessions import operate
from tests.support.segments_venue import AUCTION_SHARE
from tests.support.small_venue import BOND, ETP, ISINS, SHARE


def security_list(member, body):
    member.send("x", f"320=list|{body}")
    fragments = member.until(lambda got: got[893] == "Y")
    return [entry for one in fragments for entry in one.get(146, [])], fragments[-1]


def test_the_list_has_every_instrument_with_its_parameters(connections):
    broker = connections.log_on("BROKER1")
    entries, last = security_list(broker, "559=4")
    assert {entry[55] for entry in entries} >= {*ISINS, AUCTION_SHARE}
    assert values(last, "560 393") == f"0 {len(entries)}"
    assert sorted(entry[1300] for entry in entries if entry[55] == BOND) == ["bonds", "rfq"]
    (share,), _ = security_list(broker, f"559=0|55={SHARE}")
    assert values(share, "1300 1151 561 326 1150") == "equities MIB 1 17 10"
    assert float(share[1148]) < 10 < float(share[1149])
    assert share[1205]
    assert security_list(broker, f"559=0|55={BOND}|1300=rfq")[0][0][1300] == "rfq"
    assert values(security_list(broker, "559=0|55=XS0000000009")[1], "560 393") == "2 0"


def test_a_status_is_given_once_or_at_each_change(connections):
    broker = connections.log_on("BROKER1")
    assert values(broker.ask("e", f"324=once|55={ETP}|263=0"), "35 324 326 58") == "f once 17 continuous"
    assert values(broker.ask("e", "324=none|55=XS0000000009|263=1"), "326 58") == "20 unknown_instrument"
    broker.send("e", f"324=each|55={ETP}|263=1")
    broker.until(lambda got: got[326] == "17")
    operate(connections.venue, "suspend", isin=ETP)
    assert broker.expect("324 325 326 58") == "each Y 2 suspended"
    operate(connections.venue, "resume", isin=ETP)
    assert broker.expect("326") == "17"
    broker.send("e", f"324=each|55={ETP}|263=2")
    assert values(broker.ask("e", f"324=each|55={ETP}|263=2"), "35 379") == "j each"


def subscribe(member, id, types, more="", kind=1, depth=0, isin=SHARE):
    listed = "|".join(f"269={type}" for type in types)
    member.send("V", f"262={id}|263={kind}|264={depth}{more}|267={len(types)}|{listed}|146=1|55={isin}")


def await_feed(member):
    member.send("e", f"324=feed|55={SHARE}|263=1")
    member.until(lambda got: got[326] != "20")
    member.send("e", f"324=feed|55={SHARE}|263=2")


def test_a_book_kept_from_increments_is_that_of_a_later_snapshot(connections):
    watcher, broker = connections.log_on("MAKER2"), connections.log_on("BROKER1")
    await_feed(watcher)
    subscribe(watcher, "book", "012")
    book, trades, chance = levels_of(watcher.until(lambda got: got[35] == "W")[-1]), [], random.Random(1)
    for _ in range(150):
        side, qty = chance.choice([1, 2]), chance.randrange(1, 9)
        price = f"{10 + (chance.randrange(-3, 9) * (2 * side - 3)) / 100:.2f}"
        broker.send("D", f"11={new_id()}|55={SHARE}|54={side}|60={now()}|38={qty}|40=2|44={price}")
    broker.send("D", f"11={new_id()}|55={SHARE}|54=1|60={now()}|38=9000|40=2|44=10.01")
    fills = [values(one, "880 31 32") for one in broker.log_out() if one.get(1057) == "Y"]
    while len(book.get(("0", "10.01"), "")) < len("8000 1") or fills[-1] not in trades:
        apply_increment(watcher.receive(), book, trades)
    assert trades[-len(fills) :] == fills

    subscribe(watcher, "once", "01", kind=0)
    assert levels_of(watcher.until(lambda got: got.get(262) == "once")[-1]) == book
    assert len(book) > 5
    operate(connections.venue, "cancel_trade", trade_id=int(fills[0].split()[0]))
    assert values(watcher.receive()[268][0], "279 269 278 270 271") == f"2 2 {fills[0]}"


def levels_of(snapshot):
    return {(one[269], one[270]): values(one, "271 346") for one in snapshot[268] if one[269] in "01"}


def apply_increment(got, book, trades):
    for entry in got.get(268, ()):
        key = entry[269], entry[270]
        if entry[269] == "2":
            trades.append(values(entry, "278 270 271"))
        elif entry[279] == "2":
            del book[key]
        else:
            assert (key in book) == (entry[279] == "1")
            book[key] = values(entry, "271 346")


def test_single_orders_and_indicative_prices_come_in_full_refreshes(connections):
    watcher, broker = connections.log_on("MAKER2"), connections.log_on("BROKER1")
    subscribe(watcher, "orders", "0QA", "|266=N", depth=2, isin=AUCTION_SHARE)
    for side, qty in (1, 5), (1, 6), (1, 7), (2, 4):
        broker.order(AUCTION_SHARE, side, qty, "10", "|59=6|432=20260306")
    last = watcher.until(lambda got: len(got.get(268, ())) == 4)[-1]
    assert [values(entry, "269 270 271 290") for entry in last[268]] == [
        "0 10 5 1",
        "0 10 6 2",
        "A - 14 -",
        "Q 10 4 -",
    ]


def test_a_request_for_market_data_that_cannot_be_met_is_refused(connections):
    watcher = connections.log_on("MAKER2")

    def refusal(id, **options):
        subscribe(watcher, id, "0", **options)
        return values(watcher.until(lambda got: got[35] == "Y")[-1], "262 281")

    subscribe(watcher, "taken", "0")
    assert refusal("taken") == "taken 1"
    assert refusal("deep", depth=6) == "deep 5"
    assert refusal("unknown", isin="XS0000000009") == "unknown 0"
    assert refusal("orders", more="|265=1|266=N") == "orders 6"
    assert refusal("unknown", kind=2) == "unknown -"


def test_a_drop_copy_has_the_reports_of_every_session_and_can_send_no_order(connections):
    first, second = connections.log_on("BROKER2"), connections.log_on("BROKER2.2")
    told = [first.order(SHARE, 1, 10, "10", "|453=1|448=77|452=3"), second.order(SHARE, 2, 4, "10")]
    told += [first.receive(), second.receive()]
    copy = connections.log_on("BROKER2.copy")  # only now, so those are replayed
    copies = copy.until(lambda got: got.get(17) == told[-1][17])[-4:]
    tags = "11 37 17 150 39 55 54 38 44 40 14 151 6 60"
    assert [values(one, tags) for one in copies] == [values(one, tags) for one in told]
    assert [one[453][-1][448] for one in copies] == ["BROKER2", "BROKER2.2"] * 2
    assert (copies[2][797], copies[2][453][0][448]) == ("Y", "77")

    assert values(copy.order(SHARE, 1, 10, "10"), "35 380") == "j 6"
    assert security_list(copy, f"559=0|55={SHARE}")[0][0][55] == SHARE
    copy.log_out()
    refused, cancelled = first.order(SHARE, 1, 10, "10.001"), first.amend("F", told[0])
    copy.log_on(connections.address)
    assert [copy.expect("150 17 58") for _ in range(2)] == [
        values(one, "150 17 58") for one in (refused, cancelled)
    ]
    assert copy.rest() == []
