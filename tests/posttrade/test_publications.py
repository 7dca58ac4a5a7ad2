"""The daily statistics, the public lists, and the auction segment's report on liquidity support."""

from datetime import date

import pytest

from tests.posttrade.books import report, texts
from tests.support.mistrade_scripts import ask, trade
from tests.support.surveillance_scripts import AUCTIONED, ISIN, MEMBERS, bond, clock, line, order, share

OTHER = "IT0000000002"
DAY = (
    bond(coupon_pct="4"),
    share(isin=OTHER),
    *trade("10:00:00", "100.5", 1000),
    *trade("10:01:00", "99", 2000),
    *trade("10:02:00", "101", 5000),
    *trade("10:03:00", "100", 4000),
    ask("17:45:00", [3], "joint", received="2026-03-02T11:00:00", decision="cancel"),
    clock("2026-03-03T10:00:00"),
)


def test_a_days_statistics_leave_out_a_trade_cancelled_after_the_close():
    columns = (
        "trades qty countervalue first low high last average previous_reference_price reference_price final"
    )
    assert texts(report("statistics", *DAY), columns) == [
        "3 7000 6985.00 100.5 99 100.5 100 99.7857 100 99.8333 True",
        "0 0 0.00 - - - - - 10 10 True",
        "0 0 0.00 - - - - - 99.8333 - False",
        "0 0 0.00 - - - - - 10 - False",
    ]
    assert len(report("statistics", *DAY, isin=OTHER, first_day=date(2026, 3, 3))) == 1


def test_the_public_lists_of_trades_name_nobody():
    standing, cancelled = report("trades", *DAY), report("cancelled-trades", *DAY)
    assert texts(standing, "trade_id price qty") == ["1 100.5 1000", "2 99 2000", "4 100 4000"]
    assert texts(cancelled, "trade_id cancelled_at") == ["3 2026-03-02T17:45:00.000000000+01:00"]
    cells = {cell for row in standing + cancelled for cell in row.values()}
    assert not cells & {"bought", "sold", *(one["member"] for one in MEMBERS)}


def test_a_request_and_its_decision_are_reported_to_its_member_alone():
    assert texts(report("mistrades", *DAY), "request member trade_id verdict decision who") == [
        "1 A 3 cancel cancel operator"
    ]
    assert texts(report("mistrades", *DAY, member="A"), "request who") == ["1 -"]
    assert report("mistrades", *DAY, member="B") == []


def test_the_lists_of_providers_and_agreements_follow_their_dates():
    lines = (
        bond(specialists=["LP"], agreements={"LP": "bid_only"}, min_quote_qty=5000, listed_elsewhere="italy"),
        line("start_agreement", "10:00:00", isin=ISIN, member="LP2", kind="mifid", first_day="2026-03-03"),
        line("end_agreement", "2026-03-04T10:00:00", isin=ISIN, member="LP2", last_day="2026-03-20"),
    )

    def providers(day):
        return texts(report("providers", *lines, last_day=date(2026, 3, day)), "provider role agreement")

    assert providers(2) == providers(21) == ["LP specialist bid_only"]
    assert providers(3) == providers(20) == ["LP specialist bid_only", "LP2 market_maker mifid"]
    assert texts(report("agreements", *lines), "provider first_day last_day in_force min_quote_qty") == [
        "LP - 2030-05-29 True 5000",
        "LP2 2026-03-03 2026-03-20 True 5000",
    ]
    assert len(report("agreements", *lines, first_day=date(2026, 3, 21))) == 1


def test_the_esg_list_has_what_is_classed_and_still_listed():
    lines = bond(esg_class="green", listed_until="2026-03-03"), share(isin=OTHER), clock("10:00:00")
    assert texts(report("esg", *lines, last_day=date(2026, 3, 3)), "isin esg_class") == [f"{ISIN} green"]
    assert report("esg", *lines, last_day=date(2026, 3, 4)) == []


def auctioned(day, qty, buyer, seller, **buying):
    at, terms = f"{day}T11:00:00", {"qty": qty, "price": "10", "tif": "auction"}
    return [order(at, "b", member=buyer, **terms, **buying), order(at, "s", "sell", member=seller, **terms)]


@pytest.mark.parametrize(("now", "expected"), [("11:59:59", "0 - False"), ("12:00:00", "100 10 True")])
def test_an_auction_days_statistics_are_final_from_the_auction(now, expected):
    lines = AUCTIONED, *auctioned("2026-03-06", 100, "A", "B"), clock(f"2026-03-06T{now}")
    assert texts(report("statistics", *lines), "qty reference_price final") == [expected]


def test_an_auction_shares_provider_is_listed_and_can_have_no_agreement():
    agreement = line("start_agreement", "10:00:00", isin=ISIN, member="LP2", kind="mifid")
    lines = AUCTIONED | {"market_makers": ["LP"]}, agreement
    assert texts(report("providers", *lines), "provider role agreement") == ["LP liquidity_provider -"]
    assert report("agreements", *lines) == []


def test_liquidity_support_is_by_two_months_from_each_periods_start():
    lines = (
        AUCTIONED | {"market_makers": ["LP"]},
        clock("10:00:00"),
        *auctioned("2026-03-06", 100, "LP", "B"),
        *auctioned("2026-03-13", 200, "A", "LP"),
        *auctioned("2026-03-20", 300, "A", "B", client_code=7),
        *auctioned("2026-04-30", 400, "A", "B", client_code=8),
        *auctioned("2026-05-08", 9000, "A", "B"),  # which makes 1% of the shares, and ends the period
        clock("2026-05-12T10:00:00"),
    )
    settings = {"programmes": [{"isin": ISIN, "member": "A", "client_code": 7}]}
    columns = (
        "first_day last_day final qty provider_bought provider_sold programme_bought programme_sold "
        "between_investors between_investors_pct"
    )
    assert texts(report("liquidity-support", *lines, settings=settings), columns) == [
        "2026-03-02 2026-05-03 True 1000 100 200 300 0 400 40",
        "2026-05-04 2026-05-10 True 9000 0 0 0 0 9000 100",
        "2026-05-11 2026-07-12 False 0 0 0 0 0 0 -",
    ]
    day = date(2026, 5, 3)
    assert texts(report("liquidity-support", *lines, first_day=day, last_day=day), "qty") == ["1000"]
