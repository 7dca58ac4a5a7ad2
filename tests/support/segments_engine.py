"""A bare engine, checked after every command, with a bond, the same bond on RFQ, and an auction share."""

import dataclasses
from collections import Counter
from datetime import date, datetime
from decimal import Decimal

from tests.support.shorthand import decoded, with_seq
from vorvel_hft.market._engine import Engine
from vorvel_hft.reference.calendar import to_ns
from vorvel_hft.wire import codec, internal
from vorvel_hft.wire import messages as m

SECOND = 10**9
TODAY = date(2026, 3, 6)  # a Friday
MIDNIGHT, OPEN, START, FREEZE, UNCROSS, CLOSE = (
    to_ns(datetime(2026, 3, 6, *time)) for time in [(0,), (9,), (10,), (11, 45), (12,), (17, 30)]
)
REQUEST_NS, ANSWER_NS = 60 * SECOND, 10 * SECOND
LOT, MIN_QTY, MAX_QTY = 1000, 1_000_000, 150_000_000

RFQ, BOND, AUCTION, OTHER_RFQ = 2, 4, 6, 8  # on shard 0 of two; their twins on shard 1 have the next ids
CODES = dict(enumerate(["BANK", "FUND", "UNLISTED", *(f"LP{number}" for number in range(1, 10))], 1))
BANK, FUND, UNLISTED, LP1, LP2, LP3 = range(1, 7)  # members, and their first sessions
LISTED = range(LP1, len(CODES) + 1)
BANK_AGAIN, LP1_AGAIN = 13, 14
MEMBER_OF = {member: member for member in CODES} | {BANK_AGAIN: BANK, LP1_AGAIN: LP1}

SEGMENTS = {RFQ: m.Segment.RFQ, BOND: m.Segment.BONDS, AUCTION: m.Segment.AUCTION, OTHER_RFQ: m.Segment.RFQ}


def definition(instrument, listed=LISTED):
    segment = SEGMENTS[instrument & ~1]
    return internal.DefineInstrument(
        instrument=instrument,
        segment=segment,
        lot=1 if segment == m.Segment.AUCTION else LOT,
        reference_price=codec.to_fixed(100),
        rfq_request_ns=REQUEST_NS,
        rfq_answer_ns=ANSWER_NS,
        listings=tuple(internal.DefineInstrumentListing(member=member) for member in listed),
    )


def start_day(instrument):
    """Prices run from 90 to 110 in cents. A gtd order may end today or in a week."""
    segment = SEGMENTS[instrument & ~1]
    auction = segment == m.Segment.AUCTION
    low, price, high = map(codec.to_fixed, (90, 100, 110))
    return internal.StartDay(
        instrument=instrument,
        day=codec.to_day(TODAY),
        next_day=codec.to_day(TODAY) + 3,
        day_start=MIDNIGHT,
        open_time=OPEN,
        freeze_time=FREEZE if auction else None,
        close_time=UNCROSS if auction else CLOSE,
        static_price=price,
        limit2_pct=codec.to_fixed(10),
        floor=low,
        low=low,
        ceiling=high,
        high=high,
        max_qty=MAX_QTY,
        max_value=high * (MAX_QTY - LOT),
        min_qty=MIN_QTY if segment == m.Segment.RFQ else 0,
        gtd_days=1 | 1 << 7,
        ticks=(internal.StartDayTick(tick=100),),
    )


class SegmentsMarket:
    def __init__(self, shard=0, orders_max=1000):
        self.engine = Engine(
            instruments_max=16, members_max=12, sessions_max=14, orders_max=4000, listings_max=64, shards=2
        )
        self.now = START
        self.shard = shard
        self._seqs = Counter()
        self.control(internal.Start(epoch=1, shard=shard, shards=2))
        for member, code in CODES.items():
            role = internal.Role(member >= UNLISTED)
            self.control(internal.DefineMember(member=member, code=code, role=role, orders_max=orders_max))
        for session, member in MEMBER_OF.items():
            self.control(internal.DefineSession(session=session, member=member))
        for instrument in SEGMENTS:
            self.control(definition(instrument + shard))
            self.control(start_day(instrument + shard))

    def execute(self, session, command, throttled=False):
        """Nothing runs before or after the command, so that a due timer or a bulk job may be left pending."""
        self._seqs[session] += 1
        frame = with_seq(command.encode(), self._seqs[session]) if session else command.encode()
        events = decoded(self.engine.execute(frame, self.now, session, throttled))
        self.engine.check()
        assert not of_kind(internal.ControlRefused, events)
        return events

    def send(self, session, command, throttled=False):
        return self.execute(session, command, throttled) + self.run_until(self.now)

    def control(self, command):
        return self.send(0, command)

    def run_until(self, time):
        self.now, events = time, []
        while self.engine.due <= time:
            events += self.execute(0, internal.Advance(budget=8))
        return events

    def drop(self, session):
        """A connection with cancel-on-disconnect comes and goes."""
        self.control(internal.OpenSession(session=session, cancel_on_disconnect=True))
        return self.control(internal.CloseSession(session=session))

    def state(self):
        """All that the members can learn of the market."""
        queries = [(BANK, m.InstrumentRequest()), *((member, m.Download()) for member in CODES)]
        reports = [report for session, query in queries for report in self.send(session, query)]
        return [dataclasses.replace(report, report_seq=0, command_seq=0) for report in reports]

    def refusal(self, session, command, throttled=False):
        """The reason for which the command is refused, which must be all that happens."""
        before = self.state()
        [reject] = self.send(session, command, throttled)
        assert (type(reject), reject.session, reject.report_flags) == (
            m.Reject,
            session,
            m.ReportFlags.ANSWER,
        )
        assert (reject.instrument, reject.ref) == (command.instrument, getattr(command, "ref", ""))
        assert reject.request.name.replace("_", "") == type(command).__name__.upper()
        assert self.state() == before
        return str(reject.reason)


def of_kind(kind, events):
    return [event for event in events if isinstance(event, kind)]


def request(*providers, ref="r", sides=m.RfqSides.BUY, qty=MIN_QTY, instrument=RFQ, **more):
    names = tuple(m.RfqRequestProvider(member=CODES.get(provider, provider)) for provider in providers)
    return m.RfqRequest(instrument=instrument, ref=ref, sides=sides, qty=qty, providers=names, **more)


def answer(rfq, ask=None, bid=None, ref="a", **more):
    bid, ask = (None if price is None else Decimal(price) for price in (bid, ask))
    return m.RfqAnswer(instrument=rfq.instrument, rfq_id=rfq.rfq_id, ref=ref, bid=bid, ask=ask, **more)


def withdraw(rfq, decline=False):
    return m.RfqWithdraw(instrument=rfq.instrument, rfq_id=rfq.rfq_id, decline=decline)


def accept(seen, side=m.Side.BUY):
    return m.RfqAccept(instrument=seen.instrument, ref=seen.ref, answer_id=seen.answer_id, side=side)


def order(ref, side, qty, price, instrument=AUCTION, validity=m.Validity.AUCTION, **more):
    return m.NewOrder(
        instrument=instrument, ref=ref, side=side, qty=qty, price=Decimal(price), validity=validity, **more
    )
