"""A running venue does its control work at an auction's close, with no restart and no operator."""

from datetime import datetime
from decimal import Decimal

from tests.support.small_venue import PASSWORD
from tests.support.waiting import wait_until
from vorvel_hft.client import Client, Side, Validity

ISIN = "IT000VRVA017"
SHARE = {"isin": ISIN, "segment": "auction", "reference_price": Decimal(10), "shares_outstanding": 10_000}


def test_an_auction_that_reaches_the_threshold_moves_the_band_at_once(start_venue):
    def start(*time):
        return start_venue(instruments=[SHARE], venue={"clock_start": datetime(2026, 3, 6, *time)})

    def connect(venue):
        return Client.connect(venue.endpoints.gateways[0].address, "BROKER1", PASSWORD)

    venue = start(11)
    with connect(venue) as client:
        for side in Side:
            client.order(ISIN, side, 100, "10.2", validity=Validity.AUCTION)
    assert venue.stop() == 0
    with connect(start(11, 59, 57)) as client:
        wait_until(lambda: client.instrument(ISIN).limit1_pct == 6)
        assert client.instrument(ISIN).static_price == Decimal("10.2")
