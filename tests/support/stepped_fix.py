"""A FIX gateway, binary gateway and shards on one held clock, with the duty cycles called by the test."""

import contextlib
import socket
from functools import partial

from tests.support.bare_engine import INSTRUMENTS_MAX
from tests.support.fix_member import checked, now
from tests.support.fix_text import message, take_message
from tests.support.fragile_disk import QuickDisk
from tests.support.shorthand import BOND, BROKER1, MILLISECOND, SHARE
from tests.support.stepped_venue import SEGMENT_BYTES, SteppedVenue, words
from vorvel_hft.fix._fix import FixConnection, FixGateway, Tables
from vorvel_hft.fix.dictionary import load_dictionary
from vorvel_hft.fix.gateway_log import GatewayLog
from vorvel_hft.fix.resumption import (
    LOST,
    Resumption,
    fresh_positions,
    is_ahead,
    positions_to_ask,
    start_from,
)
from vorvel_hft.gateway._gateway import PIPE_MEMORY_BYTES, Connection, format_pipe
from vorvel_hft.storage.durable_log import DurableLog
from vorvel_hft.storage.reader import StoredLog
from vorvel_hft.storage.segments import Segments
from vorvel_hft.transport._transport import COUNTERS, POSITIONS, Doorbell, Runner
from vorvel_hft.wire.messages import Logout, LogoutReason, Segment

TABLES = Tables(load_dictionary())
EPOCH = 1
PRICES = {BOND: 100, SHARE: 10}


def isin(instrument):
    return f"XS{instrument:010}"


def order(id, side=1, instrument=BOND, qty=10, more=""):
    return f"11={id}|55={isin(instrument)}|54={side}|60={now()}|38={qty}|40=2|44={PRICES[instrument]}{more}"


def churn(broker, name, count):
    for start in range(0, count, 100):
        for number in range(start, start + 100):
            broker.send("D", order(f"{name}{number}", instrument=SHARE, more="|59=3"))
        assert len([one for one in broker.read() if one[35] == "8"]) == 200


class SteppedFix(SteppedVenue):
    """A second one on the same folder is a restart after a crash."""

    def __init__(self, folder, level="process", ids_max=4096, later_ns=0, **options):
        super().__init__(folder, **options)
        self.pass_time(later_ns)
        page = words(POSITIONS)
        self.fix = FixGateway(
            TABLES,
            self.clock,
            words(COUNTERS),
            comp_id="VORVEL",
            shards=len(self.shards),
            instruments_max=INSTRUMENTS_MAX,
            ids_max=ids_max,
            has_feed=True,
            reader=self.reader,
            stored_log=StoredLog(Segments(folder, "fix-main", "journal", SEGMENT_BYTES), page),
        )
        open_log = partial(DurableLog, folder, "fix-main", SEGMENT_BYTES, page, [], level, disk=QuickDisk())
        self.gateway_log = GatewayLog(
            self.fix, folder, "fix-main", SEGMENT_BYTES, open_log, [BROKER1], self.clock.now()
        )
        self.log = self.gateway_log.durable
        self.agents = [self.fix, self.gateway, self.reader, *(shard.agent for shard in self.shards)]
        self.runner = Runner([], self.clock, Doorbell(words(), -1), "spin")  # it is never started
        for instrument in range(1, INSTRUMENTS_MAX + 1):
            self.fix.add_instrument(instrument, isin(instrument), Segment.EQUITIES)

    def run(self):
        while sum(agent.work() for agent in self.agents):
            pass

    def log_on(self, session, seq=1, more=""):
        return Initiator(self, session, seq, more)


class _BinarySide(Connection):
    def __init__(self, stepped):
        super().__init__(stepped.runner)
        self.stepped, self.memory = stepped, bytearray(PIPE_MEMORY_BYTES)
        format_pipe(self.memory)

    def open(self, session, last_reports, cancel_on_disconnect):
        self.stepped.gateway.open(self, session, last_reports, cancel_on_disconnect)
        self.stepped.run()
        return self.found

    def on_positions(self, *found):
        self.found = found

    def on_closing(self, reason, text, settled):
        assert reason in (LogoutReason.REQUESTED, LogoutReason.TOO_SLOW), f"a bad command was made: {text}"
        if settled:
            self.stepped.gateway.finish(self, Logout().encode())

    def on_flushed(self):
        self.stepped.gateway.leave(self)


class Initiator(FixConnection):
    """Both ends of a connection. What it sends is only put in the gateway's input."""

    def __init__(self, stepped, session, seq, more):
        super().__init__(stepped.fix, stepped.runner)
        self.stepped, self.name, self.next_out = stepped, f"S{session}", seq
        self.closed, self._received = False, bytearray()
        self._near, self._far = map(stepped.sockets.enter_context, socket.socketpair())
        self._near.setblocking(False)
        state, shards = stepped.fix.state_of(session), len(stepped.shards)
        saved = Resumption(*state.resumption)
        asked = positions_to_ask(saved, False, range(EPOCH, EPOCH + 1), shards)
        self._binary = _BinarySide(stepped)
        cancel_on_disconnect, last_reports = "|9001=Y" in more, asked or fresh_positions(False, shards)
        positions, complete = self._binary.open(session, last_reports, cancel_on_disconnect)
        assert not is_ahead(asked or (), positions)
        start = start_from(saved, asked, positions, complete, epoch=EPOCH, drop_copy=False, logon_seq=seq)
        self.send("A", f"98=0|108=3600{more}")
        if start.log_lost:
            state.forget_positions(LOST, stepped.clock.now())
        if self.accept_logon(state, self._far.fileno(), self.name, f"M{session}", 0, start.log_lost):
            assert self.link(self._binary.memory, start, cancel_on_disconnect)
            stepped.gateway.admit(self._binary, -1, b"", start.next_seq, 0, self._binary.memory)

    def on_logon_bytes(self, data):
        pass

    def on_pause(self, paused):
        pass

    def on_closing(self, flushed):
        self.closed = True

    def encode(self, type, body, seq):
        return message(f"35={type}|34={seq}|49={self.name}|52={now()}|56=VORVEL|{body}".rstrip("|"))

    def feed(self, data):
        with memoryview(self.get_buffer(0)) as room:
            room[: len(data)] = data
        self.buffer_updated(len(data))

    def send(self, type, body=""):
        self.feed(self.encode(type, body, self.next_out))
        self.next_out += 1

    def arrived(self):
        """What is on its way, with no duty cycle run for it."""
        with contextlib.suppress(BlockingIOError):
            while data := self._near.recv(1 << 16):
                self._received += data
        return [checked(fields) for fields in iter(lambda: take_message(self._received), None)]

    def read(self):
        """Until the venue has nothing more to do."""
        got = []
        while True:
            self.stepped.pass_time(MILLISECOND)
            self.stepped.run()
            if not (more := self.arrived()):
                return got
            got += more

    def drop(self):
        self.leave_socket()
        self.stepped.run()
        self.leave()
        self.stepped.gateway.leave(self._binary)
        self.stepped.run()
