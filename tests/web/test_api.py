"""The API of a real venue. The tests share one, and each keeps to an instrument of its own."""

import json
from decimal import Decimal

import pytest

from tests.support import small_venue
from tests.support.operator import made_up_isin
from tests.support.shorthand import BOND, buy
from tests.support.waiting import metric, wait_until
from tests.web.web_client import AUCTION_ISIN, FORMULA, MARKUP, PROVIDER, events, running_site

ETP = 3


@pytest.fixture(scope="module")
def site():
    with (
        small_venue.short_folder() as folder,
        running_site(folder) as site,
    ):
        yield site


def found(site, query):
    return [row["isin"] for row in site.get(f"instruments?{query}")["instruments"]]


def test_the_list_is_searched_without_case_or_accents_and_paged(site):
    assert found(site, "q=SOCIETA+it000") == [small_venue.SHARE]
    assert found(site, "q=societa&segment=bonds") == found(site, "q=%25") == found(site, "q=.*") == []
    assert found(site, "esg=true") == [small_venue.BOND]
    equities = found(site, "segment=equities")
    assert sorted(equities) == sorted([small_venue.SHARE, small_venue.ETP, small_venue.RFE_ETP])
    assert found(site, "segment=equities&offset=1&limit=1") == equities[1:2]
    listed = site.get("instruments?q=societ%C3%A0&segment=bonds")
    assert listed["segments"] == {"bonds": 0, "equities": 1, "certificates": 0, "auction": 0, "rfq": 0}


def test_an_instrument_shows_its_book_and_trades_but_not_who_made_them(site):
    kept, cancelled = site.trade(5, "10.02"), site.trade(7, "10.04")
    site.operator.member("BROKER1").ask(buy("secret-1", 3, "9.9", 2), buy("secret-2", 4, "9.9", 2))
    site.market(small_venue.SHARE, lambda market: len(market["book"]["bid_orders"]) == 2)
    site.operator.do("cancel_trade", trade_id=cancelled)
    market = site.market(small_venue.SHARE, lambda market: market["statistics"]["trades"] == 1)
    assert [(one["trade_id"], one["price"], one["qty"]) for one in market["trades"]] == [
        (str(kept), "10.02", 5)
    ]
    assert [price for _, price in market["chart"]] == ["10.02"]
    assert market["book"]["bids"] == [{"price": "9.9", "qty": 7, "orders": 2}]
    assert (market["status"]["limit1_low"], market["status"]["limit1_high"]) == ("7.5", "12.5")
    assert market["statistics"]["value"] == "50.1"
    sheet = site.get(f"instruments/{small_venue.SHARE.lower()}", lambda sheet: sheet["notices"])
    assert sheet["name"] == MARKUP
    everything = json.dumps([sheet, site.get("instruments"), site.get("notices")])
    assert not [secret for secret in ("BROKER", "secret", "argon", "a test") if secret in everything]


def test_an_auction_share_shows_its_indicative_price_and_its_period(site):
    site.cross_in_the_auction()
    market = site.market(AUCTION_ISIN, lambda market: market["status"]["indicative_price"])
    status = market["status"]
    assert (status["indicative_price"], status["indicative_qty"], status["imbalance"]) == ("8", 200, 100)
    assert (market["period"]["gate"], market["period"]["reference_threshold"]) == (1, 10_000)
    assert (market["parameters"]["max_value"], market["next_auction_day"]) == (None, "2026-03-06")


def test_a_notice_to_a_segment_or_the_whole_market_shows_on_each_instrument_that_it_concerns(site):
    site.operator.do("suspend", segment="certificates")
    site.operator.do("declare", condition="stress")
    for isin, kinds in (small_venue.CERTIFICATE, ["stress", "suspension"]), (small_venue.BOND, ["stress"]):
        sheet = site.get(f"instruments/{isin}", lambda sheet: "stress" in str(sheet["general_notices"]))
        assert [notice["kind"] for notice in sheet["general_notices"]] == kinds


def test_admissions_agreements_and_delistings_show_with_their_notices(site):
    isin = made_up_isin(2)
    terms = {"isin": isin, "segment": "bonds", "macro_class": "IGB", "reference_price": "100"}
    site.operator.do("admit", instruments=[terms | {"maturity": "2036-06-01"}])
    site.operator.do("start_agreement", isin=isin, member=PROVIDER, kind="mifid")
    site.get(f"instruments?q={isin}", lambda listed: listed["total"])
    sheet = site.get(f"instruments/{isin}", lambda sheet: sheet["providers"])
    assert sheet["providers"] == [
        {"member": PROVIDER, "name": None, "role": "market_maker", "agreement": "mifid"}
    ]
    site.operator.do("delist", isin=isin)
    site.get(f"instruments?q={isin}", lambda listed: not listed["total"])
    assert site.get(f"instruments/{isin}")["delisted"]
    published = [row["text"] for row in site.operator.show("show_notices") if row["isin"] == isin]
    assert [notice["text"] for notice in site.get(f"notices?isin={isin}")["notices"]] == published
    assert len(published) == 3


def test_a_stream_conflates_to_the_newest_document_and_is_counted(site):
    with site.open(f"live/instruments/{small_venue.ETP}") as response:
        assert response.headers["Content-Type"] == "text/event-stream"
        assert metric(site.venue, "vorvel_web_streams") == 1
        for qty in range(1, 61):
            site.trade(qty, "50", ETP)
        sheets = (data for name, data in events(response) if name == "document" and data["market"])
        market = next(one["market"] for one in sheets if one["market"]["statistics"]["trades"] == 60)
        assert [trade["qty"] for trade in market["trades"]] == list(range(60, 20, -1))
        assert next(data for name, data in events(response) if name == "status")["time"] > "2026-03-02T10"
    wait_until(lambda: metric(site.venue, "vorvel_web_streams") == 0, every_s=0.1)
    assert metric(site.venue, "vorvel_web_requests_total") > 0


def test_names_stay_text_in_the_downloads(site):
    site.trade(1000, "100.5", BOND)
    site.market(small_venue.BOND, lambda market: market["trades"])
    (row,) = (row for row in site.rows("statistics.csv") if row["isin"] == small_venue.BOND)
    assert (row["name"], row["trades"], Decimal(row["countervalue"])) == (f"'{FORMULA}", "1", 1005)
    assert [(row["name"], row["esg_class"]) for row in site.rows("esg.csv")] == [(f"'{FORMULA}", "'+green")]


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("instruments?limit=201", 400, "limit: '201' is not a whole number from 1 to 200"),
        ("instruments?offset=-1", 400, "offset"),
        ("instruments?offset=%D9%A1", 400, "offset"),
        ("instruments?segment=gold", 400, "choose one of bonds"),
        ("instruments?q=a&q=b", 400, "twice"),
        ("instruments?q=" + "a" * 101, 400, "over 100 characters"),
        ("instruments?sort=name", 400, "no parameter 'sort'"),
        ("instruments/%ff%00", 404, "no instrument"),
        (f"live/instruments/{small_venue.SHARE}?segment=rfq", 404, "in the rfq segment"),
        ("statistics.csv?date=2026-03-03", 400, "write it as 2026-03-02"),
        ("statistics.csv?date=2026-02-27", 404, "without supervision"),
        (f"auctions.csv?isin={small_venue.SHARE}", 404, "in the auction segment"),
        ("trades.csv", 400, "isin: it is missing"),
        ("/static/nothing.js", 404, "nothing is at this path"),
    ],
)
def test_a_bad_request_is_told_why(site, path, status, words):
    answer, _, body = site.fetch(path)
    assert answer == status
    assert words in json.loads(body)["error"]


def test_it_takes_no_writes_bodies_or_long_lines(site):
    assert site.fetch("instruments", "POST", body=b"{}")[0] == 405
    assert site.fetch("instruments", body=b"{}")[0] == 413
    assert site.fetch("/?" + "a" * 3000)[0] == 400


def test_the_page_has_a_strict_policy_and_is_revalidated(site):
    status, headers, body = site.fetch(f"/?isin={small_venue.SHARE}")
    assert (status, b"independent implementation" in body) == (200, True)
    assert headers["Content-Security-Policy"].startswith("default-src 'none'; script-src 'self';")
    assert site.fetch("/", headers={"If-None-Match": headers["ETag"]})[0] == 304
