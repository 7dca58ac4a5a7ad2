"""Views of a subscriber's market that tests compare, and a trade on a real venue for it to show."""

import itertools

from tests.support.shorthand import BOND, buy, sell
from vorvel_hft.wire import codec
from vorvel_hft.wire.messages import Fill, Side


def top_of(engine, id, side):
    entries = [(codec.from_fixed(price), qty) for price, qty, *_ in engine.book(id, side)]
    levels = [(price, [qty for _, qty in at]) for price, at in itertools.groupby(entries, lambda e: e[0])]
    return entries[:5], [(price, sum(sizes), len(sizes)) for price, sizes in levels[:5]]


def assert_books(market, engine):
    for id, instrument in market.instruments.items():
        book = instrument.book
        for side, orders, levels in (
            (Side.BUY, book.bid_orders, book.bids),
            (Side.SELL, book.ask_orders, book.asks),
        ):
            shown = [(o.price, o.qty) for o in orders], [(at.price, at.qty, at.orders) for at in levels]
            assert shown == top_of(engine, id, side)


def bids(market, id=BOND):
    return [(level.price, level.qty, level.orders) for level in market.instruments[id].book.bids]


def trade(operator, qty, price, instrument=BOND):
    operator.member("BROKER1").ask(buy("taken", qty, price, instrument))
    taker = operator.member("BROKER2")
    reports = taker.ask(sell("taker", qty, price, instrument)) + taker.news()
    return next(report.trade_id for report in reports if isinstance(report, Fill))


def picture(market):
    """All but the numbers and times, which are each run's own."""

    def terms(message, *dropped):
        names = {*message.LAYOUT.fields, *message.LAYOUT.groups} - {"run", "seq", "restated", *dropped}
        return {name: getattr(message, name) for name in names}

    instruments = {
        id: [terms(state, "time") for state in (one.definition, one.status, one.book, one.statistics)]
        + [terms(trade) for trade in one.trades]
        for id, one in market.instruments.items()
    }
    return instruments, [terms(notice) for notice in market.notices]
