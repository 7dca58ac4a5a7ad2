"""A stepped venue with two drop-copy sessions, and the member's side of one."""

from tests.support.bare_engine import BROKER1_AGAIN
from tests.support.shorthand import BOND, BROKER1, BROKER2, SHARE, SPECIALIST, brief, cancel, quote
from tests.support.stepped_venue import SteppedVenue
from vorvel_hft.wire.internal import DefineSession
from vorvel_hft.wire.messages import DropCopy, DropCopyPosition

COPIER, OTHER_COPIER = 7, 8
NAMES = {BROKER1: "ONE", BROKER1_AGAIN: "AGAIN", BROKER2: "TWO", SPECIALIST: "SPECIALIST"}


def venue_with_drop_copies(folder, **options):
    venue = SteppedVenue(folder, **options)
    for shard in venue.shards:
        for session in (COPIER, OTHER_COPIER):
            shard.rings[0].offer(DefineSession(session=session, member=1).encode(), venue.clock.now())
    venue.gateway.set_members({COPIER: 1, OTHER_COPIER: 1})
    venue.gateway.set_traders(NAMES)
    for session in (COPIER, OTHER_COPIER):
        venue.gateway.set_session(session, 128, 0, True)
    venue.log_in(SPECIALIST).ask(*(quote(one) for one in (BOND, SHARE)))
    return venue


class Reader:
    """A drop copy's member. It keeps positions as the protocol says."""

    def __init__(self, stepped, session=COPIER, positions=()):
        self.stepped, self.session = stepped, session
        self.positions = list(positions) or [0] * len(stepped.shards)
        self.copies, self.own = [], []
        self.connect(positions)

    def connect(self, positions=None):
        self.connection = self.stepped.log_in(
            self.session, self.positions if positions is None else positions
        )
        self._notice = None

    def take(self, messages):
        for message in messages:
            if isinstance(message, DropCopyPosition):
                assert message.position >= self.positions[message.shard]
                self.positions[message.shard] = message.position
            elif isinstance(message, DropCopy):
                assert message.position > self.positions[message.shard]
                self._notice = message
            elif notice := self._notice:
                self.copies.append((notice.session_name, message))
                self.positions[notice.shard], self._notice = notice.position, None
            else:
                self.own.append(message)

    def read(self):
        start = len(self.copies)
        self.take(self.connection.read())
        return [f"{name}: {brief(report)}" for name, report in self.copies[start:]]


def fill_segments(connection, count):
    connection.ask(*[cancel("none")] * (count * 1000))
