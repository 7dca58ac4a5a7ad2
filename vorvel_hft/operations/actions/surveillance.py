"""Actions on alerts, and the cancellation of trades."""

from datetime import datetime
from decimal import Decimal
from typing import Annotated

from msgspec import Meta

from vorvel_hft.operations.actions.base import Action, Name, OnInstrument
from vorvel_hft.operations.mistrades.records import Basis, Decision, Kind

MISTRADE_TRADES_MAX = 200

_TradeIds = Annotated[
    tuple[Annotated[int, Meta(ge=1, le=2**63 - 1)], ...], Meta(min_length=1, max_length=MISTRADE_TRADES_MAX)
]
_FivePrices = Annotated[tuple[Decimal, ...], Meta(min_length=1, max_length=5)]


# Alerts


class Acknowledge(Action, frozen=True, kw_only=True, tag="acknowledge"):
    """Acknowledge an alert. `vorvel report alerts` then shows who did, and why."""

    alert: Annotated[Name, Meta(description="Its id, as that report gives it.")]


class RecordOutsidePrice(OnInstrument, frozen=True, kw_only=True, tag="record_outside_price"):
    """Record a bond's trade on another venue, for an alert if it is far from our prices (Book 2, art. 24)."""

    venue: Annotated[Name, Meta(description="Where it traded.")]
    price: Annotated[Decimal, Meta(description="The trade's price.")]
    qty: Annotated[int, Meta(description="Its nominal quantity.")]


# Trades


class CancelTrade(Action, frozen=True, kw_only=True, tag="cancel_trade"):
    """Cancel a trade, and tell both members and the public (Book 2, art. 22). No order is reopened.

    Today's statistics and reference price are corrected, and so is an auction share's current period. What a
    past midnight or the end of a period has decided stands.
    """

    trade_id: Annotated[int, Meta(ge=1, le=2**63 - 1, description="As in the members' fills.")]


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
