from contextlib import closing
from datetime import date
from decimal import Decimal

import pytest

from tests.support.surveillance_scripts import (
    ISIN,
    bond,
    cancel,
    clock,
    figures,
    instrument,
    line,
    maturing_in,
    order,
    quote,
    report_data_of,
    rfe_etp,
    rows,
    rows_of,
    share,
    unquote,
)  # fmt: skip

SESSION_S = 30_600


def day(terms, *lines):
    (row,) = rows("obligations", terms, clock("08:00:00"), *lines, clock("23:30:00"))
    return row


def counts(terms, *lines, **sides):
    """Whether a quote that rests all day meets the obligations."""
    row = day(terms, *lines, quote("08:55:00", **sides))
    assert row["present_s"] in (0, SESSION_S)
    (activity,) = rows("otr", terms, quote("08:55:00", **sides))
    assert activity["orders"], "the market refused the quote"
    return row["met"]


@pytest.mark.parametrize(
    ("until", "pct", "met"), [("13:15:00", "50", True), ("13:14:59.999999999", "49.9999", False)]
)
def test_half_of_the_session_is_enough_to_the_nanosecond(until, pct, met):
    row = day(share(), quote("08:45:00"), unquote(until))
    assert (row["presence_pct"], row["met"], row["can_meet"], row["final"]) == (Decimal(pct), met, met, True)


def test_a_provider_that_never_quoted_has_a_row_for_each_open_day():
    found = rows("obligations", share(), clock("2026-03-06T08:00:00"), clock("2026-03-10T08:59:00"))
    assert figures(found, "date", "member", "presence_pct", "met") == [
        (date(2026, 3, 6), "LP", 0, False),
        (date(2026, 3, 9), "LP", 0, False),
    ]


def test_only_the_quote_of_specialist_origin_counts():
    orders = order("09:00:00", "b", member="LP", price="9.9"), order("09:00:00", "s", "sell", 10, "10", "LP")
    assert day(share(), quote("09:00:00", slot=1), *orders)["present_s"] == 0
    assert day(share(), quote("09:00:00"), quote("10:00:00", "8", "12", slot=1))["present_s"] == SESSION_S


def certificate(price):
    return instrument("certificates", "CALL", price, specialists=["LP"], agreements={"LP": "voluntary"})


@pytest.mark.parametrize(
    ("terms", "ask", "lowest_bid"),
    [
        (share("0.005"), "0.006", "0.003"),
        (share("0.0051"), "0.005", "0.0045"),
        (share("1"), "1", "0.9"),
        (share("1.0001"), "1", "0.95"),
        (share("50"), "50", "47.5"),
        (share("50.0001"), "50", "48.5"),
        (instrument("equities", "QFI", "10"), "10", "9.4"),
        (bond("IGB", maturity=maturing_in(365)), "100", "99"),
        (bond("IGB", maturity=maturing_in(366)), "100", "98"),
        (bond("GB", maturity=maturing_in(2556)), "100", "96"),
        (bond("BFB", maturity=maturing_in(2557)), "100", "92"),
        (bond("EB", maturity=maturing_in(5475)), "100", "88"),
        (bond("EB", maturity=maturing_in(5476)), "100", "86"),
        (bond("BSS", "50", maturity=maturing_in(1825)), "50", "47.5"),
        (bond("BSS", "49.9999", maturity=maturing_in(1825)), "50", "45"),
        (certificate("0.1"), "0.1", "0.05"),
        (certificate("0.1001"), "0.1", "0.07"),
        (certificate("3"), "3", "2.4"),
        (certificate("30"), "30", "27"),
        (certificate("90"), "90", "84.6"),
        (certificate("90.0001"), "90", "86.4"),
        (share(max_spread_pct="1.5"), "10", "9.85"),
    ],
)
def test_the_spread_is_taken_over_the_ask_and_held_to_the_guide(terms, ask, lowest_bid):
    terms = {"agreements": {"LP": "mifid"}, "limit1_pct": "90"} | terms
    wider = quote("13:15:00", str(Decimal(lowest_bid) - Decimal("0.0001")), ask)
    assert day(terms, quote("09:00:00", lowest_bid, ask), wider, unquote("17:00:00"))["presence_pct"] == 50


def test_the_spread_follows_the_previous_days_reference_price():
    trade = order("10:00:00", "s", "sell", 1, "51", "B"), order("10:00:00", "b", "buy", 1, "51")
    found = rows("obligations", share("50"), *trade, clock("2026-03-03T10:00:00"))
    assert figures(found, "max_spread_pct") == [(5,), (3,)]


@pytest.mark.parametrize(
    ("bid_qty", "ask_qty", "met"),
    [(100, 100, True), (99, 100, False), (100, 99, False), (100, 200, True), (201, 100, False)],
)
def test_sizes_must_reach_the_minimum_and_be_comparable(bid_qty, ask_qty, met):
    assert counts(share(min_quote_qty=100), bid_qty=bid_qty, ask_qty=ask_qty) == met


def test_a_minimum_can_be_a_countervalue():
    assert counts(share(min_quote_value=990))
    assert not counts(share(min_quote_value=991))


def test_a_partial_fill_counts_from_its_instant():
    fills = order("10:00:00", "1", qty=50, price="10"), order("11:00:00", "2", qty=1, price="10")
    assert day(share(min_quote_qty=10), quote("09:00:00"), *fills)["present_s"] == 7200
    assert day(share(min_quote_qty=51), quote("09:00:00"), *fills)["present_s"] == 3600


@pytest.mark.parametrize(
    ("kind", "firm", "flagged", "bid_alone", "wide"),
    [
        ("mifid", True, False, False, False),
        ("voluntary", True, True, False, False),
        ("bid_only", *[True] * 4),
    ],
)
def test_each_agreement_takes_its_own_quotes(kind, firm, flagged, bid_alone, wide):
    terms = rfe_etp(kind, min_quote_qty=100)
    assert counts(terms) == firm
    assert counts(terms, rfe="on") == flagged
    assert counts(terms, ask=None) == bid_alone
    assert counts(terms, bid="9") == wide
    assert not counts(terms, bid_qty=99)


def test_a_quote_that_is_not_validated_counts_until_it_is_removed():
    row = day(rfe_etp("voluntary"), quote("09:00:00", rfe="on"), order("10:00:00", "b", price="10"))
    assert row["present_s"] == Decimal("3600.6")


def test_an_instrument_is_measured_on_its_own_hours():
    row = day(rfe_etp("mifid", open="14:30", close="18:30"), quote("14:25:00"), unquote("15:30:00"))
    assert (row["presence_pct"], row["session_s"]) == (25, 14_400)


def test_stress_halves_the_minimum_and_doubles_the_spread_while_it_lasts():
    stress = [
        line("declare", "10:00:00", condition="stress"),
        line("end_condition", "11:00:00", condition="stress"),
    ]
    terms = share(min_quote_qty=101)
    assert day(terms, quote("09:00:00", "9", "10", 51, 51), *stress)["present_s"] == 3600
    assert day(terms, quote("09:00:00", "8.9999", "10", 51, 51), *stress)["present_s"] == 0
    assert day(terms, quote("09:00:00", "9", "10", 50, 51), *stress)["present_s"] == 0


def test_halts_suspensions_and_exceptional_circumstances_leave_the_session():
    row = day(
        share(limit2_pct="1"),
        quote("09:30:00", "10.2", "10.3"),
        order("10:00:00", "trips", price="10.3"),
        line("declare", "11:00:00", condition="exceptional", member="LP"),
        line("declare", "11:10:00", condition="exceptional", member="LP2"),
        line("end_condition", "11:30:00", condition="exceptional", member="LP"),
        line("suspend", "12:00:00", isin=ISIN),
        line("resume", "13:00:00", isin=ISIN),
    )
    assert (row["present_s"], row["session_s"]) == (9000 - 60 - 1800, SESSION_S - 60 - 1800 - 3600)


def test_a_day_that_is_wholly_excused_is_met():
    row = day(share(), line("declare", "08:30:00", condition="exceptional", segment="equities"))
    assert (row["presence_pct"], row["met"]) == (None, True)


@pytest.mark.parametrize(("now", "can_meet"), [("14:15:00", True), ("14:15:00.000000001", False)])
def test_during_the_day_it_tells_whether_half_can_still_be_reached(now, can_meet):
    (row,) = rows("obligations", share(), quote("09:00:00"), unquote("10:00:00"), clock(now))
    assert (row["can_meet"], row["met"], row["final"], row["needed_s"]) == (can_meet, False, False, 11_700)


def test_time_runs_on_with_no_event_under_the_terms_last_declared():
    lines = quote("09:00:00", "9.2"), line("declare", "10:00:00", condition="stress"), clock("14:15:00")
    (row,) = rows("obligations", share(), *lines)
    assert (row["presence_pct"], row["met"], row["present_now"], row["final"]) == (50, True, True, False)


def test_a_late_start_is_measured_on_the_whole_session():
    assert figures(rows("obligations", share(), quote("13:15:00"), clock("17:30:00")), "presence_pct") == [
        (50,)
    ]


def test_an_agreement_binds_from_when_it_is_made():
    start = line("start_agreement", "15:30:00", isin=ISIN, member="LP", kind="mifid")
    row = day(share(agreements={}), start, quote("16:30:00"))
    assert (row["presence_pct"], row["session_s"]) == (50, 7200)


def test_a_month_adds_up_the_days_that_have_closed():
    lines = quote("2026-03-30T09:00:00"), quote("2026-04-01T13:15:01"), quote("2026-04-02T09:00:00")
    found = rows("obligations-monthly", share(), *lines, clock("2026-04-02T17:00:00"))
    assert figures(found, "month", "presence_pct", "met", "days", "days_met") == [
        ("2026-03", 50, True, 2, 1),
        ("2026-04", Decimal("49.9967"), False, 1, 0),
    ]


def test_missed_validations_are_timeouts_and_cancelled_quotes():
    def phase(hour, *ending):
        opening = quote(f"{hour}:00:00", rfe="on"), order(f"{hour}:00:01", hour, price="10", tif="ioc")
        return [*opening, *ending]

    (row,) = rows(
        "validations",
        rfe_etp("voluntary"),
        *phase("10", quote("10:00:01.599", rfe="validate")),
        *phase("11", quote("11:00:01.1", rfe="validate")),
        *phase("12", quote("12:00:01.600", rfe="validate")),
        *phase("13", cancel("13:00:01.1", "13")),
        line("declare", "13:30:00", condition="stress"),
        *phase("14", unquote("14:00:01.1")),
    )
    assert row == {
        "month": "2026-03", "member": "LP", "phases": 5, "validated": 2, "timed_out": 1, "quote_cancelled": 1,
        "missed_pct": 50, "missed_in_relief": 1,
    }  # fmt: skip


@pytest.mark.parametrize("name", ["obligations-monthly", "validations"])
def test_a_month_is_whole_whichever_of_its_days_are_selected(name):
    missed = quote("09:00:00", rfe="on"), order("17:00:00", "1", price="10")
    with closing(report_data_of(rfe_etp("voluntary"), *missed, clock("2026-03-04T18:00:00"))) as data:
        (whole,) = rows_of(data, name)
        assert rows_of(data, name, first_day=date(2026, 3, 3), last_day=date(2026, 3, 3)) == [whole]


def test_a_month_is_final_once_it_is_over():
    found = rows("obligations-monthly", share(), quote("2026-03-31T09:00:00"), clock("2026-04-01T18:00:00"))
    assert figures(found, "month", "met", "final") == [("2026-03", True, True), ("2026-04", False, False)]
