"""What the page takes from the ledger."""

from datetime import date

import pytest

from tests.support.simulated_admin import Venue
from tests.support.small_venue import BOND
from vorvel_hft.web.directory import SEGMENTS, DirectoryReader

BONDS = {"segment": "bonds"}
HOURS = {"open": "09:30", "close": "17:00"}


@pytest.mark.parametrize(
    ("actions", "concerned"),
    [
        ([("suspend", BONDS), ("resume", BONDS)], ["bonds"]),
        ([("delist", BONDS)], ["bonds"]),
        ([("delist", BONDS | {"last_day": "2026-03-20"})], ["bonds"]),
        ([("set_limits", BONDS | {"limit1_pct": 9}), ("reset", BONDS | {"parameter": "limits"})], ["bonds"]),
        ([("set_hours", BONDS | HOURS), ("reset", BONDS | {"parameter": "hours"})], ["bonds"]),
        ([("set_auction_hours", HOURS | {"day": "2026-03-12"})], ["auction"]),
        ([(op, BONDS | {"condition": "stress"}) for op in ("declare", "end_condition")], ["bonds"]),
        ([(op, {"condition": "stress"}) for op in ("declare", "end_condition")], SEGMENTS),
        ([("hold_market", {}), ("release_market", {})], SEGMENTS),
        ([("suspend", {"isin": BOND}), ("resume", {"isin": BOND})], []),
    ],
)
def test_a_notice_that_names_no_instrument_goes_to_the_segments_that_it_concerns(actions, concerned):
    venue = Venue()
    for op, fields in actions:
        venue.do(op, **fields)
    directory = DirectoryReader(venue.store).read(date(2026, 3, 2))
    assert len(published := directory.notices[None]) == len(actions)
    assert directory.general_notices == {one: published if one in concerned else [] for one in SEGMENTS}
