"""Members that trade at random through the client library's session, and remember all that they were told."""

from collections import defaultdict
from decimal import Decimal

from tests.simulation.checks import Violation
from tests.support.shorthand import (
    BOND,
    MAKER,
    PRICES,
    RFE_ETP,
    SHARE,
    SPECIALIST,
    buy,
    cancel,
    mass_quote,
    quote,
)
from vorvel_hft.client.link import FINAL_REASONS
from vorvel_hft.client.session import Gap, ProtocolError, Session
from vorvel_hft.wire import messages as m

HEARTBEAT_MS = 200
LOGIN_PATIENCE_NS = 10**9
INSTRUMENTS = (BOND, SHARE, RFE_ETP)
_STEPS = {BOND: Decimal("0.01"), SHARE: Decimal("0.01"), RFE_ETP: Decimal("0.05")}


class Life:
    """A session as one run of a member's program knew it."""

    def __init__(self, number, cancel_on_disconnect):
        self.number = number
        self.session = Session(str(number), "", HEARTBEAT_MS, cancel_on_disconnect)
        self.first_positions = None  # by shard, the last report before its first login
        self.reports = defaultdict(list)  # by shard
        self.exchanges = []
        self.epoch = 0
        self.is_void = False  # a fault beyond the level's promise may have taken what it was told


class Member:
    def __init__(self, number, world):
        self.number, self._world, self._random = number, world, world.random
        self.lives = []
        self._connection = None
        self._orders = []
        self._count = 0
        self.start_afresh()

    @property
    def life(self):
        return self.lives[-1]

    @property
    def is_settled(self):
        life = self.life
        return life.session.logged_in and not (life.session.unsettled or life.is_void)

    def start_afresh(self):
        self.lives.append(Life(self.number, self._random.random() < 0.3))
        self.drop()

    def drop(self):
        """What is still on its way is lost, in either direction."""
        if connection := self._connection:
            connection.is_abandoned = True
            del connection.in_flight[self._random.randint(0, len(connection.in_flight)) :]
            connection.member_end.close()
        self._connection = None
        self.life.session.disconnected()

    def step(self, trading):
        now = self._world.clock.now()
        if not self._connection:
            self._connection, self._since = self._random.choice(self._world.hosts).connect(self.number), now
            if not self._connection:
                return
            self.life.session.connected()
        self._read(now)
        session = self.life.session
        if not self._connection:
            return
        if session.venue_is_silent(now) if session.logged_in else now - self._since > LOGIN_PATIENCE_NS:
            self.drop()
            return
        for _ in range(self._random.choice([0, 1, 1, 2, 6]) if trading and session.logged_in else 0):
            if session.has_room(command := self._command()):
                self.life.exchanges.append(session.submit(command))
        self._connection.in_flight += session.take_output(now)

    def _read(self, now):
        try:
            data = self._connection.member_end.recv(self._random.choice([50, 500, 1 << 16, 1 << 16]))
        except BlockingIOError:
            return
        try:
            for event in self.life.session.receive(data, now) if data else ():
                self._take(event)
        except ProtocolError as error:
            raise Violation("order", f"session {self.number} gave up on the venue: {error}") from None
        if not data:
            self.drop()

    def _take(self, event):
        life = self.life
        if isinstance(event, m.Report):
            life.reports[event.shard].append(event)
        elif isinstance(event, m.LoginResponse):
            life.is_void |= event.epoch < self._world.forced_epoch  # the answer was on its way at the time
            if 0 < life.epoch < self._world.forced_epoch <= event.epoch:
                raise Violation("lost", f"session {self.number} was resumed across a forced promotion")
            life.epoch = event.epoch
            life.first_positions = life.first_positions or [one.last_report_seq for one in event.positions]
        elif isinstance(event, Gap):
            raise Violation("order", f"session {self.number} missed reports within the replay window")
        elif isinstance(event, m.Logout) and event.reason in FINAL_REASONS:
            if not life.is_void:
                raise Violation("lost", f"session {self.number} cannot resume: {event.reason}, {event.text}")
            self.start_afresh()
        elif isinstance(event, m.Logout):
            self.drop()

    def _command(self):
        random = self._random
        instrument, choice = random.choice(INSTRUMENTS), random.random()
        if choice < 0.03:
            return m.MassCancel(instrument=random.choice([0, instrument]))
        if self.number in (SPECIALIST, MAKER):
            rfe = (
                random.choice([m.RfeFlag.ON, m.RfeFlag.VALIDATE]) if instrument == RFE_ETP else m.RfeFlag.OFF
            )
            return mass_quote(BOND, SHARE) if choice < 0.3 else quote(instrument, rfe=rfe)
        if choice < 0.2 and self._orders:
            return cancel(*random.choice(self._orders[-10:]))
        self._count += 1
        self._orders.append((ref := f"{self.number}-{self._count}", instrument))
        price = PRICES[instrument] + _STEPS[instrument] * random.randint(-2, 2)
        return buy(ref, random.randint(1, 30), price, instrument, random.choice([m.Side.BUY, m.Side.SELL]))
