"""What a request needs from a shard's event log: the trades around an error, and an order's capacity."""

import struct
from collections import deque
from collections.abc import Collection, Iterator
from datetime import date
from typing import NamedTuple

from vorvel_hft.operations.trades import Blocks
from vorvel_hft.reference.calendar import ONE_DAY, midnight
from vorvel_hft.wire.codec import Message, decode, frames
from vorvel_hft.wire.internal import Trade, TradeBust
from vorvel_hft.wire.messages import Capacity, OrderReport

AVERAGED_MAX = 5  # Book 2, art. 22

_TRADES: dict[int, type[Message]] = {kind.HEADER.template: kind for kind in (Trade, TradeBust)}
_REPORTS: dict[int, type[Message]] = {OrderReport.HEADER.template: OrderReport}
_TEMPLATE_AND_SCHEMA = slice(8, 12)  # of a frame
_MARKS = [struct.pack("<HH", kind.HEADER.template, kind.HEADER.schema) for kind in (Trade, TradeBust)]


class Neighbours(NamedTuple):
    """Each list is in time order, and has neither cancelled trades nor those of the request."""

    before: list[Trade]
    after: list[Trade]
    previous_session: list[Trade]


def neighbours(
    blocks: Blocks, first: Trade, request: Collection[int], day: date, previous_day: date, look_back: bool
) -> Neighbours:
    """Around a request's first trade. The previous session is read if asked for, or if the day has none."""
    start, end, previous_end = midnight(day), midnight(day + ONE_DAY), midnight(previous_day + ONE_DAY)
    before, previous = list[Trade](), list[Trade]()
    after: deque[Trade] = deque(maxlen=AVERAGED_MAX)
    is_past = False
    for written, trades in _trades_by_block(blocks, first.instrument):
        has_enough = len(before) == AVERAGED_MAX or (written < start and bool(before or after))
        if (
            written < midnight(previous_day)
            or len(previous) >= AVERAGED_MAX
            or (has_enough and not look_back)
        ):
            break
        for trade, is_cancelled in trades:
            is_past |= trade.trade_id == first.trade_id
            if is_cancelled or trade.trade_id in request or trade.time >= end:
                continue
            if not is_past:
                after.appendleft(trade)
            elif trade.time >= start and len(before) < AVERAGED_MAX:
                before.append(trade)
            elif midnight(previous_day) <= trade.time < previous_end and len(previous) < AVERAGED_MAX:
                previous.append(trade)
    return Neighbours(before[::-1], list(after), previous[::-1])


def _trades_by_block(blocks: Blocks, instrument: int) -> Iterator[tuple[int, list[tuple[Trade, bool]]]]:
    """For each block, the instrument's trades, newest first, and whether each has been cancelled."""
    cancelled: set[int] = set()
    for written, block in blocks:
        found = []
        if any(mark in block for mark in _MARKS):
            for frame in reversed([one for one in frames(block) if one[_TEMPLATE_AND_SCHEMA] in _MARKS]):
                match decode(frame, _TRADES):
                    case TradeBust(trade_id=trade_id):
                        cancelled.add(trade_id)
                    case Trade() as trade if trade.instrument == instrument:
                        found.append((trade, trade.trade_id in cancelled))
        yield written, found


def capacity_of(blocks: Blocks, order_id: int) -> Capacity | None:
    """None if the log no longer has the order."""
    needle = order_id.to_bytes(8, "little")
    for _, block in blocks:
        for frame in frames(block) if needle in block else ():
            report = decode(frame, _REPORTS) if needle in frame else None
            if isinstance(report, OrderReport) and report.order_id == order_id:
                return report.capacity
    return None
