"""The issuers' requests in the Equity Auction. `reference.auction` decides each of them."""

from decimal import Decimal
from typing import Annotated, Literal

import msgspec
from msgspec import Meta
from msgspec.structs import asdict, replace

from vorvel_hft.operations import wording
from vorvel_hft.operations.actions.base import Action, Isin
from vorvel_hft.operations.actions.listing import delisting_now
from vorvel_hft.operations.context import Context
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.operations.records import Change, Request, Suspension
from vorvel_hft.reference import auction

_NewPrice = Annotated[Decimal, Meta(description="The new reference price.")]


class IssuerRequest(Action, frozen=True, kw_only=True):
    isin: Isin

    def decide(self, context: Context) -> Change:
        stored = context.trading(self.isin, "auction")
        share = stored.now
        name = "delist" if isinstance(self, RequestDelisting) else self.op
        kind = auction.REQUESTS[name]
        asked = kind(
            **{field: value for field, value in asdict(self).items() if field in kind.__struct_fields__}
        )
        period = context.listed(share).period
        assert period is not None
        decision = auction.decide(asked, period, share, context.today, context.state.planner.calendar)
        if isinstance(decision, auction.Refusal):
            raise Refusal(f"{share.isin}: {decision}")
        suspension = Suspension(isin=share.isin, segment=share.segment, cause="rights_issue")
        notice = wording.notice("issuer", suspension, decision.summary)
        change = (
            delisting_now([stored], context, notice)
            if decision.effect == "delist"
            else Change(notices=(notice,))
        )
        if decision.effect == "suspend":
            change = replace(change, imposed=(suspension,))
        elif decision.effect == "resume":
            change = replace(change, lifted=(suspension,))
        return replace(change, request=Request(key=share.key, name=name, terms=msgspec.to_builtins(asked)))


class EnterGate3(IssuerRequest, frozen=True, kw_only=True, tag="enter_gate3"):
    """The issuer asks to enter Gate 3 with the next period (Equity Auction Book 2, art. 13)."""


class LeaveGate3(IssuerRequest, frozen=True, kw_only=True, tag="leave_gate3"):
    """The issuer asks to leave Gate 3 with the next period (Equity Auction Book 2, art. 13)."""

    gate: Annotated[int, Meta(description="Gate 1 is only for a declared free float of at most 25%.")] = 2


class ChooseThreshold(IssuerRequest, frozen=True, kw_only=True, tag="choose_threshold"):
    """The issuer chooses Gate 2's threshold for the next period (Equity Auction Book 2, art. 16)."""

    threshold_pct: Annotated[Decimal, Meta(description="1, 1.2, 1.5, 2, 2.5 or 3.")]


class ChooseReductions(IssuerRequest, frozen=True, kw_only=True, tag="choose_reductions"):
    """The issuer opts for the free-float reductions, or gives them up (Equity Auction Book 2, art. 16)."""

    free_float_pct: Annotated[Decimal | None, Meta(description="Leave it out to give them up.")] = None


class NewReferencePrice(IssuerRequest, frozen=True, kw_only=True, tag="new_reference_price"):
    """The issuer gives a new reference price (Equity Auction Book 2, art. 19)."""

    price: _NewPrice
    ground: Annotated[
        Literal["no_trades", "ordinary", "extraordinary"],
        Meta(description="A period with no trades, or the kind of event that changed the issuer's finances."),
    ]


class RequestDelisting(IssuerRequest, frozen=True, kw_only=True, tag="request_delisting"):
    """The issuer asks for delisting after a period of thin trading (Equity Auction Book 2, art. 22)."""

    protection: Annotated[Literal["buyback", "other_venue"], Meta(description="How holders can still sell.")]


class SuspendForRights(IssuerRequest, frozen=True, kw_only=True, tag="suspend_for_rights"):
    """Suspend a share for a rights issue, which cancels its orders (Equity Auction Book 2, art. 24)."""


class ResumeAfterRights(IssuerRequest, frozen=True, kw_only=True, tag="resume_after_rights"):
    """Resume a share after a rights issue, in a new period (Equity Auction Book 2, art. 24)."""

    price: _NewPrice
    shares_outstanding: Annotated[int | None, Meta(description="If it has changed.")] = None
    threshold_pct: Annotated[Decimal | None, Meta(description="A new Reference Threshold.")] = None


class ChangeShares(IssuerRequest, frozen=True, kw_only=True, tag="change_shares"):
    """The issuer reports a new number of shares (Equity Auction Book 2, art. 25)."""

    shares_outstanding: Annotated[int, Meta(description="The new number.")]
    price: Annotated[
        Decimal | None, Meta(description="Needed if the change reaches the Reference Threshold.")
    ] = None
