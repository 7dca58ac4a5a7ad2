"""All that an operator can ask of the desk. The command line and the scenario reader are built from these.

A class's docstring is its help, and a field's help is its Meta description. An action changes the venue, and
is recorded with who asked and why. A query only looks.
"""

# ruff: noqa: F403, F405  (the subjects share one namespace, as the commands do)

from typing import get_args

from vorvel_hft.operations.actions.base import *
from vorvel_hft.operations.actions.issuers import *
from vorvel_hft.operations.actions.market import *
from vorvel_hft.operations.actions.members import *
from vorvel_hft.operations.actions.queries import *
from vorvel_hft.operations.actions.surveillance import *

AnyAction = (
    Load
    | LoadGuide
    | Admit
    | Suspend
    | Resume
    | Delist
    | Terminate
    | SetLimits
    | SetPrice
    | SetTick
    | SetMaxSizes
    | SetHours
    | SetAuctionHours
    | SetRfe
    | Reset
    | EndHalt
    | HoldMarket
    | ReleaseMarket
    | Snapshot
    | Kill
    | Unblock
    | AddMember
    | AddSession
    | SetPassword
    | StartAgreement
    | EndAgreement
    | Declare
    | EndCondition
    | Acknowledge
    | RecordOutsidePrice
    | CancelTrade
    | Mistrade
    | EnterGate3
    | LeaveGate3
    | ChooseThreshold
    | ChooseReductions
    | NewReferencePrice
    | RequestDelisting
    | SuspendForRights
    | ResumeAfterRights
    | ChangeShares
)
AnyQuery = Status | DryRun | ShowInstrument | ShowOrders | ShowTrades | ShowNotices | ShowHistory

ACTIONS: dict[str, type[Action]] = {kind.__struct_config__.tag: kind for kind in get_args(AnyAction)}
QUERIES: dict[str, type[Query]] = {kind.__struct_config__.tag: kind for kind in get_args(AnyQuery)}
