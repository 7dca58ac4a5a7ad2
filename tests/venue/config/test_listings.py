"""The instruments as the FIX gateways are told of them."""

from vorvel_hft.venue.config.listings import pack_listings, unpack_listings
from vorvel_hft.wire.messages import Segment


def test_a_short_isin_moves_none_of_those_after_it():
    listings = pack_listings([("IT000VRVB015", "bonds"), ("SHORT", "equities"), ("IT000VRVQ013", "rfq")])
    assert list(unpack_listings(listings, 1)) == [
        (2, "SHORT", Segment.EQUITIES),
        (3, "IT000VRVQ013", Segment.RFQ),
    ]
