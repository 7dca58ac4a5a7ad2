"""The issuers' requests reach an auction share's period, and its boundaries pass with no operator."""

from decimal import Decimal

import pytest

from tests.support.simulated_admin import AUCTION, AUCTION_SHARE, Crash, Venue, changed, ns
from vorvel_hft.reference.calendar import from_ns
from vorvel_hft.wire.internal import Action, Period
from vorvel_hft.wire.messages import Phase


def changes(venue):
    return [f"{from_ns(one.time):%F %R} {one.reason}" for one in venue.take(Period) if one.reason]


def test_choices_wait_for_the_next_period():
    venue = Venue("2026-03-06T10:00")
    venue.cross(AUCTION, "10", 9000)
    assert "art. 13" in venue.refusal("enter_gate3", isin=AUCTION)
    venue.move_to("2026-03-06T13:00")
    venue.do("enter_gate3", isin=AUCTION)
    venue.do("choose_threshold", isin=AUCTION, threshold_pct="1.5")
    venue.do("choose_reductions", isin=AUCTION, free_float_pct="20")
    assert len(venue.notices()) == 3
    venue.restart("2027-03-08T10:00")
    period = venue.listed(AUCTION).period
    assert (period.gate, period.threshold_pct, period.free_float_pct) == (3, 15_000, 200_000)
    venue.restart("2028-02-01T10:00")
    venue.do("leave_gate3", isin=AUCTION)


def test_a_new_price_and_a_new_number_of_shares(venue):
    venue.do("change_shares", isin=AUCTION, shares_outstanding=1_000_500)
    venue.do("new_reference_price", isin=AUCTION, price="12", ground="ordinary")
    standing = venue.ask("show_instrument", isin=AUCTION).standing
    assert (standing["reference_price"], standing["shares_outstanding"]) == ("12", 1_000_500)


def test_only_the_issuers_price_ends_a_rights_issue(venue):
    venue.order("BROKER1", AUCTION, "buy", "10")
    venue.do("suspend_for_rights", isin=AUCTION)
    assert "art. 24" in venue.refusal("resume", isin=AUCTION)
    venue.restart("2026-03-10T10:00")
    assert venue.info(AUCTION).phase == Phase.SUSPENDED
    venue.do("resume_after_rights", isin=AUCTION, price="8")
    assert (venue.info(AUCTION).phase, venue.info(AUCTION).static_price) == (Phase.COLLECTION, 8)


def test_a_thinly_traded_share_can_leave_for_good(venue):
    assert "art. 22" in venue.refusal("request_delisting", isin=AUCTION, protection="buyback")
    venue.restart("2027-03-03T10:00")
    venue.do("request_delisting", isin=AUCTION, protection="buyback")
    venue.move_to("2027-03-04T10:00")
    assert venue.ask("status").phases["auction"] == {"delisted": 1}
    assert venue.order("BROKER1", AUCTION, "buy", "10") == "market_closed"


def test_it_wakes_at_midnight_and_at_each_auction():
    venue, wakes = Venue("2026-03-05T10:00"), []
    for moment in ("2026-03-05T11:00", "2026-03-06T00:00", "2026-03-06T11:59", "2026-03-06T12:00"):
        venue.restart(moment)
        wakes.append(f"{from_ns(venue.admin.next_wake):%a %R}")
    assert wakes == ["Fri 00:00", "Fri 12:00", "Fri 12:00", "Sat 00:00"]


def test_a_waiting_boundary_outlasts_restarts_requests_and_loads_and_passes_once(venue):
    venue.restart("2026-05-04T00:00")
    venue.restart("2026-05-04T08:00")
    venue.do("change_shares", isin=AUCTION, shares_outstanding=1_000_001)
    venue.load(instruments=changed(AUCTION, lot=10))
    assert venue.info(AUCTION).limit1_pct == 8
    venue.move_to("2026-05-04T09:30")
    venue.restart()
    assert (changes(venue), venue.info(AUCTION).limit1_pct) == (["2026-05-04 09:00 widened"], 12)


def test_what_was_missed_while_down_is_caught_up_in_order():
    venue = Venue("2026-03-06T10:00")
    venue.cross(AUCTION, "10.2", 10_000)
    venue.restart("2026-07-09T15:00")
    assert [change.split()[-1] for change in changes(venue)] == ["threshold", "widened", "widened"]
    assert (venue.info(AUCTION).static_price, venue.info(AUCTION).limit1_pct) == (Decimal("10.2"), 14)


@pytest.mark.parametrize("qty", [500, 10_000])
def test_a_request_that_an_auction_overtakes_is_worked_out_again(qty):
    venue = Venue("2026-03-06T11:44")
    venue.cross(AUCTION, "10.2", qty)

    def hold_the_auction(message):
        for shard in venue.shards if isinstance(message, Period) else ():
            shard.move_to(ns("2026-03-06T12:00"))

    venue.on_send = hold_the_auction
    venue.do("choose_threshold", isin=AUCTION, threshold_pct="2")
    period = venue.listed(AUCTION).period
    assert (period.next_threshold_pct, period.volume + period.previous_volume) == (20_000, qty)


def about_to_lapse():
    """The volume has earned Gate 3, but the period ends at 09:00, while the request is on its way."""
    venue = Venue("2026-03-06T10:00")
    venue.cross(AUCTION, "10", 9000)
    venue.restart("2027-03-08T08:59")
    venue.take()

    def end_the_period(message):
        for shard in venue.shards if isinstance(message, Action) else ():
            shard.move_to(ns("2027-03-08T09:00"))

    venue.sent, venue.on_send = [], end_the_period
    return venue


def assert_lapsed(venue):
    (notice,) = venue.notices()
    assert "has lapsed" in notice
    assert [row.text for row in venue.ask("show_notices")] == [notice]
    lapse, request, _ = venue.ask("show_history")
    assert (lapse.op, request.op, "art. 13" in request.refusal) == ("lapse", "enter_gate3", True)
    assert not venue.listed(AUCTION).period.next_gate


def test_a_request_that_a_boundary_overtakes_lapses_and_is_never_shown_as_granted():
    venue = about_to_lapse()
    outcome = venue.attempt("enter_gate3", isin=AUCTION)
    assert ("art. 13" in outcome.refusal, outcome.notices) == (True, ())
    points = len(venue.sent)
    assert_lapsed(venue)
    for point in range(1, points):
        venue = about_to_lapse()
        venue.crash_at = point
        with pytest.raises(Crash):
            venue.attempt("enter_gate3", isin=AUCTION)
        venue.restart()
        assert_lapsed(venue)


def test_a_request_reaches_a_shard_that_lost_the_shares_period(venue):
    venue.do("admit", instruments=[AUCTION_SHARE | {"isin": "NEW"}])
    venue.do("new_reference_price", isin="NEW", price="12", ground="ordinary")
    earlier = Venue()
    earlier.store.data = venue.store.data
    earlier.restart()
    assert earlier.info("NEW").static_price == 12


def test_the_maximum_quantity_of_a_share_in_another_currency_follows_its_rate():
    rates = [{"currency": "USD", "day": "2026-02-27", "units_per_euro": "1.25"}]
    assert Venue(instruments=changed(AUCTION, currency="USD"), rates=rates).info(AUCTION).max_qty == 10**7


def test_an_auction_cannot_be_moved_into_the_past():
    venue = Venue("2026-03-06T10:00")
    assert "is past" in venue.refusal("set_auction_hours", day="2026-03-06", open="09:00", close="09:30")
