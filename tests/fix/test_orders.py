"""Orders over FIX in a real venue, with short and long identifiers."""

from datetime import date
from decimal import Decimal
from uuid import UUID

import pytest

from tests.support.fix_member import new_id, now, values
from tests.support.fix_sessions import operate
from tests.support.segments_venue import AUCTION_SHARE
from tests.support.small_venue import BOND, ETP, SHARE
from tests.support.waiting import metric, wait_until

BUY, SELL = 1, 2
STATE = "150 39 38 14 151 6"  # ExecType, OrdStatus, OrderQty, CumQty, LeavesQty, AvgPx


def test_an_order_is_acknowledged_with_its_details_and_short_codes(connections):
    parties = "453=3|448=7|447=P|452=3|448=4294967295|447=P|452=122|448=9|447=P|452=12"
    more = f"|59=0|528=A|{parties}|1724=5|2593=1|2594=4|2595=Y|21=1"
    ack = connections.log_on("BROKER1").order(BOND, BUY, "100.00", "99.990", more, id="with terms")
    assert values(ack, STATE) == "0 0 100 0 100 0"
    assert values(ack, "11 55 48 22 54 40 44 59 528 1724") == f"with terms {BOND} {BOND} 4 1 2 99.99 0 A 5"
    assert [values(party, "448 452") for party in ack[453]] == ["7 3", "4294967295 122", "9 12"]
    assert ack[2593] == [{2594: "4", 2595: "Y"}]
    assert ack[60].startswith("20260302-09:")  # the venue's clock, and not the host's


def test_fills_add_up_and_the_average_is_rounded_half_up(connections):
    seller, buyer = connections.log_on("BROKER1"), connections.log_on("BROKER2")
    seller.order(SHARE, SELL, 39, "10")
    seller.order(SHARE, SELL, 1, "10.01")
    assert values(buyer.order(SHARE, BUY, 50, "10.01", "|59=3"), STATE) == "0 0 50 0 50 0"
    first, second, rest = (buyer.receive() for _ in range(3))
    assert values(first, f"{STATE} 32 31 1057") == "F 1 50 39 11 10 39 10 Y"
    assert values(second, f"{STATE} 32 31") == "F 1 50 40 10 10.0003 1 10.01"  # from 10.00025
    assert values(rest, f"{STATE} 58") == "4 4 50 40 0 10.0003 unfilled"
    sold = seller.receive()
    assert values(sold, f"{STATE} 880 1057") == f"F 2 39 39 0 10 {first[880]} N"
    assert len({one[17] for one in (first, second, rest, sold)}) == 4


def test_a_chain_of_replaces_is_reported_under_its_latest_id(connections):
    broker, other = connections.log_on("BROKER1"), connections.log_on("BROKER2")
    first = broker.order(SHARE, BUY, 100, "9.9")
    second = broker.amend("G", first, "|40=2|38=80|44=9.95")
    assert values(second, f"{STATE} 41 44 37") == f"5 0 80 0 80 0 {first[11]} 9.95 {first[37]}"
    other.order(SHARE, SELL, 30, "9.95")
    assert broker.expect(f"{STATE} 11") == f"F 1 80 30 50 9.95 {second[11]}"
    refused = broker.amend("G", second, "|40=2|38=80|44=9.951")
    assert values(refused, "35 434 39 41 58") == f"9 2 1 {second[11]} invalid_tick"
    third = broker.amend("G", second, "|40=2|38=40")
    assert values(third, f"{STATE} 41") == f"5 1 40 30 10 9.95 {second[11]}"
    fourth = broker.amend("G", third, "|40=2|151=25")
    assert values(fourth, STATE) == "5 1 55 30 25 9.95"
    status = broker.ask("H", f"11={first[11]}|790=asked|55={SHARE}|54=1")
    assert values(status, f"{STATE} 11 790 17") == f"I 1 55 30 25 9.95 {fourth[11]} asked 0"
    cancelled = broker.amend("F", fourth)
    assert values(cancelled, f"{STATE} 41") == f"4 4 55 30 0 9.95 {fourth[11]}"
    assert values(broker.amend("F", cancelled), "35 434 102 39 37") == f"9 1 0 4 {first[37]}"


def test_replaces_may_be_sent_ahead_of_their_answers(connections):
    broker, ids = connections.log_on("BROKER1"), [new_id() for _ in range(4)]
    common = f"55={SHARE}|54=1|60={now()}"
    broker.send("D", f"11={ids[0]}|{common}|38=10|40=2|44=9")
    broker.send("G", f"41={ids[0]}|11={ids[1]}|{common}|38=20|40=2")
    broker.send("G", f"41={ids[1]}|11={ids[2]}|{common}|38=30|40=2")
    broker.send("F", f"41={ids[2]}|11={ids[3]}|{common}")
    assert [broker.expect("150 38 11 41") for _ in ids] == [
        f"0 10 {ids[0]} -",
        f"5 20 {ids[1]} {ids[0]}",
        f"5 30 {ids[2]} {ids[1]}",
        f"4 30 {ids[3]} {ids[2]}",
    ]


@pytest.mark.parametrize(
    ("body", "reason", "text"),
    [
        ("55=XS0000000009|38=1|40=2|44=10", "1", "unknown_instrument"),
        ("55=short|38=1|40=2|44=10", "1", "unknown_instrument"),
        (f"55={SHARE}|38=0|40=2|44=10", "13", "invalid_quantity"),
        (f"55={SHARE}|38=-5|40=2|44=10", "13", "invalid_quantity"),
        (f"55={SHARE}|38=1|40=2|44=1000", "99", "price_limit"),
        (f"55={SHARE}|38=1|40=1|59=3", "99", "no_opposite_side"),
        (f"55={SHARE}|38=1|40=2", "11", "invalid_order_type"),
        (f"55={SHARE}|38=1|40=2|44=10|59=7", "11", "invalid_validity"),
        (f"55={SHARE}|38=1.5|40=2|44=10", "99", "A quantity is a whole number"),
        (f"55={SHARE}|38={'9' * 30}|40=2|44=10", "99", "A quantity is a whole number"),
        (f"55={SHARE}|38=1|40=2|44=10.00001", "99", "A price has at most 4 decimals"),
        (f"55={SHARE}|38=1|40=2|44=10|59=6", "99", "TimeInForce 6 needs"),
        (f"55={SHARE}|38=1|40=2|44=10|453=1|448=4294967296|452=3", "99", "A short code"),
    ],
)
def test_a_refused_order_says_why(connections, body, reason, text):
    refusal = connections.log_on("BROKER1").ask("D", f"11={(id := new_id())}|54=2|60={now()}|{body}")
    assert values(refusal, "150 39 11 37 54 151 14 103") == f"8 8 {id} NONE 2 0 0 {reason}"
    assert refusal[58].startswith(text)


def test_an_id_that_was_used_enters_no_second_order(connections):
    broker = connections.log_on("BROKER1")
    first = broker.order(SHARE, BUY, 10, "9")
    replaced = broker.amend("G", first, "|40=2|38=20")
    for used in (first[11], replaced[11]):
        assert values(broker.order(ETP, BUY, 10, "50", id=used), "150 103 39 151") == "8 6 0 20"
    assert values(broker.amend("F", replaced, id=first[11]), "35 102") == "9 6"
    broker.amend("F", replaced)
    assert values(broker.order(SHARE, BUY, 10, "9", id=first[11]), "150 103 39") == "8 6 8"
    again = f"97=Y|11={first[11]}|55={SHARE}|54=1|60={now()}|38=10|40=2|44=9"
    assert values(broker.ask("D", again), "150 39 37") == f"I 4 {first[37]}"
    assert values(broker.ask("D", again.replace(first[11], new_id())), "150 39") == "0 0"


def test_what_cannot_be_changed_or_found_is_refused(connections):
    broker = connections.log_on("BROKER1")
    order = broker.order(SHARE, BUY, 10, "9")
    assert "Side must be those" in broker.amend("F", order | {54: "2"})[58]
    assert "instrument" in broker.amend("F", order | {55: ETP})[58]
    assert "TimeInForce" in broker.amend("G", order, "|40=2|38=5|59=3")[58]
    assert "OrdType" in broker.amend("G", order, "|40=1|38=5")[58]
    assert values(broker.amend("F", order | {11: "never"}), "35 102 39 37 41") == "9 1 8 NONE never"
    assert values(broker.ask("H", f"11=never|55={SHARE}|54=1"), "150 39 103") == "I 8 5"
    long = broker.order(SHARE, BUY, 10, "9", id="x" * 65)
    assert values(long, "35 372 379") == f"j D {'x' * 65}"
    assert values(broker.ask("E", "66=list"), "35 380") == "j 3"
    assert values(broker.order(SHARE, BUY, 10, "9", "|111=5"), "35 371") == "3 111"


def test_a_mass_cancel_reports_each_order_and_then_the_count(connections):
    broker, second = connections.log_on("BROKER1"), connections.log_on("BROKER1.2")
    orders = [
        broker.order(SHARE, BUY, 10, "9"),
        broker.order(ETP, BUY, 10, "50"),
        broker.order(BOND, BUY, 1000, "99"),
    ]
    spared = second.order(ETP, BUY, 10, "50")
    assert values(broker.ask("q", f"11=one|530=1|55={SHARE}|60={now()}"), "150 11") == f"4 {orders[0][11]}"
    assert broker.expect("35 11 531 533") == "r one 1 1"
    broker.send("q", f"11=own|530=7|9005=Y|60={now()}")
    *cancels, report = broker.until(lambda got: got[35] == "r")
    assert ({one[11] for one in cancels}, values(report, "531 533")) == (
        {one[11] for one in orders[1:]},
        "7 2",
    )
    assert values(broker.ask("q", f"11=none|530=1|55=XS0000000009|60={now()}"), "531 532") == "0 1"
    assert values(broker.amend("F", spared), "150 41") == f"4 {spared[11]}"
    assert second.expect("150 11") == f"4 {spared[11]}"


def test_a_mass_cancel_that_is_resent_spares_the_orders_entered_since(connections):
    broker, body = connections.log_on("BROKER1"), f"11={new_id()}|530=7|60={now()}"
    assert values(broker.ask("q", f"97=Y|{body}"), "35 531") == "r 7"
    order = broker.order(SHARE, BUY, 10, "9")
    assert values(broker.ask("q", f"97=Y|{body}"), "35 531 58") == "r 0 duplicate_id"
    assert values(broker.amend("F", order), "150") == "4"


def test_a_cancelled_trade_leaves_cum_qty_and_the_average_without_it(connections):
    seller, buyer = connections.log_on("BROKER1"), connections.log_on("BROKER2")
    seller.order(SHARE, SELL, 10, "10")
    seller.order(SHARE, SELL, 30, "10.04")
    order = buyer.order(SHARE, BUY, 100, "10.04")
    first, second = buyer.receive(), buyer.receive()
    assert values(second, STATE) == "F 1 100 40 60 10.03"
    seller.receive(), seller.receive()
    operate(connections.venue, "cancel_trade", trade_id=int(first[880]))
    assert buyer.expect(f"{STATE} 19 32 31 11") == f"H 1 90 30 60 10.04 {first[17]} 10 10 {order[11]}"
    assert seller.expect(STATE) == "H 4 10 0 0 0"
    assert values(buyer.amend("G", order, "|40=2|38=50"), STATE) == "5 1 50 30 20 10.04"


def test_an_order_is_good_till_a_date_or_till_a_time(connections):
    broker = connections.log_on("BROKER1")
    ack = broker.order(AUCTION_SHARE, BUY, 10, "10", "|59=6|432=20260306")
    assert values(ack, "150 59 432") == "0 6 20260306"
    timed = broker.order(SHARE, BUY, 10, "9", "|59=6|126=20260302-15:00:00.250")
    assert values(timed, "150 59 126") == "0 6 20260302-15:00:00.250000"


def test_cancel_on_disconnect_is_reported_before_a_logout_or_after_the_next_logon(connections):
    broker = connections.log_on("BROKER1", "|9001=Y")
    order = broker.order(SHARE, BUY, 10, "9")
    assert [values(one, "150 11 58") for one in broker.log_out()] == [f"4 {order[11]} disconnect"]
    broker.log_on(connections.address, "|9001=Y")
    order = broker.order(SHARE, BUY, 10, "9")
    broker.close()
    broker.log_on(connections.address)
    assert broker.expect("150 11 58") == f"4 {order[11]} disconnect"


def test_a_refused_logon_cancels_nothing_and_a_fill_waits_for_the_next(connections):
    broker, other = connections.log_on("BROKER1"), connections.log_on("BROKER2")
    order = broker.order(SHARE, BUY, 10, "10")
    broker.log_out()
    next_out, broker.next_out = broker.next_out, 1
    assert (
        broker.log_on(connections.address, "|9001=Y")[58]
        == f"MsgSeqNum too low, expecting {next_out} but received 1"
    )
    other.order(SHARE, SELL, 10, "10")
    assert other.expect("150") == "F"
    broker = connections.log_on("BROKER1")
    assert broker.expect("150 39 11") == f"F 2 {order[11]}"


def test_old_ids_give_way_but_live_orders_never_do(connections):
    broker = connections.log_on("BROKER1")
    kept = broker.amend("G", broker.order(SHARE, BUY, 10, "9"), "|40=2|38=20")
    gone = broker.order(SHARE, BUY, 10, "9", "|59=3")
    broker.receive()
    for _ in range(11):
        for _ in range(400):
            broker.send("D", f"11={new_id()}|55={SHARE}|54=1|60={now()}|38=1|40=2|44=9|59=3")
        assert {broker.expect("150") for _ in range(800)} == {"0", "4"}
    assert values(broker.ask("H", f"11={gone[11]}|55={SHARE}|54=1"), "39 103") == "8 5"
    assert values(broker.amend("F", kept), "150 38") == "4 20"

    last, broker.next_in = broker.next_in - 1, 1
    broker.send("2", "7=1|16=0")
    again = broker.until(lambda got: int(got[34]) == last)
    assert [one[35] for one in again] == ["4"] + ["8"] * (last - 1)
    assert values(again[2], "43 17 122") == f"Y {kept[17]} {kept[52]}"


def test_an_instrument_admitted_while_running_trades_and_is_counted(connections):
    isin = "IT000VRVN010"
    options = {
        "segment": "equities",
        "macro_class": "EEE",
        "reference_price": Decimal(5),
        "specialists": ["SPECIALIST1"],
    }
    operate(
        connections.venue, "admit", instruments=[options | {"isin": isin, "listed_from": date(2026, 3, 2)}]
    )
    before = metric(connections.venue, "vorvel_gateway_fix_received_messages_total")
    assert values(connections.log_on("BROKER1").order(isin, BUY, 1, "5"), "150 55") == f"0 {isin}"
    assert metric(connections.venue, "vorvel_gateway_fix_received_messages_total") == before + 2
    wait_until(lambda: metric(connections.venue, "vorvel_gateway_fix_sessions") == 1)


def long_id():
    return str(UUID(bytes=new_id().encode().rjust(16)))


@pytest.mark.parametrize(
    "make_id", [long_id, lambda: new_id().rjust(64, "~"), lambda: new_id().rjust(20, "~")]
)
def test_a_long_id_serves_wherever_a_short_one_does(connections, make_id):
    broker, second = connections.log_on("BROKER1"), connections.log_on("BROKER1.2")
    ids = [make_id() for _ in range(5)]
    assert values(broker.order(SHARE, 1, 10, "9.0001", id=ids[0]), "150 11") == f"8 {ids[0]}"
    order = broker.order(SHARE, 1, 10, "9", id=ids[0])
    assert values(order, "150 11") == f"0 {ids[0]}"
    assert values(broker.amend("G", order, "|40=2|38=20", ids[1]), "150 11 41") == f"5 {ids[1]} {ids[0]}"
    assert values(broker.order(SHARE, 1, 10, "9", id=ids[1]), "103 11") == f"6 {ids[1]}"
    assert values(broker.ask("H", f"11={ids[0]}|55={SHARE}|54=1"), "39 11") == f"0 {ids[1]}"
    assert values(broker.amend("F", order | {11: ids[2]}, id=ids[3]), "102 11 41") == f"1 {ids[3]} {ids[2]}"
    assert values(second.amend("F", order, id=ids[4]), "150 11 41") == f"4 {ids[4]} {ids[0]}"
    assert broker.expect("150 11") == f"4 {ids[1]}"
    assert values(broker.ask("q", f"11={ids[2]}|530=7|60={now()}"), "35 11") == f"r {ids[2]}"


def test_quotes_and_subscriptions_take_long_ids(connections):
    maker, broker, id = connections.log_on("MAKER1"), connections.log_on("BROKER1"), long_id()
    assert values(maker.ask("S", f"117={id}|55={BOND}|132=99|134=1000"), "297 117") == f"0 {id}"
    broker.order(BOND, 2, 1000, "99")
    assert maker.expect("150 11") == f"F {id}"
    maker.send("Z", f"117={id}|298=1|295=100|{'|'.join([f'55={BOND}'] * 100)}")
    assert {maker.expect("35 117") for _ in range(100)} == {f"AI {id}"}
    assert maker.ask("x", f"320={id}|559=0|55={SHARE}")[320] == id
    assert maker.ask("V", f"262={id}|263=1|264=0|265=0|267=1|269=0|146=1|55={SHARE}")[262] == id


@pytest.mark.parametrize("replayed", [False, True])
def test_a_drop_copy_has_each_report_under_the_ids_of_the_original(connections, replayed):
    broker, other = connections.log_on("BROKER2"), connections.log_on("BROKER1")
    copy = None if replayed else connections.log_on("BROKER2.copy")
    told = [broker.order(SHARE, 2, 7, "10.001", id=long_id()), broker.order(SHARE, 1, 10, "10", id=long_id())]
    told.append(broker.amend("G", told[-1], "|40=2|38=20"))
    other.order(SHARE, 2, 5, "10")
    told.append(broker.receive())
    told.append(broker.amend("G", told[-1], "|40=2|38=30", long_id()))
    refused = broker.amend("G", told[-1], "|40=2|44=10.001")
    told.append(broker.amend("F", told[-1]))
    copy = copy or connections.log_on("BROKER2.copy")
    copies = copy.until(lambda got: got.get(17) == told[-1][17])[-len(told) - 1 :]
    assert values(copies.pop(-2), "35 37 39 41 58") == values(refused, "35 37 39 41 58")
    tags = "11 41 17 150 39 54 38 44 40 59 14 151"
    assert [values(one, tags) for one in copies] == [values(one, tags) for one in told]
    copy.log_out()
