"""What `vorvel watch` shows. All that comes from the feed is made printable, and none of it is markup."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import zip_longest
from typing import Any

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from vorvel_hft.marketdata import Instrument, Subscriber, Update
from vorvel_hft.reference.calendar import day_of, from_ns
from vorvel_hft.reference.files.faults import printable
from vorvel_hft.wire import codec, feed
from vorvel_hft.wire.messages import Phase

DEPTH = 5
NOTICES_SHOWN = 3

_FIXED_ROWS = 17  # of the screen, above the trades and the Notices
_BUY, _SELL = "green3", "indian_red1"
_PHASE_STYLES = {Phase.CONTINUOUS: _BUY, Phase.COLLECTION: _BUY, Phase.HALTED: _SELL, Phase.SUSPENDED: _SELL}


class Lines:
    """For a file or a pipe: each line has the venue's time, a word for its kind, and what changed."""

    def __init__(self, subscriber: Subscriber, instrument: Instrument) -> None:
        self._subscriber, self._instrument = subscriber, instrument
        self._shown: dict[str, str] = {}

    def since(self, updates: Sequence[Update[Any]]) -> Iterator[str]:
        market, instrument = self._subscriber.market, self._instrument
        for update in updates:
            is_ours = update.instrument in (0, instrument.id) and not update.restated
            if is_ours and issubclass(update.kind, feed.Event):
                yield _line(update.message.time, *_event(update.message))
        if not self._shown:
            for notice in _notices(self._subscriber, instrument):
                yield _line(notice.time, "notice", _dated(notice, market.time))
        states = [(market.time, "feed", _warning(self._subscriber) or "live")]
        if not self._subscriber.stale:
            states += [
                (instrument.definition.time, "instrument", _name(instrument)),
                (instrument.status.time, "phase", _phase(instrument.status)),
                (instrument.status.time, "prices", _prices(instrument.status)),
                (instrument.book.time, "book", _book(instrument.book)),
                (instrument.statistics.time, "day", _day(instrument)),
            ]
            if instrument.period:
                states += [
                    (instrument.status.time, "indicative", _indicative(instrument.status)),
                    (instrument.period.time, "period", _period(instrument.period)),
                ]
        for time_ns, kind, text in states:
            if self._shown.get(kind) != text:
                self._shown[kind] = text
                yield _line(time_ns, kind, text)


def screen(subscriber: Subscriber, instrument: Instrument, now_ns: int, height: int) -> RenderableType:
    status, warning = instrument.status, _warning(subscriber)
    phase = _phase(status)
    if status.halted_until and not warning:
        phase += f", in {max(status.halted_until - now_ns, 0) // 10**9} s"
    heading = Text.assemble(
        (printable(_name(instrument)), "bold"),
        "  ",
        (phase, _PHASE_STYLES.get(status.phase, "yellow")),
        "  ",
        (_time(now_ns)[:8], "dim"),
    )
    facts = [_prices(status), _day(instrument)]
    if instrument.period:
        facts += [f"indicative {_indicative(status)}", _period(instrument.period)]
    notices = _notices(subscriber, instrument)
    rows = max(height - _FIXED_ROWS - len(facts) - 2 * len(notices), 1)
    trades = [
        Text(f"{_time(t.time)}  {_event(t)[1]}", _trade_style(t)) for t in instrument.trades[::-1][:rows]
    ]
    return Group(
        heading,
        Text(printable(warning), "bold white on red") if warning else Text("live", "dim"),
        *map(Text, facts),
        _depth(instrument.book, "dim" if warning else ""),
        Text("Trades", "bold"),
        *(trades or [Text("none yet", "dim")]),
        Text("\nNotices" if notices else "", "bold"),
        *(Text(printable(f"{_time(notice.time)}  {_dated(notice, now_ns)}")) for notice in reversed(notices)),
    )


def _depth(book: feed.Book, style: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, collapse_padding=True)
    for title in ("buy orders", "n", "qty", "bid"):
        table.add_column(title, justify="right", style=style or _BUY)
    for title in ("ask", "qty", "n", "sell orders"):
        table.add_column(title, justify="right", style=style or _SELL)
    for _, buy, bid, ask, sell in zip_longest(
        range(DEPTH), book.bid_orders, book.bids, book.asks, book.ask_orders
    ):
        table.add_row(
            f"{buy.qty:,} @ {_number(buy.price)}" if buy else "",
            *((str(bid.orders), f"{bid.qty:,}", _number(bid.price)) if bid else ("", "", "")),
            *((_number(ask.price), f"{ask.qty:,}", str(ask.orders)) if ask else ("", "", "")),
            f"{sell.qty:,} @ {_number(sell.price)}" if sell else "",
        )
    return table


def _warning(subscriber: Subscriber) -> str:
    cause = subscriber.problem or ("no heartbeat" if subscriber.market.whole else "waiting for a snapshot")
    return f"STALE: {cause}" if subscriber.stale else ""


def _notices(subscriber: Subscriber, instrument: Instrument) -> list[feed.Notice]:
    return [one for one in subscriber.market.notices if one.instrument in (0, instrument.id)][-NOTICES_SHOWN:]


def _dated(notice: feed.Notice, now_ns: int) -> str:
    """Beside a bare time of day, an older Notice would pass for today's."""
    day = day_of(notice.time)
    return f"({day}) {notice.text}" if day < day_of(now_ns) else notice.text


def _name(instrument: Instrument) -> str:
    terms = instrument.definition
    return f"{terms.isin} {terms.segment} {terms.macro_class}".rstrip()


def _phase(status: feed.Status) -> str:
    return (
        f"{status.phase} until {_time(status.halted_until)[:8]}" if status.halted_until else str(status.phase)
    )


def _prices(status: feed.Status) -> str:
    return (
        f"reference {_number(status.reference_price)}, dynamic {_number(status.dynamic_price)}, "
        f"Limit 1 {_band(status.limit1_low, status.limit1_high)}, "
        f"Limit 2 {_band(status.limit2_low, status.limit2_high)}"
    )


def _band(low: Decimal | None, high: Decimal | None) -> str:
    return "none" if low is None else f"{_number(low)} to {_number(high)}"


def _book(book: feed.Book) -> str:
    sides: dict[str, Sequence[feed.BookBid | feed.BookAsk]] = {"bids": book.bids, "asks": book.asks}
    return "; ".join(
        f"{name} " + (", ".join(f"{at.qty} @ {_number(at.price)} ({at.orders})" for at in levels) or "none")
        for name, levels in sides.items()
    )


def _day(instrument: Instrument) -> str:
    day = instrument.statistics
    if not day.trades:
        return "no trades today"
    return (
        f"last {_number(day.last_price)}, high {_number(day.high_price)}, low {_number(day.low_price)}, "
        f"trades {day.trades}, volume {day.volume}, value {instrument.value:.2f}"
    )


def _indicative(status: feed.Status) -> str:
    if status.indicative_price is None:
        return "none"
    return f"{status.indicative_qty} @ {_number(status.indicative_price)}, imbalance {status.imbalance:+}"


def _period(period: feed.Period) -> str:
    return (
        f"Gate {period.gate} until {period.term_day}, volume {period.volume} of {period.reference_threshold}"
    )


def _event(message: codec.Message) -> tuple[str, str]:
    match message:
        case feed.Trade():
            how = message.aggressor or message.kind
            return "trade", f"{message.qty} @ {_number(message.price)} {how}, id {message.trade_id}"
        case feed.TradeCancel():
            return "cancelled", f"{message.qty} @ {_number(message.price)}, id {message.trade_id}"
        case feed.Auction():
            return "auction", f"{message.outcome}, {message.qty} @ {_number(message.price)}"
    assert isinstance(message, feed.Notice)
    return "notice", message.text


def _trade_style(trade: feed.Trade) -> str:
    return {feed.Aggressor.BUY: _BUY, feed.Aggressor.SELL: _SELL}.get(trade.aggressor, "")


def _line(time_ns: int, kind: str, text: str) -> str:
    return f"{_time(time_ns)} {kind:10} {printable(text)}"


def _time(time_ns: int) -> str:
    return f"{from_ns(time_ns):%H:%M:%S.%f}"[:-3]


def _number(value: Decimal | None) -> str:
    return "none" if value is None else f"{value:f}"
