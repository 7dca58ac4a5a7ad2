"""Each action's rule: it looks at the context, and gives the change to record or raises Refusal."""

from collections.abc import Callable
from typing import Any

from vorvel_hft.operations import actions
from vorvel_hft.operations.context import Context
from vorvel_hft.operations.mistrades.rule import mistrade
from vorvel_hft.operations.records import Change
from vorvel_hft.operations.rules import (
    alerts,
    editions,
    files,
    issuers,
    listing,
    members,
    obligations,
    parameters,
    trading,
)

RULES: dict[type[actions.Action], Callable[[Any, Context], Change]] = {
    actions.Load: files.load,
    actions.LoadGuide: editions.load_guide,
    actions.Admit: listing.admit,
    actions.Suspend: listing.suspend,
    actions.Resume: listing.resume,
    actions.Delist: listing.delist,
    actions.Terminate: trading.terminate,
    actions.SetPrice: trading.set_price,
    actions.EndHalt: trading.end_halt,
    actions.HoldMarket: trading.hold_market,
    actions.ReleaseMarket: trading.release_market,
    actions.Snapshot: trading.snapshot,
    actions.CancelTrade: trading.cancel_trade,
    actions.Mistrade: mistrade,
    actions.SetLimits: parameters.set_limits,
    actions.SetTick: parameters.set_tick,
    actions.SetMaxSizes: parameters.set_max_sizes,
    actions.SetHours: parameters.set_hours,
    actions.SetAuctionHours: parameters.set_auction_hours,
    actions.SetRfe: parameters.set_rfe,
    actions.Reset: parameters.reset,
    actions.Kill: members.kill,
    actions.Unblock: members.unblock,
    actions.AddMember: members.add_member,
    actions.AddSession: members.add_session,
    actions.SetPassword: members.set_password,
    actions.StartAgreement: obligations.start_agreement,
    actions.EndAgreement: obligations.end_agreement,
    actions.Declare: obligations.declare,
    actions.EndCondition: obligations.end_condition,
    actions.Acknowledge: alerts.acknowledge,
    actions.RecordOutsidePrice: alerts.record_outside_price,
    **dict.fromkeys(actions.IssuerRequest.__subclasses__(), issuers.request),
}
