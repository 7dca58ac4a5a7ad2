"""An instrument of the RFQ segment, for tests that drive a shard with control commands."""

import functools

from tests.support.bare_engine import TODAY, instrument
from tests.support.shorthand import BOND, MAKER, SPECIALIST
from vorvel_hft.reference import MarketSettings, Planner, define_instrument

ON_REQUEST = 6


@functools.cache
def rfq_listing():
    """The control commands that add an instrument of the RFQ segment to those of the small venue."""
    terms = instrument(BOND, segment="rfq", specialists=[], market_makers=["SPECIALIST1", "MAKER1"])
    numbers, settings = {"SPECIALIST1": SPECIALIST, "MAKER1": MAKER}, MarketSettings()
    day = Planner(settings).start_day(terms, ON_REQUEST, TODAY, terms.reference_price)
    return define_instrument(terms, ON_REQUEST, numbers, settings), day
