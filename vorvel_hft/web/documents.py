"""The API's documents. Every field is named here, so that nothing becomes public by being added elsewhere."""

import enum
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from vorvel_hft.marketdata.instrument import Instrument
from vorvel_hft.reference.calendar import ONE_DAY, time_text
from vorvel_hft.reference.parameters import FACE_VALUE
from vorvel_hft.surveillance.basis import agreements_of, basis_of
from vorvel_hft.web.directory import Directory, Published, Search
from vorvel_hft.web.market_cache import MarketCache
from vorvel_hft.wire.codec import from_fixed, to_fixed

Document = dict[str, Any]

_NOTICES_BESIDE = 5
_NO_MAXIMUM = 2**63 - 1
_IDENTITY = "isin segment name issuer macro_class currency esg_class"
_TERMS = """issuer_lei listed_from listed_until maturity coupon_pct settlement_segment min_quote_qty
    min_quote_value"""
_PARAMETERS = """day rfe_instrument percent_price pre_open_time open_time freeze_time close_time lot min_qty
    limit1_pct limit2_pct"""
_STATUS = """phase halted_until reference_price static_price dynamic_price intraday_reference_price limit1_low
    limit1_high limit2_low limit2_high indicative_price indicative_qty imbalance"""
_STATISTICS = """day trades volume average_price first_price high_price low_price last_price last_qty
    last_time previous_reference_price closing_reference_price"""
_PERIOD = """gate first_day term_day boundary_day auctions shares_outstanding volume reference_threshold
    intermediate_volume minimum_threshold average_price"""


class InstrumentList(NamedTuple):
    search: Search
    offset: int
    limit: int

    def render(self, cache: MarketCache, directory: Directory) -> Document:
        found, counts = directory.index.search(self.search)
        rows = []
        for entry in found[self.offset : self.offset + self.limit]:
            rendered = cache.rendered.setdefault(entry.id, {})
            if "row" not in rendered:
                rendered["row"] = _fields(entry.terms, _IDENTITY) | _quote(cache.instrument(entry.id))
            rows.append(rendered["row"])
        latest = _latest(directory.notices[None], directory)
        return {"total": len(found), "segments": counts, "instruments": rows, "notices": latest}


class InstrumentSheet(NamedTuple):
    id: int

    def render(self, cache: MarketCache, directory: Directory) -> Document:
        rendered = cache.rendered.setdefault(self.id, {})
        if "sheet" not in rendered:
            rendered["sheet"] = self._reference(directory) | {"market": self._market(cache, directory)}
        return dict(rendered["sheet"])

    def _reference(self, directory: Directory) -> Document:
        state = directory.state
        terms = state.instrument(self.id)
        roles = {
            code: ("specialist" if is_one else "liquidity_provider", None)
            for code, is_one in terms.listed.items()
        }
        agreed = {
            one.member: (one.role, one.kind)
            for one in agreements_of(state, terms)
            if one.is_in_force(directory.day)
        }
        return _fields(terms, f"{_IDENTITY} {_TERMS}") | {
            "delisted": state.is_delisted(terms, directory.day),
            "providers": [
                {"member": code, "name": state.members[code].now.name, "role": role, "agreement": kind}
                for code, (role, kind) in (roles | agreed).items()
            ],
            "notices": _latest(directory.notices.get(terms.isin, []), directory),
            "general_notices": _latest(directory.general_notices[terms.segment], directory),
        }

    def _market(self, cache: MarketCache, directory: Directory) -> Document | None:
        if not (live := cache.instrument(self.id)):
            return None
        definition, book = live.definition, live.book
        previous = to_fixed(live.statistics.previous_reference_price)
        tables = directory.state.supervision_tables(directory.day)
        spread = basis_of(directory.state, self.id).spread_pct(directory.day, previous, tables)
        max_value = definition.max_value / (FACE_VALUE if definition.percent_price else 1)
        parameters = {
            "max_qty": definition.max_qty if definition.max_qty < _NO_MAXIMUM else None,
            "max_value": _plain(max_value) if to_fixed(definition.max_value) < _NO_MAXIMUM else None,
            "max_spread_pct": None if spread is None else _plain(from_fixed(spread)),
            "tick": _plain(_tick(live)),
            "ticks": [_fields(row, "from_price tick") for row in definition.ticks],
        }
        return {
            "status": _fields(live.status, _STATUS),
            "parameters": _fields(definition, _PARAMETERS) | parameters,
            "statistics": _fields(live.statistics, _STATISTICS) | {"value": _plain(live.value)},
            "book": {
                "bids": [_fields(level, "price qty orders") for level in book.bids],
                "asks": [_fields(level, "price qty orders") for level in book.asks],
                "bid_orders": [_fields(order, "price qty") for order in book.bid_orders],
                "ask_orders": [_fields(order, "price qty") for order in book.ask_orders],
            },
            "trades": [
                {"trade_id": str(trade.trade_id)} | _fields(trade, "time price qty aggressor kind")
                for trade in reversed(live.trades)
            ],
            "chart": [
                (point.time // 10**6, _plain(from_fixed(point.price)))
                for point in cache.series[self.id].points(definition.day_start)
            ],
            "period": live.period and _fields(live.period, _PERIOD),
            "auction": live.auction and _fields(live.auction, "time outcome price qty"),
            "next_auction_day": _next_auction_day(directory, live, cache.now()),
        }


class NoticeList(NamedTuple):
    isin: str | None
    offset: int
    limit: int

    def render(self, cache: MarketCache, directory: Directory) -> Document:
        found = directory.notices.get(self.isin, [])
        page = found[self.offset : self.offset + self.limit]
        return {"total": len(found), "notices": [_notice(one, directory) for one in page]}


Topic = InstrumentList | InstrumentSheet | NoticeList


def status(cache: MarketCache) -> Document:
    return {"time": time_text(cache.now()), "stale": cache.stale}


def _quote(live: Instrument | None) -> Document:
    if not live:
        return {"market": None}
    bids, asks = live.book.bids, live.book.asks
    best = {"bid": _plain(bids[0].price) if bids else None, "ask": _plain(asks[0].price) if asks else None}
    return {
        "market": _fields(live.status, "phase indicative_price")
        | best
        | _fields(live.statistics, "trades volume last_price low_price high_price previous_reference_price")
        | {"value": _plain(live.value), "tick": _plain(_tick(live))}
    }


def _tick(live: Instrument) -> Decimal | None:
    """At the dynamic price."""
    price = live.status.dynamic_price
    return next((row.tick for row in reversed(live.definition.ticks) if row.from_price <= price), None)


def _next_auction_day(directory: Directory, live: Instrument, now: int) -> date | None:
    """None for a share that is delisted by then, and for any other kind of instrument."""
    state, terms = directory.state, directory.state.instrument(live.id)
    if terms.segment != "auction":
        return None
    is_over = live.definition.day == directory.day and now >= (live.definition.close_time or 0)
    first = max(directory.day + ONE_DAY * is_over, terms.listed_from or date.min)
    day = state.planner.calendar.auction_day_from(first)
    return None if state.is_delisted(terms, day) else day


def _latest(notices: list[Published], directory: Directory) -> list[Document]:
    return [_notice(one, directory) for one in notices[:_NOTICES_BESIDE]]


def _notice(published: Published, directory: Directory) -> Document:
    notice = published.notice
    isin, segment = notice.key or (None, None)
    name = directory.state.instruments[notice.key].now.name if notice.key else None
    about = {"isin": isin, "segment": segment, "name": name}
    return {"time": time_text(published.time), "kind": notice.kind, "text": notice.text} | about


def _fields(source: object, names: str) -> Document:
    return {name: _field(name, getattr(source, name)) for name in names.split()}


def _field(name: str, value: Any) -> Any:
    is_instant = name.endswith(("time", "halted_until")) and value is not None
    return time_text(value) if is_instant else _plain(value)


def _plain(value: Any) -> Any:
    """A decimal is text, so that no reader rounds it."""
    if isinstance(value, Decimal):
        return f"{value:f}"
    return str(value) if isinstance(value, enum.Enum) else value
