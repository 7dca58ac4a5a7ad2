"""The market that flows run in, for an engine alone and for a whole venue."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal

import numpy as np
from msgspec.structs import asdict, replace

from bench._loops import Reports, encode_flow
from bench.flow import Column, Flow
from vorvel_hft.errors import UserError
from vorvel_hft.market._engine import Engine
from vorvel_hft.reference import Instrument, MarketSettings, Planner, define_instrument, define_member
from vorvel_hft.reference.calendar import to_ns
from vorvel_hft.reference.data import MemberSettings
from vorvel_hft.reference.identifiers import isin_check_digit
from vorvel_hft.venue.folders.registry import Capacity
from vorvel_hft.wire import internal
from vorvel_hft.wire.codec import to_fixed
from vorvel_hft.wire.messages import RejectReason

CLOCK_START = datetime(2026, 3, 2, 10)  # a Monday, in continuous trading
CLOCK_START_NS = to_ns(CLOCK_START)

_DEFAULT_SHARE = MemberSettings(member="any", role="order_flow_provider").orders_max


def isin(id: int) -> str:
    body = f"XSB{id:08}"
    return body + isin_check_digit(body)


def share_for(flow: Flow, id: int = 1) -> Instrument:
    """Its limits are checked on every order and trade, but are wide enough for a crash."""
    return Instrument(
        isin=isin(id),
        segment="equities",
        macro_class="FEQ",
        reference_price=flow.reference_price,
        tick=flow.tick,
        limit1_pct=Decimal(100),
        limit2_pct=Decimal(2000),
    )


def bond_for(flow: Flow) -> Instrument:
    """As share_for, in the segment where any liquidity provider may enter orders and trade with another."""
    return replace(share_for(flow), segment="bonds", macro_class="EB", maturity=date(2030, 6, 1))


def member(code: str, live_orders: int, liquidity_provider: bool = False) -> MemberSettings:
    """It has no rate limit, and the default share of the order pool unless it needs more."""
    return MemberSettings(
        member=code,
        role="liquidity_provider" if liquidity_provider else "order_flow_provider",
        orders_max=max(_DEFAULT_SHARE, live_orders),
        rate=0,
    )


def capacity_for(members: list[MemberSettings], instruments: list[Instrument]) -> Capacity:
    """The default, unless they need more."""
    default = Capacity()
    return Capacity(
        instruments_max=max(default.instruments_max, len(instruments)),
        orders_max=max(default.orders_max, sum(each.orders_max for each in members)),
    )


def open_engine(
    members: list[MemberSettings],
    instruments: list[Instrument],
    start: datetime = CLOCK_START,
    shard: int = 0,
    **capacity: int,
) -> Engine:
    """Members, their sessions and instruments are numbered from 1 in the order given."""
    engine = Engine(fast_path=True, **asdict(capacity_for(members, instruments)) | capacity)
    for command in _opening(members, instruments, start.date(), shard, capacity.get("shards", 1)):
        engine.execute(command.encode(), to_ns(start))
    while engine.due <= to_ns(start):
        engine.execute(internal.Advance(budget=1024).encode(), to_ns(start))
    return engine


def _opening(
    members: list[MemberSettings], instruments: list[Instrument], day: date, shard: int, shards: int
) -> Iterator[internal.Control]:
    settings = MarketSettings()
    planner = Planner(settings)
    numbers = {each.member: number for number, each in enumerate(members, 1)}
    yield internal.Start(epoch=1, shard=shard, shards=shards)
    yield internal.SetBehaviour(version=max(internal.Behaviour))
    for number, each in enumerate(members, 1):
        yield define_member(each, number, numbers, each.orders_max)
        yield internal.DefineSession(session=number, member=number)
    for id, instrument in enumerate(instruments, 1):
        if id % shards == shard:
            yield define_instrument(instrument, id, numbers, settings)
            yield planner.start_day(instrument, id, day, instrument.reference_price)


def commands_of(flow: Flow, instruments: Column | int = 1) -> bytearray:
    """The flow as frames, for one instrument or for one in each row."""
    return encode_flow(flow, to_fixed(flow.tick), np.full(len(flow), instruments, np.int64))


def check_refusals(reports: Reports, *expected: RejectReason) -> None:
    """A refused command is cheap, so figures that included any by accident would flatter."""
    for reason, count in reports.refusals().items():
        if reason not in expected:
            raise UserError(f"{count:,} of the commands were refused as {RejectReason(reason)}")
