"""Quotes, RFE phases and requests for quotes over FIX, in a real venue."""

from tests.support.fix_member import new_id, values
from tests.support.fix_sessions import operate
from tests.support.small_venue import BOND, CERTIFICATE, ETP, RFE_ETP, SHARE

RFQ_QTY = 2_000_000


def quote(member, isin, bid, ask, more="", id="q"):
    return member.ask("S", f"117={id}|55={isin}|132={bid}|133={ask}|134=100|135=100{more}")


def test_a_quote_is_acknowledged_filled_and_cancelled(connections):
    maker, broker = connections.log_on("MAKER1"), connections.log_on("BROKER1")
    ack = quote(maker, SHARE, "9.99", "10.01", "|9004=2|453=1|448=5|452=12", id="first")
    assert values(ack, "35 117 297 132 133 134 135 9004") == "AI first 0 9.99 10.01 100 100 2"
    broker.order(SHARE, 1, 30, "10.01")
    fill = maker.receive()
    assert values(fill, "35 150 39 11 54 38 14 151 6 9004") == "8 F 1 first 2 100 30 70 10.01 2"
    assert values(quote(maker, SHARE, "10.01", "9.99"), "297 300 58") == "5 99 invalid_quote"
    maker.send("Z", f"117=off|298=1|295=2|55={SHARE}|9004=2|55={SHARE}|9004=3")
    assert [maker.expect("117 297 9004") for _ in range(2)] == ["off 1 2", "off 9 3"]
    operate(connections.venue, "cancel_trade", trade_id=int(fill[880]))
    assert maker.expect("150 39 14 151 19") == f"H 4 0 0 {fill[17]}"


def test_sizes_of_zero_remove_a_side_or_the_quote_and_acknowledgements_can_be_left_out(connections):
    maker = connections.log_on("MAKER1")
    assert (
        values(maker.ask("S", f"117=a|55={SHARE}|132=9.9|133=10.1|134=5|135=0"), "297 132 133") == "0 9.9 -"
    )
    assert values(maker.ask("S", f"117=b|55={SHARE}|132=0|133=0|134=0|135=0"), "117 297") == "b 1"
    maker.send("S", f"117=quiet|301=1|55={SHARE}|132=9.9|134=5")
    assert values(quote(maker, SHARE, "9.999", "10.1", "|301=1", id="bad"), "117 297 300") == "bad 5 8"


def test_a_mass_quote_is_answered_once_with_the_entries_that_were_refused(connections):
    maker = connections.log_on("MAKER1")
    entries = [
        f"299=good|55={SHARE}|132=9.9|133=10.1",
        f"299=tick|55={SHARE}|132=9.999|133=10.1|9004=1",
        f"299=other|55={ETP}|132=49.9|133=50.1|134=7",
        "299=unknown|55=XS0000000009|132=1",
    ]
    sets = f"296=2|302=A|304=3|295=3|{'|'.join(entries[:3])}|302=B|295=1|{entries[3]}"
    ack = maker.ask("i", f"117=many|293=20|294=30|{sets}")
    assert values(ack, "35 117 297") == "b many 0"
    assert [(one[302], values(one[295][0], "299 368 1328")) for one in ack[296]] == [
        ("A", "tick 8 invalid_tick"),
        ("B", "unknown 1 unknown_instrument"),
    ]
    maker.send("Z", "117=all|298=4")
    *removed, done = maker.until(lambda got: got[35] == "b")
    assert sorted(values(one, "297 134 135") for one in removed) == ["1 20 30", "1 7 30"]
    assert values(done, "117 297") == "all 4"
    for count, status in (100, "0"), (101, "5"):
        body = "|".join(f"299={number}|55={SHARE}|132=9.9|134={number + 1}" for number in range(count))
        assert (
            values(maker.ask("i", f"117=full|296=1|302=A|295={count}|{body}"), "35 297 296")
            == f"b {status} -"
        )


def test_a_specialist_validates_a_phase_by_answering_its_notice(connections):
    specialist, broker = connections.log_on("SPECIALIST1"), connections.log_on("BROKER1")
    assert values(quote(specialist, RFE_ETP, "24.9", "25.1", "|9002=1"), "297 9002") == "0 1"
    broker.order(RFE_ETP, 1, 10, "25.1")
    assert broker.expect("150 39 636") == "D 0 N"
    notice = specialist.receive()
    (entry,) = notice[146]
    assert (notice[35], values(entry, "55 303 38 54")) == ("R", f"{RFE_ETP} 2 - -")
    assert entry[126] > entry[60]
    assert quote(specialist, RFE_ETP, "24.9", "25.1", "|9002=1")[58] == "rfe_not_validated"
    assert "RFE notice" in quote(specialist, CERTIFICATE, "99", "101", f"|131={notice[131]}")[58]
    assert (
        values(quote(specialist, RFE_ETP, "24.9", "25.05", f"|131={notice[131]}"), "297 131")
        == f"0 {notice[131]}"
    )
    assert specialist.expect("35 131 694 58") == f"AJ {notice[131]} 5 validated"
    assert specialist.expect("150 31 32") == broker.expect("150 31 32") == "F 25.05 10"


def test_a_phase_that_is_not_validated_times_out(connections):
    specialist, broker = connections.log_on("SPECIALIST1"), connections.log_on("BROKER1")
    quote(specialist, CERTIFICATE, "99", "101", "|9002=1")
    broker.order(CERTIFICATE, 1, 10, "101")
    told = specialist.until(lambda got: got[35] == "AJ")
    assert (told[0][35], values(told[-1], "9003 694 58")) == ("R", f"{told[0][9003]} 3 timeout")


def request(member, providers=("MAKER1", "MAKER2"), side="|54=1", id=None):
    parties = "|".join(f"448={code}|447=D|452=35" for code in providers)
    return member.ask(
        "R", f"131={id or new_id()}|146=1|55={BOND}{side}|38={RFQ_QTY}|453={len(providers)}|{parties}"
    )


def test_a_request_is_answered_and_the_answer_is_accepted(connections):
    broker, first, second = (connections.log_on(name) for name in ("BROKER1", "MAKER1", "MAKER2"))
    ack = request(broker, id="ask")
    assert values(ack, "35 131 297 38") == f"AI ask 0 {RFQ_QTY}"
    asked, _ = first.receive(), second.receive()
    assert values(asked[146][0], "55 303 54 38") == f"{BOND} 1 1 {RFQ_QTY}"
    answer = f"131={asked[131]}|117=mine|55={BOND}|133=100.1"
    assert "whole quantity" in first.ask("S", f"{answer}|135=1000")[58]
    assert values(first.ask("S", f"{answer}|135={RFQ_QTY}"), "35 117 297") == "AI mine 0"
    offer = broker.receive()
    assert (values(offer, "35 131 133 135"), offer[453][0][448]) == (f"S ask 100.1 {RFQ_QTY}", "MAKER1")
    assert values(second.ask("AG", f"131={asked[131]}|658=10|146=1|55={BOND}"), "35 297") == "AI 11"
    assert broker.expect("35 131 297") == "AI ask 11"

    accept = f"693=hit|131=ask|694=1|55={BOND}|54=1"
    assert values(broker.ask("AJ", f"{accept}|117=12345"), "35 693 297 58") == "AI hit 5 unknown_answer"
    assert (
        values(broker.ask("AJ", f"{accept}|117={offer[117]}"), "150 39 11 31 14")
        == f"F 2 ask 100.1 {RFQ_QTY}"
    )
    assert broker.expect("35 693 131 694") == "AJ hit ask 1"
    assert first.expect("150 11 54") == "F mine 2"
    assert first.expect("35 131 694") == f"AJ {asked[131]} 5"


def test_an_answer_is_withdrawn_and_a_request_is_cancelled_or_refused(connections):
    broker, maker = connections.log_on("BROKER1"), connections.log_on("MAKER1")
    assert values(request(broker, ["BROKER2"]), "35 658 58") == "AG 99 invalid_providers"
    assert "at most 8" in request(broker, ["MAKER1"] * 9)[58]
    id = request(broker, ["MAKER1"], side="")[131]
    asked = maker.receive()
    assert 54 not in asked[146][0]
    maker.ask("S", f"131={asked[131]}|117=both|55={BOND}|132=99.9|133=100.1")
    offer = broker.receive()
    assert values(maker.ask("Z", f"131={asked[131]}|117=back|298=1|295=1|55={BOND}"), "117 297") == "back 1"
    assert broker.expect("35 117 297 58") == f"AI {offer[117]} 1 withdrawn"
    assert values(broker.ask("AJ", f"693=no|131={id}|694=6|55={BOND}"), "35 694 58") == "AJ 6 cancelled"
