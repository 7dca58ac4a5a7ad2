"""The service's limits, its rest, and the days that it has from supervision."""

from contextlib import ExitStack
from datetime import datetime
from pathlib import Path

import pytest

from tests.support import small_venue
from tests.support.waiting import wait_until
from tests.web.web_client import AUCTION_ISIN, running_site
from vorvel_hft.errors import UserError
from vorvel_hft.venue.config import load_config
from vorvel_hft.web.limits import CLIENT_SPARE_CONNECTIONS, HttpError, Limits
from vorvel_hft.web.settings import WebSettings


def test_it_is_refused_without_a_feed(folder):
    with pytest.raises(UserError, match=r"web: the market page is made from the feed; add a \[feed\] table"):
        load_config(small_venue.write_config(folder, web={}))


def test_each_client_has_its_own_share_of_streams_and_requests():
    limits = Limits(WebSettings(streams_max=2, client_streams_max=1, client_requests_per_s=1))
    with limits.stream("a"):
        with pytest.raises(HttpError, match="one address may have 1 live"), limits.stream("a"):
            pass
        with (
            limits.stream("b"),
            pytest.raises(HttpError, match="all 2 live streams"),
            limits.stream("c"),
        ):
            pass
    assert not limits.streams
    with pytest.raises(HttpError, match="1 requests a second"):
        [limits.charge(None, "a") for _ in range(1000)]
    limits.charge(None, "b")


def test_it_refuses_beyond_its_limits_rests_when_unwatched_and_keeps_earlier_days(folder):
    web = {"client_streams_max": 1, "client_requests_per_s": 100_000, "linger_s": 1}
    with running_site(folder, web=web, supervision={}) as site:
        maps = Path(f"/proc/{site.venue.endpoints.services['web']}/maps")
        with site.open("live/notices"), ExitStack() as stack:
            wait_until(lambda: "vorvel-feed" in maps.read_text(), every_s=0.1)
            status, headers, _ = site.fetch("live/notices")
            assert (status, headers["Retry-After"]) == (429, "2")
            *_, last = (stack.enter_context(site.connect()) for _ in range(CLIENT_SPARE_CONNECTIONS + 1))
            assert last.recv(12) == b"HTTP/1.1 503"
        wait_until(lambda: "vorvel-feed" not in maps.read_text(), every_s=0.1)

        site.trade(5, "10.02")
        site.operator.do("cancel_trade", trade_id=site.trade(7, "10.04"))
        site.market(small_venue.SHARE, lambda market: [trade["qty"] for trade in market["trades"]] == [5])
        site.cross_in_the_auction()
        that_day = {row["isin"]: row for row in site.rows("statistics.csv")}
    with running_site(folder, venue={"clock_start": datetime(2026, 3, 6, 11)}):
        pass  # the auction's day has begun, however slow the next start is
    with running_site(folder, supervision={}, venue={"clock_start": datetime(2026, 3, 6, 12)}) as site:
        held = wait_until(lambda: site.rows(f"auctions.csv?isin={AUCTION_ISIN}"), every_s=0.1)
        assert [list(row.values()) for row in held] == [["2026-03-06", AUCTION_ISIN, "executed", "8", "200"]]
        assert site.market(AUCTION_ISIN)["next_auction_day"] == "2026-03-13"
    with running_site(folder, supervision={}, venue={"clock_start": datetime(2026, 5, 5, 10)}) as site:
        recorded = {row["isin"]: row for row in site.rows("statistics.csv?date=2026-03-02")}
        assert recorded.keys() == that_day.keys()
        closed = {"reference_price": "10.02", "final": "true"}
        assert recorded[small_venue.SHARE] == that_day[small_venue.SHARE] | closed
        assert {row["trades"] for row in site.rows("statistics.csv")} == {"0"}
        assert site.market(small_venue.SHARE)["chart"] == []
        trades = site.rows(f"trades.csv?isin={small_venue.SHARE}&date=2026-03-02")
        assert [(row["price"], row["qty"]) for row in trades] == [("10.02", "5")]
        assert site.rows(f"auctions.csv?isin={AUCTION_ISIN}") == held
        assert site.market(AUCTION_ISIN)["next_auction_day"] == "2026-05-08"
        support_rows = site.rows(f"liquidity-support.csv?isin={AUCTION_ISIN}")
        assert [(row["first_day"], row["final"]) for row in support_rows] == [("2026-03-02", "true")]
