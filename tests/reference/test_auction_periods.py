"""Observation periods and the issuer's requests, on both sides of each figure of the Equity Auction Book 2.

The share has a million shares outstanding, so 0.1% is 1,000 of them.
"""

from dataclasses import replace
from datetime import date, time
from decimal import Decimal

import pytest

from vorvel_hft.reference import Instrument, MarketSettings, auction
from vorvel_hft.reference.auction import Refusal
from vorvel_hft.reference.auction.requests import (
    ChangeShares,
    ChooseReductions,
    ChooseThreshold,
    Delist,
    EnterGate3,
    LeaveGate3,
    NewReferencePrice,
    ResumeAfterRights,
    SuspendForRights,
)
from vorvel_hft.reference.calendar import Calendar, from_ns, time_on
from vorvel_hft.wire.codec import from_day, from_fixed, to_day, to_fixed

CALENDAR = Calendar(MarketSettings())
MONDAY, FRIDAY, NEXT_MONDAY = date(2026, 3, 2), date(2026, 3, 6), date(2026, 3, 9)
TWO_MONTHS_ON, A_YEAR_ON = date(2026, 5, 4), date(2027, 3, 2)


class Share:
    """Keeps the period as a shard would."""

    def __init__(self, **fields):
        self.instrument = Instrument(
            isin="IT1", segment="auction", reference_price=Decimal(10), shares_outstanding=10**6, **fields
        )
        self.today = MONDAY
        self.period = auction.first_period(self.instrument, 1, MONDAY, CALENDAR)

    def go_to(self, day):
        """The reasons of the changes on the way."""
        self.today = day
        commands = auction.due(self.period, self.instrument, time_on(day, time(13)), CALENDAR)
        self.period = commands[-1] if commands else self.period
        return [str(command.reason) for command in commands]

    def trade(self, qty, price="10", day=FRIDAY):
        self.go_to(day)
        period = self.period
        self.period = replace(
            period,
            auctions=period.auctions + 1,
            last_auction_day=to_day(day),
            volume=period.volume + qty,
            intermediate_volume=period.intermediate_volume + qty,
            value_low=period.value_low + to_fixed(Decimal(price)) * qty,
        )
        return self.go_to(day)

    def decide(self, request):
        return auction.decide(request, self.period, self.instrument, self.today, CALENDAR)

    def grant(self, request):
        decision = self.decide(request)
        assert not isinstance(decision, Refusal), decision
        self.period = decision.period
        return decision

    def refusal(self, request):
        refusal = self.decide(request)
        assert isinstance(refusal, Refusal), refusal
        return str(refusal)

    @property
    def terms(self):
        period = self.period
        return f"{from_fixed(period.reference_price)} gate {period.gate} {from_fixed(period.limit_pct)}%"

    @property
    def first_day(self):
        return from_day(self.period.first_day)


def floated(pct):
    return {"free_float_pct": Decimal(pct)}


@pytest.mark.parametrize(
    ("fields", "minimum"),
    [
        ({}, 1000),
        (floated("10"), 250),
        (floated("10.01"), 500),
        (floated("25"), 500),
        (floated("25.01"), 1000),
        (floated("10") | {"gate": 2}, 1000),
    ],
)
def test_the_limit_widens_below_the_minimum_threshold(fields, minimum):
    for qty, reason, limit in ((minimum - 1, "widened", " 12%"), (minimum, "none", " 8%")):
        share = Share(**fields)
        share.trade(qty)
        assert share.go_to(date(2026, 5, 3)) == []
        assert share.go_to(TWO_MONTHS_ON) == [reason]
        assert share.terms.endswith(limit)
        assert f"{from_ns(share.period.time):%F %R}" == "2026-05-04 09:00"


@pytest.mark.parametrize(
    ("fields", "threshold", "terms"),
    [
        ({}, 10_000, "gate 2 6%"),
        (floated("10"), 2500, "gate 1 8%"),
        (floated("25"), 5000, "gate 1 8%"),
        ({"gate": 2, "threshold_pct": Decimal("1.2")}, 12_000, "gate 2 4%"),
        ({"gate": 3}, 5000, "gate 3 8%"),
    ],
)
def test_the_reference_threshold_ends_the_period_at_its_weighted_price(fields, threshold, terms):
    share = Share(**fields)
    assert share.trade(threshold // 2, "10.1") + share.trade(threshold // 2 - 1, "10.4") == []
    assert share.trade(1, "10.4") == ["threshold"]
    assert (share.terms, share.first_day) == (f"10.25 {terms}", NEXT_MONDAY)


@pytest.mark.parametrize(
    ("fields", "bound", "below", "at"),
    [
        ({}, 6000, "gate 1 16%", "gate 1 8%"),
        (floated("10"), 1500, "gate 1 16%", "gate 1 8%"),
        (floated("25"), 3000, "gate 1 16%", "gate 1 8%"),
        ({}, 8000, "gate 1 8%", "gate 2 8%"),
        ({"gate": 2, "threshold_pct": Decimal(3)}, 10_000, "gate 2 8%", "gate 2 6%"),
        ({"gate": 2, "threshold_pct": Decimal(3)}, 12_000, "gate 2 6%", "gate 2 4%"),
    ],
)
def test_a_years_volume_picks_the_gate_and_the_limit(fields, bound, below, at):
    for qty, terms in ((bound - 1, below), (bound, at)):
        share = Share(**fields)
        share.trade(qty)
        assert share.go_to(A_YEAR_ON)[4:] == ["widened", "term"]
        assert (share.terms, share.first_day) == (f"10 {terms}", A_YEAR_ON)


@pytest.mark.parametrize(("fields", "needed"), [({}, 8000), (floated("10"), 2000), (floated("25"), 4000)])
def test_gate_3_opens_from_its_volume(fields, needed):
    share = Share(**fields)
    share.trade(needed - 1)
    refusal = share.refusal(EnterGate3())
    assert all(part in refusal for part in (f"{needed:,} shares", f"has {needed - 1:,}", "art. 13"))
    share.trade(1)
    share.grant(EnterGate3())
    assert share.period.gate == 1
    share.go_to(A_YEAR_ON)
    assert share.terms == "10 gate 3 8%"
    assert "already" in share.refusal(EnterGate3())


def test_a_request_before_the_new_periods_first_day_applies_to_it():
    share = Share()
    share.trade(10_000)
    assert share.grant(EnterGate3()).summary == "moves to Gate 3 from 2026-03-09"
    share.grant(ChooseThreshold(threshold_pct=Decimal(2)))
    assert (share.terms, share.period.threshold_pct) == ("10 gate 3 8%", 20_000)


def test_an_entry_to_gate_3_lapses_if_a_cancelled_trade_takes_its_volume():
    share = Share()
    share.trade(8000)
    share.grant(EnterGate3())
    share.period = auction.without_trade(share.period, Decimal(10), 1, FRIDAY)
    share.go_to(A_YEAR_ON)
    assert share.terms == "10 gate 1 8%"


def test_gate_3_is_left_only_after_each_six_periods():
    share = Share(gate=3)
    granted = []
    for number in range(1, 14):
        if not isinstance(share.decide(LeaveGate3()), Refusal):
            granted.append(number)
        while not share.go_to(CALENDAR.next_open_day(share.today)):
            pass
    assert granted == [6, 12]
    assert "ask during period 18" in share.refusal(LeaveGate3())


@pytest.mark.parametrize(("pct", "gate", "terms"), [("25", 1, "gate 1 16%"), ("25.01", 2, "gate 2 8%")])
def test_only_a_small_free_float_leaves_gate_3_for_gate_1(pct, gate, terms):
    share = Share(gate=3, **floated(pct))
    share.go_to(date(2027, 2, 1))
    assert isinstance(share.decide(LeaveGate3(gate=1)), Refusal) == (gate == 2)
    share.grant(LeaveGate3(gate=gate))
    assert share.go_to(date(2027, 3, 31)) == ["term"]
    assert share.terms == f"10 {terms}"


def test_a_choice_of_threshold_waits_for_the_next_period():
    share = Share(gate=2)
    share.grant(ChooseThreshold(threshold_pct=Decimal("1.5")))
    assert share.trade(10_000) == ["threshold"]
    assert share.trade(14_999, day=date(2026, 3, 13)) == []
    assert share.trade(1, day=date(2026, 3, 20)) == ["threshold"]


def test_the_reductions_wait_for_the_next_period_and_can_be_given_up():
    share = Share()
    share.grant(ChooseReductions(free_float_pct=Decimal(25)))
    assert share.trade(5000) == []
    share.go_to(A_YEAR_ON)
    share.grant(ChooseReductions())
    assert share.trade(5000, day=date(2027, 3, 5)) == ["threshold"]
    assert share.trade(5000, day=date(2027, 3, 12)) == []


def test_a_new_price_keeps_the_gate_and_drops_the_widenings():
    share = Share(gate=2, limit_pct=Decimal(6))
    share.go_to(TWO_MONTHS_ON)
    share.grant(NewReferencePrice(price=Decimal(5), ground="extraordinary"))
    assert (share.terms, share.first_day) == ("5 gate 2 6%", date(2026, 5, 5))
    assert (share.period.low, share.period.high) == (47_000, 53_000)


@pytest.mark.parametrize("qty", [0, 1])
def test_a_new_price_for_want_of_trades_needs_a_period_with_none(qty):
    share = Share()
    share.trade(qty)
    share.go_to(A_YEAR_ON)
    decision = share.decide(NewReferencePrice(price=Decimal(5), ground="no_trades"))
    assert isinstance(decision, Refusal) == bool(qty)


@pytest.mark.parametrize(("fields", "bound"), [({}, 3000), (floated("10"), 750), (floated("25"), 1500)])
def test_delisting_needs_a_period_below_its_volume(fields, bound):
    request = Delist(protection="buyback")
    liquid, illiquid = Share(**fields), Share(**fields)
    for share, qty in ((liquid, bound), (illiquid, bound - 1)):
        share.trade(qty)
        share.go_to(A_YEAR_ON)
    assert f"below {bound:,} shares" in liquid.refusal(request)
    assert illiquid.grant(request).effect == "delist"
    assert illiquid.go_to(date(2030, 1, 1)) == []
    assert "delisted" in illiquid.refusal(SuspendForRights())


def test_a_rights_issue_stops_the_period_and_resumes_in_a_new_one():
    share = Share()
    assert share.grant(SuspendForRights()).effect == "suspend"
    assert share.go_to(TWO_MONTHS_ON) == []
    for request in (SuspendForRights(), ChangeShares(shares_outstanding=5)):
        assert "art. 24" in share.refusal(request)
    request = ResumeAfterRights(price=Decimal(8), shares_outstanding=2 * 10**6, threshold_pct=Decimal(3))
    assert share.grant(request).effect == "resume"
    assert (share.terms, share.first_day) == ("8 gate 1 8%", TWO_MONTHS_ON)
    assert (share.period.shares_outstanding, share.period.threshold_pct) == (2 * 10**6, 30_000)
    assert "cut the last period short" in share.refusal(Delist(protection="other_venue"))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_change_of_shares_needs_a_price_from_the_reference_threshold(sign):
    share = Share(limit_pct=Decimal(5))
    share.go_to(A_YEAR_ON)
    small, large = 10**6 + sign * 9999, 10**6 + sign * 10_000
    assert "leave out" in share.refusal(ChangeShares(shares_outstanding=small, price=Decimal(9)))
    assert share.decide(ChangeShares(shares_outstanding=small)).period.first_day == to_day(A_YEAR_ON)
    assert "Threshold of 10,000; give" in share.refusal(ChangeShares(shares_outstanding=large))
    share.grant(ChangeShares(shares_outstanding=large, price=Decimal(9)))
    assert (share.terms, share.first_day) == ("9 gate 1 5%", date(2027, 3, 3))


def test_fewer_shares_can_bring_the_threshold_down_to_the_volume():
    share = Share()
    share.trade(9950, "10.2")
    share.grant(ChangeShares(shares_outstanding=995_000))
    assert (share.terms, share.first_day) == ("10.2 gate 2 6%", NEXT_MONDAY)


@pytest.mark.parametrize(
    ("request_", "article"),
    [
        (LeaveGate3(), 13),
        (ChooseThreshold(threshold_pct=Decimal("1.1")), 16),
        (ChooseThreshold(threshold_pct=Decimal("sNaN")), 16),
        (ChooseReductions(free_float_pct=Decimal("25.0001")), 16),
        (NewReferencePrice(price=Decimal(0), ground="ordinary"), 19),
        (NewReferencePrice(price=Decimal("1.00001"), ground="ordinary"), 19),
        (NewReferencePrice(price=Decimal(1), ground="no_trades"), 19),
        (Delist(protection="buyback"), 22),
        (ResumeAfterRights(price=Decimal(1)), 24),
        (ChangeShares(shares_outstanding=0), 25),
    ],
)
def test_a_refusal_cites_its_article(request_, article):
    assert Share().refusal(request_).endswith(f"(Equity Auction Book 2, art. {article})")


def test_a_share_takes_no_request_before_it_first_trades():
    assert "first trades on 2026-03-09" in Share(listed_from=date(2026, 3, 7)).refusal(SuspendForRights())


def test_a_cancelled_trade_leaves_only_the_figures_that_hold_it():
    share, late = Share(), date(2026, 5, 8)
    share.trade(1000, "10.5")
    share.trade(300, "9.5", late)
    early = auction.without_trade(share.period, Decimal("10.5"), 1000, FRIDAY)
    assert (early.volume, early.intermediate_volume, early.value_low) == (300, 300, 300 * 95_000)
    recent = auction.without_trade(share.period, Decimal("9.5"), 300, late)
    assert (recent.volume, recent.intermediate_volume) == (1000, 0)
    share.trade(500, day=date(2027, 3, 5))
    assert auction.without_trade(share.period, Decimal("9.5"), 300, late).volume == 500
