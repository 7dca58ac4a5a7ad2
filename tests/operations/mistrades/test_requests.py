"""A request's time limits and counts, its theoretical price, and the operator's decision."""

import json
from pathlib import Path

import pytest

from tests.support.mistrade_scripts import answers, ask, trade
from tests.support.simulated_admin import AUCTION, Crash, Venue
from tests.support.small_venue import BOND
from tests.support.small_venue import SHARE as MIB_SHARE
from tests.support.surveillance_scripts import AUCTIONED, ISIN, bond, clock, instrument, line, share
from vorvel_hft.admin.tables import outcome_text

SHARE = share(limits_off=True)  # its threshold is 3%
OTHER = "IT0000000002"


def column(answer, name):
    return [one[name] for one in answer["mistrade"]["trades"]]


def verdicts(*lines):
    return column(answers(*lines)[-1], "verdict")


@pytest.mark.parametrize(
    ("kind", "traded", "last_moment"),
    [
        ("unilateral", "10:00:00", "11:00:00"),
        ("joint", "10:00:00", "12:00:00"),
        ("unilateral", "17:20:00", "18:00:00"),
        ("joint", "16:30:00", "18:00:00"),
        ("unilateral", "19:00:00", "20:00:00"),
    ],
)
def test_a_request_has_an_hour_or_two_and_until_1800(kind, traded, last_moment):
    lines = instrument("equities", "EEE", "10", close="20:00"), *trade(traded, "10")
    assert verdicts(*lines, ask(last_moment, [1], kind, theoretical="11")) == ["cancel"]
    assert verdicts(*lines, ask(f"{last_moment}.000001", [1], kind, theoretical="11")) == ["late"]


def test_what_counts_is_when_the_request_arrived_and_not_when_it_is_entered_or_decided():
    lines = SHARE, *trade("10:00:00", "11"), *trade("10:01:00", "11")
    entered = ask("15:00:00", [1, 2], theoretical="10", received="2026-03-02T11:00:30")
    found = answers(*lines, entered, line("mistrade", "2026-03-03T10:00:00", request=1, theoretical="10.1"))
    assert [column(one, "verdict") for one in found] == [["late", "cancel"]] * 2


@pytest.mark.parametrize(
    ("count", "last", "verdict"),
    [(5, "10:02:00", "cancel"), (6, "10:00:00", "inadmissible"), (2, "10:02:00.000000001", "inadmissible")],
)
def test_a_unilateral_request_has_at_most_5_trades_in_2_minutes_and_a_joint_one_any(count, last, verdict):
    lines, ids = [SHARE, *trade("10:00:00", "11") * (count - 1), *trade(last, "11")], [*range(1, count + 1)]
    assert verdicts(*lines, ask("10:30:00", ids, theoretical="10")) == [verdict] * count
    assert verdicts(*lines, ask("10:30:00", ids, "joint")) == ["cancel"] * count


def trades_at(at, *prices):
    return [one for price in prices for one in trade(at, price)]


FRIDAY = trades_at("2026-02-27T10:00:00", "1", "9.1", "9.2", "9.3", "9.4", "9.5")  # trades 1 to 6
BEFORE = trades_at("09:30:00", "2", "10", "10.1", "3", "10.2", "10.3", "10.0003")  # 7 to 13
ERROR = trades_at("10:00:00", "12", "12.5")
AFTER = trades_at("10:10:00", "11", "11.1", "11.2", "11.3", "11.4", "20")


@pytest.mark.parametrize(
    ("given", "method", "price"),
    [
        ({}, "before", "10.1201"),  # 50.6003 / 5, without the cancelled trade at 3
        ({"basis": "after"}, "after", "11.2"),
        ({"basis": "previous_session"}, "previous_session", "9.3"),
        ({"basis": "previous_session", "market_move_pct": "-10"}, "previous_session", "8.37"),
        ({"outside_prices": ["10", "10.0001"]}, "outside_trades", "10.0001"),
        ({"best_bid": "9", "best_ask": "9.5"}, "best_price", "9.5"),
        ({"best_bid": "9", "best_ask": "9.5", "member": "B"}, "best_price", "9"),
        ({"best_bid": "9"}, "best_price", "9"),
        ({"theoretical": "7"}, "operator", "7"),
    ],
)
def test_the_theoretical_price_by_each_method(given, method, price):
    lines = SHARE, *FRIDAY, *BEFORE, *ERROR, *AFTER, line("cancel_trade", "10:20:00", trade_id=10)
    (found,) = answers(*lines, ask("10:30:00", [14, 15], **given))
    assert (column(found, "method"), column(found, "theoretical")) == ([method] * 2, [price] * 2)


@pytest.mark.parametrize(
    ("earlier", "later", "method", "verdict"),
    [
        (FRIDAY, AFTER, "after", "cancel"),
        (FRIDAY, [], "previous_session", "cancel"),
        (trades_at("2026-02-26T10:00:00", *"999999"), [], None, "no_price"),
    ],
)
def test_a_method_with_no_trades_gives_way_to_the_next(earlier, later, method, verdict):
    (found,) = answers(SHARE, *earlier, *ERROR, *later, ask("10:30:00", [7, 8]))
    assert (column(found, "method")[0], column(found, "verdict")[0]) == (method, verdict)


def test_the_multiplier_is_by_the_previous_days_price_even_after_the_close():
    lines = share("1", limits_off=True), *trade("17:20:00", "0.5"), clock("17:45:00")
    (found,) = answers(*lines, ask("17:50:00", [1], theoretical="0.52"))
    assert column(found, "threshold_pct") == ["3"]
    next_day = ask("2026-03-03T09:00:00", [1], theoretical="0.52", received="2026-03-02T17:50:00")
    assert verdicts(*lines, next_day) == ["no_price"]
    assert verdicts(*lines, next_day | {"previous_reference": "1"}) == ["cancel"]


def test_a_request_keeps_its_method_until_another_is_given():
    def amend(**sources):
        return line("mistrade", "2026-03-03T09:00:00", request=1, **sources)

    first = ask("2026-03-03T09:00:00", [2], outside_prices=["10"], received="2026-03-02T10:30:00")
    later = amend(previous_reference="10"), amend(market_move_pct="10"), amend(basis="before")
    found = answers(SHARE, *trades_at("10:00:00", "11", "11"), first, *later)
    assert [(*column(one, "theoretical"), *column(one, "verdict")) for one in found] == [
        ("10", "no_price"), ("10", "cancel"), ("11", "within_threshold"), ("11", "within_threshold"),
    ]  # fmt: skip
    assert [column(one, "method") for one in found[2:]] == [["outside_trades"], ["before"]]


def test_a_request_in_two_instruments_has_prices_for_each():
    lines = SHARE, share(isin=OTHER), *trade("10:00:00", "11"), *trade("10:00:00", "10", isin=OTHER)
    found = answers(
        *lines,
        ask("10:01:00", [1, 2], theoretical="10"),
        ask("10:01:00", [1, 2], theoretical="10", isin=ISIN),
        ask("10:01:00", [2, 1], theoretical="10", isin=OTHER),
    )
    assert "say which the prices are for" in found[0]["reason"]
    assert [column(one, "verdict") for one in found[1:]] == [
        ["cancel", "no_price"],
        ["cancel", "within_threshold"],
    ]


def auction(qty, shares=10**8):
    """At 10.5, half a euro above the reference price."""
    return AUCTIONED | {"shares_outstanding": shares}, *trade(
        "2026-03-06T11:00:00", "10.5", qty, tif="auction"
    )


@pytest.mark.parametrize(
    ("qty", "at", "terms", "verdict"),
    [
        (6001, "13:00:00", {}, "cancel"),
        (6000, "13:00:00", {}, "small_loss"),
        (6001, "13:00:00.000001", {}, "late"),
        (6001, "12:30:00", {"member": "B"}, "small_loss"),
        (6001, "12:30:00", {"member": "B", "theoretical": "11"}, "cancel"),
        (6001, "12:30:00", {"kind": "unilateral"}, "inadmissible"),
    ],
)
def test_an_auction_trade_needs_agreement_within_an_hour_and_a_loss_above_3000(qty, at, terms, verdict):
    assert verdicts(*auction(qty), ask(f"2026-03-06T{at}", [1], **{"kind": "joint"} | terms)) == [verdict]


def test_an_auction_that_ended_its_period_is_not_measured_against_its_own_price():
    lines = auction(10_000, shares=10**6)
    assert verdicts(*lines, ask("2026-03-06T12:30:00", [1], "joint")) == ["no_price"]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"trade_ids": [9]}, "has no trade 9"),
        ({"trade_ids": [1, 1]}, "given twice"),
        ({"member": "LP"}, "no party to trade 1"),
        ({"member": "NOBODY"}, "NOBODY"),
        ({"member": None}, "member: it is missing"),
        ({"kind": None}, "it names no request"),
        ({"request": 1}, "a recorded request has its own"),
        ({"received": "2026-03-02T10:31:00"}, "still to come"),
        ({"received": "2026-03-02T09:59:59"}, "before one of its trades"),
        ({"theoretical": "0"}, "out of range"),
        ({"outside_prices": ["10.00001"]}, "more than 4 decimals"),
        ({"best_bid": "11", "best_ask": "10"}, "above best_ask"),
        ({"best_bid": "10", "basis": "after"}, "already chooses the method"),
        ({"theoretical": "10", "market_move_pct": "1"}, "adjusts a mean of trades"),
        ({"theoretical": "10.9", "decision": "cancel"}, "trade 1 is within_threshold"),
    ],
)
def test_a_request_that_makes_no_sense_is_refused(fields, cause):
    request = {name: value for name, value in (ask("10:30:00", [1]) | fields).items() if value is not None}
    assert cause in answers(SHARE, *trade("10:00:00", "11"), request)[0]["reason"]


def test_nothing_is_cancelled_until_the_operator_says_so_and_then_only_what_it_was_shown():
    venue = Venue()
    ids = [venue.trade(MIB_SHARE, price) for price in ("10.1", "10.4")]
    later = venue.trade(MIB_SHARE, "10")
    terms = {"trade_ids": ids, "kind": "unilateral", "member": "BROKER1"}
    shown = venue.do("mistrade", **terms)
    assert (shown.cancelled_trades, shown.notices) == ((), ())
    venue.trade(MIB_SHARE, "10.45")  # which would bring the mean within 2% of both
    venue.move_to("2026-03-02T15:00")
    venue.restart()
    done = venue.do("mistrade", request=shown.mistrade.request, decision="cancel")
    assert (done.cancelled_trades, len(done.notices)) == ((ids[1],), 1)
    assert "has been decided: cancel" in venue.refusal("mistrade", **terms)
    second = venue.do("mistrade", **terms | {"trade_ids": [later, ids[1]]}, decision="reject").mistrade
    assert (second.request, second.member_requests, second.fee_due) == (2, 2, True)
    assert (second.trades[0].verdict, venue.info(MIB_SHARE).trade_count) == ("already_cancelled", 3)


@pytest.mark.parametrize("crash_at", range(1, 24, 2))
def test_a_decision_that_a_crash_cuts_short_is_completed_on_every_shard(crash_at):
    venue = Venue()
    ids = [venue.trade(MIB_SHARE, "10"), venue.trade(BOND, "100"), venue.trade(MIB_SHARE, "10")]
    venue.sent, venue.crash_at = [], crash_at
    try:
        venue.do("mistrade", trade_ids=ids, kind="joint", decision="cancel")
    except Crash:
        venue.restart()
    venue.crash_at = None
    assert [row.cancelled for row in venue.ask("show_trades")] == [True] * 3
    assert len(venue.notices()) == 3


def test_all_of_a_requests_auction_trades_leave_the_periods_volume():
    venue = Venue("2026-03-06T10:00")
    for qty in (100, 200, 400):
        venue.cross(AUCTION, "10", qty)
    venue.move_to("2026-03-06T12:10")
    ids = [row.trade_id for row in venue.ask("show_trades") if row.qty > 100]
    venue.do("mistrade", trade_ids=ids, kind="joint", member="BROKER2", theoretical="16", decision="cancel")
    assert venue.listed(AUCTION).period.volume == 100


def test_the_working_is_printed_as_the_manual_shows_it():
    bank = {"op": "member", "member": "BANK1", "role": "order_flow_provider"}
    earlier = trades_at("09:05:00", "100", "100.1")
    request = ask("09:50:00", [3], member="BANK1", received="2026-03-02T09:40:00")
    (found,) = answers(bank, bond(), *earlier, *trade("09:15:00", "101.2", 5000, buyer="BANK1"), request)
    text = outcome_text(json.loads(json.dumps(found)) | {"notices": [], "cancelled_trades": []})
    assert text in (Path(__file__).parents[3] / "docs" / "mistrades.md").read_text("utf-8")
