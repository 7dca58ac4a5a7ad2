"""The cancellation of trades: on the venue's own authority, or after a mistrade request (Book 2, art. 22)."""

from datetime import datetime
from decimal import Decimal
from typing import Annotated

from msgspec import Meta
from msgspec.structs import replace

from vorvel_hft.operations import trades, wording
from vorvel_hft.operations.actions.base import Action, Name
from vorvel_hft.operations.context import Context
from vorvel_hft.operations.mistrades import records
from vorvel_hft.operations.mistrades.assessment import Assessment
from vorvel_hft.operations.mistrades.prices import check_sources
from vorvel_hft.operations.mistrades.records import Basis, Decision, Finding, Kind, Sources
from vorvel_hft.operations.ports import Refusal
from vorvel_hft.operations.records import Cancellation, Change
from vorvel_hft.reference.calendar import SECOND_NS, from_ns, to_ns
from vorvel_hft.reference.fields import FieldError, check_day

MISTRADE_TRADES_MAX = 200

_TradeIds = Annotated[
    tuple[Annotated[int, Meta(ge=1, le=2**63 - 1)], ...], Meta(min_length=1, max_length=MISTRADE_TRADES_MAX)
]
_FivePrices = Annotated[tuple[Decimal, ...], Meta(min_length=1, max_length=5)]


class CancelTrade(Action, frozen=True, kw_only=True, tag="cancel_trade"):
    """Cancel a trade, and tell both members and the public (Book 2, art. 22). No order is reopened.

    Today's statistics and reference price are corrected, and so is an auction share's current period. What a
    past midnight or the end of a period has decided stands.
    """

    trade_id: Annotated[int, Meta(ge=1, le=2**63 - 1, description="As in the members' fills.")]

    def decide(self, context: Context) -> Change:
        found = context.trades({self.trade_id}).get(self.trade_id)
        if found is None:
            raise Refusal(f"the event log has no trade {self.trade_id} (Book 2, art. 22); check the id")
        if found.cancelled:
            raise Refusal(f"trade {self.trade_id} is already cancelled (Book 2, art. 22)")
        trade = found.trade
        instrument = context.state.instrument(trade.instrument)
        return Change(
            cancellation=Cancellation(key=instrument.key, trade_id=trade.trade_id),
            notices=(wording.trade_cancelled(instrument, trade),),
        )


class Mistrade(Action, frozen=True, kw_only=True, tag="mistrade"):
    """Record a request to cancel trades made in error, show the working, and decide it (Book 2, art. 22)."""

    trade_ids: Annotated[_TradeIds | None, Meta(description="A new request's trades.")] = None
    kind: Annotated[Kind | None, Meta(description="Whether the counterparties have agreed.")] = None
    member: Annotated[Name | None, Meta(description="The member that asks, or that made the error.")] = None
    received: Annotated[datetime | None, Meta(description="When it arrived, in Rome; by default now.")] = None
    request: Annotated[int | None, Meta(description="A recorded request, in place of a new one.")] = None
    best_bid: Annotated[Decimal | None, Meta(description="On another venue, at the time of the error.")] = (
        None
    )
    best_ask: Annotated[Decimal | None, Meta(description="Likewise.")] = None
    outside_prices: Annotated[_FivePrices | None, Meta(description="Up to 5 trades on other venues.")] = None
    basis: Annotated[Basis | None, Meta(description="Which of this venue's trades to average.")] = None
    market_move_pct: Annotated[Decimal | None, Meta(description="From those trades to the error.")] = None
    theoretical: Annotated[Decimal | None, Meta(description="A price from any other source.")] = None
    previous_reference: Annotated[
        Decimal | None,
        Meta(description="The reference price of the day before; by default the static price."),
    ] = None
    isin: Annotated[Name | None, Meta(description="Which instrument the prices are for, if several.")] = None
    decision: Annotated[Decision | None, Meta(description="Without one, nothing is cancelled.")] = None

    def decide(self, context: Context) -> Change:
        request = _earlier(self, context)
        if request and request.decision:
            raise Refusal(f"request {request.request} has been decided: {request.decision}")
        logged = _find(request.trade_ids if request else set(self.trade_ids or ()), context)
        sources = _sources(self, request.sources if request else {}, logged, context)
        if request and self.decision and not sources and not self.received:
            # The operator decides on the working that it was shown, whatever has traded since.
            gone = {one.trade.trade_id for one in logged if one.cancelled}
            findings = (
                replace(one, verdict="already_cancelled") if one.trade_id in gone else one
                for one in request.trades
            )
            request = replace(request, trades=tuple(findings))
        else:
            request = request or _new(self, logged, context)
            if self.received:
                request = replace(request, received=from_ns(_receipt(self, context, logged[-1].trade.time)))
            request = replace(request, sources=request.sources | sources)
            request = Assessment(request, logged, context).result()
        request = replace(request, decision=self.decision)
        if self.decision != "cancel":
            return Change(mistrade=request)
        if not request.to_cancel:
            raise Refusal(
                f"the rules cancel none of its trades ({_grounds(request)}); leave the decision out to see "
                "the working, or use cancel-trade on the venue's own authority"
            )
        wanted = {one.trade_id for one in request.to_cancel}
        notices = (
            wording.trade_cancelled(context.state.instrument(one.trade.instrument), one.trade)
            for one in logged
            if one.trade.trade_id in wanted
        )
        return Change(mistrade=request, notices=tuple(notices))


def _earlier(action: Mistrade, context: Context) -> records.Mistrade | None:
    """The same trades from the same requester are the same request, which is counted and charged once."""
    known = context.state.mistrades
    if action.request is not None:
        for name in ("trade_ids", "kind", "member"):
            if getattr(action, name) is not None:
                raise FieldError(name, "a recorded request has its own; leave it out, or leave out request")
        if action.request not in known:
            raise Refusal(
                f"there is no request {action.request}; take its number from vorvel report mistrades"
            )
        return known[action.request]
    if not action.trade_ids or action.kind is None:
        raise Refusal("it names no request; give a new one's trade_ids and kind, or a recorded one's number")
    if len(set(action.trade_ids)) < len(action.trade_ids):
        raise FieldError("trade_ids", "a trade is given twice; give each once")
    terms = action.kind, action.member, set(action.trade_ids)
    return next((one for one in known.values() if (one.kind, one.member, one.trade_ids) == terms), None)


def _find(ids: set[int], context: Context) -> list[trades.LoggedTrade]:
    """In time order."""
    found = context.trades(ids)
    if missing := ids - found.keys():
        raise Refusal(f"the event log has no trade {min(missing)}; check the id with show-trades")
    return sorted(found.values(), key=lambda one: (one.trade.time, one.trade.trade_id))


def _sources(
    action: Mistrade, earlier: dict[str, Sources], logged: list[trades.LoggedTrade], context: Context
) -> dict[str, Sources]:
    sources = Sources(**{name: getattr(action, name) for name in Sources.__struct_fields__})
    isins = sorted({context.state.instrument(one.trade.instrument).isin for one in logged})
    if action.isin not in (None, *isins):
        raise FieldError(
            "isin", f'no trade of the request is in "{action.isin}"; choose {" or ".join(isins)}'
        )
    if sources == Sources():
        return {}
    if action.isin is None and len(isins) > 1:
        raise FieldError("isin", f"the request is in {' and '.join(isins)}; say which the prices are for")
    isin = action.isin or isins[0]
    sources = earlier.get(isin, Sources()).amended_by(sources)
    check_sources(sources)
    return {isin: sources}


def _new(action: Mistrade, logged: list[trades.LoggedTrade], context: Context) -> records.Mistrade:
    assert action.kind
    state = context.state
    in_auction = {state.instrument(one.trade.instrument).segment == "auction" for one in logged}
    if len(in_auction) > 1:
        raise Refusal("the Equity Auction has its own rule (its art. 26); give its trades in a request apart")
    if action.member is not None:
        number = state.member_numbers[context.member(action.member)]
        for trade in (one.trade for one in logged if number not in (one.trade.buyer, one.trade.seller)):
            raise FieldError("member", f"{action.member} is no party to trade {trade.trade_id}; check both")
    elif action.kind == "unilateral" or any(in_auction):
        raise FieldError("member", "it is missing; give the code of the member that made the error")
    received = from_ns(_receipt(action, context, logged[-1].trade.time))
    earlier = [one.received for one in state.mistrades.values() if one.member == action.member]
    return records.Mistrade(
        request=len(state.mistrades) + 1,
        kind=action.kind,
        member=action.member,
        received=received,
        fee_due=action.kind == "unilateral",
        member_requests=1 + sum((one.year, one.month) == (received.year, received.month) for one in earlier),
        trades=(),
    )


def _receipt(action: Mistrade, context: Context, last_trade: int) -> int:
    if action.received is None:
        return context.now
    check_day("received", action.received.date())
    received = to_ns(action.received)
    if received > context.now:
        raise FieldError("received", f"{action.received} is still to come; give when the request arrived")
    if received < last_trade // SECOND_NS * SECOND_NS:
        raise FieldError("received", f"{action.received} is before one of its trades; check the day and time")
    return received


def _grounds(request: records.Mistrade) -> str:
    def ground(finding: Finding) -> str:
        failed = [line for line in (*request.working, *finding.working) if line.endswith(": no")]
        return "; ".join([f"trade {finding.trade_id} is {finding.verdict}", *failed[:1]])

    return ground(request.trades[0]) + (", and so on" if len(request.trades) > 1 else "")
