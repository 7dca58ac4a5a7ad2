"""The Equity Auction's observation periods and its issuers' requests, as pure functions.

All that is known of a share's period is in its `Period` record, which the shard keeps and restates. Each
function here takes that record and gives a new one, to be sent back as a command. Articles are those of the
Equity Auction Book 2.
"""

from vorvel_hft.reference.auction.boundaries import due
from vorvel_hft.reference.auction.decisions import Refusal, decide
from vorvel_hft.reference.auction.periods import first_period, without_trade
from vorvel_hft.reference.auction.requests import REQUESTS
from vorvel_hft.reference.auction.view import ShareStatus, share_status

__all__ = [
    "REQUESTS",
    "Refusal",
    "ShareStatus",
    "decide",
    "due",
    "first_period",
    "share_status",
    "without_trade",
]
