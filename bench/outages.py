"""A flow through a venue whose processes are killed, held against the same flow left undisturbed."""

import dataclasses
import os
import random
import signal
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from bench.figures import Figures, per_second
from bench.flow import Flow, Trade, digest
from bench.market import commands_of
from bench.outage_venues import MEMBER, Book, OutageVenues
from bench.resuming_member import OUTAGE_MAX_S, ResumingMember
from vorvel_hft.errors import UserError
from vorvel_hft.wire import codec
from vorvel_hft.wire.messages import Cancel, Fill, Report

_ID_COUNT_BITS = 51  # with those of the shard, below the epoch
_DEATH_NS = 20_000_000  # longer than a kill takes, and far shorter than a start
_FLIGHT_MAX_NS = 200_000  # from the last send to the kill


class Run(NamedTuple):
    reports: list[Report]
    book: Book
    figures: dict[str, int]


def measure(flow: Flow, via: str, kills: int, failover: bool, seed: int) -> Figures:
    if via not in (("tcp",) if failover else ("tcp", "aeron")):
        raise UserError("--kills runs with --via tcp or aeron, and --failover with --via tcp")
    commands = list(codec.frames(commands_of(flow)))
    chance = random.Random(seed)
    victims = ["gateway", "shard", "recovery", *chance.choices(["gateway", "shard", "all"], k=kills)][:kills]
    if len(commands) < 4 * (kills + 1):
        raise UserError(f"{len(commands)} messages are too few for {kills} kills")
    chance.shuffle(victims)
    # With a failover they all come before it, since the pair is then gone.
    rows = sorted(chance.sample(range(1, len(commands) // (1 + failover)), kills))
    blows = [*zip(rows, victims, strict=True), *[(len(commands) // 2, "primary")] * failover]
    with OutageVenues(flow, "tcp") as venues:
        calm = _play(venues, commands, [], chance)
    with OutageVenues(flow, via, paired=failover) as venues:
        rough = _play(venues, commands, blows, chance)
    compare(calm, rough)
    trades = list(_trades(rough.reports, codec.to_fixed(flow.tick)))
    return {
        "trades": len(trades),
        "digest": digest(trades),
        "reports": len(rough.reports),
        "left_resting": sum(map(len, rough.book)),
        **rough.figures,
    }


def compare(calm: Run, rough: Run) -> None:
    pairs = zip(_timeless(calm.reports), _timeless(rough.reports), strict=False)
    if different := next((pair for pair in pairs if pair[0] != pair[1]), None):
        raise UserError("a report differs:\n  undisturbed: {}\n  disturbed:   {}".format(*different))
    if len(calm.reports) != len(rough.reports):
        raise UserError(f"there are {len(rough.reports)} reports, but {len(calm.reports)} when undisturbed")
    if calm.book != rough.book:
        raise UserError("the final book differs from that of the undisturbed run")


def _play(
    venues: OutageVenues, commands: list[bytes], blows: Sequence[tuple[int, str]], chance: random.Random
) -> Run:
    member = ResumingMember(MEMBER, venues.password, venues.addresses)
    counts: Counter[str] = Counter()
    in_flight: list[int] = []
    promoted_ns = 0

    def strike(victim: str) -> None:
        nonlocal promoted_ns
        in_flight.append(member.sent - member.answered)
        end_ns = time.monotonic_ns() + chance.randrange(_FLIGHT_MAX_NS)
        while time.monotonic_ns() < end_ns:
            pass
        if victim == "primary":
            promoted_ns = venues.fail_over()
        elif victim == "recovery":
            counts.update(_kill_during_recovery(venues))
        else:
            venues.kill(victim)
            counts[f"{victim}_kills"] += 1

    began_ns = time.monotonic_ns()
    try:
        for row, victim in blows:
            venues.await_standby()
            member.play(commands, row, partial(strike, victim))
            member.play(commands, row)
        member.play(commands, len(commands))
        elapsed_ns = time.monotonic_ns() - began_ns
        # Its answer follows whatever else the last command caused.
        member.play(
            [*commands, Cancel(seq=len(commands) + 1, instrument=1, ref="end").encode()], len(commands) + 1
        )
    finally:
        member.close()
    figures = {"messages_per_s": per_second(len(commands), elapsed_ns), **dict(sorted(counts.items()))}
    if blows:
        figures["in_flight_min"] = min(in_flight)
    if promoted_ns:
        figures["promotion_to_trading_ms"] = (member.resumed_ns[-1] - promoted_ns) // 10**6
    return Run(member.reports, venues.final_book(), figures)


def _kill_during_recovery(venues: OutageVenues) -> Iterator[str]:
    """Its successor is frozen once it has mapped its journal, and counts only if it had not recovered."""
    for _ in range(10):
        supervisor = venues.shards_supervisor()
        known = _children(supervisor)
        first = venues.kill("shard", wait=False)
        killed_ns = time.monotonic_ns()
        yield "shard_kills"
        successor = _await(partial(_replaying_child, supervisor, known))
        os.kill(successor, signal.SIGSTOP)
        outage_ns = time.monotonic_ns() - killed_ns
        is_recovering = venues.shard_heartbeat_age_ns() > outage_ns - _DEATH_NS
        os.kill(successor, signal.SIGKILL if is_recovering else signal.SIGCONT)
        venues.await_open({first, successor} if is_recovering else {first})
        if is_recovering:
            yield "recovery_kills"
            return
    raise UserError("the shard recovered each time before it could be killed")


def _children(pid: int) -> set[int]:
    return set(map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split()))


def _replaying_child(supervisor: int, known: set[int]) -> int | None:
    for pid in _children(supervisor) - known:
        with suppress(OSError):
            if "/shard-0/journal/" in Path(f"/proc/{pid}/maps").read_text():
                return pid
    return None


def _await(found: Callable[[], int | None]) -> int:
    deadline = time.monotonic() + OUTAGE_MAX_S
    while not (result := found()):
        if time.monotonic() > deadline:
            raise UserError(f"no new shard began to recover within {OUTAGE_MAX_S} s")
        time.sleep(0.0002)
    return result


def _timeless(reports: Sequence[Report]) -> Iterator[Report]:
    """Without stamps, and with ids that count on from one epoch to the next."""
    highest: dict[str, dict[int, int]] = {"order_id": {}, "trade_id": {}}
    for report in reports:
        changes: dict[str, Any] = {"time": 0}
        for field, counts in highest.items():
            if id := getattr(report, field, 0):
                epoch, count = divmod(id, 1 << _ID_COUNT_BITS)
                counts[epoch] = max(counts.get(epoch, 0), count)
                changes[field] = count + sum(last for other, last in counts.items() if other < epoch)
        yield dataclasses.replace(report, **changes)


def _trades(reports: Sequence[Report], tick: int) -> Iterator[Trade]:
    fills = [report for report in reports if isinstance(report, Fill)]
    for pair in zip(fills[::2], fills[1::2], strict=True):
        resting, incoming = sorted(pair, key=lambda fill: fill.aggressor)
        price = codec.to_fixed(incoming.price) // tick
        yield incoming.command_seq - 1, price, incoming.qty, int(resting.ref), int(incoming.ref)
