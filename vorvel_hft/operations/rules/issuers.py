"""The issuers' requests in the Equity Auction, which its own rules judge."""

import msgspec
from msgspec.structs import asdict, replace

from vorvel_hft.operations import actions, wording
from vorvel_hft.operations.context import Context
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.operations.records import Change, Request, Suspension
from vorvel_hft.operations.rules.listing import delisting_now
from vorvel_hft.reference import auction


def request(action: actions.IssuerRequest, context: Context) -> Change:
    stored = context.trading(action.isin, "auction")
    share = stored.now
    name = "delist" if isinstance(action, actions.RequestDelisting) else action.op
    kind = auction.REQUESTS[name]
    asked = kind(
        **{field: value for field, value in asdict(action).items() if field in kind.__struct_fields__}
    )
    period = context.listed(share).period
    assert period is not None
    decision = auction.decide(asked, period, share, context.today, context.state.planner.calendar)
    if isinstance(decision, auction.Refusal):
        raise Refusal(f"{share.isin}: {decision}")
    suspension = Suspension(isin=share.isin, segment=share.segment, cause="rights_issue")
    notice = wording.notice("issuer", suspension, decision.summary)
    change = (
        delisting_now([stored], context, notice) if decision.effect == "delist" else Change(notices=(notice,))
    )
    if decision.effect == "suspend":
        change = replace(change, imposed=(suspension,))
    elif decision.effect == "resume":
        change = replace(change, lifted=(suspension,))
    return replace(change, request=Request(key=share.key, name=name, terms=msgspec.to_builtins(asked)))
