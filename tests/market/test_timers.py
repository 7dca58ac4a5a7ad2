"""Timers across many instruments, and what an open phase must not give away."""

import dataclasses
import random

from tests.support.bare_engine import START, Market, definition, start_day
from tests.support.shorthand import (
    BROKER1,
    BROKER2,
    MAKER,
    MILLISECOND,
    RFE_ETP,
    SPECIALIST,
    briefly,
    buy,
    flagged_quote,
    validation,
    with_seq,
)
from vorvel_hft.market._engine import Engine
from vorvel_hft.wire import codec
from vorvel_hft.wire.internal import Advance, DefineMember, DefineSession, Role, Start
from vorvel_hft.wire.messages import RfeClosed

INSTRUMENTS = 20_000


def copies(command, ids):
    """The command's frame for each instrument, with only one encoding."""
    marker = b"\xfe\xfd\xfc\xfb"
    head, tail = (
        dataclasses.replace(command, instrument=int.from_bytes(marker, "little")).encode().split(marker)
    )
    return [head + id.to_bytes(4, "little") + tail for id in ids]


def test_phases_on_twenty_thousand_instruments_time_out_each_at_its_own_deadline():
    engine = Engine(
        instruments_max=INSTRUMENTS,
        members_max=4,
        sessions_max=4,
        orders_max=60_000,
        listings_max=INSTRUMENTS,
    )
    setup = [Start(epoch=1, shards=1)]
    for member, role in ((BROKER1, Role.ORDER_FLOW_PROVIDER), (SPECIALIST, Role.LIQUIDITY_PROVIDER)):
        setup += [
            DefineMember(member=member, role=role, orders_max=40_000),
            DefineSession(session=member, member=member),
        ]
    ids = list(range(1, INSTRUMENTS + 1))
    for command in setup:
        engine.execute(command.encode(), START)
    for frame in (*copies(definition(RFE_ETP), ids), *copies(start_day(RFE_ETP), ids)):
        engine.execute(frame, START)
    random.Random(1).shuffle(ids)
    pairs = zip(copies(flagged_quote(), ids), copies(buy("b", instrument=RFE_ETP), ids), strict=True)
    for seq, (quote, order) in enumerate(pairs, 1):
        engine.execute(with_seq(quote, seq), START + seq, SPECIALIST)
        engine.execute(with_seq(order, seq), START + seq, BROKER1)

    first_deadline = START + 1 + 600 * MILLISECOND
    assert engine.due == first_deadline
    assert engine.execute(Advance(budget=128).encode(), first_deadline - 1) == b""
    closed = []
    for now in range(first_deadline + 49, first_deadline + INSTRUMENTS, 50):
        frames = codec.frames(engine.execute(Advance(budget=128).encode(), now))
        events = (codec.decode(frame, {RfeClosed.HEADER.template: RfeClosed}) for frame in frames)
        closed += [(event.instrument, event.time) for event in events if event]
        assert closed[-1][1] == now
    assert closed == [(id, first_deadline + turn) for turn, id in enumerate(ids)]


def test_only_the_specialist_is_let_past_its_rate_so_nobody_else_can_sense_a_phase():
    market = Market()
    market.send(SPECIALIST, flagged_quote())
    market.send(BROKER1, buy("staged", instrument=RFE_ETP))
    for session in (BROKER2, MAKER):
        assert briefly(market.send(session, validation(), throttled=True)) == ["reject throttled"]
    assert "phase 1 validated" in briefly(market.send(SPECIALIST, validation(), throttled=True))
