"""Requests for quotes on a bare engine: who is told what, every ending, every refusal, and the races."""

from dataclasses import replace

import pytest

from tests.support.segments_engine import (
    ANSWER_NS,
    BANK,
    BANK_AGAIN,
    CLOSE,
    FUND,
    LISTED,
    LOT,
    LP1,
    LP1_AGAIN,
    LP2,
    LP3,
    MAX_QTY,
    MIN_QTY,
    OTHER_RFQ,
    REQUEST_NS,
    RFQ,
    SECOND,
    START,
    UNLISTED,
    Floor,
    accept,
    answer,
    definition,
    of_kind,
    request,
    withdraw,
)
from vorvel_hft.wire import messages as m
from vorvel_hft.wire.internal import BlockScope, OpenSession, SetBlock, Start, Suspend, Trade

CANCEL = m.RfqCancel(instrument=RFQ, ref="r")
OVER = [(LP1_AGAIN, "over"), (LP1, "over"), (LP2, "over")]


class Asked(Floor):
    """BANK wants to buy. It has asked LP1 and LP2, and has seen LP1 offer 100."""

    def __init__(self):
        super().__init__()
        self.rfq = self.send(BANK, request(LP1, LP2, client_code=7))[0]
        self.seen = self.send(LP1, answer(self.rfq, 100, client_code=8))[-1]


@pytest.fixture
def floor():
    return Asked()


def told(events):
    """Each report as its session and a few words, which include every price in it."""
    return [(event.session, " ".join(map(str, _words(event)))) for event in events if event.session]


def _words(event):
    match event:
        case m.RfqReport():
            words = [event.status, event.reason or None]
        case m.RfqAnswerReport():
            words = [event.provider, event.status, event.bid, event.ask]
        case m.Fill():
            words = [event.side, event.qty, event.price]
        case m.Done():
            words = ["done", event.count]
        case m.Reject():
            words = [event.reason]
    return [word for word in words if word is not None] + ["copy"] * (
        m.ReportFlags.COPY in event.report_flags
    )


def block(member, scope=BlockScope.MEMBER, **more):
    return SetBlock(scope=scope, member=member, blocked=True, **more)


def test_a_request_reaches_every_session_of_those_asked_and_does_not_say_who_asks():
    own, *others = Floor().send(BANK, request(LP1, LP2, sides=m.RfqSides.BOTH))
    assert told([own, *others]) == [(BANK, "open"), (LP1_AGAIN, "open"), (LP1, "open"), (LP2, "open")]
    assert (own.ref, own.asked, own.qty, own.deadline) == ("r", False, MIN_QTY, START + REQUEST_NS)
    anonymous = replace(own, ref="", asked=True, command_seq=0, report_flags=m.ReportFlags(0))
    assert others == [replace(anonymous, session=other.session) for other in others]


def test_a_request_is_the_same_to_a_provider_whoever_makes_it():
    one = Floor().send(BANK, request(LP2, ref="x", client_code=1))
    other = Floor().send(FUND, request(LP1, LP2, LP3, ref="y", capacity=m.Capacity.OWN_ACCOUNT))
    assert [e for e in one if e.session == LP2] == [e for e in other if e.session == LP2]


def test_ids_differ_between_shards():
    ids = {Floor(shard).send(BANK, request(LP1, instrument=RFQ + shard))[0].rfq_id for shard in (0, 1)}
    assert len(ids) == 2


def test_an_answer_goes_to_its_provider_and_the_requester_each_under_its_own_ref(floor):
    events = floor.send(LP2, answer(floor.rfq, "99.9"))
    assert told(events) == [(LP2, "LP2 live 99.9"), (BANK, "LP2 live 99.9")]
    assert [(event.ref, event.deadline) for event in events] == [(ref, START + ANSWER_NS) for ref in "ar"]


@pytest.mark.parametrize(("side", "other", "price"), [("buy", "sell", 101), ("sell", "buy", 99)])
def test_an_accept_trades_the_whole_quantity_and_the_loser_hears_no_price(side, other, price):
    floor = Floor()
    rfq = floor.send(BANK, request(LP1, LP2, sides=m.RfqSides.BOTH))[0]
    floor.send(LP2, answer(rfq, "100.5", "99.5"))
    seen = floor.send(LP1, answer(rfq, 101, 99))[-1]  # the requester need not take the best
    events = floor.send(BANK, accept(seen, m.Side[side.upper()]))
    fills = [(LP1, f"{other} {MIN_QTY} {price}"), (BANK, f"{side} {MIN_QTY} {price}")]
    assert told(events) == [*fills, (BANK, "traded"), *OVER]
    (maker, taker), [trade] = of_kind(m.Fill, events), of_kind(Trade, events)
    assert (maker.ref, maker.order_id, maker.aggressor) == ("a", seen.answer_id, False)
    assert (taker.ref, taker.aggressor, taker.open_qty, taker.cum_value) == ("r", True, 0, price * MIN_QTY)
    assert (trade.buyer, trade.seller) == ((BANK, LP1) if side == "buy" else (LP1, BANK))
    assert maker.trade_id == taker.trade_id == trade.trade_id


def test_an_answer_that_another_session_replaces_is_copied_to_the_first(floor):
    events = floor.send(LP1_AGAIN, answer(floor.rfq, 99))
    assert told(events) == [(LP1_AGAIN, "LP1 live 99"), (LP1, "LP1 live 99 copy"), (BANK, "LP1 live 99")]
    assert told(floor.send(BANK_AGAIN, accept(events[-1])))[:4] == [
        (LP1_AGAIN, f"sell {MIN_QTY} 99"),
        (BANK, f"buy {MIN_QTY} 99"),
        (BANK_AGAIN, "traded"),
        (BANK, "traded copy"),
    ]


def test_a_download_shows_each_member_only_its_part(floor):
    floor.send(LP2, answer(floor.rfq, 99))

    def download(session):
        return [words for _, words in told(floor.send(session, m.Download()))]

    assert download(BANK_AGAIN) == ["open", "LP1 live 100", "LP2 live 99", "done 1"]
    assert download(LP1_AGAIN) == ["open", "LP1 live 100", "done 1"]
    assert download(LP3) == download(FUND) == ["done 0"]


def outage(floor, session):
    floor.control(OpenSession(session=session, cancel_on_disconnect=True))
    return floor.control(Start(epoch=1, shard=0, shards=2))


REQUEST_ENDINGS = {
    "cancel": (lambda floor: floor.send(BANK, CANCEL), "member"),
    "throttled cancel": (lambda floor: floor.send(BANK, CANCEL, throttled=True), "member"),
    "mass cancel": (lambda floor: floor.send(BANK, m.MassCancel(scope=m.CancelScope.ORDERS))[:-1], "member"),
    "disconnect": (lambda floor: floor.drop(BANK), "disconnect"),
    "outage": (lambda floor: outage(floor, BANK), "disconnect"),
    "member killed": (lambda floor: floor.control(block(BANK)), "killed"),
    "session killed": (lambda floor: floor.control(block(BANK, BlockScope.SESSION, session=BANK)), "killed"),
    "client killed": (lambda floor: floor.control(block(BANK, BlockScope.CLIENT, client_code=7)), "killed"),
    "suspension": (lambda floor: floor.control(Suspend(instrument=RFQ, suspended=True)), "suspended"),
}


@pytest.mark.parametrize(("end", "reason"), REQUEST_ENDINGS.values(), ids=REQUEST_ENDINGS)
def test_only_the_requester_learns_why_a_request_was_cancelled(floor, end, reason):
    assert told(end(floor)) == [(BANK, f"cancelled {reason}"), *OVER]
    assert floor.refusal(LP2, answer(floor.rfq, 100)) == "unknown_rfq"
    assert floor.refusal(BANK, accept(floor.seen)) in ("unknown_rfq", "blocked")


ANSWER_ENDINGS = {
    "withdrawal": lambda floor: floor.send(LP1, withdraw(floor.rfq)),
    "throttled withdrawal": lambda floor: floor.send(LP1, withdraw(floor.rfq), throttled=True),
    "mass cancel": lambda floor: floor.send(LP1, m.MassCancel(scope=m.CancelScope.QUOTES))[:-1],
    "disconnect": lambda floor: floor.drop(LP1),
    "outage": lambda floor: outage(floor, LP1),
    "member killed": lambda floor: floor.control(block(LP1)),
    "client killed": lambda floor: floor.control(block(LP1, BlockScope.CLIENT, client_code=8)),
}


@pytest.mark.parametrize("end", ANSWER_ENDINGS.values(), ids=ANSWER_ENDINGS)
def test_a_withdrawn_answer_cannot_be_accepted_and_the_request_goes_on(floor, end):
    assert told(end(floor)) == [(LP1, "LP1 withdrawn 100"), (BANK, "LP1 withdrawn 100")]
    assert floor.refusal(BANK, accept(floor.seen)) == "unknown_answer"
    assert of_kind(Trade, floor.send(BANK, accept(floor.send(LP2, answer(floor.rfq, 101))[-1])))


def test_a_sweep_spares_what_it_does_not_cover(floor):
    before = floor.state()
    floor.send(BANK, m.MassCancel(scope=m.CancelScope.QUOTES))
    floor.send(LP1, m.MassCancel(scope=m.CancelScope.ORDERS))
    floor.send(BANK, m.MassCancel(instrument=OTHER_RFQ))
    for session in (BANK_AGAIN, LP1_AGAIN):
        floor.send(session, m.MassCancel(session_only=True))
        floor.drop(session)
    assert floor.state() == before


def test_a_request_ends_when_the_last_provider_declines(floor):
    events = floor.send(LP1, withdraw(floor.rfq, decline=True))
    assert told(events) == [(LP1, "LP1 declined 100"), (BANK, "LP1 declined 100"), *OVER[:2]]
    assert floor.refusal(LP1, answer(floor.rfq, 99)) == "unknown_rfq"
    events = floor.send(LP2, withdraw(floor.rfq, decline=True))
    assert told(events) == [(LP2, "LP2 declined"), (BANK, "LP2 declined"), (LP2, "over"), (BANK, "declined")]


def test_an_answer_and_then_the_request_expire_on_the_nanosecond(floor):
    assert floor.run_until(START + ANSWER_NS - 1) == []
    assert told(floor.run_until(START + ANSWER_NS)) == [(LP1, "LP1 expired 100"), (BANK, "LP1 expired 100")]
    assert floor.run_until(START + REQUEST_NS - 1) == []
    assert floor.send(LP1, answer(floor.rfq, 105))[0].deadline == START + REQUEST_NS
    assert told(floor.run_until(START + REQUEST_NS)) == [(BANK, "expired"), *OVER]


def test_the_same_price_again_renews_an_answer(floor):
    floor.run_until(START + SECOND)
    renewed = floor.send(LP1, answer(floor.rfq, 100))[-1]
    assert floor.run_until(START + ANSWER_NS) == []
    assert of_kind(Trade, floor.send(BANK, accept(renewed)))


def test_no_request_outlives_the_close():
    floor = Floor()
    floor.run_until(CLOSE - SECOND)
    assert floor.send(BANK, request(LP1, LP2))[0].deadline == CLOSE
    assert told(floor.run_until(CLOSE)) == [(BANK, "expired"), *OVER]
    assert floor.refusal(BANK, request(LP1)) == "market_closed"


def test_an_accept_that_loses_to_an_improvement_does_not_trade(floor):
    better = floor.send(LP1, answer(floor.rfq, 99))[-1]
    assert floor.refusal(BANK, accept(floor.seen)) == "unknown_answer"
    assert of_kind(Trade, floor.send(BANK, accept(better)))[0].price == 99


def test_an_accept_does_not_reach_a_worse_answer_that_followed_a_withdrawal(floor):
    floor.send(LP1, withdraw(floor.rfq))
    floor.send(LP1, answer(floor.rfq, 105))
    assert floor.refusal(BANK, accept(floor.seen)) == "unknown_answer"


def test_an_accept_does_not_reach_a_later_request_with_the_same_ref(floor):
    floor.send(BANK, CANCEL)
    floor.send(LP1, answer(floor.send(BANK, request(LP1, qty=2 * MIN_QTY))[0], 100))
    assert floor.refusal(BANK, accept(floor.seen)) == "unknown_answer"
    assert floor.refusal(LP1, answer(floor.rfq, 99)) == "unknown_rfq"


@pytest.mark.parametrize(
    ("after_ns", "outcome"),
    [(ANSWER_NS - 1, "traded"), (ANSWER_NS, "unknown_answer"), (REQUEST_NS, "unknown_rfq")],
)
def test_an_expiry_beats_an_accept_even_if_its_timer_has_not_yet_fired(floor, after_ns, outcome):
    floor.now += after_ns
    events = floor.execute(BANK, accept(floor.seen))
    assert told(event for event in events if getattr(event, "report_flags", 0)) == [(BANK, outcome)]
    assert bool(of_kind(Trade, events)) == (outcome == "traded")


def test_a_mass_cancel_beats_an_accept_even_if_it_has_not_yet_run(floor):
    assert floor.execute(LP1, m.MassCancel()) == []
    assert told(floor.execute(BANK, accept(floor.seen)))[-1] == (BANK, "unknown_answer")


def test_once_accepted_an_answer_is_beyond_recall(floor):
    floor.send(BANK, accept(floor.seen))
    for session, late in [
        (LP1, withdraw(floor.rfq)),
        (LP1, answer(floor.rfq, 99)),
        (BANK, accept(floor.seen)),
    ]:
        assert floor.refusal(session, late) == "unknown_rfq"


@pytest.mark.parametrize(
    ("session", "command", "reason"),
    [
        (BANK_AGAIN, request(LP1), "duplicate_id"),
        (FUND, request(LP1, instrument=12), "unknown_instrument"),
        (FUND, request(), "invalid_providers"),
        (FUND, request(*LISTED), "invalid_providers"),
        (FUND, request(LP1, LP2, LP1), "invalid_providers"),
        (FUND, request(LP1, UNLISTED), "invalid_providers"),
        (FUND, request(BANK), "invalid_providers"),
        (FUND, request("LP"), "invalid_providers"),
        (FUND, request(""), "invalid_providers"),
        (LP1, request(LP2, LP1), "invalid_providers"),
        (FUND, request(LP1, qty=0), "invalid_quantity"),
        (FUND, request(LP1, qty=-MIN_QTY), "invalid_quantity"),
        (FUND, request(LP1, qty=MIN_QTY + 1), "invalid_quantity"),
        (FUND, request(LP1, qty=MIN_QTY - LOT), "min_quantity"),
        (FUND, request(LP1, qty=MAX_QTY + LOT), "max_quantity"),
        (FUND, CANCEL, "unknown_rfq"),
        (LP1, CANCEL, "unknown_rfq"),
        (BANK, replace(CANCEL, instrument=OTHER_RFQ), "unknown_rfq"),
    ],
)
def test_a_faulty_request_or_cancel_is_refused(floor, session, command, reason):
    assert floor.refusal(session, command) == reason


@pytest.mark.parametrize(
    ("session", "terms", "reason"),
    [
        (LP3, {"ask": 100}, "unknown_rfq"),
        (BANK, {"ask": 100}, "unknown_rfq"),
        (LP2, {}, "invalid_quote"),
        (LP2, {"bid": 100}, "invalid_quote"),
        (LP2, {"bid": 99, "ask": 100}, "invalid_quote"),
        (LP2, {"ask": 0}, "invalid_tick"),
        (LP2, {"ask": "100.005"}, "invalid_tick"),
        (LP2, {"ask": "110.01"}, "price_limit"),
        (LP1, {"ask": "100.01"}, "not_an_improvement"),
    ],
)
def test_a_faulty_answer_is_refused(floor, session, terms, reason):
    assert floor.refusal(session, answer(floor.rfq, **terms)) == reason


def test_a_two_sided_answer_needs_both_sides_uncrossed_and_neither_may_worsen():
    floor = Floor()
    rfq = floor.send(BANK, request(LP1, sides=m.RfqSides.BOTH, qty=MAX_QTY))[0]
    for ask, bid in [(101, None), (None, 99), (100, 100), (99, 101)]:
        assert floor.refusal(LP1, answer(rfq, ask, bid)) == "invalid_quote"
    assert floor.refusal(LP1, answer(rfq, 110, 99)) == "max_value"
    floor.send(LP1, answer(rfq, 101, 99))
    for ask, bid in [(100, 98), (102, 100)]:
        assert floor.refusal(LP1, answer(rfq, ask, bid)) == "not_an_improvement"


def test_an_id_that_names_nothing_is_refused(floor):
    for wrong in (0, floor.rfq.rfq_id + 1, floor.rfq.rfq_id + 2**24, 2**64 - 1):
        assert floor.refusal(LP1, withdraw(replace(floor.rfq, rfq_id=wrong))) == "unknown_rfq"
        assert floor.refusal(BANK, accept(replace(floor.seen, answer_id=wrong))) == "unknown_answer"
    assert floor.refusal(LP1, answer(replace(floor.rfq, instrument=OTHER_RFQ), 99)) == "unknown_rfq"
    assert floor.refusal(LP2, withdraw(floor.rfq)) == "unknown_answer"
    assert floor.refusal(BANK, accept(floor.seen, m.Side.SELL)) == "unknown_answer"
    assert floor.refusal(FUND, accept(floor.seen)) == "unknown_rfq"


def test_a_throttle_a_block_and_a_suspension_refuse_what_could_trade(floor):
    commands = [
        (BANK_AGAIN, request(LP1, ref="s")),
        (BANK_AGAIN, accept(floor.seen)),
        (LP2, answer(floor.rfq, 99)),
    ]
    for session, command in commands:
        assert floor.refusal(session, command, throttled=True) == "throttled"
    floor.control(block(LP2, BlockScope.CLIENT, client_code=9))
    assert floor.refusal(LP2, answer(floor.rfq, 99, client_code=9)) == "blocked"
    assert floor.refusal(LP2, request(LP1, client_code=9)) == "blocked"
    floor.control(block(BANK, BlockScope.SESSION, session=BANK_AGAIN))
    floor.control(block(LP2))
    for session, command in commands:
        assert floor.refusal(session, command) == "blocked"
    floor.control(Suspend(instrument=RFQ, suspended=True))
    assert floor.refusal(FUND, request(LP1)) == "suspended"


def test_a_provider_that_is_no_longer_listed_cannot_trade(floor):
    reports = floor.control(definition(RFQ, listed=[LP2]))
    assert told(reports) == [(LP1, "LP1 withdrawn 100"), (BANK, "LP1 withdrawn 100")]
    assert floor.refusal(LP1, answer(floor.rfq, 99)) == "not_permitted"
    assert floor.refusal(BANK, accept(floor.seen)) == "unknown_answer"
    assert floor.refusal(FUND, request(LP1)) == "invalid_providers"


def test_the_limits_themselves_are_allowed():
    floor = Floor()
    for qty in (MIN_QTY, MAX_QTY):
        assert told(floor.send(LP1, request(*LISTED[1:], qty=qty, ref=str(qty)))) == [
            (lp, "open") for lp in LISTED
        ]


def test_a_member_has_32_open_requests_on_a_shard_and_takes_none_from_the_others():
    floor = Floor()
    for member in (BANK, FUND, UNLISTED, *LISTED):
        for number in range(32):
            command = request(
                LP2 if member == LP3 else LP3, ref=str(number), instrument=(RFQ, OTHER_RFQ)[number % 2]
            )
            assert told(floor.send(member, command))[0] == (member, "open")
    assert floor.refusal(BANK_AGAIN, request(LP1)) == "too_many_rfqs"
    floor.send(BANK, replace(CANCEL, ref="0"))
    assert told(floor.send(BANK, request(LP1)))[0] == (BANK, "open")


def test_a_request_counts_among_the_members_orders():
    floor = Floor(orders_max=1)
    floor.send(BANK, request(LP1))
    assert floor.refusal(BANK, request(LP1, ref="s")) == "too_many_orders"
