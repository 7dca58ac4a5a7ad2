"""A seeded mix of all that can happen to requests for quotes, with an audit of every report."""

import random
from collections import Counter
from dataclasses import dataclass, field
from decimal import Decimal

from tests.support.segments_engine import (
    BANK,
    BANK_AGAIN,
    CLOSE,
    CODES,
    FUND,
    LOT,
    LP1,
    LP1_AGAIN,
    LP2,
    LP3,
    MEMBER_OF,
    MIN_QTY,
    OTHER_RFQ,
    RFQ,
    SECOND,
    SegmentsMarket,
    accept,
    answer,
    of_kind,
    request,
    withdraw,
)
from vorvel_hft.wire import internal
from vorvel_hft.wire import messages as m

STEPS = 1500
PROVIDERS = (LP1, LP2, LP3)
SESSIONS = (BANK, BANK_AGAIN, FUND, LP1, LP1_AGAIN, LP2, LP3)
MEMBERS = {code: member for member, code in CODES.items()}


@dataclass
class Known:
    """A request, as the commands and the requester's reports describe it."""

    report: m.RfqReport
    requester: int
    asked: set[int]
    live: dict[int, m.RfqAnswerReport] = field(default_factory=dict)  # by provider
    ending: m.RfqStatus | None = None
    told_over: Counter = field(default_factory=Counter)  # by session


class Audit:
    """Each provider's prices have cents of their own, so that a price itself says whose it is."""

    def __init__(self):
        self.requests = {}
        self.seen = []  # every answer that a requester was shown
        self.ids = set()
        self.report_seqs = Counter()
        self.settled = Counter()
        self.outcomes = Counter()

    def follow(self, session, command, events):
        for event in events:
            if isinstance(event, internal.Trade):
                self.check_trade(session, command, event, of_kind(m.Fill, events))
            elif event.session:
                self.check_report(event, command)
        assert len(of_kind(m.Fill, events)) == 2 * len(of_kind(internal.Trade, events))

    def check_report(self, report, command):
        self.report_seqs[report.session] += 1
        assert report.report_seq == self.report_seqs[report.session]
        if m.ReportFlags.ANSWER in report.report_flags:
            self.settled[report.session, report.command_seq] += 1
        member = MEMBER_OF[report.session]
        if isinstance(report, m.RfqReport):
            self.check_request(member, report, command)
        elif isinstance(report, m.RfqAnswerReport):
            self.check_answer(member, report)
        else:
            assert isinstance(report, m.Fill | m.Done | m.Reject)

    def check_request(self, member, report, command):
        if report.report_flags == m.ReportFlags.ANSWER and report.status == m.RfqStatus.OPEN:
            assert report.rfq_id not in self.requests
            assert (report.qty, report.sides, report.ref) == (command.qty, command.sides, command.ref)
            asked = {MEMBERS[provider.member] for provider in command.providers}
            self.requests[report.rfq_id] = Known(report, member, asked)
        known = self.requests[report.rfq_id]
        assert (report.qty, report.asked) == (known.report.qty, member != known.requester)
        if report.asked:
            assert member in known.asked
            assert (report.ref, report.reason) == ("", m.CancelReason.NONE)
            assert report.status in (m.RfqStatus.OPEN, m.RfqStatus.OVER)
            assert not known.told_over[report.session]
            known.told_over[report.session] += report.status == m.RfqStatus.OVER
        elif m.ReportFlags.COPY not in report.report_flags:
            assert known.ending is None
            if report.status != m.RfqStatus.OPEN:
                known.ending = report.status
                self.outcomes[report.status.name, report.reason.name] += 1

    def check_answer(self, member, report):
        known, provider = self.requests[report.rfq_id], MEMBERS[report.provider]
        assert known.ending is None
        assert provider in known.asked
        assert member in (provider, known.requester)
        assert {price * 100 % 10 for price in (report.bid, report.ask) if price} <= {provider}
        assert (report.ref == known.report.ref) == (member == known.requester)
        if m.ReportFlags.DOWNLOAD in report.report_flags:
            assert report.answer_id == known.live[provider].answer_id
        elif member == known.requester and report.status == m.RfqAnswerStatus.LIVE:
            self.is_new(("order", report.answer_id))
            known.live[provider] = report
            self.seen.append(report)
        elif member == known.requester:
            assert report.answer_id == getattr(known.live.pop(provider, None), "answer_id", 0)
            self.outcomes["answer", report.status.name] += 1

    def check_trade(self, session, command, trade, fills):
        [seen] = [report for report in self.seen if report.answer_id == command.answer_id]
        known, provider = self.requests[seen.rfq_id], MEMBERS[seen.provider]
        assert (known.ending, known.live[provider], known.requester) == (None, seen, MEMBER_OF[session])
        assert trade.time < seen.deadline <= known.report.deadline
        buys = command.side == m.Side.BUY
        terms = (seen.ask if buys else seen.bid, known.report.qty, trade.trade_id)
        assert [(one.price, one.qty, one.trade_id) for one in (trade, *fills)] == [terms] * 3
        assert (trade.buyer, trade.seller) == (
            (known.requester, provider) if buys else (provider, known.requester)
        )
        assert {(MEMBER_OF[fill.session], fill.side, fill.order_id) for fill in fills} == {
            (trade.buyer, m.Side.BUY, trade.buy_order_id),
            (trade.seller, m.Side.SELL, trade.sell_order_id),
        }
        self.is_new(("trade", trade.trade_id))
        self.is_new(("order", trade.buy_order_id if buys else trade.sell_order_id))

    def is_new(self, id):
        assert id not in self.ids
        self.ids.add(id)

    def check_all_is_over(self, commands_sent):
        assert list(self.settled.values()) == [1] * commands_sent
        for known in self.requests.values():
            assert known.ending is not None
            assert +known.told_over == Counter(s for s, member in MEMBER_OF.items() if member in known.asked)
        assert self.outcomes["TRADED", "NONE"] == sum(kind == "trade" for kind, _ in self.ids)


def session_of(rng, member):
    """Mostly one of the member's, and sometimes anybody's."""
    return rng.choice([one for one in SESSIONS if MEMBER_OF[one] == member or rng.random() < 0.02])


def member_command(rng, audit):
    recent = list(audit.requests.values())[-4:]
    kind = rng.choices(["request", "answer", "withdraw", "accept", "cancel", "bulk"], [6, 14, 5, 4, 1, 2])[0]
    if kind == "request" or not recent:
        return rng.choice(SESSIONS), request(
            *rng.sample(PROVIDERS, rng.randint(1, 3)),
            ref=f"r{rng.randrange(12)}",
            sides=rng.choice(list(m.RfqSides)),
            qty=MIN_QTY + LOT * rng.randint(-1, 30),
            instrument=rng.choice([RFQ, OTHER_RFQ]),
            client_code=rng.randrange(3),
        )
    known = rng.choice(recent)
    rfq, provider = known.report, session_of(rng, rng.choice(sorted(known.asked)))
    if kind == "answer":
        cents = Decimal(MEMBER_OF[provider] % 10) / 100
        ask = rng.randint(100, 104) + cents if rfq.sides != m.RfqSides.SELL else None
        bid = rng.randint(96, 100) + cents if rfq.sides != m.RfqSides.BUY else None
        return provider, answer(rfq, ask, bid, client_code=rng.randrange(3))
    if kind == "withdraw":
        return provider, withdraw(rfq, decline=rng.random() < 0.4)
    if kind == "accept" and audit.seen:
        seen = rng.choice(audit.seen[-4:])
        return session_of(rng, audit.requests[seen.rfq_id].requester), accept(seen, rng.choice(list(m.Side)))
    if kind == "cancel":
        return session_of(rng, known.requester), m.RfqCancel(instrument=rfq.instrument, ref=rfq.ref)
    mass_cancel = m.MassCancel(scope=rng.choice(list(m.CancelScope)), session_only=rng.random() < 0.5)
    return rng.choice(SESSIONS), rng.choice([mass_cancel, m.Download()])


def control_commands(rng):
    session, instrument = rng.choice(SESSIONS), rng.choice([RFQ, OTHER_RFQ])
    scope = rng.choice(list(internal.BlockScope))
    target = {"scope": scope, "member": MEMBER_OF[session], "session": session, "client_code": 1}
    login = internal.OpenSession(session=session, cancel_on_disconnect=True)
    return rng.choice(
        [
            [login, internal.CloseSession(session=session)],
            [login, internal.Start(epoch=1, shard=0, shards=2)],
            [internal.SetBlock(blocked=blocked, **target) for blocked in (True, False)],
            [internal.Suspend(instrument=instrument, suspended=suspended) for suspended in (True, False)],
            *[[internal.Advance(budget=rng.randint(1, 4))]] * 4,
        ]
    )


def run(seed):
    rng, market, audit, sent = random.Random(seed), SegmentsMarket(), Audit(), 0
    for _ in range(STEPS):
        market.now += rng.choice([0, 0, 1, SECOND, 2 * SECOND])
        if rng.random() < 0.1:
            for command in control_commands(rng):
                audit.follow(0, command, market.execute(0, command))
        else:
            session, command = member_command(rng, audit)
            audit.follow(session, command, market.execute(session, command, throttled=rng.random() < 0.02))
            sent += 1
    audit.follow(0, None, market.run_until(CLOSE))
    return audit, sent
