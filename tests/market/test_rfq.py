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
    SegmentsMarket,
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


class Asked(SegmentsMarket):
    """BANK wants to buy. It has asked LP1 and LP2, and has seen LP1 offer 100."""

    def __init__(self):
        super().__init__()
        self.rfq = self.send(BANK, request(LP1, LP2, client_code=7))[0]
        self.seen = self.send(LP1, answer(self.rfq, 100, client_code=8))[-1]


@pytest.fixture
def market():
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
    own, *others = SegmentsMarket().send(BANK, request(LP1, LP2, sides=m.RfqSides.BOTH))
    assert told([own, *others]) == [(BANK, "open"), (LP1_AGAIN, "open"), (LP1, "open"), (LP2, "open")]
    assert (own.ref, own.asked, own.qty, own.deadline) == ("r", False, MIN_QTY, START + REQUEST_NS)
    anonymous = replace(own, ref="", asked=True, command_seq=0, report_flags=m.ReportFlags(0))
    assert others == [replace(anonymous, session=other.session) for other in others]


def test_a_request_is_the_same_to_a_provider_whoever_makes_it():
    one = SegmentsMarket().send(BANK, request(LP2, ref="x", client_code=1))
    other = SegmentsMarket().send(FUND, request(LP1, LP2, LP3, ref="y", capacity=m.Capacity.OWN_ACCOUNT))
    assert [e for e in one if e.session == LP2] == [e for e in other if e.session == LP2]


def test_ids_differ_between_shards():
    ids = {
        SegmentsMarket(shard).send(BANK, request(LP1, instrument=RFQ + shard))[0].rfq_id for shard in (0, 1)
    }
    assert len(ids) == 2


def test_an_answer_goes_to_its_provider_and_the_requester_each_under_its_own_ref(market):
    events = market.send(LP2, answer(market.rfq, "99.9"))
    assert told(events) == [(LP2, "LP2 live 99.9"), (BANK, "LP2 live 99.9")]
    assert [(event.ref, event.deadline) for event in events] == [(ref, START + ANSWER_NS) for ref in "ar"]


@pytest.mark.parametrize(("side", "other", "price"), [("buy", "sell", 101), ("sell", "buy", 99)])
def test_an_accept_trades_the_whole_quantity_and_the_loser_hears_no_price(side, other, price):
    market = SegmentsMarket()
    rfq = market.send(BANK, request(LP1, LP2, sides=m.RfqSides.BOTH))[0]
    market.send(LP2, answer(rfq, "100.5", "99.5"))
    seen = market.send(LP1, answer(rfq, 101, 99))[-1]  # the requester need not take the best
    events = market.send(BANK, accept(seen, m.Side[side.upper()]))
    fills = [(LP1, f"{other} {MIN_QTY} {price}"), (BANK, f"{side} {MIN_QTY} {price}")]
    assert told(events) == [*fills, (BANK, "traded"), *OVER]
    (maker, taker), [trade] = of_kind(m.Fill, events), of_kind(Trade, events)
    assert (maker.ref, maker.order_id, maker.aggressor) == ("a", seen.answer_id, False)
    assert (taker.ref, taker.aggressor, taker.open_qty, taker.cum_value) == ("r", True, 0, price * MIN_QTY)
    assert (trade.buyer, trade.seller) == ((BANK, LP1) if side == "buy" else (LP1, BANK))
    assert maker.trade_id == taker.trade_id == trade.trade_id


def test_an_answer_that_another_session_replaces_is_copied_to_the_first(market):
    events = market.send(LP1_AGAIN, answer(market.rfq, 99))
    assert told(events) == [(LP1_AGAIN, "LP1 live 99"), (LP1, "LP1 live 99 copy"), (BANK, "LP1 live 99")]
    assert told(market.send(BANK_AGAIN, accept(events[-1])))[:4] == [
        (LP1_AGAIN, f"sell {MIN_QTY} 99"),
        (BANK, f"buy {MIN_QTY} 99"),
        (BANK_AGAIN, "traded"),
        (BANK, "traded copy"),
    ]


def test_a_download_shows_each_member_only_its_part(market):
    market.send(LP2, answer(market.rfq, 99))

    def download(session):
        return [words for _, words in told(market.send(session, m.Download()))]

    assert download(BANK_AGAIN) == ["open", "LP1 live 100", "LP2 live 99", "done 1"]
    assert download(LP1_AGAIN) == ["open", "LP1 live 100", "done 1"]
    assert download(LP3) == download(FUND) == ["done 0"]


def outage(market, session):
    market.control(OpenSession(session=session, cancel_on_disconnect=True))
    return market.control(Start(epoch=1, shard=0, shards=2))


REQUEST_ENDINGS = {
    "cancel": (lambda market: market.send(BANK, CANCEL), "member"),
    "throttled cancel": (lambda market: market.send(BANK, CANCEL, throttled=True), "member"),
    "mass cancel": (
        lambda market: market.send(BANK, m.MassCancel(scope=m.CancelScope.ORDERS))[:-1],
        "member",
    ),
    "disconnect": (lambda market: market.drop(BANK), "disconnect"),
    "outage": (lambda market: outage(market, BANK), "disconnect"),
    "member killed": (lambda market: market.control(block(BANK)), "killed"),
    "session killed": (
        lambda market: market.control(block(BANK, BlockScope.SESSION, session=BANK)),
        "killed",
    ),
    "client killed": (lambda market: market.control(block(BANK, BlockScope.CLIENT, client_code=7)), "killed"),
    "suspension": (lambda market: market.control(Suspend(instrument=RFQ, suspended=True)), "suspended"),
}


@pytest.mark.parametrize(("end", "reason"), REQUEST_ENDINGS.values(), ids=REQUEST_ENDINGS)
def test_only_the_requester_learns_why_a_request_was_cancelled(market, end, reason):
    assert told(end(market)) == [(BANK, f"cancelled {reason}"), *OVER]
    assert market.refusal(LP2, answer(market.rfq, 100)) == "unknown_rfq"
    assert market.refusal(BANK, accept(market.seen)) in ("unknown_rfq", "blocked")


ANSWER_ENDINGS = {
    "withdrawal": lambda market: market.send(LP1, withdraw(market.rfq)),
    "throttled withdrawal": lambda market: market.send(LP1, withdraw(market.rfq), throttled=True),
    "mass cancel": lambda market: market.send(LP1, m.MassCancel(scope=m.CancelScope.QUOTES))[:-1],
    "disconnect": lambda market: market.drop(LP1),
    "outage": lambda market: outage(market, LP1),
    "member killed": lambda market: market.control(block(LP1)),
    "client killed": lambda market: market.control(block(LP1, BlockScope.CLIENT, client_code=8)),
}


@pytest.mark.parametrize("end", ANSWER_ENDINGS.values(), ids=ANSWER_ENDINGS)
def test_a_withdrawn_answer_cannot_be_accepted_and_the_request_goes_on(market, end):
    assert told(end(market)) == [(LP1, "LP1 withdrawn 100"), (BANK, "LP1 withdrawn 100")]
    assert market.refusal(BANK, accept(market.seen)) == "unknown_answer"
    assert of_kind(Trade, market.send(BANK, accept(market.send(LP2, answer(market.rfq, 101))[-1])))


def test_a_bulk_job_spares_what_it_does_not_cover(market):
    before = market.state()
    market.send(BANK, m.MassCancel(scope=m.CancelScope.QUOTES))
    market.send(LP1, m.MassCancel(scope=m.CancelScope.ORDERS))
    market.send(BANK, m.MassCancel(instrument=OTHER_RFQ))
    for session in (BANK_AGAIN, LP1_AGAIN):
        market.send(session, m.MassCancel(session_only=True))
        market.drop(session)
    assert market.state() == before


def test_a_request_ends_when_the_last_provider_declines(market):
    events = market.send(LP1, withdraw(market.rfq, decline=True))
    assert told(events) == [(LP1, "LP1 declined 100"), (BANK, "LP1 declined 100"), *OVER[:2]]
    assert market.refusal(LP1, answer(market.rfq, 99)) == "unknown_rfq"
    events = market.send(LP2, withdraw(market.rfq, decline=True))
    assert told(events) == [(LP2, "LP2 declined"), (BANK, "LP2 declined"), (LP2, "over"), (BANK, "declined")]


def test_an_answer_and_then_the_request_expire_on_the_nanosecond(market):
    assert market.run_until(START + ANSWER_NS - 1) == []
    assert told(market.run_until(START + ANSWER_NS)) == [(LP1, "LP1 expired 100"), (BANK, "LP1 expired 100")]
    assert market.run_until(START + REQUEST_NS - 1) == []
    assert market.send(LP1, answer(market.rfq, 105))[0].deadline == START + REQUEST_NS
    assert told(market.run_until(START + REQUEST_NS)) == [(BANK, "expired"), *OVER]


def test_the_same_price_again_renews_an_answer(market):
    market.run_until(START + SECOND)
    renewed = market.send(LP1, answer(market.rfq, 100))[-1]
    assert market.run_until(START + ANSWER_NS) == []
    assert of_kind(Trade, market.send(BANK, accept(renewed)))


def test_no_request_outlives_the_close():
    market = SegmentsMarket()
    market.run_until(CLOSE - SECOND)
    assert market.send(BANK, request(LP1, LP2))[0].deadline == CLOSE
    assert told(market.run_until(CLOSE)) == [(BANK, "expired"), *OVER]
    assert market.refusal(BANK, request(LP1)) == "market_closed"


def test_an_accept_that_loses_to_an_improvement_does_not_trade(market):
    better = market.send(LP1, answer(market.rfq, 99))[-1]
    assert market.refusal(BANK, accept(market.seen)) == "unknown_answer"
    assert of_kind(Trade, market.send(BANK, accept(better)))[0].price == 99


def test_an_accept_does_not_reach_a_worse_answer_that_followed_a_withdrawal(market):
    market.send(LP1, withdraw(market.rfq))
    market.send(LP1, answer(market.rfq, 105))
    assert market.refusal(BANK, accept(market.seen)) == "unknown_answer"


def test_an_accept_does_not_reach_a_later_request_with_the_same_ref(market):
    market.send(BANK, CANCEL)
    market.send(LP1, answer(market.send(BANK, request(LP1, qty=2 * MIN_QTY))[0], 100))
    assert market.refusal(BANK, accept(market.seen)) == "unknown_answer"
    assert market.refusal(LP1, answer(market.rfq, 99)) == "unknown_rfq"


@pytest.mark.parametrize(
    ("after_ns", "outcome"),
    [(ANSWER_NS - 1, "traded"), (ANSWER_NS, "unknown_answer"), (REQUEST_NS, "unknown_rfq")],
)
def test_an_expiry_beats_an_accept_even_if_its_timer_has_not_yet_fired(market, after_ns, outcome):
    market.now += after_ns
    events = market.execute(BANK, accept(market.seen))
    assert told(event for event in events if getattr(event, "report_flags", 0)) == [(BANK, outcome)]
    assert bool(of_kind(Trade, events)) == (outcome == "traded")


def test_a_mass_cancel_beats_an_accept_even_if_it_has_not_yet_run(market):
    assert market.execute(LP1, m.MassCancel()) == []
    assert told(market.execute(BANK, accept(market.seen)))[-1] == (BANK, "unknown_answer")


def test_once_accepted_an_answer_is_beyond_recall(market):
    market.send(BANK, accept(market.seen))
    for session, late in [
        (LP1, withdraw(market.rfq)),
        (LP1, answer(market.rfq, 99)),
        (BANK, accept(market.seen)),
    ]:
        assert market.refusal(session, late) == "unknown_rfq"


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
def test_a_faulty_request_or_cancel_is_refused(market, session, command, reason):
    assert market.refusal(session, command) == reason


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
def test_a_faulty_answer_is_refused(market, session, terms, reason):
    assert market.refusal(session, answer(market.rfq, **terms)) == reason


def test_a_two_sided_answer_needs_both_sides_uncrossed_and_neither_may_worsen():
    market = SegmentsMarket()
    rfq = market.send(BANK, request(LP1, sides=m.RfqSides.BOTH, qty=MAX_QTY))[0]
    for ask, bid in [(101, None), (None, 99), (100, 100), (99, 101)]:
        assert market.refusal(LP1, answer(rfq, ask, bid)) == "invalid_quote"
    assert market.refusal(LP1, answer(rfq, 110, 99)) == "max_value"
    market.send(LP1, answer(rfq, 101, 99))
    for ask, bid in [(100, 98), (102, 100)]:
        assert market.refusal(LP1, answer(rfq, ask, bid)) == "not_an_improvement"


def test_an_id_that_names_nothing_is_refused(market):
    for wrong in (0, market.rfq.rfq_id + 1, market.rfq.rfq_id + 2**24, 2**64 - 1):
        assert market.refusal(LP1, withdraw(replace(market.rfq, rfq_id=wrong))) == "unknown_rfq"
        assert market.refusal(BANK, accept(replace(market.seen, answer_id=wrong))) == "unknown_answer"
    assert market.refusal(LP1, answer(replace(market.rfq, instrument=OTHER_RFQ), 99)) == "unknown_rfq"
    assert market.refusal(LP2, withdraw(market.rfq)) == "unknown_answer"
    assert market.refusal(BANK, accept(market.seen, m.Side.SELL)) == "unknown_answer"
    assert market.refusal(FUND, accept(market.seen)) == "unknown_rfq"


def test_a_throttle_a_block_and_a_suspension_refuse_what_could_trade(market):
    commands = [
        (BANK_AGAIN, request(LP1, ref="s")),
        (BANK_AGAIN, accept(market.seen)),
        (LP2, answer(market.rfq, 99)),
    ]
    for session, command in commands:
        assert market.refusal(session, command, throttled=True) == "throttled"
    market.control(block(LP2, BlockScope.CLIENT, client_code=9))
    assert market.refusal(LP2, answer(market.rfq, 99, client_code=9)) == "blocked"
    assert market.refusal(LP2, request(LP1, client_code=9)) == "blocked"
    market.control(block(BANK, BlockScope.SESSION, session=BANK_AGAIN))
    market.control(block(LP2))
    for session, command in commands:
        assert market.refusal(session, command) == "blocked"
    market.control(Suspend(instrument=RFQ, suspended=True))
    assert market.refusal(FUND, request(LP1)) == "suspended"


def test_a_provider_that_is_no_longer_listed_cannot_trade(market):
    reports = market.control(definition(RFQ, listed=[LP2]))
    assert told(reports) == [(LP1, "LP1 withdrawn 100"), (BANK, "LP1 withdrawn 100")]
    assert market.refusal(LP1, answer(market.rfq, 99)) == "not_permitted"
    assert market.refusal(BANK, accept(market.seen)) == "unknown_answer"
    assert market.refusal(FUND, request(LP1)) == "invalid_providers"


def test_the_limits_themselves_are_allowed():
    market = SegmentsMarket()
    for qty in (MIN_QTY, MAX_QTY):
        assert told(market.send(LP1, request(*LISTED[1:], qty=qty, ref=str(qty)))) == [
            (lp, "open") for lp in LISTED
        ]


def test_a_member_has_32_open_requests_on_a_shard_and_takes_none_from_the_others():
    market = SegmentsMarket()
    for member in (BANK, FUND, UNLISTED, *LISTED):
        for number in range(32):
            command = request(
                LP2 if member == LP3 else LP3, ref=str(number), instrument=(RFQ, OTHER_RFQ)[number % 2]
            )
            assert told(market.send(member, command))[0] == (member, "open")
    assert market.refusal(BANK_AGAIN, request(LP1)) == "too_many_rfqs"
    market.send(BANK, replace(CANCEL, ref="0"))
    assert told(market.send(BANK, request(LP1)))[0] == (BANK, "open")


def test_a_request_counts_among_the_members_orders():
    market = SegmentsMarket(orders_max=1)
    market.send(BANK, request(LP1))
    assert market.refusal(BANK, request(LP1, ref="s")) == "too_many_orders"
