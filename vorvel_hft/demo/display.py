"""Draws one frame of the live view, to fit the terminal."""

from decimal import Decimal
from itertools import islice

from rich import box
from rich.console import Group, RenderableType
from rich.layout import Layout
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from vorvel_hft.client import RfeOutcome, RfqSides, RfqStatus, Side
from vorvel_hft.demo import latency
from vorvel_hft.demo.auction import Auction
from vorvel_hft.demo.market import AUCTION_SHARE, BOND_ON_RFQ, Listing
from vorvel_hft.demo.rfq import Negotiation, price_of
from vorvel_hft.demo.simulation import Simulation
from vorvel_hft.demo.tape import Book, Incident, Level, Tape
from vorvel_hft.reference.calendar import from_ns

WIDTH_MIN, HEIGHT_MIN = 80, 22
DEPTH_MAX = 10
LATENCY_HEIGHT = 5
SEGMENTS_HEIGHT = 4  # of the auction's panel and RFQ's
BORDER = "grey42"
QUOTE_MARK = "•"
SIDE_STYLES = {Side.BUY: "green3", Side.SELL: "indian_red1"}
BAR_STYLES = {Side.BUY: "grey93 on dark_green", Side.SELL: "grey93 on dark_red"}
OUTCOMES = {
    RfeOutcome.VALIDATED: ("validated", "cyan"),
    RfeOutcome.TIMEOUT: ("timed out", "bold yellow"),
    RfeOutcome.QUOTE_CANCELLED: ("quote cancelled", "dim"),
    RfeOutcome.ORDERS_WITHDRAWN: ("orders withdrawn", "dim"),
    None: ("circuit breaker", "bold red"),
}


def frame(simulation: Simulation, width: int, height: int) -> RenderableType:
    tape, now_ns = simulation.tape, simulation.now_ns()
    if width < WIDTH_MIN or height < HEIGHT_MIN:
        advice = f"The live view needs {WIDTH_MIN} columns and {HEIGHT_MIN} rows. Ctrl-C stops."
        return Text(f"{advice}\n\n{tape.trade_count:,} trades")
    free = height - 1 - SEGMENTS_HEIGHT - LATENCY_HEIGHT
    depth = min((free * 2 // 3 - 3) // 2, DEPTH_MAX)
    books_height = 2 * depth + 3  # with the borders and the status line
    rows = free - books_height - 2
    books, segments = Layout(size=books_height), Layout(size=SEGMENTS_HEIGHT)
    history, whole = Layout(), Layout()
    book_width = width // len(tape.books) - 2
    books.split_row(*(_book(book, now_ns, book_width, depth) for book in tape.books.values()))
    segments.split_row(_auction(tape.auction, now_ns), _negotiation(tape.negotiation))
    history.split_row(_trades(tape, rows), _incidents(tape, rows))
    whole.split_column(
        Layout(_heading(now_ns), size=1),
        books,
        segments,
        history,
        Layout(_latency(simulation), size=LATENCY_HEIGHT),
    )
    return whole


def _heading(now_ns: int) -> Table:
    table = Table.grid(expand=True)
    table.add_column()
    table.add_column(justify="right")
    table.add_row(
        Text.assemble(
            (" VORVEL HFT ", "bold black on cyan"), f" {from_ns(now_ns):%a %d %b %H:%M:%S} in Rome"
        ),
        Text(f"{QUOTE_MARK} a quote    Ctrl-C stops ", "dim"),
    )
    return table


def _book(book: Book, now_ns: int, width: int, depth: int) -> Panel:
    asks, bids = book.levels(Side.SELL)[:depth], book.levels(Side.BUY)[:depth]
    qty_max = max((level.qty for level in asks + bids), default=1)
    status, colour = _status(book, now_ns)
    lines = [
        *[Text()] * (depth - len(asks)),
        *(_level(book.listing, Side.SELL, level, qty_max, width) for level in reversed(asks)),
        Text(status.center(width), f"bold black on {colour}" if colour else "bold", no_wrap=True),
        *(_level(book.listing, Side.BUY, level, qty_max, width) for level in bids),
    ]
    subtitle = Text(book.listing.isin, "dim")
    return _panel(Group(*lines), book.listing.name, subtitle, border=colour or BORDER, padding=0)


def _status(book: Book, now_ns: int) -> tuple[str, str]:
    """The line between the sides of a book, and its colour if something is going on."""
    if now_ns < book.halted_until_ns:
        return f"HALTED {(book.halted_until_ns - now_ns) / 1e9:.1f} s", "red"
    if book.notice:
        return f"RFE {max(book.notice.deadline - now_ns, 0) // 10**6} ms left", "yellow"
    return f"last {_price(book.listing, book.last_price)}" if book.last_price else "no trade yet", ""


def _level(listing: Listing, side: Side, level: Level, qty_max: int, width: int) -> Text:
    price = f" {_price(listing, level.price)} {QUOTE_MARK if level.has_quote else ' '}"
    line = Text(price + f"{_qty(level.qty)} ".rjust(width - len(price)), SIDE_STYLES[side], no_wrap=True)
    bar = max(1, (width - len(price)) * level.qty // qty_max)
    line.stylize(BAR_STYLES[side], width - bar)
    return line


def _auction(auction: Auction, now_ns: int) -> Panel:
    frozen, fills = auction.frozen, list(auction.purchases.values())
    table = _columns(left=1, right=2)
    if frozen.indicative_price:
        terms = f"{_qty(frozen.indicative_qty)} at {_price(AUCTION_SHARE, frozen.indicative_price)}"
        excess = "buy" if frozen.imbalance > 0 else "sell"
        imbalance = f"{excess} +{_qty(abs(frozen.imbalance))}" if frozen.imbalance else "balanced"
        table.add_row("indicative", terms, imbalance, style="dim" if fills else "")
    if fills:
        terms = f"{_qty(sum(fill.qty for fill in fills))} at {_price(AUCTION_SHARE, fills[0].price)}"
        table.add_row("uncrossed", terms, f"{len(fills)} trades", style="bold cyan")
    else:
        left_s = max((frozen.close_time or 0) - now_ns, 0) / 1e9
        table.add_row("frozen", "uncrosses in", f"{left_s:.1f} s", style="bold yellow")
    return _panel(table, "Equity Auction", Text(AUCTION_SHARE.isin, "dim"), BORDER if fills else "yellow")


def _negotiation(negotiation: Negotiation) -> Panel:
    request, fill = negotiation.request, negotiation.fill
    table = _columns(left=1, right=1)
    if request:
        wish = f"{'buy' if request.sides == RfqSides.BUY else 'sell'} {_qty(request.qty)} Bond"
        outcome = f"traded at {_price(BOND_ON_RFQ, fill.price)}" if fill else str(request.status)
        table.add_row(wish, Text(outcome, "bold cyan" if fill else "bold yellow"))
        answers = [
            Text(
                f"{name} {_price(BOND_ON_RFQ, price_of(answer))}",
                "dim" if fill and fill.price != price_of(answer) else "",
            )
            for name, answer in sorted(negotiation.answers.items(), reverse=True)
        ]
        table.add_row(*answers)
    border = "yellow" if request and request.status == RfqStatus.OPEN else BORDER
    return _panel(table, "Request for quotes", Text(f"traded {negotiation.traded_count:,}", "cyan"), border)


def _trades(tape: Tape, rows: int) -> Panel:
    table = _columns(left=2, right=2)
    for listing, fill in islice(tape.trades, rows):
        price = Text(_price(listing, fill.price), SIDE_STYLES[fill.side])
        table.add_row(_time(fill.time), listing.name, _qty(fill.qty), price)
    counts = Text.assemble(
        (f"trades {tape.trade_count:,}  ", "default"), (f"halts {tape.halt_count:,}", "red")
    )
    return _panel(table, "Trades", counts)


def _incidents(tape: Tape, rows: int) -> Panel:
    table = _columns(left=3, right=0)
    for incident in _most_telling(tape, rows):
        words, style = OUTCOMES[incident.outcome]
        if incident.outcome in (RfeOutcome.VALIDATED, RfeOutcome.TIMEOUT):
            words += f" {incident.length_ns // 10**6:3} ms"
        time = Text(f"{from_ns(incident.time_ns):%H:%M:%S}", "dim")
        table.add_row(time, incident.listing.name, Text(words, style))
    counts = Text.assemble(
        (f"validated {tape.outcomes[RfeOutcome.VALIDATED]:,}  ", "cyan"),
        (f"timed out {tape.outcomes[RfeOutcome.TIMEOUT]:,}", "yellow"),
    )
    return _panel(table, "RFE phases and halts", counts, padding=0)


def _most_telling(tape: Tape, rows: int) -> list[Incident]:
    """The newest, but the last timeout and the last halt stay, or validations would soon push them out."""
    incidents = list(tape.incidents)
    outcomes = [incident.outcome for incident in incidents]
    rare = [outcomes.index(outcome) for outcome in (None, RfeOutcome.TIMEOUT) if outcome in outcomes]
    places = list(dict.fromkeys([*rare, *range(len(incidents))]))[:rows]
    return [incidents[place] for place in sorted(places)]


def _latency(simulation: Simulation) -> Panel:
    table = _columns(left=1, right=3)
    table.add_row("Venue, receipt to answer", *_percentiles(simulation.venue_latency, "≤ ", "answers"))
    for transport, round_trips in simulation.round_trips.items():
        table.add_row(
            f"Python round trip, {transport}", *_percentiles(round_trips.percentiles(), "", "orders")
        )
    return _panel(
        table, "Latency", Text.assemble(("Market page: ", "default"), (simulation.page_address, "bold cyan"))
    )


def _percentiles(found: latency.Percentiles | None, relation: str, noun: str) -> list[Text]:
    if found is None:
        return []
    cells = [
        Text.assemble((f"{name} ", "dim"), (f"{relation}{latency.format_duration(seconds)}".rjust(8), "bold"))
        for name, seconds in (("p50", found.p50_s), ("p99", found.p99_s))
    ]
    return [*cells, Text(f"{found.samples:,} {noun}".rjust(14), "dim")]


def _panel(
    body: RenderableType, title: str, subtitle: Text | None = None, border: str = BORDER, padding: int = 1
) -> Panel:
    return Panel(
        body,
        box.ROUNDED,
        title=Text(title, "bold default"),
        title_align="left",
        subtitle=subtitle,
        subtitle_align="right",
        border_style=border,
        padding=(0, padding),
    )


def _columns(left: int, right: int) -> Table:
    table = Table.grid(expand=True, padding=(0, 1))
    for _ in range(left):
        table.add_column(no_wrap=True)
    for _ in range(right):
        table.add_column(no_wrap=True, justify="right")
    return table


def _price(listing: Listing, price: Decimal) -> str:
    return str(price.quantize(listing.step))


def _qty(qty: int) -> str:
    return f"{qty // 1000:,}k" if qty >= 5000 and qty % 1000 == 0 else f"{qty:,}"


def _time(time_ns: int) -> Text:
    return Text(f"{from_ns(time_ns):%H:%M:%S.%f}"[:-3], "dim")
