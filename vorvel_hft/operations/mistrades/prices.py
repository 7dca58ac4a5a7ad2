"""The theoretical price, by the methods of Book 2, art. 22."""

import functools
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple, get_args

from vorvel_hft.operations.context import Context
from vorvel_hft.operations.mistrades import history
from vorvel_hft.operations.mistrades.records import Basis, Method, Sources, plain
from vorvel_hft.reference.auction.periods import is_ahead
from vorvel_hft.reference.calendar import day_of
from vorvel_hft.reference.fields import PRICE_MAX, SMALLEST, FieldError, check_decimal
from vorvel_hft.reference.rounding import half_up
from vorvel_hft.wire.internal import Trade

_PLACES = 4
_OWN_TRADES = {
    "before": "b) the mean of that day's trades just before it",
    "after": "b) the mean of that day's trades just after it",
    "previous_session": "d) the mean of the previous session's last trades",
}


class Theoretical(NamedTuple):
    price: Decimal | None
    method: Method | None
    working: str


def check_sources(sources: Sources) -> None:
    for name in ("best_bid", "best_ask", "theoretical", "previous_reference"):
        check_decimal(name, getattr(sources, name), SMALLEST, PRICE_MAX)
    for price in sources.outside_prices or ():
        check_decimal("outside_prices", price, SMALLEST, PRICE_MAX)
    check_decimal("market_move_pct", sources.market_move_pct, -99, 10_000)
    if sources.best_bid and sources.best_ask and sources.best_bid > sources.best_ask:
        raise FieldError("best_bid", f"{sources.best_bid} is above best_ask; exchange the two")
    methods = {
        "best_bid" if sources.best_bid else "best_ask": sources.best_bid or sources.best_ask,
        "theoretical": sources.theoretical,
        "outside_prices": sources.outside_prices,
        "basis": sources.basis,
    }
    chosen = [name for name, value in methods.items() if value]
    if len(chosen) > 1:
        raise FieldError(chosen[1], f"{chosen[0]} already chooses the method (Book 2, art. 22); keep one")
    if sources.market_move_pct and chosen and chosen[0] not in ("outside_prices", "basis"):
        raise FieldError("market_move_pct", f"it adjusts a mean of trades, not {chosen[0]}; leave it out")


class Pricer:
    """For a request's trades of one instrument and day, which come from one error and so share a price."""

    def __init__(self, context: Context, first: Trade, request: set[int], sources: Sources) -> None:
        self._context, self._first, self._request, self._sources = context, first, request, sources
        self._instrument, self._day = context.state.instrument(first.instrument), day_of(first.time)

    def theoretical(self, is_buyer: bool) -> Theoretical:
        """A buyer is held to the ask that it could have had elsewhere, and a seller to the bid."""
        sources = self._sources
        best = [("ask", sources.best_ask), ("bid", sources.best_bid)][:: 1 if is_buyer else -1]
        for side, price in best:
            if price:
                return Theoretical(price, "best_price", f"a) the best {side} on another venue")
        if sources.theoretical:
            return Theoretical(sources.theoretical, "operator", "the operator's, from other sources")
        if sources.outside_prices:
            return self._mean("outside_trades", "c) the mean of other venues' trades", sources.outside_prices)
        return self._of_auction if self._instrument.segment == "auction" else self._of_own_trades

    @functools.cached_property
    def todays_static_price(self) -> Decimal | None:
        """The shard keeps no earlier day's."""
        info = self._context.listed(self._instrument).info
        return info.static_price if info.day == self._day else None

    @functools.cached_property
    def _of_auction(self) -> Theoretical:
        """All of an auction's trades have one price, so they say nothing of each other."""
        info, period = self._context.listed(self._instrument)
        if period and self._day == self._context.today and not is_ahead(period, self._day):
            return Theoretical(info.reference_price, "reference_price", "the share's reference price")
        return Theoretical(None, None, "the reference price may have changed since; give theoretical")

    @functools.cached_property
    def _of_own_trades(self) -> Theoretical:
        context, chosen = self._context, self._sources.basis
        previous_day = context.state.planner.calendar.previous_open_day(self._day)
        blocks = context.environment.blocks(self._first.instrument % context.shards.count)
        found = history.neighbours(
            blocks, self._first, self._request, self._day, previous_day, chosen == "previous_session"
        )
        for basis in [chosen] if chosen else get_args(Basis):
            if trades := getattr(found, basis):
                return self._mean(basis, _OWN_TRADES[basis], [trade.price for trade in trades])
        mend = "give best_bid or best_ask, outside_prices, or theoretical"
        return Theoretical(None, None, f"this venue has no trades to take it from; {mend}")

    def _mean(self, method: Method, words: str, prices: Sequence[Decimal]) -> Theoretical:
        move_pct = self._sources.market_move_pct or Decimal(0)
        mean = sum(map(Fraction, prices), Fraction()) / len(prices) * (1 + Fraction(move_pct) / 100)
        working = f"{words}, {', '.join(f'{price:f}' for price in prices)}"
        working += f", moved by {move_pct:+f}% with the market" if move_pct else ""
        return Theoretical(plain(max(half_up(mean, _PLACES), SMALLEST)), method, working)
