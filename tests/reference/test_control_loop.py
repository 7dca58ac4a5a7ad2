"""The control loop over a real engine: its wake-ups, restarts and races, and the days that it plans."""

from datetime import date, datetime
from decimal import Decimal

import pytest

from vorvel_hft.market._engine import Engine
from vorvel_hft.reference import Instrument, MarketSettings, Member, Planner, auction
from vorvel_hft.reference.calendar import from_ns, to_ns
from vorvel_hft.reference.control import Control, Roster, Seat, states_in
from vorvel_hft.reference.model import AuctionHours
from vorvel_hft.reference.planner import NO_NEXT_DAY
from vorvel_hft.scenario.simulated_shard import SimulatedShard
from vorvel_hft.wire.codec import SCALE
from vorvel_hft.wire.internal import Period, Start
from vorvel_hft.wire.messages import NewOrder, Side, Validity

MONDAY, FRIDAY = date(2026, 3, 2), date(2026, 3, 6)
SHARE = {"segment": "auction", "shares_outstanding": 10**6}
BOND = {"segment": "bonds", "macro_class": "IGB", "maturity": date(2030, 6, 1)}
RFQ = BOND | {"segment": "rfq"}


def instrument(fields):
    return Instrument(**{"isin": "IT1", "reference_price": Decimal(10)} | fields)


def ns(text):
    return to_ns(datetime.fromisoformat(text))


class Venue:
    """Each round has a new Control, as after a restart."""

    def __init__(self, start, **fields):
        engine = Engine(instruments_max=1, members_max=1, sessions_max=1, orders_max=8, listings_max=1)
        self.shard = SimulatedShard(engine, ns(start), check=True)
        self.shard.send(Start(epoch=1, shard=0, shards=1))
        self.share = instrument(SHARE | fields)
        self.run(start)

    def run(self, moment):
        """The next wake-up."""
        self.shard.move_to(ns(moment))
        roster = Roster(
            source="test",
            settings=MarketSettings(),
            shards=1,
            members=[Seat(Member(member="A", role="order_flow_provider"), 8)],
            sessions=["A"],
            instruments={1: self.share},
        )
        control = Control(roster, lambda _: self.shard)
        control.define()
        control.run(self.shard.now)
        return f"{from_ns(control.next_wake):%a %R}"

    def cross(self, qty):
        for side in Side:
            order = NewOrder(seq=side + 1, instrument=1, ref=str(side), side=side, qty=qty)
            order.price, order.validity = Decimal("10.2"), Validity.AUCTION
            self.shard.execute(order, 1)

    def changes(self):
        events = self.shard.take_events()
        return [f"{from_ns(e.time):%F %R} {e.reason}" for e in events if isinstance(e, Period) and e.reason]

    @property
    def state(self):
        return states_in(self.shard.ask(1))[0]


def test_it_wakes_at_midnight_and_at_each_auction():
    venue = Venue("2026-03-05T10:00")
    moments = ("2026-03-05T11:00", "2026-03-06T00:00", "2026-03-06T11:59", "2026-03-06T12:00")
    assert [venue.run(moment) for moment in moments] == ["Fri 00:00", "Fri 12:00", "Fri 12:00", "Sat 00:00"]


def test_a_boundary_waits_in_the_shard_and_restarts_do_not_repeat_it():
    venue = Venue("2026-03-02T10:00")
    for hour in ("00:00", "08:59"):
        venue.run(f"2026-05-04T{hour}")
    assert venue.state.info.limit1_pct == 8
    for hour in ("09:30", "10:00"):
        venue.run(f"2026-05-04T{hour}")
    assert (venue.changes(), venue.state.info.limit1_pct) == (["2026-05-04 09:00 widened"], 12)


def test_a_waiting_boundary_is_worked_out_again_after_a_request():
    venue = Venue("2026-03-02T10:00")
    venue.run("2026-05-04T08:00")
    request = auction.ChangeShares(shares_outstanding=1_000_001)
    calendar = Planner(MarketSettings()).calendar
    decision = auction.decide(request, venue.state.period, venue.share, date(2026, 5, 4), calendar)
    venue.shard.send(decision.period)
    venue.run("2026-05-04T08:00")
    venue.shard.move_to(ns("2026-05-04T09:00"))
    assert (venue.state.period.shares_outstanding, venue.state.info.limit1_pct) == (1_000_001, 12)


def test_what_was_missed_while_down_is_caught_up_in_order():
    venue = Venue("2026-03-06T10:00")
    venue.cross(10_000)
    venue.run("2026-07-09T15:00")
    assert [change.split()[-1] for change in venue.changes()] == ["threshold", "widened", "widened"]
    assert (venue.state.info.static_price, venue.state.info.limit1_pct) == (Decimal("10.2"), 14)


def test_a_period_that_an_auction_overtakes_is_made_again():
    venue = Venue("2026-03-06T10:00")
    venue.cross(10_000)
    shard, send, ask = venue.shard, venue.shard.send, venue.shard.ask

    def ask_with_an_overdue_boundary(instrument=0):
        answers = ask(instrument)
        if shard.now < ns("2026-03-06T12:00"):
            answers[-1].first_day -= 70
        return answers

    def send_late(message):
        if isinstance(message, Period):
            shard.move_to(ns("2026-03-06T12:00"))
        send(message)

    shard.ask, shard.send = ask_with_an_overdue_boundary, send_late
    assert venue.run("2026-03-06T11:59") == "Sat 00:00"
    assert venue.changes() == ["2026-03-06 12:00 threshold"]


def test_reference_data_sets_a_shares_terms_only_until_it_first_trades():
    venue = Venue("2026-03-02T10:00", listed_from=FRIDAY)
    for moment, price in (("2026-03-05T10:00", 11), ("2026-03-06T10:00", 12)):
        venue.share = instrument(SHARE | {"listed_from": FRIDAY, "reference_price": Decimal(price)})
        venue.run(moment)
    assert venue.state.info.static_price == 11


def plan(fields, day=MONDAY, rate="1", **settings):
    planner = Planner(MarketSettings(**settings))
    return planner.start_day(instrument(fields), 1, day, Decimal(10), Decimal(rate))


def hours(day):
    times = (day.pre_open_time, day.open_time, day.freeze_time, day.close_time)
    return " ".join(f"{from_ns(time):%R}" if time else "-" for time in times)


@pytest.mark.parametrize(
    ("day", "special", "expected"),
    [
        (MONDAY, None, "- 09:00 - 17:30"),
        (FRIDAY, None, "- 09:00 11:45 12:00"),
        (date(2026, 4, 2), None, "- 09:00 11:45 12:00"),
        (MONDAY, {"open": "10:00", "freeze": "12:00", "close": "13:00"}, "- 10:00 - 13:00"),
        (FRIDAY, {"open": "10:00", "freeze": "12:00", "close": "13:00"}, "- 10:00 12:00 13:00"),
        (FRIDAY, {"open": "10:00", "close": "13:00"}, "- 10:00 12:45 13:00"),
    ],
)
def test_an_auction_shares_hours(day, special, expected):
    auction_hours = (AuctionHours(day=day, **special),) if special else ()
    assert hours(plan(SHARE, day, auction_hours=auction_hours)) == expected


@pytest.mark.parametrize(
    ("macro_class", "lot", "min_qty"),
    [("IGB", 1000, 1_000_000), ("CB", 1, 200_000), ("EB", 150_000, 300_000)],
)
def test_an_rfq_minimum_is_rounded_up_to_the_lot_and_not_converted(macro_class, lot, min_qty):
    day = plan(RFQ | {"macro_class": macro_class, "lot": lot}, rate="2")
    assert (day.min_qty, day.max_qty, day.low, hours(day)) == (min_qty, 300_000_000, 1, "- 09:00 - 17:30")


@pytest.mark.parametrize(
    ("fields", "max_qty", "max_value"),
    [
        (BOND, 54_250_000, 10_850_000 * 100),
        ({"segment": "equities", "macro_class": "FEQ"}, 8_000_000, 10_850_000),
        ({"segment": "certificates", "macro_class": "CALL"}, 2_500_000, 25_000_000),
        (BOND | {"max_qty": 7, "max_value": 9}, 7, 900),
        (SHARE | {"max_qty": 7, "max_value": 9}, 7, 9),
    ],
)
def test_only_the_guides_amounts_in_euro_follow_the_rate(fields, max_qty, max_value):
    day = plan(fields, rate="1.085")
    assert (day.max_qty, day.max_value) == (max_qty, max_value * SCALE)


@pytest.mark.parametrize("fields", [BOND, SHARE, RFQ])
def test_listing_dates_and_limits_off_hold_in_every_segment(fields):
    listed = fields | {"listed_from": date(2026, 3, 3), "listed_until": date(2026, 3, 4), "limits_off": True}
    days = [plan(listed, date(2026, 3, day)) for day in (2, 3, 4, 5)]
    assert [day.open_time is not None for day in days] == [False, True, True, False]
    assert [day.next_day == NO_NEXT_DAY for day in days] == [False, False, True, True]
    assert (days[1].floor, days[1].ceiling) == (1, 10**8 * SCALE)
