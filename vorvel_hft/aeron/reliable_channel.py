"""Messages between two Python programs over a channel: once and in order for as long as they are connected.

Each end draws a number, and they are connected once each has heard its own number back. An end that restarts,
or hears nothing for the timeout, draws again, so nothing of one connection can turn up in the next.
"""

import struct
from collections import deque
from collections.abc import Callable
from itertools import islice
from random import Random
from typing import NamedTuple

from vorvel_hft.aeron._aeron import Channel, ChannelPoller
from vorvel_hft.transport._transport import Clock, checksum

VERSION = 1
MESSAGE_BYTES_MAX = 1 << 24
_PIECE_BYTES = 1 << 15
_PIECES_IN_FLIGHT_MAX = 64
_HEARTBEAT_NS = 100_000_000
_RETRY_NS = 2_000_000
_RESEND_NS = 500_000_000  # Aeron mends the loss of a packet; this is for the loss of an image
_CHECKSUM = struct.Struct("<I")
_HEAD = struct.Struct("<HHIQQQQ")
_HEARTBEAT, _PIECE, _LAST_PIECE = range(3)


class _Head(NamedTuple):
    version: int
    kind: int
    epoch: int
    sender: int
    receiver: int
    piece: int  # this one's number
    taken: int  # how many pieces the sender has taken


class ReliableChannel(ChannelPoller):
    def __init__(
        self,
        channel: Channel,
        clock: Clock,
        timeout_ns: int,
        *,
        on_message: Callable[[bytes], None],
        on_connect: Callable[[], None] = lambda: None,
        on_disconnect: Callable[[], None] = lambda: None,
        epoch: int = 0,
        random: Random | None = None,
    ) -> None:
        super().__init__(channel, clock)
        self.epoch, self.peer_epoch = epoch, 0
        self.connected = False
        self._clock, self._timeout_ns, self._random = clock, timeout_ns, random or Random()
        self._on_message, self._on_connect, self._on_disconnect = on_message, on_connect, on_disconnect
        self._theirs = self._heard = self._attended = 0
        self.reset()

    @property
    def connection(self) -> int:
        return self._own ^ self._theirs if self.connected else 0

    def send(self, message: bytes) -> None:
        if len(message) > MESSAGE_BYTES_MAX:
            raise ValueError(f"a message has at most {MESSAGE_BYTES_MAX} bytes, not {len(message)}")
        if not self.connected:
            return
        if not self._pieces:
            self._progressed = self._clock.now()
        for start in range(0, len(message) or 1, _PIECE_BYTES):
            end = start + _PIECE_BYTES
            self._pieces.append((_PIECE if end < len(message) else _LAST_PIECE, message[start:end]))
        self.unconfirmed_bytes += len(message)
        self._flush()

    def reset(self) -> None:
        """Ends the connection. The other end learns of it, and they make a new one."""
        was_connected, self.connected = self.connected, False
        self._own = self._random.getrandbits(64) | 1
        self._pieces: deque[tuple[int, bytes]] = deque()  # not yet confirmed
        self._partial = bytearray()
        self.unconfirmed_bytes = self._confirmed = self._sent = self._taken = 0
        self._progressed = self._next_heartbeat = 0
        self.set_alarm(0)
        if was_connected:
            self._on_disconnect()

    def close(self) -> None:
        """For an end that is about to go: it tells the other, which need not wait for the timeout."""
        self._on_disconnect = lambda: None
        self.reset()
        self._transmit(_HEARTBEAT, b"")

    def attend(self) -> None:
        now = self._clock.now()
        if now - self._attended > self._timeout_ns // 2:  # this end was held up, and so may its driver be
            self._heard = max(self._heard, now - self._timeout_ns // 2)
        self._attended = now
        arrivals = self.arrivals.copy()
        self.arrivals.clear()
        for message in arrivals:
            self._take(message, now)
        if self.connected and now - self._heard >= self._timeout_ns:
            self.reset()
        if self._pieces and now - self._progressed >= _RESEND_NS:
            self._sent, self._progressed = self._confirmed, now
        if now >= self._next_heartbeat:
            self._next_heartbeat = now - now % _HEARTBEAT_NS + _HEARTBEAT_NS  # with the mirrors' own
            self._transmit(_HEARTBEAT, b"")
        self._flush()

    def _flush(self) -> None:
        alarm = self._next_heartbeat
        for kind, piece in list(islice(self._pieces, self._sent - self._confirmed, _PIECES_IN_FLIGHT_MAX)):
            if not self._transmit(kind, piece):
                alarm = min(alarm, self._clock.now() + _RETRY_NS)
                break
            self._sent += 1
        self.set_alarm(alarm)

    def _transmit(self, kind: int, piece: bytes) -> bool:
        sealed = (
            _HEAD.pack(VERSION, kind, self.epoch, self._own, self._theirs, self._sent, self._taken) + piece
        )
        return self.channel.send(_CHECKSUM.pack(checksum(sealed)) + sealed)

    def _take(self, message: bytes, now: int) -> None:
        sealed = message[_CHECKSUM.size :]
        if len(sealed) < _HEAD.size or _CHECKSUM.unpack_from(message)[0] != checksum(sealed):
            return
        head = _Head(*_HEAD.unpack_from(sealed))
        if head.version == VERSION and self._belongs(head, now):
            self._note_confirmed(head.taken, now)
            if head.kind != _HEARTBEAT:
                self._next_heartbeat = 0
                if head.piece == self._taken:
                    self._take_piece(head.kind, sealed[_HEAD.size :])

    def _belongs(self, head: _Head, now: int) -> bool:
        if self.connected and head.sender != self._theirs and head.receiver == self._own:
            self.reset()  # the other end has started again
        if not self.connected and head.sender != self._theirs:
            self._theirs, self._next_heartbeat = head.sender, 0
        if head.receiver != self._own:
            return False
        self._heard, self.peer_epoch = now, head.epoch
        if not self.connected:
            self.connected, self._next_heartbeat = True, 0
            self._on_connect()
        return head.receiver == self._own  # unless the callback has ended the connection

    def _note_confirmed(self, taken: int, now: int) -> None:
        while self._confirmed < taken and self._pieces:
            self.unconfirmed_bytes -= len(self._pieces.popleft()[1])
            self._confirmed, self._progressed = self._confirmed + 1, now
        self._sent = max(self._sent, self._confirmed)

    def _take_piece(self, kind: int, piece: bytes) -> None:
        self._taken += 1
        self._partial += piece
        if len(self._partial) > MESSAGE_BYTES_MAX:
            self.reset()
        elif kind == _LAST_PIECE:
            message, self._partial = bytes(self._partial), bytearray()
            self._on_message(message)
