"""Reference data and days, given to bare engines on a simulated clock."""

from datetime import date, datetime
from decimal import Decimal

import msgspec
import pytest

from tests.support import CLOCK_START, INSTRUMENTS, MEMBERS, write_config
from vorvel_hft.errors import UserError
from vorvel_hft.market._engine import Engine
from vorvel_hft.reference.calendar import to_ns
from vorvel_hft.venue.config import load_config
from vorvel_hft.venue.control import make_control
from vorvel_hft.venue.registry import reconcile
from vorvel_hft.wire import codec, internal, messages
from vorvel_hft.wire.internal import Advance, ControlRefused, Start, StartDay
from vorvel_hft.wire.messages import (
    CancelReason,
    InstrumentInfo,
    InstrumentRequest,
    NewOrder,
    OrderStatus,
    Phase,
    RejectReason,
    Side,
    Validity,
)

TEMPLATES = messages.TEMPLATES | internal.TEMPLATES
BOND_ID = 1


class Shard:
    """A bare engine, which is also the Channel to itself."""

    def __init__(self, venue, number):
        registry = venue.registry
        self.venue = venue
        self.engine = Engine(shards=registry.shards, **msgspec.structs.asdict(registry.capacity))
        self.sent, self.events, self.asked = [], [], 0
        self.send(Start(epoch=registry.epoch, shard=number, shards=registry.shards))

    def send(self, message, session=0):
        self.sent.append(message)
        events = self.execute(message, session)
        while self.engine.due <= self.venue.now_ns:
            self.execute(Advance(budget=100), 0)
        return events

    def execute(self, message, session):
        frames = self.engine.execute(message.encode(), self.venue.now_ns, session)
        events = [codec.decode(frame, TEMPLATES) for frame in codec.frames(frames)]
        self.events += events
        return events

    def ask(self, instrument=0):
        self.send(InstrumentRequest(instrument=instrument))
        events, self.asked = self.events[self.asked :], len(self.events)
        kinds = InstrumentInfo | ControlRefused
        return [event for event in events if isinstance(event, kinds) or getattr(event, "restated", False)]

    def close(self):
        self.engine.check()


class BareVenue:
    def __init__(self, folder):
        self.folder = folder
        self.now_ns = to_ns(CLOCK_START)
        self.registry = None
        self.shards = []
        self.seq = 0

    def start(self, **overrides):
        config = load_config(write_config(self.folder, **overrides))
        self.registry = reconcile(self.registry, config, 0)
        self.shards = self.shards or [Shard(self, number) for number in range(self.registry.shards)]
        self.control = make_control(config, self.registry, self.shards.__getitem__)
        self.control.define()
        self.control.run(self.now_ns)

    def move_to(self, *moment):
        self.now_ns = to_ns(datetime(*moment))
        self.control.run(self.now_ns)

    def bond(self):
        (info,) = self.shards[0].ask(BOND_ID)
        return info

    def order(self, session, side, price, **more):
        """Its first report."""
        self.seq += 1
        order = NewOrder(
            seq=self.seq,
            instrument=BOND_ID,
            ref=str(self.seq),
            side=side,
            qty=1000,
            price=Decimal(price),
            **more,
        )
        return self.shards[0].send(order, session)[0]


@pytest.fixture
def bare(folder):
    return BareVenue(folder)


def test_each_shard_gets_its_own_instruments_and_opens_them(bare):
    bare.start(shards=2)
    states = [shard.ask() for shard in bare.shards]
    assert [[info.instrument for info in infos] for infos in states] == [[2, 4], [1, 3, 5]]
    assert {(i.day, i.phase) for infos in states for i in infos} == {(CLOCK_START.date(), Phase.CONTINUOUS)}


def test_a_restart_on_the_same_day_plans_only_new_instruments(bare):
    bare.start(instruments=INSTRUMENTS[:1])
    bare.start(instruments=[INSTRUMENTS[0] | {"limit1_pct": 1}, INSTRUMENTS[1]])
    assert [sent.instrument for sent in bare.shards[0].sent if isinstance(sent, StartDay)] == [1, 2]
    assert bare.bond().limit1_pct != 1
    bare.move_to(2026, 3, 3)
    assert bare.bond().limit1_pct == 1


@pytest.mark.parametrize("moment", [(2026, 3, 3), (2026, 3, 7), (2026, 4, 14, 11)])
def test_a_day_starts_from_the_last_close_and_not_from_the_file(bare, moment):
    bare.start()
    bare.order(1, Side.BUY, "100.50")
    bare.order(2, Side.SELL, "100.50")
    bare.move_to(*moment)
    bare.start()
    assert (bare.bond().day, bare.bond().static_price) == (date(*moment[:3]), Decimal("100.50"))


def test_a_removed_instrument_closes_from_the_next_day_and_its_orders_expire(bare):
    bare.start()
    bare.order(1, Side.BUY, "99", validity=Validity.GTD, expire_date=date(2026, 3, 20))
    bare.start(instruments=INSTRUMENTS[1:])
    assert bare.bond().phase == Phase.CONTINUOUS
    bare.move_to(2026, 3, 3, 10)
    assert (bare.bond().phase, bare.bond().open_time) == (Phase.CLOSED, None)
    last = [event for event in bare.shards[0].events if isinstance(event, messages.OrderReport)][-1]
    assert (last.status, last.reason) == (OrderStatus.CANCELLED, CancelReason.EXPIRED)


def test_a_removed_member_has_no_share_of_the_pool(bare):
    bare.start()
    bare.start(members=MEMBERS[1:])
    assert bare.order(1, Side.BUY, "99").reason == RejectReason.TOO_MANY_ORDERS
    assert bare.order(2, Side.BUY, "99").status == OrderStatus.ACCEPTED


def test_a_shards_refusal_names_the_key_to_raise(bare):
    bond = INSTRUMENTS[0] | {"market_makers": []}
    bare.start(capacity={"listings_max": 1}, instruments=[bond])
    with pytest.raises(UserError, match=f"capacity.listings_max: shard 0 has no room .* {bond['isin']}"):
        bare.start(capacity={"listings_max": 1}, instruments=[bond | {"specialists": ["MAKER1"]}])
