"""An auction over real connections. Each restart of the venue moves its clock on, to the next phase."""

from contextlib import closing
from datetime import date, datetime
from decimal import Decimal

import pytest

from tests.support.proxy import Proxy
from tests.support.reports import next_report
from tests.support.segments_venue import AUCTION_SHARE, BOND_ON_RFQ, MEMBERS, SHARE_IN_AUCTION
from tests.support.small_venue import BOND, INSTRUMENTS, PASSWORD
from vorvel_hft.client import (
    CancelReason,
    Client,
    Fill,
    OrderReport,
    Phase,
    Rejected,
    RfqSides,
    Side,
    UnknownInstrument,
    Validity,
)

FRIDAY, NEXT_FRIDAY = date(2026, 3, 6), date(2026, 3, 13)
SPECIAL_HOURS = {"day": FRIDAY, "open": "09:00", "freeze": "10:00", "close": "10:05"}


def indicative(client):
    info = client.instrument(AUCTION_SHARE)
    return info.phase, info.indicative_price, info.indicative_qty, info.imbalance


@pytest.mark.parametrize("shards", [1, 2])
def test_an_auction_runs_from_collection_through_the_freeze_to_its_trades(start_venue, shards):
    def start(time, *admitted):
        return start_venue(
            shards=shards,
            idle="block",
            members=MEMBERS,
            instruments=[*INSTRUMENTS, SHARE_IN_AUCTION, *admitted],
            venue={"clock_start": datetime.fromisoformat(f"{FRIDAY}T{time}")},
            market={"auction_hours": [SPECIAL_HOURS]},
        )

    def restart(time):
        assert to_buyer.venue.stop() == 0
        to_buyer.venue = to_seller.venue = start(time, BOND_ON_RFQ)

    with (
        closing(Proxy(start("09:30"))) as to_buyer,
        closing(Proxy(to_buyer.venue)) as to_seller,
        Client.connect(to_buyer.address, "BROKER1", PASSWORD) as buyer,
        Client.connect(to_seller.address, "BROKER2", PASSWORD) as seller,
    ):
        buyer.order(AUCTION_SHARE, Side.BUY, 300, "10.2", ref="keen", validity=Validity.AUCTION)
        buyer.order(AUCTION_SHARE, Side.BUY, 200, "10.1", ref="partly", validity=Validity.AUCTION)
        buyer.order(
            AUCTION_SHARE, Side.BUY, 50, "9.5", ref="later", validity=Validity.GTD, expire_date=NEXT_FRIDAY
        )
        assert indicative(buyer) == (Phase.COLLECTION, None, 0, 0)
        offer = seller.order(AUCTION_SHARE, Side.SELL, 100, 10, validity=Validity.GTD, expire_date=FRIDAY)
        assert indicative(buyer) == (Phase.COLLECTION, Decimal("10.2"), 100, 200)
        seller.modify(AUCTION_SHARE, offer.ref, qty=400)
        assert indicative(buyer) == (Phase.COLLECTION, 10, 400, 100)
        with pytest.raises(UnknownInstrument):
            buyer.rfq_request(BOND, RfqSides.BUY, 1_000_000, ["MAKER1"])

        restart("10:00")
        assert indicative(buyer) == (Phase.AUCTION, 10, 400, 100)
        with pytest.raises(Rejected, match="auction_phase"):
            seller.cancel(AUCTION_SHARE, offer.ref)
        assert buyer.mass_cancel() == []
        admitted_since = buyer.rfq_request(BOND, RfqSides.BUY, 1_000_000, ["MAKER1"])

        restart("10:04:59")
        bought = [next_report(buyer, Fill) for _ in range(2)]
        sold = [next_report(seller, Fill) for _ in range(2)]
        assert [(fill.ref, fill.qty, fill.price) for fill in bought] == [
            ("keen", 300, 10),
            ("partly", 100, 10),
        ]
        assert [fill.trade_id for fill in sold] == [fill.trade_id for fill in bought]
        assert {fill.time for fill in bought + sold} == {buyer.instrument(AUCTION_SHARE).close_time}
        rest = next_report(buyer, OrderReport)
        assert (rest.ref, rest.open_qty, rest.reason) == ("partly", 100, CancelReason.EXPIRED)
        assert indicative(buyer) == (Phase.CLOSED, None, 0, 0)
        download = buyer.download()
        assert ([order.ref for order in download.orders], len(download.fills)) == (["later"], 2)
        with pytest.raises(Rejected, match="unknown_rfq"):  # it expired while the venue was down
            buyer.rfq_cancel(BOND, admitted_since.ref)
