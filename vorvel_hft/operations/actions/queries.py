"""The operator's queries, answered from the state, the ledger, the shards and their logs."""

import heapq
import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from datetime import date
from typing import Annotated, Any

import msgspec
from msgspec import Meta

from vorvel_hft.operations import preflight, trades, views
from vorvel_hft.operations.actions.base import Isin, MemberCode, Name, Query, WhichSegment
from vorvel_hft.operations.actions.files import planned_load
from vorvel_hft.operations.context import Context
from vorvel_hft.operations.ledger import Ledger
from vorvel_hft.operations.loading import differing
from vorvel_hft.operations.records import Block, Delisted, Entry, Hours, Measure, Scoped
from vorvel_hft.reference import auction, guide
from vorvel_hft.reference.calendar import from_ns, midnight
from vorvel_hft.reference.fields import check_day
from vorvel_hft.wire.codec import Message, OpenEnum
from vorvel_hft.wire.messages import InstrumentInfo, OrderReport, QuoteReport, RfqReport

ROWS_MAX = 10_000

_Rows = Annotated[int, Meta(ge=1, le=ROWS_MAX, description="The most rows to show, newest first.")]
_ROUTING = ("session", "report_seq", "command_seq", "time", "instrument", "shard", "report_flags")


class Status(Query, frozen=True, kw_only=True, tag="status"):
    """Show the venue: its day, phases, members, sessions, blocks, conditions and room."""

    def answer(self, context: Context) -> views.VenueView:
        state, capacity = context.state, context.capacity
        phases: dict[str, Counter[str]] = defaultdict(Counter)
        pools = [context.shards.pool_entries(state, shard) for shard in range(capacity.shards)]
        for shard in range(capacity.shards):
            with context.shards.round(shard, state) as round:
                for id, (info, _) in round.look().items():
                    is_delisted = state.is_delisted(state.instrument(id), context.today)
                    phases[str(info.segment)]["delisted" if is_delisted else str(info.phase)] += 1
        access = state.access(context.today)
        members = (
            views.MemberRow(
                member=code,
                number=state.member_numbers[code],
                role=member.role,
                rate=access.rates[code],
                orders_max=member.orders_max,
                pool_entries=max(pool[state.member_numbers[code]] for pool in pools),
                blocked=state.is_blocked(code),
            )
            for code, member in state.current_members().items()
        )
        sessions = (
            views.SessionRow(
                session=session.name,
                number=session.number,
                member=session.member,
                gateway=session.gateway,
                blocked=state.is_blocked(session.member)
                or Block(member=session.member, session=session.name) in state.measures,
            )
            for session in access.sessions
        )
        return views.VenueView(
            time=from_ns(context.now),
            is_open_day=state.planner.calendar.is_open(context.today),
            is_held=state.is_held,
            behaviour_version=min(map(context.environment.behaviour, range(context.shards.count))),
            guide_edition=guide.in_force(list(state.editions.values()), context.today).applies_from,
            coming_editions=tuple(day for day in state.editions if day > context.today),
            last_serial=len(context.ledger.entries),
            phases={segment: dict(counts) for segment, counts in phases.items()},
            members=tuple(members),
            sessions=tuple(sessions),
            measures=_measures(state.measures, context),
            room=preflight.capacity_taken(state, capacity),
        )


class DryRun(Query, frozen=True, kw_only=True, tag="dry_run"):
    """Show what a load of the venue's files would change, with the digest that applies it."""

    def answer(self, context: Context) -> views.Difference:
        load, state = planned_load(context)
        context.check_live(load.change, state)
        return load.difference


class ShowInstrument(Query, frozen=True, kw_only=True, tag="show_instrument"):
    """Show an instrument: today's parameters, overrides, agreements, conditions and auction standing."""

    isin: Isin
    segment: WhichSegment = None

    def answer(self, context: Context) -> views.InstrumentView:
        state, stored = context.state, context.find(self.isin, self.segment)
        info, period = context.listed(stored.now)
        standing = period and auction.share_status(period, info, context.today, state.planner.calendar)
        measures = (one for one in state.measures if isinstance(one, Scoped) and one.covers(stored.now))
        return views.InstrumentView(
            id=info.instrument,
            shard=info.shard,
            terms=stored.now,
            delisted_from=state.delisted_from(stored.now),
            today=_plain(info),
            overrides={field: getattr(stored.now, field) for field in differing(stored.given, stored.now)},
            agreements=state.reference.agreements_on(stored.now),
            measures=_measures(measures, context),
            standing=msgspec.to_builtins(standing),
        )


class ShowOrders(Query, frozen=True, kw_only=True, tag="show_orders"):
    """Show a member's live orders, quotes and requests for quotes."""

    member: MemberCode

    def answer(self, context: Context) -> list[views.EntryRow]:
        number = context.state.member_numbers[context.member(self.member)]
        rows: list[views.EntryRow] = []
        for shard in range(context.shards.count):
            for report in context.shards.ask_members(context.state, shard, [number], download=True):
                rows += _entry_rows(report, context)
        return sorted(rows, key=lambda row: (row.isin, row.segment, row.id))


class ShowTrades(Query, frozen=True, kw_only=True, tag="show_trades"):
    """Show the latest trades with their ids, cancelled ones included."""

    isin: Annotated[Name | None, Meta(description="Only this instrument's.")] = None
    segment: WhichSegment = None
    since: Annotated[date | None, Meta(description="The earliest day to look at; by default today.")] = None
    limit: _Rows = 50

    def answer(self, context: Context) -> list[views.TradeRow]:
        state, count = context.state, context.shards.count
        check_day("since", self.since)
        id = None if self.isin is None else state.ids[context.find(self.isin, self.segment).now.key]
        found = []
        for shard in range(count) if id is None else [id % count]:
            logged = trades.trades_since(
                context.environment.blocks(shard), midnight(self.since or context.today), id
            )
            wanted = (
                one for one in logged if self.segment in (None, state.keys[one.trade.instrument - 1][1])
            )
            found += list(itertools.islice(wanted, self.limit))
        codes = list(state.members)
        return [
            views.TradeRow(
                trade_id=one.trade.trade_id,
                time=from_ns(one.trade.time),
                isin=state.keys[one.trade.instrument - 1][0],
                segment=state.keys[one.trade.instrument - 1][1],
                price=one.trade.price,
                qty=one.trade.qty,
                buyer=codes[one.trade.buyer - 1],
                seller=codes[one.trade.seller - 1],
                cancelled=one.cancelled,
            )
            for one in heapq.nlargest(self.limit, found, key=lambda one: (one.trade.time, one.trade.trade_id))
        ]


class ShowNotices(Query, frozen=True, kw_only=True, tag="show_notices"):
    """Show the latest Notices."""

    limit: _Rows = 50

    def answer(self, context: Context) -> list[views.NoticeRow]:
        ledger = context.ledger
        rows = (row for one in reversed(ledger.entries) for row in notices_of(one, ledger)[::-1])
        return list(itertools.islice(rows, self.limit))


class ShowHistory(Query, frozen=True, kw_only=True, tag="show_history"):
    """Show the latest actions, refused ones included, with who took them and why."""

    limit: _Rows = 50

    def answer(self, context: Context) -> list[views.ActionRow]:
        ledger = context.ledger
        return [
            views.ActionRow(
                serial=one.serial,
                time=from_ns(one.time),
                op=one.op,
                who=one.who,
                why=one.why,
                what=one.what,
                refusal=one.refusal or ledger.lapses.get(one.serial),
            )
            for one in reversed(ledger.entries[-self.limit :])
        ]


def _plain(info: InstrumentInfo) -> dict[str, Any]:
    values = {name: value for name, value in asdict(info).items() if name not in _ROUTING}
    for name, value in values.items():
        if isinstance(value, OpenEnum):
            values[name] = str(value)
        elif name.endswith("_time") and value is not None:
            values[name] = from_ns(value)
    return values


def _measures(measures: Iterable[Measure], context: Context) -> tuple[views.MeasureRow, ...]:
    rows = []
    for one in measures:
        if not isinstance(one, Delisted) and not (
            isinstance(one, Hours) and one.day and one.day < context.today
        ):
            terms = msgspec.to_builtins(one)
            since = from_ns(context.state.measures[one])
            rows.append(views.MeasureRow(kind=terms.pop("type"), since=since, terms=terms))
    return tuple(rows)


def _entry_rows(report: Message, context: Context) -> Iterator[views.EntryRow]:
    if not isinstance(report, OrderReport | QuoteReport | RfqReport):
        return
    isin, segment = context.state.keys[report.instrument - 1]
    common: dict[str, Any] = {"isin": isin, "segment": segment, "ref": report.ref}
    if isinstance(report, RfqReport):
        side = str(report.sides)
        yield views.EntryRow(
            kind="rfq", id=report.rfq_id, side=side, price=None, open_qty=report.qty, **common
        )
        return
    common["client"] = report.client_code or None
    if isinstance(report, OrderReport):
        common |= {"validity": str(report.validity), "staged": report.staged, "side": str(report.side)}
        yield views.EntryRow(
            kind="order", id=report.order_id, price=report.price, open_qty=report.open_qty, **common
        )
        return
    for side, id, price, qty in (
        ("buy", report.bid_order_id, report.bid, report.bid_qty),
        ("sell", report.ask_order_id, report.ask, report.ask_qty),
    ):
        if qty:
            yield views.EntryRow(
                kind="quote", id=id, side=side, price=price, open_qty=qty, slot=report.slot, **common
            )


def notices_of(entry: Entry, ledger: Ledger) -> list[views.NoticeRow]:
    time = from_ns(entry.time)
    return [
        views.NoticeRow(
            serial=entry.serial,
            time=time,
            kind=notice.kind,
            isin=notice.key[0] if notice.key else None,
            segment=notice.key[1] if notice.key else None,
            text=notice.text,
        )
        for notice in entry.change.notices
        if entry.serial not in ledger.lapses
    ]
