"""The Equity Auction's observation periods and its issuers' requests, as pure functions.

All that is known of a share's period is in its `Period` record, which the shard keeps and restates. Each
function here takes that record and gives a new one, to be sent back as a command. Articles are those of the
Equity Auction Book 2.
"""

from vorvel_hft.reference.auction.boundaries import due
from vorvel_hft.reference.auction.decisions import Decision, Refusal, decide
from vorvel_hft.reference.auction.periods import first_period, without_trade
from vorvel_hft.reference.auction.requests import (
    REQUESTS,
    ChangeShares,
    ChooseReductions,
    ChooseThreshold,
    Delist,
    EnterGate3,
    IssuerRequest,
    LeaveGate3,
    NewReferencePrice,
    ResumeAfterRights,
    SuspendForRights,
)
from vorvel_hft.reference.auction.view import Outlook, ShareStatus, share_status

__all__ = [
    "REQUESTS",
    "ChangeShares",
    "ChooseReductions",
    "ChooseThreshold",
    "Decision",
    "Delist",
    "EnterGate3",
    "IssuerRequest",
    "LeaveGate3",
    "NewReferencePrice",
    "Outlook",
    "Refusal",
    "ResumeAfterRights",
    "ShareStatus",
    "SuspendForRights",
    "decide",
    "due",
    "first_period",
    "share_status",
    "without_trade",
]
