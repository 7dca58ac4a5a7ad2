"""How late a real venue ends RFE phases and halts, on the real clock, while other instruments are busy.

Rounds alternate. A bunched one opens all its phases and trips all its breakers in one burst, and a spread one
does so evenly over SPREAD_NS. Each timer has an instrument of its own, so no round depends on another.

With --bulk, other instruments close, with an order in each, as the first round's phases time out, and a
snapshot begins as those of each later round do.
"""

import argparse
import os
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from datetime import date, timedelta
from decimal import Decimal

import numpy as np

from bench import options
from bench._loops import Link, play
from bench.figures import Figures, per_second, percentile
from bench.flow import Column
from bench.generate import quiet_flow
from bench.lateness import TimerLog
from bench.live_venue import running_venue
from bench.market import CLOCK_START, check_refusals, commands_of, isin, member, share_for
from vorvel_hft.admin.client import ask
from vorvel_hft.errors import UserError
from vorvel_hft.monitor.counters import slot_of
from vorvel_hft.reference import Instrument, MarketSettings
from vorvel_hft.reference.calendar import SECOND_NS, to_ns
from vorvel_hft.venue.folders.run_folder import ADMIN_SOCKET
from vorvel_hft.venue.ipc.shared_memory import CONTROL, SharedMemory
from vorvel_hft.wire import codec, messages
from vorvel_hft.wire.internal import TakeSnapshot
from vorvel_hft.wire.messages import Command, NewOrder, Quote, RfeFlag, Side, Validity

WARM_UP_NS = 200_000_000
SPREAD_NS = 400_000_000
ROUND_NS = 1_100_000_000  # the spread, the 600 ms of the last phase, and a margin
RFE_TIMEOUT_NS = 600_000_000
HALT_SECONDS = Decimal("0.25")
BUSY_INSTRUMENTS = 10
PHASES_PER_HALT = 10

_PRICE = Decimal(100)
_ASK = Decimal(101)
_BREACHING_PRICE = Decimal(120)  # within a share's Limit 1, and past its Limit 2
_SPECIALIST_SESSION = 1
_STRAGGLERS_S = 10
_CLOSE = CLOCK_START + timedelta(minutes=10)
_SETTING_UP_S, _SETTING_UP_EACH_S = 6, 0.001  # allowed to the venue, and for each instrument


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--rounds", type=options.count, default=6, help="of 1.1 s each (default: %(default)s)")
    add("--phases", type=options.count, default=1000, help="open at once (default: %(default)s)")
    add(
        "--rate", type=options.count, default=100_000, help="messages a second of load (default: %(default)s)"
    )
    add("--bulk", type=options.count, default=0, metavar="N", help="close N other instruments, and snapshot")
    options.add_via(parser)


def run(arguments: argparse.Namespace) -> Figures:
    return measure(arguments.rounds, arguments.phases, arguments.rate, arguments.via, arguments.bulk)


def measure(rounds: int, phases: int, rate: int, via: str, bulk: int = 0) -> Figures:
    halts = max(phases // PHASES_PER_HALT, 1)
    rfe_ids = range(BUSY_INSTRUMENTS + 1, BUSY_INSTRUMENTS + 1 + rounds * phases)
    halt_ids = range(rfe_ids.stop, rfe_ids.stop + rounds * halts)
    flow = quiet_flow(rate * (WARM_UP_NS + rounds * ROUND_NS) // SECOND_NS)
    instruments = [share_for(flow, id) for id in range(1, rfe_ids.start)]
    instruments += [*map(_rfe_etp, rfe_ids), *map(_share, halt_ids)]
    bond_ids = range(halt_ids.stop, halt_ids.stop + bulk)
    instruments += map(_bond, bond_ids)
    members = [
        member("SPECIALIST", 2 * len(rfe_ids), liquidity_provider=True),
        member("BROKER", len(instruments)),
        member("LOAD", flow.live_orders_max()),
    ]
    triggers = [*(_ioc_buy(id, _ASK) for id in rfe_ids), *(_ioc_buy(id, _BREACHING_PRICE) for id in halt_ids)]
    triggers_due_ns = np.concatenate([_schedule(rounds, phases), _schedule(rounds, halts)])

    start = _CLOSE - timedelta(seconds=round(_SETTING_UP_S + _SETTING_UP_EACH_S * len(instruments)))
    clock = {"venue": {"data_dir": "data", "clock_start": start.isoformat()}}
    with running_venue(
        members, instruments, MarketSettings(equity_halt_seconds=HALT_SECONDS), clock
    ) as running:
        specialist, broker, load = links = [running.log_in(each.member, via) for each in members]
        _load(specialist, [_flagged_quote(id) for id in rfe_ids])
        _load(broker, [*map(_breaching_sell, halt_ids), *map(_resting_buy, bond_ids)])
        play(links)

        host = running.host()
        log = TimerLog(host.log(0, "events"), _SPECIALIST_SESSION)
        _load(broker, triggers, triggers_due_ns)
        load_commands = commands_of(flow, flow.id % BUSY_INSTRUMENTS + 1)
        load.load(load_commands, np.arange(len(flow)) * SECOND_NS // rate)
        with _bulk_work(host, rounds) if bulk else nullcontext():
            start_ns = play(links)
        for link in links:
            link.log_out()
            check_refusals(link.reports)
        _await_timers(log, len(rfe_ids), len(halt_ids))
        extra = _bulk_figures(log, host, bulk, rounds - 1) if bulk else {}

    if log.phases_open_max < phases:
        raise UserError(f"only {log.phases_open_max:,} of the {phases:,} phases were open at once")
    return {
        "rfe": _lateness(log.rfe_late_ns),
        "halt": _lateness(log.halt_late_ns),
        "notice_p99_ns": percentile(_notice_delays(specialist, host.clock.offset_ns), 99),
        "load_messages_per_s": per_second(len(flow), load.last_report_ns - start_ns),
        **extra,
    }


@contextmanager
def _bulk_work(host: SharedMemory, rounds: int) -> Iterator[None]:
    """Hours are whole minutes, so it is the rounds that wait for the moment that suits the close."""
    close = to_ns(_CLOSE)
    hours = {"segment": "bonds", "open": "09:00", "close": f"{_CLOSE:%H:%M}"}
    reply = ask(
        os.path.join(host.plan.run_dir, ADMIN_SOCKET), {"op": "set_hours", "why": "a benchmark", **hours}
    )
    start = close - WARM_UP_NS - RFE_TIMEOUT_NS
    if reply.error or host.now() > start:
        raise UserError(f"the close could not be set in time: {reply.error or 'the venue took too long'}")

    def take_snapshots() -> None:
        ring = host.ring(CONTROL, 0)  # the admin service has nothing more to send
        for round in range(1, rounds):
            time.sleep(max(close + round * ROUND_NS - host.now(), 0) / SECOND_NS)
            ring.offer(TakeSnapshot().encode(), host.now())

    time.sleep(max(start - host.now(), 0) / SECOND_NS)
    with ThreadPoolExecutor(1) as thread:
        taking = thread.submit(take_snapshots)
        yield
        taking.result()


def _bulk_figures(log: TimerLog, host: SharedMemory, closes: int, snapshots: int) -> dict[str, int]:
    counters, give_up = host.shard_counters(0), time.monotonic() + _STRAGGLERS_S
    while counters[slot_of("snapshots")] < snapshots and time.monotonic() < give_up:
        time.sleep(0.05)
    if len(log.closed_ns) != closes:
        raise UserError(f"{len(log.closed_ns):,} of the {closes:,} instruments closed")
    return {
        "closes": closes,
        "last_close_late_ns": max(log.closed_ns),
        "snapshots": int(counters[slot_of("snapshots")]),
    }


def _rfe_etp(id: int) -> Instrument:
    return Instrument(
        isin=isin(id),
        segment="equities",
        macro_class="EEQ",
        reference_price=_PRICE,
        rfe=True,
        specialists=("SPECIALIST",),
    )


def _share(id: int) -> Instrument:
    return Instrument(isin=isin(id), segment="equities", macro_class="FEQ", reference_price=_PRICE)


def _bond(id: int) -> Instrument:
    maturity = date(2036, 6, 1)
    return Instrument(
        isin=isin(id), segment="bonds", macro_class="IGB", reference_price=_PRICE, maturity=maturity
    )


def _resting_buy(id: int) -> NewOrder:
    return NewOrder(instrument=id, ref="rests", side=Side.BUY, qty=1000, price=_PRICE)


def _flagged_quote(id: int) -> Quote:
    return Quote(instrument=id, rfe=RfeFlag.ON, bid=_PRICE, bid_qty=100, ask=_ASK, ask_qty=100)


def _breaching_sell(id: int) -> NewOrder:
    return NewOrder(instrument=id, ref="sell", side=Side.SELL, qty=10, price=_BREACHING_PRICE)


def _ioc_buy(id: int, price: Decimal) -> NewOrder:
    return NewOrder(instrument=id, ref="buy", side=Side.BUY, qty=10, price=price, validity=Validity.IOC)


def _schedule(rounds: int, each: int) -> Column:
    """When the order that starts each timer is due."""
    round, place = np.divmod(np.arange(rounds * each), each)
    return np.asarray(WARM_UP_NS + round * ROUND_NS + round % 2 * place * SPREAD_NS // each)


def _load(link: Link, commands: Sequence[Command], due_ns: Column | None = None) -> None:
    due_ns = np.zeros(len(commands), np.int64) if due_ns is None else due_ns
    order = np.argsort(due_ns, kind="stable")
    link.load(bytearray().join(commands[place].encode() for place in order), due_ns[order])


def _await_timers(log: TimerLog, phases: int, halts: int) -> None:
    """All have fired by now, unless the venue or its client fell behind."""
    give_up = time.monotonic() + _STRAGGLERS_S
    while (fired := log.read()) < phases + halts:
        if time.monotonic() > give_up:
            raise UserError(f"only {fired:,} of the {phases + halts:,} timers fired")
        time.sleep(0.05)


def _lateness(late_ns: list[int]) -> dict[str, int]:
    return {
        "count": len(late_ns),
        "early": sum(each < 0 for each in late_ns),
        "late_p50_ns": percentile(late_ns, 50),
        "late_p99_ns": percentile(late_ns, 99),
        "late_max_ns": max(late_ns),
    }


def _notice_delays(specialist: Link, clock_offset_ns: int) -> list[int]:
    """A notice bears the time of the order that caused it, which is when the gateway stamped that order."""
    delays = []
    for received_ns, frame in specialist.reports.notices:
        notice = codec.decode(frame, messages.TEMPLATES)
        assert isinstance(notice, messages.RfeNotice)
        delays.append(received_ns + clock_offset_ns - notice.time)
    return delays
