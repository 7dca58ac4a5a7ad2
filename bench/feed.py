"""How many commands a second the feed follows on one thread, against the engine itself."""

import argparse
import statistics
import struct
import time

from bench import options
from bench._loops import EngineLoop
from bench.figures import Figures, per_second
from bench.flow import Flow
from bench.market import CLOCK_START_NS, commands_of, member, open_engine, share_for
from vorvel_hft.errors import UserError
from vorvel_hft.market._engine import Engine
from vorvel_hft.marketdata import Market
from vorvel_hft.marketdata._feed import FeedBuilder, memory_bytes
from vorvel_hft.marketdata._subscriber import Subscription
from vorvel_hft.marketdata.periods import describe_period
from vorvel_hft.marketdata.settings import FeedSettings
from vorvel_hft.wire import codec
from vorvel_hft.wire.messages import Side

MEMBERS = 8
BLOCK_COMMANDS = 128  # as a shard that is working flat out journals them, and as EngineLoop does
COMMAND_INTERVAL_NS = 100

_ENVELOPE = struct.Struct("<qHHI")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_flow(parser)
    parser.add_argument(
        "--instruments", type=options.count, default=1, metavar="N", help="spread the orders over N books"
    )
    parser.add_argument("--runs", type=options.count, default=5, metavar="N", help="default: %(default)s")


def run(arguments: argparse.Namespace) -> Figures:
    return measure(options.chosen_flow(arguments), arguments.instruments, arguments.runs)


def measure(flow: Flow, books: int, runs: int) -> Figures:
    """The feed's time includes a call from Python for each block. A Python subscriber reads it all."""
    members = [member(f"BROKER{number}", flow.live_orders_max()) for number in range(MEMBERS)]
    instruments = [share_for(flow, id) for id in range(1, books + 1)]
    commands, sessions = commands_of(flow, flow.id // MEMBERS % books + 1), flow.id % MEMBERS + 1
    loop, blocks = EngineLoop(commands, sessions, CLOCK_START_NS), _blocks(commands, sessions.tolist())
    engine_times, feed_times, subscriber_times = [], [], []
    for _ in range(runs):
        engine = open_engine(members, instruments)
        engine_times.append(loop.run(engine)[0])
        feed_ns, subscriber_ns, published, market = _follow(open_engine(members, instruments), books, blocks)
        _check_books(market, engine)
        feed_times.append(feed_ns)
        subscriber_times.append(subscriber_ns)
    return {
        "published": published,
        "messages_per_s": per_second(len(flow), statistics.median(feed_times)),
        "engine_messages_per_s": per_second(len(flow), statistics.median(engine_times)),
        "published_per_s": per_second(published, statistics.median(feed_times)),
        "subscriber_published_per_s": per_second(published, statistics.median(subscriber_times)),
    }


def _blocks(commands: bytearray, sessions: list[int]) -> list[bytes]:
    records = []
    for number, frame in enumerate(codec.frames(commands)):
        padded, stamp = frame + bytes(-len(frame) % 8), CLOCK_START_NS + number * COMMAND_INTERVAL_NS
        records.append(_ENVELOPE.pack(stamp, _ENVELOPE.size + len(padded), sessions[number], 0) + padded)
    return [b"".join(records[at : at + BLOCK_COMMANDS]) for at in range(0, len(records), BLOCK_COMMANDS)]


def _follow(engine: Engine, books: int, blocks: list[bytes]) -> tuple[int, int, int, Market]:
    """They take turns, each for a stretch that the ring holds."""
    ring_bytes, stretch = FeedSettings().ring_bytes, 64
    memory = bytearray(b"\0" * memory_bytes(books, ring_bytes))
    builder = FeedBuilder(
        [engine], memory, describe_period, run=1, instruments_max=books, ring_bytes=ring_bytes
    )
    builder.recall([], CLOCK_START_NS)
    market, subscription, first = Market(), Subscription(memory), builder.seq
    _read_all(subscription, market)
    feed_ns = subscriber_ns = 0
    for at in range(0, len(blocks), stretch):
        began = time.perf_counter_ns()
        for block in blocks[at : at + stretch]:
            builder.apply(0, block, CLOCK_START_NS)
        turned = time.perf_counter_ns()
        _read_all(subscription, market)
        feed_ns, subscriber_ns = feed_ns + turned - began, subscriber_ns + time.perf_counter_ns() - turned
    return feed_ns, subscriber_ns, builder.seq - first, market


def _read_all(subscription: Subscription, market: Market) -> None:
    while not subscription.drained:
        market.apply(subscription.read())


def _check_books(market: Market, engine: Engine) -> None:
    if market.gaps or not market.whole:
        raise UserError("the subscriber did not get every message")
    for id, instrument in market.instruments.items():
        for side, orders in ((Side.BUY, instrument.book.bid_orders), (Side.SELL, instrument.book.ask_orders)):
            if [(codec.to_fixed(o.price), o.qty) for o in orders] != [
                e[:2] for e in engine.book(id, side)[:5]
            ]:
                raise UserError(f"the feed's book of instrument {id} is not the engine's")
