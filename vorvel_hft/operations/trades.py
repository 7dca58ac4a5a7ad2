"""Finds trades in a shard's event log, which alone knows what traded and what was cancelled."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field

from vorvel_hft.wire.codec import Message, decode, frames, to_fixed
from vorvel_hft.wire.internal import CancelTrade, Trade, TradeBust
from vorvel_hft.wire.messages import Fill, ReportFlags, Side

Blocks = Iterable[tuple[int, bytes]]

_KINDS: dict[int, type[Message]] = {kind.HEADER.template: kind for kind in (Fill, Trade, TradeBust)}
_ID_COUNT_BITS, _ID_SHARD_MASK = 45, 63  # a trade id is the epoch, the shard and a count


@dataclass
class LoggedTrade:
    trade: Trade
    cancelled: bool
    fills: dict[Side, Fill] = field(default_factory=dict)

    def cancel_command(self, step: int) -> CancelTrade:
        trade, buy, sell = self.trade, self.fills[Side.BUY], self.fills[Side.SELL]
        return CancelTrade(
            step=step,
            instrument=trade.instrument,
            trade_id=trade.trade_id,
            trade_time=trade.time,
            price=to_fixed(trade.price),
            qty=trade.qty,
            buy_session=buy.session,
            buy_ref=buy.ref,
            buy_order_id=buy.order_id,
            sell_session=sell.session,
            sell_ref=sell.ref,
            sell_order_id=sell.order_id,
        )


def shard_of_trade(trade_id: int) -> int:
    return trade_id >> _ID_COUNT_BITS & _ID_SHARD_MASK


def find_trades(blocks: Blocks, trade_ids: Collection[int]) -> dict[int, LoggedTrade]:
    """In one pass. Only blocks that hold an id's bytes are decoded."""
    found = {}
    for one in _trades(blocks, [id.to_bytes(8, "little") for id in trade_ids], 0) if trade_ids else ():
        if one.trade.trade_id in trade_ids:
            found[one.trade.trade_id] = one
            if len(found) == len(trade_ids):
                break
    return found


def trades_since(blocks: Blocks, since: int, instrument: int | None = None) -> Iterator[LoggedTrade]:
    """The newest first."""
    needle = b"" if instrument is None else instrument.to_bytes(4, "little")
    for one in _trades(blocks, [needle], since):
        if one.trade.time >= since and instrument in (None, one.trade.instrument):
            yield one


def _trades(blocks: Blocks, needles: list[bytes], since: int) -> Iterator[LoggedTrade]:
    """Read backwards, a cancellation comes before its trade, and a trade before its two fills."""
    cancelled: set[int] = set()
    found: LoggedTrade | None = None
    has_needle = re.compile(b"|".join(map(re.escape, needles))).search
    for written, block in blocks:
        if written < since:  # no event is written before its own time
            return
        if not has_needle(block):
            continue
        for frame in reversed([frame for frame in frames(block) if has_needle(frame)]):
            match decode(frame, _KINDS):
                case TradeBust(trade_id=trade_id):
                    cancelled.add(trade_id)
                case Trade() as trade:
                    found = LoggedTrade(trade, trade.trade_id in cancelled)
                case Fill() as fill if found and fill.trade_id == found.trade.trade_id:
                    if not fill.report_flags & ReportFlags.COPY:
                        found.fills[fill.side] = fill
                    if len(found.fills) == len(Side):
                        yield found
                        found = None
